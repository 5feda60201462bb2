//! Serving: the listeners, and an orderly end.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::middleware::{from_fn, from_fn_with_state};
use axum::routing::get;
use futures_util::future::{BoxFuture, try_join_all};
use igo_store::Store;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;
use tonic::service::Routes;
use tower::ServiceBuilder;

use crate::access::Access;
use crate::access::gate::{self, Gate};
use crate::error::ServeError;
use crate::metrics::{self, Metrics};
use crate::tenure::Office;
use crate::{deadline, listener};

/// How long calls in progress may take to end at shutdown. A client that never reads is then cut off.
const DRAIN: Duration = Duration::from_secs(3);
/// A ping finds what the listener's probes cannot: a client that is frozen, or dead behind a proxy.
const PING_GAP: Duration = Duration::from_secs(300);

/// A server that is ready to serve, or to stand by.
pub struct Server {
    location: String,
    /// None while another server has the database.
    store: Option<Arc<dyn Store>>,
}

impl Server {
    /// Opens `store`: `memory`, a `postgres://` URL, or the path of an SQLite file, which is made if
    /// absent.
    pub async fn open(store: &str) -> Result<Self, ServeError> {
        let opened = match igo_store::open(store).await {
            Err(igo_store::Error::Taken(_)) => None,
            opened => Some(opened.map_err(ServeError::new)?),
        };
        Ok(Self { location: store.to_owned(), store: opened })
    }

    /// Whether another server has the PostgreSQL database, so that this one will wait to take over.
    pub fn is_standby(&self) -> bool {
        self.store.is_none()
    }

    /// Serves anyone on a loopback address until `shutdown` is ready. Then waiting Asks and watches
    /// end with UNAVAILABLE, other calls in progress finish, and the store is closed.
    pub async fn serve(
        self,
        listener: TcpListener,
        shutdown: impl Future<Output = ()>,
    ) -> Result<(), ServeError> {
        self.serve_on(vec![(listener, Access::default())], shutdown).await
    }

    /// Like [`serve`](Self::serve), on any listeners, each with what it asks of its clients.
    pub async fn serve_on(
        self,
        listeners: Vec<(TcpListener, Access)>,
        shutdown: impl Future<Output = ()>,
    ) -> Result<(), ServeError> {
        let stop = CancellationToken::new();
        let mut serving = self.boxed(listeners, stop.clone());
        tokio::select! {
            served = &mut serving => return served,
            () = shutdown => stop.cancel(),
        }
        serving.await
    }

    /// A future is compiled in the crate that polls it, unless it is boxed. So this keeps the whole
    /// server in this crate, with this crate's optimization.
    #[inline(never)]
    fn boxed(
        self,
        listeners: Vec<(TcpListener, Access)>,
        stop: CancellationToken,
    ) -> BoxFuture<'static, Result<(), ServeError>> {
        Box::pin(self.run(listeners, stop))
    }

    async fn run(
        self,
        listeners: Vec<(TcpListener, Access)>,
        stop: CancellationToken,
    ) -> Result<(), ServeError> {
        let (reporter, health) = tonic_health::server::health_reporter();
        let office = Office::new(self.store, reporter).await?;
        let (metrics, draining) = (Metrics::new(), CancellationToken::new());
        let mut servings = Vec::new();
        for (listener, access) in listeners {
            let address = listener.local_addr().map_err(ServeError::new)?;
            access.check(address)?;
            let connections = listener::connections(listener, access.tls.clone());
            let gate = Gate::new(access, address.port());
            let routes = Routes::from(guarded(&office, &metrics, gate)).add_service(health.clone());
            // Outside the router, since tonic starts its own timer as soon as it has passed a call on.
            let service =
                ServiceBuilder::new().map_request(deadline::note).service(routes.prepare());
            let serving = tonic::transport::Server::builder()
                .accept_http1(true)
                .http2_keepalive_interval(Some(PING_GAP))
                .serve_with_incoming_shutdown(
                    service,
                    connections,
                    draining.clone().cancelled_owned(),
                );
            servings.push(serving);
        }
        let mut serving = pin!(try_join_all(servings));
        let served = tokio::select! {
            ended = &mut serving => ended.map(drop).map_err(ServeError::new),
            error = office.hold(&self.location) => Err(error),
            () = stop.cancelled() => {
                tracing::info!("draining");
                office.drain().await;
                draining.cancel();
                let _ = tokio::time::timeout(DRAIN, serving).await;
                Ok(())
            }
        };
        draining.cancel();
        office.leave().await;
        served
    }
}

/// Everything but the health check.
fn guarded(office: &Arc<Office>, metrics: &Metrics, gate: Arc<Gate>) -> Router {
    let (answering, watched, counts) = (Arc::clone(office), Arc::clone(office), metrics.clone());
    Router::new()
        .fallback(async move |request| answering.answer(request).await)
        .layer(from_fn(deadline::enforce))
        .route(metrics::PATH, get(async move || counts.page(watched.summaries().as_deref())))
        .layer(from_fn_with_state(gate, gate::guard))
        .layer(from_fn_with_state(metrics.clone(), metrics::measure))
}
