//! The product of two families, which makes one family of a mixed space.
//!
//! The Fisher matrix of independent factors is block diagonal, so each takes its own step. They
//! share the samples' weights and the step's length.

use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::{Condition, Family, Metric, OnDomain, Rates, Step};
use crate::base::Distribution;
use crate::space::Point;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Product<A, B>(pub(crate) A, pub(crate) B);

impl<A: Family, B: Family> Family for Product<A, B> {
    type Sample = (A::Sample, B::Sample);
    type Gradient = (A::Gradient, B::Gradient);

    const NEEDS_ZERO_SUM: bool = A::NEEDS_ZERO_SUM || B::NEEDS_ZERO_SUM;

    fn dimension(&self) -> usize {
        self.0.dimension() + self.1.dimension()
    }

    fn sample(&self, rng: &mut ChaCha8Rng) -> Self::Sample {
        (self.0.sample(rng), self.1.sample(rng))
    }

    fn log_density(&self, (first, second): &Self::Sample) -> f64 {
        self.0.log_density(first) + self.1.log_density(second)
    }

    fn gradient(&self, weighted: &[(f64, &Self::Sample)], metric: Metric) -> Self::Gradient {
        let (first, second): (Vec<_>, Vec<_>) =
            weighted.iter().map(|&(weight, (a, b))| ((weight, a), (weight, b))).unzip();
        (self.0.gradient(&first, metric), self.1.gradient(&second, metric))
    }

    fn step(&self, gradient: &Self::Gradient, rates: Rates) -> Option<Step<Self>> {
        let (first, second) = (self.0.step(&gradient.0, rates)?, self.1.step(&gradient.1, rates)?);
        let divergence = first.divergence + second.divergence;
        Some(Step { theta: Self(first.theta, second.theta), divergence })
    }

    fn displacement(&self, other: &Self) -> Vec<f64> {
        [self.0.displacement(&other.0), self.1.displacement(&other.1)].concat()
    }

    fn entropy(&self) -> Option<f64> {
        Some(self.0.entropy()? + self.1.entropy()?)
    }

    fn condition(&self) -> Condition {
        match (self.0.condition(), self.1.condition()) {
            (Condition::Settled, other)
            | (Condition::Searching, other @ Condition::Degenerate(_)) => other,
            (first, _) => first,
        }
    }

    fn spread(&self) -> Option<f64> {
        self.0.spread().or(self.1.spread())
    }

    fn can_overshoot(&self) -> bool {
        self.0.can_overshoot() || self.1.can_overshoot()
    }

    fn restrain(&self, (first, second): &mut Self::Sample) {
        self.0.restrain(first);
        self.1.restrain(second);
    }

    fn warning(&self) -> Option<&'static str> {
        self.0.warning().or(self.1.warning())
    }
}

impl<A: OnDomain, B: OnDomain> OnDomain for Product<A, B> {
    fn write(&self, (first, second): &Self::Sample, genotype: &mut Point) {
        self.0.write(first, genotype);
        self.1.write(second, genotype);
    }

    fn read(&self, genotype: &Point) -> Self::Sample {
        (self.0.read(genotype), self.1.read(genotype))
    }

    fn describe(&self, with_covariance: bool, distribution: &mut Distribution) {
        self.0.describe(with_covariance, distribution);
        self.1.describe(with_covariance, distribution);
    }
}
