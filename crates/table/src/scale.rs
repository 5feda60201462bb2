//! The scale on which the curves of an objective are drawn, and the digits of an estimate, in a
//! terminal or on a page.

use igo_proto::v1::{Estimate, ParameterEstimate};

use crate::digits;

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
    to_error([own.value, own.error, own.low, own.high], own.error)
}

/// A mean and the ends of its interval, each down to the second digit of half its width.
pub fn rounded_interval(&Estimate { value, low, high, .. }: &Estimate) -> [String; 3] {
    match (high - low) / 2.0 {
        // Runs that agree leave a width of zero, or of round-off.
        half if half.is_normal() && half > SMALLEST * value.abs() => {
            to_error([value, low, high], half)
        }
        _ => [value, low, high].map(|number| format!("{:?}", digits::output(number))),
    }
}

/// All have the notation that suits the first.
fn to_error<const N: usize>(numbers: [f64; N], error: f64) -> [String; N] {
    let magnitude = |number: f64| number.abs().max(error).log10().floor() as i32;
    numbers.map(|number| {
        if !(error.is_normal() && number.is_finite()) {
            return format!("{number:.5e}");
        }
        let last = magnitude(0.0) - 1;
        match magnitude(numbers[0]) {
            size @ -4..6 => format!("{number:.*}", (-last).clamp(0, 15 - size) as usize),
            _ => format!("{number:.*e}", (magnitude(number) - last).clamp(0, 15) as usize),
        }
    })
}
