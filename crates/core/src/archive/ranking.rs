//! The one ranking: the order of results, which is all that IGO needs of them.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

/// A result to minimize. Failures tie with each other, behind every value, infinity included.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Fitness(Option<f64>);

impl Fitness {
    /// An evaluation that gave no value.
    pub const FAILURE: Self = Self(None);

    /// A value, or a failure if it is NaN.
    pub fn new(value: f64) -> Self {
        // Adding zero turns -0 into +0, so that the two tie.
        Self((!value.is_nan()).then_some(value + 0.0))
    }

    /// The value, unless this is a failure.
    pub fn value(self) -> Option<f64> {
        self.0
    }

    /// The value, if arithmetic can use it.
    pub(crate) fn finite(self) -> Option<f64> {
        self.0.filter(|value| value.is_finite())
    }
}

impl From<f64> for Fitness {
    fn from(value: f64) -> Self {
        Self::new(value)
    }
}

impl Ord for Fitness {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.0, other.0) {
            (Some(left), Some(right)) => left.total_cmp(&right),
            (left, right) => left.is_none().cmp(&right.is_none()),
        }
    }
}

impl PartialOrd for Fitness {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Fitness {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Fitness {}
