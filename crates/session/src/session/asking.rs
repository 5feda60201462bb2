//! Handing out candidates.

use std::sync::Arc;
use std::time::Duration;

use igo_core::{Pacing, Point};

use crate::{Candidate, Error, Now, Offer, Origin, Session, Standing, State, limits};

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
    /// The offer's number.
    pub offer: u32,
    /// The lease's length.
    pub lease: Duration,
}

impl Ask {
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
    /// Leases the candidates that are available: perhaps none, and perhaps those of an earlier
    /// request with the same id.
    pub fn ask(&mut self, ask: &Ask, now: Now) -> Result<Vec<Grant>, Error> {
        ask.check()?;
        let earlier = self.leases.of_request(&ask.worker, &ask.request_id);
        if !earlier.is_empty() && !self.summary.progress.stopped {
            earlier.iter().for_each(|&id| self.leases.renew(id, now.steady));
            return Ok(earlier
                .iter()
                .filter_map(|&id| self.leases.get(id).and_then(grant))
                .collect());
        }
        if self.summary.state() != State::Running {
            return Ok(Vec::new());
        }
        let count = ask.count.max(1) as usize;
        self.bytes_needed(ask)?;
        let lease = ask.lease.unwrap_or_else(|| self.default_lease());
        let mut grants = Vec::new();
        while grants.len() < count
            && let Some(mut candidate) = self.next_candidate(now)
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
        self.refresh();
        Ok(grants)
    }

    /// Roughly the most memory that a request would take, unless it is past the session's limits.
    pub fn bytes_needed(&self, ask: &Ask) -> Result<usize, Error> {
        let is_repeat = !self.leases.of_request(&ask.worker, &ask.request_id).is_empty();
        if is_repeat || self.summary.state() != State::Running {
            return Ok(0);
        }
        let progress = &self.summary.progress;
        let ready = self.leases.returned().len() + progress.queued as usize;
        let new = (ask.count.max(1) as usize).saturating_sub(ready);
        let new = progress.remaining_samples().map_or(new, |remaining| new.min(remaining as usize));
        // A generation ends the request long before its count, and the algorithm has limited its size.
        let is_generational = self.summary.definition.spec.algorithm.pacing == Pacing::Generational;
        let new = if is_generational { 0 } else { new };
        self.check_room(new).map(|()| new * self.bytes_per_candidate())
    }

    /// A candidate to offer again, or else a queued one, or else a new sample.
    fn next_candidate(&mut self, now: Now) -> Option<Candidate> {
        while let Some(&id) = self.leases.returned().first() {
            let (returned, progress) = (self.leases.remove(id)?, &mut self.summary.progress);
            if progress.amended_at.is_none() || self.space.allows(&returned.point) {
                return Some(returned);
            }
            progress.handed_out -= 1;
            self.leases.insert(Candidate { standing: Standing::Shelved, ..returned }, now.steady);
        }
        if self.summary.progress.remaining() == Some(0) {
            return None;
        }
        let candidate = if let Some(id) = self.leases.first_queued() {
            self.summary.progress.queued -= 1;
            self.leases.remove(id)?
        } else {
            let mut drawn = self.search.draw();
            // Otherwise the worker would wait for a change that nothing brings.
            if self.search.broken {
                self.refresh();
                drawn = self.search.draw();
            }
            let (number, point) = drawn?;
            self.summary.progress.drawn += 1;
            self.record_iterations(now);
            self.new_candidate(point, Origin::Sampled(number))
        };
        self.summary.progress.handed_out += 1;
        Some(candidate)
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
        offer: offer.number,
        lease: offer.lease,
    })
}
