//! Symmetric matrices that are a diagonal plus a few outer products, and so cost linear time.

use nalgebra::{DMatrix, DVector};

use super::interior;
use super::linalg::{add_scaled, columns, dot, outer_products};
use super::quadratic::{bfgs_terms, box_step};
use super::sequential::{Linear, quadratic_step};

/// Up to this size, steps are found exactly by active sets. So they are up to the second, where
/// there are so many terms that the form saves nothing.
pub(crate) const MOST_DENSE: usize = 64;
const MOST_DENSE_OF_HIGH_RANK: usize = 300;

#[derive(Clone)]
pub(crate) struct LowRank {
    pub(crate) diagonal: Vec<f64>,
    /// Each adds its weight times vvᵀ.
    pub(crate) terms: Vec<(f64, Vec<f64>)>,
}

impl LowRank {
    pub(crate) fn diagonal(diagonal: Vec<f64>) -> Self {
        Self { diagonal, terms: Vec::new() }
    }

    pub(crate) fn times(&self, v: &[f64]) -> Vec<f64> {
        let mut product: Vec<f64> = self.diagonal.iter().zip(v).map(|(a, b)| a * b).collect();
        for (weight, own) in &self.terms {
            add_scaled(&mut product, weight * dot(own, v), own);
        }
        product
    }

    /// Takes the `change` in a gradient over a `step`, by BFGS.
    pub(crate) fn learn(&mut self, step: &[f64], change: Vec<f64>) {
        let terms = bfgs_terms(step, self.times(step), change);
        if terms.iter().all(|(_, own)| own.iter().all(|entry| entry.is_finite())) {
            self.terms.extend(terms);
        }
    }

    /// As the Hessian, which must be positive definite, of the first function `at` a point: the step
    /// to its minimum within the others' tangents and the `room`, and each function's multiplier.
    pub(crate) fn step(&self, at: &[Linear], room: &[(f64, f64)]) -> Option<(Vec<f64>, Vec<f64>)> {
        let size = room.len();
        if size > MOST_DENSE && (size > MOST_DENSE_OF_HIGH_RANK || 2 * self.terms.len() < size) {
            return interior::step(self, at, room);
        }
        match at {
            [alone] => Some((box_step(&self.dense(), &alone.gradient, room)?, vec![1.0])),
            _ => quadratic_step(&self.dense(), at, room),
        }
    }

    fn dense(&self) -> DMatrix<f64> {
        let vectors = columns(self.diagonal.len(), self.terms.iter().map(|own| &own.1[..]));
        let weighted = vectors.map_with_location(|_, k, entry| entry * self.terms[k].0);
        let mut dense = outer_products(&weighted, &vectors);
        dense.set_diagonal(&(dense.diagonal() + DVector::from_column_slice(&self.diagonal)));
        dense
    }
}
