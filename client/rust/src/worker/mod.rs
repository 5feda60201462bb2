//! The worker loop: ask, evaluate, tell, until the session has finished.

mod probation;
mod reporter;
mod slot;

use std::collections::BTreeMap;
use std::sync::Once;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use self::probation::Probation;
pub use self::reporter::Reporter;
use self::slot::Slot;
use crate::{Error, Session, v1};

/// A proxy allows a connection some 100 calls at a time. Asks that wait must leave room for the
/// Tells that they are waiting for.
const MOST_ASKS: usize = 64;
/// The name of a result's value among its outputs.
const VALUE: &str = "value";

/// How an evaluation ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Outcome {
    /// With a value. NaN counts as a failure.
    Value(f64),
    /// With named numbers. One that is named `value` is its value.
    Outputs(BTreeMap<String, f64>),
    /// With named numbers and named series, such as curves.
    Readings {
        /// As in [`Outputs`](Self::Outputs).
        outputs: BTreeMap<String, f64>,
        /// Up to 100,000 numbers in all.
        series: BTreeMap<String, Vec<f64>>,
        /// What the evaluation printed. It is kept only if the server finds fault with the rest.
        log: String,
    },
    /// The point has no value, for this reason.
    Failure(String),
    /// With some outputs, but not all that the session needs. The text is the failure's message.
    /// An amendment that needs no more than these outputs revives the result.
    Incomplete(BTreeMap<String, f64>, String),
    /// The worker was at fault, not the point: offer it again.
    Retry(String),
    /// This worker cannot evaluate anything: hand its candidates back, and stop with this message.
    Abort(String),
    /// Another outcome, with [gradients](Self::with_gradient) as a [`v1::CandidateResult`] has them.
    WithGradients(Box<Outcome>, BTreeMap<String, v1::Point>),
}

impl Outcome {
    /// Adds the slopes of an `output`, such as `value`, by a real `parameter`: one for each entry.
    #[must_use]
    pub fn with_gradient(self, output: &str, parameter: &str, slopes: impl Into<Vec<f64>>) -> Self {
        let (outcome, mut gradients) = self.without_gradients();
        let kind = Some(v1::value::Kind::Reals(v1::Reals { values: slopes.into() }));
        let gradient = gradients.entry(output.to_owned()).or_default();
        gradient.values.insert(parameter.to_owned(), v1::Value { kind });
        Self::WithGradients(Box::new(outcome), gradients)
    }

    fn without_gradients(self) -> (Self, BTreeMap<String, v1::Point>) {
        let Self::WithGradients(inner, outer) = self else { return (self, BTreeMap::new()) };
        let (outcome, mut gradients) = inner.without_gradients();
        gradients.extend(outer);
        (outcome, gradients)
    }
}

/// Evaluates a session's candidates, several at a time if asked.
///
/// It renews its leases, gives up evaluations that have become pointless, and holds a result for
/// as long as the server is away.
#[derive(Clone, Debug)]
#[must_use]
pub struct Worker {
    session: Session,
    concurrency: usize,
    label: String,
    lease: Duration,
    max_initial_failures: u32,
}

impl Worker {
    /// A worker that evaluates one candidate at a time.
    pub fn new(session: &Session) -> Self {
        Self {
            session: session.clone().with_patience(Duration::MAX),
            concurrency: 1,
            label: Self::default_label(),
            lease: Duration::from_secs(60),
            max_initial_failures: 20,
        }
    }

    /// This host's name and this process's id, as `HOST:PID`.
    pub fn default_label() -> String {
        format!("{}:{}", gethostname::gethostname().to_string_lossy(), std::process::id())
    }

    /// Evaluates this many candidates at a time, on the task that runs the worker.
    /// Above one, each has its own label, with `/1`, `/2` and so on added.
    pub fn concurrency(self, concurrency: usize) -> Self {
        Self { concurrency: concurrency.max(1), ..self }
    }

    /// Names the worker in reports.
    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: label.into(), ..self }
    }

    /// How long after this worker falls silent its candidates go to another. The default is a minute.
    pub fn lease(self, lease: Duration) -> Self {
        Self { lease, ..self }
    }

    /// Stops if this many evaluations fail before any gives a value, so that a broken node cannot
    /// burn the budget. The default is 20. A first result that lacks a needed output, or has a
    /// series that cannot be judged, stops the worker at once. Zero means never, for both.
    pub fn max_initial_failures(self, max_initial_failures: u32) -> Self {
        Self { max_initial_failures, ..self }
    }

    /// Works until the session has finished or `shutdown` is ready. On shutdown, evaluations in
    /// progress are dropped and their candidates handed back.
    ///
    /// A candidate's `values` have any seed and the settings of any scenario and level beside the
    /// parameters, and `objective` must use them all.
    ///
    /// It must not block, or leases lapse: put heavy work in `tokio::task::spawn_blocking`.
    pub async fn run<Evaluating>(
        &self,
        objective: impl Fn(v1::Candidate) -> Evaluating,
        shutdown: impl Future<Output = ()>,
    ) -> Result<(), Error>
    where
        Evaluating: Future<Output = Outcome>,
    {
        self.run_with_progress(|candidate, _| objective(candidate), shutdown).await
    }

    /// Like [`run`](Self::run), for an objective that says how it is going. Under `stop_early`, an
    /// evaluation that the server stops is dropped, and is no failure.
    ///
    /// ```no_run
    /// use igo_client::{Outcome, Reporter, Session, Worker, v1};
    ///
    /// # fn advance(_: &v1::Candidate, _: u32) -> f64 { 0.0 }
    /// # async fn example(session: Session) -> Result<(), igo_client::Error> {
    /// let simulate = |candidate: v1::Candidate, reporter: Reporter| {
    ///     let mut drag = f64::NAN;
    ///     // Dropping a future does not end its thread.
    ///     for step in (1..=500).take_while(|_| !reporter.is_stopped()) {
    ///         drag = advance(&candidate, step);
    ///         reporter.report(step, drag);
    ///     }
    ///     Outcome::Value(drag)
    /// };
    /// let objective = |candidate, reporter| async move {
    ///     let ended = tokio::task::spawn_blocking(move || simulate(candidate, reporter)).await;
    ///     ended.unwrap_or_else(|panic| Outcome::Failure(panic.to_string()))
    /// };
    /// Worker::new(&session).run_with_progress(objective, std::future::pending()).await
    /// # }
    /// ```
    pub async fn run_with_progress<Evaluating>(
        &self,
        objective: impl Fn(v1::Candidate, Reporter) -> Evaluating,
        shutdown: impl Future<Output = ()>,
    ) -> Result<(), Error>
    where
        Evaluating: Future<Output = Outcome>,
    {
        let stop = CancellationToken::new();
        let probation = Probation::new(self.max_initial_failures);
        let (asks, contradicted, refused) = (Semaphore::new(MOST_ASKS), Once::new(), Once::new());
        let slots = join_all((1..=self.concurrency).map(|number| {
            let label = if self.concurrency > 1 {
                format!("{}/{number}", self.label)
            } else {
                self.label.clone()
            };
            let slot = Slot {
                session: &self.session,
                label,
                lease: self.lease,
                probation: &probation,
                asks: &asks,
                contradicted: &contradicted,
                refused: &refused,
                stop: &stop,
            };
            slot.run(&objective)
        }));
        let relay = async {
            shutdown.await;
            stop.cancel();
            std::future::pending().await
        };
        let endings: Vec<Result<(), Error>> =
            tokio::select! { endings = slots => endings, endings = relay => endings };
        let mut errors = endings.into_iter().filter_map(Result::err);
        let first = errors.next();
        // Each of these holds a result that its owner may want to tell by hand.
        errors
            .filter(|error| matches!(error, Error::Undelivered { .. }))
            .for_each(|error| tracing::error!("{error}"));
        first.map_or(Ok(()), Err)
    }
}
