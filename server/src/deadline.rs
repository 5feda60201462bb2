//! A call's deadline. tonic would end a late call with CANCELLED, so it is ended here just before.

use std::time::Duration;

use axum::extract::Request;
use axum::http::HeaderMap;
use axum::middleware::Next;
use axum::response::Response;
use tokio::time::{Instant, timeout_at};
use tonic::Status;

/// One tick of the timer, so that this deadline passes before tonic's.
const LEAD: Duration = Duration::from_millis(1);
/// A client's clock started earlier, by the network's delay, and it rounds its timeout up. So it
/// may leave this long, and this share of the timeout, ahead of the server's deadline.
const EARLY: (Duration, f64) = (Duration::from_millis(50), 0.03);

#[derive(Clone, Copy)]
pub(crate) struct Deadline {
    at: Instant,
    timeout: Duration,
}

impl Deadline {
    fn of(headers: &HeaderMap) -> Option<Self> {
        let text = headers.get("grpc-timeout")?.to_str().ok()?;
        let (count, unit) = text.split_at_checked(text.len().checked_sub(1)?)?;
        let unit = match unit {
            "H" => Duration::from_secs(3600),
            "M" => Duration::from_secs(60),
            "S" => Duration::from_secs(1),
            "m" => Duration::from_millis(1),
            "u" => Duration::from_micros(1),
            "n" => Duration::from_nanos(1),
            _ => return None,
        };
        let timeout = unit.checked_mul(count.parse().ok()?)?;
        Some(Self { at: Instant::now().checked_add(timeout)?.checked_sub(LEAD)?, timeout })
    }

    /// Whether a client that leaves now does so because of its deadline.
    pub(crate) fn is_near(self) -> bool {
        self.at.saturating_duration_since(Instant::now()) <= EARLY.0 + self.timeout.mul_f64(EARLY.1)
    }
}

/// Gives a request that has just arrived its [`Deadline`].
pub(crate) fn note<Body>(mut request: Request<Body>) -> Request<Body> {
    if let Some(deadline) = Deadline::of(request.headers()) {
        request.extensions_mut().insert(deadline);
    }
    request
}

/// The layer that ends a call at its deadline.
pub(crate) async fn enforce(request: Request, next: Next) -> Response {
    let Some(&Deadline { at, timeout }) = request.extensions().get() else {
        return next.run(request).await;
    };
    timeout_at(at, next.run(request)).await.unwrap_or_else(|_| {
        Status::deadline_exceeded(format!("the call's deadline of {timeout:?} has passed"))
            .into_http()
    })
}
