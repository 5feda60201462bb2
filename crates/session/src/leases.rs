//! The candidates that still take a result, indexed by who holds them and until when.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use crate::{Candidate, Standing};

/// A worker's label and its request id. Two workers that both count from one must not collide.
pub(crate) type RequestKey = (Arc<str>, Arc<str>);

struct Entry {
    candidate: Candidate,
    /// When its lease ends, on the steady clock. Never stored, so downtime cannot count against it.
    deadline: Duration,
}

#[derive(Default)]
pub(crate) struct Leases {
    entries: BTreeMap<u64, Entry>,
    deadlines: BTreeSet<(Duration, u64)>,
    /// Those to offer again.
    returned: BTreeSet<u64>,
    queued: BTreeSet<u64>,
    drawn: BTreeSet<u64>,
    /// Those that were stopped, and may still be told.
    stopped: BTreeSet<u64>,
    /// How many await a result, by whether they have been handed out, and by their level.
    awaited: BTreeMap<(bool, u32), u64>,
    by_request: HashMap<RequestKey, BTreeSet<u64>>,
    /// Ids whose stored rows are out of date.
    changed: BTreeSet<u64>,
}

impl Leases {
    /// Stored candidates, whose leases all start again at `since`.
    pub(crate) fn restored(candidates: Vec<Candidate>, since: Duration) -> Self {
        let mut leases = Self::default();
        candidates.into_iter().for_each(|candidate| leases.insert(candidate, since));
        leases.changed.clear();
        leases
    }

    /// Adds a candidate. If it is leased, the lease runs from `now`.
    pub(crate) fn insert(&mut self, candidate: Candidate, now: Duration) {
        let id = candidate.id;
        let deadline = now + candidate.offers.last().map_or(Duration::ZERO, |offer| offer.lease);
        match candidate.standing {
            Standing::Queued => self.queued.insert(id),
            Standing::Drawn => self.drawn.insert(id),
            Standing::Leased => self.deadlines.insert((deadline, id)),
            Standing::Expired | Standing::Returned => self.returned.insert(id),
            Standing::Abandoned(_) if candidate.effort.is_stopped => self.stopped.insert(id),
            Standing::Abandoned(_) | Standing::Shelved => false,
        };
        count(&mut self.awaited, &candidate, 1);
        if let Some(request) = request_key(&candidate) {
            self.by_request.entry(request).or_default().insert(id);
        }
        self.changed.insert(id);
        self.entries.insert(id, Entry { candidate, deadline });
    }

    pub(crate) fn remove(&mut self, id: u64) -> Option<Candidate> {
        let Entry { candidate, deadline } = self.entries.remove(&id)?;
        self.deadlines.remove(&(deadline, id));
        self.returned.remove(&id);
        self.queued.remove(&id);
        self.drawn.remove(&id);
        self.stopped.remove(&id);
        count(&mut self.awaited, &candidate, -1);
        if let Some(request) = request_key(&candidate)
            && let Some(ids) = self.by_request.get_mut(&request)
            && ids.remove(&id)
            && ids.is_empty()
        {
            self.by_request.remove(&request);
        }
        self.changed.insert(id);
        Some(candidate)
    }

    /// Starts a lease again, even one that has expired, unless the candidate has moved on.
    pub(crate) fn renew(&mut self, id: u64, now: Duration) {
        let standing = self.get(id).map(|candidate| candidate.standing);
        let was_changed = self.changed.contains(&id);
        if matches!(standing, Some(Standing::Leased | Standing::Expired))
            && let Some(mut candidate) = self.remove(id)
        {
            if candidate.standing == Standing::Expired {
                // The offer goes on, and may expire again; it must not count twice.
                candidate.strikes -= 1;
            }
            candidate.standing = Standing::Leased;
            self.insert(candidate, now);
            if standing == Some(Standing::Leased) && !was_changed {
                self.changed.remove(&id);
            }
        }
    }

    /// Gives each candidate another point and setup, and leaves its lease as it is.
    pub(crate) fn move_runs(&mut self, mut moved: impl FnMut(&mut Candidate)) {
        for Entry { candidate, .. } in self.entries.values_mut() {
            count(&mut self.awaited, candidate, -1);
            moved(candidate);
            count(&mut self.awaited, candidate, 1);
            self.changed.insert(candidate.id);
        }
    }

    pub(crate) fn get(&self, id: u64) -> Option<&Candidate> {
        self.entries.get(&id).map(|entry| &entry.candidate)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Candidate> {
        self.entries.values().map(|entry| &entry.candidate)
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    /// The unanswered candidates of an earlier request.
    pub(crate) fn of_request(&self, worker: &Arc<str>, request_id: &Arc<str>) -> Vec<u64> {
        let ids = self.by_request.get(&(Arc::clone(worker), Arc::clone(request_id)));
        ids.into_iter().flatten().copied().collect()
    }

    pub(crate) fn returned(&self) -> &BTreeSet<u64> {
        &self.returned
    }

    pub(crate) fn drawn(&self) -> &BTreeSet<u64> {
        &self.drawn
    }

    /// Closes the oldest of the stopped candidates, if there are more than so many.
    pub(crate) fn keep_stopped(&mut self, most: usize) {
        if let Some(&oldest) = self.stopped.first().filter(|_| self.stopped.len() > most) {
            self.remove(oldest);
        }
    }

    /// The sum of the `cost` of each level over the candidates that are out, and over those that
    /// wait for their first offer.
    pub(crate) fn costs(&self, cost: impl Fn(u32) -> f64) -> [f64; 2] {
        [true, false].map(|wanted| {
            let own = self.awaited.iter().filter(|((is_out, _), _)| *is_out == wanted);
            own.map(|(&(_, below), &count)| count as f64 * cost(below)).sum()
        })
    }

    pub(crate) fn first_queued(&self) -> Option<u64> {
        self.queued.first().copied()
    }

    /// The lease that ends first, and when.
    pub(crate) fn first_deadline(&self) -> Option<(Duration, u64)> {
        self.deadlines.first().copied()
    }

    pub(crate) fn has_changes(&self) -> bool {
        !self.changed.is_empty()
    }

    /// The candidates to store again, and the ids to remove from the store.
    pub(crate) fn take_changes(&mut self) -> (Vec<Candidate>, Vec<u64>) {
        let (mut open, mut closed) = (Vec::new(), Vec::new());
        for id in std::mem::take(&mut self.changed) {
            match self.get(id) {
                Some(candidate) => open.push(candidate.clone()),
                None => closed.push(id),
            }
        }
        (open, closed)
    }
}

fn count(awaited: &mut BTreeMap<(bool, u32), u64>, candidate: &Candidate, change: i64) {
    if candidate.is_awaited() {
        let is_out = !matches!(candidate.standing, Standing::Queued | Standing::Drawn);
        let count = awaited.entry((is_out, candidate.setup.below)).or_default();
        *count = count.saturating_add_signed(change);
    }
}

/// The request that a repeat would get this candidate for.
fn request_key(candidate: &Candidate) -> Option<RequestKey> {
    let offer = candidate.offers.last().filter(|offer| !offer.request_id.is_empty())?;
    matches!(candidate.standing, Standing::Leased | Standing::Expired)
        .then(|| (Arc::clone(&offer.worker), Arc::clone(&offer.request_id)))
}
