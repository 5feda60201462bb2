//! What a user seeks, and the checks of it that need no formula.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Measured, Scatter, VALUE};
use crate::base::limits::{
    MAX_CONSTRAINT_BYTES, MAX_DERIVED, MAX_LEVELS, MAX_MEASURED, MAX_MEASUREMENTS, MAX_OPTIMA,
    MAX_SCENARIOS,
};
use crate::space::Scope;

/// The yield under scatter, unless another is asked for.
const USUAL_YIELD: f64 = 0.95;

/// One objective, by name.
#[derive(Clone, Debug, Default)]
pub struct Aim {
    /// Of an output, which may be derived.
    pub name: String,
    /// Higher is better.
    pub maximize: bool,
    /// Values beyond this are of no interest, beside other objectives.
    pub worst: Option<f64>,
}

/// What is sought, as a user says it.
#[derive(Clone, Copy)]
pub struct Goal<'a> {
    /// At least one.
    pub objectives: &'a [Aim],
    /// Such as `max(stress) <= 250`.
    pub constraints: &'a [String],
    /// Expressions by name. They count as outputs.
    pub derived: &'a BTreeMap<String, String>,
    /// With any, the output [`VALUE`] is chi-squared.
    pub measurements: &'a [Measured],
    /// The least gain in the one objective that is worth a run, or zero.
    pub tolerance: f64,
    /// How many distinct optima to find and refine. Zero stands for one.
    pub alternatives: u32,
    /// How one run of a design differs from another.
    pub variability: &'a Variability,
}

/// How one run of a design differs from another. By default it does not.
#[derive(Clone, Debug, Default)]
pub struct Variability {
    /// The simulation takes a seed.
    pub seeded: bool,
    /// The settings under each of which a design must work.
    pub scenarios: Vec<Scenario>,
    /// One for each scenario, to judge by their mean. Without any, the worst counts.
    pub weights: Vec<f64>,
    /// Each has been [checked](Scatter::check).
    pub scatter: Vec<Scatter>,
    /// The share of the parts that must meet the constraints, or zero for the usual one.
    pub least_yield: f64,
    /// The cost of each version of the simulation, cheapest first, in any unit. Zeros are measured.
    pub levels: Vec<f64>,
    /// Set where runs report their progress.
    pub stop_early: Option<StopEarly>,
}

/// What is known of runs that report their progress. Its serde form is part of the store's format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StopEarly {
    /// The step at which a run is complete.
    pub last_step: u32,
    /// The outputs that never improve as a run goes on.
    pub only_worsens: Vec<String>,
}

/// Those of a scenario's settings that are numbers. Expressions read them as outputs.
pub type Scenario = BTreeMap<String, f64>;

/// Why a goal is refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{field}: {problem}")]
pub struct GoalError {
    /// Such as `derived.peak` or `measurements[0].errors`.
    pub field: String,
    /// What is wrong.
    pub problem: String,
}

pub(super) fn refusal<T>(
    field: impl Into<String>,
    problem: impl Into<String>,
) -> Result<T, GoalError> {
    Err(GoalError { field: field.into(), problem: problem.into() })
}

impl Goal<'_> {
    pub(super) fn check(&self, scope: Scope) -> Result<(), GoalError> {
        let is_fit = !self.measurements.is_empty();
        if self.derived.len() > MAX_DERIVED {
            return refusal("derived", format!("there may be at most {MAX_DERIVED}"));
        }
        if self.measurements.len() > MAX_MEASUREMENTS {
            return refusal("measurements", format!("there may be at most {MAX_MEASUREMENTS}"));
        }
        for (name, text) in self.derived {
            let problem = match name.as_str() {
                name if (scope.lookup)(name).is_some() => "a parameter has that name".to_owned(),
                VALUE if is_fit => "with measurements, the value is chi-squared".to_owned(),
                _ if text.len() > MAX_CONSTRAINT_BYTES => {
                    format!("it passes the limit of {MAX_CONSTRAINT_BYTES} bytes")
                }
                _ => continue,
            };
            return refusal(format!("derived.{name}"), problem);
        }
        if is_fit && self.objectives.iter().any(|aim| aim.name == VALUE && aim.maximize) {
            return refusal(
                "maximize",
                "with measurements the value is chi-squared, and lower is better",
            );
        }
        self.check_effort()?;
        self.check_scenarios()?;
        self.check_scatter()?;
        self.check_levels()?;
        let (mut room, scenarios) = (MAX_MEASURED, self.variability.scenarios.len());
        for (k, measured) in self.measurements.iter().enumerate() {
            let mut copies = 0..if measured.scenario.is_some() { 1 } else { scenarios.max(1) };
            let checked = match measured.scenario {
                Some(own) if own >= scenarios => Err((
                    "scenario",
                    format!("it is {own}, but there are {scenarios} scenarios, counted from zero"),
                )),
                _ => copies.try_for_each(|_| measured.check(&mut room)),
            };
            if let Err((field, problem)) = checked {
                return refusal(
                    format!("measurements[{k}].{field}"),
                    format!("for {:?}, {problem}", measured.output),
                );
            }
        }
        Ok(())
    }

    fn check_scenarios(&self) -> Result<(), GoalError> {
        let Variability { scenarios, weights, .. } = self.variability;
        let (count, total) = (scenarios.len(), weights.iter().sum::<f64>());
        let problem = if count > MAX_SCENARIOS {
            return refusal("scenarios", format!("there may be at most {MAX_SCENARIOS}"));
        } else if weights.is_empty() {
            return Ok(());
        } else if weights.len() != count {
            format!("there are {}, and {count} scenarios", weights.len())
        } else if !(total.is_normal() && weights.iter().all(|&weight| weight >= 0.0)) {
            "they must be finite and not negative, and one must be above zero".to_owned()
        } else if !self.measurements.is_empty() {
            "with measurements the scenarios add up, and errors weigh them".to_owned()
        } else {
            return Ok(());
        };
        refusal("scenario_weights", problem)
    }

    fn check_scatter(&self) -> Result<(), GoalError> {
        let Variability { ref scatter, least_yield, .. } = *self.variability;
        if least_yield != 0.0 && scatter.is_empty() {
            refusal("min_yield", "it has no meaning unless a parameter has scatter")
        } else if least_yield != 0.0 && !(0.5..=0.9999).contains(&least_yield) {
            let problem = format!("it is {least_yield}, and must be a share from 0.5 to 0.9999");
            refusal("min_yield", problem)
        } else if !scatter.is_empty() && (self.objectives.len() > 1 || self.alternatives > 1) {
            refusal("scatter", "it seeks one design, so it takes one objective and no alternatives")
        } else {
            Ok(())
        }
    }

    fn check_levels(&self) -> Result<(), GoalError> {
        let costs = &self.variability.levels;
        if costs.len() > MAX_LEVELS {
            return refusal("levels", format!("there may be at most {MAX_LEVELS}"));
        }
        for (k, &cost) in costs.iter().enumerate().filter(|_| costs.iter().any(|&own| own != 0.0)) {
            let problem = if cost == 0.0 {
                "it has no cost; give one for every level, or for none to have them measured".into()
            } else if !(cost.is_normal() && cost > 0.0) {
                format!("its cost is {cost}, and must be a finite number above zero")
            } else if k > 0 && cost <= costs[k - 1] {
                format!(
                    "its cost of {cost} is not above the {} of the level before; list the cheapest first, and the full simulation last",
                    costs[k - 1]
                )
            } else {
                continue;
            };
            return refusal(format!("levels[{k}]"), problem);
        }
        Ok(())
    }

    /// As [`Problem::cheap_levels`](super::Problem::cheap_levels).
    pub(super) fn cheap_levels(&self) -> Vec<f64> {
        let Some((&full, cheap)) = self.variability.levels.split_last() else { return Vec::new() };
        let share = |&cost: &f64| if full > 0.0 { (cost / full).max(f64::EPSILON) } else { 0.0 };
        cheap.iter().rev().map(share).collect()
    }

    pub(super) fn least_yield(&self) -> f64 {
        Some(self.variability.least_yield).filter(|&own| own > 0.0).unwrap_or(USUAL_YIELD)
    }

    /// The scenarios' weights in an objective. Chi-squared adds up over them.
    pub(super) fn weights(&self, aim: &Aim) -> Vec<f64> {
        let Variability { scenarios, weights, .. } = self.variability;
        let total: f64 = weights.iter().sum();
        match aim.name == VALUE && !self.measurements.is_empty() {
            true => vec![1.0; scenarios.len()],
            false => weights.iter().map(|weight| weight / total).collect(),
        }
    }

    fn check_effort(&self) -> Result<(), GoalError> {
        let (Self { tolerance, alternatives, .. }, has_front) = (*self, self.objectives.len() > 1);
        if !(0.0..f64::INFINITY).contains(&tolerance) {
            refusal(
                "tolerance",
                format!("it is {tolerance}, and must be a finite number that is not negative"),
            )
        } else if alternatives as usize > MAX_OPTIMA {
            refusal(
                "alternatives",
                format!("it is {alternatives}, and may be at most {MAX_OPTIMA}"),
            )
        } else if has_front && tolerance > 0.0 {
            refusal("tolerance", "it is a gain in one objective, and there are several")
        } else if has_front && alternatives > 1 {
            refusal("alternatives", "with several objectives, the front is the set of alternatives")
        } else {
            Ok(())
        }
    }
}

impl Aim {
    /// A value of it, such that lower is better.
    pub fn cost(&self, value: f64) -> f64 {
        if self.maximize { -value } else { value }
    }
}
