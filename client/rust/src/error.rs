//! What can go wrong for a client.

use std::error::Error as _;

use tonic::{Code, Status};

use crate::Outcome;

/// What can go wrong for a client.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The address is not one.
    #[error("{0:?} is not a server's address: give HOST:PORT, such as 127.0.0.1:50051")]
    Address(String),
    /// The server could not be reached, or could not serve, for as long as the client's patience lasted.
    #[error("the igo server at {address} is unavailable: {cause}")]
    #[non_exhaustive]
    Unavailable {
        /// Where it was expected.
        address: String,
        /// What happened last.
        cause: String,
    },
    /// The server refused the call.
    #[error("{message}")]
    #[non_exhaustive]
    Refused {
        /// The gRPC code.
        code: Code,
        /// The server's explanation.
        message: String,
    },
    /// A worker stopped because all of its first evaluations failed.
    #[error(
        "this worker's first {count} evaluations all failed, so it stopped; the last error: {last}"
    )]
    #[non_exhaustive]
    OnlyFailures {
        /// How many.
        count: u32,
        /// The message of the last.
        last: String,
    },
    /// The objective returned [`Outcome::Abort`].
    #[error("{0}")]
    Aborted(String),
    /// A worker stopped while it held a result that it could not tell.
    #[error("the result of candidate {candidate_id}, {outcome:?}, was not recorded: {cause}")]
    #[non_exhaustive]
    Undelivered {
        /// The candidate's id.
        candidate_id: u64,
        /// Its result, which may still be told later.
        outcome: Outcome,
        /// Why not.
        cause: String,
    },
}

impl Error {
    /// The gRPC code, if the server refused the call.
    pub fn code(&self) -> Option<Code> {
        match self {
            Self::Refused { code, .. } => Some(*code),
            _ => None,
        }
    }

    pub(crate) fn from_status(status: &Status, address: &str) -> Self {
        // A status with a source was made here, of a broken connection; the server's have none.
        let root_cause = std::iter::successors(status.source(), |&error| error.source()).last();
        let message = status.message().to_owned();
        match (root_cause, status.code()) {
            (Some(cause), _) => {
                Self::Unavailable { address: address.to_owned(), cause: cause.to_string() }
            }
            (
                None,
                Code::Unavailable | Code::Cancelled | Code::Unknown | Code::DeadlineExceeded,
            ) => Self::Unavailable { address: address.to_owned(), cause: message },
            (None, Code::Unimplemented) => Self::Refused {
                code: Code::Unimplemented,
                message: format!(
                    "the server at {address} is not an igo server, or is too old for this call"
                ),
            },
            (None, code) => Self::Refused { code, message },
        }
    }
}
