//! Linear algebra, quantiles, small quadratic programs and hypervolumes. None of it knows a search.

mod composite;
mod concordance;
mod estimate;
mod hash;
mod interior;
pub(crate) mod interval;
pub(crate) mod least_distance;
pub(crate) mod linalg;
pub(crate) mod low_rank;
pub(crate) mod quadratic;
pub(crate) mod sequential;
pub(crate) mod standard_normal;
mod stretch;
pub(crate) mod student;
pub(crate) mod volume;

pub(crate) use self::composite::Loss;
pub(crate) use self::concordance::concordance;
pub(crate) use self::estimate::Estimate;
pub use self::hash::point_hash;
pub(crate) use self::stretch::Stretch;

/// Whether `a` is nowhere higher than `b`, and somewhere lower.
#[inline]
pub fn dominates(a: &[f64], b: &[f64]) -> bool {
    is_no_worse(a, b) && a != b
}

/// Whether `a` dominates or equals `b`.
pub(crate) fn is_no_worse(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| a <= b)
}
