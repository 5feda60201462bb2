//! What all sessions share while the server has its store.

use std::sync::Arc;

use igo_store::Store;
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::clock::Clock;
use crate::memory::Memory;

/// How much memory an optimizer takes is known only once it is built.
pub(crate) const CONCURRENT_BUILDS: usize = 4;

pub(crate) struct Resources {
    pub(crate) store: Arc<dyn Store>,
    pub(crate) clock: Clock,
    pub(crate) memory: Arc<Memory>,
    /// Cancelled when the server starts to drain: whatever waits must end.
    pub(crate) draining: CancellationToken,
    /// Cancelled when it has drained: sessions save themselves and go.
    pub(crate) closing: CancellationToken,
    pub(crate) tasks: TaskTracker,
    /// Held while a session is loaded.
    pub(crate) loads: Semaphore,
}

impl Resources {
    pub(crate) fn new(store: Arc<dyn Store>) -> Arc<Self> {
        Arc::new(Self {
            store,
            clock: Clock::start(),
            memory: Memory::of_this_process(),
            draining: CancellationToken::new(),
            closing: CancellationToken::new(),
            tasks: TaskTracker::new(),
            loads: Semaphore::new(CONCURRENT_BUILDS),
        })
    }
}
