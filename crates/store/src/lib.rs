//! Durable storage for igo sessions, behind one interface.
//!
//! This crate is a part of the `igo` server, and not an interface of its own.

mod error;
mod pieces;
mod postgres;
mod purge;
mod rows;
mod sqlite;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use igo_session::{Candidate, Changes, Evaluation, Iteration, Lapse, Summary};

pub use error::Error;
use postgres::Postgres;
pub use sqlite::Sqlite;

/// The version of the stored format that this release writes.
pub const FORMAT: i64 = 9;

/// "igo" and a zero byte: in an SQLite file's header, and the key of a PostgreSQL database's lock.
const APPLICATION_ID: i64 = 0x6967_6f00;
/// A database takes a moment to notice that a killed server has gone.
const PREDECESSOR_GRACE: Duration = Duration::from_secs(1);

/// A session's place in a store. Keys grow, and none is used twice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SessionKey(i64);

/// A session as its last commit left it.
#[derive(Clone, Debug)]
pub struct StoredSession {
    /// Its place in the store.
    pub key: SessionKey,
    /// Its definition, progress and best result.
    pub summary: Summary,
}

/// Rows of a session's history: up to `limit` of those at `start`, `start + step`, and so on.
///
/// A read ends early with the row that brings it to [`Page::BYTES`], so only an empty one shows
/// that there are no more.
#[derive(Clone, Copy, Debug)]
pub struct Page {
    /// The first position.
    pub start: u64,
    /// The distance between positions; at least one.
    pub step: u64,
    /// The most rows.
    pub limit: u32,
    /// Results come with their series and their gradients.
    pub with_series: bool,
}

impl Page {
    /// The stored size at which a read ends. In memory, rows may take eight times as much.
    pub const BYTES: usize = 1 << 20;

    /// Consecutive rows.
    pub fn new(start: u64, limit: u32) -> Self {
        Self { start, step: 1, limit, with_series: false }
    }

    /// The same, with the results' series and gradients.
    #[must_use]
    pub fn with_series(self) -> Self {
        Self { with_series: true, ..self }
    }

    /// What is left of it once so many of its `rows` are read.
    #[must_use]
    pub fn after(self, rows: usize) -> Self {
        let start = self.start.saturating_add(self.step.saturating_mul(rows as u64));
        Self { start, limit: self.limit.saturating_sub(rows as u32), ..self }
    }
}

/// Where sessions are kept. A write that returns `Ok` survives a crash; one that returns an error
/// has happened wholly or not at all.
#[async_trait]
pub trait Store: Send + Sync {
    /// Adds a session. Returns `None`, and adds nothing, if its name is taken.
    async fn create(&self, summary: &Summary) -> Result<Option<SessionKey>, Error>;

    /// Stores a session's changes. A result that comes without series or gradients keeps any that it had.
    async fn commit(&self, key: SessionKey, changes: Changes) -> Result<(), Error>;

    /// Replaces a session's snapshot alone. Commits may go on meanwhile, unless they have one too.
    async fn replace_snapshot(&self, key: SessionKey, snapshot: Vec<u8>) -> Result<(), Error>;

    /// Sets changed results aside, without their series, unseen until a commit [asks for them](Changes::with_staged).
    /// So a revision of any size needs little memory, and still happens wholly or not at all.
    async fn stage(&self, key: SessionKey, results: Vec<Evaluation>) -> Result<(), Error>;

    /// Drops the results that are staged.
    async fn unstage(&self, key: SessionKey) -> Result<(), Error>;

    /// Removes a session at once. Its rows stay until they are [purged](Self::purge).
    async fn delete(&self, key: SessionKey) -> Result<(), Error>;

    /// Removes a deleted session's last `rows` rows of each kind, and says whether to call again.
    async fn purge(&self, key: SessionKey, rows: u32) -> Result<bool, Error>;

    /// The deleted sessions that have not been purged to the end.
    async fn unpurged(&self) -> Result<Vec<SessionKey>, Error>;

    /// The session with this id, or else with this name.
    async fn find(&self, id_or_name: &str) -> Result<Option<StoredSession>, Error>;

    /// Up to `limit` sessions with keys above `after`, oldest first. It may end early, as a [`Page`] does.
    async fn sessions(&self, after: SessionKey, limit: u32) -> Result<Vec<StoredSession>, Error>;

    /// The key of the `n`th oldest session, counted from one. If there is none, a key below all.
    async fn key_of_nth(&self, n: u64) -> Result<SessionKey, Error>;

    /// The number of sessions.
    async fn count_sessions(&self) -> Result<u64, Error>;

    /// The candidates that still take a result, by id.
    async fn candidates(&self, key: SessionKey) -> Result<Vec<Candidate>, Error>;

    /// The optimizer's latest snapshot.
    async fn snapshot(&self, key: SessionKey) -> Result<Option<Vec<u8>>, Error>;

    /// Results, in the order of arrival.
    async fn evaluations(&self, key: SessionKey, page: Page) -> Result<Vec<Evaluation>, Error>;

    /// Up to `limit` results without a value, newest first, however long ago they came. They come
    /// without their outputs.
    async fn latest_failures(&self, key: SessionKey, limit: u32) -> Result<Vec<Evaluation>, Error>;

    /// Updates of theta, in order.
    async fn iterations(&self, key: SessionKey, page: Page) -> Result<Vec<Iteration>, Error>;

    /// Offers that ended without a result, in order.
    async fn lapses(&self, key: SessionKey, page: Page) -> Result<Vec<Lapse>, Error>;

    /// Ready once this store will never work again, and another server may have it.
    async fn lost(&self) {
        std::future::pending().await
    }

    /// Finishes writing and lets go of the store, so that another server may open it.
    async fn close(&self);
}

/// The SQLite file that a store's `location` names, if it names one.
pub fn file_of(location: &str) -> Option<&Path> {
    (location != "memory" && !is_postgres(location) && !location.contains("://"))
        .then(|| Path::new(location))
}

/// Opens the store at `location`: `memory`, a `postgres://` URL, or the path of an SQLite file,
/// which is made if absent.
pub async fn open(location: &str) -> Result<Arc<dyn Store>, Error> {
    open_within(location, PREDECESSOR_GRACE).await
}

/// Like [`open`], but waits for as long as another server has the PostgreSQL database.
pub async fn take_over(location: &str) -> Result<Arc<dyn Store>, Error> {
    open_within(location, Duration::MAX).await
}

async fn open_within(location: &str, patience: Duration) -> Result<Arc<dyn Store>, Error> {
    match file_of(location) {
        Some(path) => Ok(Arc::new(Sqlite::open(path).await?)),
        None if location == "memory" => Ok(Arc::new(Sqlite::in_memory()?)),
        None if is_postgres(location) => Ok(Arc::new(Postgres::open(location, patience).await?)),
        None => Err(Error::UnknownScheme),
    }
}

/// How many ids a session skips once its store may have gone back in time. Workers may still hold ids
/// that were given out since, which must not come to mean other points. It is random, since a backup
/// may be restored more than once, and small enough that ids keep 11 digits through hundreds of skips.
fn id_gap() -> u64 {
    10_000_000 + uuid::Uuid::new_v4().as_u64_pair().1 % 40_000_000
}

fn note_migration(format: i64) {
    if format > 0 {
        tracing::warn!(
            "the store had format {format}, and now has {FORMAT}, which older releases refuse"
        );
    }
}

/// Whether `location` names a PostgreSQL database. A URL that has lost a slash still does: it must not
/// become a file's name, with its password.
pub fn is_postgres(location: &str) -> bool {
    location.starts_with("postgres:") || location.starts_with("postgresql:")
}
