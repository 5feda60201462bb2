//! A session as a stream of its states.

use std::sync::Arc;
use std::time::Duration;

use futures_util::{Stream, stream};
use igo_session::{State, Summary};
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use crate::actor::Handle;
use crate::error::Error;

/// A busy session commits thousands of times a second, and each message carries its whole spec.
const SHORTEST_GAP: Duration = Duration::from_millis(20);

struct Watcher {
    /// Keeps the session's task alive.
    session: Arc<Handle>,
    summaries: watch::Receiver<Summary>,
    draining: CancellationToken,
    last: Option<State>,
}

/// The session now and after each change, until it has finished.
pub(crate) fn summaries(
    session: Arc<Handle>,
    draining: CancellationToken,
) -> impl Stream<Item = Result<Summary, Error>> {
    let watcher = Watcher { summaries: session.watch(), session, draining, last: None };
    stream::try_unfold(watcher, |mut watcher| async move {
        Ok(watcher.next().await?.map(|summary| (summary, watcher)))
    })
}

impl Watcher {
    async fn next(&mut self) -> Result<Option<Summary>, Error> {
        match self.last {
            Some(State::Finished(_)) => return Ok(None),
            Some(_) => {
                tokio::time::sleep(SHORTEST_GAP).await;
                // A change comes first, so that a session's last state is not lost to the shutdown after it.
                tokio::select! {
                    biased;
                    changed = self.summaries.changed() => changed.map_err(|_| self.session.gone())?,
                    () = self.draining.cancelled() => return Err(Error::ShuttingDown),
                }
            }
            None => {}
        }
        let summary = self.summaries.borrow_and_update().clone();
        self.last = Some(summary.state());
        Ok(Some(summary))
    }
}
