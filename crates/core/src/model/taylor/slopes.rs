//! What a series of one column knows of its slopes at the origin. A result's covariance with those
//! is its own input, since only the kernel's linear term has a slope there.

use nalgebra::DMatrix;

use super::{Kernel, Taylor, products};
use crate::math::linalg::{Lower, dot};

impl Taylor {
    /// The negative log-likelihood of the values, up to a constant.
    pub(in crate::model) fn misfit(&self) -> f64 {
        self.outputs[0].misfit
    }

    fn factor(&self) -> Option<&Lower> {
        self.views[0].factor(self.outputs[0].place)
    }

    /// Each datum's weight in each slope, a row for each datum.
    pub(in crate::model) fn slope_weights(&self) -> Option<DMatrix<f64>> {
        let (points, factor) = (&self.views[0].points, self.factor()?);
        let mut weights = DMatrix::from_fn(points.len(), points[0].len(), |i, j| points[i][j]);
        weights
            .as_mut_slice()
            .chunks_exact_mut(points.len())
            .for_each(|own| factor.solve_square(own));
        Some(weights)
    }

    /// The variance of the least certain slope, summed over the rows.
    pub(in crate::model) fn slope_variance(&self) -> f64 {
        let (Some(factor), output) = (self.factor(), &self.outputs[0]) else {
            return f64::INFINITY;
        };
        let explained =
            whitened_inputs(&self.views[0].points, factor).into_iter().map(|own| dot(&own, &own));
        let variance: f64 = output.rows.iter().map(|row| row.variance).sum();
        output.scale.powi(2) * variance * (1.0 - explained.fold(1.0, f64::min))
    }

    /// By how much a result at each of the `points` would lower the sum of the slopes' variances, once
    /// the `pending` ones have theirs. The unit is arbitrary.
    pub(in crate::model) fn slope_gains(
        &self,
        points: impl Iterator<Item = Vec<f64>>,
        pending: impl Iterator<Item = Vec<f64>>,
    ) -> Vec<f64> {
        let Some(mut factor) = self.factor().cloned() else { return Vec::new() };
        let (kernel, mut data) = (Kernel::at(self.outputs[0].place), self.views[0].points.clone());
        let covariances = |data: &[Vec<f64>], point: &[f64]| -> Vec<f64> {
            data.iter().map(|datum| kernel.between(products(datum, point))).collect()
        };
        for point in pending {
            let row = [covariances(&data, &point), vec![kernel.variance(products(&point, &point))]];
            if let Some(extended) = factor.extended(&[row.concat()]) {
                factor = extended;
                data.push(point);
            }
        }
        let inputs = whitened_inputs(&data, &factor);
        let gain = |point: Vec<f64>| {
            let mut solved = covariances(&data, &point);
            factor.solve(&mut solved);
            let unexplained = kernel.variance(products(&point, &point)) - dot(&solved, &solved);
            let shared =
                point.iter().zip(&inputs).map(|(own, all)| (own - dot(all, &solved)).powi(2));
            shared.sum::<f64>() / unexplained.max(kernel.noise)
        };
        points.map(gain).collect()
    }
}

/// L⁻¹ times the data's values of each input.
fn whitened_inputs(points: &[Vec<f64>], factor: &Lower) -> Vec<Vec<f64>> {
    let input = |j: usize| {
        let mut all: Vec<f64> = points.iter().map(|point| point[j]).collect();
        factor.solve(&mut all);
        all
    };
    (0..points[0].len()).map(input).collect()
}
