//! The model of one noisy cost or excess: a Gaussian process for each part of the curve behind it.

use nalgebra::DVector;
use serde::{Deserialize, Serialize};

use super::noise::{Noise, NoiseLevels};
use super::window::Window;
use crate::archive::Archive;
use crate::math::Estimate;
use crate::model::process::Slopes;
use crate::model::reduction::Reduction;
use crate::model::warp::{Softening, Warped};
use crate::model::{Fit, GaussianProcess, Prior, Priors, Wanted, Whole};
use crate::problem::{Curve, Observation, Problem};
use crate::space::Site;

const PRIORS: Priors = Priors {
    length: Prior { median: 1.6, log_deviation: 0.7 },
    quadratic: Prior { median: 0.3, log_deviation: 2.0 },
    noise: Prior { median: 1e-4, log_deviation: 2.0 },
    bowl: Prior { median: 0.1, log_deviation: 2.0 },
    axes: Prior { median: 0.1, log_deviation: 2.0 },
};
/// Values count in full within so many deviations of the noise from the centre's, and within so many
/// times the median datum's. A limit may rest on rare events, so an excess has this factor more.
const NOISE_REACH: f64 = 3.0;
const MEDIAN_REACH: f64 = 2.0;
const LIMIT_REACH: f64 = 4.0;
/// The most parts of a maximum, and of a sum of squares.
const MOST_PEAKS: usize = 5;
const MOST_DIRECTIONS: usize = 10;

/// What is kept from one fit of a quantity to the next.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct QuantityFit {
    parts: Vec<(Fit, Noise)>,
    /// The deviation of one run at the centre.
    noise: f64,
}

#[derive(Clone)]
pub(super) struct Part {
    pub(super) process: GaussianProcess,
    pub(super) noise: NoiseLevels,
    /// What the process measures from.
    mean: f64,
    /// Each datum without its noise.
    smoothed: Vec<f64>,
}

#[derive(Clone)]
pub(super) struct Quantity {
    /// Its place among the costs and then the excesses.
    pub(super) index: usize,
    pub(super) whole: Whole,
    /// The one that matters most comes first.
    pub(super) parts: Vec<Part>,
    pub(super) softening: Softening,
    /// The deviation of one run at the centre.
    pub(super) noise: f64,
}

impl QuantityFit {
    /// The model of quantity `k`, unless its values are all alike. Given somewhere to put the `slopes`
    /// for the metric, it takes a step for the next model.
    pub(super) fn model(
        &mut self,
        k: usize,
        window: &Window,
        archive: &Archive,
        problem: &Problem,
        mut slopes: Option<&mut Vec<Slopes>>,
    ) -> Option<Quantity> {
        let is_cost = k < problem.objectives.len();
        let value =
            |own: &Observation| own.quantities().nth(k).filter(|_| !(is_cost && own.lacks_costs));
        let values: Vec<f64> =
            window.data.iter().map(|own| value(&own.result).unwrap_or(f64::NAN)).collect();
        let (mut whole, rows) =
            reduced(k, window, problem).unwrap_or((Whole::Plain, vec![values.clone()]));
        let level = archive.ranked()[window.data[0].place].result.quantities().nth(k)?;
        let softening = match whole {
            Whole::Squares(_) => Softening::NONE,
            _ => self.softening(
                level,
                &values,
                is_cost && !problem.has_front() && archive.is_noisy(),
            ),
        };
        let spread = |place: usize| {
            let runs = &archive.ranked()[place].runs;
            let values = runs
                .iter()
                .filter(|run| run.result.is_sound())
                .filter_map(|run| value(&run.result));
            let is_plain = !problem.seeded && problem.scenarios == 1 && whole == Whole::Plain;
            variance(&values.map(|y| softening.apply(y)).collect::<Vec<_>>()).filter(|_| is_plain)
        };
        let spreads: Vec<_> = window.data.iter().map(|own| spread(own.place)).collect();

        let fresh = Fit::global(PRIORS);
        self.parts.resize(self.parts.len().max(rows.len()), (fresh, Noise::default()));
        let mut parts = Vec::new();
        for ((fit, noise), row) in self.parts.iter_mut().zip(rows) {
            let row: Vec<f64> = row.into_iter().map(|y| softening.apply(y)).collect();
            let Some(part) = Part::new(&row, fit, noise, window) else { continue };
            if let Some(slopes) = &mut slopes {
                let precision = part.process.precision();
                noise.climb(&part.noise, (&part.process, &precision), window, &spreads, is_cost);
                let own = fit.climb_by(part.process.slopes_from(precision), PRIORS);
                slopes.extend(parts.is_empty().then_some(own));
            }
            parts.push(part);
        }
        self.noise = parts.first()?.noise_of_a_run();
        if let Whole::Squares(rest) = &mut whole {
            let near = &window.neighbours[0];
            let left = |&i: &usize| {
                values[i] - parts.iter().map(|own| own.smoothed[i].powi(2)).sum::<f64>()
            };
            let left: Vec<f64> = near.iter().map(left).filter(|own| own.is_finite()).collect();
            (*rest, self.noise) =
                (left.iter().sum::<f64>() / left.len().max(1) as f64, variance(&left)?.sqrt());
        }
        Some(Quantity { index: k, whole, parts, softening, noise: self.noise })
    }

    fn softening(&self, level: f64, values: &[f64], is_narrow: bool) -> Softening {
        let mut gaps: Vec<f64> =
            values.iter().map(|y| (y - level).abs()).filter(|&gap| gap > 0.0).collect();
        gaps.sort_by(f64::total_cmp);
        let median = gaps.get(gaps.len() / 2).copied().unwrap_or(1.0);
        let reach = (NOISE_REACH * self.noise).max(MEDIAN_REACH * median);
        Softening { level, reach: if is_narrow { reach } else { LIMIT_REACH * reach } }
    }
}

/// That of a sample of two or more.
pub(super) fn variance(values: &[f64]) -> Option<f64> {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (values.len() > 1)
        .then(|| values.iter().map(|y| (y - mean).powi(2)).sum::<f64>() / (values.len() - 1) as f64)
}

/// The parts of the curve behind quantity `k`, if all data have one.
fn reduced(k: usize, window: &Window, problem: &Problem) -> Option<(Whole, Vec<Vec<f64>>)> {
    let mut results: Vec<&Observation> = window.data.iter().map(|own| &own.result).collect();
    if k < problem.objectives.len() && results.iter().any(|own| own.lacks_costs) {
        return None;
    }
    let is_squares = matches!(results[0].curve(k)?, Curve::Residuals { .. });
    // The parts of a sum of squares are taken about the first curve, which must not be one run's noise.
    let mean = is_squares.then(|| problem.mean(window.neighbours[0].iter().map(|&i| results[i])));
    results.splice(..0, &mean);
    let directions = (window.centre.x.len() + window.centre.labels.len() + 1).min(MOST_DIRECTIONS);
    let Reduction { whole, mut rows } = Reduction::new(k, &results, directions);
    match is_squares {
        true => rows.iter_mut().for_each(|row| drop(row.drain(..1))),
        false => rows.truncate(MOST_PEAKS),
    }
    Some((whole, rows))
}

impl Part {
    fn new(row: &[f64], fit: &Fit, noise: &Noise, window: &Window) -> Option<Self> {
        let known = || row.iter().filter(|y| !y.is_nan());
        let (mean, noise) = (known().sum::<f64>() / known().count() as f64, noise.levels(window));
        let values =
            [Warped::plain(row.iter().map(|y| if y.is_nan() { 0.0 } else { y - mean }).collect())];
        let (covariance, Window { metric, centre, sites, .. }) =
            (noise.covariance(window, row), window);
        let process = GaussianProcess::under(
            covariance.clone(),
            fit.kernel(),
            metric.clone(),
            centre,
            sites,
            &values,
        )?;
        let errors = covariance * DVector::from_column_slice(&process.weights);
        let smoothed =
            values[0].values.iter().zip(&errors).map(|(y, error)| mean + y - error).collect();
        Some(Self { process, noise, mean, smoothed })
    }

    fn noise_of_a_run(&self) -> f64 {
        (self.process.variance * (self.noise.own_beside(0) + self.noise.shared_at_centre())).sqrt()
    }
}

impl Quantity {
    /// Softened.
    pub(super) fn estimate(&self, site: &Site, wanted: Wanted) -> Estimate {
        let part = |own: &Part| {
            let estimate = own.process.estimate(site, wanted);
            Estimate { mean: own.mean + estimate.mean, ..estimate }
        };
        self.whole.of(self.parts.iter().map(part).collect())
    }

    /// A datum without its noise, in its own units.
    pub(super) fn smoothed(&self, datum: usize) -> f64 {
        let part = |own: &Part| Estimate { mean: own.smoothed[datum], ..Estimate::default() };
        self.softening.undo(self.whole.of(self.parts.iter().map(part).collect()).mean)
    }
}
