//! Removing the rows of deleted sessions, a few at a time so that other sessions' commits get through.

use std::sync::Arc;

use igo_store::SessionKey;

use crate::resources::Resources;

/// The rows of one step, for a session whose dimensions are no longer known.
const LEFTOVER_ROWS: u32 = 20;

/// Removes a deleted session's rows, `rows` at a time, unless the server stops first.
pub(crate) async fn session(resources: &Resources, key: SessionKey, rows: u32) {
    while !resources.draining.is_cancelled() {
        match resources.store.purge(key, rows).await {
            Ok(true) => {}
            Ok(false) => return,
            Err(error) => return give_up(&error),
        }
    }
}

/// Removes what an earlier server had no time for.
pub(crate) async fn leftovers(resources: Arc<Resources>) {
    for key in resources.store.unpurged().await.inspect_err(give_up).unwrap_or_default() {
        session(&resources, key, LEFTOVER_ROWS).await;
    }
}

fn give_up(error: &igo_store::Error) {
    tracing::warn!(%error, "rows of a deleted session stay until the server's next start");
}
