//! The queries on a PostgreSQL store.

use igo_session::{Candidate, Evaluation};
use serde::de::DeserializeOwned;
use tokio_postgres::Row;

use super::connection::{Connection, Values};
use crate::rows::{self, EVALUATION_COLUMNS, EvaluationRow};
use crate::{Error, Page, SessionKey, StoredSession, pieces};

const RESULT_SIZE: &str = "octet_length(point) + octet_length(worker)
    + coalesce(octet_length(outputs), 0) + coalesce(octet_length(failure), 0)
    + coalesce(octet_length(judged), 0) + coalesce(octet_length(packed), 0)";

/// The sessions that `condition` selects.
pub(super) async fn sessions(
    connection: &Connection,
    condition: &str,
    values: Values<'_>,
) -> Result<Vec<StoredSession>, Error> {
    let select = format!(
        "SELECT result.*, key, definition, progress FROM sessions JOIN progress ON session = key
         LEFT JOIN LATERAL (
             SELECT {EVALUATION_COLUMNS}, NULL::bytea FROM evaluations WHERE session = key AND position = best
         ) AS result ON true
         WHERE {condition}"
    );
    let sql = within_a_page(&select, "octet_length(definition) + octet_length(progress)", "key");
    let session = |row: &Row| {
        let leader = |_| row.try_get::<_, Option<i64>>(0)?.map(|_| evaluation(row)).transpose();
        let summary = rows::summary(row.try_get("definition")?, row.try_get("progress")?, leader)?;
        Ok(StoredSession { key: SessionKey(row.try_get("key")?), summary })
    };
    connection.query(&sql, values).await?.iter().map(session).collect()
}

pub(super) async fn keys(
    connection: &Connection,
    sql: &str,
    values: Values<'_>,
) -> Result<Vec<SessionKey>, Error> {
    connection.query(sql, values).await?.iter().map(|row| Ok(SessionKey(row.try_get(0)?))).collect()
}

pub(super) async fn candidates(
    connection: &Connection,
    key: SessionKey,
) -> Result<Vec<Candidate>, Error> {
    let sql = "SELECT state, point FROM candidates WHERE session = $1 ORDER BY id";
    let found = connection.query(sql, &[&key.0]).await?;
    found.iter().map(|row| rows::candidate(row.try_get(0)?, row.try_get(1)?)).collect()
}

pub(super) async fn snapshot(
    connection: &Connection,
    key: SessionKey,
) -> Result<Option<Vec<u8>>, Error> {
    let rows = connection.query(pieces::READ, &[&key.0]).await?;
    let parts = rows.iter().map(|row| row.try_get(0)).collect::<Result<Vec<&[u8]>, _>>()?;
    Ok((!parts.is_empty()).then(|| parts.concat()))
}

pub(super) async fn evaluations(
    connection: &Connection,
    key: SessionKey,
    page: Page,
) -> Result<Vec<Evaluation>, Error> {
    let columns = format!("{EVALUATION_COLUMNS}, {}", rows::series_column(page.with_series));
    let found = paged(connection, &columns, RESULT_SIZE, "evaluations", key, page).await?;
    found.iter().map(evaluation).collect()
}

pub(super) async fn latest_failures(
    connection: &Connection,
    key: SessionKey,
    limit: u32,
) -> Result<Vec<Evaluation>, Error> {
    let columns = EVALUATION_COLUMNS.replace("outputs", "NULL::bytea");
    let sql = format!(
        "SELECT {columns}, NULL::bytea FROM evaluations
         WHERE session = $1 AND value IS NULL AND aside IS NULL ORDER BY position DESC LIMIT $2"
    );
    connection.query(&sql, &[&key.0, &i64::from(limit)]).await?.iter().map(evaluation).collect()
}

/// Rows of a table whose only content is a packed `record`.
pub(super) async fn records<T: DeserializeOwned>(
    connection: &Connection,
    table: &str,
    key: SessionKey,
    page: Page,
) -> Result<Vec<T>, Error> {
    let found =
        paged(connection, "record, position", "octet_length(record)", table, key, page).await?;
    found.iter().map(|row| rows::from_packed(row.try_get(0)?)).collect()
}

async fn paged(
    connection: &Connection,
    columns: &str,
    size: &str,
    table: &str,
    key: SessionKey,
    page: Page,
) -> Result<Vec<Row>, Error> {
    // Looking each position up takes no longer in a long history than in a short one.
    let select = format!(
        "SELECT {columns} FROM {table} WHERE session = $1 AND position = ANY (ARRAY(
             SELECT generate_series($2::int8, (SELECT max(position) FROM {table} WHERE session = $1), $3::int8)
             LIMIT $4
         ))"
    );
    let sql = within_a_page(&select, size, "position");
    let [start, step] = [page.start, page.step].map(|number| number.min(i64::MAX as u64) as i64);
    connection.query(&sql, &[&key.0, &start, &step, &i64::from(page.limit)]).await
}

/// The rows of `select`, in this `order`, up to the one that fills a page. PostgreSQL knows a
/// value's length without fetching it.
fn within_a_page(select: &str, size: &str, order: &str) -> String {
    format!(
        "SELECT * FROM (
             SELECT *, sum({size}) OVER (ORDER BY {order}) - ({size}) AS before FROM ({select}) AS selected
         ) AS counted WHERE before < {} ORDER BY {order}",
        Page::BYTES
    )
}

fn evaluation(row: &Row) -> Result<Evaluation, Error> {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Evaluation::try_from(EvaluationRow {
        position: row.try_get(0)?,
        id: row.try_get(1)?,
        point: row.try_get(2)?,
        value: row.try_get(3)?,
        failure: row.try_get::<_, Option<&[u8]>>(4)?.map(text),
        origin: row.try_get(5)?,
        worker: text(row.try_get(6)?).into(),
        started_at: row.try_get(7)?,
        finished_at: row.try_get(8)?,
        offers: row.try_get(9)?,
        drawn: row.try_get(10)?,
        best_before: row.try_get(11)?,
        outputs: row.try_get(12)?,
        infeasible: row.try_get(13)?,
        aside: row.try_get(14)?,
        failure_kind: row.try_get(15)?,
        searcher: row.try_get::<_, Option<&str>>(16)?.map(Into::into),
        known: row.try_get(17)?,
        judged: row.try_get(18)?,
        series: row.try_get(19)?,
    })
}
