//! The designs that may be the best under noise, and the choice among them.

use crate::archive::{Archive, Design};
use crate::model::NoisyModel;
use crate::problem::Problem;
use crate::search::optimum;
use crate::space::{Cube, Point, Site};

/// A design whose own runs beat the leader by so many deviations of their mean is repeated, until it has so many.
const CHALLENGE: f64 = 2.0;
const MOST_CHALLENGE_RUNS: usize = 5;
/// The results for which a design may lead by one run.
const UNTESTED_LEAD: u64 = 6;
/// The most finalists, and the best designs among which they are sought.
const FINALISTS: usize = 4;
const NOMINEES: usize = 24;
/// A finalist would lead if it were so many deviations better than expected.
const HOPE: f64 = 1.3;
/// Finalists lie this far apart, in distances of the model's median datum.
const APART: f64 = 0.5;

/// A recent design that seems far better than the leader, though the model puts that down to luck.
/// Or the leader, if it has long led by one run that the model may have taken for the truth.
pub(crate) fn challenger(
    model: &NoisyModel,
    archive: &Archive,
    problem: &Problem,
) -> Option<Point> {
    let (leader, noise) =
        (archive.best().filter(|_| !problem.has_front())?, model.noises().next()?);
    let since = archive.results().saturating_sub(archive.farm.workers() as u64);
    let challenges = |own: &&Design| {
        let (repeats, mean) = (own.runs.len() / problem.scenarios, own.unsmoothed(problem));
        (1..MOST_CHALLENGE_RUNS).contains(&repeats)
            && mean.fitness().finite().is_some_and(|cost| {
                cost + CHALLENGE * noise / (repeats as f64).sqrt() < leader.result.costs[0]
            })
            && archive.pending().all(|point| *point != own.point)
    };
    let is_untested = !problem.seeded
        && leader.runs.len() == problem.scenarios
        && leader.serial + UNTESTED_LEAD < since
        && archive.pending().all(|point| *point != leader.point);
    let mut recent = archive.sound().skip(1).filter(|own| own.serial >= since);
    recent.find(challenges).or(is_untested.then_some(leader)).map(|own| own.point.clone())
}

/// The model's optimum, which is first, the leader, and any rivals elsewhere.
pub(crate) fn finalists(
    model: &NoisyModel,
    archive: &Archive,
    problem: &Problem,
    cube: &Cube,
) -> Vec<Point> {
    let Some(leader) = archive.leader() else { return Vec::new() };
    let sites: Vec<Site> =
        archive.sound().take(NOMINEES).map(|own| cube.site(&own.point)).collect();
    let hopes = model.ranks(&sites, -HOPE, leader, problem);
    let (mut chosen, metric) = (vec![optimum(model, NoisyModel::MARGIN, cube)], model.metric());
    for (site, _) in sites.iter().zip(&hopes).filter(|(_, hope)| **hope <= hopes[0]) {
        if chosen.len() < FINALISTS
            && chosen.iter().all(|other| metric.features(site, other).square > APART.powi(2))
        {
            chosen.push(site.clone());
        }
    }
    // A site that goes to a point and back may miss its design by a rounding.
    let point = |site: &Site| match sites.iter().position(|own| own == site) {
        Some(place) => archive.sound().nth(place).map(|own| own.point.clone()),
        None => Some(cube.encoding.repair(cube.point(site))),
    };
    chosen.iter().filter_map(point).collect()
}

/// The design to measure: the leader, or the model's optimum if that is reliably better and no run
/// nearby has failed.
pub(crate) fn choice(
    model: &NoisyModel,
    archive: &Archive,
    problem: &Problem,
    cube: &Cube,
) -> Option<Point> {
    let (leader, best) = (archive.leader()?, optimum(model, NoisyModel::MARGIN + 0.1, cube));
    let ranks = model.ranks(&[best.clone(), model.centre().clone()], 0.0, leader, problem);
    let is_better = ranks[0] < ranks[1] && !model.has_failures();
    Some(if is_better { cube.encoding.repair(cube.point(&best)) } else { leader.point.clone() })
}
