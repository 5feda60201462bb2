//! Noticing that a database may have gone back in time, so that no candidate's id is given out twice.
//!
//! The one row of `lineage` says where it was written: by which run of PostgreSQL, in which database
//! and in which transaction. A restored dump has it from another transaction. A promoted replica, a
//! recovery to a point in time and a copy of the files are all another run. So is a plain restart,
//! which cannot be told from the last, and where skipping ids does no harm.

use std::sync::Arc;
use std::time::Duration;

use super::connection::{Connection, Life};
use crate::{Error, id_gap};

const PLACE: &str = "extract(epoch FROM pg_postmaster_start_time()) || ' ' ||
    (SELECT oid FROM pg_database WHERE datname = current_database())";
const WATCH_PAUSE: Duration = Duration::from_secs(2);

/// Makes every session skip ids, unless the database is the very one that a server last had.
pub(super) async fn settle(connection: &Connection) -> Result<(), Error> {
    if is_unbroken(connection).await? == Some(true) {
        return Ok(());
    }
    // As text, since jsonb refuses a zero byte and rewrites numbers.
    let sql = format!(
        r#"UPDATE progress SET progress = regexp_replace(
               progress, '"ids":[0-9]+', '"ids":' || substring(progress, '"ids":([0-9]+)')::int8 + {}
           );
           DELETE FROM lineage;
           INSERT INTO lineage VALUES ({PLACE}, txid_current() % 4294967296)"#,
        id_gap()
    );
    connection.run(&sql).await.map(drop)
}

/// Ends the tenure if a dump is restored under a running server.
pub(super) fn watch(connection: Arc<Connection>, life: &Life) {
    let ended = life.ended.clone();
    tokio::spawn(life.ended.clone().run_until_cancelled_owned(async move {
        // While the table is missing or empty, the restore is still at work.
        while !matches!(is_unbroken(&connection).await, Ok(Some(false))) {
            tokio::time::sleep(WATCH_PAUSE).await;
        }
        tracing::warn!("the database has been restored from a backup");
        ended.cancel();
    }));
}

/// `None` if there is no row.
async fn is_unbroken(connection: &Connection) -> Result<Option<bool>, Error> {
    let sql =
        format!("SELECT bool_and(place = {PLACE} AND written_in::text = xmin::text) FROM lineage");
    connection.value(&sql).await
}
