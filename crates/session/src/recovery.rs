//! Bringing a stored session back: its snapshot, then a replay of the asks and tells since.
//!
//! The replay draws each sample again and checks it against the stored point. Once they differ,
//! as after a change of algorithm, the remaining results are learned as points from elsewhere.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use igo_core::Point;

use crate::leases::Leases;
use crate::search::Search;
use crate::{Candidate, Error, Evaluation, Origin, Session, Space, Summary};

/// A session on its way back from the store.
pub struct Recovery {
    summary: Summary,
    space: Arc<Space>,
    search: Search,
    /// Samples drawn again, and not yet checked against what is stored.
    unchecked: BTreeMap<u64, Point>,
    diverged: bool,
    snapshot_was_unusable: bool,
}

impl Recovery {
    /// Starts from the snapshot, or from the beginning if there is none that can be used.
    pub fn new(
        summary: Summary,
        space: Arc<Space>,
        snapshot: Option<&[u8]>,
    ) -> Result<Self, Error> {
        let progress = &summary.progress;
        let restored =
            snapshot.and_then(|bytes| Search::from_snapshot(bytes, &space)).filter(|search| {
                search.drawn <= progress.drawn && search.learned <= progress.evaluations
            });
        let snapshot_was_unusable = snapshot.is_some() && restored.is_none();
        let search = match restored {
            Some(search) => search,
            None => {
                let mut search = Search::new(&summary.definition, &space, 0, 0)?;
                search.optimizer.plan_for(progress.goal.budget);
                search
            }
        };
        Ok(Self {
            summary,
            space,
            search,
            unchecked: BTreeMap::new(),
            diverged: false,
            snapshot_was_unusable,
        })
    }

    /// The position of the next result to [replay](Self::replay), until there are no more.
    pub fn next_position(&self) -> Option<u64> {
        Some(self.search.learned).filter(|&position| position < self.summary.progress.evaluations)
    }

    /// Replays the result at [`next_position`](Self::next_position).
    pub fn replay(&mut self, evaluation: &Evaluation) {
        self.draw_until(evaluation.drawn);
        self.check(evaluation.origin, &evaluation.point);
        self.search.learn(evaluation, &self.space);
        self.search.front.admit(evaluation, self.space.criteria());
        self.search.learned += 1;
        // These were stored the first time round.
        self.search.optimizer.take_records();
    }

    /// The session, with its open candidates. Their leases start again at `leases_from`.
    pub fn finish(mut self, candidates: Vec<Candidate>, leases_from: Duration) -> Session {
        self.draw_until(self.summary.progress.drawn);
        candidates.iter().for_each(|candidate| self.check(candidate.origin, &candidate.point));
        self.search.optimizer.take_records();
        let rebuilt = self.diverged || self.snapshot_was_unusable;
        if rebuilt {
            for candidate in candidates.iter().filter(|candidate| candidate.is_awaited()) {
                if !self.search.owns(candidate.origin) {
                    self.search.reserve(&candidate.point, &self.space);
                }
            }
        }
        let mut session = Session::assemble(
            self.summary,
            self.space,
            self.search,
            Leases::restored(candidates, leases_from),
        );
        if rebuilt {
            session.warn(
                "the optimizer's saved state could not be used, so it was rebuilt from the results",
            );
            session.replan();
        }
        session.refresh();
        session
    }

    fn draw_until(&mut self, drawn: u64) {
        while !self.diverged && self.search.drawn < drawn {
            match self.search.draw() {
                Some((number, point)) => drop(self.unchecked.insert(number, point)),
                None => self.diverge(),
            }
        }
        self.search.drawn = self.search.drawn.max(drawn);
    }

    fn check(&mut self, origin: Origin, stored: &Point) {
        if let Origin::Sampled(number) = origin
            && self.unchecked.remove(&number).is_some_and(|point| point != *stored)
        {
            self.search.disown(number);
            self.diverge();
        }
    }

    fn diverge(&mut self) {
        self.diverged = true;
        std::mem::take(&mut self.unchecked)
            .into_keys()
            .for_each(|number| self.search.disown(number));
    }
}
