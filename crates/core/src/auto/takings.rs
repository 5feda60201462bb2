//! What each searcher of a front has lately gained for one evaluation, and the turns that earns it.

use rand::Rng;
use serde::{Deserialize, Serialize};

/// The share of a searcher's record that each of its own results replaces.
const RECENCY: f64 = 0.15;
/// The same for the usual gain, by anyone's result.
const USUAL_RECENCY: f64 = 0.1;
/// The most that one result counts, in usual gains.
const WINDFALL: f64 = 5.0;
/// A gain whose logarithm is this far below the usual one's is not worth an evaluation.
const TRIFLING: f64 = 5.0;
/// The claim of a searcher that gains nothing, where the best one's is one higher.
const LEAST_CLAIM: f64 = 0.05;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Takings {
    /// Each searcher's mean gain, in the gains that were usual at the time.
    merits: Vec<f64>,
    /// The logarithm of the usual gain. Gains shrink by orders of magnitude as a front fills.
    usual: Option<f64>,
}

impl Takings {
    pub(super) fn new(searchers: usize) -> Self {
        Self { merits: vec![1.0; searchers], usual: None }
    }

    pub(super) fn credit(&mut self, searcher: usize, log_gain: f64) {
        self.usual = self.usual.or(Some(log_gain).filter(|gain| gain.is_finite()));
        let Some(usual) = &mut self.usual else { return };
        let gain = (log_gain - *usual).exp().min(WINDFALL);
        *usual += (USUAL_RECENCY * (gain - 1.0)).ln_1p();
        self.merits[searcher] += RECENCY * (gain - self.merits[searcher]);
    }

    /// Whether the usual gain is far above the one with this logarithm.
    pub(super) fn is_far_above(&self, log_gain: f64) -> bool {
        self.usual.is_some_and(|usual| log_gain < usual - TRIFLING)
    }

    /// The searchers with a positive weight in a random order. Each comes first with a chance that
    /// goes by its weight and its merit.
    pub(super) fn order(&self, weights: &[f64], rng: &mut impl Rng) -> Vec<usize> {
        let eligible = (0..weights.len()).filter(|&k| weights[k] > 0.0);
        let best = eligible.clone().map(|k| self.merits[k]).fold(f64::MIN_POSITIVE, f64::max);
        let claim = |k: usize| weights[k] * (LEAST_CLAIM + (self.merits[k] / best).powi(2));
        // The least of exponential times falls to each in proportion to its rate.
        let mut times: Vec<(f64, usize)> =
            eligible.map(|k| (-rng.random::<f64>().ln() / claim(k), k)).collect();
        times.sort_by(|a, b| a.0.total_cmp(&b.0));
        times.into_iter().map(|(_, k)| k).collect()
    }
}
