//! Finding and creating sessions. Those that are not in use wait in the store until they are named.

use std::sync::Arc;

use igo_session::{Goal, Space, Spec, Summary};
use igo_store::Store;

use crate::actor::{self, Handle, Roster};
use crate::creation::Creator;
use crate::error::Error;
use crate::resources::Resources;

pub(crate) struct Registry {
    pub(crate) resources: Arc<Resources>,
    roster: Arc<Roster>,
    creator: Arc<Creator>,
}

impl Registry {
    pub(crate) fn new(store: Arc<dyn Store>) -> Arc<Self> {
        let resources = Resources::new(store);
        let creator = Creator::new(Arc::clone(&resources));
        Arc::new(Self { resources, roster: Arc::default(), creator })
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
        self.creator.create(spec, goal).await
    }

    /// The sessions in use, as last stored.
    pub(crate) fn summaries(&self) -> Vec<Summary> {
        self.roster.summaries()
    }
}
