//! The scale on which the curves of an objective are drawn, and the digits of an estimate, in a
//! terminal or on a page.

use igo_proto::v1::ParameterEstimate;

/// The ratio of sizes from which a logarithmic scale reads better.
const WIDE: f64 = 100.0;
/// Sizes below this share of the greatest are not told apart.
const SMALLEST: f64 = 1e-12;

/// If the `values` span decades, the unit for the scale asinh(value / unit). That is logarithmic
/// on both sides of zero, and linear within the unit. It resolves the values near the `best`,
/// but not the last digits of one that has converged on zero.
pub fn logarithmic_unit(values: impl IntoIterator<Item = f64>, best: f64) -> Option<f64> {
    let mut sizes: Vec<f64> =
        values.into_iter().map(f64::abs).filter(|size| size.is_finite()).collect();
    sizes.sort_by(f64::total_cmp);
    let (lowest_tenth, greatest) = (*sizes.get(sizes.len() / 10)?, *sizes.last()?);
    let unit = best.abs().max(lowest_tenth).max(SMALLEST * greatest);
    (greatest > WIDE * unit).then(|| best.abs().max(unit / 10.0))
}

/// An estimate's value, error and interval, each down to the second digit of the error.
pub fn rounded_estimate(own: &ParameterEstimate) -> [String; 4] {
    let magnitude = |number: f64| number.abs().max(own.error).log10().floor() as i32;
    [own.value, own.error, own.low, own.high].map(|number| {
        if !(own.error.is_normal() && number.is_finite()) {
            return format!("{number:.5e}");
        }
        let last = magnitude(0.0) - 1;
        match magnitude(own.value) {
            size @ -4..6 => format!("{number:.*}", (-last).clamp(0, 15 - size) as usize),
            _ => format!("{number:.*e}", (magnitude(number) - last).clamp(0, 15) as usize),
        }
    })
}
