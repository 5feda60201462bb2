//! How well measurements fix each parameter of a fit.

mod doubts;

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use self::doubts::Evidence;
use crate::archive::Design;
use crate::math::linalg::Lower;
use crate::math::student;
use crate::model::{MOST_MODELLED, Posterior, weighted_square};
use crate::problem::{Errors, Judge, Measured, Observation};
use crate::space::{Axis, Cube, Domain, Encoding, Point, Site};

/// The most results that a fit reads, and the most numbers in all their curves.
const MOST_RESULTS: usize = 3 * MOST_MODELLED;
const MOST_NUMBERS: usize = 8_000_000;
/// Where an output holds residuals already, about so many are assumed until one has been read.
const USUAL_COUNT: usize = 100;
/// The data determine a parameter if its deviation is within this share of the prior's, and if the
/// priors of other parameters account for less than this share of its variance.
const DETERMINED: f64 = 0.25;
const MOST_FROM_PRIOR: f64 = 0.5;

/// The posterior of a fit's reals. Integers and choices are held at their best values.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Fit {
    /// One for each real that is on at the best point. There are none while too few runs lie near it.
    pub estimates: Vec<ParameterEstimate>,
    /// Between the estimates, row by row.
    pub correlations: Vec<f64>,
    /// In words, each reason why the intervals may be wrong.
    pub doubts: Vec<String>,
}

/// What the data say of one real.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ParameterEstimate {
    /// Which one.
    pub axis: Axis,
    /// At the best point.
    pub value: f64,
    /// The standard deviation.
    pub error: f64,
    /// The 95% interval, within the bounds. It need not be symmetric.
    pub low: f64,
    /// Its upper end.
    pub high: f64,
    /// Otherwise it is the ranges that limit it, and not the data.
    pub determined: bool,
}

/// The residuals of one measurement.
struct Block<'a> {
    measured: &'a Measured,
    rows: Range<usize>,
    /// Their part of chi-squared, and of its degrees of freedom.
    misfit: f64,
    freedom: f64,
}

impl Fit {
    /// Which of some results' `values`, best first, it needs the curves of. Those are the best, and
    /// the ones that differ from it by about the variance of a residual.
    pub fn wanted(judge: &Judge, values: &[f64]) -> Vec<usize> {
        let Some(&best) = values.first().filter(|_| judge.problem().errors.is_some()) else {
            return Vec::new();
        };
        let count: usize = judge
            .measurements()
            .iter()
            .map(|own| own.measured_count().unwrap_or(USUAL_COUNT))
            .sum();
        let least = f64::from(judge.problem().errors == Some(Errors::Known));
        let variance = (best / count as f64).max(least).max(f64::MIN_POSITIVE);
        let oddness = |k: usize| ((values[k] - best).abs() / variance).ln().abs();
        let mut places: Vec<usize> = (1..values.len()).filter(|&k| values[k].is_finite()).collect();
        places.sort_by(|&a, &b| oddness(a).total_cmp(&oddness(b)));
        places.truncate(MOST_RESULTS.min(MOST_NUMBERS / count));
        places.insert(0, 0);
        places
    }

    /// From `results` of the `judge`, with the best first. There is none unless the one objective is
    /// chi-squared, and the domain has a real.
    ///
    /// # Panics
    /// It may, if a point is not a member of the domain.
    pub fn new(
        domain: &Domain,
        judge: &Judge,
        results: &[(&Point, Observation)],
        name_of: &dyn Fn(Axis) -> String,
    ) -> Option<Self> {
        let (problem, errors) = (judge.problem(), judge.problem().errors?);
        let (encoding, ladders) = Encoding::of(domain.clone(), problem.constraints.clone()).ok()?;
        let (cube, reals) =
            (Cube::new(&encoding), Some(encoding.reals().count()).filter(|&own| own > 0)?);
        let design = |(point, result): &(&Point, Observation)| {
            Design::new(encoding.searched(point, &ladders), result.clone(), 0)
        };
        let designs: Vec<Design> = results.iter().map(design).collect();
        let only = |doubt: String| Some(Self { doubts: vec![doubt], ..Self::default() });
        if reals > MOST_MODELLED {
            return only(format!(
                "errors are worked out for up to {MOST_MODELLED} reals, and there are {reals}"
            ));
        }
        let posterior =
            designs.first().and_then(|best| Posterior::new(best, designs.iter(), errors, &cube));
        let Some(posterior) = posterior.filter(|_| designs.len() > reals) else {
            return only(doubts::TOO_FEW.to_owned());
        };
        let (count, size) = (posterior.residuals.len(), posterior.reals.len());
        if errors == Errors::Unknown && count <= size {
            return only(format!(
                "{count} measurements cannot give both {size} parameters and their own scatter, so state their errors"
            ));
        }
        let blocks = blocks(judge.measurements(), &posterior);
        let Some((covariance, from_prior)) = covariance(&posterior, &blocks, errors) else {
            return only(doubts::TOO_FEW.to_owned());
        };
        let deviations = covariance.diagonal().map(f64::sqrt);
        let reach = student::quantile(
            0.975,
            if errors == Errors::Known { usize::MAX } else { count - size },
        );
        // Along a curved valley the Gaussian is too narrow, so an interval also takes in each result
        // that a likelihood-ratio test cannot reject. That test needs one variance for all residuals.
        let variance = match errors {
            Errors::Known => 1.0,
            Errors::Unknown => f64::from(blocks.len() == 1) * posterior.variance,
        };
        let most = designs[0].result.cost(0)? + reach * reach * variance;
        let as_good =
            designs.iter().filter(|own| own.fitness().finite().is_some_and(|cost| cost <= most));
        let estimate = |(k, &j): (usize, &usize)| {
            let (index, deviation) = (encoding.coordinates[j].index, deviations[k]);
            let at = |by: f64| {
                let mut site: Site = posterior.centre.clone();
                site.x[j] += by;
                cube.point(&site).numbers[index]
            };
            let range = cube.prior_range(j);
            let value = designs[0].point.numbers[index];
            let seen = as_good.clone().map(|design| design.point.numbers[index]);
            ParameterEstimate {
                axis: Axis::Number(index),
                value,
                error: deviation * cube.slope(j, value),
                low: seen.clone().fold(at(-reach * deviation), f64::min),
                high: seen.fold(at(reach * deviation), f64::max),
                determined: deviation < DETERMINED * range
                    && from_prior[k] < MOST_FROM_PRIOR * deviation * deviation,
            }
        };
        let estimates: Vec<_> = posterior.reals.iter().enumerate().map(estimate).collect();
        let correlations = covariance.map_with_location(|i, j, own| match i == j {
            true => 1.0,
            false => (own / deviations[i] / deviations[j]).clamp(-1.0, 1.0),
        });
        let evidence = Evidence {
            posterior: &posterior,
            blocks: &blocks,
            covariance: &covariance,
            estimates: &estimates,
            designs: &designs,
            cube: &cube,
            name_of,
        };
        Some(Self { doubts: evidence.doubts(), estimates, correlations: correlations.data.into() })
    }
}

/// Measurements that do not say how many residuals they have share what the others leave.
fn blocks<'a>(measurements: &'a [Measured], posterior: &Posterior) -> Vec<Block<'a>> {
    let (total, counts) =
        (posterior.residuals.len(), measurements.iter().map(Measured::measured_count));
    let (left, unknown) = (
        total.saturating_sub(counts.clone().flatten().sum()),
        counts.filter(Option::is_none).count(),
    );
    let share_free = total.saturating_sub(posterior.reals.len()).max(1) as f64 / total as f64;
    let mut end = 0;
    let block = |measured: &'a Measured| {
        let rows = end..total
            .min(end + measured.measured_count().unwrap_or_else(|| left.div_ceil(unknown)));
        end = rows.end;
        let misfit =
            rows.clone().map(|k| posterior.weights[k] * posterior.residuals[k].powi(2)).sum();
        Block { measured, misfit, freedom: share_free * rows.len() as f64, rows }
    };
    measurements.iter().map(block).filter(|own| !own.rows.is_empty()).collect()
}

/// The covariance, and how much of each variance comes from the prior. It is the sandwich A⁻¹BA⁻¹
/// (White 1980), since curves without errors count alike in the fit, however they scatter.
fn covariance(
    posterior: &Posterior,
    blocks: &[Block],
    errors: Errors,
) -> Option<(DMatrix<f64>, DVector<f64>)> {
    let Posterior { slopes, weights, prior, .. } = posterior;
    let variance = if errors == Errors::Known { 1.0 } else { posterior.variance };
    let mut scatters = weights / variance;
    for block in blocks {
        let mut own = scatters.rows_range_mut(block.rows.clone());
        own *= match block.measured.errors.is_empty() {
            // A robust loss scales all weights by that of a residual of zero, which is the largest.
            true => own.max() * posterior.least_variance.max(block.misfit / block.freedom),
            false => variance.recip(),
        };
    }
    let inverse =
        Lower::factor(weighted_square(slopes, weights) / variance + prior)?.inverse_square();
    let from_prior = &inverse * prior * &inverse;
    // Multiplying the slopes first keeps the product positive, however ill-conditioned A is.
    let covariance = weighted_square(&(slopes * &inverse), &scatters) + &from_prior;
    let is_sound =
        covariance.iter().all(|own| own.is_finite()) && covariance.diagonal().min() > 0.0;
    is_sound.then(|| (covariance, from_prior.diagonal()))
}
