//! A retry, a discard or an amendment, for which the session's task reads the whole history.

use std::sync::Arc;

use igo_session::{Change, Revision};

use super::handle::{Reply, call};
use super::{Actor, Loaded};
use crate::compute::offload;
use crate::error::Error;
use crate::paging::results_from;

impl Actor {
    pub(super) async fn revise(&mut self, change: Change, is_dry: bool, reply: Reply<Vec<u64>>) {
        let is_amendment = change.is_amendment();
        match self.apply(change, is_dry).await {
            Ok(ids) if is_amendment => drop(reply.send(self.hand_over().await.map(|()| ids))),
            Ok(ids) => {
                self.batch.calls.push(call(|_, _| Ok(ids), reply));
                // This stores it, and serves the Asks that are waiting.
                self.work().await;
            }
            Err(error) => {
                // Should this fail too, the next revision clears up.
                let _ = self.resources.store.unstage(self.key).await;
                drop(reply.send(Err(error)));
            }
        }
    }

    /// Changes the session in memory, and stages its changed results. An error leaves it as it was.
    async fn apply(&mut self, change: Change, is_dry: bool) -> Result<Vec<u64>, Error> {
        let begin = move |loaded: &mut Loaded| loaded.session.begin_revision(change);
        let mut revision: Revision = self.with_loaded(begin).await?;
        let store = Arc::clone(&self.resources.store);
        if !is_dry {
            // A crash may have left those of another revision.
            store.unstage(self.key).await?;
        }
        while let Some(position) = revision.next_position() {
            let results = results_from(&*store, self.key, position).await?;
            let review = move || {
                results.iter().try_for_each(|result| revision.review(result)).map(|()| revision)
            };
            revision = offload(review).await??;
            let changed = revision.take_changed();
            if !is_dry && !changed.is_empty() {
                store.stage(self.key, changed).await?;
            }
        }
        if is_dry {
            return Ok(revision.selected()?);
        }
        let now = self.resources.clock.now();
        self.with_loaded(move |loaded| revision.finish(&mut loaded.session, now)).await
    }

    async fn with_loaded<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&mut Loaded) -> Result<T, igo_session::Error> + Send + 'static,
    ) -> Result<T, Error> {
        let mut loaded = self.take_loaded().await?;
        let (done, loaded) = offload(move || (work(&mut loaded), loaded)).await?;
        self.loaded = Some(loaded);
        Ok(done?)
    }

    /// Stores an amended session, and ends this task, whose handles have the old space. It ends
    /// even if the commit fails, since that may have happened all the same.
    async fn hand_over(&mut self) -> Result<(), Error> {
        self.await_snapshot().await;
        let changes = self.with_loaded(|loaded| Ok(loaded.session.take_changes())).await?;
        let (roster, definition) =
            (Arc::clone(&self.roster), Arc::clone(&self.committed.borrow().definition));
        let _membership = roster.membership.write().await;
        self.term.end();
        self.loaded = None;
        self.mailbox.close();
        roster.amended.insert(definition.id);
        roster.forget_if(&definition, |_| true);
        self.batch.fail(&Error::Amended);
        if let Some(changes) = changes {
            self.commit(changes).await?;
        }
        tracing::info!("session amended");
        Ok(())
    }
}
