//! Hands out runs, and gathers their results, however late, into designs and generations. It never
//! pays for a point twice.

use std::collections::{BTreeMap, BTreeSet};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::Tuning;
use super::answering::Answering;
use super::repeating::Repeating;
use super::roles::Role;
use super::search::{Occasion, Search};
use super::team::Origin;
use crate::allocate::{Allocator, Assignment, Audit, Need, Thrift};
use crate::archive::{
    Assessment, Context, Elsewhere, Ending, OpenDesign, Plan, Run, RunResult, SeedReport, Start,
    Strategy, Ticket,
};
use crate::base::{Distribution, IterationRecord, Pacing, SettingsError};
use crate::igo::cma::{Cma, Overrides, Theta, default_population};
use crate::igo::method::Method;
use crate::model::MOST_MODELLED;
use crate::problem::{Observation, Setup};
use crate::search::Evolution;
use crate::space::{Cube, Point, anywhere};

/// The names of the runs that no searcher has proposed.
const REPEAT: &str = "repeat";
const AUDIT: &str = "audit";
const CONFIRM: &str = "confirm";
/// A design from elsewhere goes by its point's key with this bit set, which no ticket has.
const FOREIGN: u64 = 1 << 63;
/// Under noise, a design is rejected by a run that is worse than the leader by so many deviations.
const REJECTING_NOISES: f64 = 4.0;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Auto {
    search: Search,
    allocator: Allocator,
    audit: Audit,
    /// Unless the simulation is exact.
    repeating: Option<Repeating>,
    /// Where the answer takes more than its own runs to vouch for it.
    answering: Option<Answering>,
    /// The runs that it has handed out, and that an earlier optimizer did.
    runs: u64,
    /// The open designs that no searcher has proposed: the repeats, and where the others are from.
    unowned: BTreeMap<Ticket, Option<Origin>>,
    /// The number of points in a finite domain without noise.
    size: Option<u64>,
    /// A point that may be evaluated. Where constraints or conditions leave gaps in the domain, it
    /// is one that has not been handed out, so that an Ask knows beforehand whether any is left.
    spare: Option<Point>,
    pacing: Pacing,
    /// The results in one record, and under generational pacing the designs in one generation.
    population: usize,
    follows_farm: bool,
    /// The designs that wait for the rest of their generation. To the archive they are still out.
    held: BTreeSet<Ticket>,
    /// Results from elsewhere that wait likewise.
    observed: Vec<(Point, RunResult)>,
    /// The values since the last record.
    unrecorded: Vec<Option<f64>>,
    recorded: Option<Theta>,
}

impl Auto {
    pub(crate) fn new(start: Start, tuning: Tuning) -> Result<Self, SettingsError> {
        let Start { encoding, settings, problem, .. } = start;
        let overrides = Overrides::checked(settings, &encoding.domain)?;
        SettingsError::unless(
            !(problem.has_front() && overrides.fix_the_update()),
            "objectives",
            || "with several, auto takes no weights, margin or learning rate".to_owned(),
        )?;
        let (population, search) = (overrides.population, Search::new(&start, overrides, tuning));
        SettingsError::unless(
            !problem.has_scatter() || search.traits.are_modelled(),
            "scatter",
            || {
                format!(
                    "it needs auto's models, which take up to {MOST_MODELLED} variables and no fixed update"
                )
            },
        )?;
        let noisy = search.traits.noisy;
        let is_measured =
            noisy && (problem.seeded || !problem.has_front()) || problem.has_scatter();
        let mut auto = Self {
            search,
            audit: Audit::default(),
            repeating: noisy.then(Repeating::default),
            answering: is_measured.then(Answering::default),
            runs: 0,
            unowned: BTreeMap::new(),
            allocator: Allocator::default(),
            size: encoding.domain.size().filter(|_| !noisy),
            spare: Some(encoding.repair(anywhere(encoding, &mut ChaCha8Rng::seed_from_u64(0)))),
            pacing: settings.pacing,
            population: population.unwrap_or(default_population(encoding.domain.dimensions())),
            follows_farm: population.is_none() && settings.pacing == Pacing::Continuous,
            held: BTreeSet::new(),
            observed: Vec::new(),
            unrecorded: Vec::new(),
            recorded: None,
        };
        auto.recorded = auto.theta().theta();
        Ok(auto)
    }

    /// CMA-ES's distribution, where no model searches beside it.
    fn evolving_theta(&self) -> Option<&Cma> {
        let evolution = self.search.team.evolution().filter(|_| !self.search.traits.are_modelled());
        evolution.map(Evolution::cma)
    }

    fn theta(&self) -> &Cma {
        self.evolving_theta().unwrap_or(&self.search.theta)
    }

    /// Whether every point that may be evaluated has been handed out.
    fn is_drained(&self) -> bool {
        self.spare.is_none() || self.search.archive.seen.all_taken(self.size)
    }

    /// Notes that a point is being paid for, or has been.
    fn take(&mut self, point: &Point, context: &mut Context) {
        let (seen, encoding) = (&mut self.search.archive.seen, context.encoding);
        seen.insert(point, None, &encoding.domain);
        if encoding.has_gaps() && self.repeating.is_none() && self.spare.as_ref() == Some(point) {
            self.spare = seen.any_other(encoding, context.rng);
        }
    }

    /// Whether a generation's results are still to come.
    fn awaits_results(&self) -> bool {
        self.pacing == Pacing::Generational && self.search.archive.out.len() > self.held.len()
    }

    /// How many more runs the search may have, where there is a budget.
    fn runs_left(&self, context: &Context) -> Option<u64> {
        let reserve = |left| {
            self.answering.as_ref().map_or(0, |own| own.reserve(self.runs + left, &self.search))
        };
        context.remaining.map(|left| left.saturating_sub(reserve(left)))
    }

    /// The same in designs, if they take as many runs as they have so far.
    fn designs_left(&self, context: &Context) -> Option<u64> {
        let Search { archive, problem, .. } = &self.search;
        let designs = (context.progress.designs() + archive.out.len() as u64).max(1);
        let each =
            if problem.scenarios > 1 { (self.runs as f64 / designs as f64).max(1.0) } else { 1.0 };
        self.runs_left(context).map(|runs| (runs as f64 / each).ceil() as u64)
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
            defers: skips
                && !(traits.noisy || traits.has_front || self.is_ending(context))
                && crate::base::knob("defer", 1.0) == 1.0,
        }
    }

    /// Whether the runs that are left only just suffice to complete the leader.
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
                let point = self.search.archive.out.get(&design)?.point.clone();
                // A point that no searcher proposed is otherwise a random one.
                let searcher = match self.search.team.owner(design) {
                    None if self.unowned.contains_key(&design) => REPEAT,
                    role => role.unwrap_or(Role::Sampling).name(),
                };
                let setup = Setup { scenario: scenario as u32, seed, ..Setup::default() };
                return Some((design, Run { point, setup, searcher }));
            }
        }
        None
    }

    /// What an open design needs. One that needs nothing is closed.
    fn review(&mut self, design: Ticket, context: &mut Context) -> Need {
        let (thrift, Search { archive, problem, .. }) = (self.thrift(context), &self.search);
        let need = self.allocator.review(design, archive, thrift, problem, context.encoding);
        if let Need::Nothing = need {
            self.allocator.close(design);
            self.held.insert(design);
            self.release_results(context);
        }
        need
    }

    /// A run of a design that is in the archive: in a scenario that the leader has skipped, or just as it was.
    fn revisit(&mut self, context: &Context) -> Option<Run> {
        let Search { archive, problem, traits, .. } = &self.search;
        let may_replay = self.pacing == Pacing::Continuous
            && self.runs_left(context).is_none_or(|left| left > 10);
        if let Some((point, setup)) =
            self.repeating.as_mut().filter(|_| may_replay).and_then(|own| own.check.replay(archive))
        {
            return Some(Run { point, setup, searcher: REPEAT });
        }
        let leader = archive.leader().filter(|_| problem.scenarios > 1 && !traits.noisy)?;
        let meets_target = leader
            .fitness()
            .value()
            .zip(context.plan.target)
            .is_some_and(|(cost, target)| cost <= target);
        let occasion = (self.runs, meets_target || self.is_ending(context) || self.is_drained());
        let (point, scenario) = self.audit.next(
            occasion,
            &self.allocator,
            archive,
            problem,
            &Cube::new(context.encoding),
        )?;
        let setup = Setup {
            scenario: scenario as u32,
            seed: leader.runs.first()?.seed,
            ..Setup::default()
        };
        Some(Run { point, setup, searcher: AUDIT })
    }

    /// Starts a design, unless results are needed first or no point is left.
    fn open_design(&mut self, ticket: Ticket, context: &mut Context) -> Option<()> {
        let out = self.search.archive.out.len();
        if self.awaits_results() && out >= self.population || self.is_drained() {
            return None;
        }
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
        let repeat = self.repeating.as_mut().and_then(|own| {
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
        self.search.archive.out.insert(ticket, design);
        self.unowned.extend(is_repeat.then_some((ticket, None)));
        self.allocator.plan(
            ticket,
            &seeds,
            is_repeat || role == Some(Role::Robust),
            &self.search.problem,
        );
        Some(())
    }

    /// The next run that measures the answer, if it is time for one.
    fn confirm(&mut self, context: &mut Context) -> Option<Run> {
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

    /// Lets the search go on from a confirmation that is done, and learn from its runs.
    fn leave_confirmation(&mut self, context: &mut Context) {
        for (point, run) in self.answering.iter_mut().flat_map(Answering::leave).collect::<Vec<_>>()
        {
            self.add_late(point, run, context);
        }
    }

    fn add_late(&mut self, point: Point, run: RunResult, context: &mut Context) {
        let design = self.search.add_late(point, run, context);
        self.repeating
            .iter_mut()
            .for_each(|own| own.note(&design, 1, &mut self.search, context.encoding));
    }

    /// Takes the result of a run that is no part of an open design.
    fn take_in(&mut self, point: Point, setup: &Setup, result: Observation, context: &mut Context) {
        let answering = self.answering.as_mut().filter(|_| setup.confirms.is_some());
        match answering.and_then(|own| own.of(setup, &mut self.search, context)) {
            Some(own) => {
                own.note(point, setup, Some(result), &self.search.problem, context.encoding)
            }
            None => self.add_late(point, run_result(setup, result), context),
        }
    }

    /// The open design that a run from elsewhere belongs to. It starts one unless the archive has its point.
    fn design_for(&mut self, run: &Elsewhere, origin: Origin) -> Option<Ticket> {
        let (Search { archive, problem, .. }, foreign) =
            (&mut self.search, Ticket(FOREIGN | run.point.key()));
        let own = archive
            .out
            .range(..Ticket(FOREIGN))
            .find(|(_, own)| own.point == run.point)
            .map(|own| *own.0);
        let found = own.into_iter().chain([foreign]).find(|&own| self.allocator.is_open(own));
        if found.is_some()
            || archive.out.contains_key(&foreign)
            || archive.find(&run.point).is_some()
        {
            return found;
        }
        archive.reserved.remove(&run.point.key());
        archive.out.insert(foreign, OpenDesign::new(run.point.clone()));
        self.unowned.insert(foreign, Some(origin));
        self.allocator.plan(foreign, &[run.setup.seed], false, problem);
        Some(foreign)
    }

    /// Shows the searchers the results that they may see by now, in the order drawn.
    fn release_results(&mut self, context: &mut Context) {
        let is_short =
            (1..self.population).contains(&self.search.archive.out.len()) && !self.is_drained();
        // The last generation of a budget may never be full.
        let is_short = is_short && (self.answering.is_none() || self.runs_left(context) != Some(0));
        if self.awaits_results() || self.pacing == Pacing::Generational && is_short {
            return;
        }
        self.observed.sort_by_key(|(_, run)| run.result.fitness);
        for (point, run) in std::mem::take(&mut self.observed) {
            self.learn(Origin::Elsewhere, point, vec![run], context);
        }
        for ticket in std::mem::take(&mut self.held) {
            let origin = self.unowned.remove(&ticket).flatten().unwrap_or(Origin::Ticket(ticket));
            if let Some(OpenDesign { point, runs, .. }) = self.search.archive.out.remove(&ticket) {
                self.learn(origin, point, runs, context);
            }
        }
        self.record_if_due(context);
    }

    fn learn(&mut self, origin: Origin, point: Point, runs: Vec<RunResult>, context: &mut Context) {
        let (count, remaining) = (runs.len(), self.designs_left(context));
        let design = self.search.learn(origin, (point, runs), remaining, context);
        self.unrecorded.push(design.fitness().value());
        self.repeating
            .iter_mut()
            .for_each(|own| own.note(&design, count, &mut self.search, context.encoding));
    }

    fn record_if_due(&mut self, context: &mut Context) {
        let workers = if self.follows_farm { self.search.archive.farm.workers() } else { 0 };
        if self.unrecorded.len() < self.population.max(workers) {
            return;
        }
        if self.evolving_theta().is_none() && !self.search.traits.are_modelled() {
            self.search.theta = Cma::of_elite(&self.search.archive, context.encoding);
        }
        let (mut record, before) =
            (IterationRecord::of(self.unrecorded.drain(..)), self.recorded.take());
        self.theta().describe(before, &mut record);
        self.recorded = self.theta().theta();
        self.search.team.all().for_each(|(_, member)| record.restarted |= member.take_restart());
        context.records.push(record);
    }
}

fn run_result(setup: &Setup, result: Observation) -> RunResult {
    RunResult { scenario: setup.scenario as usize, seed: setup.seed, result }
}

impl Strategy for Auto {
    fn ask(&mut self, ticket: Ticket, context: &mut Context) -> Option<Run> {
        let is_full = self.pacing == Pacing::Generational
            && self.allocator.in_flight() >= self.population * self.search.problem.scenarios;
        if is_full || self.ending(context.plan) == Some(Ending::TargetConfirmed) {
            return None;
        }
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
        self.allocator.assign(ticket, Assignment { design, point, setup });
        self.runs += 1;
        Some(run)
    }

    fn tell(&mut self, ticket: Ticket, result: Observation, context: &mut Context) {
        let Some(Assignment { design, point, setup }) = self.allocator.take(ticket) else { return };
        let result = self.search.problem.admit(result);
        match (design.and_then(|own| Some((own, self.search.archive.out.get_mut(&own)?))), point) {
            (Some((design, open)), _) => {
                open.runs.push(run_result(&setup, result));
                if self.allocator.is_open(design) {
                    self.review(design, context);
                }
            }
            (None, Some(point)) => self.take_in(point, &setup, result, context),
            (None, None) => {}
        }
    }

    /// A design cannot be judged without one of its runs, so it is dropped whole.
    fn withdraw(&mut self, ticket: Ticket, context: &mut Context) {
        let Some(Assignment { design, point, setup }) = self.allocator.take(ticket) else { return };
        if let Some((answering, point)) =
            self.answering.as_mut().zip(point).filter(|_| setup.confirms.is_some())
            && let Some(own) = answering.of(&setup, &mut self.search, context)
        {
            own.note(point, &setup, None, &self.search.problem, context.encoding);
        }
        let Some(design) = design.filter(|design| !self.held.contains(design)) else { return };
        let Some(open) = self.search.archive.out.remove(&design) else { return };
        self.allocator.close(design);
        self.unowned.remove(&design);
        self.search.team.all().for_each(|(_, member)| member.forget(design));
        if self.search.archive.seen.release(&open.point) {
            self.spare.get_or_insert(open.point);
        }
        self.release_results(context);
    }

    fn observe(&mut self, run: Elsewhere, result: Observation, context: &mut Context) {
        let (result, has_scenarios) =
            (self.search.problem.admit(result), self.search.problem.scenarios > 1);
        let origin =
            run.searcher.map_or(Origin::Elsewhere, |name| Origin::Earlier(Role::named(name)));
        self.runs += u64::from(run.searcher.is_some());
        if self.answering.as_ref().is_some_and(|own| own.is_left_behind_by(&run.setup)) {
            self.leave_confirmation(context);
        }
        if run.setup.confirms.is_some() {
            return self.take_in(run.point, &run.setup, result, context);
        }
        self.take(&run.point, context);
        let design = has_scenarios.then(|| self.design_for(&run, origin)).flatten();
        self.allocator.note_arrival(&run.point, &run.setup, design);
        match (design.and_then(|own| Some((own, self.search.archive.out.get_mut(&own)?))), origin) {
            (Some((design, open)), _) => {
                open.runs.push(run_result(&run.setup, result));
                self.review(design, context);
            }
            _ if has_scenarios => self.add_late(run.point, run_result(&run.setup, result), context),
            (None, Origin::Elsewhere) => {
                self.observed.push((run.point, run_result(&run.setup, result)));
                self.release_results(context);
            }
            (None, _) => {
                self.learn(origin, run.point, vec![run_result(&run.setup, result)], context);
                self.record_if_due(context);
            }
        }
    }

    fn observe_outside(&mut self, point: Point, result: Observation, context: &mut Context) {
        let Search { archive, problem, .. } = &mut self.search;
        archive.add_outside(point, problem.admit(result), context.encoding);
    }

    fn reserve(&mut self, run: Elsewhere, context: &mut Context) {
        if run.setup.confirms.is_some() {
            let answering = self.answering.as_mut();
            if let Some(own) =
                answering.and_then(|own| own.of(&run.setup, &mut self.search, context))
            {
                own.await_run(run.point, run.setup);
                own.doubt();
            }
            return;
        }
        self.take(&run.point, context);
        self.allocator.await_run(&run.point, run.setup);
        self.search.archive.reserved.insert(run.point.key(), run.point);
    }

    fn recommendation(&self) -> Option<&Point> {
        let Search { archive, traits, .. } = &self.search;
        let measured = self.answering.as_ref().and_then(Answering::design);
        let favourite = if traits.noisy {
            self.search.favourite()
        } else {
            archive.best().map(|own| &own.point)
        };
        measured
            .or(self.search.team.robust_design())
            .or(favourite.filter(|_| !traits.has_front && !traits.has_scatter))
    }

    fn assessment(&self) -> Option<&Assessment> {
        self.answering.as_ref()?.assessment()
    }

    fn seed_report(&self) -> SeedReport {
        let shared =
            self.search.smoothed.as_ref().and_then(|own| own.shared).filter(|own| own.is_finite());
        SeedReport {
            shared,
            ..self.repeating.as_ref().map(|own| own.check.report()).unwrap_or_default()
        }
    }

    fn is_settled(&self) -> bool {
        let is_complete =
            self.search.archive.leader().is_none_or(|own| own.missing_scenarios().next().is_none());
        self.answering.as_ref().map_or(is_complete, Answering::is_done)
    }

    fn ending(&self, plan: Plan) -> Option<Ending> {
        let Search { archive, problem, .. } = &self.search;
        if self.answering.as_ref().is_some_and(|own| own.meets_target(plan, problem)) {
            return Some(Ending::TargetConfirmed);
        }
        let is_over = self.spare.is_none() && archive.pending_count() == 0;
        ((is_over || archive.seen.all_answered(self.size)) && self.is_settled())
            .then_some(Ending::Exhausted)
    }

    fn distribution(&self, with_covariance: bool) -> Distribution {
        self.theta().distribution(with_covariance)
    }
}
