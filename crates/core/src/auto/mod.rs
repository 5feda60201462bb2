//! `auto`: the best search that we know for the space, the budget and the farm. See docs/auto.md.
//!
//! This file does what is the same on every space: pacing, records, and never paying twice.

mod elitist;
mod evolution;
mod farm;
mod kernel;
mod local;
mod points;
mod portfolio;
mod progress;
mod seen;
mod surrogate;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use self::elitist::{Elitist, Mutation};
use self::farm::Farm;
use self::portfolio::{Errand, Portfolio};
use self::seen::Seen;
use crate::catalog::{Engine, Start};
use crate::cma::{Overrides, Theta, default_population};
use crate::strategy::{Context, Strategy};
use crate::{Distribution, Ending, Fitness, IterationRecord, Pacing, Point, SettingsError, Ticket};

/// Proposals in a row that may be old points before any new point will do.
const MOST_REPEATS: usize = 512;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Auto {
    search: Search,
    /// Absent under noise, where a repeat is worth paying for.
    seen: Option<Seen>,
    /// The number of points in a finite domain.
    size: Option<u64>,
    /// The repeats allowed now: fewer as they fail to lead anywhere, since each takes time.
    repeats: usize,
    farm: Farm,
    pacing: Pacing,
    /// The results in one record, and under generational pacing the samples in one generation.
    population: usize,
    follows_farm: bool,
    in_flight: BTreeMap<Ticket, (Point, Origin)>,
    /// Results that wait for the rest of their generation.
    held: Vec<(Option<Ticket>, Point, Origin, Fitness)>,
    /// Points from elsewhere that are being evaluated, until the next ask files them as seen.
    reserved: Vec<Point>,
    /// Results since the last record.
    unrecorded: Vec<Fitness>,
    /// The distribution at the last record.
    recorded: Option<Theta>,
}

#[derive(Clone, Serialize, Deserialize)]
enum Search {
    Portfolio(Box<Portfolio>),
    Elitist(Box<Elitist>),
}

/// Why a point was evaluated.
#[derive(Clone, Serialize, Deserialize)]
enum Origin {
    Errand(Errand),
    Mutation(Mutation),
    Elsewhere,
}

pub(crate) fn start(Start { encoding, settings, .. }: Start) -> Result<Engine, SettingsError> {
    let overrides = Overrides::checked(settings, &encoding.domain)?;
    let population = overrides.population;
    let search =
        if encoding.coordinates.is_empty() && !settings.noisy && !overrides.fix_the_update() {
            Search::Elitist(Box::new(Elitist::new(encoding)))
        } else {
            Search::Portfolio(Box::new(Portfolio::new(encoding, overrides, settings.noisy)))
        };
    Ok(Engine::Auto(Box::new(Auto {
        recorded: search.theta(),
        search,
        seen: (!settings.noisy).then(Seen::default),
        size: encoding.domain.size(),
        repeats: MOST_REPEATS,
        farm: Farm::default(),
        pacing: settings.pacing,
        population: population.unwrap_or(default_population(encoding.domain.dimensions())),
        follows_farm: population.is_none() && settings.pacing == Pacing::Continuous,
        in_flight: BTreeMap::new(),
        held: Vec::new(),
        reserved: Vec::new(),
        unrecorded: Vec::new(),
    })))
}

impl Search {
    fn theta(&self) -> Option<Theta> {
        match self {
            Self::Portfolio(portfolio) => portfolio.theta(),
            Self::Elitist(elitist) => Some(elitist.theta()),
        }
    }

    fn propose(&mut self, farm: &Farm, context: &mut Context) -> (Point, Origin) {
        match self {
            Self::Portfolio(portfolio) => {
                let (point, errand) = portfolio.propose(farm, context);
                (point, Origin::Errand(errand))
            }
            Self::Elitist(elitist) => {
                let (point, mutation) = elitist.propose(context);
                (point, Origin::Mutation(mutation))
            }
        }
    }

    fn learn(
        &mut self,
        origin: Origin,
        result: (Point, Fitness),
        farm: &Farm,
        context: &mut Context,
    ) {
        match (self, origin) {
            (Self::Portfolio(portfolio), Origin::Errand(errand)) => {
                portfolio.learn(errand, result, farm, context);
            }
            (Self::Portfolio(portfolio), _) => portfolio.adopt(result, farm, context),
            (Self::Elitist(elitist), Origin::Mutation(mutation)) => elitist.learn(mutation, result),
            (Self::Elitist(elitist), _) => elitist.adopt(result),
        }
    }
}

impl Auto {
    /// A point that has not been paid for. Old ones teach the search for free on the way.
    fn propose_new(&mut self, context: &mut Context) -> (Point, Origin) {
        for _ in 0..self.repeats {
            let (point, origin) = self.search.propose(&self.farm, context);
            match self.seen.as_ref().and_then(|seen| seen.get(&point)) {
                None => {
                    self.repeats = MOST_REPEATS.min(self.repeats + 8);
                    return (point, origin);
                }
                Some(Some(known)) => self.search.learn(origin, (point, known), &self.farm, context),
                Some(None) => {}
            }
        }
        self.repeats = (self.repeats / 2).max(4);
        let seen = self.seen.get_or_insert_default();
        (seen.any_other(context.encoding, context.rng), Origin::Elsewhere)
    }

    fn remember(&mut self, point: &Point, result: Option<Fitness>, context: &Context) {
        if let Some(seen) = &mut self.seen {
            seen.insert(point, result, &context.encoding.domain);
        }
    }

    /// The samples of the current generation so far.
    fn drawn(&self) -> usize {
        self.in_flight.len() + self.held.iter().filter(|(ticket, ..)| ticket.is_some()).count()
    }

    /// Hands the search the results that it may see by now.
    fn release_results(&mut self, context: &mut Context) {
        let generational = self.pacing == Pacing::Generational;
        let more_to_draw = !self.seen.as_ref().is_some_and(|seen| seen.all_taken(self.size));
        let short = more_to_draw && (1..self.population).contains(&self.drawn());
        if generational && (short || !self.in_flight.is_empty()) {
            return;
        }
        self.held.sort_by_key(|(ticket, .., fitness)| (*ticket, *fitness));
        for (_, point, origin, fitness) in std::mem::take(&mut self.held) {
            self.farm.note_result();
            self.remember(&point, Some(fitness), context);
            self.search.learn(origin, (point, fitness), &self.farm, context);
            self.unrecorded.push(fitness);
        }
        let workers = if self.follows_farm { self.farm.workers() } else { 0 };
        if self.unrecorded.len() >= self.population.max(workers) {
            let mut record = IterationRecord::of(self.unrecorded.drain(..));
            let before = self.recorded.take();
            match &mut self.search {
                Search::Portfolio(portfolio) => {
                    portfolio.describe(before, &mut record, context.encoding)
                }
                Search::Elitist(elitist) => elitist.describe(before, &mut record),
            }
            self.recorded = self.search.theta();
            context.records.push(record);
        }
    }
}

impl Strategy for Auto {
    fn ask(&mut self, ticket: Ticket, context: &mut Context) -> Option<Point> {
        for point in std::mem::take(&mut self.reserved) {
            self.remember(&point, None, context);
        }

        let awaited = self.pacing == Pacing::Generational && !self.in_flight.is_empty();
        if awaited && self.drawn() >= self.population
            || self.seen.as_ref().is_some_and(|seen| seen.all_taken(self.size))
        {
            return None;
        }
        // A withdrawal may have completed a generation.
        self.release_results(context);
        self.farm.note_in_flight(match self.pacing {
            Pacing::Continuous => self.in_flight.len() + 1,
            Pacing::Generational => self.population,
        });
        let (point, origin) = self.propose_new(context);
        self.remember(&point, None, context);
        self.in_flight.insert(ticket, (point.clone(), origin));
        Some(point)
    }

    fn tell(&mut self, ticket: Ticket, fitness: Fitness, context: &mut Context) {
        if let Some((point, origin)) = self.in_flight.remove(&ticket) {
            self.held.push((Some(ticket), point, origin, fitness));
            self.release_results(context);
        }
    }

    fn withdraw(&mut self, ticket: Ticket) {
        if let (Some((point, _)), Some(seen)) = (self.in_flight.remove(&ticket), &mut self.seen) {
            seen.release(&point);
        }
    }

    fn observe(&mut self, point: &Point, fitness: Fitness, context: &mut Context) {
        self.remember(point, None, context);
        self.held.push((None, point.clone(), Origin::Elsewhere, fitness));
        self.release_results(context);
    }

    fn reserve(&mut self, point: &Point) {
        self.reserved.push(point.clone());
    }

    fn ending(&self) -> Option<Ending> {
        self.seen.as_ref()?.all_answered(self.size).then_some(Ending::Exhausted)
    }

    fn distribution(&self, with_covariance: bool) -> Distribution {
        match &self.search {
            Search::Portfolio(portfolio) => portfolio.distribution(with_covariance),
            Search::Elitist(elitist) => elitist.distribution(),
        }
    }
}
