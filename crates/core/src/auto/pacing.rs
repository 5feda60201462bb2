//! Hands out runs, and gathers their results, however late, into designs and generations. It never
//! pays for a point twice.

use std::collections::BTreeSet;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::Tuning;
use super::roles::Role;
use super::search::Search;
use super::team::Origin;
use crate::allocate::{Allocator, Assignment};
use crate::archive::{Context, Ending, OpenDesign, Run, Stage, Start, Strategy, Ticket};
use crate::base::{Distribution, IterationRecord, Pacing, SettingsError};
use crate::igo::cma::{Cma, Overrides, Theta, default_population};
use crate::igo::method::Method;
use crate::problem::Observation;
use crate::search::Evolution;
use crate::space::{Point, anywhere};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Auto {
    search: Search,
    allocator: Allocator,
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
    observed: Vec<(Point, Observation)>,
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
        let (search, population) = (Search::new(&start, &overrides, tuning), overrides.population);
        let mut auto = Self {
            search,
            allocator: Allocator::default(),
            size: encoding.domain.size().filter(|_| !settings.noisy),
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
        if encoding.has_gaps() && !self.search.traits.noisy && self.spare.as_ref() == Some(point) {
            self.spare = seen.any_other(encoding, context.rng);
        }
    }

    /// Whether a generation's results are still to come.
    fn awaits_results(&self) -> bool {
        self.pacing == Pacing::Generational && self.search.archive.out.len() > self.held.len()
    }

    /// Starts a design, unless results are needed first or no point is left.
    fn open_design(&mut self, ticket: Ticket, context: &mut Context) -> Option<()> {
        let out = self.search.archive.out.len();
        if self.awaits_results() && out >= self.population || self.is_drained() {
            return None;
        }
        let in_flight = if self.pacing == Pacing::Continuous { out + 1 } else { self.population };
        self.search.archive.farm.note_in_flight(in_flight);
        let design = self.search.propose(ticket, context).or_else(|| {
            let any = self.search.archive.seen.any_other(context.encoding, context.rng);
            any.or_else(|| self.spare.clone()).map(OpenDesign::new)
        })?;
        self.take(&design.point, context);
        self.search.archive.out.insert(ticket, design);
        self.allocator.plan(ticket, &self.search.problem);
        Some(())
    }

    /// Shows the searchers the results that they may see by now, in the order drawn.
    fn release_results(&mut self, context: &mut Context) {
        let is_short =
            (1..self.population).contains(&self.search.archive.out.len()) && !self.is_drained();
        if self.awaits_results() || self.pacing == Pacing::Generational && is_short {
            return;
        }
        self.observed.sort_by_key(|(_, result)| result.fitness);
        for (point, result) in std::mem::take(&mut self.observed) {
            self.learn(Origin::Elsewhere, point, result, context);
        }
        for ticket in std::mem::take(&mut self.held) {
            if let Some(design) = self.search.archive.out.remove(&ticket) {
                let (point, result) = design.close(&self.search.problem);
                self.learn(Origin::Ticket(ticket), point, result, context);
            }
        }
        self.record_if_due(context);
    }

    fn learn(&mut self, origin: Origin, point: Point, result: Observation, context: &mut Context) {
        context.progress.note(&result);
        self.unrecorded.push(result.fitness.value());
        self.search.learn(origin, point, result, context);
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
        let Assignment { design, scenario } = self.allocator.assign(ticket).or_else(|| {
            self.open_design(ticket, context)?;
            self.allocator.assign(ticket)
        })?;
        let point = self.search.archive.out.get(&design)?.point.clone();
        // A point that no searcher proposed is a random one.
        let role = self.search.team.owner(design).unwrap_or(Role::Sampling);
        Some(Run { point, scenario, searcher: role.name() })
    }

    fn tell(&mut self, ticket: Ticket, result: Observation, context: &mut Context) {
        let Some(Assignment { design, scenario }) = self.allocator.take(ticket) else { return };
        let Search { archive, problem, .. } = &mut self.search;
        let Some(open) = archive.out.get_mut(&design) else { return };
        open.runs.push((scenario, problem.admit(result)));
        if open.stage(problem) != Stage::Incomplete {
            self.allocator.cancel(design);
            self.held.insert(design);
            self.release_results(context);
        }
    }

    /// A design cannot be judged without one of its runs, so it is dropped whole.
    fn withdraw(&mut self, ticket: Ticket, context: &mut Context) {
        let design = self.allocator.take(ticket).map(|assignment| assignment.design);
        let Some(design) = design.filter(|design| !self.held.contains(design)) else { return };
        let Some(open) = self.search.archive.out.remove(&design) else { return };
        self.allocator.cancel(design);
        self.search.team.all().for_each(|(_, member)| member.forget(design));
        if self.search.archive.seen.release(&open.point) {
            self.spare.get_or_insert(open.point);
        }
        self.release_results(context);
    }

    fn observe(&mut self, point: &Point, result: Observation, context: &mut Context) {
        self.take(point, context);
        self.observed.push((point.clone(), self.search.problem.admit(result)));
        self.release_results(context);
    }

    fn relearn(
        &mut self,
        point: &Point,
        result: Observation,
        searcher: &str,
        context: &mut Context,
    ) {
        self.take(point, context);
        let result = self.search.problem.admit(result);
        self.learn(Origin::Earlier(Role::named(searcher)), point.clone(), result, context);
        self.record_if_due(context);
    }

    fn observe_outside(&mut self, point: Point, result: Observation, context: &mut Context) {
        let Search { archive, problem, .. } = &mut self.search;
        archive.add_outside(point, problem.admit(result), context.encoding);
    }

    fn reserve(&mut self, point: &Point, context: &mut Context) {
        self.take(point, context);
        self.search.archive.reserved.insert(point.key(), point.clone());
    }

    fn recommendation(&self) -> Option<&Point> {
        let Search { archive, traits, recommendation, .. } = &self.search;
        let best = archive.best().filter(|_| !traits.noisy && !traits.has_front);
        recommendation.point().or(best.map(|design| &design.point))
    }

    fn ending(&self) -> Option<Ending> {
        let archive = &self.search.archive;
        let is_over = self.spare.is_none() && archive.pending_count() == 0;
        (is_over || archive.seen.all_answered(self.size)).then_some(Ending::Exhausted)
    }

    fn distribution(&self, with_covariance: bool) -> Distribution {
        self.theta().distribution(with_covariance)
    }
}
