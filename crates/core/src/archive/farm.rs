//! What can be known of the workers without a clock.

use serde::{Deserialize, Serialize};

/// Counts results in place of time, and samples in flight in place of workers.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Farm {
    /// Results so far.
    pub(crate) now: u64,
    /// The most samples in flight at once in this round, and in the one before.
    peak: usize,
    earlier_peak: usize,
    round_began: u64,
}

impl Farm {
    pub(crate) fn workers(&self) -> usize {
        self.peak.max(self.earlier_peak).max(1)
    }

    pub(crate) fn note_in_flight(&mut self, in_flight: usize) {
        self.peak = self.peak.max(in_flight);
    }

    pub(crate) fn note_result(&mut self) {
        self.now += 1;
        if self.rounds_since(self.round_began) >= 1.0 {
            (self.earlier_peak, self.peak, self.round_began) = (self.peak, 0, self.now);
        }
    }

    /// For when only so many of the `results` count any more.
    pub(crate) fn turn_back(&mut self, results: u64) {
        (self.now, self.round_began) = (results, results);
    }

    /// About how many mean evaluation times have passed since `then`.
    pub(crate) fn rounds_since(&self, then: u64) -> f64 {
        (self.now - then) as f64 / self.workers() as f64
    }
}

/// The most workers that leave a search enough rounds, each of which learns from the one before.
/// With these it keeps about five sixths of one worker's score (docs/benchmarks.md, "Farms").
pub fn useful_workers(variables: usize, budget: u64) -> u64 {
    let rounds = (variables as u64 / 2).clamp(8, 32);
    (budget / rounds).max(1)
}
