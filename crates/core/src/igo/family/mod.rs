//! Families of distributions. Each knows how to sample, where its gradient points, and how to step.
//!
//! A family never sees a result: [`Igo`](crate::igo::step::Igo) hands it samples with their weights.

mod bernoulli;
mod categorical;
mod chance;
mod covariance_rule;
mod diagonal;
mod fisher;
mod gaussian;
mod monte_carlo;
pub(crate) mod normal;
mod plackett_luce;
mod product;
mod rbm;

use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

pub(crate) use bernoulli::{Bernoulli, BitRule};
pub(crate) use categorical::{Categorical, ChoiceRule};
pub(crate) use chance::{divergence_term, margin_for, mutation_among};
pub(crate) use covariance_rule::CovarianceRule;
pub(crate) use diagonal::{Diagonal, ScaleRule};
pub(crate) use gaussian::Gaussian;
pub use monte_carlo::Model;
pub(crate) use monte_carlo::{Estimator, MonteCarlo};
pub(crate) use plackett_luce::PlackettLuce;
pub(crate) use product::Product;
pub(crate) use rbm::{Rbm, RbmShape, likeliest_bits};

use crate::base::Distribution;
use crate::space::Point;

/// One member of a parametric family: theta.
pub(crate) trait Family: Clone {
    type Sample: Clone;
    /// A direction in which theta can move.
    type Gradient;

    /// The gradient of the log-density is known only up to a constant, which weights that sum to
    /// zero cancel (equation 54).
    const NEEDS_ZERO_SUM: bool = false;

    /// The number of parameters.
    fn dimension(&self) -> usize;

    fn sample(&self, rng: &mut ChaCha8Rng) -> Self::Sample;

    /// Up to a constant that does not depend on theta.
    fn log_density(&self, sample: &Self::Sample) -> f64;

    /// The weighted sum of the gradients of the samples' log-densities (equation 16).
    fn gradient(&self, weighted: &[(f64, &Self::Sample)], metric: Metric) -> Self::Gradient;

    /// Theta after a step along `gradient`, or `None` if the step would leave the family.
    fn step(&self, gradient: &Self::Gradient, rates: Rates) -> Option<Step<Self>>;

    /// `other` less this theta, in coordinates where the Fisher metric here is the identity.
    fn displacement(&self, other: &Self) -> Vec<f64>;

    /// In nats, where it is known.
    fn entropy(&self) -> Option<f64>;

    fn condition(&self) -> Condition;

    /// The geometric mean of the standard deviations, where there are any.
    fn spread(&self) -> Option<f64> {
        None
    }

    /// Pulls in a sample of another distribution, if it lies so far out that it would upset a step.
    fn restrain(&self, _sample: &mut Self::Sample) {}

    /// Whether it would overshoot if it fled from bad samples that it may have left already.
    fn can_overshoot(&self) -> bool {
        false
    }

    /// What the user should know about steps from this theta.
    fn warning(&self) -> Option<&'static str> {
        None
    }
}

/// A family whose samples are points of a [`Domain`](crate::Domain), or parts of them.
pub(crate) trait OnDomain: Family {
    /// Fills in this family's part of `genotype`.
    fn write(&self, sample: &Self::Sample, genotype: &mut Point);

    /// This family's part of `genotype`.
    fn read(&self, genotype: &Point) -> Self::Sample;

    /// Fills in this family's part of `distribution`.
    fn describe(&self, with_covariance: bool, distribution: &mut Distribution);
}

/// The metric in which a gradient is steepest.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Metric {
    /// The natural gradient.
    Fisher,
    /// The vanilla gradient, which depends on how theta is written down.
    Euclidean,
}

/// The lengths of a step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rates {
    pub(crate) dt: f64,
    /// In place of `dt` for a Gaussian's mean.
    pub(crate) mean: f64,
}

impl Rates {
    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self { dt: self.dt * factor, mean: self.mean * factor }
    }
}

/// Where a step ends.
pub(crate) struct Step<F> {
    pub(crate) theta: F,
    /// The Kullback-Leibler divergence of the new distribution from the old.
    pub(crate) divergence: f64,
}

/// Whether a distribution can still search.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Condition {
    Searching,
    /// It gives one point only. Other factors of a product may search on.
    Settled,
    /// Floating point can follow it no further, for the reason given.
    Degenerate(&'static str),
}

impl Condition {
    /// Of a discrete distribution that leaves its likeliest point with at most this chance.
    fn from_escape_chance(chance: f64) -> Self {
        if chance < 1e-6 { Self::Settled } else { Self::Searching }
    }
}
