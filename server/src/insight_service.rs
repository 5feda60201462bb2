//! The gRPC call that says which parameters matter, and how well data fix them.

use std::sync::Arc;

use igo_proto::v1 as pb;
use igo_proto::v1::insight_service_server::InsightService;
use tonic::{Request, Response};

use crate::actor::Freshness;
use crate::registry::Registry;
use crate::service::Reply;
use crate::wire::insights;

pub(crate) struct Insights {
    pub(crate) registry: Arc<Registry>,
}

#[tonic::async_trait]
impl InsightService for Insights {
    async fn get_insights(
        &self,
        request: Request<pb::GetInsightsRequest>,
    ) -> Reply<pb::GetInsightsResponse> {
        let session = self.registry.session(&request.get_ref().session).await?;
        let findings = session.findings(&*self.registry.store(), Freshness::Current).await?;
        let insights =
            findings.objectives.iter().map(|own| insights::to_wire(&session.space, own)).collect();
        Ok(Response::new(pb::GetInsightsResponse { insights, fit: findings.fit.clone() }))
    }
}
