//! Increasing maps from results to what a process is fitted to, so that their scale and skew,
//! outliers and penalties do no harm.

/// Where the lowest value is put before a steep power, the median being one higher.
const OFFSET: f64 = 0.15;
/// A value is a penalty if it is so many times farther above the lowest than the next below it.
const CLIFF: f64 = 1e3;

/// Values with mean zero and deviation one.
pub(crate) struct Warped {
    pub(super) values: Vec<f64>,
    /// The logarithm of the map's Jacobian, without which two warps' likelihoods cannot be compared.
    pub(super) log_stretch: f64,
}

impl Warped {
    pub(super) fn new(mut values: Vec<f64>, log_stretch: f64) -> Self {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let deviation =
            (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt();
        values.iter_mut().for_each(|value| *value = (*value - mean) / deviation);
        Self { values, log_stretch: log_stretch - count * deviation.ln() }
    }
}

fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sorted: Vec<f64> = values.collect();
    sorted.sort_by(f64::total_cmp);
    sorted.dedup();
    sorted
}

/// Halving first keeps the difference of any two doubles finite.
fn excess(value: f64, lowest: f64) -> f64 {
    value / 2.0 - lowest / 2.0
}

/// The values as they are, and under Box-Cox transformations that weigh high ones less and less.
pub(crate) fn by_powers(values: &[f64]) -> Vec<Warped> {
    let sorted = distinct(values.iter().copied());
    let Some(&median) = sorted.get(sorted.len() / 2) else { return Vec::new() };
    let warp = |(power, offset): (f64, f64)| {
        let shifted = values
            .iter()
            .map(|&value| excess(value, sorted[0]) / excess(median, sorted[0]) + offset);
        let log_stretch = (power - 1.0) * shifted.clone().map(f64::ln).sum::<f64>();
        let raised =
            shifted.map(|value| if power == 0.0 { value.ln() } else { value.powf(power) / power });
        Warped::new(raised.collect(), log_stretch)
    };
    [(1.0, 1.0), (2.0, OFFSET), (0.5, OFFSET), (0.0, OFFSET), (0.0, 1.0), (-1.0, 1.0)]
        .map(warp)
        .into()
}

/// The value above which results lie so far beyond the rest that they can only be penalties.
pub(crate) fn far_above(values: impl Iterator<Item = f64>) -> f64 {
    let sorted = distinct(values);
    let is_cliff = |pair: &&[f64]| excess(pair[1], sorted[0]) > CLIFF * excess(pair[0], sorted[0]);
    sorted[(sorted.len() / 2).max(1).min(sorted.len())..]
        .windows(2)
        .find(is_cliff)
        .map_or(f64::INFINITY, |pair| pair[0])
}

/// The values with their signs, in units of their median size, and the large ones by their logarithm.
pub(super) fn around_zero(values: Vec<f64>) -> Vec<f64> {
    let sizes = distinct(values.iter().map(|value| value.abs()));
    let unit = sizes.get(sizes.len() / 2).copied().filter(|unit| unit.is_normal()).unwrap_or(1.0);
    values.into_iter().map(|value| (value / unit).asinh()).collect()
}
