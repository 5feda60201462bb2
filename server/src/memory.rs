//! An account of the memory that sessions hold, so that many large ones cannot exhaust the server.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use tokio::sync::Notify;

use crate::allowance;
use crate::error::Error;

/// Assumed where the system does not say.
const DEFAULT_AVAILABLE: usize = 8 << 30;

pub(crate) struct Memory {
    limit: usize,
    claimed: AtomicUsize,
    /// Wakes the sessions that could leave memory.
    pub(crate) pressure: Notify,
}

/// One session's share, given back when dropped.
pub(crate) struct Claim {
    memory: Arc<Memory>,
    bytes: usize,
}

impl Memory {
    /// Sessions may have half of what the process may: claims are estimates, and requests need room too.
    pub(crate) fn of_this_process() -> Arc<Self> {
        let limit = allowance::bytes().unwrap_or(DEFAULT_AVAILABLE) / 2;
        Arc::new(Self { limit, claimed: AtomicUsize::new(0), pressure: Notify::new() })
    }

    pub(crate) fn is_short(&self) -> bool {
        self.claimed.load(Relaxed) > self.limit
    }
}

impl Claim {
    pub(crate) fn new(memory: &Arc<Memory>) -> Self {
        Self { memory: Arc::clone(memory), bytes: 0 }
    }

    /// Accounts for what is held already, even past the limit: a result is never refused.
    pub(crate) fn set(&mut self, bytes: usize) {
        self.memory.claimed.fetch_add(bytes.wrapping_sub(self.bytes), Relaxed);
        if std::mem::replace(&mut self.bytes, bytes) < bytes && self.memory.is_short() {
            self.memory.pressure.notify_waiters();
        }
    }

    /// Claims more, unless that would pass the limit.
    pub(crate) fn grow(&mut self, more: usize) -> Result<(), Error> {
        let before = self.bytes;
        self.set(before + more);
        if more > 0 && self.memory.is_short() {
            self.set(before);
            return Err(Error::MemoryIsShort { megabytes: self.memory.limit >> 20 });
        }
        Ok(())
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.set(0);
    }
}
