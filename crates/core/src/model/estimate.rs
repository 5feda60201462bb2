//! What a model expects of one output at one site.

use crate::linalg::{add_scaled, scale};

/// A mapped estimate agrees with the true one so many deviations out, where gains are decided.
const REACH: f64 = 2.5;

#[derive(Clone)]
pub(crate) struct Estimate {
    pub(crate) mean: f64,
    pub(crate) deviation: f64,
    /// The gradients of those two. Empty unless they were asked for.
    pub(crate) gradients: [Vec<f64>; 2],
}

impl Estimate {
    /// Under an increasing `map`, which gives a value and its slope. The deviation is that of the
    /// side which the map stretches less, since a normal has only one and must not promise too much.
    pub(super) fn mapped(self, map: impl Fn(f64) -> (f64, f64)) -> Self {
        let (mean, slope) = map(self.mean);
        let [below, above] =
            [-REACH, REACH].map(|side| (side, map(self.mean + side * self.deviation)));
        let (side, (there, slope_there)) =
            if above.1.0 - mean < mean - below.1.0 { above } else { below };
        let [mut of_mean, mut of_deviation] = self.gradients;
        scale(&mut of_deviation, slope_there);
        add_scaled(&mut of_deviation, (slope_there - slope) / side, &of_mean);
        scale(&mut of_mean, slope);
        Self { mean, deviation: (there - mean) / side, gradients: [of_mean, of_deviation] }
    }
}
