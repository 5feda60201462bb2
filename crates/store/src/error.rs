//! Why a store could not do what was asked.

use std::path::PathBuf;
use std::sync::Arc;

use crate::FORMAT;

/// Why a store could not do what was asked.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The location is a URL of a kind that is not supported. It is not quoted: it may hold a password.
    #[error("the store must be `memory` or the path of an SQLite file")]
    UnknownScheme,
    /// Another server has the store.
    #[error("the store {} is in use by another igo process", .0.display())]
    InUse(PathBuf),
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
