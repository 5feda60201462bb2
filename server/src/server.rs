//! Serving: the routes, the listener and an orderly end.

use std::error::Error as StdError;
use std::sync::Arc;
use std::time::Duration;

use igo_proto::v1::optimizer_service_server::{OptimizerServiceServer, SERVICE_NAME};
use igo_proto::{FILE_DESCRIPTOR_SET, MAX_REQUEST_BYTES};
use igo_store::Store;
use tokio::net::TcpListener;
use tonic::service::Routes;
use tonic::transport::server::TcpIncoming;
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

use crate::registry::Registry;
use crate::service::Service;

/// How long calls in progress may take to end at shutdown. A client that never reads is then cut off.
const DRAIN: Duration = Duration::from_secs(3);

/// A server with its store open, ready to serve.
pub struct Server {
    store: Arc<dyn Store>,
}

/// Why a server could not start, or stopped by itself.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct ServeError(Box<dyn StdError + Send + Sync>);

impl ServeError {
    fn new(cause: impl StdError + Send + Sync + 'static) -> Self {
        Self(Box::new(cause))
    }

    /// Whether the cause is that another server has the store.
    pub fn is_store_in_use(&self) -> bool {
        matches!(self.0.downcast_ref(), Some(igo_store::Error::InUse(_)))
    }
}

impl Server {
    /// Opens `store`: `memory`, or the path of an SQLite file, which is made if absent.
    pub async fn open(store: &str) -> Result<Self, ServeError> {
        Ok(Self { store: igo_store::open(store).await.map_err(ServeError::new)? })
    }

    /// Serves until `shutdown` is ready. Then waiting Asks and watches end with UNAVAILABLE, other
    /// calls in progress finish, and the store is closed.
    pub async fn serve(
        self,
        listener: TcpListener,
        shutdown: impl Future<Output = ()>,
    ) -> Result<(), ServeError> {
        let registry = Registry::new(self.store);
        let (health, routes) = routes(&registry)?;
        report(&health, ServingStatus::Serving).await;
        // Without nodelay, each streamed Ask would stall for 40 ms on a delayed acknowledgement.
        let incoming = TcpIncoming::from(listener).with_nodelay(Some(true));
        let serving = tonic::transport::Server::builder()
            .accept_http1(true)
            .add_routes(routes)
            .serve_with_incoming_shutdown(incoming, registry.draining.cancelled());
        let drain = async {
            shutdown.await;
            tracing::info!("draining");
            report(&health, ServingStatus::NotServing).await;
            registry.draining.cancel();
            tokio::time::sleep(DRAIN).await;
        };
        let served = tokio::select! {
            served = serving => served.map_err(ServeError::new),
            () = drain => Ok(()),
        };
        registry.draining.cancel();
        registry.closing.cancel();
        registry.tasks.close();
        // All that was acknowledged is stored already; only snapshots are waited for here.
        let _ = tokio::time::timeout(DRAIN, registry.tasks.wait()).await;
        registry.store.close().await;
        served
    }
}

fn routes(registry: &Arc<Registry>) -> Result<(HealthReporter, Routes), ServeError> {
    let (health, health_service) = tonic_health::server::health_reporter();
    let service = Service { registry: Arc::clone(registry) };
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(FILE_DESCRIPTOR_SET)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let routes = Routes::new(
        OptimizerServiceServer::new(service).max_decoding_message_size(MAX_REQUEST_BYTES),
    )
    .add_service(health_service)
    .add_service(reflection().build_v1().map_err(ServeError::new)?)
    // Python's client speaks only the older version.
    .add_service(reflection().build_v1alpha().map_err(ServeError::new)?);
    let pages = crate::dashboard::router(Arc::clone(registry));
    Ok((health, routes.into_axum_router().merge(pages).into()))
}

async fn report(health: &HealthReporter, status: ServingStatus) {
    for service in ["", SERVICE_NAME] {
        health.set_service_status(service, status).await;
    }
}
