//! A Gaussian over the reals of a fit, fitted to their posterior by the natural gradient.
//!
//! That is IGO on the log-likelihood itself, and not on its ranks. With the residuals r regressed
//! on a plane of slopes J, a whole step gives the precision JᵀJ/v + P₀ (Khan et al. 2018,
//! section 3). The regression weighs results by the Gaussian, so the step is repeated.

use nalgebra::{DMatrix, DVector};

use super::nearest;
use super::reduction::principal_components;
use super::taylor::{Column, Taylor};
use crate::archive::Design;
use crate::math::linalg::plus_identity;
use crate::math::quadratic::box_step;
use crate::problem::{Curve, Errors};
use crate::space::{Cube, Site};

const STEPS: usize = 3;
/// The most results in a regression, beyond three for each real.
const SPARE_DATA: usize = 20;
/// Two data closer than this share of their distance from the centre say nearly the same.
const CROWDED: f64 = 0.02;
/// A result says nothing if its curve differs from the centre's by less than this many standard
/// deviations, unless its point differs by more than this share of the first box.
const LEAST_CHANGE: f64 = 0.01;
const LEAST_MOVE: f64 = 1e-3;
/// The regression tries these units of length, in distances of the median datum.
const UNITS: [f64; 3] = [0.1, 1.0, 10.0];
/// The regression reaches this far along a direction that the data leave free, in sides of the first box.
const LONGEST_AXIS: f64 = 0.1;
/// The deviation across a known equality, and the least along anything, in the same unit.
const THINNEST: f64 = 1e-7;

pub(crate) struct Posterior {
    pub(crate) centre: Site,
    /// Which of the centre's numbers it is over: the reals that are on there.
    pub(crate) reals: Vec<usize>,
    /// The centre's residuals, their weights, and their slopes by those reals, a row for each.
    pub(crate) residuals: DVector<f64>,
    pub(crate) weights: DVector<f64>,
    pub(crate) slopes: DMatrix<f64>,
    /// The variance v of a weighted residual, at least as the fit shows it.
    pub(crate) variance: f64,
    /// The least that it may be, so that a fit to exact data still has errors.
    pub(crate) least_variance: f64,
    /// The precision P₀ of the ranges and the known equalities.
    pub(crate) prior: DMatrix<f64>,
    precision: DMatrix<f64>,
    /// Each column is a principal axis of the regression, one deviation long.
    axes: DMatrix<f64>,
    /// Its inputs are offsets along the axes, over this.
    unit: f64,
    regression: Taylor,
}

/// The variance of a weighted residual, in a fit of so many `reals` with this result.
pub(crate) fn residual_variance(design: &Design, reals: usize, errors: Errors) -> Option<f64> {
    let freedom = design.result.curve(0)?.entries().len().saturating_sub(reals).max(1);
    let variance = design.result.cost(0)? / freedom as f64;
    Some(variance.max(if errors == Errors::Known { 1.0 } else { f64::MIN_POSITIVE }))
}

impl Posterior {
    /// Around the `best` design of a fit. The designs that share its integers and labels inform it.
    pub(crate) fn new<'a>(
        best: &Design,
        designs: impl Iterator<Item = &'a Design>,
        errors: Errors,
        cube: &Cube,
    ) -> Option<Self> {
        let own = best.result.curve(0)?;
        let Curve::Residuals { residuals, weights } = own else { return None };
        let (centre, reals) = (cube.site(&best.point), cube.reals_on(&best.point));
        let (size, length) = (reals.len(), residuals.len());
        let variance = residual_variance(best, size, errors).filter(|_| size > 0)?;
        let all_weights =
            DVector::from_iterator(length, weights.iter().copied().cycle().take(length));
        let datum = |design: &'a Design| {
            let (site, curve) = (cube.site(&design.point), design.result.curve(0)?);
            let mut fixed = (0..site.x.len()).filter(|j| reals.binary_search(j).is_err());
            let is_alike = site.labels == centre.labels && fixed.all(|j| site.x[j] == centre.x[j]);
            let curve = Some(curve).filter(|curve| is_alike && curve.is_like(own))?.entries();
            let offset =
                DVector::from_iterator(size, reals.iter().map(|&j| site.x[j] - centre.x[j]));
            let terms = curve.iter().zip(&**residuals).zip(&all_weights);
            let mut changes = terms.scan(0.0, |sum, ((new, old), weight)| {
                *sum += weight * (new - old) * (new - old);
                Some(*sum)
            });
            let tells = offset.norm() > LEAST_MOVE
                || offset.norm() > LEAST_CHANGE * THINNEST
                    && changes.any(|sum| sum > LEAST_CHANGE.powi(2) * variance);
            tells.then_some((offset, curve))
        };
        let data: Vec<(DVector<f64>, &[f64])> = designs.filter_map(datum).collect();
        let prior = prior(&centre, &reals, cube);

        let mut found: Option<Self> = None;
        for _ in 0..STEPS {
            let precision = found.map_or(DMatrix::zeros(size, size), |own| own.precision);
            let (axes, whitening) =
                principal_axes(plus_identity(precision, LONGEST_AXIS.powi(-2)))?;
            let located = data.iter().map(|(offset, curve)| (&whitening * offset, *curve));
            let located = located.map(|own| (own.0.norm_squared(), own));
            let near = nearest(located, 3 * size + SPARE_DATA, CROWDED, |a, b| {
                (&a.0 - &b.0).norm_squared()
            });
            let median = near.get(near.len().min(2 * size + 2) / 2)?.0.sqrt();
            let near = [(DVector::zeros(size), &**residuals)]
                .into_iter()
                .chain(near.into_iter().map(|own| own.1));
            let (offsets, curves): (Vec<_>, Vec<_>) = near.unzip();
            let rows = principal_components(&curves, weights, size)?;
            let columns = [Column { rows, level: 0.0, zero: None, only: None }];
            let regress = |unit: f64| {
                let points: Vec<Vec<f64>> =
                    offsets.iter().map(|own| (own / unit).data.into()).collect();
                Some((unit, Taylor::fit(&points, vec![0.0; size], &columns)?))
            };
            let regressions = UNITS.into_iter().filter_map(|unit| regress(unit * median));
            let (unit, regression) =
                regressions.min_by(|a, b| a.1.misfit().total_cmp(&b.1.misfit()))?;
            let changes =
                DMatrix::from_fn(length, curves.len(), |k, i| curves[i][k] - residuals[k]);
            let slopes = changes * (regression.slope_weights()? * whitening / unit);
            let square = weighted_square(&slopes, &all_weights);
            let least_variance = THINNEST * THINNEST * square.diagonal().max();
            let variance = variance.max(least_variance);
            found = Some(Self {
                precision: square / variance + &prior,
                least_variance,
                centre: centre.clone(),
                reals: reals.clone(),
                residuals: DVector::from_column_slice(residuals),
                weights: all_weights.clone(),
                prior: prior.clone(),
                slopes,
                variance,
                axes,
                unit,
                regression,
            });
        }
        found.filter(|own| own.precision.iter().all(|entry| entry.is_finite()))
    }

    /// How far the Gaussian's mean lies from the centre, within the bounds, in its own deviations.
    pub(crate) fn shift(&self, cube: &Cube) -> f64 {
        let gradient =
            self.slopes.tr_mul(&self.residuals.component_mul(&self.weights)) / self.variance;
        let room =
            |&j: &usize| (cube.walls[j].0 - self.centre.x[j], cube.walls[j].1 - self.centre.x[j]);
        let room: Vec<_> = self.reals.iter().map(room).collect();
        // The wider prior would let the slopes' own errors lead far along a free direction.
        let precision = plus_identity(self.precision.clone(), LONGEST_AXIS.powi(-2));
        let step = box_step(&precision, gradient.as_slice(), &room).map(DVector::from);
        step.map_or(f64::INFINITY, |step| {
            (-2.0 * gradient.dot(&step) - step.dot(&(precision * &step))).max(0.0).sqrt()
        })
    }

    /// The error of the slopes along the axis where it is greatest, as a share of what they are there.
    pub(crate) fn slope_error(&self) -> f64 {
        (self.regression.slope_variance() / self.variance).sqrt() / self.unit
    }

    /// The sites so many deviations along each axis.
    pub(crate) fn along_axes(&self, deviations: f64) -> impl Iterator<Item = Site> {
        self.axes.column_iter().map(move |axis| {
            let mut site = self.centre.clone();
            self.reals.iter().zip(&axis).for_each(|(&j, by)| site.x[j] += deviations * by);
            site
        })
    }

    /// How much a result at each of the `sites` would say of the slopes, after those that are `pending`.
    pub(crate) fn worths(&self, sites: &[Site], pending: impl Iterator<Item = Site>) -> Vec<f64> {
        let input = |site: &Site| -> Vec<f64> {
            let offset = self.reals.iter().map(|&j| site.x[j] - self.centre.x[j]);
            let offset = DVector::from_iterator(self.reals.len(), offset);
            self.axes
                .column_iter()
                .map(|axis| axis.dot(&offset) / axis.norm_squared() / self.unit)
                .collect()
        };
        self.regression.slope_gains(sites.iter().map(input), pending.map(|site| input(&site)))
    }
}

/// JᵀWJ, for a diagonal W.
pub(crate) fn weighted_square(slopes: &DMatrix<f64>, weights: &DVector<f64>) -> DMatrix<f64> {
    DMatrix::from_fn(slopes.ncols(), slopes.nrows(), |j, k| slopes[(k, j)] * weights[k]) * slopes
}

/// Each real's deviation is its whole range, which is weak enough to leave the others' errors alone.
fn prior(centre: &Site, reals: &[usize], cube: &Cube) -> DMatrix<f64> {
    let ranges = reals.iter().map(|&j| cube.prior_range(j));
    let mut prior = DMatrix::from_diagonal(&DVector::from_iterator(
        reals.len(),
        ranges.map(|range| range.powi(-2)),
    ));
    for tangent in cube.tangents(centre).iter().filter(|own| own.is_equality) {
        let normal =
            DVector::from_iterator(reals.len(), reals.iter().map(|&j| tangent.gradient[j]));
        normal
            .try_normalize(0.0)
            .inspect(|normal| prior.ger(THINNEST.powi(-2), normal, normal, 1.0));
    }
    prior
}

/// The axes of a Gaussian with this precision, as columns, and the inverse of that matrix.
fn principal_axes(precision: DMatrix<f64>) -> Option<(DMatrix<f64>, DMatrix<f64>)> {
    let (size, is_finite) = (precision.nrows(), precision.iter().all(|entry| entry.is_finite()));
    let eigen = is_finite.then_some(precision)?.try_symmetric_eigen(1e-15, 100 * size)?;
    let lengths =
        eigen.eigenvalues.map(|own| own.max(1.0).sqrt().recip().clamp(THINNEST, LONGEST_AXIS));
    let inverse = DMatrix::from_diagonal(&lengths.map(f64::recip)) * eigen.eigenvectors.transpose();
    Some((eigen.eigenvectors * DMatrix::from_diagonal(&lengths), inverse))
}
