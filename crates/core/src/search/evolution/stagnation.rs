//! Whether a run of CMA-ES is still getting anywhere. Only differences of values are compared, and
//! only with each other, so the values' scale does not matter.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::problem::Fitness;
use crate::space::Encoding;

/// A run is hopeless when it trails the record by this many times the range of its recent values.
const HOPELESS: f64 = 5.0;
/// Windows without a new best or a falling median, after which a run has stagnated.
const STAGNANT: f64 = 4.0;
/// A window's samples for each dimension, on top of ten generations.
const WINDOW: f64 = 20.0;
/// Generations on record.
const KEPT: usize = 1024;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Stagnation {
    best: Option<Fitness>,
    /// The median result of each recent generation, the newest first.
    medians: VecDeque<Fitness>,
    /// Generations since the last new best.
    idle: usize,
}

/// The generations over which a run is judged.
pub(super) fn window(encoding: &Encoding, population: usize) -> usize {
    (10 + (WINDOW * encoding.domain.dimensions() as f64) as usize / population).min(KEPT / 8)
}

impl Stagnation {
    pub(super) fn note(&mut self, mut generation: Vec<Fitness>) {
        generation.sort();
        let Some(&best) = generation.first() else { return };
        self.idle = if self.best.is_none_or(|known| best < known) { 0 } else { self.idle + 1 };
        self.best = Some(self.best.map_or(best, |known| known.min(best)));
        self.medians.truncate(KEPT);
        self.medians.push_front(generation[generation.len() / 2]);
    }

    /// Whether the last `span` generations were typically no better than those before them.
    pub(super) fn level_for(&self, span: usize) -> bool {
        self.medians.len() >= 2 * span
            && self.quantile(0, span, 0.5) >= self.quantile(span, span, 0.5)
    }

    /// The median of the latest generations' medians.
    pub(super) fn recent_median(&self) -> Option<Fitness> {
        (!self.medians.is_empty()).then(|| self.quantile(0, self.medians.len().min(5), 0.5))
    }

    pub(super) fn forget_medians(&mut self) {
        self.medians.clear();
    }

    fn quantile(&self, skip: usize, span: usize, share: f64) -> Fitness {
        let mut medians: Vec<Fitness> =
            self.medians.iter().skip(skip).take(span).copied().collect();
        *medians.select_nth_unstable((share * span as f64) as usize).1
    }

    /// Whether the run has converged, has stagnated, or will not beat `record`.
    pub(super) fn is_spent(&self, window: usize, record: f64) -> bool {
        if self.medians.len() < window {
            return false;
        }
        let long = (STAGNANT * window as f64) as usize;
        let stagnant = self.idle > long && self.level_for(long / 2);
        let values = (self.best.and_then(Fitness::value), self.quantile(0, window, 0.75).value());
        let (Some(best), Some(typical)) = values else { return stagnant };
        let range = typical - best;
        stagnant || range <= 64.0 * f64::EPSILON * best.abs() || best - record > HOPELESS * range
    }
}
