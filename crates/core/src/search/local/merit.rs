//! One number by which a step is judged: the cost, plus a price on each constraint's excess. With
//! prices above the Lagrange multipliers, its minimum is the constrained one.

use serde::{Deserialize, Serialize};

use crate::problem::Observation;

/// A price as a multiple of its multiplier, and the least price, for gradients of length one.
const MARKUP: f64 = 1.5;
const LEAST_PRICE: f64 = 1.0;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Merit {
    cost_weight: f64,
    excess_weights: Vec<f64>,
}

impl Merit {
    /// From how steep the cost is, and from each constraint's steepness and multiplier.
    pub(super) fn new(cost_slope: f64, constraints: impl Iterator<Item = (f64, f64)>) -> Self {
        let weight = |(slope, multiplier): (f64, f64)| {
            (MARKUP * multiplier).max(LEAST_PRICE) / if slope.is_normal() { slope } else { 1e-30 }
        };
        let cost_weight = if cost_slope.is_normal() { cost_slope.recip() } else { 1.0 };
        Self { cost_weight, excess_weights: constraints.map(weight).collect() }
    }

    /// How much better than `centre` a point is, given the change in the cost and its excesses.
    pub(super) fn gain(&self, centre: &Observation, change: f64, excesses: &[f64]) -> f64 {
        let terms = excesses.iter().zip(&centre.excesses).zip(&self.excess_weights);
        let penalties = terms.map(|((new, old), weight)| weight * (new.max(0.0) - old.max(0.0)));
        -(self.cost_weight * change + penalties.sum::<f64>())
    }

    /// The change of the cost that is worth as much as this gain.
    pub(super) fn in_cost(&self, gain: f64) -> f64 {
        gain / self.cost_weight
    }

    /// What `gain` gives for a result. A failure loses, and so does one that lacks the centre's cost.
    pub(super) fn gain_of(&self, centre: &Observation, result: &Observation) -> f64 {
        let change = match centre.cost(0) {
            Some(old) => result.cost(0).map(|new| new - old),
            None => result.is_sound().then_some(0.0),
        };
        change.map_or(f64::NEG_INFINITY, |change| self.gain(centre, change, &result.excesses))
    }
}
