//! The learning rate of each step.

use serde::{Deserialize, Serialize};

use crate::igo::family::Rates;

/// An adapted rate stays above this share of the first, from which it can still recover.
const MIN_FACTOR: f64 = 1e-3;
/// It stays within this multiple of the first or the default, whichever is greater. The steps of a
/// collapsing distribution agree too, so the cosine alone would hasten the collapse.
const MAX_GAIN: f64 = 3.0;

/// The rate of a Gaussian's mean.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum MeanRate {
    /// The same as dt.
    Shared,
    Given(f64),
    /// All the way to the weighted best, and half of it if every result is late. With full steps,
    /// odd and even updates would then each follow their own samples, and drift apart.
    Full,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Schedule {
    /// The user's dt.
    pub(crate) given: Option<f64>,
    /// The default dt for one sample. It grows with √N, as the gradient's noise falls.
    pub(crate) for_one_sample: f64,
    /// Neither the default nor adaptation goes beyond this dt, for positive weights that sum to one.
    pub(crate) ceiling: f64,
    pub(crate) mean: MeanRate,
    /// What adaptation has multiplied both rates by, where it is on.
    pub(crate) factor: Option<f64>,
}

impl Schedule {
    pub(crate) fn dt(&self, population: usize) -> f64 {
        self.rates(population, 0).dt
    }

    /// For an update with so many results, so many of them `late`.
    pub(super) fn rates(&self, population: usize, late: usize) -> Rates {
        let dt = self.given.unwrap_or(self.by_default(population));
        let mean = match self.mean {
            MeanRate::Shared => dt,
            MeanRate::Given(rate) => rate,
            MeanRate::Full => 1.0 - 0.5 * late as f64 / population as f64,
        };
        Rates { dt, mean }.scaled(self.factor.unwrap_or(1.0))
    }

    pub(super) fn is_adaptive(&self) -> bool {
        self.factor.is_some()
    }

    /// Lengthens steps that agree and shortens steps that backtrack (Appendix A.8).
    pub(super) fn adapt(
        &mut self,
        cosine: f64,
        population: usize,
        parameters: usize,
        weights: &[f64],
    ) {
        let beta = (population as f64 / parameters as f64).min(0.5);
        let positive: f64 = weights.iter().map(|weight| weight.max(0.0)).sum();
        let first = Self { factor: None, ..*self }.rates(population, 0);
        let longest = first.dt.max(first.mean);
        let bearable = MAX_GAIN * longest.max(self.by_default(population));
        let max_factor = (bearable.min(self.ceiling / positive) / longest).max(1.0);
        self.factor =
            self.factor.map(|f| (f * (beta * cosine).exp()).clamp(MIN_FACTOR, max_factor));
    }

    fn by_default(&self, population: usize) -> f64 {
        (self.for_one_sample * (population as f64).sqrt()).min(self.ceiling)
    }
}
