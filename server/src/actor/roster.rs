//! The sessions that have a task, by id and by name.

use std::sync::Arc;

use dashmap::{DashMap, DashSet};
use igo_session::{Definition, Summary};
use tokio::sync::RwLock;
use uuid::Uuid;

use super::handle::Handle;

#[derive(Default)]
pub(crate) struct Roster {
    handles: DashMap<Uuid, Arc<Handle>>,
    ids_by_name: DashMap<String, Uuid>,
    /// Sessions whose task an amendment has ended. Their next task starts their leases afresh.
    pub(super) amended: DashSet<Uuid>,
    /// Keeps a deletion or an amendment from coming between finding a session in the store and entering it here.
    pub(crate) membership: RwLock<()>,
}

impl Roster {
    /// The session with this id, or else with this name, if its task is running.
    pub(crate) fn find(&self, id_or_name: &str) -> Option<Arc<Handle>> {
        let id = as_id(id_or_name).or_else(|| self.ids_by_name.get(id_or_name).map(|id| *id))?;
        self.handles.get(&id).map(|handle| Arc::clone(&handle)).filter(|handle| handle.is_alive())
    }

    /// The session's handle, from `spawn` unless another request has just started its task.
    pub(crate) fn enter(
        &self,
        definition: &Definition,
        spawn: impl FnOnce() -> Arc<Handle>,
    ) -> Arc<Handle> {
        // A task that has panicked makes way for a new one.
        self.forget_if(definition, |handle| !handle.is_alive());
        let handle = Arc::clone(&self.handles.entry(definition.id).or_insert_with(spawn));
        self.ids_by_name.insert(definition.spec.name.clone(), definition.id);
        handle
    }

    /// The sessions in use, as last stored.
    pub(crate) fn summaries(&self) -> Vec<Summary> {
        self.handles.iter().map(|handle| handle.summary()).collect()
    }

    /// Removes a session from memory if `may_go` agrees. Meanwhile nobody can obtain its handle.
    pub(super) fn forget_if(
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
