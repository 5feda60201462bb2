//! The queries on an SQLite store.

use igo_session::{Candidate, Evaluation};
use rusqlite::{Connection, Params, Row, params};
use serde::de::DeserializeOwned;

use super::ahead::{SHOWN_CANDIDATE, SHOWN_RESULT};
use crate::rows::{self, EVALUATION_COLUMNS, EvaluationRow};
use crate::{Error, Page, SessionKey, StoredSession, pieces};

/// The sessions that `condition` selects.
pub(super) fn sessions(
    connection: &Connection,
    condition: &str,
    values: impl Params,
) -> Result<Vec<StoredSession>, Error> {
    let sql = format!(
        "SELECT key, definition, progress FROM sessions JOIN progress ON session = key WHERE {condition}"
    );
    some(connection, &sql, values, |row| {
        let key = SessionKey(row.get(0)?);
        let leader = |position| Ok(evaluations(connection, key, Page::new(position, 1))?.pop());
        let summary = rows::summary(&row.get::<_, String>(1)?, &row.get::<_, String>(2)?, leader)?;
        Ok(StoredSession { key, summary })
    })
}

pub(super) fn keys(
    connection: &Connection,
    sql: &str,
    values: impl Params,
) -> Result<Vec<SessionKey>, Error> {
    all(connection, sql, values, |row| Ok(SessionKey(row.get(0)?)))
}

pub(super) fn candidates(
    connection: &Connection,
    key: SessionKey,
) -> Result<Vec<Candidate>, Error> {
    all(
        connection,
        &format!(
            "SELECT state, point FROM candidates WHERE session = ?1 AND {SHOWN_CANDIDATE} ORDER BY id"
        ),
        [key.0],
        |row| rows::candidate(&row.get::<_, String>(0)?, &row.get::<_, Vec<u8>>(1)?),
    )
}

pub(super) fn snapshot(connection: &Connection, key: SessionKey) -> Result<Option<Vec<u8>>, Error> {
    let parts = all(connection, pieces::READ, [key.0], |row| Ok(row.get::<_, Vec<u8>>(0)?))?;
    Ok((!parts.is_empty()).then(|| parts.concat()))
}

pub(super) fn evaluations(
    connection: &Connection,
    key: SessionKey,
    page: Page,
) -> Result<Vec<Evaluation>, Error> {
    let series = rows::series_column(page.with_series);
    let select =
        format!("SELECT {EVALUATION_COLUMNS}, {series} FROM evaluations WHERE {SHOWN_RESULT} AND");
    paged(connection, &select, key, page, evaluation)
}

pub(super) fn latest_failures(
    connection: &Connection,
    key: SessionKey,
    limit: u32,
) -> Result<Vec<Evaluation>, Error> {
    let columns = EVALUATION_COLUMNS.replace("outputs", "NULL");
    let sql = format!(
        "SELECT {columns}, NULL FROM evaluations INDEXED BY failures
         WHERE session = ?1 AND value IS NULL AND aside IS NULL AND {SHOWN_RESULT} ORDER BY position DESC LIMIT ?2"
    );
    all(connection, &sql, params![key.0, limit], evaluation)
}

fn evaluation(row: &Row) -> Result<Evaluation, Error> {
    Evaluation::try_from(EvaluationRow {
        position: row.get(0)?,
        id: row.get(1)?,
        point: row.get(2)?,
        value: row.get(3)?,
        failure: row.get(4)?,
        origin: row.get(5)?,
        worker: row.get(6)?,
        started_at: row.get(7)?,
        finished_at: row.get(8)?,
        offers: row.get(9)?,
        drawn: row.get(10)?,
        best_before: row.get(11)?,
        outputs: row.get(12)?,
        infeasible: row.get(13)?,
        aside: row.get(14)?,
        failure_kind: row.get(15)?,
        searcher: row.get(16)?,
        known: row.get(17)?,
        judged: row.get(18)?,
        series: row.get(19)?,
    })
}

/// Rows of a table whose only content is a packed `record`.
pub(super) fn records<T: DeserializeOwned>(
    connection: &Connection,
    table: &str,
    key: SessionKey,
    page: Page,
) -> Result<Vec<T>, Error> {
    paged(connection, &format!("SELECT record FROM {table} WHERE"), key, page, |row| {
        rows::from_packed(&row.get::<_, Vec<u8>>(0)?)
    })
}

/// A page of what `select` selects. It must end where a condition can follow.
fn paged<T>(
    connection: &Connection,
    select: &str,
    key: SessionKey,
    page: Page,
    decode: impl Fn(&Row) -> Result<T, Error>,
) -> Result<Vec<T>, Error> {
    let Ok(start) = i64::try_from(page.start) else { return Ok(Vec::new()) };
    let select = format!("{select} session = ?1");
    if page.step == 1 {
        let sql = format!("{select} AND position >= ?2 ORDER BY position LIMIT ?3");
        return some(connection, &sql, params![key.0, start, page.limit], decode);
    }
    // Looking each position up takes no longer in a long history than in a short one.
    let sql = format!(
        "WITH RECURSIVE wanted (place) AS (SELECT ?2 UNION ALL SELECT place + ?4 FROM wanted LIMIT ?3)
         {select} AND position IN wanted ORDER BY position"
    );
    some(connection, &sql, params![key.0, start, page.limit, page.step], decode)
}

/// The rows up to the one that fills a page.
fn some<T>(
    connection: &Connection,
    sql: &str,
    values: impl Params,
    decode: impl Fn(&Row) -> Result<T, Error>,
) -> Result<Vec<T>, Error> {
    let mut select = connection.prepare_cached(sql)?;
    let columns = select.column_count();
    let (mut rows, mut found, mut bytes) = (select.query(values)?, Vec::new(), 0);
    while bytes < Page::BYTES
        && let Some(row) = rows.next()?
    {
        let size = |column| row.get_ref_unwrap(column).as_bytes().map_or(0, <[u8]>::len);
        bytes += (0..columns).map(size).sum::<usize>();
        found.push(decode(row)?);
    }
    Ok(found)
}

fn all<T>(
    connection: &Connection,
    sql: &str,
    values: impl Params,
    decode: impl Fn(&Row) -> Result<T, Error>,
) -> Result<Vec<T>, Error> {
    connection.prepare_cached(sql)?.query_and_then(values, decode)?.collect()
}
