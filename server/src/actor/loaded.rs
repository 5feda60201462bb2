//! A session in memory: bringing it back from the store, and deciding when to snapshot it.

use std::time::{Duration, Instant};

use igo_session::{Changes, Now, Recovery, Session};
use igo_store::{Page, StoredSession};
use uuid::Uuid;

use super::batch::Batch;
use crate::error::{Error, offload};
use crate::history::page_rows;
use crate::memory::Claim;
use crate::registry::Registry;

/// A snapshot is taken once replaying what came after the last would take this long...
const REPLAY_ALLOWANCE: Duration = Duration::from_millis(10);
/// ...and this long for each of its bytes, some twenty times what writing them takes.
const REPLAY_ALLOWANCE_PER_BYTE: Duration = Duration::from_nanos(100);

/// The optimizer's state, and room for a snapshot of it on its way to the store.
const STATE_COPIES: usize = 3;

pub(super) struct Loaded {
    pub(super) session: Session,
    /// The work done since the last snapshot, which a recovery would have to repeat.
    replay_cost: Duration,
    /// The size of the optimizer's state, when it was last measured.
    snapshot_bytes: usize,
    claim: Claim,
}

impl Loaded {
    /// Recovers a session. Its leases start again at `leases_from`.
    pub(super) async fn load(
        registry: &Registry,
        id: Uuid,
        dimensions: usize,
        leases_from: Duration,
    ) -> Result<Box<Self>, Error> {
        let (store, id) = (&registry.store, id.to_string());
        let _turn = registry.builds.acquire().await;
        let StoredSession { key, summary } =
            store.find(&id).await?.ok_or(Error::UnknownSession(id))?;
        let snapshot = store.snapshot(key).await.or_else(|error| match error {
            // The facts may still be whole.
            igo_store::Error::Damaged(_) => Ok(Some(Vec::new())),
            other => Err(other),
        })?;
        let mut recovery = offload(move || Recovery::new(summary, snapshot.as_deref())).await??;
        let began = Instant::now();
        while let Some(position) = recovery.next_position() {
            let results =
                store.evaluations(key, Page::new(position, page_rows(dimensions))).await?;
            if results.first().is_none_or(|first| first.position != position) {
                return Err(
                    igo_store::Error::Damaged(format!("result {position} is missing")).into()
                );
            }
            let replay = move || {
                results.iter().for_each(|result| recovery.replay(result));
                recovery
            };
            recovery = offload(replay).await?;
        }
        let candidates = store.candidates(key).await?;
        let claim = Claim::new(&registry.memory);
        offload(move || {
            let session = recovery.finish(candidates, leases_from);
            let snapshot_bytes = session.snapshot_bytes();
            let mut loaded = Self { session, replay_cost: began.elapsed(), snapshot_bytes, claim };
            loaded.settle_claim();
            Box::new(loaded)
        })
        .await
    }

    /// Applies a batch, and returns what to store.
    pub(super) fn turn(&mut self, batch: &mut Batch, now: Now) -> Option<Changes> {
        let began = Instant::now();
        let before = self.history_length();
        batch.apply(&mut self.session, &mut self.claim, now);
        self.settle_claim();
        if self.history_length() != before {
            self.replay_cost += began.elapsed();
            let for_its_size = REPLAY_ALLOWANCE_PER_BYTE.saturating_mul(self.snapshot_bytes as u32);
            if self.replay_cost > REPLAY_ALLOWANCE.max(for_its_size) {
                self.session.request_snapshot();
            }
        }
        let changes = self.session.take_changes()?;
        if let Some(snapshot) = &changes.snapshot {
            (self.replay_cost, self.snapshot_bytes) = (Duration::ZERO, snapshot.len());
        }
        Some(changes)
    }

    /// What to store before leaving memory: a snapshot, unless the replay would be trifling.
    pub(super) fn into_last_changes(mut self) -> Option<Changes> {
        if self.replay_cost > REPLAY_ALLOWANCE / 10 {
            self.session.request_snapshot();
        }
        self.session.take_changes()
    }

    fn settle_claim(&mut self) {
        self.claim.set(STATE_COPIES * self.snapshot_bytes + self.session.candidate_bytes());
    }

    fn history_length(&self) -> u64 {
        let progress = &self.session.summary().progress;
        progress.drawn + progress.evaluations
    }
}
