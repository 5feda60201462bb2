//! Local models of several outputs at once, each a Gaussian process whose prior is a Taylor series.
//!
//! Each output takes what makes its results likeliest: how fast its terms fall off, its noise,
//! whether its inputs are taken as they are or as logarithms, and a warp of its own. So a linear
//! constraint is exact from d + 2 results on, and so is a product of powers, as many stresses are.

mod slopes;

use std::cell::OnceCell;

use nalgebra::DMatrix;

use super::Wanted;
use crate::math::Estimate;
use crate::math::linalg::{Lower, dot};

/// A kernel's field is tried at each of these values, starting from the one at index `first`.
struct Grid {
    values: &'static [f64],
    first: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Field {
    Curvature,
    Crossing,
    Fall,
    Noise,
}

const FIELDS: [Field; 4] = [Field::Curvature, Field::Crossing, Field::Fall, Field::Noise];

impl Field {
    fn grid(self) -> Grid {
        match self {
            Self::Curvature => {
                Grid { values: &[1e-10, 1e-7, 1e-5, 3e-4, 1e-2, 0.2, 5.0], first: 4 }
            }
            Self::Crossing => Grid { values: &[1e-5, 0.02, 0.5], first: 2 },
            Self::Fall => Grid { values: &[1e-6, 1e-3, 0.02, 0.2], first: 1 },
            Self::Noise => Grid { values: &[1e-13, 1e-10, 1e-7, 1e-5, 1e-3], first: 0 },
        }
    }
}

/// The weight of the higher terms along the axes, which count as noise.
const AXIAL_REST: f64 = 0.1;
/// The order in which the fields are improved. The warp is improved after each change of the fall.
const SWEEP: [Field; 7] = {
    use Field::{Crossing, Curvature, Fall, Noise};
    [Curvature, Noise, Fall, Crossing, Curvature, Noise, Fall]
};
/// How far beyond the data a warp's pole may lie, in their range.
const POLES: [f64; 3] = [0.01, 0.1, 1.0];
/// The first factor by which a pole's distance from the data is then varied.
const FIRST_POLE_STRIDE: f64 = 8.0;
/// The evidence, in nats, that a warp needs.
const WARP_PRICE: f64 = 1.0;

/// The results of one output, or of several that share a kernel.
pub(super) struct Column {
    /// The values of each. The first is at the origin, or nearest to it.
    pub(super) rows: Vec<Vec<f64>>,
    /// The value from which predictions are measured.
    pub(super) level: f64,
    /// The value at which the quantity behind it is zero. Without it, the values are not warped.
    pub(super) zero: Option<f64>,
    /// Which of the points have values, unless all do.
    pub(super) only: Option<Vec<usize>>,
}

pub(super) struct Taylor {
    views: Vec<View>,
    outputs: Vec<Output>,
}

/// The data, with each input z taken as ln(1 + bend · z) / bend.
struct View {
    bends: Vec<f64>,
    points: Vec<Vec<f64>>,
    /// The [`products`] of each pair, by columns of the lower triangle.
    pairs: Vec<Products>,
    /// The covariance's factor at each place of the lattice that some output has tried.
    factors: Vec<OnceCell<Option<Lower>>>,
}

/// A point at which the model is asked.
struct Query {
    features: Vec<f64>,
    /// Their products with each datum's.
    pairs: Vec<Products>,
}

/// The inner product of two points, and that of their squares.
#[derive(Clone, Copy)]
struct Products {
    inner: f64,
    axial: f64,
}

/// A kernel, by the index on its grid of each of the [`FIELDS`].
type Place = [usize; 4];

#[derive(Clone, Copy)]
struct Kernel {
    /// The variance of a parabola along an axis, where a slope's is one.
    curvature: f64,
    /// That of the cross terms, as a share of it.
    crossing: f64,
    /// The factor by which the variance falls from each higher order to the next.
    fall: f64,
    noise: f64,
}

#[derive(Clone)]
struct Output {
    view: usize,
    place: Place,
    /// A value v is modelled as ln(1 + bend · (v − first) / scale) / bend.
    bend: f64,
    scale: f64,
    rows: Vec<Row>,
    /// The negative log-likelihood of the values before their warp, up to a constant.
    misfit: f64,
}

#[derive(Clone)]
struct Row {
    /// The column's level, warped.
    level: f64,
    weights: Vec<f64>,
    variance: f64,
}

fn bent(x: f64, bend: f64) -> f64 {
    if bend == 0.0 { x } else { (bend * x).ln_1p() / bend }
}

fn products(a: &[f64], b: &[f64]) -> Products {
    Products { inner: dot(a, b), axial: a.iter().zip(b).map(|(a, b)| (a * b) * (a * b)).sum() }
}

impl Kernel {
    fn at(place: Place) -> Self {
        let [curvature, crossing, fall, noise] =
            FIELDS.map(|field| field.grid().values[place[field as usize]]);
        Self { curvature, crossing, fall, noise }
    }

    fn between(self, Products { inner, axial }: Products) -> f64 {
        1.0 + inner
            + self.curvature * (self.crossing * inner * inner * (1.0 + self.fall * inner) + axial)
    }

    fn by_inner(self, inner: f64) -> f64 {
        1.0 + self.curvature * self.crossing * inner * (2.0 + 3.0 * self.fall * inner)
    }

    /// The terms that the kernel lacks count as noise, so that far data do not bend the model.
    fn variance(self, own: Products) -> f64 {
        let beyond = self.curvature
            * self.fall
            * own.inner
            * (AXIAL_REST * own.axial + self.fall * own.inner.powi(3) * self.crossing);
        self.between(own) * (1.0 + 1e-14) + beyond + self.noise
    }

    /// The derivative of the variance by one feature.
    fn variance_slope(self, Products { inner, axial }: Products, feature: f64) -> f64 {
        let beyond = AXIAL_REST * axial + 4.0 * self.fall * inner.powi(3) * self.crossing;
        let by_inner = self.by_inner(inner) + self.curvature * self.fall * beyond;
        let by_axial = self.curvature * (1.0 + self.fall * inner * AXIAL_REST);
        2.0 * feature * (by_inner + 2.0 * by_axial * feature * feature)
    }
}

impl View {
    fn new(points: &[Vec<f64>], bends: Vec<f64>) -> Self {
        let factors =
            vec![OnceCell::new(); FIELDS.iter().map(|field| field.grid().values.len()).product()];
        let mut view = Self { bends, points: Vec::new(), pairs: Vec::new(), factors };
        view.points = points.iter().map(|point| view.features(point)).collect();
        for (j, own) in view.points.iter().enumerate() {
            view.pairs.extend(view.points[j..].iter().map(|other| products(own, other)));
        }
        view
    }

    fn factor(&self, place: Place) -> Option<&Lower> {
        let sizes = FIELDS.map(|field| field.grid().values.len());
        let index = place.iter().zip(sizes).fold(0, |index, (own, size)| index * size + own);
        let factor = || {
            let (kernel, count) = (Kernel::at(place), self.points.len());
            let (mut gram, mut pairs) = (DMatrix::zeros(count, count), &self.pairs[..]);
            for (j, column) in gram.as_mut_slice().chunks_exact_mut(count).enumerate() {
                let own = pairs.split_off(..count - j)?;
                column[j..]
                    .iter_mut()
                    .zip(own)
                    .for_each(|(entry, &pair)| *entry = kernel.between(pair));
                column[j] = kernel.variance(own[0]);
            }
            Lower::factor(gram)
        };
        self.factors[index].get_or_init(factor).as_ref()
    }

    fn query(&self, point: &[f64]) -> Query {
        let features = self.features(point);
        let pairs = self.points.iter().map(|datum| products(datum, &features)).collect();
        Query { features, pairs }
    }

    /// The gradient, by the features, of the sum of each datum's covariance times its weight.
    fn slopes(
        &self,
        kernel: Kernel,
        Query { features, pairs }: &Query,
        weights: &[f64],
    ) -> Vec<f64> {
        let mut gradient = vec![0.0; features.len()];
        for ((datum, pair), &weight) in self.points.iter().zip(pairs).zip(weights) {
            let by_inner = kernel.by_inner(pair.inner);
            for ((slope, other), own) in gradient.iter_mut().zip(datum).zip(features) {
                *slope += weight * other * (by_inner + 2.0 * kernel.curvature * own * other);
            }
        }
        gradient
    }

    fn features(&self, point: &[f64]) -> Vec<f64> {
        point.iter().zip(&self.bends).map(|(&z, &bend)| bent(z, bend)).collect()
    }
}

impl Taylor {
    /// `bends` make logarithms of the inputs that can have them, and are zero for the rest.
    pub(super) fn fit<'a>(
        points: &[Vec<f64>],
        bends: Vec<f64>,
        columns: &'a [Column],
    ) -> Option<Self> {
        let views_of = |points: &[Vec<f64>]| {
            let bent =
                bends.iter().any(|&bend| bend > 1e-3).then(|| View::new(points, bends.clone()));
            [View::new(points, vec![0.0; bends.len()])].into_iter().chain(bent)
        };
        let mut views: Vec<View> = views_of(points).collect();
        let (shared, mut subsets) = (views.len(), vec![&None]);
        let output = |column: &'a Column| {
            let subset = subsets.iter().position(|&own| *own == column.only).unwrap_or_else(|| {
                let only = column.only.iter().flatten().map(|&i| points[i].clone());
                views.extend(views_of(&only.collect::<Vec<_>>()));
                subsets.push(&column.only);
                subsets.len() - 1
            });
            let first = subset * shared;
            let output = likeliest(&views[first..first + shared], column)?;
            Some(Output { view: first + output.view, ..output })
        };
        let outputs = columns.iter().map(output).collect::<Option<_>>()?;
        Some(Self { views, outputs })
    }

    /// Each row's warped distance above its level. At the origin it changes as fast as the output.
    pub(super) fn estimates(&self, point: &[f64], wanted: Wanted) -> Vec<Estimate> {
        let seen: Vec<_> = self.views.iter().map(|view| view.query(point)).collect();
        let mut all = Vec::new();
        for output in &self.outputs {
            let (view, query) = (&self.views[output.view], &seen[output.view]);
            let (kernel, factor) = (Kernel::at(output.place), view.factor(output.place));
            let mut solved: Vec<f64> =
                query.pairs.iter().map(|&pair| kernel.between(pair)).collect();
            let by_input = |j: usize| (1.0 + view.bends[j] * point[j]).recip();
            let first = all.len();
            all.extend(output.rows.iter().map(|row| {
                let mean = output.scale * (dot(&solved, &row.weights) - row.level);
                let slopes = wanted.gradients.then(|| view.slopes(kernel, query, &row.weights));
                let slopes = slopes.into_iter().flatten().enumerate();
                let mean_gradient = slopes.map(|(j, slope)| output.scale * slope * by_input(j));
                Estimate { mean, mean_gradient: mean_gradient.collect(), ..Estimate::default() }
            }));
            let Some(factor) = factor.filter(|_| wanted.deviations) else { continue };
            factor.solve(&mut solved);
            let own = products(&query.features, &query.features);
            let unexplained = (kernel.variance(own) - dot(&solved, &solved)).max(kernel.noise);
            let explained = wanted.gradients.then(|| {
                factor.solve_transposed(&mut solved);
                view.slopes(kernel, query, &solved)
            });
            for (estimate, row) in all[first..].iter_mut().zip(&output.rows) {
                let deviation = output.scale * (row.variance * unexplained).sqrt();
                let slope = |(j, explained): (usize, &f64)| {
                    let slope = kernel.variance_slope(own, query.features[j]) / 2.0 - explained;
                    slope * deviation / unexplained * by_input(j)
                };
                estimate.deviation_gradient =
                    explained.iter().flatten().enumerate().map(slope).collect();
                estimate.deviation = deviation;
            }
        }
        all
    }

    /// The distance above its level that an estimate of a column stands for, and the slope there.
    pub(super) fn unwarped(&self, column: usize, value: f64) -> (f64, f64) {
        let Output { bend, scale, ref rows, .. } = self.outputs[column];
        let straight = |y: f64| if bend == 0.0 { y } else { (bend * y).exp_m1() / bend };
        let warped = rows[0].level + value / scale;
        (scale * (straight(warped) - straight(rows[0].level)), (bend * warped).exp())
    }
}

/// In each view it improves the kernel and the warp, one choice at a time.
fn likeliest(views: &[View], column: &Column) -> Option<Output> {
    let (first, count) = (column.rows[0][0], column.rows[0].len());
    let sizes = column.rows[0].iter().map(|value| (value - first).abs());
    let mut sizes: Vec<f64> = sizes.filter(|&size| size > 0.0).collect();
    sizes.sort_by(f64::total_cmp);
    let scale = sizes.get(sizes.len() / 2).copied().unwrap_or(1.0);
    // Each row's level and values, from its first.
    let scaled = |row: &Vec<f64>| -> (f64, Vec<f64>) {
        (
            (column.level - row[0]) / scale,
            row.iter().map(|value| (value - row[0]) / scale).collect(),
        )
    };
    let rows: Vec<_> = column.rows.iter().map(scaled).collect();
    let (level, ref values) = rows[0];
    let (low, high) =
        values.iter().fold((level, level), |(low, high), &y| (y.min(low), y.max(high)));
    let poles =
        POLES.iter().flat_map(|beyond| [low - beyond * (high - low), high + beyond * (high - low)]);
    // Values that span decades have their pole far nearer to the lowest than their range suggests.
    let mut rises: Vec<f64> = values.iter().map(|y| y - low).filter(|&rise| rise > 0.0).collect();
    rises.sort_by(f64::total_cmp);
    let near = rises.first().filter(|&&rise| rise < POLES[0] * (high - low)).map(|rise| low - rise);
    let poles = poles.chain(near);
    let poles = column.zero.map(|zero| poles.chain([(zero - first) / scale])).into_iter().flatten();
    let bends = poles.filter(|pole| !(low..=high).contains(pole)).map(|pole| -pole.recip());

    let warp = |bend: f64| {
        let squeeze: f64 = values.iter().map(|y| (bend * y).ln_1p()).sum();
        let price = if bend == 0.0 { 0.0 } else { WARP_PRICE };
        let row = |(level, values): &(f64, Vec<f64>)| Row {
            level: bent(*level, bend),
            weights: values.iter().map(|&y| bent(y, bend)).collect(),
            variance: 0.0,
        };
        (bend, rows.iter().map(row).collect::<Vec<Row>>(), squeeze + price)
    };
    let warps: Vec<_> = [0.0].into_iter().chain(bends).map(warp).collect();
    let fit = |view: usize, place: Place, (bend, rows, squeeze): &(f64, Vec<Row>, f64)| {
        let (factor, mut rows) = (views[view].factor(place)?, rows.clone());
        for row in &mut rows {
            factor.solve(&mut row.weights);
            row.variance = dot(&row.weights, &row.weights) / count as f64;
        }
        let variance: f64 = rows.iter().map(|row| row.variance).sum();
        let misfit =
            count as f64 / 2.0 * variance.max(1e-300).ln() + factor.log_determinant() + squeeze;
        Some(Output { view, place, bend: *bend, scale, rows, misfit })
    };
    // Any kernel passes through so few data, and the rows' sum would not show which is right.
    let is_judged = column.zero.is_some() || count > views[0].bends.len() + 1;
    let climb = |view: usize| {
        let first = FIELDS.map(|field| field.grid().first);
        let mut best = least(warps.iter().filter_map(|warp| fit(view, first, warp)))?;
        let mut stride = FIRST_POLE_STRIDE;
        for field in SWEEP.into_iter().filter(|_| is_judged) {
            if best.bend != 0.0 && stride > 1.01 {
                // An output may be shifted by any constant, so its pole may lie anywhere.
                let edge = if best.bend > 0.0 { low } else { high };
                for by in [stride, stride.recip()].into_iter().cycle().take(4) {
                    let pole = edge + (-best.bend.recip() - edge) * by;
                    let moved = fit(view, best.place, &warp(-pole.recip()));
                    best = least([best].into_iter().chain(moved))?;
                }
                stride = stride.sqrt();
            }
            let (place, warp) = (best.place, &warp(best.bend));
            let moved =
                |index| FIELDS.map(|own| if own == field { index } else { place[own as usize] });
            let indices = 0..field.grid().values.len();
            best = least(indices.filter_map(|index| fit(view, moved(index), warp)))?;
            if field == Field::Fall {
                let place = best.place;
                best = least(warps.iter().filter_map(|warp| fit(view, place, warp)).chain([best]))?;
            }
        }
        Some(best)
    };
    let mut best = least((0..views.len()).filter_map(climb))?;
    let factor = views[best.view].factor(best.place)?;
    best.rows.iter_mut().for_each(|row| factor.solve_transposed(&mut row.weights));
    Some(best)
}

fn least(fits: impl Iterator<Item = Output>) -> Option<Output> {
    fits.filter(|fit| fit.misfit.is_finite()).min_by(|a, b| a.misfit.total_cmp(&b.misfit))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From seven results in two numbers, which are 1 + z.
    #[test]
    fn a_plane_and_a_product_of_powers_are_exact_far_beyond_their_data() {
        let points = [
            [0.0, 0.0],
            [0.5, 0.1],
            [-0.3, 0.4],
            [0.2, -0.5],
            [-0.6, -0.2],
            [0.9, 0.7],
            [0.1, 0.3],
        ];
        let points = points.map(Vec::from);
        let column = |output: fn(f64, f64) -> f64| Column {
            rows: vec![points.iter().map(|z| output(1.0 + z[0], 1.0 + z[1])).collect()],
            level: 1.0,
            zero: Some(0.0),
            only: None,
        };
        let columns = [column(|x, y| 3.0 * x - y), column(|x, y| 6.0 / (x * y * y))];
        let model = Taylor::fit(&points, vec![1.0; 2], &columns).unwrap();
        let at = |point| model.estimates(point, Wanted { deviations: false, gradients: true });
        let there = at(&[3.0, 1.0]);
        assert!((model.unwarped(0, there[0].mean).0 - 9.0).abs() < 1e-5);
        assert!((model.unwarped(1, there[1].mean).0 + 0.625).abs() < 1e-5);
        let slopes = &at(&[0.0, 0.0])[1].mean_gradient;
        assert!((slopes[0] + 6.0).hypot(slopes[1] + 12.0) < 1e-4, "{slopes:?}");
    }
}
