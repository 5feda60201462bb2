//! The store in a PostgreSQL database.
//!
//! Every write goes through the one connection that holds the database's [claim], and that
//! connection is never replaced. So a server that has lost the claim has no means to write, and
//! whoever gains it finds each earlier write either committed or gone.

mod claim;
mod connection;
mod database;
mod lineage;
mod passfile;
mod reads;
mod route;
mod settings;
mod tls;
mod verifier;
mod writes;

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use igo_session::{Candidate, Changes, Evaluation, Iteration, Lapse, Summary};
use tokio_util::sync::{CancellationToken, DropGuard};

use self::connection::{Connection, LONGEST_READ, Life};
use self::database::Database;
use self::writes::Committer;
use crate::pieces::{self, Pieces, Span};
use crate::purge::UNPURGED;
use crate::{Error, Page, SessionKey, Store, StoredSession};

/// One tenure of a database, until either connection ends.
pub(crate) struct Postgres {
    writer: Arc<Connection>,
    reader: Arc<Connection>,
    committer: Committer,
    life: Life,
    _close_on_drop: DropGuard,
}

impl Postgres {
    /// Waits up to `patience` for another server to let go of the database.
    pub(crate) async fn open(url: &str, patience: Duration) -> Result<Self, Error> {
        let database = Database::parse(url)?;
        let closed = CancellationToken::new();
        let life = Life { ended: closed.child_token(), closed: closed.clone() };
        let _close_on_drop = closed.drop_guard();
        let opened = async {
            let (writer, config) = route::find(&database, &life).await?;
            let writer = Arc::new(writer);
            if !claim::acquire(&writer, patience).await? {
                return Err(Error::Taken(database.to_string()));
            }
            // The writer may be at a long task, so only the reader is timed.
            writer.keep_alive(Duration::MAX);
            claim::prepare_tables(&writer).await?;
            lineage::settle(&writer).await?;
            let reader = Connection::open(&database, &config, &life).await;
            let reader = Arc::new(reader.map_err(|failure| failure.error)?);
            reader.keep_alive(LONGEST_READ);
            lineage::watch(Arc::clone(&reader), &life);
            let committer = Committer::spawn(Arc::clone(&writer));
            Ok(Self { writer, reader, committer, life: life.clone(), _close_on_drop })
        };
        opened.await.map_err(|problem| match problem {
            Error::Taken(_) => problem,
            _ => Error::Unopenable { location: database.to_string(), problem: Box::new(problem) },
        })
    }
}

impl Pieces for Postgres {
    async fn add_piece(&self, key: SessionKey, piece: Vec<u8>) -> Result<i64, Error> {
        self.writer.value_with(pieces::ADD, &[&key.0, &piece]).await
    }

    async fn commit_rest(
        &self,
        key: SessionKey,
        changes: Changes,
        span: Span,
    ) -> Result<(), Error> {
        self.committer.commit(key, changes, span).await
    }

    async fn put_snapshot(&self, key: SessionKey, rest: Vec<u8>, span: Span) -> Result<(), Error> {
        self.writer.query(pieces::PUT, &[&key.0, &rest, &span.first, &span.count]).await.map(drop)
    }

    async fn remove_piece(&self, key: SessionKey) -> Result<bool, Error> {
        Ok(!self.writer.query(pieces::REMOVE, &[&key.0]).await?.is_empty())
    }
}

#[async_trait]
impl Store for Postgres {
    async fn create(&self, summary: &Summary) -> Result<Option<SessionKey>, Error> {
        writes::create(&self.writer, summary).await
    }

    async fn commit(&self, key: SessionKey, changes: Changes) -> Result<(), Error> {
        pieces::commit(self, key, changes).await
    }

    async fn replace_snapshot(&self, key: SessionKey, snapshot: Vec<u8>) -> Result<(), Error> {
        pieces::replace_snapshot(self, key, snapshot).await
    }

    async fn stage(&self, key: SessionKey, results: Vec<Evaluation>) -> Result<(), Error> {
        writes::stage(&self.writer, key, results).await
    }

    async fn unstage(&self, key: SessionKey) -> Result<(), Error> {
        writes::unstage(&self.writer, key).await
    }

    async fn delete(&self, key: SessionKey) -> Result<(), Error> {
        writes::delete(&self.writer, key).await
    }

    async fn purge(&self, key: SessionKey, rows: u32) -> Result<bool, Error> {
        writes::purge(&self.writer, key, rows).await
    }

    async fn unpurged(&self) -> Result<Vec<SessionKey>, Error> {
        reads::keys(&self.reader, UNPURGED, &[]).await
    }

    async fn find(&self, id_or_name: &str) -> Result<Option<StoredSession>, Error> {
        let id = uuid::Uuid::try_parse(id_or_name).map_or("", |_| id_or_name);
        let condition = "sessions.id = $1 OR name = $2 ORDER BY sessions.id = $1 DESC LIMIT 1";
        Ok(reads::sessions(&self.reader, condition, &[&id, &id_or_name.as_bytes()]).await?.pop())
    }

    async fn sessions(&self, after: SessionKey, limit: u32) -> Result<Vec<StoredSession>, Error> {
        let condition = "key > $1 ORDER BY key LIMIT $2";
        reads::sessions(&self.reader, condition, &[&after.0, &i64::from(limit)]).await
    }

    async fn key_of_nth(&self, n: u64) -> Result<SessionKey, Error> {
        let sql = "SELECT key FROM sessions WHERE $1::int8 > 0
                   ORDER BY key LIMIT 1 OFFSET greatest($1::int8 - 1, 0)";
        Ok(reads::keys(&self.reader, sql, &[&(n as i64)]).await?.pop().unwrap_or_default())
    }

    async fn count_sessions(&self) -> Result<u64, Error> {
        Ok(self.reader.value::<i64>("SELECT count(*) FROM sessions").await? as u64)
    }

    async fn candidates(&self, key: SessionKey) -> Result<Vec<Candidate>, Error> {
        reads::candidates(&self.reader, key).await
    }

    async fn snapshot(&self, key: SessionKey) -> Result<Option<Vec<u8>>, Error> {
        reads::snapshot(&self.reader, key).await
    }

    async fn evaluations(&self, key: SessionKey, page: Page) -> Result<Vec<Evaluation>, Error> {
        reads::evaluations(&self.reader, key, page).await
    }

    async fn latest_failures(&self, key: SessionKey, limit: u32) -> Result<Vec<Evaluation>, Error> {
        reads::latest_failures(&self.reader, key, limit).await
    }

    async fn iterations(&self, key: SessionKey, page: Page) -> Result<Vec<Iteration>, Error> {
        reads::records(&self.reader, "iterations", key, page).await
    }

    async fn lapses(&self, key: SessionKey, page: Page) -> Result<Vec<Lapse>, Error> {
        reads::records(&self.reader, "lapses", key, page).await
    }

    async fn lost(&self) {
        self.life.ended.cancelled().await;
    }

    async fn close(&self) {
        self.committer.finish().await;
        self.life.closed.cancel();
    }
}
