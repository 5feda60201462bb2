//! Square matrices that map steps to steps. Large ones are diagonal, and so cost linear time.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::linalg::{add_scaled, dot};
use super::low_rank::MOST_DENSE;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Stretch {
    Diagonal(DVector<f64>),
    Full(DMatrix<f64>),
}

impl Stretch {
    pub(crate) fn along_axes(factors: &[f64]) -> Self {
        let diagonal = DVector::from_column_slice(factors);
        match factors.len() > MOST_DENSE {
            true => Self::Diagonal(diagonal),
            false => Self::Full(DMatrix::from_diagonal(&diagonal)),
        }
    }

    pub(crate) fn diagonal(&self) -> DVector<f64> {
        match self {
            Self::Diagonal(own) => own.clone(),
            Self::Full(own) => own.diagonal(),
        }
    }

    pub(crate) fn scale(&mut self, factor: f64) {
        match self {
            Self::Diagonal(own) => *own *= factor,
            Self::Full(own) => *own *= factor,
        }
    }

    pub(crate) fn times(&self, v: &[f64]) -> Vec<f64> {
        let Self::Full(own) = self else { return self.transposed_times(v) };
        let mut product = vec![0.0; v.len()];
        let columns = own.as_slice().chunks_exact(v.len().max(1));
        columns.zip(v).for_each(|(column, &by)| add_scaled(&mut product, by, column));
        product
    }

    pub(crate) fn transposed_times(&self, v: &[f64]) -> Vec<f64> {
        match self {
            Self::Diagonal(own) => own.iter().zip(v).map(|(a, b)| a * b).collect(),
            Self::Full(own) => {
                own.as_slice().chunks_exact(v.len().max(1)).map(|own| dot(own, v)).collect()
            }
        }
    }

    /// The length of the image of a unit step along each axis.
    pub(crate) fn lengths(&self) -> Vec<f64> {
        match self {
            Self::Diagonal(own) => own.iter().map(|factor| factor.abs()).collect(),
            Self::Full(own) => own
                .as_slice()
                .chunks_exact(own.nrows().max(1))
                .map(|own| dot(own, own).sqrt())
                .collect(),
        }
    }

    /// One that has no inverse stays as it is.
    pub(crate) fn inverse(&self) -> Self {
        match self {
            Self::Diagonal(own) => Self::Diagonal(own.map(f64::recip)),
            Self::Full(own) => Self::Full(own.clone().try_inverse().unwrap_or_else(|| own.clone())),
        }
    }
}
