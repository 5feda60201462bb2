//! A local model for hundreds of variables, and fewer results than a plane through them would take.
//!
//! It is a Gaussian process whose prior is a series about the centre. For N results it costs
//! N² times the variables. Several outputs share one kernel, and so one factorization.

mod fit;
mod shape;
mod terms;

use nalgebra::{DMatrix, DVector};

pub(crate) use self::fit::WideFit;
use self::shape::Shape;
use self::terms::{
    AXES, BOWL, BOWL_OF_FEW, FIRST_SHARES, LEAST_SHARES, PLANE, Products, QUADRATIC, Sizes, Terms,
};
use crate::math::linalg::{Lower, add_scaled, dot, inner_products, lower_inner_products, product};

/// The shares of its own variance that are added to a datum's, in turn, until the matrix is definite.
const JITTERS: [f64; 3] = [1e-11, 1e-8, 1e-5];

/// Offsets from the centre as the kernel reads them, a column each.
struct Features {
    /// Σd.
    shaped: DMatrix<f64>,
    squares: DMatrix<f64>,
    cubes: DMatrix<f64>,
}

pub(crate) struct WideModel {
    shape: Shape,
    weights: Terms,
    features: Features,
    sizes: Vec<Sizes>,
    /// The lower triangles of the data's [`Products`].
    products: [DMatrix<f64>; 3],
    factor: Lower,
    /// K⁻¹Y, and what multiplies the kernel, where the outputs are in this `unit`.
    solved: DMatrix<f64>,
    variance: f64,
    unit: f64,
}

/// The Hessian at the centre, of a weighted sum of the outputs.
pub(crate) struct Hessian<'a> {
    separable: Vec<f64>,
    /// The rest is a sum of the outer products of these columns, with these weights.
    shaped: &'a DMatrix<f64>,
    weights: Vec<f64>,
}

fn features(offsets: &DMatrix<f64>, shape: &Shape) -> (Features, Vec<Sizes>) {
    let (roots, size): (Vec<f64>, _) =
        (shape.variances().iter().map(|own| own.sqrt()).collect(), shape.size());
    let shaped = DMatrix::from_vec(size, offsets.ncols(), shape.times(offsets.as_slice()));
    let [squares, cubes] = [2, 3].map(|power| {
        offsets.map_with_location(|j, _, own| {
            let own = own * roots[j];
            own * own * if power == 3 { own } else { 1.0 }
        })
    });
    let sizes = offsets.as_slice().chunks_exact(size).enumerate().map(|(i, own)| Sizes {
        length: dot(own, shaped.column(i).as_slice()).max(0.0).sqrt(),
        square: dot(own, own),
        weighted: squares.column(i).sum(),
    });
    let sizes = sizes.collect();
    (Features { shaped, squares, cubes }, sizes)
}

impl WideModel {
    fn new(
        fit: &WideFit,
        offsets: &DMatrix<f64>,
        changes: &DMatrix<f64>,
        blur: f64,
    ) -> Option<Self> {
        let ((features, sizes), count) = (features(offsets, &fit.shape), offsets.ncols());
        let Features { shaped, squares, cubes } = &features;
        let products = [(offsets, shaped), (squares, squares), (cubes, cubes)]
            .map(|(a, b)| lower_inner_products(a, b));
        let own: Vec<Terms> = (0..count)
            .map(|i| terms::between(products_at(&products, i, i), sizes[i], sizes[i]))
            .collect();
        own.first()?;
        let typical: Terms = std::array::from_fn(|k| {
            let mut all: Vec<f64> = own.iter().map(|own| own[k]).collect();
            all.select_nth_unstable_by(count / 2, f64::total_cmp).1.max(1e-200)
        });
        let shares =
            fit.weights.map_or(FIRST_SHARES, |own| std::array::from_fn(|k| own[k] * typical[k]));
        let greatest = shares.into_iter().fold(0.0, f64::max);
        let weights: Terms =
            std::array::from_fn(|k| (shares[k] / greatest).max(LEAST_SHARES[k]) / typical[k]);

        // The centre's own noise is in every change.
        let noise = weights[PLANE] * blur * blur;
        let mut gram = DMatrix::zeros(count, count);
        for (i, j) in lower_triangle(count) {
            gram[(i, j)] = noise
                + dot(&weights, &terms::between(products_at(&products, i, j), sizes[i], sizes[j]));
        }
        let factor = JITTERS.into_iter().find_map(|jitter| {
            let mut gram = gram.clone();
            gram.set_diagonal(&gram.diagonal().map(|own| own * (1.0 + jitter) + noise));
            Lower::factor(gram)
        })?;
        let unit = Some(changes.amax()).filter(|own| own.is_normal()).unwrap_or(1.0);
        let whitened = factor.solved(changes / unit);
        let variance = (whitened.norm_squared() / count as f64).max(1e-200);
        let (shape, solved) = (fit.shape.clone(), factor.solved_transposed(whitened));
        variance.is_finite().then_some(Self {
            shape,
            weights,
            features,
            sizes,
            products,
            factor,
            solved,
            variance,
            unit,
        })
    }

    fn pairs(&self) -> impl Iterator<Item = (usize, usize, Products)> {
        lower_triangle(self.sizes.len()).map(|(i, j)| (i, j, products_at(&self.products, i, j)))
    }

    /// Each output's at the centre, a column each.
    pub(crate) fn gradients(&self) -> DMatrix<f64> {
        product(&self.features.shaped, &self.solved) * (self.weights[PLANE] * self.unit)
    }

    /// The expected square of those gradients' errors, all together.
    pub(crate) fn squared_error(&self) -> f64 {
        let (plane, told) =
            (self.weights[PLANE], self.factor.solved(self.features.shaped.transpose()));
        let unexplained = plane * (self.shape.size() as f64 - plane * told.norm_squared()).max(0.0);
        unexplained * self.variance * self.unit * self.unit
    }

    /// With the outputs weighted by `mix`.
    pub(crate) fn hessian(&self, mix: &[f64]) -> Hessian<'_> {
        let solved = &self.solved * DVector::from_column_slice(mix) * (2.0 * self.unit);
        let over_data = |size: fn(&Sizes) -> f64| -> f64 {
            self.sizes.iter().zip(&solved).map(|(own, by)| size(own) * by).sum()
        };
        let bowl = self.weights[BOWL] * over_data(|own| own.square);
        let of_few = self.weights[BOWL_OF_FEW] * over_data(|own| own.weighted);
        let axes = &self.features.squares * &solved * self.weights[AXES];
        let separable = axes
            .iter()
            .zip(self.shape.variances())
            .map(|(own, variance)| bowl + variance * (own + of_few));
        let weights = (solved * self.weights[QUADRATIC]).data.into();
        Hessian { separable: separable.collect(), shaped: &self.features.shaped, weights }
    }

    /// The outputs' changes at each column of `offsets`, with the expected length of their errors.
    pub(crate) fn predict(&self, offsets: &DMatrix<f64>) -> Vec<(DVector<f64>, f64)> {
        let ((there, sizes), here) = (features(offsets, &self.shape), &self.features);
        let products =
            [(&here.shaped, offsets), (&here.squares, &there.squares), (&here.cubes, &there.cubes)];
        let products = products.map(|(a, b)| inner_products(a, b));
        let covariance = |products, a, b| dot(&self.weights, &terms::between(products, a, b));
        let covariances = DMatrix::from_fn(self.sizes.len(), sizes.len(), |i, j| {
            covariance(products_at(&products, i, j), self.sizes[i], sizes[j])
        });
        let (means, told) =
            (inner_products(&self.solved, &covariances), self.factor.solved(covariances));
        let prediction = |(j, &own): (usize, &Sizes)| {
            let [squares, cubes] =
                [&there.squares, &there.cubes].map(|all| all.column(j).norm_squared());
            let prior =
                covariance(Products { inner: own.length.powi(2), squares, cubes }, own, own);
            let unexplained = (prior - told.column(j).norm_squared()).max(0.0);
            (self.unit * means.column(j), self.unit * (self.variance * unexplained).sqrt())
        };
        sizes.iter().enumerate().map(prediction).collect()
    }
}

fn lower_triangle(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(move |j| (j..count).map(move |i| (i, j)))
}

#[inline(always)]
fn products_at([inner, squares, cubes]: &[DMatrix<f64>; 3], i: usize, j: usize) -> Products {
    Products { inner: inner[(i, j)], squares: squares[(i, j)], cubes: cubes[(i, j)] }
}

impl Hessian<'_> {
    fn terms(&self) -> impl Iterator<Item = (&f64, &[f64])> {
        self.weights.iter().zip(self.shaped.as_slice().chunks_exact(self.separable.len()))
    }

    /// Adds its product with `v` to a `sum`.
    pub(crate) fn add_times(&self, v: &[f64], sum: &mut [f64]) {
        sum.iter_mut().zip(&self.separable).zip(v).for_each(|((sum, own), v)| *sum += own * v);
        self.terms().for_each(|(weight, own)| add_scaled(sum, weight * dot(own, v), own));
    }

    pub(crate) fn add_diagonal(&self, sum: &mut [f64]) {
        add_scaled(sum, 1.0, &self.separable);
        for (weight, own) in self.terms() {
            sum.iter_mut().zip(own).for_each(|(sum, entry)| *sum += weight * entry * entry);
        }
    }
}
