//! The only place where the server reads the time for a session.

use std::time::{Duration, SystemTime};

use igo_session::Now;
use tokio::time::Instant;

/// Its steady time starts at zero with the server.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    origin: Instant,
}

impl Clock {
    pub(crate) fn start() -> Self {
        Self { origin: Instant::now() }
    }

    pub(crate) fn now(self) -> Now {
        let since_1970 = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Now { steady: self.origin.elapsed(), wall: since_1970.as_micros() as i64 }
    }

    pub(crate) fn instant(self, steady: Duration) -> Instant {
        self.origin + steady
    }
}
