//! What igo's other crates, tests and benchmarks use too. It is no part of this crate's interface.

use super::{Optimizer, Sample};
pub use crate::allocate::{Checkpoint, Purpose, Stopper};
pub use crate::archive::{
    Advice, Assessment, Assurance, Dropped, Interval, Outlook, Plan, SeedReport, SourceReport,
    UNMEASURED, WrongSlopes, fits_a_run, useful_workers,
};
pub use crate::auto::{Tuning, purpose};
pub use crate::base::warn_once;
use crate::base::{Settings, SettingsError};
pub use crate::insight::{Fit, ParameterEstimate, differences, optima};
pub use crate::math::{dominates, point_hash};
use crate::problem::Observation;
pub use crate::problem::{
    Aim, Comparison, Flaw, Goal, GoalError, Gradients, Judge, Measured, Outputs, Problem, Scatter,
    Scenario, Setup, StopEarly, VALUE, Variability, Verdict,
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

/// A sample's scenario and seed, and what it is for.
pub fn setup(sample: &Sample) -> &Setup {
    &sample.setup
}

/// Shows an optimizer the result of a run that it did not ask for. If an earlier one of the same
/// search did, `searcher` is the name that the sample had, or empty if that is unknown.
pub fn observe(
    optimizer: &mut Optimizer,
    point: &Point,
    setup: &Setup,
    searcher: Option<&str>,
    result: Observation,
) {
    optimizer.observe_run(point, setup, searcher, result);
}

/// Notes that such a run is under way.
pub fn reserve(optimizer: &mut Optimizer, point: &Point, setup: &Setup) {
    optimizer.reserve_run(point, setup);
}

/// Says what else an optimizer may plan by.
pub fn plan(optimizer: &mut Optimizer, plan: Plan) {
    optimizer.plan = plan;
}

/// Says how much more cost its samples may have, in full runs. It is no limit.
pub fn plan_cost(optimizer: &mut Optimizer, left: Option<f64>) {
    optimizer.purse.left = left;
}

/// What is left of that.
pub fn cost_left(optimizer: &Optimizer) -> Option<f64> {
    optimizer.purse.left
}

/// A result with what its run cost, in full runs.
pub fn charged(result: Observation, charge: f64) -> Observation {
    Observation { charge: Some(charge), ..result }
}

/// How far each cheap level and each earlier study has helped.
pub fn source_reports(optimizer: &Optimizer) -> Vec<SourceReport> {
    optimizer.strategy().source_reports()
}

/// The slopes that the values have contradicted, and that an optimizer now does without.
pub fn wrong_slopes(optimizer: &Optimizer) -> &[WrongSlopes] {
    optimizer.strategy().wrong_slopes()
}

/// An optimizer's [centre](Optimizer::centre), unless that is only theta's.
pub fn recommendation(optimizer: &Optimizer) -> Option<Point> {
    optimizer.strategy().recommendation().map(|_| optimizer.centre())
}

/// What fresh runs say of an optimizer's [centre](Optimizer::centre), once it has had some.
pub fn assessment(optimizer: &Optimizer) -> Option<&Assessment> {
    optimizer.strategy().assessment()
}

/// What the runs have shown of the seed.
pub fn seed_report(optimizer: &Optimizer) -> SeedReport {
    optimizer.strategy().seed_report()
}

/// What a design comes to, from its result in each scenario.
pub fn of_scenarios(problem: &Problem, results: Vec<Observation>) -> Observation {
    let quantities: Vec<Vec<f64>> = results.iter().map(|own| own.quantities().collect()).collect();
    problem.of_scenarios(&results.into_iter().map(Some).collect::<Vec<_>>(), &quantities)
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

/// The constraint that a learned condition is a part of.
pub fn learned_source(constraints: &Constraints, condition: usize) -> Option<usize> {
    constraints.learned_sources().nth(condition)
}
