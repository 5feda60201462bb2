//! When to choose the answer and measure it: at the end of the budget, once the search has converged,
//! and when a design seems to meet the target.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::search::{Occasion, Parts, Search};
use crate::allocate::{Confirmation, Forecast, choice, reserved_repeats};
use crate::archive::{Archive, Assessment, Context, Design, Plan, RunResult};
use crate::model::NoisyModel;
use crate::problem::{Problem, Setup};
use crate::space::{Cube, Point};

/// The repeats that measure an answer whose seed has no effect.
const EXACT_REPEATS: u64 = 3;
/// The least and the most repeats that test a target.
const TARGET_REPEATS: [f64; 2] = [10.0, 100.0];
/// They are to show a gap of so many standard errors.
const TARGET_ERRORS: f64 = 3.0;
/// After a test in vain, the runs must grow by this factor before the next.
const PATIENCE: f64 = 1.25;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Answering {
    confirmation: Option<Confirmation>,
    /// The number of the latest that the search has left behind.
    left_behind: u32,
    /// The runs before which no target is tested.
    next_test: u64,
}

impl Answering {
    /// The runs that are kept for it, of a budget of so many.
    pub(super) fn reserve(&self, budget: u64, Search { problem, traits, .. }: &Search) -> u64 {
        let repeats = reserved_repeats(budget / problem.scenarios as u64, problem);
        let is_exact = !traits.noisy && !traits.has_scatter;
        problem.scenarios as u64 * if is_exact { repeats.min(EXACT_REPEATS) } else { repeats }
    }

    pub(super) fn rounds_left_behind(&self) -> u32 {
        self.left_behind
    }

    pub(super) fn design(&self) -> Option<&Point> {
        self.confirmation.as_ref().map(|own| &*own.design)
    }

    pub(super) fn assessment(&self) -> Option<&Assessment> {
        self.confirmation.as_ref()?.assessment()
    }

    pub(super) fn is_done(&self) -> bool {
        self.confirmation.as_ref().is_some_and(Confirmation::is_done)
    }

    /// A plain noisy session's target is for its best result, as it always was.
    fn target(plan: Plan, problem: &Problem) -> Option<f64> {
        plan.target.filter(|_| (problem.seeded || problem.has_scatter()) && !plan.only_confirms)
    }

    pub(super) fn meets_target(&self, plan: Plan, problem: &Problem) -> bool {
        self.confirmation
            .as_ref()
            .zip(Self::target(plan, problem))
            .is_some_and(|(own, target)| own.meets(target, problem))
    }

    /// The next run that measures the answer, if one is due. So many `runs` have been handed out, and
    /// so many of those are `out`. With `is_last`, the search has no more.
    pub(super) fn next(
        &mut self,
        is_last: bool,
        (runs, out): (u64, u64),
        search: &mut Search,
        context: &mut Context,
    ) -> Option<(Point, Setup)> {
        if self.confirmation.is_none() {
            let scenarios = search.problem.scenarios as u64;
            let has_converged = context.remaining.is_none() && context.progress.has_converged();
            // A farm as wide as its budget has nothing to choose by, and one repeat gives no interval.
            let is_worthwhile =
                2 * out < runs && context.remaining.is_none_or(|left| left >= 2 * scenarios);
            let wanted = match is_last && (is_worthwhile || context.plan.only_confirms) {
                true => 0,
                false if has_converged => self.reserve(runs, search).max(EXACT_REPEATS * scenarios),
                false => self.repeats_for_target(runs, search, context.plan)? * scenarios,
            };
            self.next_test = (PATIENCE * (runs + wanted) as f64) as u64;
            let design = choose(search, context)?;
            let forecast = forecast(&design, search, context);
            self.confirmation = Some(Confirmation::new(
                self.left_behind + 1,
                Arc::new(design),
                forecast,
                wanted as usize,
            ));
        }
        let own = self.confirmation.as_mut().filter(|own| is_last || own.len() < own.wanted)?;
        Some(own.next(&search.problem, context.encoding, context.rng))
    }

    /// How many repeats would show that the favourite meets the target, if it seems to.
    fn repeats_for_target(&self, runs: u64, search: &mut Search, plan: Plan) -> Option<u64> {
        let target = Self::target(plan, &search.problem).filter(|_| runs >= self.next_test)?;
        let [least, most] = TARGET_REPEATS;
        let (cost, noise) = match (search.team.robust(), &search.smoothed) {
            (Some(robust), _) => {
                (robust.forecast().filter(|own| own.1 > search.problem.least_yield - 0.01)?.0, 0.0)
            }
            (None, Some(own)) => (own.result.fitness().value()?, own.noise),
            (None, None) => (search.archive.find(search.favourite()?)?.fitness().value()?, 0.0),
        };
        let wanted = (TARGET_ERRORS * noise / (target - cost)).powi(2).max(least);
        // A test costs no more than the search has so far.
        let affordable = ((runs / search.problem.scenarios as u64) as f64).clamp(least, most);
        (cost <= target && wanted <= affordable).then_some(wanted.ceil() as u64)
    }

    /// The confirmation that a run belongs to, unless the search has left it behind. After a rebuild
    /// its first run brings it back.
    pub(super) fn of(
        &mut self,
        setup: &Setup,
        search: &mut Search,
        context: &mut Context,
    ) -> Option<&mut Confirmation> {
        let design = setup.confirms.as_ref().filter(|_| setup.round > self.left_behind)?;
        if self.confirmation.as_ref().is_none_or(|own| own.round < setup.round) {
            let forecast = forecast(design, search, context);
            self.confirmation =
                Some(Confirmation::new(setup.round, Arc::clone(design), forecast, 0));
        }
        self.confirmation.as_mut().filter(|own| own.round == setup.round)
    }

    /// Whether a run was handed out after the search had left the confirmation behind.
    pub(super) fn is_left_behind_by(&self, setup: &Setup) -> bool {
        let behind = setup.round - u32::from(setup.confirms.is_some() && setup.round > 0);
        self.confirmation.as_ref().is_some_and(|own| own.round <= behind)
    }

    /// Ends a confirmation that is done, and gives its runs.
    pub(super) fn leave(&mut self) -> Vec<(Point, RunResult)> {
        let Some(own) = self.confirmation.take_if(|own| own.is_done()) else { return Vec::new() };
        self.left_behind = own.round;
        own.into_runs().collect()
    }
}

/// The design to recommend, by all that is known now.
fn choose(search: &mut Search, context: &mut Context) -> Option<Point> {
    let cube = Cube::new(context.encoding);
    let model = search.smooth(&cube);
    let Parts { team, mut context, .. } = search.parts(Occasion::default(), &cube, context);
    if let Some(robust) = team.robust() {
        robust.step(&mut context);
        return robust.design().cloned();
    }
    let Search { archive, problem, .. } = &*search;
    match model {
        _ if problem.has_front() => balanced(archive).map(|own| own.point.clone()),
        Some(model) => choice(&model, archive, problem, &cube),
        None => search.favourite().cloned(),
    }
}

/// The member of the front whose weakest objective is the least weak, or else the leader.
fn balanced(archive: &Archive) -> Option<&Design> {
    let front = archive.front();
    let shortfall = |design: &Design| {
        let share = |(k, own): (usize, &f64)| {
            let (low, high) = front.iter().fold((*own, *own), |ends, other| {
                (other.result.costs[k].min(ends.0), other.result.costs[k].max(ends.1))
            });
            (own - low) / (high - low).max(f64::MIN_POSITIVE)
        };
        design.result.costs.iter().enumerate().map(share).fold(0.0, f64::max)
    };
    front.iter().min_by(|a, b| shortfall(a).total_cmp(&shortfall(b))).or(archive.leader())
}

fn forecast(design: &Point, search: &mut Search, context: &Context) -> Forecast {
    let cube = Cube::new(context.encoding);
    let passing = search
        .team
        .robust()
        .filter(|own| own.design() == Some(design))
        .and_then(|own| own.forecast());
    let model = (!search.problem.constraints.is_empty()).then(|| search.smooth(&cube)).flatten();
    let excesses = model.iter().flat_map(|own: &NoisyModel| own.excesses(&cube.site(design)));
    Forecast {
        excesses: excesses.map(|(k, own)| (k, own.mean, own.deviation)).collect(),
        passing: passing.map(|own| own.1),
        is_exact: !search.traits.noisy && !search.traits.has_scatter,
    }
}
