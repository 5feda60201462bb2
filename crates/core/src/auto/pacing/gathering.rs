//! Gathers results into designs, and shows those to the searchers once the pacing allows it.

use super::Auto;
use crate::allocate::Assignment;
use crate::archive::{Context, Elsewhere, OpenDesign, RunResult, Ticket};
use crate::auto::answering::Answering;
use crate::auto::roles::Role;
use crate::auto::search::Search;
use crate::auto::team::Origin;
use crate::base::Pacing;
use crate::problem::{Observation, Setup};
use crate::space::{Cube, Point};

/// A design from elsewhere goes by its point's key with this bit set, which no ticket has.
const FOREIGN: u64 = 1 << 63;

impl Auto {
    pub(super) fn gather(&mut self, ticket: Ticket, result: Observation, context: &mut Context) {
        let Some(Assignment { design, point, setup }) = self.allocator.take(ticket) else { return };
        let result = self.search.problem.admit(result);
        self.hints.note_charge(setup.below, result.charge);
        match (design.and_then(|own| Some((own, self.search.archive.out.get_mut(&own)?))), point) {
            (Some((design, open)), _) => {
                open.runs.push(run_result(&setup, result));
                if self.allocator.is_open(design) {
                    self.review(design, context);
                }
            }
            (None, Some(point)) if !setup.is_hint() => self.take_in(point, &setup, result, context),
            (None, _) => {}
        }
        self.hints.refresh(&mut self.search, context);
    }

    pub(super) fn gather_from_elsewhere(
        &mut self,
        run: Elsewhere,
        result: Observation,
        context: &mut Context,
    ) {
        let (result, has_scenarios) =
            (self.search.problem.admit(result), self.search.problem.scenarios > 1);
        let origin =
            run.searcher.map_or(Origin::Elsewhere, |name| Origin::Earlier(Role::named(name)));
        if run.setup.is_hint() {
            let (result, cube) = (run_result(&run.setup, result), Cube::new(context.encoding));
            return self.hints.add_from_elsewhere(
                (run.point, &run.setup),
                result,
                &mut self.search,
                &cube,
            );
        }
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

    /// Lets the search go on from a confirmation that is done, and learn from its runs.
    pub(super) fn leave_confirmation(&mut self, context: &mut Context) {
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
    pub(super) fn release_results(&mut self, context: &mut Context) {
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
            match self.search.archive.out.remove(&ticket) {
                Some(OpenDesign { point, runs, below: 0, .. }) => {
                    self.learn(origin, point, runs, context)
                }
                Some(cheap) => self.learn_cheap(origin, cheap, context),
                None => {}
            }
        }
        self.record_if_due(context);
    }

    fn learn(&mut self, origin: Origin, point: Point, runs: Vec<RunResult>, context: &mut Context) {
        let (count, remaining) = (runs.len(), self.designs_left(context));
        let answers = self.hints.are_in_use().then(|| self.search.archive.answers());
        let design = self.search.learn(origin, (point, runs, None), remaining, context);
        answers.inspect(|answers| self.hints.note_full(&design, answers));
        self.unrecorded.push(design.fitness().value().filter(|_| !design.result.is_guess));
        self.repeating
            .iter_mut()
            .for_each(|own| own.note(&design, count, &mut self.search, context.encoding));
    }

    fn learn_cheap(&mut self, origin: Origin, design: OpenDesign, context: &mut Context) {
        let (OpenDesign { point, runs, below, .. }, cube) = (design, Cube::new(context.encoding));
        let guess = self.hints.add_cheap(below, (&point, runs), &self.search, &cube);
        if guess.is_some() {
            let remaining = self.designs_left(context);
            self.search.learn(origin, (point, Vec::new(), guess), remaining, context);
        } else if let Origin::Ticket(ticket) = origin {
            self.search.team.all().for_each(|(_, member)| member.forget(ticket));
            self.search.archive.seen.release(&point);
        }
    }
}

fn run_result(setup: &Setup, result: Observation) -> RunResult {
    RunResult { scenario: setup.scenario as usize, seed: setup.seed, result }
}
