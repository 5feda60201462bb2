//! The loop that gathers results into generations, under either pacing.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::archive::{Context, Elsewhere, Ending, Plan, Run, Strategy, Ticket};
use crate::base::{Distribution, IterationRecord, Pacing};
use crate::igo::method::{Evaluated, Method, penalize_strays};
use crate::problem::{Fitness, Observation, Setup};

/// Samples that are out, and results that wait for an update.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Ledger<D> {
    pacing: Pacing,
    updates: u64,
    /// Samples without a result, each with the number of updates before it was drawn.
    in_flight: BTreeMap<Ticket, (D, u64)>,
    /// How far those strayed that had to be repaired.
    #[serde(default)]
    strays: BTreeMap<Ticket, f64>,
    /// The most samples in flight at once since the last update.
    peak_in_flight: usize,
    /// Results for the next update; those from elsewhere have no ticket.
    arrived: Vec<(Option<Ticket>, Evaluated<D>)>,
}

impl<D> Ledger<D> {
    pub(crate) fn new(pacing: Pacing) -> Self {
        Self {
            pacing,
            updates: 0,
            in_flight: BTreeMap::new(),
            strays: BTreeMap::new(),
            peak_in_flight: 0,
            arrived: Vec::new(),
        }
    }

    /// The number of samples in flight that the population may follow.
    pub(crate) fn farm_size(&self) -> usize {
        if self.pacing == Pacing::Continuous { self.peak_in_flight } else { 0 }
    }

    /// Whether another sample may be drawn before more results arrive.
    pub(crate) fn has_room(&self, population: usize) -> bool {
        !self.awaits_results() || self.in_flight.len() + self.arrived.len() < population
    }

    pub(crate) fn issue(&mut self, ticket: Ticket, draw: D) {
        self.in_flight.insert(ticket, (draw, self.updates));
        self.peak_in_flight = self.peak_in_flight.max(self.in_flight.len());
    }

    /// Takes a sample's result. An unknown ticket is ignored.
    pub(crate) fn receive(&mut self, ticket: Ticket, fitness: Fitness) {
        if let Some((draw, drawn_at)) = self.in_flight.remove(&ticket) {
            let age = Some(self.updates - drawn_at);
            let strayed = self.strays.remove(&ticket).unwrap_or(0.0);
            self.arrived.push((Some(ticket), Evaluated { draw, fitness, age, strayed }));
        }
    }

    /// Once an update is due, its results, best first, and its record so far.
    pub(crate) fn take_generation(
        &mut self,
        population: usize,
    ) -> Option<(Vec<Evaluated<D>>, IterationRecord)> {
        if self.awaits_results() || self.arrived.len() < population {
            return None;
        }
        // Tickets break ties, so that the order of arrival cannot even change the rounding.
        self.arrived.sort_by_key(|(ticket, result)| (result.fitness, *ticket));
        let mut ranked: Vec<_> = self.arrived.drain(..).map(|(_, result)| result).collect();
        penalize_strays(&mut ranked);
        let record = IterationRecord::of(ranked.iter().map(|result| result.fitness.value()));
        self.updates += 1;
        self.peak_in_flight = self.in_flight.len();
        Some((ranked, record))
    }

    fn awaits_results(&self) -> bool {
        self.pacing == Pacing::Generational && !self.in_flight.is_empty()
    }
}

/// A [`Method`] fed one result at a time.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Paced<M: Method> {
    method: M,
    #[serde(bound = "")]
    ledger: Ledger<M::Draw>,
}

impl<M: Method> Paced<M> {
    pub(crate) fn new(method: M, pacing: Pacing) -> Self {
        Self { method, ledger: Ledger::new(pacing) }
    }

    fn population(&self) -> usize {
        self.method.population(self.ledger.farm_size())
    }

    fn update_if_due(&mut self, context: &mut Context) {
        if let Some((ranked, mut record)) = self.ledger.take_generation(self.population())
            && self.method.degeneracy().is_none()
        {
            self.method.update(&ranked, &mut record, context);
            context.records.push(record);
        }
    }
}

impl<M: Method> Strategy for Paced<M> {
    fn ask(&mut self, ticket: Ticket, context: &mut Context) -> Option<Run> {
        if !self.ledger.has_room(self.population()) || self.method.degeneracy().is_some() {
            return None;
        }
        let draw = self.method.sample(context);
        let (point, strayed) = context.encoding.realize(&self.method.genotype(&draw));
        self.ledger.strays.extend((strayed > 0.0).then_some((ticket, strayed)));
        self.ledger.issue(ticket, draw);
        Some(Run { point, setup: Setup::default(), searcher: "" })
    }

    fn tell(&mut self, ticket: Ticket, result: Observation, context: &mut Context) {
        context.progress.note(&result);
        self.ledger.receive(ticket, result.fitness);
        self.update_if_due(context);
    }

    fn withdraw(&mut self, ticket: Ticket, _: &mut Context) {
        self.ledger.in_flight.remove(&ticket);
        self.ledger.strays.remove(&ticket);
    }

    fn observe(&mut self, run: Elsewhere, result: Observation, context: &mut Context) {
        context.progress.note(&result);
        let (draw, fitness) =
            (self.method.adopt(context.encoding.encode(&run.point)), result.fitness);
        self.ledger.arrived.push((None, Evaluated { draw, fitness, age: None, strayed: 0.0 }));
        self.update_if_due(context);
    }

    fn ending(&self, _: Plan) -> Option<Ending> {
        self.method.degeneracy().map(Ending::Degenerate)
    }

    fn distribution(&self, with_covariance: bool) -> Distribution {
        self.method.distribution(with_covariance)
    }
}
