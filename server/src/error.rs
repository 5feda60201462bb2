//! Why a call fails, with the one mapping from that to gRPC codes, and why a server does.

use std::error::Error as StdError;

use igo_session::limits;
use tonic::{Code, Status};

/// A status travels in a header, which clients refuse beyond 8 KiB, and escaping may triple it.
const STATUS_BYTES: usize = 2000;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Refused(#[from] igo_session::Error),
    #[error("no session has the name or id {0:?}")]
    UnknownSession(String),
    #[error("session {name:?} exists with another spec: {}", differences.join("; "))]
    Conflict { name: String, differences: Vec<String> },
    #[error("the server has reached its limit of {0} sessions: delete some first")]
    TooManySessions(u64),
    #[error(
        "sessions would hold more than the server's limit of {megabytes} MiB: ask for fewer, or later"
    )]
    MemoryIsShort { megabytes: usize },
    #[error("the store failed: {0}")]
    Store(#[from] igo_store::Error),
    #[error("the server is shutting down, or has lost its database")]
    ShuttingDown,
    #[error("the session has just been amended: repeat the call")]
    Amended,
    #[error("the server hit a bug in this session; its log has the details")]
    Panicked,
}

impl From<Error> for Status {
    fn from(error: Error) -> Self {
        use igo_session::Error::{Invalid, NoResult, TooManyOpen, UnknownCandidate, Unsuited};
        let code = match &error {
            Error::Refused(Invalid { .. }) => Code::InvalidArgument,
            Error::Refused(Unsuited(_)) => Code::FailedPrecondition,
            Error::Refused(UnknownCandidate(_) | NoResult(_)) | Error::UnknownSession(_) => {
                Code::NotFound
            }
            Error::Refused(TooManyOpen { .. })
            | Error::TooManySessions(_)
            | Error::MemoryIsShort { .. } => Code::ResourceExhausted,
            Error::Conflict { .. } => Code::AlreadyExists,
            Error::Store(igo_store::Error::Damaged(_)) => Code::DataLoss,
            Error::Store(_) | Error::ShuttingDown | Error::Amended => Code::Unavailable,
            Error::Panicked => Code::Internal,
        };
        Status::new(code, limits::abridge(error.to_string(), STATUS_BYTES))
    }
}

/// Why a server could not start, or stopped by itself.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct ServeError(Box<dyn StdError + Send + Sync>);

impl ServeError {
    pub(crate) fn new(cause: impl Into<Box<dyn StdError + Send + Sync>>) -> Self {
        Self(cause.into())
    }

    /// Whether the cause is that another server has the store.
    pub fn is_store_in_use(&self) -> bool {
        matches!(self.0.downcast_ref(), Some(igo_store::Error::InUse(..)))
    }
}
