//! What a run is given besides its point.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::space::Point;

/// A run's scenario, seed and level, and what it is for. Its serde form is part of the store's format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Setup {
    /// Counted from zero.
    pub scenario: u32,
    /// From 1 to 2³¹ − 1. Zero where the simulation takes none, or it is unknown.
    pub seed: u32,
    /// The design that the run is to measure, and not to choose. Under scatter that is not its point.
    pub confirms: Option<Arc<Point>>,
    /// For such a run, the number of its confirmation, from one. For any other, how many
    /// confirmations the search had left behind.
    pub round: u32,
    /// How many levels lie above its own. Zero is the full simulation.
    #[serde(skip_serializing_if = "is_zero")]
    pub below: u32,
    /// Names the earlier study that it is from. Zero for the session's own.
    #[serde(skip_serializing_if = "is_zero")]
    pub study: u32,
}

fn is_zero(number: &u32) -> bool {
    *number == 0
}

impl Setup {
    /// The greatest seed, which fits a signed integer of 32 bits.
    pub const MOST_SEED: u32 = i32::MAX as u32;

    /// Whether it says nothing, as for any run of a plain problem.
    pub fn is_plain(&self) -> bool {
        *self == Self::default()
    }

    /// Whether its result only hints at that of the full simulation.
    pub fn is_hint(&self) -> bool {
        self.below > 0 || self.study > 0
    }

    /// With the design that it confirms under a `map`.
    pub fn mapped(mut self, map: impl FnOnce(&Point) -> Point) -> Self {
        self.confirms = self.confirms.map(|design| Arc::new(map(&design)));
        self
    }
}
