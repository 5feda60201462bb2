//! Having the store, losing it and waiting for it.
//!
//! Each tenure has a registry of its own, so nothing in memory outlives the store that vouched for
//! it, and every lease starts afresh.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::Request;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use igo_proto::v1::insight_service_server::{self, InsightServiceServer};
use igo_proto::v1::optimizer_service_server::{OptimizerServiceServer, SERVICE_NAME};
use igo_proto::v1::progress_service_server::{self, ProgressServiceServer};
use igo_proto::v1::revision_service_server::{self, RevisionServiceServer};
use igo_proto::{FILE_DESCRIPTOR_SET, MAX_REQUEST_BYTES};
use igo_session::Summary;
use igo_store::Store;
use tokio::sync::watch;
use tonic::Status;
use tonic::service::Routes;
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;
use tower::ServiceExt;

use crate::error::ServeError;
use crate::insight_service::Insights;
use crate::progress_service::Reports;
use crate::registry::Registry;
use crate::revision_service::Revisions;
use crate::service::Service;
use crate::{calls, dashboard, purge};

const RECONNECT_PAUSE: Duration = Duration::from_millis(500);
/// All that was acknowledged is stored already; only snapshots are waited for at the end.
const LAST_SNAPSHOTS: Duration = Duration::from_secs(3);
const STANDING_BY: &str = "this server is a standby, or is waiting for its database";

/// The time from gaining the store to losing it.
struct Tenure {
    registry: Arc<Registry>,
    calls: Router,
    /// Apart from the calls, so that leave to read a page never reaches one.
    pages: Router,
}

/// The server's tenure, if it has one now.
pub(crate) struct Office {
    tenure: watch::Sender<Option<Arc<Tenure>>>,
    health: HealthReporter,
}

impl Office {
    pub(crate) async fn new(
        store: Option<Arc<dyn Store>>,
        health: HealthReporter,
    ) -> Result<Arc<Self>, ServeError> {
        let office = Self { tenure: watch::Sender::new(None), health };
        match store {
            Some(store) => office.enter(store).await?,
            None => office.report(ServingStatus::NotServing).await,
        }
        Ok(Arc::new(office))
    }

    /// Regains the store at `location` whenever it is lost. Returns only if that can never succeed.
    pub(crate) async fn hold(&self, location: &str) -> ServeError {
        loop {
            match self.registry() {
                Some(registry) => {
                    registry.resources.store.lost().await;
                    tracing::warn!("lost the database; standing by");
                    self.leave().await;
                }
                None => tracing::info!("standing by: another server has the database"),
            }
            if let Err(error) = async { self.enter(regain(location).await?).await }.await {
                return error;
            }
            tracing::info!("took over the database; serving");
        }
    }

    /// Ends whatever waits, and lets other calls finish.
    pub(crate) async fn drain(&self) {
        self.report(ServingStatus::NotServing).await;
        if let Some(registry) = self.registry() {
            registry.resources.draining.cancel();
        }
    }

    /// Ends the tenure, and closes its store.
    pub(crate) async fn leave(&self) {
        self.drain().await;
        let Some(tenure) = self.tenure.send_replace(None) else { return };
        let resources = &tenure.registry.resources;
        resources.closing.cancel();
        resources.tasks.close();
        let _ = tokio::time::timeout(LAST_SNAPSHOTS, resources.tasks.wait()).await;
        resources.store.close().await;
    }

    /// Passes a request to the tenure's routes.
    pub(crate) async fn answer(&self, request: Request) -> Response {
        let is_call = calls::is_call(&request);
        let tenure = self.tenure.borrow().clone();
        match tenure {
            Some(tenure) => {
                let routes = if is_call { &tenure.calls } else { &tenure.pages };
                routes.clone().oneshot(request).await.into_response()
            }
            None if is_call => Status::unavailable(STANDING_BY).into_http(),
            None => (StatusCode::SERVICE_UNAVAILABLE, STANDING_BY).into_response(),
        }
    }

    /// The sessions in use, unless this server is standing by.
    pub(crate) fn summaries(&self) -> Option<Vec<Summary>> {
        self.registry().map(|registry| registry.summaries())
    }

    async fn enter(&self, store: Arc<dyn Store>) -> Result<(), ServeError> {
        let registry = Registry::new(store);
        registry.resources.tasks.spawn(purge::leftovers(Arc::clone(&registry.resources)));
        let (calls, pages) = (services(&registry)?, dashboard::router(Arc::clone(&registry)));
        self.tenure.send_replace(Some(Arc::new(Tenure { registry, calls, pages })));
        self.report(ServingStatus::Serving).await;
        Ok(())
    }

    fn registry(&self) -> Option<Arc<Registry>> {
        self.tenure.borrow().as_ref().map(|tenure| Arc::clone(&tenure.registry))
    }

    async fn report(&self, status: ServingStatus) {
        for service in [
            "",
            SERVICE_NAME,
            revision_service_server::SERVICE_NAME,
            insight_service_server::SERVICE_NAME,
            progress_service_server::SERVICE_NAME,
        ] {
            self.health.set_service_status(service, status).await;
        }
    }
}

async fn regain(location: &str) -> Result<Arc<dyn Store>, ServeError> {
    let mut reported = String::new();
    loop {
        match igo_store::take_over(location).await {
            Ok(store) => return Ok(store),
            Err(error) if !error.may_pass() => return Err(ServeError::new(error)),
            Err(error) if error.to_string() == reported => {}
            Err(error) => {
                reported = error.to_string();
                tracing::warn!("{reported}; trying again");
            }
        }
        tokio::time::sleep(RECONNECT_PAUSE).await;
    }
}

/// It also answers any unknown call, with UNIMPLEMENTED.
fn services(registry: &Arc<Registry>) -> Result<Router, ServeError> {
    let optimizer = OptimizerServiceServer::new(Service { registry: Arc::clone(registry) });
    let revisions = RevisionServiceServer::new(Revisions { registry: Arc::clone(registry) });
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(FILE_DESCRIPTOR_SET)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let routes = Routes::new(optimizer.max_decoding_message_size(MAX_REQUEST_BYTES))
        .add_service(revisions.max_decoding_message_size(MAX_REQUEST_BYTES))
        .add_service(InsightServiceServer::new(Insights { registry: Arc::clone(registry) }))
        .add_service(ProgressServiceServer::new(Reports { registry: Arc::clone(registry) }))
        .add_service(reflection().build_v1().map_err(ServeError::new)?)
        // Python's client speaks only the older version.
        .add_service(reflection().build_v1alpha().map_err(ServeError::new)?);
    Ok(routes.prepare().into_axum_router())
}
