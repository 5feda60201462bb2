//! What can be known of the workers without a clock.

use serde::{Deserialize, Serialize};

/// Counts results in place of time, and samples in flight in place of workers.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Farm {
    /// Results so far.
    pub(crate) now: u64,
    /// The most samples in flight at once in this round, and in the one before.
    peaks: [usize; 2],
    round_began: u64,
}

impl Farm {
    pub(crate) fn workers(&self) -> usize {
        self.peaks[0].max(self.peaks[1]).max(1)
    }

    pub(crate) fn note_in_flight(&mut self, in_flight: usize) {
        self.peaks[0] = self.peaks[0].max(in_flight);
    }

    pub(crate) fn note_result(&mut self) {
        self.now += 1;
        if self.rounds_since(self.round_began) >= 1.0 {
            (self.peaks, self.round_began) = ([0, self.peaks[0]], self.now);
        }
    }

    /// About how many mean evaluation times have passed since `then`.
    pub(crate) fn rounds_since(&self, then: u64) -> f64 {
        (self.now - then) as f64 / self.workers() as f64
    }
}
