//! What a listener's requests pass through before the tenure has them.

use std::convert::Infallible;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::Request;
use axum::middleware::from_fn_with_state;
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get};
use tonic_health::pb::health_server::{Health, HealthServer, SERVICE_NAME as HEALTH};
use tower::util::BoxCloneService;
use tower::{ServiceBuilder, ServiceExt, service_fn};

use crate::access::gate::{self, Gate};
use crate::deadline::{self, Deadline};
use crate::metrics::{self, Metrics};
use crate::tenure::Office;

/// The health check, and behind the layers all the rest.
pub(crate) fn service(
    health: HealthServer<impl Health>,
    metrics: &Metrics,
    gate: Arc<Gate>,
    office: &Arc<Office>,
) -> BoxCloneService<Request<tonic::body::Body>, Response, Infallible> {
    let behind = Arc::new((Arc::clone(office), metrics_page(metrics, office)));
    let guarded = ServiceBuilder::new()
        .layer(from_fn_with_state::<_, _, (_, _)>(metrics.clone(), metrics::measure))
        .layer(from_fn_with_state::<_, _, (_, _)>(gate, gate::guard))
        .service_fn(move |request: Request| {
            let behind = Arc::clone(&behind);
            async move {
                let (office, metrics_page) = &*behind;
                match request.uri().path() {
                    metrics::PATH => metrics_page.clone().oneshot(request).await,
                    _ => Ok(deadline::enforce(request, |request| office.answer(request)).await),
                }
            }
        });
    BoxCloneService::new(service_fn(move |mut request: Request<tonic::body::Body>| {
        // Here, since tonic starts its own timer as soon as this returns.
        if let Some(deadline) = Deadline::of(request.headers()) {
            request.extensions_mut().insert(deadline);
        }
        let (health, guarded) = (health.clone(), guarded.clone());
        async move {
            if request.uri().path().split('/').nth(1) == Some(HEALTH) {
                return Ok(health.oneshot(request).await.into_response());
            }
            guarded.oneshot(request.map(Body::new)).await
        }
    }))
}

fn metrics_page(metrics: &Metrics, office: &Arc<Office>) -> MethodRouter {
    let (metrics, office) = (metrics.clone(), Arc::clone(office));
    get(async move || metrics.page(office.summaries().as_deref()))
}
