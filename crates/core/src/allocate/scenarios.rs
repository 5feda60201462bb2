//! Which of a design's scenarios to run, and in what order.
//!
//! The one most likely to reject it goes first, and the rest are skipped once one has. Skipping those
//! that seem not to bind as well would save more runs, but costs more than that by misleading the models.

use super::{Allocator, Need, Work};
use crate::archive::{Archive, Guesses, OpenDesign};
use crate::math::dominates;
use crate::problem::{Observation, Problem};
use crate::space::{Cube, Point};

/// A mean may be better than its guess by so many doubts.
const MEAN_DOUBTS: f64 = 1.0;

/// Which runs may be skipped.
#[derive(Clone, Copy)]
pub(crate) struct Thrift {
    /// Those of a design whose cost is worse than the leader's by this much, if any.
    pub(crate) rejects_beyond: Option<f64>,
    /// A design's other runs wait for its first, while other designs keep the workers busy.
    pub(crate) waits: bool,
}

impl Allocator {
    pub(super) fn need_of_scenarios(
        &self,
        work: &Work,
        open: &OpenDesign,
        archive: &Archive,
        thrift: Thrift,
        problem: &Problem,
        cube: &Cube,
    ) -> Need {
        let has_failed = open.runs.iter().any(|run| !run.result.is_sound());
        if has_failed && !archive.is_noisy() {
            return Need::Nothing;
        }
        let guesses = archive.guesses(&open.point, open.runs.iter(), problem, cube);
        let leader = archive.leader().filter(|_| !work.is_whole);
        let beyond = thrift.rejects_beyond.filter(|_| leader.is_some());
        if !open.runs.is_empty()
            && beyond.is_some_and(|by| has_failed || is_rejected(&guesses, by, archive, problem))
        {
            return Need::Nothing;
        }
        let is_under_way = work.out > 0 || work.left.iter().any(|own| self.is_awaited(open, own.0));
        let is_wanted =
            |&(_, &(scenario, _)): &(usize, &(usize, u32))| !self.is_awaited(open, scenario);
        let costs = leader.map_or(&[][..], |own| &own.result.costs);
        let wanted = work.left.iter().enumerate().filter(is_wanted);
        // Of equals the first wins, which keeps the seeds in their order.
        let next = wanted
            .map(|(place, own)| (place, -guesses.threat(own.0, costs)))
            .min_by(|a, b| a.1.total_cmp(&b.1));
        match next {
            _ if is_under_way && open.runs.is_empty() && beyond.is_some() && thrift.waits => {
                Need::Results
            }
            Some((place, _)) => Need::Run(place),
            None if is_under_way => Need::Results,
            None => Need::Nothing,
        }
    }
}

/// Whether a design cannot be an answer, even with its cost lowered `by` so much.
fn is_rejected(guesses: &Guesses, by: f64, archive: &Archive, problem: &Problem) -> bool {
    let at_best: Observation = guesses.at_best(MEAN_DOUBTS);
    match (archive.leader(), archive.is_noisy()) {
        (None, _) => false,
        (Some(leader), true) => {
            !leader.fitness().is_infeasible() && at_best.cost(0) > Some(leader.result.costs[0] + by)
        }
        (Some(_), false) if problem.has_front() && at_best.fitness().value().is_some() => {
            archive.front().iter().any(|own| dominates(&own.result.costs, &at_best.costs))
        }
        (Some(leader), false) => at_best.fitness() >= leader.fitness(),
    }
}

impl Allocator {
    /// The leader and the scenario to run it in next, if it lacks any. A design that was rejected or stopped may
    /// come to lead, such as when its mean was only guessed.
    pub(crate) fn leaders_gap(
        &self,
        archive: &Archive,
        problem: &Problem,
        cube: &Cube,
    ) -> Option<(Point, usize)> {
        let leader = archive.leader()?;
        if leader.result.is_guess {
            let is_done =
                |own| leader.runs.iter().any(|run| run.scenario == own && !run.result.is_guess);
            let scenario = (0..problem.scenarios).find(|&own| !is_done(own))?;
            return self
                .scenarios_under_way(&leader.point)
                .is_empty()
                .then(|| (leader.point.clone(), scenario));
        }
        leader.missing_scenarios().next()?;
        let under_way = self.scenarios_under_way(&leader.point);
        let guesses = archive.guesses(&leader.point, leader.runs.iter(), problem, cube);
        let missing = leader.missing_scenarios().filter(|own| !under_way.contains(own));
        let threats = missing.map(|own| (own, guesses.threat(own, &leader.result.costs)));
        let (scenario, _) = threats.max_by(|a, b| a.1.total_cmp(&b.1))?;
        Some((leader.point.clone(), scenario))
    }
}
