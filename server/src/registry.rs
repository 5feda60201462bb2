//! Finding and creating sessions. Those that are not in use wait in the store until they are named.

use std::sync::Arc;

use igo_session::{Definition, Goal, Session, Space, Spec, Summary};
use igo_store::Store;
use uuid::Uuid;

use crate::actor::{self, Handle, Roster};
use crate::compute::offload;
use crate::error::Error;
use crate::resources::Resources;

const MAX_SESSIONS: u64 = 100_000;

pub(crate) struct Registry {
    pub(crate) resources: Arc<Resources>,
    roster: Arc<Roster>,
}

impl Registry {
    pub(crate) fn new(store: Arc<dyn Store>) -> Arc<Self> {
        Arc::new(Self { resources: Resources::new(store), roster: Arc::default() })
    }

    pub(crate) fn store(&self) -> Arc<dyn Store> {
        Arc::clone(&self.resources.store)
    }

    /// The session with this id, or else with this name.
    pub(crate) async fn session(&self, id_or_name: &str) -> Result<Arc<Handle>, Error> {
        if id_or_name.is_empty() {
            return Err(
                igo_session::Error::invalid("session", "a session's name or id is needed").into()
            );
        }
        if let Some(handle) = self.roster.find(id_or_name) {
            return Ok(handle);
        }
        let _membership = self.roster.membership.read().await;
        let stored = self
            .resources
            .store
            .find(id_or_name)
            .await?
            .ok_or_else(|| Error::UnknownSession(id_or_name.to_owned()))?;
        let definition = Arc::clone(&stored.summary.definition);
        let space = Arc::new(Space::new(&definition.spec)?);
        Ok(self
            .roster
            .enter(&definition, || actor::spawn(&self.resources, &self.roster, stored, space)))
    }

    /// Starts a session, or returns the one with its name if their specs are equal.
    pub(crate) async fn create(&self, spec: Spec, goal: Goal) -> Result<Summary, Error> {
        loop {
            if !spec.name.is_empty()
                && let Some(stored) = self.resources.store.find(&spec.name).await?
            {
                let differences = stored.summary.definition.differences(spec.clone());
                if !differences.is_empty() {
                    return Err(Error::Conflict { name: spec.name, differences });
                }
                return Ok(stored.summary);
            }
            if self.resources.store.count_sessions().await? >= MAX_SESSIONS {
                return Err(Error::TooManySessions(MAX_SESSIONS));
            }
            let definition =
                Definition::new(spec.clone(), self.resources.clock.now().wall, Uuid::new_v4);
            let turn = self.resources.builds.acquire().await;
            let summary = offload(move || {
                Session::new(definition, goal).map(|session| session.summary().clone())
            })
            .await??;
            drop(turn);
            if self.resources.store.create(&summary).await?.is_some() {
                tracing::info!(session = %summary.definition.id, name = ?spec.name, "session created");
                return Ok(summary);
            }
            // Another worker created it first.
        }
    }

    /// The sessions in use, as last stored.
    pub(crate) fn summaries(&self) -> Vec<Summary> {
        self.roster.summaries()
    }
}
