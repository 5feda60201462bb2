//! How a walk's latest steps have gone, and whether it should end.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::problem::Fitness;

/// A walk is hopeless when the best result is ahead by so many times what its latest steps gave.
const HOPELESS: f64 = 3.0;

/// How long a walk is given to make progress, in its own steps.
#[derive(Clone, Copy)]
pub(crate) struct Patience {
    /// Its rate of gain is measured over so many.
    pub(super) window: usize,
    /// It is spent after so many with no gain at all.
    pub(super) level: usize,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Course {
    /// The walk's best result after each of its latest steps, and their own values, the newest first.
    records: VecDeque<Fitness>,
    values: VecDeque<f64>,
}

impl Course {
    pub(super) fn from(start: Fitness) -> Self {
        Self { records: [start].into(), values: VecDeque::new() }
    }

    pub(super) fn record(&self) -> Fitness {
        self.records[0]
    }

    /// For a result that another searcher has found.
    pub(super) fn adopt(&mut self, record: Fitness) {
        self.records[0] = record;
    }

    /// For when the guess at the walk's centre has changed to this.
    pub(super) fn shift(&mut self, record: Fitness) {
        let Some(by) = record.finite().zip(self.record().finite()).map(|(new, old)| new - old)
        else {
            return *self = Self::from(record);
        };
        self.records
            .iter_mut()
            .for_each(|own| *own = own.finite().map_or(*own, |value| Fitness::new(value + by)));
        self.values.iter_mut().for_each(|value| *value += by);
        self.records[0] = record;
    }

    pub(super) fn note(&mut self, step: Fitness, patience: Patience) {
        self.records.push_front(self.record().min(step));
        self.records.truncate(4 * patience.window);
        self.values.push_front(step.finite().unwrap_or(f64::INFINITY));
        self.values.truncate(patience.window);
    }

    fn gain_over(&self, steps: usize) -> Option<f64> {
        Some(self.records.get(steps)?.finite()? - self.record().finite()?)
            .filter(|gain| *gain > 0.0)
    }

    /// Whether the walk has converged, or will not catch up with the `bar`.
    pub(super) fn is_spent(&self, Patience { window, level }: Patience, bar: f64) -> bool {
        let crawls =
            |(gain, value): (f64, f64)| value - bar > HOPELESS * gain || gain < 1e-11 * value.abs();
        self.records.get(level) == Some(&self.record())
            || self.gain_over(window).zip(self.record().finite()).is_some_and(crawls)
    }

    /// Whether most of so many `steps` came within `precision` of the record.
    pub(super) fn is_level(&self, steps: usize, precision: f64) -> bool {
        let is_near =
            |value: &&f64| self.record().finite().is_some_and(|record| *value - record < precision);
        2 * self.values.iter().take(steps).filter(is_near).count() > steps
    }

    /// Whether so many `steps` together gained something, but less than `precision`.
    pub(super) fn creeps(&self, steps: usize, precision: f64) -> bool {
        self.gain_over(steps).is_some_and(|gain| gain < precision)
    }
}
