//! A run's reports, on their way from the objective to the server.

use std::collections::BTreeMap;
use std::sync::Once;
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::{Instant, sleep};

use super::VALUE;
use crate::{Error, Session, v1};

/// Reports are a hundredth of the run's age apart, within these bounds. The server keeps fewer.
const SHORTEST_GAP: Duration = Duration::from_millis(2);
const LONGEST_GAP: Duration = Duration::from_secs(1);

/// Takes one run's numbers so far. It never waits, so any thread may use it, however often: only
/// the latest report is sent, and one that is lost costs nothing.
#[derive(Clone, Debug)]
pub struct Reporter(watch::Sender<v1::ReportProgressRequest>);

/// The worker's end of a [`Reporter`].
pub(super) struct Reports(watch::Receiver<v1::ReportProgressRequest>);

pub(super) fn channel(candidate_id: u64, offer: u32) -> (Reporter, Reports) {
    let (sender, receiver) =
        watch::channel(v1::ReportProgressRequest { candidate_id, offer, ..Default::default() });
    (Reporter(sender), Reports(receiver))
}

impl Reporter {
    /// Reports the first objective at a `step`. Steps must not go backwards. NaN is left out.
    pub fn report(&self, step: u32, value: f64) {
        self.report_outputs(step, BTreeMap::from([(VALUE.to_owned(), value)]));
    }

    /// Like [`report`](Self::report), with numbers named as in [`Outcome::Outputs`](crate::Outcome::Outputs).
    pub fn report_outputs(&self, step: u32, mut outputs: BTreeMap<String, f64>) {
        outputs.retain(|_, number| !number.is_nan());
        if !outputs.is_empty() {
            let value = outputs.remove(VALUE);
            self.0.send_modify(|own| (own.step, own.value, own.outputs) = (step, value, outputs));
        }
    }

    /// Whether the worker waits for this run no more. Work on another thread should then end.
    pub fn is_stopped(&self) -> bool {
        self.0.is_closed()
    }
}

impl Reports {
    /// Sends them, one at a time. Only the first refusal is worth a warning.
    pub(super) async fn send_until_stopped(mut self, session: &Session, refused: &Once) {
        let (session, began) = (session.clone().with_patience(Duration::ZERO), Instant::now());
        while self.0.changed().await.is_ok() {
            let report = self.0.borrow_and_update().clone();
            match session.report_progress(report).await {
                Ok(true) => return,
                Err(error @ Error::Refused { .. }) => refused.call_once(|| {
                    tracing::warn!(
                        "a report of progress was refused, and the run goes on: {error}"
                    );
                }),
                Ok(false) | Err(_) => {}
            }
            sleep((began.elapsed() / 100).clamp(SHORTEST_GAP, LONGEST_GAP)).await;
        }
        std::future::pending().await
    }
}
