//! Vectors and triangular factors. Large ones go by blocks, so that most of the work is matrix products.
//!
//! The kernels of those, and that of the product which each sample needs, are chosen at run time.

use std::ops::Range;

use nalgebra::DMatrix;

const BLOCK: usize = 32;

/// Runs `work` with the widest vectors that suit it. Whatever it calls must be inlined to gain from
/// that. Nothing is fused or reordered, so it rounds alike on every processor.
#[inline(always)]
pub(crate) fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    #[allow(unsafe_code, reason = "calling code for a feature that was found at run time")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt") {
        #[target_feature(enable = "avx2,popcnt")]
        fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: the processor has those two features, which is all that the function needs.
        return unsafe { with_avx2(work) };
    }
    work()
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
        let size = matrix.nrows();
        for first in (0..size).step_by(BLOCK) {
            let width = BLOCK.min(size - first);
            if first > 0 {
                let (done, mut panel) =
                    matrix.columns_range_pair_mut(..first, first..first + width);
                let across = done.rows(first, width).transpose();
                panel.rows_range_mut(first..).gemm(-1.0, &done.rows_range(first..), &across, 1.0);
            }
            for j in first..first + width {
                let (done, rest) = matrix.as_mut_slice().split_at_mut(j * size);
                let (above, column) = rest[..size].split_at_mut(j);
                above.fill(0.0);
                vectorized(
                    #[inline(always)]
                    || {
                        for earlier in done[first * size..].chunks_exact(size) {
                            add_scaled(column, -earlier[j], &earlier[j..]);
                        }
                    },
                );
                if !(column[0] > 0.0 && column[0].is_finite()) {
                    return None;
                }
                scale(column, column[0].sqrt().recip());
            }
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

    /// v ← L⁻¹v.
    pub(crate) fn solve(&self, v: &mut [f64]) {
        self.solve_from(0, v);
    }

    /// The same where the entries before `first` are zero. It too takes four columns at a time.
    fn solve_from(&self, first: usize, v: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                for first in (first..v.len()).step_by(4) {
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

    /// The factor of the matrix with one more row, whose last entry is on the diagonal, unless that
    /// is not positive definite.
    pub(crate) fn extended(&self, mut row: Vec<f64>) -> Option<Self> {
        let size = self.size();
        self.solve(&mut row[..size]);
        row[size] =
            Some(row[size] - dot(&row[..size], &row[..size])).filter(|rest| *rest > 0.0)?.sqrt();
        let mut factor = self.0.clone().resize(size + 1, size + 1, 0.0);
        factor.row_mut(size).copy_from_slice(&row);
        Some(Self(factor))
    }

    /// (LLᵀ)⁻¹.
    pub(crate) fn inverse_square(&self) -> DMatrix<f64> {
        let size = self.size();
        let mut inverse = DMatrix::identity(size, size);
        for (j, column) in inverse.as_mut_slice().chunks_exact_mut(size.max(1)).enumerate() {
            self.solve_from(j, column);
        }
        inverse.transpose() * inverse
    }

    /// L times `right`, skipping the blocks that are zero.
    pub(crate) fn times(&self, right: &Self) -> Self {
        let size = self.size();
        let mut product = DMatrix::zeros(size, size);
        for first in (0..size).step_by(4 * BLOCK) {
            let columns = first..size.min(first + 4 * BLOCK);
            let (left, right) =
                (self.0.view_range(first.., first..), right.0.view_range(first.., columns.clone()));
            product.view_range_mut(first.., columns).gemm(1.0, &left, &right, 0.0);
        }
        Self(product)
    }

    /// LLᵀ.
    pub(crate) fn square(&self) -> DMatrix<f64> {
        &self.0 * self.0.transpose()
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
    fn agrees_with_dense_algebra_across_block_edges() {
        for size in [1, 7, 33, 150] {
            let lower = Lower::factor(definite(size)).unwrap();
            let dense = definite(size).cholesky().unwrap().unpack();
            assert!((&lower.0 - &dense).amax() < 1e-9);
            assert!((lower.times(&lower).0 - &dense * &dense).amax() < 1e-9);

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
