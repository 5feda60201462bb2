//! What can go wrong for a client.

use std::error::Error as StdError;

use tonic::{Code, Status};

use crate::Outcome;

/// What can go wrong for a client.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The address is not one.
    #[error("{0:?} is not a server's address: give HOST:PORT, such as 127.0.0.1:50051")]
    Address(String),
    /// A token, certificate or key cannot be used, for this reason.
    #[error("{0}")]
    Credentials(String),
    /// The server's certificate is not trusted, or it does not speak TLS. This is not tried again.
    #[error("TLS with the server at {address} failed: {cause}")]
    #[non_exhaustive]
    Tls {
        /// Where the server is.
        address: String,
        /// What is wrong.
        cause: String,
    },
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
    /// A worker stopped because its first result lacked an output that the session needs.
    #[error(
        "this worker's first result lacks {missing:?}, which the session needs, so it stopped; \
         it has {given:?}"
    )]
    #[non_exhaustive]
    MissingOutputs {
        /// What it lacked.
        missing: Vec<String>,
        /// What it had.
        given: Vec<String>,
        /// The message with which it is stored.
        failure: String,
    },
    /// A worker stopped because a series of its first result had the wrong length, had NaN, or did
    /// not cover the measurements.
    #[error("this worker's first result cannot be judged, so it stopped: {failure}")]
    #[non_exhaustive]
    UnfitOutputs {
        /// The message with which it is stored.
        failure: String,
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
        if let Some(cause) = causes(status).find_map(tls_problem) {
            return Self::Tls { address: address.to_owned(), cause };
        }
        let message = status.message().to_owned();
        // A status with a source was made here, of a broken connection; the server's have none.
        match (status.source(), status.code()) {
            (Some(source), _) => {
                Self::Unavailable { address: address.to_owned(), cause: root_cause(source) }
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

    /// One error for the failures of one or more servers. While any may come back, it is worth waiting.
    pub(crate) fn of_all(mut failures: Vec<Self>) -> Self {
        let absent =
            failures.iter().position(|failure| matches!(failure, Self::Unavailable { .. }));
        let mut first = failures.remove(absent.unwrap_or(0));
        if let Self::Unavailable { cause, .. } | Self::Tls { cause, .. } = &mut first {
            cause.extend(failures.iter().map(|other| format!("; {other}")));
        }
        first
    }
}

fn causes<'a>(
    error: &'a (dyn StdError + 'static),
) -> impl Iterator<Item = &'a (dyn StdError + 'static)> {
    std::iter::successors(Some(error), |&error| error.source())
}

pub(crate) fn root_cause(error: &(dyn StdError + 'static)) -> String {
    causes(error).last().unwrap_or(error).to_string()
}

fn tls_problem(error: &(dyn StdError + 'static)) -> Option<String> {
    use rustls::CertificateError::{Other, UnknownIssuer};
    match error.downcast_ref::<std::io::Error>()?.get_ref()?.downcast_ref()? {
        rustls::Error::InvalidMessage(_) => Some("it does not speak TLS".to_owned()),
        rustls::Error::InvalidCertificate(UnknownIssuer) => {
            Some("its certificate is not signed by a CA that this client trusts".to_owned())
        }
        rustls::Error::InvalidCertificate(Other(flaw)) => Some(format!(
            "its certificate must be of X.509 version 3, and not marked as a CA ({})",
            flaw.0
        )),
        problem @ rustls::Error::InvalidCertificate(_) => Some(problem.to_string()),
        // Anything else may be the network's doing, and pass.
        _ => None,
    }
}
