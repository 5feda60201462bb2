//! What igo's other crates, tests and benchmarks use too. It is no part of this crate's interface.

use super::{Optimizer, Sample};
pub use crate::archive::{Advice, Outlook};
pub use crate::auto::Tuning;
pub use crate::base::warn_once;
use crate::base::{Settings, SettingsError};
pub use crate::insight::{Fit, ParameterEstimate, differences, optima};
pub use crate::math::{dominates, point_hash};
use crate::problem::Observation;
pub use crate::problem::{
    Aim, Comparison, Flaw, Goal, GoalError, Judge, Measured, Outputs, Problem, VALUE, Verdict,
};
use crate::space::{Constraints, Domain, Point};

/// Starts an optimizer on any problem. Its results come from [`Judge::judge`].
pub fn start(
    domain: Domain,
    problem: &Problem,
    settings: &Settings,
    tuning: Tuning,
    seed: u64,
) -> Result<Optimizer, SettingsError> {
    Optimizer::start(domain, problem, settings, tuning, seed)
}

/// Under which of its problem's scenarios a sample is to be run.
pub fn scenario(sample: &Sample) -> usize {
    sample.scenario
}

/// Shows an optimizer a result that an earlier one of the same search asked for. `searcher` is the
/// name that the sample had, or empty if that is unknown.
pub fn relearn(optimizer: &mut Optimizer, point: &Point, result: Observation, searcher: &str) {
    optimizer.relearn(point, result, searcher);
}

/// Whether going on is likely to pay, once there are a few values.
pub fn advice(optimizer: &Optimizer) -> Option<Advice> {
    optimizer.advice()
}

/// Theta's likeliest point, in the user's units.
pub fn mode(optimizer: &Optimizer) -> Point {
    optimizer.mode()
}

/// Whether some constraint applies only while an axis is on.
pub fn are_gated(constraints: &Constraints) -> bool {
    constraints.are_gated()
}
