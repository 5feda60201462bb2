//! Confidence intervals for a mean, and for a share.

use super::{standard_normal, student};

/// The mean of two or more values, with what its interval needs.
pub(crate) struct Sample {
    pub(crate) mean: f64,
    /// The standard error of the mean.
    pub(crate) error: f64,
    pub(crate) count: usize,
    skewness: f64,
    /// All values are zero or one.
    is_binary: bool,
}

impl Sample {
    pub(crate) fn new(values: &[f64]) -> Option<Self> {
        let (count, first) = (values.len() as f64, *values.first()?);
        let mean = first + values.iter().map(|y| (y - first) / count).sum::<f64>();
        let moment =
            |power: i32| values.iter().map(|y| (y - mean).powi(power)).sum::<f64>() / (count - 1.0);
        let skewness = moment(3) / moment(2).powf(1.5) * count / (count - 2.0);
        let (error, is_binary) =
            ((moment(2) / count).sqrt(), values.iter().all(|&y| y == 0.0 || y == 1.0));
        let skewness = if skewness.is_finite() { skewness } else { 0.0 };
        (values.len() > 1 && error.is_finite()).then_some(Self {
            mean,
            error,
            count: values.len(),
            skewness,
            is_binary,
        })
    }

    /// The true mean is above the first end with the chance `level`, and below the second likewise.
    ///
    /// It is Student's, made longer on the side of the longer tail (Johnson 1978, equation 2.5), since
    /// a few runs mostly miss that tail. Passes and failures have Wilson's.
    pub(crate) fn interval(&self, level: f64) -> [f64; 2] {
        if self.is_binary {
            return wilson(self.mean, self.count, level);
        }
        let reach = student::quantile(level, self.count - 1);
        let lean = self.skewness * (2.0 * reach * reach + 1.0) / (6.0 * (self.count as f64).sqrt());
        let lean = lean.clamp(-reach, reach);
        [
            self.mean - (reach - lean.min(0.0)) * self.error,
            self.mean + (reach + lean.max(0.0)) * self.error,
        ]
    }
}

/// The same for the `share` of so many trials that passed (Wilson 1927).
pub(crate) fn wilson(share: f64, trials: usize, level: f64) -> [f64; 2] {
    let weight = standard_normal::quantile(level).powi(2) / trials as f64;
    let reach = (weight * (share * (1.0 - share) + weight / 4.0)).sqrt();
    let [low, high] = [-reach, reach].map(|own| (share + weight / 2.0 + own) / (1.0 + weight));
    [low.clamp(0.0, share), high.clamp(share, 1.0)]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The answers are those of SciPy's `t.interval` and `binomtest`.
    #[test]
    fn intervals_match_known_ones() {
        let even = Sample::new(&[1.0, 2.0, 3.0, 4.0, 5.0]).unwrap().interval(0.975);
        assert!((even[0] - 1.036757).abs() < 1e-5 && (even[1] - 4.963243).abs() < 1e-5, "{even:?}");
        let shares = wilson(0.9, 20, 0.975);
        assert!((shares[0] - 0.698966).abs() < 1e-5 && (shares[1] - 0.972134).abs() < 1e-5);
    }

    #[test]
    fn a_long_tail_lengthens_its_own_side_alone() {
        let sample = Sample::new(&[1.0, 1.5, 2.0, 2.5, 13.0]).unwrap();
        let [low, high] = sample.interval(0.975);
        assert!((low - (4.0 - 2.776445 * 5.125_f64.sqrt())).abs() < 1e-4, "{low}");
        assert!(high - 4.0 > 1.5 * (4.0 - low), "{high}");
    }
}
