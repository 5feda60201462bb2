//! What the Gaussian families have in common.

use std::f64::consts::{E, TAU};

use nalgebra::DVector;
use rand::Rng;
use rand_distr::StandardNormal;

use super::Condition;
use crate::space::NumberAxis;

/// The least standard deviation, whose square is still a normal number.
pub(super) const MIN_DEVIATION: f64 = 1.0 / NumberAxis::MAX_REAL;

pub(super) const UNRESOLVED: Condition = Condition::Degenerate(
    "the Gaussian has become narrower than floating point can resolve at its mean",
);

pub(super) const DIVERGED: Condition = Condition::Degenerate(
    "the Gaussian has grown beyond the range of floating point; the objective may have no minimum",
);

pub(super) fn standard_sample(dimension: usize, rng: &mut impl Rng) -> DVector<f64> {
    DVector::from_fn(dimension, |_, _| rng.sample(StandardNormal))
}

/// The entropy of a Gaussian, from the logarithm of the product of its principal deviations.
pub(crate) fn entropy(dimension: usize, log_volume: f64) -> f64 {
    log_volume + dimension as f64 * (TAU * E).ln() / 2.0
}

/// Whether a coordinate with this mean and deviation is about to overflow.
pub(super) fn has_diverged(mean: f64, deviation: f64) -> bool {
    mean.abs().max(deviation) > 10.0 * NumberAxis::MAX_REAL
}

/// Whether a step of `deviation` is lost in rounding beside a number of size `magnitude`.
pub(super) fn is_unresolved(deviation: f64, magnitude: f64) -> bool {
    deviation <= MIN_DEVIATION.max(4.0 * f64::EPSILON * magnitude)
}

/// The greatest Mahalanobis length that a true sample could well have (Hansen 2011, "Injecting
/// external solutions into CMA-ES").
pub(crate) fn plausible_length(dimension: usize) -> f64 {
    let dimension = dimension as f64;
    dimension.sqrt() + 2.0 * dimension / (dimension + 2.0)
}

/// Moves `sample` towards `mean` until its `length` is [plausible](plausible_length).
pub(super) fn restrain(sample: &mut DVector<f64>, mean: &DVector<f64>, length: f64) {
    let limit = plausible_length(mean.len());
    if !length.is_finite() {
        sample.copy_from(mean);
    } else if length > limit {
        *sample = mean + (&*sample - mean) * (limit / length);
    }
}
