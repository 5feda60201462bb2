//! Gaussians with a full covariance matrix (Section 5.2).
//!
//! Everything is computed in standard coordinates z = A⁻¹(x - m), where C = AAᵀ. There the current
//! distribution is N(0, I), so the rules are affine invariant and C's condition costs no precision.

use std::f64::consts::SQRT_2;

use nalgebra::{DMatrix, DVector};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::{Condition, CovarianceRule, Family, Metric, OnDomain, Rates, Step, normal};
use crate::base::{Distribution, GaussianMoments};
use crate::math::linalg::plus_identity;
use crate::space::Point;

/// A step that shrinks a deviation more than this has made C singular, but for rounding.
const MIN_SHRINKAGE: f64 = 1e-5;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Gaussian {
    rule: CovarianceRule,
    mean: DVector<f64>,
    /// A: lower triangular, with a positive diagonal.
    factor: DMatrix<f64>,
}

/// A gradient in standard coordinates.
pub(crate) struct Gradient {
    /// An orthonormal basis of the samples' span, where they are fewer than the dimensions. `mean`
    /// and `covariance` are then in that basis, which keeps the rules' matrix functions small.
    span: Option<DMatrix<f64>>,
    /// Σ wᵢ zᵢ.
    mean: DVector<f64>,
    /// Σ wᵢ (zᵢzᵢᵀ - I).
    covariance: DMatrix<f64>,
    /// Σ wᵢ.
    total_weight: f64,
}

impl Gaussian {
    pub(crate) fn new(rule: CovarianceRule, mean: Vec<f64>, deviations: Vec<f64>) -> Self {
        Self { rule, mean: mean.into(), factor: DMatrix::from_diagonal(&deviations.into()) }
    }

    fn standardize(&self, sample: &DVector<f64>) -> DVector<f64> {
        self.factor.solve_lower_triangular_unchecked(&(sample - &self.mean))
    }

    fn variances(&self) -> DVector<f64> {
        self.factor.component_mul(&self.factor).column_sum()
    }

    /// The new mean and covariance in standard coordinates.
    fn moments(&self, gradient: &Gradient, rates: Rates) -> Option<(DVector<f64>, DMatrix<f64>)> {
        let total = gradient.total_weight;
        let (shift, covariance) =
            self.rule.apply(&gradient.mean, &gradient.covariance, total, rates)?;
        let Some(span) = &gradient.span else { return Some((shift, covariance)) };
        // Across the span no sample has an extent, and every direction fares alike.
        let no_extent = DMatrix::from_element(1, 1, -total);
        let across = self.rule.apply(&DVector::zeros(1), &no_extent, total, rates)?.1[0];
        let within = span * plus_identity(covariance, -across) * span.transpose();
        Some((span * shift, plus_identity(within, across)))
    }
}

impl Family for Gaussian {
    type Sample = DVector<f64>;
    type Gradient = Gradient;

    fn dimension(&self) -> usize {
        self.mean.len() * (self.mean.len() + 3) / 2
    }

    fn sample(&self, rng: &mut ChaCha8Rng) -> DVector<f64> {
        &self.factor * normal::standard_sample(self.mean.len(), rng) + &self.mean
    }

    fn log_density(&self, sample: &DVector<f64>) -> f64 {
        -self.standardize(sample).norm_squared() / 2.0 - log_volume(&self.factor)
    }

    fn gradient(&self, weighted: &[(f64, &DVector<f64>)], metric: Metric) -> Gradient {
        let selected: Vec<_> = weighted.iter().filter(|(weight, _)| *weight != 0.0).collect();
        let weights = DVector::from_iterator(selected.len(), selected.iter().map(|s| s.0));
        let mut z = DMatrix::zeros(self.mean.len(), selected.len());
        for (mut column, (_, sample)) in z.column_iter_mut().zip(selected) {
            column.copy_from(&self.standardize(sample));
        }
        let mut span = None;
        if metric == Metric::Fisher && (1..z.nrows()).contains(&z.ncols()) {
            let (basis, coordinates) = z.qr().unpack();
            (span, z) = (Some(basis), coordinates);
        }
        let total_weight = weights.sum();
        let mut mean = &z * &weights;
        let weighted_rows = DMatrix::from_fn(z.ncols(), z.nrows(), |i, j| weights[i] * z[(j, i)]);
        let mut covariance = plus_identity(&z * weighted_rows, -total_weight);
        if metric == Metric::Euclidean {
            // The vanilla gradient is the Fisher matrix times the natural one.
            let identity = DMatrix::identity(z.nrows(), z.nrows());
            let inverse = self.factor.solve_lower_triangular_unchecked(&identity);
            let fisher = &inverse * inverse.transpose();
            mean = &fisher * mean;
            covariance = match self.rule {
                CovarianceRule::Exponential => covariance / 2.0,
                _ => &fisher * covariance * &fisher / 2.0,
            };
        }
        Gradient { span, mean, covariance, total_weight }
    }

    fn step(&self, gradient: &Gradient, rates: Rates) -> Option<Step<Self>> {
        let (shift, covariance) = self.moments(gradient, rates)?;
        let change = covariance.cholesky()?.unpack();
        if change.diagonal().min() < MIN_SHRINKAGE {
            return None;
        }
        let mean = &self.factor * &shift + &self.mean;
        let theta = Self { rule: self.rule, mean, factor: &self.factor * &change };
        let moment = change.norm_squared() + shift.norm_squared();
        let divergence = (moment - shift.len() as f64) / 2.0 - log_volume(&change);
        let finite = theta.mean.iter().chain(&theta.variances()).all(|entry| entry.is_finite());
        finite.then_some(Step { theta, divergence })
    }

    fn displacement(&self, other: &Self) -> Vec<f64> {
        let factor = self.factor.solve_lower_triangular_unchecked(&other.factor);
        let covariance = plus_identity(&factor * factor.transpose(), -1.0) / SQRT_2;
        self.standardize(&other.mean).iter().chain(&covariance).copied().collect()
    }

    fn entropy(&self) -> Option<f64> {
        Some(normal::entropy(self.mean.len(), log_volume(&self.factor)))
    }

    fn condition(&self) -> Condition {
        let deviations = self.variances().map(f64::sqrt);
        let magnitude = |i: usize| deviations[i].max(self.mean[i].abs());
        let axes = || 0..self.mean.len();
        if axes().any(|i| normal::has_diverged(self.mean[i], deviations[i])) {
            normal::DIVERGED
        } else if axes().any(|i| normal::is_unresolved(self.factor[(i, i)], magnitude(i))) {
            normal::UNRESOLVED
        } else {
            Condition::Searching
        }
    }

    fn spread(&self) -> Option<f64> {
        Some((log_volume(&self.factor) / self.mean.len() as f64).exp())
    }

    fn can_overshoot(&self) -> bool {
        true
    }

    fn restrain(&self, sample: &mut DVector<f64>) {
        let length = self.standardize(sample).norm();
        normal::restrain(sample, &self.mean, length);
    }
}

impl OnDomain for Gaussian {
    fn write(&self, sample: &DVector<f64>, genotype: &mut Point) {
        genotype.numbers = sample.as_slice().to_vec();
    }

    fn read(&self, genotype: &Point) -> DVector<f64> {
        DVector::from_column_slice(&genotype.numbers)
    }

    fn describe(&self, with_covariance: bool, distribution: &mut Distribution) {
        let variances = self.variances();
        let covariance = with_covariance.then(|| {
            // Rounding must not show as asymmetry, or as a diagonal other than the variances.
            let mut covariance = &self.factor * self.factor.transpose();
            covariance.fill_upper_triangle_with_lower_triangle();
            covariance.set_diagonal(&variances);
            covariance.data.into()
        });
        distribution.gaussian = Some(GaussianMoments {
            mean: self.mean.as_slice().to_vec(),
            variances: variances.data.into(),
            covariance: covariance.unwrap_or_default(),
        });
    }
}

/// The logarithm of a triangular matrix's determinant.
fn log_volume(factor: &DMatrix<f64>) -> f64 {
    factor.map_diagonal(f64::ln).sum()
}
