//! Why a store could not do what was asked.

use std::error::Error as _;
use std::path::PathBuf;
use std::sync::Arc;

use crate::FORMAT;

/// PgBouncer has the one code 08P01 for all that it reports, so only the words tell a refused login
/// from a full pool or a database that is down. Others may pass: a standby must not exit by mistake.
const REFUSALS: [&str; 12] = [
    // PgBouncer's own.
    "authentication failed",
    "login rejected",
    "no such database",
    "no such user",
    "SSL required",
    "unsupported startup parameter",
    "wrong password type",
    // PostgreSQL's, which it passes on.
    "does not exist",
    "not permitted to log in",
    "permission denied for database",
    "pg_hba.conf",
    // Our client's, which has no code.
    "password missing",
];

/// Why a store could not do what was asked.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The location is a URL of a kind that is not supported. It is not quoted: it may hold a password.
    #[error("the store must be `memory`, the path of an SQLite file or a postgres:// URL")]
    UnknownScheme,
    /// A database's URL cannot be used, for this reason.
    #[error("the database's URL is wrong: {0}")]
    Url(String),
    /// Another server has the PostgreSQL database.
    #[error("the store {0} is in use by another igo process")]
    Taken(String),
    /// The database will not have this user, or cannot be a store.
    #[error("{0}")]
    Rejected(String),
    /// Another server has the store, on this host if that is another.
    #[error(
        "the store {} is in use by another igo process{}",
        .0.display(), .1.as_ref().map(|host| format!(", on {host}")).unwrap_or_default()
    )]
    InUse(PathBuf, Option<String>),
    /// A server on this other host has the store, and cannot be reached from here.
    #[error(
        "the store {} is in use by another igo process, on {}, which listens only to that host; \
         run this command there, or start that process with --listen",
        .0.display(), .1
    )]
    OutOfReach(PathBuf, String),
    /// Another process took the store while this one was silent.
    #[error("another igo process has taken the store over")]
    Displaced,
    /// The store could not be opened.
    #[error("cannot open the store {location}: {problem}")]
    Unopenable {
        /// Where it is.
        location: String,
        /// What went wrong.
        problem: Box<Error>,
    },
    /// Something else is there.
    #[error("it is not an igo store")]
    Foreign,
    /// The file was replaced by a backup, and the log of the one before is still beside it.
    #[error(
        "it is a backup, but {} is the log of the store that it replaced, and would damage it; \
         run `igo restore` on the backup, or move that log away",
        .0.display()
    )]
    ForeignLog(PathBuf),
    /// A later release wrote it, in this format.
    #[error("it has format {0}, from a newer release of igo; this one reads up to format {FORMAT}")]
    Newer(i64),
    /// What is stored cannot be read.
    #[error("the store is damaged: {0}")]
    Damaged(String),
    /// The store has been closed.
    #[error("the store is closed")]
    Closed,
    /// The database or the disk failed, perhaps only for now.
    #[error("{0}")]
    Failed(Arc<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// Whether trying again later may succeed with nothing changed.
    pub fn may_pass(&self) -> bool {
        match self {
            Self::Unopenable { problem, .. } => problem.may_pass(),
            Self::InUse(..) | Self::OutOfReach(..) | Self::Taken(_) | Self::Displaced => true,
            other => matches!(other, Self::Failed(_)),
        }
    }
}

impl From<tokio_postgres::Error> for Error {
    fn from(error: tokio_postgres::Error) -> Self {
        let message = match (error.as_db_error(), error.source()) {
            (Some(refusal), _) => refusal.message().to_owned(),
            (None, Some(cause)) => format!("{error}: {cause}"),
            (None, None) => error.to_string(),
        };
        match error.code().map(|state| state.code()) {
            // Corrupt data, and a corrupt index.
            Some("XX001" | "XX002") => Self::Damaged(message),
            // The classes for a failed login and for an unknown database.
            Some(state) if matches!(state.get(..2), Some("28" | "3D")) => Self::Rejected(message),
            // A missing privilege.
            Some("42501") => Self::Rejected(message),
            Some("08P01") | None if REFUSALS.iter().any(|words| message.contains(words)) => {
                Self::Rejected(message)
            }
            _ => std::io::Error::other(message).into(),
        }
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(rusqlite::ErrorCode::NotADatabase) => Self::Foreign,
            Some(rusqlite::ErrorCode::DatabaseCorrupt) => Self::Damaged(error.to_string()),
            _ => Self::Failed(Arc::new(error)),
        }
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::Failed(Arc::new(error))
    }
}
