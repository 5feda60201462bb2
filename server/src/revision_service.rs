//! The gRPC calls for second thoughts.

use std::sync::Arc;

use igo_proto::v1 as pb;
use igo_proto::v1::revision_service_server::RevisionService;
use igo_session::{Change, Selection};
use tonic::{Request, Response};

use crate::error::Error;
use crate::registry::Registry;
use crate::service::{Reply, amend};
use crate::wire::{requests, spec};

pub(crate) struct Revisions {
    pub(crate) registry: Arc<Registry>,
}

#[tonic::async_trait]
impl RevisionService for Revisions {
    async fn retry_results(
        &self,
        request: Request<pb::RetryResultsRequest>,
    ) -> Reply<pb::RetryResultsResponse> {
        let pb::RetryResultsRequest { session, selection, dry_run } = request.into_inner();
        let candidate_ids = self.take_back(&session, Change::Retry, selection, dry_run).await?;
        Ok(Response::new(pb::RetryResultsResponse { candidate_ids }))
    }

    async fn discard_results(
        &self,
        request: Request<pb::DiscardResultsRequest>,
    ) -> Reply<pb::DiscardResultsResponse> {
        let pb::DiscardResultsRequest { session, selection, dry_run } = request.into_inner();
        let candidate_ids = self.take_back(&session, Change::Discard, selection, dry_run).await?;
        Ok(Response::new(pb::DiscardResultsResponse { candidate_ids }))
    }

    async fn amend_session(
        &self,
        request: Request<pb::AmendSessionRequest>,
    ) -> Reply<pb::AmendSessionResponse> {
        let request = request.into_inner();
        let (spec, goal) = spec::from_wire(request.spec).map_err(Error::from)?;
        let old = self.registry.session(&request.session).await?;
        let session = Some(amend(&self.registry, &old, Change::Amend(Box::new(spec), goal)).await?);
        Ok(Response::new(pb::AmendSessionResponse { session }))
    }

    async fn note_evaluator(
        &self,
        request: Request<pb::NoteEvaluatorRequest>,
    ) -> Reply<pb::NoteEvaluatorResponse> {
        let pb::NoteEvaluatorRequest { session, parts, replace, warning, varying_parts } =
            request.into_inner();
        let session = self.registry.session(&session).await?;
        let differences = session
            .call(move |session, _| {
                let differences = session.note_evaluator(parts, replace)?;
                session.note_varying_parts(varying_parts)?;
                session.note_doubt(warning);
                Ok(differences)
            })
            .await?;
        Ok(Response::new(pb::NoteEvaluatorResponse { differences }))
    }
}

impl Revisions {
    async fn take_back(
        &self,
        session: &str,
        how: fn(Selection) -> Change,
        selection: Option<pb::Selection>,
        is_dry: bool,
    ) -> Result<Vec<u64>, Error> {
        let change = how(requests::selection(selection.unwrap_or_default())?);
        self.registry.session(session).await?.revise(change, is_dry).await
    }
}
