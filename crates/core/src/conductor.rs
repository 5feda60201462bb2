//! Runs `auto` on the archive: pacing, records, and never paying for a point twice.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::archive::Trial;
use crate::auto::Scheduler;
use crate::igo::cma::{Overrides, Theta, default_population};
use crate::strategy::{Context, Start, Strategy};
use crate::{
    Distribution, Ending, Fitness, IterationRecord, Measurement, Pacing, Point, SettingsError,
    Ticket,
};

/// Proposals in a row that may be old points before any new point will do.
const MOST_REPEATS: usize = 512;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Conductor<A> {
    auto: A,
    /// Under noise a repeat is worth paying for.
    noisy: bool,
    /// The number of points in a finite domain without noise.
    size: Option<u64>,
    exhausted: bool,
    /// The known constraints allow no point that has not been handed out.
    drained: bool,
    /// The repeats allowed now: fewer as they fail to lead anywhere, since each takes time.
    repeats: usize,
    pacing: Pacing,
    /// The results in one record, and under generational pacing the samples in one generation.
    population: usize,
    follows_farm: bool,
    /// Results that wait for the rest of their generation. To the archive they are still out.
    held: BTreeMap<Ticket, Measurement>,
    /// Results from elsewhere that wait likewise.
    observed: Vec<(Point, Measurement)>,
    /// Results since the last record.
    unrecorded: Vec<Fitness>,
    /// The distribution at the last record.
    recorded: Option<Theta>,
}

impl<A: Scheduler> Conductor<A> {
    pub(crate) fn new(start: Start) -> Result<Self, SettingsError> {
        let Start { encoding, settings, .. } = start;
        let overrides = Overrides::checked(settings, &encoding.domain)?;
        let population = overrides.population;
        let auto = A::new(&start, overrides)?;
        Ok(Self {
            recorded: auto.theta(),
            auto,
            noisy: settings.noisy,
            size: encoding.domain.size().filter(|_| !settings.noisy),
            exhausted: false,
            drained: false,
            repeats: MOST_REPEATS,
            pacing: settings.pacing,
            population: population.unwrap_or(default_population(encoding.domain.dimensions())),
            follows_farm: population.is_none() && settings.pacing == Pacing::Continuous,
            held: BTreeMap::new(),
            observed: Vec::new(),
            unrecorded: Vec::new(),
        })
    }

    /// A point that has not been paid for. Old ones teach their searcher for free on the way.
    fn propose_new(&mut self, ticket: Ticket, context: &mut Context) -> Option<Point> {
        for _ in 0..self.repeats {
            let Some(point) = self.auto.propose(ticket, context) else { break };
            let point = context.encoding.repair(point);
            match context.archive.seen.get(&point).filter(|_| !self.noisy) {
                None => {
                    self.repeats = MOST_REPEATS.min(self.repeats + 8);
                    return Some(point);
                }
                Some(Some(fitness)) => {
                    let serial = context.archive.results();
                    self.auto.recall(ticket, &Trial::new(point, fitness.into(), serial), context);
                }
                Some(None) => self.auto.forget(ticket),
            }
        }
        self.repeats = (self.repeats / 2).max(4);
        context.archive.seen.any_other(context.encoding, context.rng)
    }

    /// Whether a generation's results are still to come.
    fn awaits_results(&self, context: &Context) -> bool {
        self.pacing == Pacing::Generational && context.archive.out.len() > self.held.len()
    }

    /// Hands the searchers the results that they may see by now, in the order drawn.
    fn release_results(&mut self, context: &mut Context) {
        let archive = &context.archive;
        let short = (1..self.population).contains(&archive.out.len())
            && !archive.seen.all_taken(self.size)
            && !self.drained;
        if self.awaits_results(context) || self.pacing == Pacing::Generational && short {
            return;
        }
        self.observed.sort_by_key(|(_, result)| result.fitness);
        for (point, result) in std::mem::take(&mut self.observed) {
            self.learn(None, point, result, context);
        }
        for (ticket, result) in std::mem::take(&mut self.held) {
            if let Some(point) = context.archive.out.remove(&ticket) {
                self.learn(Some(ticket), point, result, context);
            }
        }
        self.exhausted = context.archive.seen.all_answered(self.size)
            || self.drained && context.archive.pending().next().is_none();
        let workers = if self.follows_farm { context.archive.farm.workers() } else { 0 };
        if self.unrecorded.len() >= self.population.max(workers) {
            let mut record = IterationRecord::of(self.unrecorded.drain(..));
            self.auto.describe(self.recorded.take(), &mut record, context);
            self.recorded = self.auto.theta();
            context.records.push(record);
        }
    }

    fn learn(
        &mut self,
        ticket: Option<Ticket>,
        point: Point,
        result: Measurement,
        context: &mut Context,
    ) {
        let record = context.archive.record();
        self.unrecorded.push(result.fitness);
        let trial = context.archive.add(point, result, context.encoding);
        self.auto.learn(ticket, &trial, record - context.archive.record(), context);
    }
}

impl<A: Scheduler> Strategy for Conductor<A> {
    fn ask(&mut self, ticket: Ticket, context: &mut Context) -> Option<Point> {
        let is_drawn = self.awaits_results(context) && context.archive.out.len() >= self.population;
        if is_drawn || self.drained || context.archive.seen.all_taken(self.size) {
            return None;
        }
        // A withdrawal may have completed a generation.
        self.release_results(context);
        context.archive.farm.note_in_flight(match self.pacing {
            Pacing::Continuous => context.archive.out.len() + 1,
            Pacing::Generational => self.population,
        });
        let Some(point) = self.propose_new(ticket, context) else {
            self.drained = true;
            self.release_results(context);
            return None;
        };
        context.archive.seen.insert(&point, None, &context.encoding.domain);
        context.archive.out.insert(ticket, point.clone());
        Some(point)
    }

    fn tell(&mut self, ticket: Ticket, result: Measurement, context: &mut Context) {
        if context.archive.out.contains_key(&ticket) {
            self.held.entry(ticket).or_insert(result);
            self.release_results(context);
        }
    }

    fn withdraw(&mut self, ticket: Ticket, context: &mut Context) {
        if !self.held.contains_key(&ticket)
            && let Some(point) = context.archive.out.remove(&ticket)
        {
            context.archive.seen.release(&point);
            self.drained = false;
            self.auto.forget(ticket);
        }
    }

    fn observe(&mut self, point: &Point, result: Measurement, context: &mut Context) {
        context.archive.seen.insert(point, None, &context.encoding.domain);
        self.observed.push((point.clone(), result));
        self.release_results(context);
    }

    fn reserve(&mut self, point: &Point, context: &mut Context) {
        context.archive.seen.insert(point, None, &context.encoding.domain);
        context.archive.reserved.insert(point.key(), point.clone());
    }

    fn recommendation(&self) -> Option<&Point> {
        self.auto.recommendation()
    }

    fn ending(&self) -> Option<Ending> {
        self.exhausted.then_some(Ending::Exhausted)
    }

    fn distribution(&self, with_covariance: bool) -> Distribution {
        self.auto.distribution(with_covariance)
    }
}
