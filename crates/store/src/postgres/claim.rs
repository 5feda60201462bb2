//! Claiming a database for one server: the lock, the format check and the tables.

use std::time::Duration;

use tokio::time::{Instant, sleep, timeout};

use super::connection::{Connection, LONGEST_READ};
use crate::{APPLICATION_ID, Error, FORMAT};

/// What makes each format of the one before it.
const MIGRATIONS: [&str; FORMAT as usize] = [
    include_str!("format-1.sql"),
    include_str!("format-2.sql"),
    include_str!("format-3.sql"),
    include_str!("format-4.sql"),
    include_str!("format-5.sql"),
    include_str!("format-6.sql"),
    include_str!("format-7.sql"),
    include_str!("format-8.sql"),
    include_str!("format-9.sql"),
];
const LOCK_PAUSE: Duration = Duration::from_millis(250);
/// A server that has sent no heartbeat for this long is frozen or cut off.
const LONGEST_SILENCE: &str = "10 seconds";

/// Takes the lock, which lasts as long as the connection, unless another keeps it beyond `patience`.
pub(super) async fn acquire(connection: &Connection, patience: Duration) -> Result<bool, Error> {
    let try_lock = format!("SELECT pg_try_advisory_lock({APPLICATION_ID}, 0)");
    let evict_if_silent = format!(
        "SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
         WHERE locktype = 'advisory' AND granted AND datname = current_database()
           AND (classid, objid, objsubid) = ({APPLICATION_ID}, 0, 2)
           AND wait_event_type = 'Client' AND state_change < now() - interval '{LONGEST_SILENCE}'"
    );
    let began = Instant::now();
    loop {
        let attempt = async {
            let has_lock = connection.value::<bool>(&try_lock).await?;
            let waits = !has_lock && began.elapsed() < patience;
            if waits && !connection.query(&evict_if_silent, &[]).await?.is_empty() {
                tracing::warn!("disconnected a server that was silent for {LONGEST_SILENCE}");
            }
            Ok::<_, Error>((!waits).then_some(has_lock))
        };
        // A standby must not wait for ever on a host that has frozen.
        match timeout(LONGEST_READ, attempt).await.map_err(std::io::Error::from)?? {
            Some(has_lock) => return Ok(has_lock),
            None => sleep(LOCK_PAUSE).await,
        }
    }
}

/// Makes the tables, or migrates them, in one transaction. Anything but a store of ours is left as it was.
pub(super) async fn prepare_tables(connection: &Connection) -> Result<(), Error> {
    let encoding: String = connection.value("SELECT current_setting('server_encoding')").await?;
    if !["UTF8", "SQL_ASCII"].contains(&encoding.as_str()) {
        return Err(Error::Rejected(format!("its encoding is {encoding}, and UTF8 is needed")));
    }
    let tables: Vec<String> = connection
        .value("SELECT ARRAY(SELECT tablename::text FROM pg_tables WHERE schemaname = 'igo')")
        .await?;
    if tables.is_empty() {
        // IF NOT EXISTS would need the right to create a schema, even where there is one.
        let has_schema = connection.value("SELECT to_regnamespace('igo') IS NOT NULL").await?;
        let schema = if has_schema { "" } else { "CREATE SCHEMA igo;" };
        let tables = MIGRATIONS.concat();
        let sql = format!("{schema} {tables} INSERT INTO format VALUES ({FORMAT})");
        return connection.run(&sql).await.map(drop);
    }
    if !tables.iter().any(|table| table == "format") {
        return Err(Error::Foreign);
    }
    match connection.value("SELECT max(version) FROM format").await? {
        Some(FORMAT) => Ok(()),
        Some(format @ 1..FORMAT) => {
            let steps = MIGRATIONS[format as usize..].concat();
            connection.run(&format!("{steps} UPDATE format SET version = {FORMAT}")).await?;
            crate::note_migration(format);
            Ok(())
        }
        Some(format) if format > FORMAT => Err(Error::Newer(format)),
        _ => Err(Error::Foreign),
    }
}
