//! The model of the whole space, fitted afresh and at leisure, to explain results and not to search.

use super::fit::{Prior, Priors};
use super::global::{self, Hyperparameters};
use super::process::{GaussianProcess, PosteriorMean};
use super::rough::RoughProcess;
use super::warp::{Power, by_mild_powers, excess};
use crate::math::Stretch;
use crate::space::{Cube, Site};

/// Smoother than the search's, which must expect surprises far from its results.
const PRIORS: Priors = Priors {
    length: Prior { median: 1.0, log_deviation: 0.7 },
    quadratic: Prior { median: 0.3, log_deviation: 2.0 },
    axes: Prior { median: 3.0, log_deviation: 2.0 },
    ..global::PRIORS
};
const STRETCH_PRIOR: Prior = Prior { median: 1.0, log_deviation: 1.3 };
/// Keeps a guess at a far corner from outweighing all that was measured.
const HIGHEST_LEVEL: f64 = 4.0;
const STEPS: usize = 40;
/// The sites at which the model is asked how sure it is.
const CHECKS: usize = 256;

pub(crate) struct ExplanatoryModel {
    process: GaussianProcess,
    mean: PosteriorMean,
    warp: Power,
    /// The least and the greatest of the values.
    extremes: (f64, f64),
}

impl ExplanatoryModel {
    /// `sides` are the ranges of the numbers.
    pub(crate) fn new(
        centre: &Site,
        sites: &[Site],
        values: &[f64],
        sides: &[(f64, f64)],
        cube: &Cube,
    ) -> Option<Self> {
        let warps = by_mild_powers(values);
        let mut fitted = Hyperparameters::new(cube, PRIORS);
        let process = |fitted: &Hyperparameters| {
            let mut metric = fitted.metric(cube);
            let factors = metric.numbers.diagonal();
            let factors = factors.iter().zip(sides).map(|(own, (from, to))| own / (to - from));
            metric.numbers = Stretch::along_axes(&factors.collect::<Vec<_>>());
            fitted.fit.process(metric, centre, sites, &warps)
        };
        for _ in 0..STEPS {
            fitted.climb(&process(&fitted)?, PRIORS, STRETCH_PRIOR);
        }
        let process = process(&fitted)?;
        let all = || values.iter().copied();
        let extremes = (all().reduce(f64::min)?, all().reduce(f64::max)?);
        Some(Self { mean: process.posterior_mean(), warp: process.warp?, process, extremes })
    }

    /// The value that it expects, where the least of the data is zero and the greatest is one.
    pub(crate) fn level(&self, site: &Site) -> f64 {
        let (least, most) = self.extremes;
        let value = self.warp.undo(self.mean.at(site)).0;
        (excess(value, least) / excess(most, least)).min(HIGHEST_LEVEL)
    }

    /// A model of the same shape that also follows fine detail, fitted to these results.
    pub(crate) fn in_detail(&self, sites: &[Site], values: &[f64]) -> Option<RoughProcess> {
        RoughProcess::new(&self.process, sites, &by_mild_powers(values))
    }

    /// The share of the warped values' variance that it accounts for. That is the lower of two:
    /// among the data, each predicted from the others, and by its own reckoning over `sample`.
    pub(crate) fn explained(&self, sample: &[[Site; 2]]) -> f64 {
        let mean = |numbers: &[f64]| numbers.iter().sum::<f64>() / numbers.len() as f64;
        let squares: Vec<f64> = self.process.left_out_errors().map(|error| error * error).collect();
        let predictions = sample.iter().take(CHECKS).map(|[site, _]| self.process.predict(site));
        let (means, doubts): (Vec<f64>, Vec<f64>) =
            predictions.map(|at| (at.mean, at.deviation.powi(2))).unzip();
        let middle = mean(&means);
        let known = mean(&means.iter().map(|own| (own - middle).powi(2)).collect::<Vec<_>>());
        let unknown = mean(&doubts) + self.process.noise().powi(2);
        // The warped values have a variance of one.
        (1.0 - mean(&squares)).max(0.0).min(known / (known + unknown))
    }
}
