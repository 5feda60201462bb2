//! Removing the rows of deleted sessions, a few at a time so that other sessions' commits get through.

use std::sync::Arc;

use igo_store::SessionKey;

use crate::registry::Registry;

/// The rows of one step, for a session whose dimensions are no longer known.
const LEFTOVER_ROWS: u32 = 20;

/// Removes a deleted session's rows, `rows` at a time, unless the server stops first.
pub(crate) async fn session(registry: &Registry, key: SessionKey, rows: u32) {
    while !registry.draining.is_cancelled() {
        match registry.store.purge(key, rows).await {
            Ok(true) => {}
            Ok(false) => return,
            Err(error) => return give_up(&error),
        }
    }
}

/// Removes what an earlier server had no time for.
pub(crate) async fn leftovers(registry: Arc<Registry>) {
    for key in registry.store.unpurged().await.inspect_err(give_up).unwrap_or_default() {
        session(&registry, key, LEFTOVER_ROWS).await;
    }
}

fn give_up(error: &igo_store::Error) {
    tracing::warn!(%error, "rows of a deleted session stay until the server's next start");
}
