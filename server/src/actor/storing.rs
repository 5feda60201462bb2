//! A session's commits. A large snapshot takes hundreds of flushes, for which no Tell should wait.

use std::sync::Arc;

use igo_session::Changes;
use tracing::Instrument;

use super::Actor;

/// A snapshot up to this size goes with its commit.
const MOST_BYTES_IN_TURN: usize = 256 << 10;

impl Actor {
    /// Stores the changes. A large snapshot that they can do without follows by itself.
    pub(super) async fn commit_soon(
        &mut self,
        mut changes: Changes,
    ) -> Result<(), igo_store::Error> {
        let can_wait =
            |own: &mut Vec<u8>| changes.is_snapshot_optional && own.len() > MOST_BYTES_IN_TURN;
        let later = changes.snapshot.take_if(can_wait);
        self.commit(changes).await?;
        // While an earlier one is still on its way, that will do.
        let is_free = self.snapshotting.as_ref().is_none_or(|task| task.is_finished());
        if let Some(snapshot) = later.filter(|_| is_free) {
            let (store, key) = (Arc::clone(&self.resources.store), self.key);
            let write = async move {
                if let Err(error) = store.replace_snapshot(key, snapshot).await {
                    tracing::warn!(%error, "the snapshot was not stored; the next load will take longer");
                }
            };
            self.snapshotting = Some(self.resources.tasks.spawn(write.in_current_span()));
        }
        Ok(())
    }

    /// Stores all of the changes.
    pub(super) async fn commit(&mut self, changes: Changes) -> Result<(), igo_store::Error> {
        // An earlier snapshot must not land on a later one.
        if changes.snapshot.is_some() {
            self.await_snapshot().await;
        }
        self.resources.store.commit(self.key, changes).await
    }

    pub(super) async fn await_snapshot(&mut self) {
        if let Some(task) = self.snapshotting.take() {
            let _ = task.await;
        }
    }
}
