//! The ways to take one step from N(0, I) along a gradient (Section 5.2).
//!
//! All but the cross-entropy method follow the same flow, and differ by O(dt²).

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::Rates;
use crate::math::linalg::plus_identity;

/// A matrix with a larger norm may have an exponential that overflows.
const MAX_EXPONENT: f64 = 500.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum CovarianceRule {
    /// A straight line in (m, C): equations 41 and 42.
    RankMu,
    /// A straight line in the expectation parameters (m, C + mmᵀ): equation 50 with j = 1.
    MaximumLikelihood,
    /// A line in (m, C) towards the selected samples' own moments: equations 48 and 49.
    CrossEntropy,
    /// A straight line in (m, ln C): equation 43.
    Exponential,
    /// A geodesic of the Fisher metric.
    Geodesic,
}

impl CovarianceRule {
    /// The mean and covariance after the step, given Σ wᵢzᵢ, Σ wᵢ(zᵢzᵢᵀ - I) and Σ wᵢ.
    /// The covariance need not be positive. `None` if the step is too long to compute.
    pub(super) fn apply(
        self,
        mean: &DVector<f64>,
        covariance: &DMatrix<f64>,
        total_weight: f64,
        rates: Rates,
    ) -> Option<(DVector<f64>, DMatrix<f64>)> {
        let (shift, change) = (mean * rates.mean, covariance * rates.dt);
        let less_drift = |multiple: f64| &change - mean * mean.transpose() * multiple;
        let covariance = match self {
            Self::RankMu => plus_identity(change, 1.0),
            Self::MaximumLikelihood => plus_identity(less_drift(rates.dt * rates.dt), 1.0),
            Self::CrossEntropy => plus_identity(less_drift(rates.dt / total_weight), 1.0),
            Self::Exponential => exponential(&change)?,
            Self::Geodesic => return geodesic(&shift, &change),
        };
        Some((shift, covariance))
    }
}

/// The end of the geodesic with initial velocity (a, B), by Calvo and Oller (1991).
fn geodesic(a: &DVector<f64>, b: &DMatrix<f64>) -> Option<(DVector<f64>, DMatrix<f64>)> {
    // With G² = B² + 2aaᵀ, the top of exp([0, I; G², 0] / 2) is [cosh(G/2), G⁻¹ sinh(G/2)].
    let size = a.len();
    let mut generator = DMatrix::zeros(2 * size, 2 * size);
    generator.view_mut((0, size), (size, size)).fill_with_identity();
    generator.view_mut((size, 0), (size, size)).copy_from(&(b * b + a * a.transpose() * 2.0));
    let flow = exponential(&(generator / 2.0))?;
    let (cosh, s) = (flow.view((0, 0), (size, size)), flow.view((0, size), (size, size)));
    let r = (cosh - b * s).lu().try_inverse()?.transpose();
    Some((&r * (s * a) * 2.0, &r * r.transpose()))
}

fn exponential(matrix: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    // A NaN fails the comparison too.
    let bounded = matrix.column_iter().all(|column| column.abs().sum() < MAX_EXPONENT);
    bounded.then(|| matrix.exp())
}
