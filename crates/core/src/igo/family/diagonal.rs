//! Gaussians with independent coordinates, in the parameters (m, ln σ).

use std::f64::consts::SQRT_2;

use nalgebra::DVector;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::{Condition, Family, Metric, OnDomain, Rates, Step, normal};
use crate::base::{Distribution, GaussianMoments};
use crate::space::Point;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum ScaleRule {
    /// Each coordinate learns its own deviation: SNES (Schaul et al. 2011).
    Separable,
    /// All deviations change by one factor (Appendix C.4).
    Isotropic,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Diagonal {
    rule: ScaleRule,
    mean: DVector<f64>,
    deviations: DVector<f64>,
}

pub(crate) struct Gradient {
    /// In units of the deviations.
    mean: DVector<f64>,
    log_deviations: DVector<f64>,
}

impl Diagonal {
    pub(crate) fn new(rule: ScaleRule, mean: Vec<f64>, deviations: Vec<f64>) -> Self {
        Self { rule, mean: mean.into(), deviations: deviations.into() }
    }

    fn standardize(&self, sample: &DVector<f64>) -> DVector<f64> {
        (sample - &self.mean).component_div(&self.deviations)
    }

    fn log_volume(&self) -> f64 {
        self.deviations.iter().map(|deviation| deviation.ln()).sum()
    }
}

impl Family for Diagonal {
    type Sample = DVector<f64>;
    type Gradient = Gradient;

    fn dimension(&self) -> usize {
        match self.rule {
            ScaleRule::Separable => 2 * self.mean.len(),
            ScaleRule::Isotropic => self.mean.len() + 1,
        }
    }

    fn sample(&self, rng: &mut ChaCha8Rng) -> DVector<f64> {
        normal::standard_sample(self.mean.len(), rng).component_mul(&self.deviations) + &self.mean
    }

    fn log_density(&self, sample: &DVector<f64>) -> f64 {
        -self.standardize(sample).norm_squared() / 2.0 - self.log_volume()
    }

    fn gradient(&self, weighted: &[(f64, &DVector<f64>)], metric: Metric) -> Gradient {
        let mut mean = DVector::zeros(self.mean.len());
        let mut log_deviations = mean.clone();
        for &(weight, sample) in weighted.iter().filter(|(weight, _)| *weight != 0.0) {
            let z = self.standardize(sample);
            log_deviations += z.map(|z| weight * (z * z - 1.0) / 2.0);
            mean += z * weight;
        }
        let mut scale_fisher = 2.0;
        if self.rule == ScaleRule::Isotropic {
            log_deviations.fill(log_deviations.mean());
            scale_fisher *= self.mean.len() as f64;
        }
        if metric == Metric::Euclidean {
            // The vanilla gradient is the Fisher matrix times the natural one.
            mean = mean.zip_map(&self.deviations, |entry, deviation| entry / deviation.powi(2));
            log_deviations *= scale_fisher;
        }
        Gradient { mean, log_deviations }
    }

    fn step(&self, gradient: &Gradient, rates: Rates) -> Option<Step<Self>> {
        let (shift, growth) = (&gradient.mean * rates.mean, &gradient.log_deviations * rates.dt);
        let mean = shift.component_mul(&self.deviations) + &self.mean;
        let deviations = growth.map(f64::exp).component_mul(&self.deviations);
        if !(mean.sum() + deviations.norm_squared()).is_finite() {
            return None;
        }
        // One coordinate may reach the floor long before the others are done.
        let deviations = deviations.map(|deviation| deviation.max(normal::MIN_DEVIATION));
        let rescaling = growth.map(|growth| (2.0 * growth).exp_m1() / 2.0 - growth).sum();
        let divergence = shift.norm_squared() / 2.0 + rescaling;
        Some(Step { theta: Self { rule: self.rule, mean, deviations }, divergence })
    }

    fn displacement(&self, other: &Self) -> Vec<f64> {
        let growth = other.deviations.zip_map(&self.deviations, |to, from| (to / from).ln());
        self.standardize(&other.mean).iter().chain(&(growth * SQRT_2)).copied().collect()
    }

    fn entropy(&self) -> Option<f64> {
        Some(normal::entropy(self.mean.len(), self.log_volume()))
    }

    fn condition(&self) -> Condition {
        let axes = || self.mean.iter().zip(&self.deviations);
        if self.mean.is_empty() {
            Condition::Settled
        } else if axes().any(|(&mean, &deviation)| normal::has_diverged(mean, deviation)) {
            normal::DIVERGED
        } else if axes().all(|(mean, &deviation)| normal::is_unresolved(deviation, mean.abs())) {
            normal::UNRESOLVED
        } else {
            Condition::Searching
        }
    }

    fn spread(&self) -> Option<f64> {
        (!self.mean.is_empty()).then(|| (self.log_volume() / self.mean.len() as f64).exp())
    }

    fn can_overshoot(&self) -> bool {
        !self.mean.is_empty()
    }

    fn restrain(&self, sample: &mut DVector<f64>) {
        let length = self.standardize(sample).norm();
        normal::restrain(sample, &self.mean, length);
    }
}

impl OnDomain for Diagonal {
    fn write(&self, sample: &DVector<f64>, genotype: &mut Point) {
        genotype.numbers = sample.as_slice().to_vec();
    }

    fn read(&self, genotype: &Point) -> DVector<f64> {
        DVector::from_column_slice(&genotype.numbers)
    }

    fn describe(&self, _with_covariance: bool, distribution: &mut Distribution) {
        distribution.gaussian = (!self.mean.is_empty()).then(|| GaussianMoments {
            mean: self.mean.as_slice().to_vec(),
            variances: self.deviations.iter().map(|deviation| deviation.powi(2)).collect(),
            covariance: Vec::new(),
        });
    }
}
