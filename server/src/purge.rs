//! Removing the rows of deleted sessions, a few at a time so that other sessions' commits get through.

use std::sync::Arc;

use igo_session::{Progress, Space};
use igo_store::SessionKey;

use crate::resources::Resources;

/// The rows of one step, for a session whose dimensions are no longer known.
const LEFTOVER_ROWS: u32 = 20;
/// The most rows of one step, and the most entries of points and outputs in them.
const STEP_ROWS: usize = 500;
const STEP_VALUES: usize = 200_000;

pub(crate) fn rows_per_step(space: &Space, progress: &Progress) -> u32 {
    let values = space.domain().dimensions() + progress.outputs.len();
    (STEP_VALUES / values.max(1)).clamp(1, STEP_ROWS) as u32
}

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
