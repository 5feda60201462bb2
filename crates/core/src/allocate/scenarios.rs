//! Which of a design's scenarios to run, and in what order.
//!
//! The one most likely to reject it goes first, and the rest are skipped once one has. A design that
//! is not rejected skips those that cannot bind, for now. The leader makes those up in an audit.

use serde::{Deserialize, Serialize};

use super::{Allocator, Need, Work};
use crate::archive::{Archive, Guesses, OpenDesign};
use crate::base::knob;
use crate::math::dominates;
use crate::problem::{Observation, Problem};
use crate::space::{Cube, Point};

/// A scenario may bind if its guess comes within so many doubts of doing so, and a mean may be
/// better than its guess by so many.
const BINDING_DOUBTS: f64 = 1.0;
const MEAN_DOUBTS: f64 = 1.0;
/// Between two audits, the search has so many runs for each that the second takes.
const RUNS_PER_AUDITED: f64 = 3.0;

/// Which runs may be skipped.
#[derive(Clone, Copy)]
pub(crate) struct Thrift {
    /// Those of a design whose cost is worse than the leader's by this much, if any.
    pub(crate) rejects_beyond: Option<f64>,
    /// Those that seem not to bind.
    pub(crate) defers: bool,
}

/// Completes the leader.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Audit {
    /// The key of the design that is being completed.
    design: Option<u64>,
    /// The runs that had been handed out at its last.
    last_at: u64,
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
        let defers = thrift.defers && leader.is_some() && !open.runs.is_empty();
        let is_wanted = |&(_, &(scenario, _)): &(usize, &(usize, u32))| {
            !self.is_awaited(open, scenario)
                && (!defers || guesses.may_bind(scenario, knob("bind", BINDING_DOUBTS)))
        };
        let costs = leader.map_or(&[][..], |own| &own.result.costs);
        let wanted = work.left.iter().enumerate().filter(is_wanted);
        // Of equals the first wins, which keeps the seeds in their order.
        let next = wanted
            .map(|(place, own)| (place, -guesses.threat(own.0, costs)))
            .min_by(|a, b| a.1.total_cmp(&b.1));
        match next {
            // Other designs keep the workers busy until the first run has had its say.
            _ if is_under_way && open.runs.is_empty() && beyond.is_some() && thrift.defers => {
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
    let at_best: Observation = guesses.at_best(knob("meand", MEAN_DOUBTS));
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

impl Audit {
    /// The leader, and the scenario to run it in next, if an audit is under way or is due after so
    /// many `runs`. One that is `urgent` always is.
    pub(crate) fn next(
        &mut self,
        (runs, urgent): (u64, bool),
        allocator: &Allocator,
        archive: &Archive,
        problem: &Problem,
        cube: &Cube,
    ) -> Option<(Point, usize)> {
        let leader = archive.leader()?;
        let (missing, key) = (leader.missing_scenarios().collect::<Vec<_>>(), leader.point.key());
        let is_due =
            (runs - self.last_at) as f64 >= knob("audit", RUNS_PER_AUDITED) * missing.len() as f64;
        if missing.is_empty() || !(urgent || is_due || self.design == Some(key)) {
            return None;
        }
        let (under_way, guesses) = (
            allocator.scenarios_under_way(&leader.point),
            archive.guesses(&leader.point, leader.runs.iter(), problem, cube),
        );
        let threats = missing
            .into_iter()
            .filter(|own| !under_way.contains(own))
            .map(|own| (own, guesses.threat(own, &leader.result.costs)));
        let (scenario, _) = threats.max_by(|a, b| a.1.total_cmp(&b.1))?;
        *self = Self { design: Some(key), last_at: runs };
        Some((leader.point.clone(), scenario))
    }
}
