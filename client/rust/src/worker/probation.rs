//! Noticing a worker that can only fail.

use tokio::sync::watch;

use crate::{Error, Outcome};

pub(super) struct Probation {
    limit: u32,
    record: watch::Sender<Record>,
}

#[derive(Default)]
struct Record {
    has_succeeded: bool,
    failures: u32,
    last_failure: String,
    running: u32,
}

/// An evaluation in progress.
pub(super) struct Attempt<'a>(&'a Probation);

impl Probation {
    pub(super) fn new(limit: u32) -> Self {
        Self { limit, record: watch::Sender::default() }
    }

    pub(super) fn begin(&self) -> Attempt<'_> {
        self.record.send_modify(|record| record.running += 1);
        Attempt(self)
    }

    /// Whether the worker may go on. Failures tend to end sooner than successes, so at the limit
    /// this waits for the evaluations that are still running.
    pub(super) async fn verdict(&self) -> Result<(), Error> {
        let is_clear = |record: &Record| {
            self.limit == 0 || record.has_succeeded || record.failures < self.limit
        };
        match self
            .record
            .subscribe()
            .wait_for(|record| is_clear(record) || record.running == 0)
            .await
        {
            Ok(record) if !is_clear(&record) => Err(Error::OnlyFailures {
                count: record.failures,
                last: record.last_failure.clone(),
            }),
            _ => Ok(()),
        }
    }
}

impl Attempt<'_> {
    pub(super) fn end(self, outcome: Option<&Outcome>) {
        let failure = match outcome {
            Some(Outcome::Value(value)) if value.is_nan() => "the value was NaN",
            Some(Outcome::Value(_)) => {
                return self.0.record.send_modify(|record| record.has_succeeded = true);
            }
            Some(Outcome::Failure(message) | Outcome::Retry(message)) => message,
            Some(Outcome::Abort(_)) | None => return,
        };
        self.0.record.send_modify(|record| {
            record.failures = record.failures.saturating_add(1);
            failure.clone_into(&mut record.last_failure);
        });
    }
}

impl Drop for Attempt<'_> {
    fn drop(&mut self) {
        self.0.record.send_modify(|record| record.running -= 1);
    }
}
