//! Noticing a worker that can only fail.

use std::sync::Mutex;

use crate::{Error, Outcome};

pub(super) struct Probation {
    limit: u32,
    /// Failures so far; `None` once an evaluation has given a value.
    failures: Mutex<Option<u32>>,
}

impl Probation {
    pub(super) fn new(limit: u32) -> Self {
        Self { limit, failures: Mutex::new((limit > 0).then_some(0)) }
    }

    /// Counts an outcome, and fails if it was one failure too many.
    pub(super) fn judge(&self, outcome: &Outcome) -> Result<(), Error> {
        let mut failures = self.failures.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        let last = match outcome {
            Outcome::Value(value) if value.is_nan() => "the value was NaN",
            Outcome::Value(_) => {
                *failures = None;
                return Ok(());
            }
            Outcome::Failure(message) | Outcome::Retry(message) | Outcome::Abort(message) => {
                message
            }
        };
        *failures = failures.map(|count| count + 1);
        match *failures {
            Some(count) if count >= self.limit => {
                Err(Error::OnlyFailures { count, last: last.to_owned() })
            }
            _ => Ok(()),
        }
    }
}
