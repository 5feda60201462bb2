//! Creating sessions. Checking a spec means building its optimizer, which may take seconds.

use std::sync::Arc;

use dashmap::DashMap;
use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};
use igo_session::{Definition, Goal, Session, Spec, Summary};
use tokio::sync::Semaphore;
use uuid::Uuid;

use crate::compute::offload;
use crate::error::Error;
use crate::resources::{CONCURRENT_BUILDS, Resources};

const MAX_SESSIONS: u64 = 100_000;

pub(crate) struct Creator {
    resources: Arc<Resources>,
    /// Apart from those for loading, so that no result waits for other sessions to be created.
    turns: Arc<Semaphore>,
    under_way: DashMap<String, Creation>,
}

#[derive(Clone)]
struct Creation {
    request: Arc<(Spec, Goal)>,
    outcome: Shared<BoxFuture<'static, Result<Summary, Error>>>,
}

impl Creator {
    pub(crate) fn new(resources: Arc<Resources>) -> Arc<Self> {
        let turns = Arc::new(Semaphore::new(CONCURRENT_BUILDS));
        Arc::new(Self { resources, turns, under_way: DashMap::new() })
    }

    /// Starts a session, or returns the one with its name if their specs are equal.
    pub(crate) async fn create(self: &Arc<Self>, spec: Spec, goal: Goal) -> Result<Summary, Error> {
        if spec.name.is_empty() {
            return self.find_or_build(&spec, goal).await;
        }
        let request = Arc::new((spec, goal));
        loop {
            if let Some(summary) = self.find(&request.0).await? {
                return Ok(summary);
            }
            let entry = self.under_way.entry(request.0.name.clone());
            let creation = entry.or_insert_with(|| self.start(Arc::clone(&request))).clone();
            let outcome = creation.outcome.await;
            // A spec with a NaN is not equal even to itself.
            if Arc::ptr_eq(&creation.request, &request) || creation.request == request {
                return outcome;
            }
        }
    }

    /// In a task of its own, so that a client that gives up and asks again finds the work done.
    fn start(self: &Arc<Self>, request: Arc<(Spec, Goal)>) -> Creation {
        let (creator, wanted) = (Arc::clone(self), Arc::clone(&request));
        let task = tokio::spawn(async move {
            let (spec, goal) = &*wanted;
            let closing = &creator.resources.closing;
            let outcome = closing.run_until_cancelled(creator.find_or_build(spec, *goal)).await;
            creator.under_way.remove(&spec.name);
            outcome.unwrap_or(Err(Error::ShuttingDown))
        });
        let outcome = task.map(|ended| ended.unwrap_or(Err(Error::Panicked)));
        Creation { request, outcome: outcome.boxed().shared() }
    }

    async fn find_or_build(&self, spec: &Spec, goal: Goal) -> Result<Summary, Error> {
        let Resources { store, clock, .. } = &*self.resources;
        loop {
            if let Some(summary) = self.find(spec).await? {
                return Ok(summary);
            }
            if store.count_sessions().await? >= MAX_SESSIONS {
                return Err(Error::TooManySessions(MAX_SESSIONS));
            }
            let definition = Definition::new(spec.clone(), clock.now().wall, Uuid::new_v4);
            let turn = Arc::clone(&self.turns).acquire_owned().await;
            let summary = offload(move || {
                // The build goes on even if its caller has left.
                let _turn = turn;
                Session::new(definition, goal).map(|session| session.summary().clone())
            })
            .await??;
            if store.create(&summary).await?.is_some() {
                tracing::info!(session = %summary.definition.id, name = ?spec.name, "session created");
                return Ok(summary);
            }
        }
    }

    /// The stored session with this spec's name. One with another spec is an error.
    async fn find(&self, spec: &Spec) -> Result<Option<Summary>, Error> {
        if spec.name.is_empty() {
            return Ok(None);
        }
        let Some(stored) = self.resources.store.find(&spec.name).await? else { return Ok(None) };
        let differences = stored.summary.definition.differences(spec.clone());
        if !differences.is_empty() {
            return Err(Error::Conflict { name: spec.name.clone(), differences });
        }
        Ok(Some(stored.summary))
    }
}
