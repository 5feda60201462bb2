//! The store in one SQLite file, or in memory.

mod ahead;
mod backup;
mod checkpoint;
mod claim;
mod copy;
mod file;
mod lock;
mod reads;
mod thread;
mod volume;
mod writes;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use async_trait::async_trait;
use igo_session::{Candidate, Changes, Evaluation, Iteration, Lapse, Summary};
use rusqlite::{Connection, OpenFlags, params};
use tokio_util::sync::CancellationToken;

use self::checkpoint::Checkpointer;
use self::claim::Claim;
use self::file::Access;
use self::lock::Lock;
use self::thread::ConnectionThread;
use crate::pieces::{self, Pieces, Span};
use crate::purge::UNPURGED;
use crate::{Error, Page, SessionKey, Store, StoredSession};

/// An SQLite database, with one thread that writes and one that reads. In memory, and where other
/// hosts can reach the file, one thread does both.
pub struct Sqlite {
    writer: ConnectionThread,
    reader: ConnectionThread,
    checkpointer: Option<Checkpointer>,
    lost: CancellationToken,
}

impl Sqlite {
    /// Opens the file at `path`, or makes it. No other server can open it meanwhile.
    pub async fn open(path: &Path) -> Result<Self, Error> {
        let opened = async {
            let lock = Lock::take(path).await?;
            let writer = file::open_for_writing(path, &lock)?;
            if let Some(lost) = lock.claim.as_ref().map(Claim::lost) {
                return Ok(Self::alone(
                    ConnectionThread::spawn(writer, move || lock.confirm())?,
                    lost,
                ));
            }
            let reader = file::connect(path, OpenFlags::SQLITE_OPEN_READ_ONLY, Access::Shared)?;
            // Closing any handle of the file drops SQLite's locks, so the writer keeps this one.
            let flushed = Arc::new(File::open(path)?);
            let checkpointer = Some(Checkpointer::spawn(path, Arc::clone(&flushed))?);
            let confirm = move || {
                let _kept = &flushed;
                lock.confirm()
            };
            Ok(Self {
                writer: ConnectionThread::spawn(writer, confirm)?,
                reader: ConnectionThread::spawn(reader, || Ok(()))?,
                checkpointer,
                lost: CancellationToken::new(),
            })
        };
        opened.await.map_err(|problem| match problem {
            Error::InUse(..) | Error::OutOfReach(..) => problem,
            _ => Error::Unopenable {
                location: path.display().to_string(),
                problem: Box::new(problem),
            },
        })
    }

    /// A store that lasts until it is closed.
    pub fn in_memory() -> Result<Self, Error> {
        let connection = Connection::open_in_memory()?;
        connection.set_prepared_statement_cache_capacity(32);
        file::migrate(&connection, 0)?;
        Ok(Self::alone(ConnectionThread::spawn(connection, || Ok(()))?, CancellationToken::new()))
    }

    fn alone(writer: ConnectionThread, lost: CancellationToken) -> Self {
        Self { reader: writer.clone(), writer, checkpointer: None, lost }
    }

    async fn write_bytes<T: Send + 'static>(
        &self,
        bytes: usize,
        write: impl FnOnce(&Connection) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let written = self.writer.write(write).await;
        self.checkpointer.iter().for_each(|checkpointer| checkpointer.note(bytes));
        written
    }

    /// Notes where the server that has opened the store at `path` listens.
    pub fn advertise(path: &Path, address: &str) -> Result<(), Error> {
        Ok(lock::advertise(path, address)?)
    }

    /// The address that the server which now has the store at `path` has noted, if there is one.
    pub fn advertised(path: &Path) -> Option<String> {
        lock::advertised(path)
    }

    /// The address that was last noted, even by a server that has gone.
    pub fn last_advertised(path: &Path) -> Option<String> {
        lock::last_advertised(path)
    }

    /// Copies the store at `path` to an empty or new file, as of one moment, even while it is in use.
    pub fn back_up(path: &Path, copy: &Path) -> Result<(), Error> {
        backup::back_up(path, copy)
    }

    /// Checks `backup`, and puts a copy of it at `path`, unless that store is in use. Returns where
    /// the store that was there is kept.
    pub async fn restore(backup: &Path, path: &Path) -> Result<Option<PathBuf>, Error> {
        backup::restore(backup, path).await
    }
}

impl Pieces for Sqlite {
    async fn add_piece(&self, key: SessionKey, piece: Vec<u8>) -> Result<i64, Error> {
        self.write_bytes(piece.len(), move |connection| writes::add_piece(connection, key, &piece))
            .await
    }

    async fn commit_rest(
        &self,
        key: SessionKey,
        mut changes: Changes,
        span: Span,
    ) -> Result<(), Error> {
        let goes_ahead = ahead::is_worthwhile(&changes);
        if goes_ahead {
            let frontier =
                self.writer.write(move |connection| ahead::begin(connection, key)).await?;
            for slice in ahead::slices(&mut changes, frontier) {
                self.write_bytes(slice.bytes, move |connection| {
                    ahead::write(connection, key, slice)
                })
                .await?;
            }
        }
        self.write_bytes(changes.bytes(), move |connection| {
            if goes_ahead {
                ahead::finish(connection, key)
            } else {
                ahead::abandon(connection, key)
            }?;
            writes::commit(connection, key, changes, span)
        })
        .await
    }

    async fn put_snapshot(&self, key: SessionKey, rest: Vec<u8>, span: Span) -> Result<(), Error> {
        self.write_bytes(rest.len(), move |connection| {
            writes::put_snapshot(connection, key.0, &rest, span)
        })
        .await
    }

    async fn remove_piece(&self, key: SessionKey) -> Result<bool, Error> {
        let remove = move |connection: &Connection| {
            Ok(connection.prepare_cached(pieces::REMOVE)?.exists([key.0])?)
        };
        self.writer.write(remove).await
    }
}

#[async_trait]
impl Store for Sqlite {
    async fn create(&self, summary: &Summary) -> Result<Option<SessionKey>, Error> {
        let summary = summary.clone();
        self.writer.write(move |connection| writes::create(connection, &summary)).await
    }

    async fn commit(&self, key: SessionKey, changes: Changes) -> Result<(), Error> {
        pieces::commit(self, key, changes).await
    }

    async fn replace_snapshot(&self, key: SessionKey, snapshot: Vec<u8>) -> Result<(), Error> {
        pieces::replace_snapshot(self, key, snapshot).await
    }

    async fn stage(&self, key: SessionKey, results: Vec<Evaluation>) -> Result<(), Error> {
        let bytes = results.iter().map(Evaluation::bytes).sum();
        self.write_bytes(bytes, move |connection| writes::stage(connection, key, results)).await
    }

    async fn unstage(&self, key: SessionKey) -> Result<(), Error> {
        self.writer.write(move |connection| writes::unstage(connection, key)).await
    }

    async fn delete(&self, key: SessionKey) -> Result<(), Error> {
        self.writer.write(move |connection| writes::delete(connection, key)).await
    }

    async fn purge(&self, key: SessionKey, rows: u32) -> Result<bool, Error> {
        let purge = move |connection: &Connection| {
            ahead::finish(connection, key)?;
            writes::purge(connection, key, rows)
        };
        self.writer.write(purge).await
    }

    async fn unpurged(&self) -> Result<Vec<SessionKey>, Error> {
        self.reader.read(|connection| reads::keys(connection, UNPURGED, [])).await
    }

    async fn find(&self, id_or_name: &str) -> Result<Option<StoredSession>, Error> {
        let wanted = id_or_name.to_owned();
        let condition = "id = ?1 OR name = ?1 ORDER BY id = ?1 DESC LIMIT 1";
        Ok(self
            .reader
            .read(move |connection| reads::sessions(connection, condition, [wanted]))
            .await?
            .pop())
    }

    async fn sessions(&self, after: SessionKey, limit: u32) -> Result<Vec<StoredSession>, Error> {
        let condition = "key > ? ORDER BY key LIMIT ?";
        self.reader
            .read(move |connection| reads::sessions(connection, condition, params![after.0, limit]))
            .await
    }

    async fn key_of_nth(&self, n: u64) -> Result<SessionKey, Error> {
        let sql = "SELECT key FROM sessions WHERE ?1 > 0 ORDER BY key LIMIT 1 OFFSET ?1 - 1";
        let mut keys =
            self.reader.read(move |connection| reads::keys(connection, sql, [n])).await?;
        Ok(keys.pop().unwrap_or_default())
    }

    async fn count_sessions(&self) -> Result<u64, Error> {
        let sql = "SELECT count(*) FROM sessions";
        self.reader.read(|connection| Ok(connection.query_row(sql, [], |row| row.get(0))?)).await
    }

    async fn candidates(&self, key: SessionKey) -> Result<Vec<Candidate>, Error> {
        self.reader.read(move |connection| reads::candidates(connection, key)).await
    }

    async fn snapshot(&self, key: SessionKey) -> Result<Option<Vec<u8>>, Error> {
        self.reader.read(move |connection| reads::snapshot(connection, key)).await
    }

    async fn evaluations(&self, key: SessionKey, page: Page) -> Result<Vec<Evaluation>, Error> {
        self.reader.read(move |connection| reads::evaluations(connection, key, page)).await
    }

    async fn latest_failures(&self, key: SessionKey, limit: u32) -> Result<Vec<Evaluation>, Error> {
        self.reader.read(move |connection| reads::latest_failures(connection, key, limit)).await
    }

    async fn iterations(&self, key: SessionKey, page: Page) -> Result<Vec<Iteration>, Error> {
        self.reader
            .read(move |connection| reads::records(connection, "iterations", key, page))
            .await
    }

    async fn lapses(&self, key: SessionKey, page: Page) -> Result<Vec<Lapse>, Error> {
        self.reader.read(move |connection| reads::records(connection, "lapses", key, page)).await
    }

    async fn lost(&self) {
        self.lost.cancelled().await;
    }

    async fn close(&self) {
        // The writer goes last: the last connection folds the log into the file, if it may write.
        if let Some(checkpointer) = &self.checkpointer {
            checkpointer.close().await;
        } else if self.writer.write(|_| Ok(())).await.is_ok() {
            // A claimed store does not do that by itself. What fails here stays in the log.
            self.writer
                .start(|writer| drop(writer.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)")));
        }
        self.reader.close().await;
        self.writer.close().await;
    }
}
