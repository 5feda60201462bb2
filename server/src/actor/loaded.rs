//! A session in memory: bringing it back from the store, and deciding when to snapshot it.

use std::sync::Arc;
use std::time::Duration;

use igo_session::{Changes, Now, Recovery, Session, Space};
use igo_store::StoredSession;
use uuid::Uuid;

use super::batch::Batch;
use crate::clock::Clock;
use crate::compute::{offload, offload_brief, timed};
use crate::error::Error;
use crate::memory::Claim;
use crate::paging::results_from;
use crate::resources::Resources;

/// A snapshot is taken once replaying what came after the last would take this long...
const REPLAY_ALLOWANCE: Duration = Duration::from_millis(10);
/// ...and this long for each of its bytes, some twenty times what writing them takes.
const REPLAY_ALLOWANCE_PER_BYTE: Duration = Duration::from_nanos(300);

/// The optimizer's state, and room for a snapshot of it on its way to the store.
const STATE_COPIES: usize = 3;
/// A session whose turns lately took longer than this gives way to the others.
const BRIEF_TURN: Duration = Duration::from_millis(3);
/// The share of a long turn that is still remembered a turn later.
const STRAIN_KEPT: f64 = 0.99;

pub(super) struct Loaded {
    pub(super) session: Session,
    /// The work done since the last snapshot, which a recovery would have to repeat.
    replay_cost: Duration,
    /// The size of the optimizer's state, when it was last measured.
    snapshot_bytes: usize,
    /// The longest of the latest turns.
    strain: Duration,
    claim: Claim,
}

impl Loaded {
    /// Recovers a session. Its leases start again at `leases_from`.
    pub(super) async fn load(
        resources: &Resources,
        id: Uuid,
        space: &Arc<Space>,
        leases_from: Duration,
    ) -> Result<Box<Self>, Error> {
        let (store, id) = (&resources.store, id.to_string());
        let _turn = resources.loads.acquire().await;
        let StoredSession { key, summary } =
            store.find(&id).await?.ok_or(Error::UnknownSession(id))?;
        let snapshot = store.snapshot(key).await.or_else(|error| match error {
            // The facts may still be whole.
            igo_store::Error::Damaged(_) => Ok(Some(Vec::new())),
            other => Err(other),
        })?;
        let stored_bytes = snapshot.as_ref().map(Vec::len);
        let space = Arc::clone(space);
        let mut recovery =
            offload(move || Recovery::new(summary, space, snapshot.as_deref())).await??;

        let mut replay_cost = Duration::ZERO;
        while let Some(position) = recovery.next_position() {
            let results = results_from(&**store, key, position).await?;
            let replay = move || {
                results.iter().for_each(|result| recovery.replay(result));
                recovery
            };
            let cost;
            (recovery, cost) = offload(|| timed(replay)).await?;
            replay_cost += cost;
        }

        let candidates = store.candidates(key).await?;
        let claim = Claim::new(&resources.memory);
        offload(move || {
            let (session, cost) = timed(|| recovery.finish(candidates, leases_from));
            let snapshot_bytes = stored_bytes.unwrap_or_else(|| session.snapshot_bytes());
            let (replay_cost, strain) = (replay_cost + cost, Duration::ZERO);
            let mut loaded = Self { session, replay_cost, snapshot_bytes, strain, claim };
            loaded.settle_claim();
            Box::new(loaded)
        })
        .await
    }

    /// Applies a batch off the async threads. Returns both, and what to store.
    pub(super) async fn turn(
        mut self: Box<Self>,
        mut batch: Batch,
        clock: Clock,
    ) -> Result<(Box<Self>, Batch, Option<Changes>), Error> {
        let is_brief = self.strain <= BRIEF_TURN;
        let turn = move || {
            let changes = self.apply(&mut batch, clock.now());
            (self, batch, changes)
        };
        if is_brief { offload_brief(turn).await } else { offload(turn).await }
    }

    fn apply(&mut self, batch: &mut Batch, now: Now) -> Option<Changes> {
        let before = self.history_length();
        let ((), cost) = timed(|| batch.apply(&mut self.session, &mut self.claim, now));
        self.strain = cost.max(self.strain.mul_f64(STRAIN_KEPT));
        self.settle_claim();
        if self.history_length() != before {
            self.replay_cost += cost;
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
