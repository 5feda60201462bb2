//! The general case: any family that can be sampled and differentiated (Appendix B).

use std::sync::OnceLock;

use nalgebra::DVector;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::fisher::Fisher;
use super::{Condition, Family, Metric, Rates, Step};

/// Fewer equal samples than this do not show that a distribution has settled.
const SAMPLES_TO_SETTLE: usize = 1000;

/// A family of distributions of your own, for a [`ModelOptimizer`](crate::ModelOptimizer).
///
/// Sampling and the gradient of the log-density are enough: the Fisher matrix is estimated from them.
pub trait Model: Clone {
    /// A member of the space that is searched.
    type Point: Clone;

    /// Set this if [`score`](Self::score) leaves out the gradient of the normalizing constant.
    /// The weights are then shifted to sum to zero, which cancels it.
    const UNNORMALIZED: bool = false;

    /// Draws from the distribution with parameters `theta`, using no randomness but `rng`.
    fn sample(&self, theta: &[f64], rng: &mut impl Rng) -> Self::Point;

    /// The gradient in `theta` of the log-density at `point`: one entry for each parameter.
    fn score(&self, theta: &[f64], point: &Self::Point) -> Vec<f64>;

    /// Whether `theta` is a member of the family. A step that would leave it is shortened.
    fn contains(&self, _theta: &[f64]) -> bool {
        true
    }

    /// Called whenever `theta` changes, for a model that keeps tables which depend on it.
    fn prepare(&mut self, _theta: &[f64]) {}

    /// The log-density, up to a constant independent of `theta`. Only recycling needs it.
    fn log_density(&self, _theta: &[f64], _point: &Self::Point) -> Option<f64> {
        None
    }

    /// The entropy in nats, for the iteration records.
    fn entropy(&self, _theta: &[f64]) -> Option<f64> {
        None
    }
}

/// How a Fisher matrix is estimated.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Estimator {
    /// These cost no evaluations.
    pub(crate) samples: usize,
    /// Added to the diagonal before inversion.
    pub(crate) ridge: f64,
}

/// A [`Model`] with its parameters.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct MonteCarlo<M> {
    model: M,
    theta: DVector<f64>,
    estimator: Estimator,
    /// Of the Fisher samples, so that the matrix need not be stored.
    seed: u64,
    /// The last Fisher samples were all alike.
    settled: bool,
    #[serde(skip)]
    fisher: OnceLock<Fisher>,
}

impl<M: Model> MonteCarlo<M> {
    pub(crate) fn new(mut model: M, theta: Vec<f64>, estimator: Estimator, seed: u64) -> Self {
        model.prepare(&theta);
        let theta = theta.into();
        Self { model, theta, estimator, seed, settled: false, fisher: OnceLock::new() }
    }

    pub(crate) fn model(&self) -> &M {
        &self.model
    }

    pub(crate) fn theta(&self) -> &[f64] {
        self.theta.as_slice()
    }

    fn fisher(&self) -> &Fisher {
        self.fisher.get_or_init(|| {
            let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
            let score = || self.model.score(self.theta(), &self.sample(&mut rng));
            Fisher::estimate(self.estimator.samples, self.estimator.ridge, score)
        })
    }
}

impl<M: Model> Family for MonteCarlo<M> {
    type Sample = M::Point;
    type Gradient = DVector<f64>;

    const NEEDS_ZERO_SUM: bool = M::UNNORMALIZED;

    fn dimension(&self) -> usize {
        self.theta.len()
    }

    fn sample(&self, rng: &mut ChaCha8Rng) -> M::Point {
        self.model.sample(self.theta(), rng)
    }

    fn log_density(&self, sample: &M::Point) -> f64 {
        self.model.log_density(self.theta(), sample).unwrap_or(f64::NAN)
    }

    fn gradient(&self, weighted: &[(f64, &M::Point)], metric: Metric) -> DVector<f64> {
        let mut vanilla = DVector::zeros(self.theta.len());
        for &(weight, sample) in weighted.iter().filter(|(weight, _)| *weight != 0.0) {
            vanilla.axpy(weight, &DVector::from(self.model.score(self.theta(), sample)), 1.0);
        }
        // The flow is never faster than the root mean square of the scheme w (Appendix C.2).
        let squares: f64 = weighted.iter().map(|(weight, _)| weight * weight).sum();
        match metric {
            Metric::Fisher => {
                self.fisher().solve(&vanilla, (weighted.len() as f64 * squares).sqrt())
            }
            Metric::Euclidean => vanilla,
        }
    }

    fn step(&self, gradient: &DVector<f64>, rates: Rates) -> Option<Step<Self>> {
        let change = gradient * rates.dt;
        let theta: Vec<f64> = (&self.theta + &change).data.into();
        if !(theta.iter().all(|entry| entry.is_finite()) && self.model.contains(&theta)) {
            return None;
        }
        let settled = self.fisher().is_zero() && self.estimator.samples >= SAMPLES_TO_SETTLE;
        let next = Self::new(self.model.clone(), theta, self.estimator, self.seed.wrapping_add(1));
        Some(Step {
            theta: Self { settled, ..next },
            divergence: self.fisher().divergence(&change),
        })
    }

    fn displacement(&self, other: &Self) -> Vec<f64> {
        self.fisher().standardize(&(&other.theta - &self.theta))
    }

    fn entropy(&self) -> Option<f64> {
        self.model.entropy(self.theta())
    }

    fn condition(&self) -> Condition {
        if self.settled { Condition::Settled } else { Condition::Searching }
    }

    fn warning(&self) -> Option<&'static str> {
        self.fisher().is_singular().then_some(
            "the estimated Fisher matrix was singular, so natural-gradient steps were damped and \
             held to the flow's speed bound; the distribution has nearly converged, has redundant \
             parameters, or needs more fisher_samples",
        )
    }
}
