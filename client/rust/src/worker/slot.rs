//! One candidate at a time, from its Ask to its Tell.

use std::collections::BTreeMap;
use std::sync::Once;
use std::time::Duration;

use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::VALUE;
use super::probation::Probation;
use super::reporter::{self, Reporter};
use crate::v1::candidate_result;
use crate::{Error, Outcome, Session, v1};

/// Renewals also bring the news that a session was stopped, so they are never far apart.
const LONGEST_RENEWAL_GAP: Duration = Duration::from_secs(5);
/// How long to wait when the server has too many candidates out.
const ROOM_GAP: Duration = Duration::from_secs(5);
/// How long a stopping worker tries to deliver a result...
const DELIVERY_GRACE: Duration = Duration::from_secs(8);
/// ...or to hand a candidate back, which its lease would do anyway.
const RELEASE_GRACE: Duration = Duration::from_secs(2);

pub(super) struct Slot<'a> {
    pub(super) session: &'a Session,
    pub(super) label: String,
    pub(super) lease: Duration,
    pub(super) probation: &'a Probation,
    pub(super) asks: &'a Semaphore,
    pub(super) contradicted: &'a Once,
    pub(super) refused: &'a Once,
    pub(super) stop: &'a CancellationToken,
}

impl Slot<'_> {
    pub(super) async fn run<Evaluating: Future<Output = Outcome>>(
        self,
        objective: &impl Fn(v1::Candidate, Reporter) -> Evaluating,
    ) -> Result<(), Error> {
        self.work(objective).await.inspect_err(|_| self.stop.cancel())
    }

    async fn work<Evaluating: Future<Output = Outcome>>(
        &self,
        objective: &impl Fn(v1::Candidate, Reporter) -> Evaluating,
    ) -> Result<(), Error> {
        while let Some(v1::AskResponse { candidate: Some(candidate), offer, .. }) =
            self.ask().await?
        {
            let candidate_id = candidate.id;
            let attempt = self.probation.begin();
            let (reporter, reports) = reporter::channel(candidate_id, offer);
            let outcome = tokio::select! {
                biased;
                outcome = objective(candidate, reporter) => Some(outcome),
                () = reports.send_until_stopped(self.session, self.refused) => continue,
                () = self.stop.cancelled() => None,
                () = self.renew_until_obsolete(candidate_id) => None,
            };
            let hand_back = || {
                timeout(
                    RELEASE_GRACE,
                    self.session.release(vec![v1::Release { candidate_id, offer }]),
                )
            };
            let Some(outcome) = outcome else {
                drop(attempt);
                let _ = hand_back().await;
                continue;
            };
            let (outcome, gradients) = outcome.without_gradients();
            let mut result =
                v1::CandidateResult { candidate_id, offer, gradients, ..Default::default() };
            result.outcome = match outcome.clone() {
                Outcome::WithGradients(..) => unreachable!("they were taken off"),
                Outcome::Value(value) => Some(candidate_result::Outcome::Value(value)),
                Outcome::Outputs(outputs) => fill(&mut result, outputs, BTreeMap::new()),
                Outcome::Readings { outputs, series, log } => {
                    result.log = shortened(&log);
                    fill(&mut result, outputs, series)
                }
                Outcome::Incomplete(outputs, message) => {
                    let kind = self.fault_of(&outputs).into();
                    result.outputs = outputs;
                    failure(&message, v1::Failure { kind, ..Default::default() })
                }
                Outcome::Failure(message) => failure(&message, v1::Failure::default()),
                Outcome::Retry(message) => {
                    failure(&message, v1::Failure { retry: true, ..Default::default() })
                }
                Outcome::Abort(message) => {
                    let _ = hand_back().await;
                    return Err(Error::Aborted(message));
                }
            };
            let reply = self.deliver(result.clone()).await;
            let reply =
                reply.map_err(|cause| Error::Undelivered { candidate_id, outcome, cause })?;
            self.stop.run_until_cancelled(attempt.end(self.session, &result, &reply)).await;
            if reply.contradictions > 0 {
                self.contradicted.call_once(|| {
                    tracing::warn!("result {candidate_id} has an output with a parameter's name and another value; the session's warnings say more");
                });
            }
            self.stop.run_until_cancelled(self.probation.verdict()).await.transpose()?;
            // A server that `igo run` started goes with its session, so another Ask might find nobody.
            if reply.state() == v1::SessionState::Finished {
                break;
            }
        }
        Ok(())
    }

    /// If nothing is wrong with the outputs of a failure, the evaluation itself has failed.
    fn fault_of(&self, outputs: &BTreeMap<String, f64>) -> v1::FailureKind {
        let needed = || self.session.needed_outputs().iter().map(|name| outputs.get(name));
        if needed().any(|output| output.is_none()) {
            v1::FailureKind::MissingOutput
        } else if needed().flatten().any(|output| output.is_nan()) {
            v1::FailureKind::NanOutput
        } else {
            v1::FailureKind::Unspecified
        }
    }

    /// The next candidate, unless the session has finished or the worker is stopping.
    async fn ask(&self) -> Result<Option<v1::AskResponse>, Error> {
        let turn = self.stop.run_until_cancelled(self.asks.acquire()).await;
        if turn.is_none() || self.stop.is_cancelled() {
            return Ok(None);
        }
        let request_id = uuid::Uuid::new_v4().simple().to_string();
        let (worker, lease) = (self.label.clone(), self.lease.try_into().ok());
        let request = v1::AskRequest { worker, lease, request_id, ..Default::default() };
        if let Some(offers) =
            self.stop.run_until_cancelled(self.ask_until_there_is_room(&request)).await
        {
            return Ok(offers?.pop());
        }
        // The server may have granted the Ask that was just dropped. A repeat finds that candidate.
        let hand_back = async {
            let offers = self.session.ask(v1::AskRequest { no_wait: true, ..request }).await?;
            let release = |offer: v1::AskResponse| v1::Release {
                candidate_id: offer.candidate.unwrap_or_default().id,
                offer: offer.offer,
            };
            self.session.release(offers.into_iter().map(release).collect()).await
        };
        let _ = timeout(RELEASE_GRACE, hand_back).await;
        Ok(None)
    }

    async fn ask_until_there_is_room(
        &self,
        request: &v1::AskRequest,
    ) -> Result<Vec<v1::AskResponse>, Error> {
        loop {
            match self.session.ask(request.clone()).await {
                Err(error) if error.code() == Some(tonic::Code::ResourceExhausted) => {
                    tracing::warn!("{error}; asking again soon");
                    sleep(ROOM_GAP).await;
                }
                answer => return answer,
            }
        }
    }

    async fn renew_until_obsolete(&self, candidate_id: u64) {
        loop {
            sleep(LONGEST_RENEWAL_GAP.min(self.lease / 3)).await;
            match self.session.renew(vec![candidate_id]).await {
                Ok(obsolete) if !obsolete.is_empty() => return,
                Err(error) if error.code() == Some(tonic::Code::NotFound) => return,
                // Whatever else is wrong, the evaluation may still be worth its hours.
                Err(error) => tracing::warn!("a lease was not renewed: {error}"),
                Ok(_) => {}
            }
        }
    }

    async fn deliver(&self, result: v1::CandidateResult) -> Result<v1::TellResponse, String> {
        let give_up = async {
            self.stop.cancelled().await;
            sleep(DELIVERY_GRACE).await;
        };
        tokio::select! {
            told = self.session.tell(vec![result]) => told.map_err(|error| error.to_string()),
            () = give_up => Err("the worker was stopped while the server was away".to_owned()),
        }
    }
}

/// Gives a result these outputs and series, and returns its outcome.
fn fill(
    result: &mut v1::CandidateResult,
    mut outputs: BTreeMap<String, f64>,
    series: BTreeMap<String, Vec<f64>>,
) -> Option<candidate_result::Outcome> {
    if outputs.is_empty() && series.is_empty() {
        let log = std::mem::take(&mut result.log);
        let message =
            ["the result has no outputs", &log].join(if log.is_empty() { "" } else { "; " });
        return failure(&message, v1::Failure::default());
    }
    // An older server takes no result without an outcome.
    let value = outputs.remove(VALUE);
    result.outputs = outputs;
    result.series = series.into_iter().map(|(name, values)| (name, v1::Reals { values })).collect();
    value.map(candidate_result::Outcome::Value)
}

fn failure(message: &str, rest: v1::Failure) -> Option<candidate_result::Outcome> {
    Some(candidate_result::Outcome::Failure(v1::Failure { message: shortened(message), ..rest }))
}

/// The server keeps less than this. A text too large to send must not cost the result.
fn shortened(text: &str) -> String {
    text[..text.floor_char_boundary(1 << 20)].to_owned()
}
