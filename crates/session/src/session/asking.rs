//! Handing out candidates.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use igo_core::internal::Setup;
use igo_core::{Pacing, Point};

use crate::leases::RequestKey;
use crate::{Candidate, Error, Now, Offer, Session, Standing, State, limits};

const FIRST_LEASE: Duration = Duration::from_secs(24 * 3600);
const SHORTEST_DEFAULT_LEASE: Duration = Duration::from_secs(600);
/// Hand-backs are unlimited, so a candidate remembers only its latest offers.
const OFFERS_KEPT: usize = 6;

/// A request for candidates.
#[derive(Clone, Debug, Default)]
pub struct Ask {
    /// The most to hand out; zero means one.
    pub count: u32,
    /// The worker's label.
    pub worker: Arc<str>,
    /// Makes the request safe to repeat, unless empty.
    pub request_id: Arc<str>,
    /// `None` to go by how long evaluations have taken.
    pub lease: Option<Duration>,
}

/// A candidate, as a worker gets it.
#[derive(Clone, Debug, PartialEq)]
pub struct Grant {
    /// The candidate's id.
    pub id: u64,
    /// What to evaluate.
    pub point: Arc<Point>,
    /// With which seed, in which scenario and at which level.
    pub setup: Setup,
    /// Which of `auto`'s searchers proposed it, if any did.
    pub searcher: Arc<str>,
    /// The offer's number.
    pub offer: u32,
    /// The lease's length.
    pub lease: Duration,
}

/// What some Asks need of the optimizer, all together.
#[derive(Default)]
pub struct Demand {
    candidates: usize,
    /// Those of the candidates that must be drawn.
    pub(super) samples: usize,
    requests: HashSet<RequestKey>,
}

impl Ask {
    fn most(&self) -> usize {
        self.count.max(1) as usize
    }

    /// Refuses a request that is wrong whatever the session's state.
    pub fn check(&self) -> Result<(), Error> {
        limits::at_most("count", self.count as usize, limits::BATCH, "candidates")?;
        limits::short_text("worker", &self.worker)?;
        limits::short_text("request_id", &self.request_id)?;
        if self.lease.is_some_and(|lease| lease.is_zero() || lease > limits::LEASE) {
            let limit = limits::LEASE.as_secs();
            return Err(Error::invalid(
                "lease",
                format!("it must be positive, and within the limit of {limit} seconds"),
            ));
        }
        Ok(())
    }
}

impl Session {
    /// Adds a request to a `demand`, unless it is past the session's limits, or `claim` refuses the
    /// memory that it would take.
    pub fn add_demand<E: From<Error>>(
        &self,
        demand: &mut Demand,
        ask: &Ask,
        claim: impl FnOnce(usize) -> Result<(), E>,
    ) -> Result<(), E> {
        ask.check()?;
        let key = (Arc::clone(&ask.worker), Arc::clone(&ask.request_id));
        if demand.requests.contains(&key) || !self.leases.of_request(&key.0, &key.1).is_empty() {
            return Ok(());
        }
        let candidates = demand.candidates + ask.most();
        let samples = self.samples_needed(candidates);
        self.check_room(self.limited(samples))?;
        claim(self.limited(samples - demand.samples) * self.bytes_per_candidate())?;
        (demand.candidates, demand.samples) = (candidates, samples);
        demand.requests.extend((!ask.request_id.is_empty()).then_some(key));
        Ok(())
    }

    /// Leases the candidates that are available: perhaps none, and perhaps those of an earlier
    /// request with the same id. Call it after a job for the request's [`Demand`]. `None` means that
    /// the session has changed since, and another job is needed.
    pub fn ask(&mut self, ask: &Ask, now: Now) -> Result<Option<Vec<Grant>>, Error> {
        ask.check()?;
        let earlier = self.leases.of_request(&ask.worker, &ask.request_id);
        if !earlier.is_empty() && !self.summary.progress.stopped {
            earlier.iter().for_each(|&id| self.leases.renew(id, now.steady));
            let grants = earlier.iter().filter_map(|&id| self.leases.get(id).and_then(grant));
            return Ok(Some(grants.collect()));
        }
        if self.summary.state() != State::Running {
            return Ok(Some(Vec::new()));
        }
        self.shelve_returned(ask.most());
        if !self.is_dry && self.samples_needed(ask.most()) > 0 {
            return Ok(None);
        }
        let lease = ask.lease.unwrap_or_else(|| self.default_lease());
        let mut grants = Vec::new();
        while grants.len() < ask.most()
            && let Some(mut candidate) = self.next_candidate()
        {
            candidate.offers.push(Offer {
                number: candidate.times_offered().saturating_add(1),
                worker: Arc::clone(&ask.worker),
                request_id: Arc::clone(&ask.request_id),
                started_at: now.wall,
                started: Some(now.steady),
                lease,
            });
            candidate.offers.drain(..candidate.offers.len().saturating_sub(OFFERS_KEPT));
            candidate.offers.shrink_to_fit();
            candidate.standing = Standing::Leased;
            grants.extend(grant(&candidate));
            self.leases.insert(candidate, now.steady);
        }
        // As a repeat of the request has them.
        grants.sort_by_key(|grant| grant.id);
        Ok(Some(grants))
    }

    /// The samples to draw before `count` candidates can be handed out.
    fn samples_needed(&self, count: usize) -> usize {
        let progress = &self.summary.progress;
        if self.summary.state() != State::Running || progress.ending.is_some() {
            return 0;
        }
        let ready = self.leases.returned().len() + self.leases.drawn().len();
        let new = count.saturating_sub(ready + progress.queued as usize);
        let new = new.min(self.affordable_samples().unwrap_or(new));
        self.remaining_samples().map_or(new, |remaining| new.min(remaining as usize))
    }

    /// How many of these `samples` count against the limits. A generation ends a request long before
    /// its count, and the algorithm has limited its size.
    pub(super) fn limited(&self, samples: usize) -> usize {
        let is_generational = self.summary.definition.spec.algorithm.pacing == Pacing::Generational;
        if is_generational { 0 } else { samples }
    }

    /// A candidate to offer again, or else a queued one, or else a sample.
    fn next_candidate(&mut self) -> Option<Candidate> {
        if let Some(&id) = self.leases.returned().first() {
            return self.leases.remove(id);
        }
        let queued = self.leases.first_queued();
        let id = queued.or(self.leases.drawn().first().copied()).filter(|_| self.may_hand_out())?;
        let progress = &mut self.summary.progress;
        progress.queued -= u64::from(queued.is_some());
        progress.handed_out += 1;
        self.leases.remove(id)
    }

    fn default_lease(&self) -> Duration {
        let scaled = |longest: Duration| {
            longest.saturating_mul(10).clamp(SHORTEST_DEFAULT_LEASE, limits::LEASE)
        };
        self.summary.progress.longest_evaluation.map_or(FIRST_LEASE, scaled)
    }
}

fn grant(candidate: &Candidate) -> Option<Grant> {
    let offer = candidate.offers.last()?;
    Some(Grant {
        id: candidate.id,
        point: Arc::clone(&candidate.point),
        setup: candidate.setup.clone(),
        searcher: Arc::clone(&candidate.searcher),
        offer: offer.number,
        lease: offer.lease,
    })
}
