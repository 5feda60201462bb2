//! A normal estimate of one quantity at one point.

use crate::math::linalg::{add_scaled, scale};

/// A mapped estimate agrees with the true one so many deviations out, where gains are decided.
const REACH: f64 = 2.5;

#[derive(Clone, Default)]
pub(crate) struct Estimate {
    pub(crate) mean: f64,
    pub(crate) deviation: f64,
    /// Each gradient is by the point's coordinates, and empty unless it was asked for.
    pub(crate) mean_gradient: Vec<f64>,
    pub(crate) deviation_gradient: Vec<f64>,
}

impl Estimate {
    /// Under an increasing `map`, which gives a value and its slope. The deviation is that of the
    /// side which the map stretches less, since a normal has only one and must not promise too much.
    pub(crate) fn mapped(mut self, map: impl Fn(f64) -> (f64, f64)) -> Self {
        let (mean, slope) = map(self.mean);
        let [below, above] =
            [-REACH, REACH].map(|side| (side, map(self.mean + side * self.deviation)));
        let (side, (there, slope_there)) =
            if above.1.0 - mean < mean - below.1.0 { above } else { below };
        scale(&mut self.deviation_gradient, slope_there);
        add_scaled(&mut self.deviation_gradient, (slope_there - slope) / side, &self.mean_gradient);
        scale(&mut self.mean_gradient, slope);
        Self { mean, deviation: (there - mean) / side, ..self }
    }

    /// Adds to `gradient` that of a function with these derivatives by the mean and the deviation.
    pub(crate) fn chain(&self, gradient: &mut [f64], by_mean: f64, by_deviation: f64) {
        add_scaled(gradient, by_mean, &self.mean_gradient);
        add_scaled(gradient, by_deviation, &self.deviation_gradient);
    }
}
