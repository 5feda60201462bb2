//! The gRPC call by which a run says how it is going.

use std::sync::Arc;

use igo_core::internal::VALUE;
use igo_proto::v1 as pb;
use igo_proto::v1::progress_service_server::ProgressService;
use igo_session::Report;
use tonic::{Request, Response};

use crate::registry::Registry;
use crate::service::Reply;

pub(crate) struct Reports {
    pub(crate) registry: Arc<Registry>,
}

#[tonic::async_trait]
impl ProgressService for Reports {
    async fn report_progress(
        &self,
        request: Request<pb::ReportProgressRequest>,
    ) -> Reply<pb::ReportProgressResponse> {
        let pb::ReportProgressRequest { session, candidate_id, step, value, mut outputs, offer } =
            request.into_inner();
        outputs.extend(value.map(|value| (VALUE.to_owned(), value)));
        let (session, report) = (self.registry.session(&session).await?, Report { step, outputs });
        let stop = session
            .call(move |session, now| session.report(candidate_id, offer, report, now))
            .await?;
        Ok(Response::new(pb::ReportProgressResponse { stop }))
    }
}
