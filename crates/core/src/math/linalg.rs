//! Vectors, matrices and triangular factors. Matrices are nalgebra's, and faer does their heavy work.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::solvers::Solve;
use faer::linalg::{matmul, triangular_solve};
use faer::{Accum, MatMut, MatRef, Par, Side};
use nalgebra::DMatrix;

/// Runs `work` with the widest vectors that suit it. Whatever it calls must be inlined to gain from
/// that. Nothing is fused or reordered, so it rounds alike on every processor.
#[inline(always)]
pub(crate) fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

fn view(matrix: &DMatrix<f64>) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(matrix.as_slice(), matrix.nrows(), matrix.ncols())
}

fn view_mut(matrix: &mut DMatrix<f64>) -> MatMut<'_, f64> {
    let (rows, columns) = matrix.shape();
    MatMut::from_column_major_slice_mut(matrix.as_mut_slice(), rows, columns)
}

fn multiplied(left: MatRef<f64>, right: MatRef<f64>) -> DMatrix<f64> {
    let mut product = DMatrix::zeros(left.nrows(), right.ncols());
    matmul::matmul(view_mut(&mut product), Accum::Replace, left, right, 1.0, Par::Seq);
    product
}

/// AB.
pub(crate) fn product(left: &DMatrix<f64>, right: &DMatrix<f64>) -> DMatrix<f64> {
    multiplied(view(left), view(right))
}

/// AᵀB.
pub(crate) fn inner_products(left: &DMatrix<f64>, right: &DMatrix<f64>) -> DMatrix<f64> {
    multiplied(view(left).transpose(), view(right))
}

/// The lower triangle of that, where it is square.
pub(crate) fn lower_inner_products(left: &DMatrix<f64>, right: &DMatrix<f64>) -> DMatrix<f64> {
    let (mut product, whole) =
        (DMatrix::zeros(left.ncols(), right.ncols()), BlockStructure::Rectangular);
    let (lower, left) = (BlockStructure::TriangularLower, view(left).transpose());
    triangular::matmul(
        view_mut(&mut product),
        lower,
        Accum::Replace,
        left,
        whole,
        view(right),
        whole,
        1.0,
        Par::Seq,
    );
    product
}

/// ABᵀ.
pub(crate) fn outer_products(left: &DMatrix<f64>, right: &DMatrix<f64>) -> DMatrix<f64> {
    multiplied(view(left), view(right).transpose())
}

/// The matrix that has these columns of so many `rows`.
pub(crate) fn columns<'a>(rows: usize, all: impl Iterator<Item = &'a [f64]>) -> DMatrix<f64> {
    let all: Vec<&[f64]> = all.collect();
    DMatrix::from_vec(rows, all.len(), all.concat())
}

/// A⁻¹v, unless that is not finite.
pub(crate) fn solve(matrix: &DMatrix<f64>, mut v: Vec<f64>) -> Option<Vec<f64>> {
    let size = v.len();
    let column = MatMut::from_column_major_slice_mut(&mut v, size, 1);
    view(matrix).partial_piv_lu().solve_in_place(column);
    v.iter().all(|entry| entry.is_finite()).then_some(v)
}

/// The eigenvalues of a symmetric matrix, greatest first, each with its vector.
pub(crate) fn eigenpairs(matrix: &DMatrix<f64>) -> Option<Vec<(f64, Vec<f64>)>> {
    let is_sound = matrix.iter().all(|entry| entry.is_finite());
    let eigen = is_sound.then(|| view(matrix).self_adjoint_eigen(Side::Lower))?.ok()?;
    let pair = |k: usize| (eigen.S()[k], eigen.U().col(k).iter().copied().collect());
    Some((0..matrix.nrows()).rev().map(pair).collect())
}

#[inline(always)]
pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    sum_of(left, right, |a, b| a * b)
}

pub(crate) fn squared_distance(left: &[f64], right: &[f64]) -> f64 {
    sum_of(left, right, |a, b| (a - b) * (a - b))
}

#[inline(always)]
fn sum_of(left: &[f64], right: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    // Separate sums let the compiler vectorize.
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<4>(), right.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in left.iter().zip(right) {
        sums = std::array::from_fn(|k| sums[k] + term(a[k], b[k]));
    }
    let rest: f64 = left_rest.iter().zip(right_rest).map(|(&a, &b)| term(a, b)).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

pub(crate) fn norm(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

/// Adds `factor` times `addend` to `sum`.
#[inline(always)]
pub(crate) fn add_scaled(sum: &mut [f64], factor: f64, addend: &[f64]) {
    for (sum, addend) in sum.iter_mut().zip(addend) {
        *sum += factor * addend;
    }
}

pub(crate) fn scale(vector: &mut [f64], factor: f64) {
    for entry in vector {
        *entry *= factor;
    }
}

/// `matrix` + `multiple` × I.
pub(crate) fn plus_identity(mut matrix: DMatrix<f64>, multiple: f64) -> DMatrix<f64> {
    matrix.set_diagonal(&matrix.diagonal().add_scalar(multiple));
    matrix
}

/// A lower triangular matrix L with a positive diagonal.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Lower(DMatrix<f64>);

impl Lower {
    pub(crate) fn identity(size: usize) -> Self {
        Self(DMatrix::identity(size, size))
    }

    /// The Cholesky factor of a matrix given by its lower triangle, if it is positive definite.
    pub(crate) fn factor(mut matrix: DMatrix<f64>) -> Option<Self> {
        let (plain, usual) = Default::default();
        let room = llt::factor::cholesky_in_place_scratch::<f64>(matrix.nrows(), Par::Seq, usual);
        let stack = &mut MemBuffer::new(room);
        llt::factor::cholesky_in_place(
            view_mut(&mut matrix),
            plain,
            Par::Seq,
            MemStack::new(stack),
            usual,
        )
        .ok()?;
        let size = matrix.nrows().max(1);
        for (j, column) in matrix.as_mut_slice().chunks_exact_mut(size).enumerate() {
            column[..j].fill(0.0);
            column[j].is_finite().then_some(())?;
        }
        Some(Self(matrix))
    }

    pub(crate) fn size(&self) -> usize {
        self.0.nrows()
    }

    /// Column `j` from the diagonal down.
    #[inline(always)]
    fn column(&self, j: usize) -> &[f64] {
        let size = self.size();
        &self.0.as_slice()[j * size + j..(j + 1) * size]
    }

    /// v ← Lv.
    pub(crate) fn multiply(&self, v: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || multiply(self, v),
        );
    }

    /// v ← Lᵀv.
    pub(crate) fn multiply_transposed(&self, v: &mut [f64]) {
        for j in 0..v.len() {
            v[j] = dot(self.column(j), &v[j..]);
        }
    }

    /// v ← L⁻¹v. It too takes four columns at a time.
    pub(crate) fn solve(&self, v: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                for first in (0..v.len()).step_by(4) {
                    let end = v.len().min(first + 4);
                    for j in first..end {
                        let column = self.column(j);
                        v[j] /= column[0];
                        let entry = v[j];
                        add_scaled(&mut v[j + 1..end], -entry, &column[1..]);
                    }
                    if end < v.len() {
                        let entries = [v[first], v[first + 1], v[first + 2], v[first + 3]];
                        let below = |k: usize| &self.column(first + k)[4 - k..];
                        for ((((sum, a), b), c), d) in v[end..]
                            .iter_mut()
                            .zip(below(0))
                            .zip(below(1))
                            .zip(below(2))
                            .zip(below(3))
                        {
                            *sum = *sum
                                - entries[0] * a
                                - entries[1] * b
                                - entries[2] * c
                                - entries[3] * d;
                        }
                    }
                }
            },
        );
    }

    /// v ← L⁻ᵀv.
    pub(crate) fn solve_transposed(&self, v: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                for j in (0..v.len()).rev() {
                    let column = self.column(j);
                    v[j] = (v[j] - dot(&column[1..], &v[j + 1..])) / column[0];
                }
            },
        );
    }

    /// v ← (LLᵀ)⁻¹v.
    pub(crate) fn solve_square(&self, v: &mut [f64]) {
        self.solve(v);
        self.solve_transposed(v);
    }

    /// The factor of the matrix with more columns, unless that is not positive definite. Each has its
    /// entries down to the diagonal.
    pub(crate) fn extended(&self, more: &[Vec<f64>]) -> Option<Self> {
        let (size, count) = (self.size(), more.len());
        let across = self.solved(columns(size, more.iter().map(|own| &own[..size])));
        let corner = DMatrix::from_fn(count, count, |i, j| more[i.max(j)][size + i.min(j)]);
        let corner = Self::factor(corner - inner_products(&across, &across))?;
        let mut factor = self.0.clone().resize(size + count, size + count, 0.0);
        factor.view_mut((size, 0), (count, size)).tr_copy_from(&across);
        factor.view_mut((size, size), (count, count)).copy_from(&corner.0);
        Some(Self(factor))
    }

    /// L⁻¹B.
    pub(crate) fn solved(&self, mut right: DMatrix<f64>) -> DMatrix<f64> {
        triangular_solve::solve_lower_triangular_in_place(
            view(&self.0),
            view_mut(&mut right),
            Par::Seq,
        );
        right
    }

    /// L⁻ᵀB.
    pub(crate) fn solved_transposed(&self, mut right: DMatrix<f64>) -> DMatrix<f64> {
        let upper = view(&self.0).transpose();
        triangular_solve::solve_upper_triangular_in_place(upper, view_mut(&mut right), Par::Seq);
        right
    }

    /// (LLᵀ)⁻¹.
    pub(crate) fn inverse_square(&self) -> DMatrix<f64> {
        let mut inverse = DMatrix::zeros(self.size(), self.size());
        let stack =
            &mut MemBuffer::new(llt::inverse::inverse_scratch::<f64>(self.size(), Par::Seq));
        llt::inverse::inverse(
            view_mut(&mut inverse),
            view(&self.0),
            Par::Seq,
            MemStack::new(stack),
        );
        inverse.fill_upper_triangle_with_lower_triangle();
        inverse
    }

    /// L times `right`.
    pub(crate) fn times(&self, right: &Self) -> Self {
        let (mut product, lower) =
            (DMatrix::zeros(self.size(), self.size()), BlockStructure::TriangularLower);
        let (left, right) = (view(&self.0), view(&right.0));
        triangular::matmul(
            view_mut(&mut product),
            lower,
            Accum::Replace,
            left,
            lower,
            right,
            lower,
            1.0,
            Par::Seq,
        );
        Self(product)
    }

    /// LLᵀ.
    pub(crate) fn square(&self) -> DMatrix<f64> {
        outer_products(&self.0, &self.0)
    }

    pub(crate) fn log_determinant(&self) -> f64 {
        (0..self.size()).map(|j| self.0[(j, j)].ln()).sum()
    }

    /// Gives each row length one, and returns the lengths that they had.
    pub(crate) fn normalize_rows(&mut self) -> Vec<f64> {
        let size = self.size();
        let mut lengths = vec![0.0; size];
        for j in 0..size {
            for (sum, entry) in lengths[j..].iter_mut().zip(self.column(j)) {
                *sum += entry * entry;
            }
        }
        lengths.iter_mut().for_each(|length| *length = length.sqrt());
        for (j, column) in self.0.as_mut_slice().chunks_exact_mut(size.max(1)).enumerate() {
            for (entry, length) in column[j..].iter_mut().zip(&lengths[j..]) {
                *entry /= length;
            }
        }
        lengths
    }
}

/// Four columns at a time, so that `v` is read and written a quarter as often.
#[inline(always)]
fn multiply(lower: &Lower, v: &mut [f64]) {
    let (size, odd) = (v.len(), v.len() % 4);
    let one_by_one = |columns: Range<usize>, v: &mut [f64]| {
        for j in columns.rev() {
            let entry = std::mem::take(&mut v[j]);
            add_scaled(&mut v[j..], entry, lower.column(j));
        }
    };
    one_by_one(size - odd..size, v);
    for first in (0..size - odd).step_by(4).rev() {
        let (head, below) = v.split_at_mut(first + 4);
        let entries = [0, 1, 2, 3].map(|k| head[first + k]);
        let [a, b, c, d] = [0, 1, 2, 3].map(|k| &lower.column(first + k)[4 - k..]);
        for ((((sum, a), b), c), d) in below.iter_mut().zip(a).zip(b).zip(c).zip(d) {
            *sum = *sum + entries[3] * d + entries[2] * c + entries[1] * b + entries[0] * a;
        }
        one_by_one(first..first + 4, head);
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DVector;

    use super::*;

    fn definite(size: usize) -> DMatrix<f64> {
        let root = DMatrix::from_fn(size, size, |i, j| ((i * 31 + j * j * 17) as f64).sin());
        &root * root.transpose() + DMatrix::identity(size, size)
    }

    #[test]
    fn agrees_with_dense_algebra_at_all_sizes() {
        for size in [1, 7, 33, 150] {
            let lower = Lower::factor(definite(size)).unwrap();
            let dense = definite(size).cholesky().unwrap().unpack();
            assert!((&lower.0 - &dense).amax() < 1e-9);
            assert!((lower.times(&lower).0 - &dense * &dense).amax() < 1e-9);

            assert!((lower.inverse_square() * definite(size)).is_identity(1e-9));

            let v = DVector::from_fn(size, |i, _| (i as f64).cos());
            let mut w = v.clone();
            lower.multiply_transposed(w.as_mut_slice());
            lower.multiply(w.as_mut_slice());
            assert!((&w - definite(size) * &v).amax() < 1e-9);
            lower.solve_square(w.as_mut_slice());
            assert!((w - v).amax() < 1e-9);
        }
    }

    #[test]
    fn the_kernel_that_is_chosen_rounds_as_the_portable_one_does() {
        for size in [1, 4, 7, 34, 149] {
            let lower = Lower::factor(definite(size)).unwrap();
            let v = DVector::from_fn(size, |i, _| (i as f64).cos());
            let (mut chosen, mut portable) = (v.clone(), v.clone());
            lower.multiply(chosen.as_mut_slice());
            multiply(&lower, portable.as_mut_slice());
            assert_eq!(chosen, portable);
            assert!((chosen - &lower.0 * v).amax() < 1e-9);
        }
    }

    #[test]
    fn refuses_what_is_not_positive_definite() {
        assert!(Lower::factor(DMatrix::from_row_slice(2, 2, &[1.0, 2.0, 2.0, 1.0])).is_none());
        assert!(Lower::factor(DMatrix::from_element(2, 2, f64::NAN)).is_none());
    }
}
