//! The loop that gathers results into generations, under either pacing.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::strategy::{Context, Evaluated, Method, Strategy};
use crate::{Distribution, Ending, Fitness, IterationRecord, Pacing, Point, Ticket};

/// A [`Method`] fed one result at a time.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Paced<M: Method> {
    method: M,
    pacing: Pacing,
    updates: u64,
    /// Samples without a result, each with the number of updates before it was drawn.
    in_flight: BTreeMap<Ticket, (M::Draw, u64)>,
    /// The most samples in flight at once since the last update.
    peak_in_flight: usize,
    /// Results for the next update; those from elsewhere have no ticket.
    arrived: Vec<(Option<Ticket>, Evaluated<M::Draw>)>,
}

impl<M: Method> Paced<M> {
    pub(crate) fn new(method: M, pacing: Pacing) -> Self {
        Self {
            method,
            pacing,
            updates: 0,
            in_flight: BTreeMap::new(),
            peak_in_flight: 0,
            arrived: Vec::new(),
        }
    }

    fn population(&self) -> usize {
        match self.pacing {
            Pacing::Continuous => self.method.population(self.peak_in_flight),
            Pacing::Generational => self.method.population(0),
        }
    }

    fn receive(
        &mut self,
        ticket: Option<Ticket>,
        result: Evaluated<M::Draw>,
        context: &mut Context,
    ) {
        self.arrived.push((ticket, result));
        let awaited = self.pacing == Pacing::Generational && !self.in_flight.is_empty();
        if awaited || self.arrived.len() < self.population() || self.ending().is_some() {
            return;
        }
        // Tickets break ties, so that the order of arrival cannot even change the rounding.
        self.arrived.sort_by_key(|(ticket, result)| (result.fitness, *ticket));
        let ranked: Vec<_> = self.arrived.drain(..).map(|(_, result)| result).collect();
        let mut record = IterationRecord::of(ranked.iter().map(|result| result.fitness));
        self.method.update(&ranked, &mut record, context);
        context.records.push(record);
        self.updates += 1;
        self.peak_in_flight = self.in_flight.len();
    }
}

impl<M: Method> Strategy for Paced<M> {
    fn ask(&mut self, ticket: Ticket, context: &mut Context) -> Option<Point> {
        let drawn = self.in_flight.len() + self.arrived.len();
        let generation_is_out = !self.in_flight.is_empty() && drawn >= self.population();
        if self.pacing == Pacing::Generational && generation_is_out || self.ending().is_some() {
            return None;
        }
        let draw = self.method.sample(context);
        let point = context.encoding.decode(&self.method.genotype(&draw));
        self.in_flight.insert(ticket, (draw, self.updates));
        self.peak_in_flight = self.peak_in_flight.max(self.in_flight.len());
        Some(point)
    }

    fn tell(&mut self, ticket: Ticket, fitness: Fitness, context: &mut Context) {
        if let Some((draw, drawn_at)) = self.in_flight.remove(&ticket) {
            let age = Some(self.updates - drawn_at);
            self.receive(Some(ticket), Evaluated { draw, fitness, age }, context);
        }
    }

    fn withdraw(&mut self, ticket: Ticket) {
        self.in_flight.remove(&ticket);
    }

    fn observe(&mut self, point: &Point, fitness: Fitness, context: &mut Context) {
        let draw = self.method.adopt(context.encoding.encode(point));
        self.receive(None, Evaluated { draw, fitness, age: None }, context);
    }

    fn ending(&self) -> Option<Ending> {
        self.method.degeneracy().map(Ending::Degenerate)
    }

    fn distribution(&self, with_covariance: bool) -> Distribution {
        self.method.distribution(with_covariance)
    }
}
