//! The new rows of a large commit go ahead of it in slices, so that other sessions' commits get in
//! between. A row in `unfinished` hides them until the commit itself removes it. If that never
//! comes, the session's next commit removes them.

use igo_session::{Candidate, Changes, Evaluation, point_size};
use rusqlite::{Connection, OptionalExtension};

use super::writes;
use crate::{Error, SessionKey};

/// The most in one slice, unless it is a single row.
const SLICE_BYTES: usize = 24 << 10;
/// A commit has about so many at most, since each costs a flush.
const MOST_SLICES: usize = 64;

/// Conditions on the rows of session `?1` that leave out those that are hidden.
pub(super) const SHOWN_RESULT: &str =
    "position < coalesce((SELECT position FROM unfinished WHERE session = ?1), 1 << 62)";
pub(super) const SHOWN_CANDIDATE: &str =
    "id < coalesce((SELECT id FROM unfinished WHERE session = ?1), 1 << 62)";

/// The first position and the first candidate's id beyond all that a session has stored.
#[derive(Clone, Copy)]
pub(super) struct Frontier {
    position: u64,
    id: u64,
}

#[derive(Default)]
pub(super) struct Slice {
    candidates: Vec<Candidate>,
    evaluations: Vec<Evaluation>,
    pub(super) bytes: usize,
}

pub(super) fn is_worthwhile(changes: &Changes) -> bool {
    changes.row_bytes() > 4 * SLICE_BYTES
}

/// Starts hiding the session's new rows.
pub(super) fn begin(connection: &Connection, key: SessionKey) -> Result<Frontier, Error> {
    abandon(connection, key)?;
    let sql = "INSERT INTO unfinished VALUES (
                   ?1,
                   (SELECT coalesce(max(position) + 1, 0) FROM evaluations WHERE session = ?1),
                   (SELECT coalesce(max(id) + 1, 0) FROM candidates WHERE session = ?1)
               ) RETURNING position, id";
    let frontier = |row: &rusqlite::Row| Ok(Frontier { position: row.get(0)?, id: row.get(1)? });
    Ok(connection.prepare_cached(sql)?.query_row([key.0], frontier)?)
}

/// Takes the rows beyond the frontier out of `changes`.
pub(super) fn slices(changes: &mut Changes, frontier: Frontier) -> Vec<Slice> {
    let most = SLICE_BYTES.max(changes.row_bytes() / MOST_SLICES);
    let mut slices = Vec::new();
    for candidate in changes.candidates.extract_if(.., |row| row.id >= frontier.id) {
        with_room(&mut slices, point_size(&candidate.point), most).candidates.push(candidate);
    }
    for result in changes.evaluations.extract_if(.., |row| row.position >= frontier.position) {
        with_room(&mut slices, result.bytes(), most).evaluations.push(result);
    }
    slices
}

fn with_room(slices: &mut Vec<Slice>, bytes: usize, most: usize) -> &mut Slice {
    let slice = slices.pop_if(|last| last.bytes + bytes <= most).unwrap_or_default();
    slices.push_mut(Slice { bytes: slice.bytes + bytes, ..slice })
}

pub(super) fn write(connection: &Connection, key: SessionKey, slice: Slice) -> Result<(), Error> {
    writes::put_points(connection, key, slice.candidates, slice.evaluations)
}

/// Shows the rows that have gone ahead.
pub(super) fn finish(connection: &Connection, key: SessionKey) -> Result<(), Error> {
    connection.prepare_cached("DELETE FROM unfinished WHERE session = ?")?.execute([key.0])?;
    Ok(())
}

/// Removes any rows of a commit that never ended.
pub(super) fn abandon(connection: &Connection, key: SessionKey) -> Result<(), Error> {
    let mut select =
        connection.prepare_cached("SELECT position, id FROM unfinished WHERE session = ?")?;
    let hidden: Option<(i64, i64)> = select.query_row([key.0], |row| row.try_into()).optional()?;
    let Some((position, id)) = hidden else { return Ok(()) };
    for table in ["evaluations", "series"] {
        let sql = format!("DELETE FROM {table} WHERE session = ? AND position >= ?");
        connection.execute(&sql, [key.0, position])?;
    }
    connection.execute("DELETE FROM candidates WHERE session = ? AND id >= ?", [key.0, id])?;
    finish(connection, key)
}
