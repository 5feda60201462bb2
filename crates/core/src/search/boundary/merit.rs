//! One number by which a step is judged: the objective, plus a price on each constraint's excess.
//! With prices above the Lagrange multipliers, its minimum is the constrained one.

use serde::{Deserialize, Serialize};

use crate::archive::Trial;

/// A price as a multiple of its multiplier, and the least price, for gradients of length one.
const MARKUP: f64 = 1.5;
const LEAST_PRICE: f64 = 1.0;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Merit {
    /// Of the objective, then of each excess.
    weights: Vec<f64>,
}

impl Merit {
    /// From the length of the objective's gradient and of each constraint's.
    pub(super) fn new(slopes: impl Iterator<Item = f64>, multipliers: &[f64]) -> Self {
        let weight = |(k, slope): (usize, f64)| {
            let multiplier = multipliers.get(k).copied().unwrap_or(0.0);
            let (price, flat_slope) =
                if k == 0 { (1.0, 1.0) } else { ((MARKUP * multiplier).max(LEAST_PRICE), 1e-30) };
            price / if slope.is_normal() { slope } else { flat_slope }
        };
        Self { weights: slopes.enumerate().map(weight).collect() }
    }

    /// How much better than `centre` a point is, given its objective's change and then its excesses.
    pub(super) fn gain(&self, centre: &Trial, forecast: &[f64]) -> f64 {
        let excesses = forecast[1..].iter().zip(&centre.excesses);
        let changes =
            [forecast[0]].into_iter().chain(excesses.map(|(new, old)| new.max(0.0) - old.max(0.0)));
        -changes.zip(&self.weights).map(|(change, weight)| change * weight).sum::<f64>()
    }

    /// The same for a result. A failure loses.
    pub(super) fn gain_of(&self, centre: &Trial, trial: &Trial) -> f64 {
        let change = trial.objective().zip(centre.objective()).map(|(new, old)| new - old);
        change.map_or(f64::NEG_INFINITY, |change| {
            self.gain(centre, &[&[change][..], &trial.excesses].concat())
        })
    }
}
