//! Metrics for Prometheus.

use std::sync::atomic::AtomicU64;
use std::time::Instant;

use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use igo_session::{Progress, Summary};
use prometheus_client::encoding::{EncodeLabelSet, text};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;
use tonic::Code;

use crate::calls;
use crate::deadline::Deadline;

pub(crate) const PATH: &str = "/metrics";
const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Label<T> = [(&'static str, T); 1];

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Answer {
    method: &'static str,
    code: String,
}

/// What is counted as it happens. The rest is read from the sessions at each scrape.
#[derive(Clone)]
pub(crate) struct Metrics {
    calls: Family<Answer, Counter>,
    durations: Family<Label<&'static str>, Histogram>,
}

impl Metrics {
    pub(crate) fn new() -> Self {
        let histogram = || Histogram::new(exponential_buckets(0.00025, 4.0, 10));
        Self { calls: Family::default(), durations: Family::new_with_constructor(histogram) }
    }

    /// The page. `sessions` are those in use; a standby has none.
    pub(crate) fn page(&self, sessions: Option<&[Summary]>) -> Response {
        let mut registry = Registry::with_prefix("igo");
        let serving = ConstGauge::new(i64::from(sessions.is_some()));
        registry.register("serving", "1 while this server has the store, else 0", serving);
        registry.register("calls", "gRPC calls that have ended", self.calls.clone());
        let help = "Time to a call's first reply, with any wait for a candidate";
        registry.register("call_duration_seconds", help, self.durations.clone());
        register_sessions(
            registry.sub_registry_with_prefix("session"),
            sessions.unwrap_or_default(),
        );
        let mut page = String::new();
        match text::encode(&mut page, &registry) {
            Ok(()) => ([(header::CONTENT_TYPE, CONTENT_TYPE)], page).into_response(),
            Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
        }
    }
}

/// A call in progress. It is counted when it is dropped, as it also is if its client leaves.
struct Call {
    metrics: Metrics,
    method: &'static str,
    began: Instant,
    deadline: Option<Deadline>,
    code: Option<Code>,
}

impl Drop for Call {
    fn drop(&mut self) {
        let is_late = self.deadline.is_some_and(Deadline::is_near);
        let unanswered = if is_late { Code::DeadlineExceeded } else { Code::Cancelled };
        let (method, code) = (self.method, format!("{:?}", self.code.unwrap_or(unanswered)));
        self.metrics.calls.get_or_create(&Answer { method, code }).inc();
        let seconds = self.began.elapsed().as_secs_f64();
        self.metrics.durations.get_or_create(&[("method", method)]).observe(seconds);
    }
}

/// The layer that counts and times calls.
pub(crate) async fn measure(
    State(metrics): State<Metrics>,
    request: Request,
    next: Next,
) -> Response {
    let method = calls::method(request.uri().path()).filter(|_| calls::is_call(&request));
    let Some(method) = method else { return next.run(request).await };
    let deadline = request.extensions().get().copied();
    let mut call = Call { metrics, method, began: Instant::now(), deadline, code: None };
    let response = next.run(request).await;
    let status = response.headers().get("grpc-status");
    call.code = Some(status.map_or(Code::Ok, |status| Code::from_bytes(status.as_bytes())));
    drop(call);
    response
}

fn register_sessions(registry: &mut Registry, sessions: &[Summary]) {
    let mut counter = |name, help, count: fn(&Progress) -> u64| {
        let family = Family::<Label<String>, Counter>::default();
        for session in sessions {
            family.get_or_create(&label(session)).inc_by(count(&session.progress));
        }
        registry.register(name, help, family);
    };
    counter("evaluations", "Results, with failures and imports", |progress| progress.evaluations);
    counter("failures", "Failures, even if a value came later", |progress| {
        progress.failures + progress.replaced_failures
    });
    counter("lapses", "Offers that ended without a result", |progress| progress.lapses);

    let mut gauge = |name, help, value: fn(&Summary) -> Option<f64>| {
        let family = Family::<Label<String>, Gauge<f64, AtomicU64>>::default();
        for session in sessions {
            if let Some(value) = value(session) {
                family.get_or_create(&label(session)).set(value);
            }
        }
        registry.register(name, help, family);
    };
    gauge("pending", "Candidates that await a result", |session| {
        Some(session.progress.pending() as f64)
    });
    gauge("best_value", "The best result", |session| session.best.as_ref()?.outcome.value());
}

/// A session's name, or else its id. The encoder escapes nothing.
fn label(session: &Summary) -> Label<String> {
    let name = match session.definition.spec.name.as_str() {
        "" => session.definition.id.to_string(),
        name => name.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n"),
    };
    [("session", name)]
}
