//! A session in memory: bringing it back from the store, and deciding when to snapshot it.

use std::sync::Arc;
use std::time::Duration;

use igo_session::{Changes, Job, Now, Recovery, Session, Space};
use igo_store::StoredSession;
use tokio::sync::oneshot;
use uuid::Uuid;

use super::batch::Batch;
use crate::compute::{offload, timed};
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

/// A job that has run, and the CPU time that it took.
pub(super) type Done = (Job, Duration);

pub(super) struct Loaded {
    pub(super) session: Session,
    /// A job that is running beside the session.
    pub(super) away: Option<oneshot::Receiver<Done>>,
    /// A job for the next step to take back.
    pub(super) done: Option<Done>,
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
        let (space, candidates) = (Arc::clone(space), store.candidates(key).await?);
        let begin = move || Recovery::new(summary, space, candidates, snapshot.as_deref());
        let (recovery, mut replay_cost) = offload(|| timed(begin)).await?;
        let mut recovery = recovery?;
        while let Some(position) = recovery.next_position() {
            let results = results_from(&**store, key, position).await?;
            let read = move || {
                results.iter().try_for_each(|result| recovery.read(result)).map(|()| recovery)
            };
            let (read, cost) = offload(|| timed(read)).await?;
            (recovery, replay_cost) = (read?, replay_cost + cost);
        }

        let claim = Claim::new(&resources.memory);
        offload(move || {
            let session = recovery.finish(leases_from);
            let snapshot_bytes = stored_bytes.or_else(|| session.snapshot_bytes()).unwrap_or(0);
            let (away, done, strain) = Default::default();
            let mut loaded =
                Self { session, away, done, replay_cost, snapshot_bytes, strain, claim };
            loaded.settle_claim();
            Box::new(loaded)
        })
        .await
    }

    /// Whether the next turn is likely to be.
    pub(super) fn is_brief(&self) -> bool {
        self.away.is_some() || self.strain <= BRIEF_TURN
    }

    /// Applies a batch as far as it goes without the optimizer, and returns that one's next job.
    pub(super) fn step(&mut self, batch: &mut Batch, now: Now) -> Option<Job> {
        let (job, job_cost) = self.done.take().unzip();
        let has_advanced = job.as_ref().is_some_and(Job::has_advanced);
        let ((), cost) = timed(|| batch.apply(&mut self.session, job, now));
        let cost = cost + job_cost.unwrap_or_default();
        self.strain = self.strain.max(cost);
        self.settle_claim();
        if has_advanced || self.session.has_news() {
            self.replay_cost += cost;
            let for_its_size = REPLAY_ALLOWANCE_PER_BYTE.saturating_mul(self.snapshot_bytes as u32);
            if has_advanced && self.replay_cost > REPLAY_ALLOWANCE.max(for_its_size) {
                self.session.request_snapshot();
                self.replay_cost = Duration::ZERO;
            }
        }
        batch.next_job(&mut self.session, &mut self.claim)
    }

    /// Ends a turn, and returns what to store.
    pub(super) fn take_changes(&mut self) -> Option<Changes> {
        if self.away.is_none() {
            self.strain = self.strain.mul_f64(STRAIN_KEPT);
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
        let points = self.session.candidate_bytes() + self.session.news_bytes();
        self.claim.set(STATE_COPIES * self.snapshot_bytes + points);
    }
}
