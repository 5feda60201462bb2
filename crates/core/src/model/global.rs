//! The model of the whole space: a Gaussian process for each cost, with one length for each variable.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::fit::{Fit, Prior, Priors, Rprop};
use super::{
    GaussianProcess, Metric, Processes, by_powers, by_powers_within, with_flanks,
    with_penalties_capped,
};
use crate::archive::Archive;
use crate::math::linalg::scale;
use crate::problem::{Observation, Problem};
use crate::space::{Cube, Ordering, Site, spread_out};

const STRETCHES: RangeInclusive<f64> = 1e-3..=1e3;
const STRETCH_PRIOR: Prior = Prior { median: 1.0, log_deviation: 0.9 };
/// Two random orderings differ in nearly every place, and must still say something of each other.
const ORDERING_STRETCH: f64 = 0.3;
/// Next to no bowl or parabolas, which would keep the search from the walls and from other basins.
pub(super) const PRIORS: Priors = Priors {
    length: Prior { median: 0.9, log_deviation: 0.7 },
    quadratic: Prior { median: 0.003, log_deviation: 2.0 },
    noise: Prior { median: 3e-3, log_deviation: 2.5 },
    bowl: Prior { median: 1e-9, log_deviation: 2.0 },
    axes: Prior { median: 1e-9, log_deviation: 2.0 },
};
/// A front runs along ridges and limits all over the space, which takes a finer model than one basin.
const FRONT_PRIORS: Priors = Priors { length: Prior { median: 0.45, ..PRIORS.length }, ..PRIORS };
const MOST_DATA: usize = 160;
/// Two data closer than this share of the usual distance in the first box say nearly the same.
const CROWDED: f64 = 0.003;
/// The steps of the fit while the results double, and the most at once.
const STEPS_PER_DOUBLING: usize = 60;
const MOST_STEPS: usize = 12;

type Datum<'a> = (Site, &'a Observation);

/// The state of the fit, from which each process is conditioned afresh when it is needed.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct GlobalModel {
    outputs: Vec<Hyperparameters>,
    /// The number of results at the last fit.
    fitted_at: u64,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Hyperparameters {
    pub(super) fit: Fit,
    /// How much each number, then each gap, is stretched.
    stretches: Vec<Rprop>,
}

impl Hyperparameters {
    pub(super) fn new(cube: &Cube, priors: Priors) -> Self {
        let count = cube.walls.len() + cube.counts.len() + Ordering::ASPECTS * cube.orderings.len();
        Self { fit: Fit::global(priors), stretches: vec![Rprop::at(1.0); count] }
    }

    /// Under it, two random points of the first box are about one apart, at first.
    pub(super) fn metric(&self, cube: &Cube) -> Metric {
        let unit = (self.stretches.len() as f64 / 6.0).sqrt();
        let mut factors: Vec<f64> =
            self.stretches.iter().map(|stretch| stretch.value / unit).collect();
        scale(&mut factors[cube.walls.len() + cube.counts.len()..], ORDERING_STRETCH);
        Metric::diagonal(&factors, cube.walls.len(), &cube.orderings)
    }

    /// One step of the fit, from the `process` that it gives now.
    pub(super) fn climb(
        &mut self,
        process: &GaussianProcess,
        priors: Priors,
        stretch_prior: Prior,
    ) {
        let slopes = self.fit.climb(process, priors);
        let by_number = slopes.numbers.diagonal();
        for (stretch, &slope) in self.stretches.iter_mut().zip(by_number.iter().chain(&slopes.gaps))
        {
            stretch.climb(slope, stretch_prior, STRETCHES);
        }
    }
}

fn priors(costs: usize) -> Priors {
    if costs > 1 { FRONT_PRIORS } else { PRIORS }
}

impl GlobalModel {
    /// Of so many `costs`.
    pub(crate) fn new(cube: &Cube, costs: usize) -> Self {
        let outputs = (0..costs).map(|_| Hyperparameters::new(cube, priors(costs))).collect();
        Self { outputs, fitted_at: 0 }
    }

    /// For when results have left the archive. If they were `misleading`, it forgets its lengths.
    pub(crate) fn start_afresh(&mut self, misleading: bool, cube: &Cube) {
        if misleading {
            *self = Self::new(cube, self.outputs.len());
        }
        self.fitted_at = 0;
    }

    /// That of the first output.
    pub(crate) fn metric(&self, cube: &Cube) -> Metric {
        self.outputs[0].metric(cube)
    }

    /// That of a model which is fitted afresh to a spread of any `data`, unless they are all alike.
    pub(crate) fn metric_of(data: &[(Site, Option<f64>)], cube: &Cube) -> Option<Metric> {
        let all: Vec<Site> = data.iter().map(|(site, _)| site.clone()).collect();
        let spread = spread_out(&all, MOST_DATA).into_iter().map(|index| data[index].clone());
        let (sites, values): (Vec<Site>, Vec<_>) = spread.unzip();
        let (warps, mut own) =
            (by_powers(&with_penalties_capped(&values)), Hyperparameters::new(cube, PRIORS));
        for _ in 0..2 * MOST_STEPS {
            own.climb(
                &own.fit.process(own.metric(cube), &all[0], &sites, &warps)?,
                PRIORS,
                STRETCH_PRIOR,
            );
        }
        Some(own.metric(cube))
    }

    /// Whether enough results have come since the last fit for its lengths to be out of date.
    pub(crate) fn is_stale(&self, archive: &Archive) -> bool {
        archive.results() > self.fitted_at + self.fitted_at / 8
    }

    /// The model, centred on the leader, after fitting it to any new results. There is none while
    /// all the values of some output are alike.
    pub(crate) fn fit(
        &mut self,
        archive: &Archive,
        problem: &Problem,
        cube: &Cube,
    ) -> Option<Processes> {
        let (centre, data) = (cube.site(&archive.leader()?.point), data(archive, cube));
        let sites: Vec<Site> = data.iter().map(|(site, _)| site.clone()).collect();
        let results: Vec<&Observation> = data.iter().map(|own| own.1).collect();
        let fresh = archive.results() - std::mem::replace(&mut self.fitted_at, archive.results());
        let steps = (STEPS_PER_DOUBLING * fresh as usize).div_ceil(sites.len()).min(MOST_STEPS);
        let fit = |(k, own): (usize, &mut Hyperparameters)| {
            let values: Vec<_> = data.iter().map(|(_, result)| result.cost(k)).collect();
            let doubts: Vec<f64> = data.iter().map(|(_, result)| result.doubt(k)).collect();
            let values = with_penalties_capped(&values);
            let own_data = (sites.clone(), &values[..], by_powers_within(&values, &doubts));
            let (sites, warps) = with_flanks(own_data, &results, k, cube);
            let process =
                |own: &Hyperparameters| own.fit.process(own.metric(cube), &centre, &sites, &warps);
            for _ in 0..steps {
                own.climb(&process(own)?, priors(problem.objectives.len()), STRETCH_PRIOR);
            }
            process(own)
        };
        let mut model =
            Processes::new(self.outputs.iter_mut().enumerate().map(fit).collect::<Option<_>>()?);
        model.model_constraints(data.iter().map(|(site, result)| (site, *result)));
        Some(model)
    }
}

/// The best designs that do not crowd each other, a spread of the rest, and any just outside.
fn data<'a>(archive: &'a Archive, cube: &Cube) -> Vec<Datum<'a>> {
    let crowded = CROWDED.powi(2) * cube.variables() as f64 / 6.0;
    let (mut best, mut rest, mut results) = (Vec::<Datum>::new(), Vec::new(), Vec::new());
    for design in archive.ranked() {
        let site = cube.site(&design.point);
        if best.iter().any(|(other, _)| other.squared_distance(&site) < crowded) {
            continue;
        } else if best.len() < MOST_DATA / 3 {
            best.push((site, &design.result));
        } else {
            rest.push(site);
            results.push(&design.result);
        }
    }
    let spread = spread_out(&rest, MOST_DATA - best.len());
    best.extend(spread.into_iter().map(|index| (rest[index].clone(), results[index])));
    best.extend(archive.outside.iter().map(|design| (cube.site(&design.point), &design.result)));
    best
}
