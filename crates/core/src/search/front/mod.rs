//! Searchers for a Pareto front. Each aims at the hypervolume that a result would add.

mod breeding;
mod local;
mod outlook;
mod prospect;
mod wide;

use serde::{Deserialize, Serialize};

pub(crate) use self::breeding::{Breeding, Variation};
pub(crate) use self::local::Local;
pub(crate) use self::outlook::Outlook;
pub(crate) use self::wide::Wide;
use crate::Point;

/// A point to evaluate, and why.
pub(crate) struct Proposal {
    pub(crate) point: Point,
    pub(crate) intent: Intent,
}

/// What a searcher expects of a point that is out.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Intent {
    /// The objectives' values, where a model gave them.
    pub(crate) forecast: Vec<f64>,
    /// The logarithm of the expected gain, in the objectives' own units.
    pub(crate) promise: f64,
    /// The serial of the result that it left from, and the length of its step.
    parent: Option<(u64, f64)>,
}
