//! The statements that purge a deleted session, the same for every database.
//!
//! Its row in `progress` goes last. Until then, it marks what is left to do after a crash.

use crate::SessionKey;

/// The other tables that have a session's rows, each with the column that orders them.
const TABLES: [(&str, &str); 8] = [
    ("snapshots", "session"),
    ("pieces", "number"),
    ("candidates", "id"),
    ("evaluations", "position"),
    ("series", "position"),
    ("staged", "position"),
    ("iterations", "position"),
    ("lapses", "position"),
];

/// Each may be most of a megabyte.
const SERIES_ROWS: u32 = 16;

pub(crate) const UNPURGED: &str =
    "SELECT session FROM progress WHERE NOT EXISTS (SELECT 1 FROM sessions WHERE key = session)";

/// Rows go from the end, so that a reader who is still under way finds a short history and no gap.
pub(crate) fn step(SessionKey(key): SessionKey, rows: u32) -> [String; 8] {
    TABLES.map(|(table, order)| {
        let rows = match table {
            "pieces" => 1,
            "series" => rows.min(SERIES_ROWS),
            _ => rows,
        };
        let its_rows = format!("FROM {table} WHERE session = {key}");
        format!("DELETE {its_rows} AND {order} > (SELECT max({order}) {its_rows}) - {rows}")
    })
}

/// For when a step has found nothing.
pub(crate) fn finish(SessionKey(key): SessionKey) -> String {
    format!("DELETE FROM progress WHERE session = {key}")
}
