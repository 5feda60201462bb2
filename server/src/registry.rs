//! The sessions in use, by id and by name. The rest wait in the store until they are named.

use std::sync::Arc;

use dashmap::{DashMap, DashSet};
use igo_session::{Definition, Goal, Session, Space, Spec, Summary};
use igo_store::Store;
use tokio::sync::{RwLock, Semaphore};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use uuid::Uuid;

use crate::actor::{self, Handle};
use crate::clock::Clock;
use crate::compute::offload;
use crate::error::Error;
use crate::memory::Memory;

const MAX_SESSIONS: u64 = 100_000;
/// How much memory an optimizer takes is known only once it is built.
const CONCURRENT_BUILDS: usize = 4;

pub(crate) struct Registry {
    pub(crate) store: Arc<dyn Store>,
    pub(crate) clock: Clock,
    pub(crate) memory: Arc<Memory>,
    /// Cancelled when the server starts to drain: whatever waits must end.
    pub(crate) draining: CancellationToken,
    /// Cancelled when it has drained: sessions save themselves and go.
    pub(crate) closing: CancellationToken,
    pub(crate) tasks: TaskTracker,
    handles: DashMap<Uuid, Arc<Handle>>,
    ids_by_name: DashMap<String, Uuid>,
    /// Sessions whose task an amendment has ended. Their next task starts their leases afresh.
    pub(crate) amended: DashSet<Uuid>,
    /// Keeps a deletion or an amendment from coming between finding a session in the store and entering it here.
    pub(crate) membership: RwLock<()>,
    /// Held while a spec is checked or a session is loaded.
    pub(crate) builds: Semaphore,
}

impl Registry {
    pub(crate) fn new(store: Arc<dyn Store>) -> Arc<Self> {
        Arc::new(Self {
            store,
            clock: Clock::start(),
            memory: Memory::of_this_process(),
            draining: CancellationToken::new(),
            closing: CancellationToken::new(),
            tasks: TaskTracker::new(),
            handles: DashMap::new(),
            ids_by_name: DashMap::new(),
            amended: DashSet::new(),
            membership: RwLock::new(()),
            builds: Semaphore::new(CONCURRENT_BUILDS),
        })
    }

    /// The session with this id, or else with this name.
    pub(crate) async fn session(self: &Arc<Self>, id_or_name: &str) -> Result<Arc<Handle>, Error> {
        if id_or_name.is_empty() {
            return Err(
                igo_session::Error::invalid("session", "a session's name or id is needed").into()
            );
        }
        let id = as_id(id_or_name).or_else(|| self.ids_by_name.get(id_or_name).map(|id| *id));
        let known = id.and_then(|id| self.handles.get(&id).map(|handle| Arc::clone(&handle)));
        if let Some(handle) = known.filter(|handle| handle.is_alive()) {
            return Ok(handle);
        }
        let _membership = self.membership.read().await;
        let stored = self
            .store
            .find(id_or_name)
            .await?
            .ok_or_else(|| Error::UnknownSession(id_or_name.to_owned()))?;
        let definition = Arc::clone(&stored.summary.definition);
        let space = Arc::new(Space::new(&definition.spec)?);
        // A task that has panicked makes way for a new one.
        self.forget_if(&definition, |handle| !handle.is_alive());
        let entry =
            self.handles.entry(definition.id).or_insert_with(|| actor::spawn(self, stored, space));
        let handle = Arc::clone(&entry.downgrade());
        self.ids_by_name.insert(definition.spec.name.clone(), definition.id);
        Ok(handle)
    }

    /// Starts a session, or returns the one with its name if their specs are equal.
    pub(crate) async fn create(&self, spec: Spec, goal: Goal) -> Result<Summary, Error> {
        loop {
            if !spec.name.is_empty()
                && let Some(stored) = self.store.find(&spec.name).await?
            {
                let differences = stored.summary.definition.differences(spec.clone());
                if !differences.is_empty() {
                    return Err(Error::Conflict { name: spec.name, differences });
                }
                return Ok(stored.summary);
            }
            if self.store.count_sessions().await? >= MAX_SESSIONS {
                return Err(Error::TooManySessions(MAX_SESSIONS));
            }
            let definition = Definition::new(spec.clone(), self.clock.now().wall, Uuid::new_v4);
            let turn = self.builds.acquire().await;
            let summary = offload(move || {
                Session::new(definition, goal).map(|session| session.summary().clone())
            })
            .await??;
            drop(turn);
            if self.store.create(&summary).await?.is_some() {
                tracing::info!(session = %summary.definition.id, name = ?spec.name, "session created");
                return Ok(summary);
            }
            // Another worker created it first.
        }
    }

    /// The sessions in use, as last stored.
    pub(crate) fn summaries(&self) -> Vec<Summary> {
        self.handles.iter().map(|handle| handle.summary()).collect()
    }

    /// Removes a session from memory if `may_go` agrees. Meanwhile nobody can obtain its handle.
    pub(crate) fn forget_if(
        &self,
        definition: &Definition,
        may_go: impl FnOnce(&Arc<Handle>) -> bool,
    ) {
        if self.handles.remove_if(&definition.id, |_, handle| may_go(handle)).is_some() {
            self.ids_by_name.remove_if(&definition.spec.name, |_, id| *id == definition.id);
        }
    }
}

/// Only the spelling that the server gives out is an id. Any other may be a name.
fn as_id(text: &str) -> Option<Uuid> {
    let id = Uuid::try_parse(text).ok()?;
    (id.hyphenated().encode_lower(&mut Uuid::encode_buffer()) == text).then_some(id)
}
