//! Which run is next: one that measures the answer, one of a known design, or the first of a new one.

use super::Auto;
use crate::allocate::{Assignment, Need, Thrift};
use crate::archive::{Context, Ending, OpenDesign, Run, Strategy, Ticket};
use crate::auto::answering::Answering;
use crate::auto::hints::Turn;
use crate::auto::roles::{CONFIRM, REPEAT, Role};
use crate::auto::search::{Occasion, Search};
use crate::auto::team::Origin;
use crate::base::Pacing;
use crate::problem::Setup;
use crate::space::Cube;

/// Where the answer must be measured, hints serve for this share of the full runs.
const HINTED_SHARE: f64 = 0.3;
/// Under noise, a design is rejected by a run that is worse than the leader by so many deviations.
const REJECTING_NOISES: f64 = 4.0;

impl Auto {
    pub(super) fn hand_out(&mut self, ticket: Ticket, context: &mut Context) -> Option<Run> {
        let is_full = self.pacing == Pacing::Generational
            && self.allocator.in_flight() >= self.population * self.search.problem.scenarios;
        if is_full || self.ending(context.plan) == Some(Ending::TargetConfirmed) {
            return None;
        }
        self.review_hints(context);
        let (design, mut run) = match self.confirm(context).or_else(|| self.revisit(context)) {
            Some(run) => (None, run),
            None => {
                self.leave_confirmation(context);
                let (design, run) = self.continue_design(context).or_else(|| {
                    self.open_design(ticket, context)?;
                    self.continue_design(context)
                })?;
                (Some(design), run)
            }
        };
        if run.setup.confirms.is_none() {
            run.setup.round = self.answering.as_ref().map_or(0, Answering::rounds_left_behind);
        }
        let may_outlast = design.is_none() || self.search.problem.scenarios > 1;
        let (point, setup) = (may_outlast.then(|| run.point.clone()), run.setup.clone());
        self.runs += u64::from(setup.below == 0);
        self.allocator.assign(ticket, Assignment { design, point, setup });
        Some(run)
    }

    fn review_hints(&mut self, context: &mut Context) {
        self.hints.refresh(&mut self.search, context);
        if self.hints.are_in_use() && self.has_outgrown_hints(context) {
            self.hints.drop_all(&mut self.search, context);
        }
        if self.spare.is_none() && self.search.archive.seen.has_forgotten() {
            self.spare = self.search.archive.seen.any_other(context.encoding, context.rng);
        }
    }

    /// Guesses have no part in choosing an answer that must be measured, or in the last points of a finite domain.
    fn has_outgrown_hints(&self, context: &Context) -> bool {
        let is_late = match self.runs_left(context) {
            Some(left) => self.runs as f64 >= HINTED_SHARE * (self.runs + left) as f64,
            None => context.progress.has_converged(),
        };
        let is_ending = self.answering.is_some() && (is_late || context.plan.only_confirms);
        let is_stuck = || {
            self.search.archive.out.is_empty()
                && matches!(self.hints.turn(true, &self.search, context), Turn::Search(_))
        };
        let has_run_best = self.search.archive.leader().is_none_or(|own| !own.is_hinted);
        let is_spent = self.is_drained() && (has_run_best || is_stuck());
        is_ending || is_spent
    }

    /// How many more runs the search may have, where there is a budget.
    pub(super) fn runs_left(&self, context: &Context) -> Option<u64> {
        let reserve = |left| {
            self.answering.as_ref().map_or(0, |own| own.reserve(self.runs + left, &self.search))
        };
        context.remaining.map(|left| left.saturating_sub(reserve(left)))
    }

    /// The same in designs, if they take as many runs as they have so far.
    pub(super) fn designs_left(&self, context: &Context) -> Option<u64> {
        let Search { archive, problem, .. } = &self.search;
        let designs = (context.progress.designs() + archive.out.len() as u64).max(1);
        let each =
            if problem.scenarios > 1 { (self.runs as f64 / designs as f64).max(1.0) } else { 1.0 };
        let (thrift, most) =
            (context.purse.runs_per_cost(), context.samples_left.unwrap_or(u64::MAX));
        let runs = self.runs_left(context).map(|full| (thrift * full as f64).min(most as f64));
        runs.map(|runs| (runs / each).ceil() as u64)
    }

    /// A generation must not depend on the order of its results, and a search for alternatives needs
    /// more than the best design, so those skip nothing.
    fn thrift(&self, context: &Context) -> Thrift {
        let Search { problem, traits, smoothed, .. } = &self.search;
        let skips = self.pacing == Pacing::Continuous && !traits.seeks_alternatives;
        let beyond = if traits.noisy {
            smoothed.as_ref().map(|own| REJECTING_NOISES * own.noise)
        } else {
            Some(0.0)
        };
        Thrift {
            rejects_beyond: beyond
                .filter(|_| skips && !(traits.noisy && problem.has_front() || traits.is_fit)),
            waits: skips && !(traits.noisy || traits.has_front || self.is_ending(context)),
        }
    }

    /// Whether the runs that are left only just suffice to complete a design or two.
    fn is_ending(&self, context: &Context) -> bool {
        let needed = 2 * self.search.problem.scenarios + self.allocator.in_flight();
        self.runs_left(context)
            .map_or(context.progress.has_converged(), |left| left <= needed as u64)
    }

    /// The run that the first open design to need one needs.
    fn continue_design(&mut self, context: &mut Context) -> Option<(Ticket, Run)> {
        while let Some(design) = self.allocator.first_ready() {
            if let Need::Run(place) = self.review(design, context) {
                let (scenario, seed) = self.allocator.start(design, place)?;
                let OpenDesign { point, below, .. } = self.search.archive.out.get(&design)?;
                let (point, below) = (point.clone(), *below);
                // A point that no searcher proposed is otherwise a random one.
                let searcher = match self.search.team.owner(design) {
                    None if self.unowned.contains_key(&design) => REPEAT,
                    role => role.unwrap_or(Role::Sampling).name(),
                };
                let setup = Setup { scenario: scenario as u32, seed, below, ..Setup::default() };
                return Some((design, Run { point, setup, searcher }));
            }
        }
        None
    }

    /// What an open design needs. One that needs nothing is closed.
    pub(super) fn review(&mut self, design: Ticket, context: &mut Context) -> Need {
        let (thrift, Search { archive, problem, .. }) = (self.thrift(context), &self.search);
        let need = self.allocator.review(design, archive, thrift, problem, context.encoding);
        if let Need::Nothing = need {
            self.allocator.close(design);
            self.held.insert(design);
            self.release_results(context);
        }
        need
    }

    /// A run of a design that is in the archive: one that the leader has skipped or was stopped in, or just as it was.
    fn revisit(&mut self, context: &Context) -> Option<Run> {
        let Search { archive, problem, traits, .. } = &self.search;
        let may_replay = self.pacing == Pacing::Continuous
            && self.runs_left(context).is_none_or(|left| left > 10);
        if let Some((point, setup)) =
            self.repeating.as_mut().filter(|_| may_replay).and_then(|own| own.check.replay(archive))
        {
            return Some(Run { point, setup, searcher: REPEAT });
        }
        let leader = archive.leader().filter(|own| !own.is_hinted && !traits.noisy)?;
        let (point, scenario) =
            self.allocator.leaders_gap(archive, problem, &Cube::new(context.encoding))?;
        let setup = Setup {
            scenario: scenario as u32,
            seed: leader.runs.first().map_or(0, |run| run.seed),
            ..Setup::default()
        };
        Some(Run { point, setup, searcher: REPEAT })
    }

    /// Starts a design, unless results are needed first or no point is left.
    fn open_design(&mut self, ticket: Ticket, context: &mut Context) -> Option<()> {
        let out = self.search.archive.out.len();
        if self.awaits_results() && out >= self.population {
            return None;
        }
        let turn = match self.hints.are_in_use() {
            true => self.hints.turn(self.is_drained(), &self.search, context),
            false => Turn::Search(0),
        };
        let (known, below) = match turn {
            Turn::Run(point, below) => (Some((point, 1)), below),
            Turn::Search(_) if self.is_drained() => return None,
            Turn::Search(below) => (None, below),
        };
        let is_continuous = self.pacing == Pacing::Continuous;
        self.search.archive.farm.note_in_flight(if is_continuous {
            out + 1
        } else {
            self.population
        });
        let mut occasion =
            Occasion { remaining: self.designs_left(context), ..Occasion::default() };
        let runs =
            self.runs_left(context).map(|left| (left, context.remaining.unwrap_or(left) - left));
        let is_known = known.is_some();
        let repeat = known.or_else(|| {
            let own = self.repeating.as_mut()?;
            let most = if is_continuous { own.most_seeds(self.runs, &self.search) } else { 1 };
            own.prepare(&mut occasion, most, runs, &mut self.search, context)
        });
        let is_repeat = repeat.is_some();
        let design = repeat
            .as_ref()
            .map(|own| OpenDesign::new(own.0.clone()))
            .or_else(|| self.search.propose(ticket, occasion, context))
            .or_else(|| {
                let any = self.search.archive.seen.any_other(context.encoding, context.rng);
                any.or_else(|| self.spare.clone()).map(OpenDesign::new)
            })?;
        let role = self.search.team.owner(ticket);
        let seeds = self.repeating.as_mut().map_or(vec![0], |own| {
            let usual = if role == Some(Role::Refining) { own.seeds.size } else { 1 };
            own.seeds.take(&design.point, repeat.map_or(usual, |own| own.1), context.rng)
        });
        self.take(&design.point, context);
        self.search.archive.out.insert(ticket, OpenDesign { below, ..design });
        self.unowned.extend(is_repeat.then_some((ticket, is_known.then_some(Origin::Elsewhere))));
        self.hints.spend(below, context);
        self.allocator.plan(
            ticket,
            &seeds,
            is_repeat || below > 0 || role == Some(Role::Robust),
            &self.search.problem,
        );
        Some(())
    }

    /// The next run that measures the answer, if it is time for one.
    fn confirm(&mut self, context: &mut Context) -> Option<Run> {
        if self.hints.are_in_use() && context.plan.target.is_none() {
            return None;
        }
        let is_last = context.plan.only_confirms || self.runs_left(context) == Some(0);
        let out = if self.pacing == Pacing::Continuous {
            self.allocator.in_flight()
        } else {
            self.search.archive.out.len()
        };
        let (answering, search) = (self.answering.as_mut()?, &mut self.search);
        let (point, setup) = answering.next(is_last, (self.runs, out as u64), search, context)?;
        Some(Run { point, setup, searcher: CONFIRM })
    }
}
