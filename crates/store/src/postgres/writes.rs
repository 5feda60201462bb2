//! The statements that change a PostgreSQL store. Commits that wait together go as one.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use igo_session::{Changes, Evaluation, Summary, point_to_bytes};
use tokio::sync::{mpsc, oneshot};
use tokio_postgres::types::ToSql;

use super::connection::Connection;
use crate::pieces::Span;
use crate::rows::{EvaluationRow, UNSTAGE, to_json, to_packed};
use crate::{Error, SessionKey, purge};

/// A group takes no more commits beyond this size, well short of PostgreSQL's limit on a message.
const GROUP_BYTES: usize = 16 << 20;
/// How long closing waits for a database that does not answer.
const LAST_COMMIT: Duration = Duration::from_secs(3);

pub(super) async fn create(
    connection: &Connection,
    summary: &Summary,
) -> Result<Option<SessionKey>, Error> {
    let sql = "WITH created AS (
                   INSERT INTO sessions (id, name, definition) VALUES ($1, $2, $3)
                   ON CONFLICT DO NOTHING RETURNING key
               ) INSERT INTO progress SELECT key, $4::text FROM created RETURNING session";
    let Summary { definition, progress, .. } = summary;
    let name = Some(definition.spec.name.as_bytes()).filter(|name| !name.is_empty());
    let created = connection
        .query(sql, &[&definition.id.to_string(), &name, &to_json(definition), &to_json(progress)])
        .await?;
    Ok(created.first().map(|row| row.try_get(0)).transpose()?.map(SessionKey))
}

pub(super) async fn stage(
    connection: &Connection,
    SessionKey(key): SessionKey,
    results: Vec<Evaluation>,
) -> Result<(), Error> {
    let sql = "INSERT INTO staged SELECT * FROM unnest(
                   $1::bigint[], $2::bigint[], $3::bigint[], $4::bytea[], $5::float8[], $6::bytea[],
                   $7::bigint[], $8::bytea[], $9::bigint[], $10::bigint[], $11::bigint[],
                   $12::bigint[], $13::float8[], $14::bytea[], $15::boolean[], $16::bigint[],
                   $17::bigint[], $18::text[], $19::bigint[], $20::bytea[]
               )";
    let rows = results.into_iter().map(EvaluationRow::from).map(|row| ((key, row.position), row));
    execute(connection, sql, result_columns(&rows.collect())).await
}

pub(super) async fn unstage(connection: &Connection, key: SessionKey) -> Result<(), Error> {
    connection.query(UNSTAGE, &[&key.0]).await.map(drop)
}

pub(super) async fn delete(
    connection: &Connection,
    SessionKey(key): SessionKey,
) -> Result<(), Error> {
    connection.query("DELETE FROM sessions WHERE key = $1", &[&key]).await.map(drop)
}

pub(super) async fn purge(
    connection: &Connection,
    key: SessionKey,
    rows: u32,
) -> Result<bool, Error> {
    let removed = connection.run(&purge::step(key, rows).join(";")).await?;
    if removed == 0 {
        connection.run(&purge::finish(key)).await?;
    }
    Ok(removed > 0)
}

/// Changes to commit, or none just to wait for those before, and where to say how it went.
type Job = (Option<(SessionKey, Changes, Span)>, oneshot::Sender<Result<(), Error>>);

/// A task that commits whatever is waiting as one statement.
pub(super) struct Committer {
    jobs: mpsc::UnboundedSender<Job>,
}

impl Committer {
    pub(super) fn spawn(connection: Arc<Connection>) -> Self {
        let (jobs, mut queue) = mpsc::unbounded_channel::<Job>();
        tokio::spawn(async move {
            while let Some(first) = queue.recv().await {
                let (mut group, mut replies, mut next) = (Group::default(), vec![], Some(first));
                while let Some((commit, reply)) = next {
                    if let Some((key, changes, span)) = commit {
                        group.add(key, changes, span);
                    }
                    replies.push(reply);
                    next = if group.bytes < GROUP_BYTES { queue.try_recv().ok() } else { None };
                }
                let outcome = group.commit(&connection).await;
                for reply in replies {
                    let _ = reply.send(outcome.clone());
                }
            }
        });
        Self { jobs }
    }

    pub(super) async fn commit(
        &self,
        key: SessionKey,
        changes: Changes,
        span: Span,
    ) -> Result<(), Error> {
        self.submit(Some((key, changes, span))).await
    }

    pub(super) async fn finish(&self) {
        let _ = tokio::time::timeout(LAST_COMMIT, self.submit(None)).await;
    }

    async fn submit(&self, commit: Option<(SessionKey, Changes, Span)>) -> Result<(), Error> {
        let (reply, outcome) = oneshot::channel();
        self.jobs.send((commit, reply)).map_err(|_| Error::Closed)?;
        outcome.await.map_err(|_| Error::Closed)?
    }
}

/// A session's key, and an id or a position within it.
type Place = (i64, i64);
type Column<'a> = Box<dyn ToSql + Send + Sync + 'a>;

/// An array for each of the values, with an entry for each row.
macro_rules! columns {
    ($row:ident in $rows:expr => $($value:expr),+) => {
        vec![$(Box::new($rows.iter().map(|$row| $value).collect::<Vec<_>>()) as Column),+]
    };
}

/// In the order of the table.
fn result_columns(rows: &BTreeMap<Place, EvaluationRow>) -> Vec<Column<'_>> {
    columns!(row in rows =>
        row.0.0, row.1.position, row.1.id, &row.1.point, row.1.value,
        row.1.failure.as_deref().map(str::as_bytes), row.1.origin, row.1.worker.as_bytes(),
        row.1.started_at, row.1.finished_at, row.1.offers, row.1.drawn, row.1.best_before,
        row.1.outputs.as_deref(), row.1.infeasible, row.1.aside, row.1.failure_kind,
        row.1.searcher.as_deref(), row.1.known, row.1.judged.as_deref())
}

async fn execute(
    connection: &Connection,
    sql: &str,
    columns: Vec<Column<'_>>,
) -> Result<(), Error> {
    let values: Vec<&(dyn ToSql + Sync)> = columns.iter().map(|column| &**column as _).collect();
    connection.query(sql, &values).await.map(drop)
}

/// The last word of several commits on each row.
#[derive(Default)]
struct Group {
    progress: BTreeMap<i64, (String, Option<i64>)>,
    definitions: BTreeMap<i64, String>,
    closed: BTreeSet<Place>,
    candidates: BTreeMap<Place, (String, Vec<u8>)>,
    evaluations: BTreeMap<Place, EvaluationRow>,
    series: BTreeMap<Place, Vec<u8>>,
    iterations: Vec<(Place, Vec<u8>)>,
    lapses: Vec<(Place, Vec<u8>)>,
    snapshots: BTreeMap<i64, (Vec<u8>, Span)>,
    with_staged: Vec<i64>,
    /// The size of its rows and snapshots.
    bytes: usize,
}

impl Group {
    fn add(&mut self, SessionKey(key): SessionKey, changes: Changes, span: Span) {
        self.bytes += changes.bytes();
        let place = |number: u64| (key, number as i64);
        let best = changes.progress.leader().map(|position| position as i64);
        self.progress.insert(key, (to_json(&changes.progress), best));
        self.definitions.extend(changes.definition.map(|new| (key, to_json(&new))));
        self.with_staged.extend(changes.with_staged.then_some(key));
        for id in changes.closed {
            self.candidates.remove(&place(id));
            self.closed.insert(place(id));
        }
        for candidate in changes.candidates {
            let point = point_to_bytes(&candidate.point);
            self.closed.remove(&place(candidate.id));
            self.candidates.insert(place(candidate.id), (to_json(&candidate), point));
        }
        for mut row in changes.evaluations.into_iter().map(EvaluationRow::from) {
            self.series.extend(row.series.take().map(|series| ((key, row.position), series)));
            self.evaluations.insert((key, row.position), row);
        }
        self.iterations
            .extend(changes.iterations.iter().map(|row| (place(row.position), to_packed(row))));
        self.lapses.extend(changes.lapses.iter().map(|row| (place(row.position), to_packed(row))));
        if let Some(snapshot) = changes.snapshot {
            self.snapshots.insert(key, (snapshot, span));
        }
    }

    async fn commit(&self, connection: &Connection) -> Result<(), Error> {
        let columns = [
            columns!(row in self.progress => row.0, &row.1.0, row.1.1),
            columns!(row in self.definitions => row.0, row.1),
            columns!(row in self.closed => row.0, row.1),
            columns!(row in self.candidates => row.0.0, row.0.1, &row.1.0, &row.1.1),
            result_columns(&self.evaluations),
            columns!(row in self.with_staged => row),
            columns!(row in self.iterations => row.0.0, row.0.1, &row.1),
            columns!(row in self.lapses => row.0.0, row.0.1, &row.1),
            columns!(row in self.snapshots => row.0, &row.1.0, row.1.1.first, row.1.1.count),
            columns!(row in self.series => row.0.0, row.0.1, row.1),
        ];
        let columns = columns.into_iter().flatten().collect();
        execute(connection, include_str!("commit.sql"), columns).await
    }
}
