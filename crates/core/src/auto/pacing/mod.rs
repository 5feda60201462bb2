//! Hands out runs, and gathers their results, however late, into designs and generations. It never
//! pays for a point twice.

mod gathering;
mod handing_out;

use std::collections::{BTreeMap, BTreeSet};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::Tuning;
use super::answering::Answering;
use super::hints::Hints;
use super::repeating::Repeating;
use super::roles::Role;
use super::search::Search;
use super::team::Origin;
use crate::allocate::{Allocator, Assignment};
use crate::archive::{
    Assessment, Context, Elsewhere, Ending, Plan, Run, RunResult, SeedReport, SourceReport, Start,
    Strategy, Ticket, WrongSlopes,
};
use crate::base::{Distribution, IterationRecord, Pacing, SettingsError};
use crate::igo::cma::{Cma, Overrides, Theta, default_population};
use crate::igo::method::Method;
use crate::model::MOST_MODELLED;
use crate::problem::Observation;
use crate::search::Evolution;
use crate::space::{Point, anywhere};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Auto {
    search: Search,
    allocator: Allocator,
    hints: Hints,
    /// Unless the simulation is exact.
    repeating: Option<Repeating>,
    /// Where the answer takes more than its own runs to vouch for it.
    answering: Option<Answering>,
    /// The full runs that it has handed out, and that an earlier optimizer did.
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
            repeating: noisy.then(Repeating::default),
            answering: is_measured.then(Answering::default),
            hints: Hints::new(problem),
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
        let traits = self.search.traits;
        self.search
            .team
            .evolution()
            .filter(|_| !traits.are_modelled() && !Role::Wide.suits(traits))
            .map(Evolution::cma)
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

impl Strategy for Auto {
    fn ask(&mut self, ticket: Ticket, context: &mut Context) -> Option<Run> {
        self.hand_out(ticket, context)
    }

    fn tell(&mut self, ticket: Ticket, result: Observation, context: &mut Context) {
        self.gather(ticket, result, context);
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
        self.gather_from_elsewhere(run, result, context);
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
        if run.setup.is_hint() {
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
            archive
                .ranked()
                .iter()
                .find(|own| !own.result.is_guess && own.fitness().finite().is_some())
                .map(|own| &own.point)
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

    fn cost(&self, below: u32) -> f64 {
        self.hints.cost(below)
    }

    fn source_reports(&self) -> Vec<SourceReport> {
        self.hints.reports()
    }

    fn wrong_slopes(&self) -> &[WrongSlopes] {
        self.search.archive.wrong_slopes()
    }

    fn is_settled(&self) -> bool {
        let is_complete = self
            .search
            .archive
            .leader()
            .is_none_or(|own| own.missing_scenarios().next().is_none() && !own.result.is_guess);
        self.answering.as_ref().map_or(is_complete, Answering::is_done)
    }

    fn ending(&self, plan: Plan) -> Option<Ending> {
        let Search { archive, problem, .. } = &self.search;
        if self.answering.as_ref().is_some_and(|own| own.meets_target(plan, problem)) {
            return Some(Ending::TargetConfirmed);
        }
        let is_over = self.spare.is_none() && archive.pending_count() == 0;
        ((is_over || archive.seen.all_answered(self.size))
            && self.is_settled()
            && !self.hints.are_in_use())
        .then_some(Ending::Exhausted)
    }

    fn distribution(&self, with_covariance: bool) -> Distribution {
        self.theta().distribution(with_covariance)
    }
}
