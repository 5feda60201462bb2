//! Noticing a worker that can only fail.

use std::collections::BTreeMap;

use tokio::sync::watch;

use super::VALUE;
use crate::{Error, Outcome};

pub(super) struct Probation {
    limit: u32,
    needed: Vec<String>,
    record: watch::Sender<Record>,
}

#[derive(Default)]
struct Record {
    has_succeeded: bool,
    /// The names in its first result.
    first_outputs: Option<Vec<String>>,
    failures: u32,
    last_failure: String,
    running: u32,
}

/// An evaluation in progress.
pub(super) struct Attempt<'a>(&'a Probation);

impl Probation {
    pub(super) fn new(limit: u32, needed: &[String]) -> Self {
        Self { limit, needed: needed.to_vec(), record: watch::Sender::default() }
    }

    pub(super) fn begin(&self) -> Attempt<'_> {
        self.record.send_modify(|record| record.running += 1);
        Attempt(self)
    }

    /// Whether the worker may go on. Failures tend to end sooner than successes, so at the limit
    /// this waits for the evaluations that are still running.
    pub(super) async fn verdict(&self) -> Result<(), Error> {
        let missing = |record: &Record| -> Vec<String> {
            let lacks = |name: &&String| {
                record.first_outputs.as_ref().is_some_and(|given| !given.contains(name))
            };
            self.needed.iter().filter(lacks).cloned().collect()
        };
        let is_clear = |record: &Record| {
            self.limit == 0
                || record.has_succeeded
                || record.failures < self.limit && missing(record).is_empty()
        };
        let mut records = self.record.subscribe();
        match records.wait_for(|record| is_clear(record) || record.running == 0).await {
            Ok(record) if is_clear(&record) => Ok(()),
            Ok(record) if !missing(&record).is_empty() => Err(Error::MissingOutputs {
                missing: missing(&record),
                given: record.first_outputs.clone().unwrap_or_default(),
            }),
            Ok(record) => Err(Error::OnlyFailures {
                count: record.failures,
                last: record.last_failure.clone(),
            }),
            Err(_) => Ok(()),
        }
    }

    /// Notes a result, and says what makes it a failure.
    fn inspect(&self, outputs: &BTreeMap<String, f64>) -> Option<String> {
        self.record.send_modify(|record| {
            record.first_outputs.get_or_insert_with(|| outputs.keys().cloned().collect());
        });
        // An older server names no outputs.
        let value = [VALUE.to_owned()];
        let needed = if self.needed.is_empty() { &value[..] } else { &self.needed };
        needed.iter().find_map(|name| match outputs.get(name) {
            None => Some(format!("the result lacks {name:?}")),
            Some(value) => value.is_nan().then(|| format!("the {name} was NaN")),
        })
    }
}

impl Attempt<'_> {
    pub(super) fn end(self, outcome: Option<&Outcome>) {
        let failure = match outcome {
            Some(Outcome::Value(value)) if value.is_nan() => Some("the value was NaN".to_owned()),
            Some(Outcome::Value(value)) => self.0.inspect(&[(VALUE.to_owned(), *value)].into()),
            Some(Outcome::Outputs(outputs)) => self.0.inspect(outputs),
            Some(Outcome::Incomplete(outputs, message)) => {
                self.0.inspect(outputs);
                Some(message.clone())
            }
            Some(Outcome::Failure(message) | Outcome::Retry(message)) => Some(message.clone()),
            Some(Outcome::Abort(_)) | None => return,
        };
        self.0.record.send_modify(|record| match failure {
            Some(failure) => {
                (record.failures, record.last_failure) =
                    (record.failures.saturating_add(1), failure)
            }
            None => record.has_succeeded = true,
        });
    }
}

impl Drop for Attempt<'_> {
    fn drop(&mut self) {
        self.0.record.send_modify(|record| record.running -= 1);
    }
}
