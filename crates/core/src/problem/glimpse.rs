//! What can be said of a run from some of its outputs, as while it is under way.

use super::goal::{Goal, GoalError, refusal};
use super::judge::{entries, values};
use super::{Fitness, Judge, Observation, Outputs, VALUE};
use crate::expr::{Formula, Term, names_in};
use crate::space::{Constraints, Named, Point};

/// What is known beforehand of how a cost or an excess changes during a run.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Trend {
    Any,
    NeverFalls,
    /// Its output has another limit too. It moves one way, which only a rise shows to be this one's.
    KeepsRising,
}

/// For each cost, then each excess.
pub(super) fn trends(
    goal: Goal,
    objectives: &Named,
    constraints: &Constraints,
) -> Result<Vec<Trend>, GoalError> {
    let Some(stop_early) = &goal.variability.stop_early else { return Ok(Vec::new()) };
    if stop_early.last_step == 0 {
        return refusal(
            "stop_early.last_step",
            "it is required: the step at which a run is complete",
        );
    }
    let is_known = |name: &String| {
        name == VALUE
            || goal.objectives.iter().any(|aim| aim.name == *name)
            || goal.derived.contains_key(name)
            || objectives.outputs.iter().chain(constraints.outputs()).any(|own| is_of(own, name))
    };
    if let Some(name) = stop_early.only_worsens.iter().find(|name| !is_known(name)) {
        let problem = format!("{name:?} is no output that an objective or a constraint uses");
        return refusal("stop_early.only_worsens", problem);
    }
    let is_named = |output: &str| stop_early.only_worsens.iter().any(|name| is_of(output, name));
    let mut trends = Vec::new();
    for (k, aim) in goal.objectives.iter().enumerate() {
        let is_declared = is_named(&aim.name) || k == 0 && is_named(VALUE);
        trends.push(if is_declared { Trend::NeverFalls } else { Trend::Any });
    }
    let used: Vec<Vec<usize>> = constraints.learned_excesses().map(outputs_of).collect();
    for (own, constraint) in used.iter().zip(constraints.learned_sources()) {
        let written = names_in(&goal.constraints[constraint]);
        let derived = written.iter().filter(|name| goal.derived.contains_key(**name));
        let is_declared = own.iter().all(|&output| is_named(&constraints.outputs()[output]))
            || derived.filter(|name| is_named(name)).count() == written.len();
        trends.push(match used.iter().filter(|other| *other == own).count() {
            _ if !is_declared => Trend::Any,
            1 => Trend::NeverFalls,
            _ => Trend::KeepsRising,
        });
    }
    Ok(trends)
}

/// Whether an `output` has this name, or is an entry of the list that has.
fn is_of(output: &str, name: &str) -> bool {
    output.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('['))
}

fn outputs_of(formula: &Formula) -> Vec<usize> {
    let output = |term: &Term| if let Term::Output(own) = term { Some(*own) } else { None };
    let mut all: Vec<usize> = formula.0.iter().filter_map(output).collect();
    all.sort_unstable();
    all.dedup();
    all
}

impl Judge {
    /// The first objective of a [glimpse](Self::glimpse), in its own direction. Without one, the worst.
    pub fn first_objective(&self, glimpse: &Observation) -> f64 {
        self.aims[0]
            .cost(Some(glimpse.costs[0]).filter(|own| !own.is_nan()).unwrap_or(f64::INFINITY))
    }

    /// Each cost and each excess, or NaN where the `outputs` do not give it. The value stands for a
    /// first objective that they do not.
    pub fn glimpse(&self, point: &Point, outputs: Outputs) -> Observation {
        let outputs = Outputs { numbers: &self.numbers(outputs), ..outputs };
        let known =
            values(&self.objectives.outputs, self.objectives.inputs_at(point), outputs, None);
        let aims = self.aims.iter().zip(&self.objectives.formulas).enumerate();
        let costs = aims.map(|(k, (aim, formulas))| {
            let worked_out = entries(&aim.name, formulas, &known).ok().filter(|all| all.len() == 1);
            let told =
                outputs.numbers.get(&aim.name).or(outputs.numbers.get(VALUE).filter(|_| k == 0));
            aim.cost(worked_out.map(|all| all[0]).or(told.copied()).unwrap_or(f64::NAN))
        });
        let constraints = &self.problem().constraints;
        let known = values(constraints.outputs(), constraints.inputs_at(point), outputs, None);
        let checks = constraints.checks(&known.inputs, &known.outputs).unwrap_or_default();
        let learned = checks.iter().filter(|own| own.is_learned);
        let mut excesses: Vec<f64> = learned
            .map(|own| if own.margin == f64::INFINITY { -own.unit } else { -own.margin })
            .collect();
        excesses.resize(constraints.learned_limits().count(), f64::NAN);
        Observation { costs: costs.collect(), excesses, ..Fitness::FAILURE.into() }
    }
}
