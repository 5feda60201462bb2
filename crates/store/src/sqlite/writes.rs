//! The statements that change an SQLite store.

use std::sync::LazyLock;

use igo_session::{Candidate, Changes, Evaluation, Summary, point_to_bytes};
use rusqlite::types::ToSqlOutput;
use rusqlite::{Connection, OptionalExtension, params, params_from_iter};

use crate::pieces::{self, Span};
use crate::rows::{EVALUATION_COLUMNS, EvaluationRow, UNSTAGE, to_json, to_packed};
use crate::{Error, SessionKey, purge};

static PUT_EVALUATION: LazyLock<String> = LazyLock::new(|| put_into("evaluations"));

fn put_into(table: &str) -> String {
    let values = ", ?".repeat(EVALUATION_COLUMNS.split(',').count());
    format!("INSERT OR REPLACE INTO {table} (session, {EVALUATION_COLUMNS}) VALUES (?{values})")
}

pub(super) fn create(
    connection: &Connection,
    summary: &Summary,
) -> Result<Option<SessionKey>, Error> {
    let definition = &summary.definition;
    let name = Some(&definition.spec.name).filter(|name| !name.is_empty());
    let key = connection
        .prepare_cached(
            "INSERT OR IGNORE INTO sessions (id, name, definition) VALUES (?, ?, ?) RETURNING key",
        )?
        .query_row(params![definition.id.to_string(), name, to_json(definition)], |row| row.get(0))
        .optional()?;
    if let Some(key) = key {
        let mut insert = connection.prepare_cached("INSERT INTO progress VALUES (?, ?)")?;
        insert.execute(params![key, to_json(&summary.progress)])?;
    }
    Ok(key.map(SessionKey))
}

pub(super) fn commit(
    connection: &Connection,
    SessionKey(key): SessionKey,
    changes: Changes,
    span: Span,
) -> Result<(), Error> {
    let mut update =
        connection.prepare_cached("UPDATE progress SET progress = ? WHERE session = ?")?;
    update.execute(params![to_json(&changes.progress), key])?;
    if let Some(definition) = changes.definition {
        let sql = "UPDATE sessions SET definition = ? WHERE key = ?";
        connection.execute(sql, params![to_json(&definition), key])?;
    }

    let mut remove =
        connection.prepare_cached("DELETE FROM candidates WHERE session = ? AND id = ?")?;
    for id in changes.closed {
        remove.execute(params![key, id])?;
    }
    if changes.with_staged {
        put_staged(connection, SessionKey(key))?;
    }
    put_points(connection, SessionKey(key), changes.candidates, changes.evaluations)?;
    for iteration in changes.iterations {
        let mut put = connection.prepare_cached("INSERT INTO iterations VALUES (?, ?, ?)")?;
        put.execute(params![key, iteration.position, to_packed(&iteration)])?;
    }
    for lapse in changes.lapses {
        let mut put = connection.prepare_cached("INSERT INTO lapses VALUES (?, ?, ?)")?;
        put.execute(params![key, lapse.position, to_packed(&lapse)])?;
    }
    changes.snapshot.map_or(Ok(()), |rest| put_snapshot(connection, key, &rest, span))
}

pub(super) fn put_snapshot(
    connection: &Connection,
    key: i64,
    rest: &[u8],
    span: Span,
) -> Result<(), Error> {
    connection.prepare_cached(pieces::PUT)?.execute(params![key, rest, span.first, span.count])?;
    Ok(())
}

pub(super) fn put_points(
    connection: &Connection,
    SessionKey(key): SessionKey,
    candidates: Vec<Candidate>,
    evaluations: Vec<Evaluation>,
) -> Result<(), Error> {
    let mut put =
        connection.prepare_cached("INSERT OR REPLACE INTO candidates VALUES (?, ?, ?, ?)")?;
    for candidate in candidates {
        put.execute(params![
            key,
            candidate.id,
            to_json(&candidate),
            point_to_bytes(&candidate.point)
        ])?;
    }
    put_results(connection, &PUT_EVALUATION, key, evaluations)
}

pub(super) fn stage(
    connection: &Connection,
    key: SessionKey,
    results: Vec<Evaluation>,
) -> Result<(), Error> {
    put_results(connection, &put_into("staged"), key.0, results)
}

pub(super) fn unstage(connection: &Connection, key: SessionKey) -> Result<(), Error> {
    connection.prepare_cached(UNSTAGE)?.execute([key.0])?;
    Ok(())
}

/// Row by row, since one statement for all would keep a journal of its own, in a temporary file.
fn put_staged(connection: &Connection, key: SessionKey) -> Result<(), Error> {
    let sql = format!("SELECT session, {EVALUATION_COLUMNS} FROM staged WHERE session = ?");
    let mut select = connection.prepare(&sql)?;
    let columns = select.column_count();
    let (mut put, mut rows) = (connection.prepare_cached(&PUT_EVALUATION)?, select.query([key.0])?);
    while let Some(row) = rows.next()? {
        let values = (0..columns).map(|column| ToSqlOutput::Borrowed(row.get_ref_unwrap(column)));
        put.execute(params_from_iter(values))?;
    }
    unstage(connection, key)
}

fn put_results(
    connection: &Connection,
    sql: &str,
    key: i64,
    results: Vec<Evaluation>,
) -> Result<(), Error> {
    let mut put = connection.prepare_cached(sql)?;
    for row in results.into_iter().map(EvaluationRow::from) {
        put.execute(params![
            key,
            row.position,
            row.id,
            row.point,
            row.value,
            row.failure,
            row.origin,
            row.worker,
            row.started_at,
            row.finished_at,
            row.offers,
            row.drawn,
            row.best_before,
            row.outputs,
            row.infeasible,
            row.aside,
            row.failure_kind,
            row.searcher,
            row.known,
            row.judged
        ])?;
        if let Some(series) = row.series {
            let mut put =
                connection.prepare_cached("INSERT OR REPLACE INTO series VALUES (?, ?, ?)")?;
            put.execute(params![key, row.position, series])?;
        }
    }
    Ok(())
}

pub(super) fn add_piece(
    connection: &Connection,
    key: SessionKey,
    piece: &[u8],
) -> Result<i64, Error> {
    Ok(connection
        .prepare_cached(pieces::ADD)?
        .query_row(params![key.0, piece], |row| row.get(0))?)
}

pub(super) fn delete(connection: &Connection, SessionKey(key): SessionKey) -> Result<(), Error> {
    connection.execute("DELETE FROM sessions WHERE key = ?", [key])?;
    Ok(())
}

pub(super) fn purge(connection: &Connection, key: SessionKey, rows: u32) -> Result<bool, Error> {
    let mut removed = 0;
    for sql in purge::step(key, rows) {
        removed += connection.execute(&sql, [])?;
    }
    if removed == 0 {
        connection.execute(&purge::finish(key), [])?;
    }
    Ok(removed > 0)
}
