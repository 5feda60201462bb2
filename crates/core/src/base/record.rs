//! What one update of theta saw and did.

use serde::{Deserialize, Serialize};

/// One update of theta.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct IterationRecord {
    /// The number of results behind the update.
    pub population: u32,
    /// The best value, the three quartiles and the worst. Empty if every result was a failure.
    pub quantiles: Vec<f64>,
    /// The Kullback-Leibler divergence of the new distribution from the old, in nats.
    pub kl_divergence: Option<f64>,
    /// The new distribution's entropy, in nats.
    pub entropy: Option<f64>,
    /// The geometric mean of a Gaussian's standard deviations along its principal axes.
    pub spread: Option<f64>,
    /// The time step that was taken.
    pub learning_rate: Option<f64>,
    /// The search started afresh after this update.
    pub restarted: bool,
}

impl IterationRecord {
    /// A record of results, whose step is still to be filled in. A result may have no value.
    pub(crate) fn of(results: impl ExactSizeIterator<Item = Option<f64>>) -> Self {
        let population = results.len() as u32;
        let mut values: Vec<f64> = results.flatten().collect();
        values.sort_by(f64::total_cmp);
        // Order statistics, since interpolating between infinities gives NaN.
        let quartile = |k: usize| values.get((k * values.len().saturating_sub(1) + 2) / 4).copied();
        Self { population, quantiles: (0..=4).filter_map(quartile).collect(), ..Self::default() }
    }
}
