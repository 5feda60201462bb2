//! The model of the whole space, with one length for each variable.

use serde::{Deserialize, Serialize};

use super::fit::{Climber, Fit, Prior, Priors};
use super::kernel::Metric;
use super::process::Process;
use super::warp::{by_powers, far_above};
use crate::archive::{Archive, Trial, spread_out};
use crate::space::{Cube, Site};

/// The least and the greatest stretch of one variable.
const STRETCHES: (f64, f64) = (1e-3, 1e3);
const STRETCH_PRIOR: Prior = Prior { median: 1.0, log_deviation: 0.9 };
/// Next to no bowl or parabolas, which would keep the search from the walls and from other basins.
pub(super) const PRIORS: Priors = Priors {
    length: Prior { median: 0.45, log_deviation: 0.7 },
    quadratic: Prior { median: 0.003, log_deviation: 2.0 },
    noise: Prior { median: 3e-3, log_deviation: 2.5 },
    bowl: Prior { median: 1e-9, log_deviation: 2.0 },
    axes: Prior { median: 1e-9, log_deviation: 2.0 },
};
const MOST_DATA: usize = 160;
/// Two data closer than this share of the usual distance in the first box say nearly the same.
const CROWDED: f64 = 0.01;
/// Steps of the fit while the results double, and the most at once.
const FITTING_STEPS: (usize, usize) = (60, 12);

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Survey {
    pub(super) fit: Fit,
    /// How much each number, then each label, is stretched.
    stretches: Vec<Climber>,
    /// The number of results at the last fit.
    fitted_at: u64,
}

impl Survey {
    pub(crate) fn new(variables: usize) -> Self {
        Self::with_priors(variables, PRIORS)
    }

    pub(super) fn with_priors(variables: usize, priors: Priors) -> Self {
        Self {
            fit: Fit::global(priors),
            stretches: vec![Climber::at(1.0); variables],
            fitted_at: 0,
        }
    }

    /// Under it, two random points of the first box are about one apart, at first.
    pub(crate) fn metric(&self, cube: &Cube) -> Metric {
        self.metric_over(cube.walls.len())
    }

    pub(super) fn metric_over(&self, numbers: usize) -> Metric {
        let unit = (self.stretches.len() as f64 / 6.0).sqrt();
        let factors: Vec<f64> = self.stretches.iter().map(|stretch| stretch.value / unit).collect();
        Metric::diagonal(&factors, numbers)
    }

    /// Whether enough results have come since the last fit for its lengths to be out of date.
    pub(crate) fn is_stale(&self, archive: &Archive) -> bool {
        archive.results() > self.fitted_at + self.fitted_at / 8
    }

    /// The model, after fitting it to any new results. Its centre is the best of them.
    pub(crate) fn process(&mut self, archive: &Archive, cube: &Cube) -> Option<Process> {
        let centre = cube.site(&archive.best()?.point);
        self.process_of(0, &self.data(archive, cube), &centre, archive, cube)
    }

    /// The same for objective `k`, on the archive's `data`.
    pub(super) fn process_of(
        &mut self,
        k: usize,
        data: &[(Site, &Trial)],
        centre: &Site,
        archive: &Archive,
        cube: &Cube,
    ) -> Option<Process> {
        let (sites, values): (Vec<Site>, Vec<Option<f64>>) =
            data.iter().map(|(site, trial)| (site.clone(), trial.cost(k))).unzip();
        // Failures and penalties count as the worst of the other values.
        let ceiling = far_above(values.iter().flatten().copied());
        let worst = values
            .iter()
            .flatten()
            .copied()
            .filter(|&value| value <= ceiling)
            .fold(f64::MIN, f64::max);
        let values: Vec<f64> =
            values.iter().map(|value| value.unwrap_or(worst).min(worst)).collect();
        let warps = by_powers(&values);
        let fresh = (archive.results() - self.fitted_at) as usize;
        self.fitted_at = archive.results();
        for _ in 0..(FITTING_STEPS.0 * fresh).div_ceil(sites.len()).min(FITTING_STEPS.1) {
            let process = self.fit.process(self.metric(cube), centre, &sites, &warps)?;
            self.climb(&process, PRIORS, STRETCH_PRIOR);
        }
        self.fit.process(self.metric(cube), centre, &sites, &warps)
    }

    /// One step of the fit, from the `process` that it gives now.
    pub(super) fn climb(&mut self, process: &Process, priors: Priors, stretch_prior: Prior) {
        let slopes = self.fit.climb(process, priors);
        let by_stretch =
            slopes.numbers.diagonal().iter().copied().chain(slopes.gaps).collect::<Vec<_>>();
        for (stretch, slope) in self.stretches.iter_mut().zip(by_stretch) {
            stretch.climb(slope, stretch_prior, STRETCHES);
        }
    }

    /// The best results that do not crowd each other, a spread of the rest, and any just outside.
    pub(crate) fn data<'a>(&self, archive: &'a Archive, cube: &Cube) -> Vec<(Site, &'a Trial)> {
        let crowded = CROWDED.powi(2) * self.stretches.len() as f64 / 6.0;
        let mut data: Vec<(Site, &Trial)> = Vec::new();
        let (mut rest, mut rest_trials) = (Vec::new(), Vec::new());
        for trial in archive.ranked() {
            let site = cube.site(&trial.point);
            if data.iter().any(|(other, _)| other.squared_distance(&site) < crowded) {
                continue;
            }
            if data.len() < MOST_DATA / 3 {
                data.push((site, trial));
            } else {
                rest.push(site);
                rest_trials.push(trial);
            }
        }
        let spread = spread_out(&rest, MOST_DATA - data.len());
        data.extend(spread.into_iter().map(|index| (rest[index].clone(), rest_trials[index])));
        data.extend(archive.outside.iter().map(|trial| (cube.site(&trial.point), trial)));
        data
    }
}
