//! The time, as a session is handed it.

use std::time::Duration;

/// Microseconds since 1970, by the wall clock.
pub type Timestamp = i64;

/// One moment on two clocks.
#[derive(Clone, Copy, Debug, Default)]
pub struct Now {
    /// Time since any fixed origin. It never jumps, so leases run on it.
    pub steady: Duration,
    /// For reports.
    pub wall: Timestamp,
}
