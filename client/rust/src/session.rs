//! The calls on one session. `igo/v1/optimizer.proto` says what each promises.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt, future};
use tonic::{Code, Streaming};

use crate::client::{criteria, gather};
use crate::servers::{InsightStub, ProgressStub, RevisionStub, Stub};
use crate::v1::update_session_request::TargetChange;
use crate::{Client, Error, v1};

/// Messages that arrive one at a time, as fast as they are read.
pub type Listing<T> = BoxStream<'static, Result<T, Error>>;

/// A session on a server.
#[derive(Clone, Debug)]
pub struct Session {
    client: Client,
    id: String,
    needed_outputs: Arc<[String]>,
    with_series: bool,
    with_gradients: bool,
    with_partial: bool,
}

/// Calls a method with a request for this session, whose other fields are given.
macro_rules! call {
    ($self:ident.$method:ident($request:ident { $($fields:tt)* })) => {
        call!(Stub: $self.$method($request { $($fields)* }))
    };
    ($stub:ident: $self:ident.$method:ident($request:ident { $($fields:tt)* })) => {
        $self.client.call(v1::$request { session: $self.id.clone(), $($fields)* }, |mut stub: $stub, request| async move {
            stub.$method(request).await
        })
    };
}

impl Session {
    pub(crate) fn new(client: Client, state: v1::Session) -> Self {
        Self {
            client,
            id: state.id,
            needed_outputs: state.needed_outputs.into(),
            with_series: false,
            with_gradients: false,
            with_partial: false,
        }
    }

    /// The outputs without which a result is a failure. `value` stands for a result's value.
    pub fn needed_outputs(&self) -> &[String] {
        &self.needed_outputs
    }

    /// Its id.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// See [`Client::with_patience`].
    #[must_use]
    pub fn with_patience(self, patience: Duration) -> Self {
        Self { client: self.client.with_patience(patience), ..self }
    }

    /// Makes its listings of results carry their series.
    #[must_use]
    pub fn with_series(self) -> Self {
        Self { with_series: true, ..self }
    }

    /// Makes its listings of results carry their gradients.
    #[must_use]
    pub fn with_gradients(self) -> Self {
        Self { with_gradients: true, ..self }
    }

    /// Makes its listings of results have the runs that are no answers: cheap and stopped ones, those
    /// of earlier studies, and those of designs that lack a value in some scenario.
    #[must_use]
    pub fn with_partial(self) -> Self {
        Self { with_partial: true, ..self }
    }

    /// Its progress and best result.
    pub async fn get(&self) -> Result<v1::Session, Error> {
        Ok(call!(self.get_session(GetSessionRequest {})).await?.session.unwrap_or_default())
    }

    /// Leases candidates. None come once the session has finished, or under `no_wait`.
    /// The request's `session` is filled in, and so is an empty `request_id`.
    ///
    /// It sets `with_settings`, so give the simulation all of a candidate's `values`: beside the
    /// parameters, they have any seed and the settings of any scenario and level.
    pub async fn ask(&self, mut request: v1::AskRequest) -> Result<Vec<v1::AskResponse>, Error> {
        request.session.clone_from(&self.id);
        request.with_settings = true;
        if request.request_id.is_empty() {
            request.request_id = uuid::Uuid::new_v4().simple().to_string();
        }
        self.client
            .call(request, |mut stub: Stub, request| async move {
                gather(stub.ask(request).await?).await
            })
            .await
    }

    /// Records results: all of them or, on an error, none. A result's gradients beyond 8 MiB are
    /// left out, and the session warns of that.
    pub async fn tell(
        &self,
        mut results: Vec<v1::CandidateResult>,
    ) -> Result<v1::TellResponse, Error> {
        results.iter_mut().for_each(|own| crate::gradients::trim(&mut own.gradients));
        call!(self.tell(TellRequest { results })).await
    }

    /// Says how a run is going, and returns whether it should stop. A run that stops needs no
    /// [`tell`](Self::tell). The request's `session` is filled in.
    pub async fn report_progress(&self, request: v1::ReportProgressRequest) -> Result<bool, Error> {
        Ok(call!(ProgressStub: self.report_progress(ReportProgressRequest { ..request }))
            .await?
            .stop)
    }

    /// Why the last flawed result of a [`tell`](Self::tell) is a failure, if there was one.
    pub async fn flaw(&self, told: &v1::TellResponse) -> Result<Option<v1::Failure>, Error> {
        if told.flawed() == 0 {
            return Ok(None);
        }
        let all = self.clone().with_partial();
        let stored = all.list(told.flawed_offset, false, true).await?.try_next().await?;
        Ok(match stored.and_then(|result| result.outcome) {
            Some(v1::evaluation::Outcome::Failure(failure)) => Some(failure),
            _ => None,
        })
    }

    /// Extends leases, and returns the ids that are not worth finishing.
    pub async fn renew(&self, candidate_ids: Vec<u64>) -> Result<Vec<u64>, Error> {
        Ok(call!(self.renew_leases(RenewLeasesRequest { candidate_ids })).await?.obsolete_ids)
    }

    /// Hands candidates back unevaluated, and counts the leases that ended.
    pub async fn release(&self, releases: Vec<v1::Release>) -> Result<u32, Error> {
        Ok(call!(self.release_candidates(ReleaseCandidatesRequest { releases })).await?.released)
    }

    /// Hands back every candidate whose worker's label `is_gone`, and counts them.
    pub async fn release_held_by(&self, is_gone: impl Fn(&str) -> bool) -> Result<u32, Error> {
        let held = self.leases().await?.into_iter().filter(|lease| is_gone(&lease.worker));
        let releases: Vec<_> = held
            .map(|lease| v1::Release { candidate_id: lease.candidate_id, offer: lease.offer })
            .collect();
        if releases.is_empty() { Ok(0) } else { self.release(releases).await }
    }

    /// The candidates that workers hold.
    pub async fn leases(&self) -> Result<Vec<v1::Lease>, Error> {
        let replies = call!(self.list_leases(ListLeasesRequest {})).await?;
        self.listing(replies, |reply| reply.lease).try_collect().await
    }

    /// Its results in the order of arrival, after the first `offset`.
    pub async fn evaluations(&self, offset: u64) -> Result<Listing<v1::Evaluation>, Error> {
        self.list(offset, false, false).await
    }

    /// All its results, with those that were discarded or retried.
    pub async fn record(&self) -> Result<Listing<v1::Evaluation>, Error> {
        self.list(0, false, true).await
    }

    /// The feasible results that no other dominates, in the order of arrival. With one objective,
    /// those that equal the best.
    pub async fn front(&self) -> Result<Listing<v1::Evaluation>, Error> {
        // An older server names no outputs, and would list every result.
        if self.needed_outputs.is_empty() {
            return Err(too_old("list a front"));
        }
        self.list(0, true, false).await
    }

    /// The best result of each distinct optimum, best first, with how it differs from the best.
    /// Several objectives have a [`front`](Self::front) instead.
    pub async fn optima(&self) -> Result<Vec<(v1::Evaluation, v1::Optimum)>, Error> {
        let replies = call!(self.list_evaluations(ListEvaluationsRequest {
            optima_only: true,
            with_series: self.with_series,
            with_gradients: self.with_gradients,
            ..Default::default()
        }))
        .await?;
        // An older server would list every result.
        let optimum = |reply: v1::ListEvaluationsResponse| {
            future::ready(reply.evaluation.zip(reply.optimum).ok_or_else(|| too_old("list optima")))
        };
        self.listing(replies, Some).and_then(optimum).try_collect().await
    }

    /// Its updates of theta in order, after the first `offset`.
    pub async fn iterations(&self, offset: u64) -> Result<Listing<v1::Iteration>, Error> {
        let replies = call!(self.list_iterations(ListIterationsRequest { offset })).await?;
        Ok(self.listing(replies, |reply| reply.iteration))
    }

    /// The session now and after each change, until it has finished.
    pub async fn watch(&self) -> Result<Listing<v1::Session>, Error> {
        let replies = call!(self.watch_session(WatchSessionRequest {})).await?;
        Ok(self.listing(replies, |reply| reply.session))
    }

    /// Theta.
    pub async fn distribution(&self, with_covariance: bool) -> Result<v1::Distribution, Error> {
        Ok(call!(self.get_distribution(GetDistributionRequest { with_covariance }))
            .await?
            .distribution
            .unwrap_or_default())
    }

    /// Which parameters matter, and how, for each objective.
    pub async fn insights(&self) -> Result<Vec<v1::Insight>, Error> {
        Ok(call!(InsightStub: self.get_insights(GetInsightsRequest {})).await?.insights)
    }

    /// How well its measurements fix the parameters, if it has any.
    pub async fn fit(&self) -> Result<Option<v1::Fit>, Error> {
        Ok(call!(InsightStub: self.get_insights(GetInsightsRequest {})).await?.fit)
    }

    /// Its dashboard as one HTML document that needs nothing else.
    pub async fn report(&self) -> Result<String, Error> {
        Ok(call!(self.get_report(GetReportRequest {})).await?.html)
    }

    /// Records points that were evaluated elsewhere. A repeat adds nothing.
    pub async fn add_evaluations(
        &self,
        evaluations: Vec<v1::Evaluation>,
    ) -> Result<v1::AddEvaluationsResponse, Error> {
        self.add_more_evaluations(evaluations, Vec::new()).await
    }

    /// Records a later part of a list that is too long for one request. `earlier_copies` says, for
    /// each evaluation, how many times the earlier parts had its point and value, or a failure there.
    pub async fn add_more_evaluations(
        &self,
        evaluations: Vec<v1::Evaluation>,
        earlier_copies: Vec<u32>,
    ) -> Result<v1::AddEvaluationsResponse, Error> {
        call!(self.add_evaluations(AddEvaluationsRequest { evaluations, earlier_copies })).await
    }

    /// Queues points to try first. Equal ones count as one, unless the session is noisy.
    pub async fn enqueue(
        &self,
        points: Vec<v1::Point>,
    ) -> Result<v1::EnqueuePointsResponse, Error> {
        self.enqueue_more(points, Vec::new()).await
    }

    /// Queues a later part of a list that is too long for one request. `earlier_copies` says, for
    /// each point, how many times the earlier parts had it.
    pub async fn enqueue_more(
        &self,
        points: Vec<v1::Point>,
        earlier_copies: Vec<u32>,
    ) -> Result<v1::EnqueuePointsResponse, Error> {
        call!(self.enqueue_points(EnqueuePointsRequest { points, earlier_copies })).await
    }

    /// Makes Asks wait.
    pub async fn pause(&self) -> Result<v1::Session, Error> {
        Ok(call!(self.pause_session(PauseSessionRequest {})).await?.session.unwrap_or_default())
    }

    /// Undoes a pause or a stop.
    pub async fn resume(&self) -> Result<v1::Session, Error> {
        Ok(call!(self.resume_session(ResumeSessionRequest {})).await?.session.unwrap_or_default())
    }

    /// Finishes the session.
    pub async fn stop(&self) -> Result<v1::Session, Error> {
        Ok(call!(self.stop_session(StopSessionRequest {})).await?.session.unwrap_or_default())
    }

    /// Changes the budget, where zero means no limit, and the target. `None` leaves either as it is.
    pub async fn update(
        &self,
        max_evaluations: Option<u64>,
        target_change: Option<TargetChange>,
    ) -> Result<v1::Session, Error> {
        let request =
            v1::UpdateSessionRequest { max_evaluations, target_change, ..Default::default() };
        self.update_with(request).await
    }

    /// Like [`update`](Self::update), with any of the request's fields, such as `max_cost`. Its
    /// `session` is filled in.
    pub async fn update_with(
        &self,
        request: v1::UpdateSessionRequest,
    ) -> Result<v1::Session, Error> {
        let v1::UpdateSessionRequest { tolerance, alternatives, confirm, max_cost, .. } = request;
        let reply = call!(self.update_session(UpdateSessionRequest { ..request })).await?;
        let state = reply.session.unwrap_or_default();
        if confirm > 0 && state.confirmation.is_none() {
            return Err(too_old("confirm a recommendation"));
        }
        let is_taken = state.spec.as_ref().is_none_or(|spec| {
            tolerance.is_none_or(|asked| asked == spec.tolerance)
                && alternatives.is_none_or(|asked| asked.max(1) == spec.alternatives.max(1))
                && max_cost.is_none_or(|asked| asked == spec.max_cost)
        });
        if is_taken {
            Ok(state)
        } else {
            Err(too_old("take a tolerance, alternatives or max_cost"))
        }
    }

    /// Has a finished session's recommendation measured by so many more `runs` in each scenario.
    /// They use no budget, and the session runs again until workers have made them.
    pub async fn confirm(&self, runs: u32) -> Result<v1::Session, Error> {
        self.update_with(v1::UpdateSessionRequest { confirm: runs, ..Default::default() }).await
    }

    /// Removes the session and all its results, for good.
    pub async fn delete(&self) -> Result<(), Error> {
        call!(self.delete_session(DeleteSessionRequest {})).await.map(drop)
    }

    /// Takes failures back and queues their points again, and returns their ids. With `dry_run`
    /// it only returns them.
    pub async fn retry(&self, selection: v1::Selection, dry_run: bool) -> Result<Vec<u64>, Error> {
        let selection = Some(selection);
        Ok(call!(RevisionStub: self.retry_results(RetryResultsRequest { selection, dry_run }))
            .await?
            .candidate_ids)
    }

    /// Takes results out of the search, the best and the budget, and returns their ids. With
    /// `dry_run` it only returns them.
    pub async fn discard(
        &self,
        selection: v1::Selection,
        dry_run: bool,
    ) -> Result<Vec<u64>, Error> {
        let selection = Some(selection);
        Ok(call!(RevisionStub: self.discard_results(DiscardResultsRequest { selection, dry_run }))
            .await?
            .candidate_ids)
    }

    /// Carries it over to another spec, with all its results. Use the returned handle from then on.
    pub async fn amend(&self, spec: v1::SessionSpec) -> Result<Self, Error> {
        let (asked, max_cost) = (criteria(&spec), spec.max_cost);
        let reply =
            call!(RevisionStub: self.amend_session(AmendSessionRequest { spec: Some(spec) }))
                .await?;
        let state = reply.session.unwrap_or_default();
        if state.spec.as_ref().is_some_and(|own| own.max_cost != max_cost) {
            return Err(too_old("take max_cost"));
        }
        self.client.adopt(state, asked)
    }

    /// Notes what evaluates its candidates, and says how that differs from what was noted before.
    pub async fn note_evaluator(
        &self,
        parts: BTreeMap<String, String>,
        replace: bool,
    ) -> Result<Vec<String>, Error> {
        self.report_on_evaluator(v1::NoteEvaluatorRequest { parts, replace, ..Default::default() })
            .await
    }

    /// Like [`note_evaluator`](Self::note_evaluator), with any of the request's fields, such as a
    /// warning. Its `session` is filled in.
    pub async fn report_on_evaluator(
        &self,
        request: v1::NoteEvaluatorRequest,
    ) -> Result<Vec<String>, Error> {
        Ok(call!(RevisionStub: self.note_evaluator(NoteEvaluatorRequest { ..request }))
            .await?
            .differences)
    }

    async fn list(
        &self,
        offset: u64,
        front_only: bool,
        with_discarded: bool,
    ) -> Result<Listing<v1::Evaluation>, Error> {
        let replies = call!(self.list_evaluations(ListEvaluationsRequest {
            offset,
            front_only,
            with_discarded,
            with_series: self.with_series,
            with_partial: self.with_partial,
            with_gradients: self.with_gradients,
            optima_only: false
        }))
        .await?;
        Ok(self.listing(replies, |reply| reply.evaluation))
    }

    fn listing<Reply: 'static, T: Default + 'static>(
        &self,
        replies: Streaming<Reply>,
        content: fn(Reply) -> Option<T>,
    ) -> Listing<T> {
        let client = self.client.clone();
        replies
            .map_ok(move |reply| content(reply).unwrap_or_default())
            .map_err(move |status| client.error(&status))
            .boxed()
    }
}

fn too_old(task: &str) -> Error {
    let message = format!("the server is too old to {task}: upgrade it");
    Error::Refused { code: Code::Unimplemented, message }
}
