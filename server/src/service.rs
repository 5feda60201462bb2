//! The gRPC calls: each converts its request, reaches a session and converts the reply.

use std::sync::Arc;

use futures_util::stream::{self, BoxStream};
use futures_util::{Stream, StreamExt, TryStreamExt};
use igo_proto::v1 as pb;
use igo_proto::v1::optimizer_service_server::OptimizerService;
use igo_session::{Change, Control, Novelty, Space};
use igo_store::SessionKey;
use tonic::{Request, Response, Status};

use crate::actor::Handle;
use crate::compute::offload;
use crate::error::Error;
use crate::registry::Registry;
use crate::wire::{prior, replies, requests, spec};
use crate::{dashboard, history, learning, optima, watch};

pub(crate) type Reply<T> = Result<Response<T>, Status>;
type Replies<T> = BoxStream<'static, Result<T, Status>>;

pub(crate) struct Service {
    pub(crate) registry: Arc<Registry>,
}

#[tonic::async_trait]
impl OptimizerService for Service {
    type AskStream = Replies<pb::AskResponse>;
    type ListEvaluationsStream = Replies<pb::ListEvaluationsResponse>;
    type ListIterationsStream = Replies<pb::ListIterationsResponse>;
    type ListLeasesStream = Replies<pb::ListLeasesResponse>;
    type ListSessionsStream = Replies<pb::ListSessionsResponse>;
    type WatchSessionStream = Replies<pb::WatchSessionResponse>;

    async fn create_session(
        &self,
        request: Request<pb::CreateSessionRequest>,
    ) -> Reply<pb::CreateSessionResponse> {
        let (spec, goal) = spec::from_wire(request.into_inner().spec).map_err(Error::from)?;
        let learns = !spec.learn_from.is_empty();
        // A session that is there already needs its earlier ones no more.
        if learns && (spec.name.is_empty() || self.registry.session(&spec.name).await.is_err()) {
            learning::check(&self.registry, &spec, &[]).await?;
        }
        let mut summary = self.registry.create(spec, goal).await?;
        if learns {
            let session = self.registry.session(&summary.definition.id.to_string()).await?;
            learning::complete(&self.registry, &session).await?;
            summary = session.summary();
        }
        let space = Space::new(&summary.definition.spec).map_err(Error::from)?;
        Ok(Response::new(pb::CreateSessionResponse {
            session: Some(replies::session(&space, &summary)),
        }))
    }

    async fn get_session(
        &self,
        request: Request<pb::GetSessionRequest>,
    ) -> Reply<pb::GetSessionResponse> {
        let session = self.registry.session(&request.get_ref().session).await?;
        Ok(Response::new(pb::GetSessionResponse {
            session: Some(replies::session(&session.space, &session.summary())),
        }))
    }

    async fn ask(&self, request: Request<pb::AskRequest>) -> Reply<Self::AskStream> {
        let request = request.into_inner();
        let session = self.registry.session(&request.session).await?;
        let may_wait = !request.no_wait;
        let grants = session
            .ask(requests::ask(request, &session.space).map_err(Error::from)?, may_wait)
            .await?;
        let space = Arc::clone(&session.space);
        streamed(stream::iter(grants).map(move |grant| Ok(replies::grant(&space, &grant))))
    }

    async fn tell(&self, request: Request<pb::TellRequest>) -> Reply<pb::TellResponse> {
        let request = request.into_inner();
        let session = self.registry.session(&request.session).await?;
        let answers = requests::answers(request.results).map_err(Error::from)?;
        let told = session.call(|session, now| session.tell(answers, now)).await?;
        let state = replies::state(&session.state()).into();
        Ok(Response::new(pb::TellResponse {
            accepted: told.accepted,
            duplicates: told.duplicates,
            contradictions: told.contradictions,
            flawed: Some(told.flawed),
            unfit: told.unfit,
            flawed_offset: told.last_flawed,
            beyond_limit: told.beyond_limit,
            state,
        }))
    }

    async fn renew_leases(
        &self,
        request: Request<pb::RenewLeasesRequest>,
    ) -> Reply<pb::RenewLeasesResponse> {
        let request = request.into_inner();
        let session = self.registry.session(&request.session).await?;
        let obsolete_ids =
            session.call(|session, now| session.renew(request.candidate_ids, now)).await?;
        Ok(Response::new(pb::RenewLeasesResponse { obsolete_ids }))
    }

    async fn release_candidates(
        &self,
        request: Request<pb::ReleaseCandidatesRequest>,
    ) -> Reply<pb::ReleaseCandidatesResponse> {
        let request = request.into_inner();
        let session = self.registry.session(&request.session).await?;
        let offers: Vec<_> =
            request.releases.iter().map(|release| (release.candidate_id, release.offer)).collect();
        let released = session.call(move |session, now| session.release(&offers, now)).await?;
        Ok(Response::new(pb::ReleaseCandidatesResponse { released }))
    }

    async fn list_leases(
        &self,
        request: Request<pb::ListLeasesRequest>,
    ) -> Reply<Self::ListLeasesStream> {
        let session = self.registry.session(&request.get_ref().session).await?;
        let leases: Vec<_> = session
            .call(|session, _| Ok(session.candidates().filter_map(replies::lease).collect()))
            .await?;
        streamed(
            stream::iter(leases).map(|lease| Ok(pb::ListLeasesResponse { lease: Some(lease) })),
        )
    }

    async fn list_evaluations(
        &self,
        request: Request<pb::ListEvaluationsRequest>,
    ) -> Reply<Self::ListEvaluationsStream> {
        let session = self.registry.session(&request.get_ref().session).await?;
        let (request, store) = (request.into_inner(), self.registry.store());
        if request.optima_only {
            return streamed(optima::listed(store, session, request).await?);
        }
        let part = match (request.front_only, request.with_discarded) {
            (true, _) => history::Part::Front,
            (false, true) => history::Part::Record,
            (false, false) => history::Part::Counted,
        };
        let wanted = history::Listing {
            part,
            with_partial: request.with_partial,
            with_series: request.with_series || request.with_gradients,
        };
        let results = history::listed(store, &session, request.offset, wanted).await?;
        let progress = session.summary().progress;
        let reply = move |(result, is_partial)| pb::ListEvaluationsResponse {
            evaluation: Some(replies::listed_evaluation(
                &session.space,
                &progress,
                (replies::as_requested(result, &request), is_partial),
                request.with_series,
            )),
            optimum: None,
        };
        streamed(results.map_ok(reply))
    }

    async fn list_iterations(
        &self,
        request: Request<pb::ListIterationsRequest>,
    ) -> Reply<Self::ListIterationsStream> {
        let session = self.registry.session(&request.get_ref().session).await?;
        let iterations =
            history::iterations(self.registry.store(), &session, request.get_ref().offset);
        streamed(iterations.map_ok(|iteration| pb::ListIterationsResponse {
            iteration: Some(replies::iteration(iteration)),
        }))
    }

    async fn get_distribution(
        &self,
        request: Request<pb::GetDistributionRequest>,
    ) -> Reply<pb::GetDistributionResponse> {
        let request = request.into_inner();
        let session = self.registry.session(&request.session).await?;
        let theta = session.distribution(request.with_covariance).await?;
        Ok(Response::new(pb::GetDistributionResponse {
            distribution: Some(replies::distribution(theta)),
        }))
    }

    async fn list_sessions(
        &self,
        _: Request<pb::ListSessionsRequest>,
    ) -> Reply<Self::ListSessionsStream> {
        let sessions = history::sessions(self.registry.store(), SessionKey::default());
        streamed(sessions.map(|stored| {
            let summary = stored?.summary;
            Ok(replies::listed(&Space::new(&summary.definition.spec)?, &summary))
        }))
    }

    async fn watch_session(
        &self,
        request: Request<pb::WatchSessionRequest>,
    ) -> Reply<Self::WatchSessionStream> {
        let session = self.registry.session(&request.get_ref().session).await?;
        let space = Arc::clone(&session.space);
        let reply = move |summary| pb::WatchSessionResponse {
            session: Some(replies::without_data(&space, &summary)),
        };
        streamed(watch::summaries(session, self.registry.resources.draining.clone()).map_ok(reply))
    }

    async fn pause_session(
        &self,
        request: Request<pb::PauseSessionRequest>,
    ) -> Reply<pb::PauseSessionResponse> {
        let session = Some(self.control(&request.get_ref().session, Control::Pause).await?);
        Ok(Response::new(pb::PauseSessionResponse { session }))
    }

    async fn resume_session(
        &self,
        request: Request<pb::ResumeSessionRequest>,
    ) -> Reply<pb::ResumeSessionResponse> {
        let session = Some(self.control(&request.get_ref().session, Control::Resume).await?);
        Ok(Response::new(pb::ResumeSessionResponse { session }))
    }

    async fn stop_session(
        &self,
        request: Request<pb::StopSessionRequest>,
    ) -> Reply<pb::StopSessionResponse> {
        let session = Some(self.control(&request.get_ref().session, Control::Stop).await?);
        Ok(Response::new(pb::StopSessionResponse { session }))
    }

    async fn update_session(
        &self,
        request: Request<pb::UpdateSessionRequest>,
    ) -> Reply<pb::UpdateSessionResponse> {
        let (request, name) = (request.get_ref(), &request.get_ref().session);
        let (old, control) =
            (self.registry.session(name).await?, requests::control(request).map_err(Error::from)?);
        let session = match requests::amendment(request, &old.summary().definition.spec) {
            Some(change) => amend(&self.registry, &old, change).await?,
            None => self.control(name, control).await?,
        };
        Ok(Response::new(pb::UpdateSessionResponse { session: Some(session) }))
    }

    async fn delete_session(
        &self,
        request: Request<pb::DeleteSessionRequest>,
    ) -> Reply<pb::DeleteSessionResponse> {
        self.registry.session(&request.get_ref().session).await?.delete().await?;
        Ok(Response::new(pb::DeleteSessionResponse {}))
    }

    async fn add_evaluations(
        &self,
        request: Request<pb::AddEvaluationsRequest>,
    ) -> Reply<pb::AddEvaluationsResponse> {
        let pb::AddEvaluationsRequest { session, evaluations, earlier_copies } =
            request.into_inner();
        let given = evaluations.len() as u32;
        let convert = |space| prior::evaluations(space, evaluations, earlier_copies);
        let counts = self.add_prior(&session, convert).await?;
        let skipped = given - counts.added - counts.duplicates;
        Ok(Response::new(pb::AddEvaluationsResponse { skipped, ..counts }))
    }

    async fn enqueue_points(
        &self,
        request: Request<pb::EnqueuePointsRequest>,
    ) -> Reply<pb::EnqueuePointsResponse> {
        let pb::EnqueuePointsRequest { session, points, earlier_copies } = request.into_inner();
        let pb::AddEvaluationsResponse { added: queued, duplicates, .. } =
            self.add_prior(&session, |space| prior::points(space, points, earlier_copies)).await?;
        Ok(Response::new(pb::EnqueuePointsResponse { queued, duplicates }))
    }

    async fn get_report(
        &self,
        request: Request<pb::GetReportRequest>,
    ) -> Reply<pb::GetReportResponse> {
        let html = dashboard::report(&self.registry, &request.get_ref().session).await?;
        Ok(Response::new(pb::GetReportResponse { html }))
    }

    async fn list_algorithms(
        &self,
        _: Request<pb::ListAlgorithmsRequest>,
    ) -> Reply<pb::ListAlgorithmsResponse> {
        let algorithms = igo_core::algorithms().into_iter().map(replies::algorithm).collect();
        Ok(Response::new(pb::ListAlgorithmsResponse { algorithms }))
    }
}

impl Service {
    async fn control(&self, session: &str, control: Control) -> Result<pb::Session, Error> {
        let session = self.registry.session(session).await?;
        let summary = session
            .call(move |session, _| session.control(control).map(|()| session.summary().clone()))
            .await?;
        Ok(replies::session(&session.space, &summary))
    }

    async fn add_prior(
        &self,
        session: &str,
        convert: impl FnOnce(Arc<Space>) -> Result<Novelty, igo_session::Error> + Send + 'static,
    ) -> Result<pb::AddEvaluationsResponse, Error> {
        let session = self.registry.session(session).await?;
        let space = Arc::clone(&session.space);
        let novelty = offload(move || convert(space)).await??;
        // Workers go on meanwhile. The session's task has only the latest results left to read.
        let novelty = session.sieve.sift(&*self.registry.resources.store, novelty).await?;
        let (count, taken_back) = (novelty.count(), novelty.taken_back());
        let added = session.add_prior(novelty).await?;
        let duplicates = count - added;
        let discarded = taken_back.min(duplicates);
        Ok(pb::AddEvaluationsResponse { added, duplicates, discarded, skipped: 0 })
    }
}

/// Returns the session as the amendment leaves it, under a new handle.
pub(crate) async fn amend(
    registry: &Registry,
    old: &Handle,
    change: Change,
) -> Result<pb::Session, Error> {
    if let Change::Amend(spec, _) = &change {
        learning::check(registry, spec, &old.summary().progress.studies).await?;
    }
    old.revise(change, false).await?;
    let new = registry.session(&old.id.to_string()).await?;
    learning::complete(registry, &new).await?;
    Ok(replies::session(&new.space, &new.summary()))
}

fn streamed<T>(
    replies: impl Stream<Item = Result<T, Error>> + Send + 'static,
) -> Reply<Replies<T>> {
    Ok(Response::new(replies.map_err(Status::from).boxed()))
}
