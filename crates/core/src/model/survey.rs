//! The model of the whole space: one length for each variable, and values warped by their ranks.

use serde::{Deserialize, Serialize};

use super::fit::{Climber, Fit, Prior};
use super::kernel::Metric;
use super::process::Process;
use super::warp::{by_ranks, by_powers};
use crate::archive::{Archive, spread_out};
use crate::space::{Cube, Site};

/// The least and the greatest stretch of one variable.
const STRETCHES: (f64, f64) = (1e-3, 1e3);

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Survey {
    fit: Fit,
    /// How much each number, then each label, is stretched.
    stretches: Vec<Climber>,
    /// The number of results at the last fit.
    fitted_at: u64,
}

fn priors() -> [Prior; 4] {
    [
        Prior { median: t!("GLEN", 0.45), log_deviation: t!("GLENSD", 0.7) },
        Prior { median: t!("GQ", 0.003), log_deviation: t!("GQSD", 2.0) },
        Prior { median: t!("GNOISE", 3e-3), log_deviation: t!("GNOISESD", 2.5) },
        Prior { median: t!("GB", 1e-9), log_deviation: t!("GBSD", 2.0) },
    ]
}

impl Survey {
    pub(crate) fn new(variables: usize) -> Self {
        Self { fit: Fit::new(priors(), false), stretches: vec![Climber::at(1.0); variables], fitted_at: 0 }
    }

    /// Under it, two random points of the first box are about one apart, at first.
    pub(crate) fn metric(&self, cube: &Cube) -> Metric {
        let unit = (self.stretches.len() as f64 / 6.0).sqrt();
        let factors: Vec<f64> = self.stretches.iter().map(|stretch| stretch.value / unit).collect();
        Metric::diagonal(&factors, cube.walls.len())
    }

    /// Whether enough results have come since the last fit for its lengths to be out of date.
    pub(crate) fn is_stale(&self, archive: &Archive) -> bool {
        archive.results() > self.fitted_at + self.fitted_at / 8
    }

    /// The model, after fitting it to any new results. Its centre is the best of them.
    pub(crate) fn process(&mut self, archive: &Archive, cube: &Cube) -> Option<Process> {
        let centre = cube.site(&archive.best()?.point);
        let (sites, values) = self.data(archive, cube);
        let warps = if t!("GPOW", 1) > 0.0 {
            let top = super::far_above(values.iter().flatten().copied());
            let worst = values.iter().flatten().copied().filter(|v| *v <= top).fold(f64::MIN, f64::max);
            by_powers(&values.iter().map(|v| v.unwrap_or(worst).min(worst)).collect::<Vec<_>>())
        } else { vec![by_ranks(&values)] };
        let fresh = (archive.results() - self.fitted_at) as usize;
        self.fitted_at = archive.results();
        for _ in 0..(t!("GSTEPS", 60) as usize * fresh).div_ceil(sites.len()).min(12) {
            let process = self.fit.process(self.metric(cube), &centre, &sites, &warps)?;
            let slopes = self.fit.climb(&process, priors());
            let by_stretch = slopes.numbers.diagonal().iter().copied().chain(slopes.gaps).collect::<Vec<_>>();
            for (stretch, slope) in self.stretches.iter_mut().zip(by_stretch) {
                stretch.climb(slope, Prior { median: 1.0, log_deviation: t!("GSD", 0.9) }, STRETCHES);
            }
        }
        self.fit.process(self.metric(cube), &centre, &sites, &warps)
    }

    /// The best results that do not crowd each other, and a spread of the rest.
    fn data(&self, archive: &Archive, cube: &Cube) -> (Vec<Site>, Vec<Option<f64>>) {
        let most = t!("GDATA", 160) as usize;
        let crowded = t!("GCROWD", 0.01).powi(2) * self.stretches.len() as f64 / 6.0;
        let (mut sites, mut values): (Vec<Site>, Vec<Option<f64>>) = Default::default();
        let (mut rest, mut rest_values) = (Vec::new(), Vec::new());
        for trial in archive.ranked() {
            let site = cube.site(&trial.point);
            if sites.iter().any(|other| other.squared_distance(&site) < crowded) {
                continue;
            }
            let (sites, values) = if sites.len() < most / 3 { (&mut sites, &mut values) } else { (&mut rest, &mut rest_values) };
            sites.push(site);
            values.push(trial.fitness.finite());
        }
        for index in spread_out(&rest, most - sites.len()) {
            sites.push(rest[index].clone());
            values.push(rest_values[index]);
        }
        (sites, values)
    }
}
