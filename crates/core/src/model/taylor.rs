//! Local models of several outputs at once, each a Gaussian process whose prior is a Taylor series.
//!
//! Each output takes what makes its results likeliest: how fast its terms fall off, its noise,
//! whether its inputs are taken as they are or as logarithms, and a warp of its own. So a linear
//! constraint is exact from d + 2 results on, and so is a product of powers, as many stresses are.

use std::cell::OnceCell;

use nalgebra::DMatrix;

use super::Estimate;
use crate::linalg::{Lower, dot};
use crate::sequential::Linear;

/// The values that are tried for each of a [`Kernel`]'s fields, and where the search among them starts.
const CURVATURES: [f64; 7] = [1e-10, 1e-7, 1e-5, 3e-4, 1e-2, 0.2, 5.0];
const CROSSINGS: [f64; 3] = [1e-5, 0.02, 0.5];
const FALLS: [f64; 4] = [1e-6, 1e-3, 0.02, 0.2];
const NOISES: [f64; 5] = [1e-13, 1e-10, 1e-7, 1e-5, 1e-3];
const LATTICE: Place = [CURVATURES.len(), CROSSINGS.len(), FALLS.len(), NOISES.len()];
const FIRST_PLACE: Place = [4, 2, 1, 0];
/// The weight of the higher terms along the axes, which count as noise.
const AXIAL_REST: f64 = 0.1;
/// The order in which the fields are improved, and the field after which the warp is.
const SWEEP: ([usize; 7], usize) = ([0, 3, 2, 1, 0, 3, 2], 2);
/// How far beyond the data a warp's pole may lie, in their range.
const POLES: [f64; 3] = [0.01, 0.1, 1.0];
/// The evidence, in nats, that a warp needs.
const WARP_PRICE: f64 = 1.0;

/// The results of one output.
pub(crate) struct Column {
    /// The first is at the origin.
    pub(crate) values: Vec<f64>,
    /// The value from which predictions are measured.
    pub(crate) level: f64,
    /// The value at which the quantity behind it is zero.
    pub(crate) zero: f64,
}

pub(crate) struct Taylor {
    views: Vec<View>,
    outputs: Vec<Output>,
}

/// The data, with each input z taken as ln(1 + bend · z) / bend.
struct View {
    bends: Vec<f64>,
    points: Vec<Vec<f64>>,
    /// The [`products`] of each pair, by columns of the lower triangle.
    pairs: Vec<(f64, f64)>,
    /// The covariance's factor at each place of the lattice that some output has tried.
    factors: Vec<OnceCell<Option<Lower>>>,
}

/// A point's features, and their products with each datum's.
type Sight = (Vec<f64>, Vec<(f64, f64)>);

/// A kernel by the index of each field.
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
    /// The column's level, warped.
    level: f64,
    weights: Vec<f64>,
    variance: f64,
    /// The negative log-likelihood of the values before their warp, up to a constant.
    misfit: f64,
}

fn bent(x: f64, bend: f64) -> f64 {
    if bend == 0.0 { x } else { (bend * x).ln_1p() / bend }
}

fn products(a: &[f64], b: &[f64]) -> (f64, f64) {
    (dot(a, b), a.iter().zip(b).map(|(a, b)| (a * b) * (a * b)).sum())
}

impl Kernel {
    fn at([curvature, crossing, fall, noise]: Place) -> Self {
        let (curvature, crossing) = (CURVATURES[curvature], CROSSINGS[crossing]);
        Self { curvature, crossing, fall: FALLS[fall], noise: NOISES[noise] }
    }

    /// From the inner product of two points, and that of their squares.
    fn between(self, (inner, axial): (f64, f64)) -> f64 {
        1.0 + inner
            + self.curvature * (self.crossing * inner * inner * (1.0 + self.fall * inner) + axial)
    }

    fn by_inner(self, inner: f64) -> f64 {
        1.0 + self.curvature * self.crossing * inner * (2.0 + 3.0 * self.fall * inner)
    }

    /// The terms that the kernel lacks count as noise, so that far data do not bend the model.
    fn variance(self, own: (f64, f64)) -> f64 {
        let beyond = self.curvature
            * self.fall
            * own.0
            * (AXIAL_REST * own.1 + self.fall * own.0.powi(3) * self.crossing);
        self.between(own) * (1.0 + 1e-14) + beyond + self.noise
    }

    /// The derivative of the variance by one feature.
    fn variance_slope(self, (inner, axial): (f64, f64), feature: f64) -> f64 {
        let beyond = AXIAL_REST * axial + 4.0 * self.fall * inner.powi(3) * self.crossing;
        let by_inner = self.by_inner(inner) + self.curvature * self.fall * beyond;
        let by_axial = self.curvature * (1.0 + self.fall * inner * AXIAL_REST);
        2.0 * feature * (by_inner + 2.0 * by_axial * feature * feature)
    }
}

impl View {
    fn new(points: &[Vec<f64>], bends: Vec<f64>) -> Self {
        let factors = vec![OnceCell::new(); LATTICE.iter().product()];
        let mut view = Self { bends, points: Vec::new(), pairs: Vec::new(), factors };
        view.points = points.iter().map(|point| view.features(point)).collect();
        for (j, own) in view.points.iter().enumerate() {
            view.pairs.extend(view.points[j..].iter().map(|other| products(own, other)));
        }
        view
    }

    fn factor(&self, place: Place) -> Option<&Lower> {
        let index = place.iter().zip(LATTICE).fold(0, |index, (own, size)| index * size + own);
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

    fn sight(&self, point: &[f64]) -> Sight {
        let features = self.features(point);
        let pairs = self.points.iter().map(|datum| products(datum, &features)).collect();
        (features, pairs)
    }

    /// The gradient, by the features, of the sum of each datum's covariance times its weight.
    fn slopes(&self, kernel: Kernel, (features, pairs): &Sight, weights: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; features.len()];
        for ((datum, pair), &weight) in self.points.iter().zip(pairs).zip(weights) {
            let by_inner = kernel.by_inner(pair.0);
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
    pub(crate) fn fit(points: &[Vec<f64>], bends: Vec<f64>, columns: &[Column]) -> Option<Self> {
        let mut views = vec![View::new(points, vec![0.0; bends.len()])];
        views.extend(bends.iter().any(|&bend| bend > 1e-3).then(|| View::new(points, bends)));
        let outputs =
            columns.iter().map(|column| likeliest(&views, column)).collect::<Option<_>>()?;
        Some(Self { views, outputs })
    }

    /// Each output's warped distance above its level. At the origin it changes as fast as the output.
    pub(crate) fn predict(&self, point: &[f64]) -> Vec<Linear> {
        let seen: Vec<_> = self.views.iter().map(|view| view.sight(point)).collect();
        let predict = |output: &Output| {
            let (view, sight) = (&self.views[output.view], &seen[output.view]);
            let kernel = Kernel::at(output.place);
            let terms = sight.1.iter().zip(&output.weights);
            let value = terms
                .fold(-output.level, |sum, (&pair, weight)| sum + weight * kernel.between(pair));
            let mut gradient = view.slopes(kernel, sight, &output.weights);
            for ((slope, z), bend) in gradient.iter_mut().zip(point).zip(&view.bends) {
                *slope *= output.scale / (1.0 + bend * z);
            }
            Linear { value: value * output.scale, gradient, is_equality: false }
        };
        self.outputs.iter().map(predict).collect()
    }

    /// The standard deviation of each prediction's error.
    pub(crate) fn deviations(&self, point: &[f64]) -> Vec<f64> {
        self.estimates(point, false).into_iter().map(|own| own.deviation).collect()
    }

    /// Each output's warped distance above its level, with the deviation of its error.
    pub(crate) fn estimates(&self, point: &[f64], with_gradients: bool) -> Vec<Estimate> {
        let seen: Vec<_> = self.views.iter().map(|view| view.sight(point)).collect();
        let estimate = |output: &Output| {
            let (view, sight) = (&self.views[output.view], &seen[output.view]);
            let (kernel, factor) = (Kernel::at(output.place), view.factor(output.place));
            let mut solved: Vec<f64> = sight.1.iter().map(|&pair| kernel.between(pair)).collect();
            let mean = output.scale * (dot(&solved, &output.weights) - output.level);
            factor.inspect(|factor| factor.solve(&mut solved));
            let own = products(&sight.0, &sight.0);
            let unexplained = (kernel.variance(own) - dot(&solved, &solved)).max(kernel.noise);
            let deviation = output.scale * (output.variance * unexplained).sqrt();
            if !with_gradients {
                return Estimate { mean, deviation, gradients: Default::default() };
            }
            factor.inspect(|factor| factor.solve_transposed(&mut solved));
            let mut gradients =
                [&output.weights, &solved].map(|weights| view.slopes(kernel, sight, weights));
            for (j, (z, bend)) in point.iter().zip(&view.bends).enumerate() {
                let slope = kernel.variance_slope(own, sight.0[j]) / 2.0 - gradients[1][j];
                gradients[1][j] = slope * deviation / unexplained / (1.0 + bend * z);
                gradients[0][j] *= output.scale / (1.0 + bend * z);
            }
            Estimate { mean, deviation, gradients }
        };
        self.outputs.iter().map(estimate).collect()
    }

    /// The distance above its level that a prediction for an output stands for.
    pub(crate) fn unwarped(&self, output: usize, value: f64) -> f64 {
        let Output { bend, scale, level, .. } = self.outputs[output];
        let straight = |y: f64| if bend == 0.0 { y } else { (bend * y).exp_m1() / bend };
        scale * (straight(level + value / scale) - straight(level))
    }

    /// The same for an estimate.
    pub(crate) fn straightened(&self, output: usize, estimate: Estimate) -> Estimate {
        let Output { bend, scale, level, .. } = self.outputs[output];
        estimate
            .mapped(|value| (self.unwarped(output, value), (bend * (level + value / scale)).exp()))
    }
}

/// In each view it improves the kernel and the warp, one choice at a time.
fn likeliest(views: &[View], column: &Column) -> Option<Output> {
    let first = column.values[0];
    let mut sizes: Vec<f64> = column
        .values
        .iter()
        .map(|value| (value - first).abs())
        .filter(|&size| size > 0.0)
        .collect();
    sizes.sort_by(f64::total_cmp);
    let scale = sizes.get(sizes.len() / 2).copied().unwrap_or(1.0);
    let values: Vec<f64> = column.values.iter().map(|value| (value - first) / scale).collect();
    let level = (column.level - first) / scale;
    let (low, high) =
        values.iter().fold((level, level), |(low, high), &y| (y.min(low), y.max(high)));
    let poles =
        POLES.iter().flat_map(|beyond| [low - beyond * (high - low), high + beyond * (high - low)]);
    let poles =
        poles.chain([(column.zero - first) / scale]).filter(|pole| !(low..=high).contains(pole));
    let bends: Vec<f64> = poles.map(|pole| -pole.recip()).collect();

    let warp = |bend: f64| {
        let squeeze: f64 = values.iter().map(|y| (bend * y).ln_1p()).sum();
        let price = if bend == 0.0 { 0.0 } else { WARP_PRICE };
        (bend, values.iter().map(|&y| bent(y, bend)).collect::<Vec<f64>>(), squeeze + price)
    };
    let warps: Vec<_> = [0.0].into_iter().chain(bends).map(warp).collect();
    let fit = |view: usize, place: Place, (bend, warped, squeeze): &(f64, Vec<f64>, f64)| {
        let (factor, mut weights) = (views[view].factor(place)?, warped.clone());
        factor.solve(&mut weights);
        let variance = dot(&weights, &weights) / weights.len() as f64;
        let misfit = weights.len() as f64 / 2.0 * variance.max(1e-300).ln()
            + factor.log_determinant()
            + squeeze;
        Some(Output {
            view,
            place,
            bend: *bend,
            scale,
            level: bent(level, *bend),
            weights,
            variance,
            misfit,
        })
    };
    let climb = |view: usize| {
        let mut best = least(warps.iter().filter_map(|warp| fit(view, FIRST_PLACE, warp)))?;
        for field in SWEEP.0 {
            let (place, warp) = (best.place, warps.iter().find(|warp| warp.0 == best.bend)?);
            let moved = |index| std::array::from_fn(|k| if k == field { index } else { place[k] });
            best = least((0..LATTICE[field]).filter_map(|index| fit(view, moved(index), warp)))?;
            if field == SWEEP.1 {
                best = least(warps.iter().filter_map(|warp| fit(view, best.place, warp)))?;
            }
        }
        Some(best)
    };
    let mut best = least((0..views.len()).filter_map(climb))?;
    views[best.view].factor(best.place)?.solve_transposed(&mut best.weights);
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
            values: points.iter().map(|z| output(1.0 + z[0], 1.0 + z[1])).collect(),
            level: 1.0,
            zero: 0.0,
        };
        let columns = [column(|x, y| 3.0 * x - y), column(|x, y| 6.0 / (x * y * y))];
        let model = Taylor::fit(&points, vec![1.0; 2], &columns).unwrap();
        let there = model.predict(&[3.0, 1.0]);
        assert!((model.unwarped(0, there[0].value) - 9.0).abs() < 1e-5);
        assert!((model.unwarped(1, there[1].value) + 0.625).abs() < 1e-5);
        let slopes = &model.predict(&[0.0, 0.0])[1].gradient;
        assert!((slopes[0] + 6.0).hypot(slopes[1] + 12.0) < 1e-4, "{slopes:?}");
    }
}
