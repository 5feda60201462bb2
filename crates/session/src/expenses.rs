//! What a session's runs have cost, in full runs. Its serde form is part of the store's format.

use igo_core::internal::UNMEASURED;
use serde::{Deserialize, Serialize};

use crate::{Effort, Evaluation, Origin, Space};

/// Of the results that count. All of it follows from their rows.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Expenses {
    /// What they have cost less than one full run each.
    pub(crate) discount: f64,
    /// The runs that were stopped.
    pub stopped: u64,
    /// What those would have cost beyond their charge.
    pub saved: f64,
    /// With levels, one for each, from the top down.
    pub levels: Vec<LevelUse>,
}

/// The results at one level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LevelUse {
    /// How many there are.
    pub runs: u64,
    /// Those of them that ran here to a value, and the sum of their durations.
    timed: u64,
    seconds: f64,
}

impl Expenses {
    pub(crate) fn add(&mut self, result: &Evaluation, space: &Space) {
        self.count(&result.effort, 1.0);
        self.levels.resize(space.levels().len(), LevelUse::default());
        let Some(level) = self.levels.get_mut(result.setup.below as usize) else { return };
        level.runs += 1;
        let is_whole = result.outcome.value().is_some() && !result.effort.is_stopped;
        let times = result.started_at.zip(result.finished_at);
        if let Some((from, to)) = times.filter(|_| is_whole && result.origin != Origin::Imported) {
            (level.timed, level.seconds) =
                (level.timed + 1, level.seconds + (to - from).max(1) as f64 / 1e6);
        }
    }

    /// For a failure or a stopped run, whose place a value takes.
    pub(crate) fn remove(&mut self, effort: &Effort, below: u32) {
        self.count(effort, -1.0);
        if let Some(level) = self.levels.get_mut(below as usize) {
            level.runs = level.runs.saturating_sub(1);
        }
    }

    fn count(&mut self, effort: &Effort, sign: f64) {
        let discount = sign * (1.0 - effort.share.unwrap_or(1.0));
        self.discount += discount;
        if effort.is_stopped {
            self.stopped = self.stopped.saturating_add_signed(sign as i64);
            self.saved = (self.saved + discount).max(0.0);
        }
    }

    /// How long a run so many levels `below` the last has taken on average, in seconds.
    pub(crate) fn duration(&self, below: u32) -> Option<f64> {
        let level = self.levels.get(below as usize).filter(|own| own.timed > 0)?;
        Some(level.seconds / level.timed as f64)
    }

    /// What such a run costs, as given or as measured. `None` until it has been.
    pub fn known_cost(&self, below: u32, space: &Space) -> Option<f64> {
        let Some(place) = below.checked_sub(1) else { return Some(1.0) };
        let given =
            space.criteria().problem().cheap_levels.get(place as usize).filter(|own| **own > 0.0);
        given.copied().or_else(|| Some((self.duration(below)? / self.duration(0)?).min(1.0)))
    }

    /// The same, or else a guess.
    pub(crate) fn expected_cost(&self, below: u32, space: &Space) -> f64 {
        self.known_cost(below, space).unwrap_or(UNMEASURED.powi(below as i32))
    }
}
