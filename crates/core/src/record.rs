//! What one update of theta saw and did.

use serde::{Deserialize, Serialize};

use crate::Fitness;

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
    /// A record of these results, whose step is still to be filled in.
    pub(crate) fn of(results: impl IntoIterator<Item = Fitness>) -> Self {
        let mut results: Vec<Fitness> = results.into_iter().collect();
        results.sort();
        let values: Vec<f64> = results.iter().filter_map(|fitness| fitness.value()).collect();
        // Order statistics, since interpolating between infinities gives NaN.
        let quartile = |k: usize| values.get((k * values.len().saturating_sub(1) + 2) / 4).copied();
        Self {
            population: results.len() as u32,
            quantiles: (0..=4).filter_map(quartile).collect(),
            ..Self::default()
        }
    }
}
