//! The correlation matrix C of dd-CMA, kept as its Cholesky factor.
//!
//! The update C ← L(I + Z)Lᵀ multiplies L by the factor of I + Z, so nothing is ever decomposed
//! into eigenvectors, and the condition number is never squared.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use crate::math::linalg::{Lower, dot, norm, plus_identity, scale};

/// One refresh leaves at least this share of the variance in every direction.
const LEAST_KEPT: f64 = 0.25;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Correlations {
    pub(super) factor: Lower,
    /// Z, the changes since the last refresh, in whitened coordinates.
    change: DMatrix<f64>,
    /// No eigenvalue of Z is below minus this.
    shrinkage: f64,
    /// The sum of the learning rates behind Z.
    elapsed: f64,
    /// Running estimates of the longest and the shortest principal axis.
    extremes: [Vec<f64>; 2],
    /// The ratio of their lengths.
    pub(super) elongation: f64,
}

impl Correlations {
    pub(super) fn new(factor: Lower) -> Self {
        let size = factor.size();
        let generic: Vec<f64> = (1..=size).map(|j| (j as f64).sin()).collect();
        let mut shape = Self {
            factor,
            change: DMatrix::zeros(size, size),
            shrinkage: 0.0,
            elapsed: 0.0,
            extremes: [generic.clone(), generic],
            elongation: 1.0,
        };
        shape.measure();
        shape
    }

    /// Adds ∑ weight · vvᵀ − decay · I to Z. Once enough has gathered it applies Z, and returns
    /// the factors by which the coordinates' deviations must grow.
    pub(super) fn learn(
        &mut self,
        terms: &[(f64, &[f64])],
        decay: f64,
        rate: f64,
    ) -> Option<Vec<f64>> {
        let size = self.factor.size();
        let columns = DMatrix::from_fn(size, terms.len(), |j, i| terms[i].1[j]);
        let rows = DMatrix::from_fn(terms.len(), size, |i, j| terms[i].0 * terms[i].1[j]);
        self.change.gemm(1.0, &columns, &rows, 1.0);
        (0..size).for_each(|j| self.change[(j, j)] -= decay);
        let negative = terms.iter().filter(|(weight, _)| *weight < 0.0);
        self.shrinkage += decay + negative.map(|(weight, v)| -weight * dot(v, v)).sum::<f64>();
        self.elapsed += rate;
        // Refreshing this rarely keeps the cost per sample quadratic.
        ((self.elapsed + rate) * size as f64 >= 0.5).then(|| self.refresh())
    }

    fn refresh(&mut self) -> Vec<f64> {
        let factor_of = |share: f64, diagonal: f64| {
            Lower::factor(plus_identity(&self.change * share, diagonal))
        };
        let safe = |&share: &f64| {
            share * self.shrinkage <= 1.0 - LEAST_KEPT
                || factor_of(share, 1.0 - LEAST_KEPT).is_some()
        };
        let share = (0..100).map(|k| 0.75_f64.powi(k)).find(safe);
        if let Some(step) = share.and_then(|share| factor_of(share, 1.0)) {
            self.factor = self.factor.times(&step);
        }
        self.change.fill(0.0);
        (self.shrinkage, self.elapsed) = (0.0, 0.0);
        let lengths = self.factor.normalize_rows();
        self.measure();
        lengths
    }

    /// Power iteration on C and its inverse. C moves slowly, so two rounds keep up.
    fn measure(&mut self) {
        let [longest, shortest] = &mut self.extremes;
        for _ in 0..2 {
            for axis in [&mut *longest, &mut *shortest] {
                let length = norm(axis);
                scale(axis, length.recip());
            }
            self.factor.multiply_transposed(longest);
            self.factor.multiply(longest);
            self.factor.solve_square(shortest);
        }
        self.elongation = (norm(longest) * norm(shortest)).sqrt();
    }
}
