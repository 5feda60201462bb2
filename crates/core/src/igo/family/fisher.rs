//! A Fisher matrix estimated from samples, and how to divide by it safely.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use crate::math::linalg::plus_identity;

/// Scores are gathered in blocks, so that memory does not grow with their number.
const BLOCK: usize = 256;
/// A parameter is redundant if the others explain all but this share of its score's variance.
const MIN_OWN_VARIANCE: f64 = 1e-9;
/// The least ridge for a singular matrix, relative to its mean diagonal entry.
const SINGULAR_RIDGE: f64 = 1e-4;

#[derive(Clone)]
pub(super) struct Fisher {
    matrix: DMatrix<f64>,
    /// Of the matrix with its ridge. `None` if even that cannot be inverted.
    damped: Option<Cholesky<f64, Dyn>>,
    singular: bool,
}

impl Fisher {
    /// The covariance of `count` scores (equations 20 and 24), to be inverted with `ridge`.
    pub(super) fn estimate(count: usize, ridge: f64, mut score: impl FnMut() -> Vec<f64>) -> Self {
        // Measuring from the first score avoids cancellation where all are nearly equal.
        let origin = DVector::from(score());
        let size = origin.len();
        let (mut sum, mut products) = (DVector::zeros(size), DMatrix::zeros(size, size));
        for start in (1..count).step_by(BLOCK) {
            let mut block = DMatrix::zeros(size, BLOCK.min(count - start));
            for mut column in block.column_iter_mut() {
                column.copy_from(&(DVector::from(score()) - &origin));
            }
            sum += block.column_sum();
            products.gemm(1.0, &block, &block.transpose(), 1.0);
        }
        let mean = sum / count as f64;
        Self::new(products / count as f64 - &mean * mean.transpose(), ridge)
    }

    fn new(matrix: DMatrix<f64>, ridge: f64) -> Self {
        let variances = matrix.diagonal();
        let singular = !matrix.clone().cholesky().is_some_and(|cholesky| {
            let own = cholesky.l_dirty().map_diagonal(|pivot| pivot * pivot);
            own.iter().zip(&variances).all(|(&own, all)| own > MIN_OWN_VARIANCE * all)
        });
        let ridge = if singular { ridge.max(SINGULAR_RIDGE * variances.mean()) } else { ridge };
        let finite = matrix.iter().all(|entry| entry.is_finite());
        let damped = plus_identity(matrix.clone(), ridge).cholesky().filter(|_| finite);
        Self { matrix, damped, singular }
    }

    pub(super) fn is_singular(&self) -> bool {
        self.singular
    }

    /// Every sample had the same score.
    pub(super) fn is_zero(&self) -> bool {
        self.matrix.trace() == 0.0
    }

    /// The natural gradient for a vanilla one (equation 17). A singular estimate cannot be trusted
    /// with the length, which is then held to `speed_bound`.
    pub(super) fn solve(&self, vanilla: &DVector<f64>, speed_bound: f64) -> DVector<f64> {
        let Some(damped) = &self.damped else { return DVector::zeros(vanilla.len()) };
        let natural = damped.solve(vanilla);
        let speed = natural.dot(vanilla).sqrt();
        if self.singular && speed > speed_bound { natural * (speed_bound / speed) } else { natural }
    }

    /// The Kullback-Leibler divergence across `change`, to second order (equation 2).
    pub(super) fn divergence(&self, change: &DVector<f64>) -> f64 {
        (&self.matrix * change).dot(change) / 2.0
    }

    /// `change` in coordinates where this metric is the identity.
    pub(super) fn standardize(&self, change: &DVector<f64>) -> Vec<f64> {
        self.damped.as_ref().map_or_else(Vec::new, |damped| damped.l().tr_mul(change).data.into())
    }
}
