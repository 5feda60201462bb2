//! Noticing a worker that can only fail. The server says what is wrong with a result's outputs.

use tokio::sync::watch;

use super::VALUE;
use crate::v1::{self, candidate_result::Outcome};
use crate::{Error, Session};

pub(super) struct Probation {
    limit: u32,
    record: watch::Sender<Record>,
}

#[derive(Default)]
struct Record {
    has_succeeded: bool,
    has_had_outputs: bool,
    /// Its first result with outputs, if that points to a wrong set-up.
    unfit: Option<Unfit>,
    failures: u32,
    last_failure: String,
    running: u32,
}

#[derive(Clone)]
struct Unfit {
    missing: Vec<String>,
    given: Vec<String>,
    failure: String,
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
            self.limit == 0
                || record.has_succeeded
                || record.failures < self.limit && record.unfit.is_none()
        };
        let mut records = self.record.subscribe();
        let settled = records.wait_for(|record| is_clear(record) || record.running == 0).await;
        let Some(record) = settled.ok().filter(|record| !is_clear(record)) else { return Ok(()) };
        Err(match record.unfit.clone() {
            Some(Unfit { missing, failure, .. }) if missing.is_empty() => {
                Error::UnfitOutputs { failure }
            }
            Some(Unfit { missing, given, failure }) => {
                Error::MissingOutputs { missing, given, failure }
            }
            None => {
                Error::OnlyFailures { count: record.failures, last: record.last_failure.clone() }
            }
        })
    }
}

impl Attempt<'_> {
    /// Notes a result, with the server's `reply` to it.
    pub(super) async fn end(
        self,
        session: &Session,
        result: &v1::CandidateResult,
        reply: &v1::TellResponse,
    ) {
        // A run that ends early beyond a constraint's limit neither clears nor blames the worker.
        if self.0.limit == 0 || self.0.record.borrow().has_succeeded || reply.beyond_limit > 0 {
            return;
        }
        let mut given: Vec<_> =
            result.outputs.keys().chain(result.series.keys()).cloned().collect();
        let own_failure = match &result.outcome {
            Some(Outcome::Failure(failure)) => Some(failure.message.clone()),
            Some(Outcome::Value(value)) if value.is_nan() && given.is_empty() => {
                Some("the value was NaN".to_owned())
            }
            Some(Outcome::Value(_)) => {
                given.push(VALUE.to_owned());
                None
            }
            None => None,
        };
        let is_given = |name: &String| {
            given.iter().any(|own| own == name || is_entry(own, name))
                || result.series.keys().any(|list| is_entry(name, list))
        };
        let missing: Vec<_> =
            session.needed_outputs().iter().filter(|name| !is_given(name)).cloned().collect();
        // An older server does not say, and nor does the reply to a repeat.
        let is_judged = reply.flawed.is_some() && reply.accepted > 0;
        let is_unfit =
            !given.is_empty() && if is_judged { reply.unfit > 0 } else { !missing.is_empty() };
        let stored = session.flaw(reply).await.ok().flatten().map(|failure| failure.message);
        let unread = (is_unfit || reply.flawed() > 0).then(|| "its outputs will not do".to_owned());
        self.0.record.send_modify(|record| {
            let is_first =
                !given.is_empty() && !std::mem::replace(&mut record.has_had_outputs, true);
            let Some(failure) = stored.or(own_failure).or(unread) else {
                return record.has_succeeded = true;
            };
            if is_first && is_unfit {
                given.retain(|name| !result.series.keys().any(|list| is_entry(name, list)));
                record.unfit = Some(Unfit { missing, given, failure: failure.clone() });
            }
            (record.failures, record.last_failure) = (record.failures.saturating_add(1), failure);
        });
    }
}

impl Drop for Attempt<'_> {
    fn drop(&mut self) {
        self.0.record.send_modify(|record| record.running -= 1);
    }
}

fn is_entry(output: &str, list: &str) -> bool {
    output.strip_prefix(list).is_some_and(|rest| rest.starts_with('['))
}
