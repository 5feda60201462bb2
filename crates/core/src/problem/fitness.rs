//! The order of results, which is all that IGO needs of them.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

/// A result to minimize. Behind every value, infinity included, come the results that break a
/// constraint, by how much they do (Deb 2000). Failures tie with each other, behind all of those.
// A violation is kept in the payload of a NaN, which sorts in just that place and keeps the form
// that releases have stored.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Fitness(Option<f64>);

/// A result's place among those of one search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Rank {
    /// Under several objectives, a feasible result goes by how many others dominate it (Fonseca
    /// and Fleming 1993). With none, it is on the front.
    DominatedBy(u32),
    /// Any other result comes after those, by its fitness.
    By(Fitness),
}

impl Fitness {
    /// An evaluation that gave no value.
    pub const FAILURE: Self = Self(None);

    /// A value, or a failure if it is NaN.
    pub fn new(value: f64) -> Self {
        // Adding zero turns -0 into +0, so that the two tie.
        Self((!value.is_nan()).then_some(value + 0.0))
    }

    pub(crate) fn infeasible(violation: f64) -> Self {
        const QUIET_NAN: u64 = 0x7ff8 << 48;
        Self(Some(f64::from_bits(QUIET_NAN | violation.abs().to_bits() >> 12)))
    }

    /// The value, unless this is a failure or breaks a constraint.
    pub fn value(self) -> Option<f64> {
        self.0.filter(|value| !value.is_nan())
    }

    /// Whether this is a result that breaks a constraint.
    pub fn is_infeasible(self) -> bool {
        self.0.is_some_and(f64::is_nan)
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
