//! Why a session refuses a request. A refused request changes nothing.

use igo_core::SettingsError;

/// Why a session refuses a request.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// The request is wrong in itself.
    #[error("{field}: {problem}")]
    Invalid {
        /// The part at fault.
        field: String,
        /// What is wrong with it.
        problem: String,
    },
    /// The request does not suit the session, or its present state, as these words say.
    #[error("{0}")]
    Unsuited(String),
    /// The session never handed out this id.
    #[error("candidate {0} is not from this session")]
    UnknownCandidate(u64),
    /// The session has no result with this id.
    #[error("the session has no result with the id {0}")]
    NoResult(u64),
    /// The request would leave too many candidates without a result.
    #[error(
        "{wanted} candidates would be without a result, and the limit in {dimensions} dimensions \
         is {limit}: ask for fewer, or tell some results first"
    )]
    TooManyOpen {
        /// How many there would be.
        wanted: usize,
        /// The space's dimensions.
        dimensions: usize,
        /// How many there may be.
        limit: usize,
    },
}

impl Error {
    /// An [`Error::Invalid`].
    pub fn invalid(field: impl Into<String>, problem: impl Into<String>) -> Self {
        Self::Invalid { field: field.into(), problem: problem.into() }
    }

    /// The same error, about a part of `outer`.
    #[must_use]
    pub fn within(self, outer: &str) -> Self {
        match self {
            Self::Invalid { field, problem } => Self::invalid(format!("{outer}: {field}"), problem),
            other => other,
        }
    }
}

impl From<SettingsError> for Error {
    fn from(error: SettingsError) -> Self {
        let is_own = error.field.starts_with("constraints[") || error.field == "scatter";
        let owner = if is_own { "" } else { "algorithm." };
        Self::invalid(format!("{owner}{}", error.field), error.problem)
    }
}
