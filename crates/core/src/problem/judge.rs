//! From a goal in words to a [`Problem`], and from a run's named outputs to its [`Observation`].

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::measured::{Comparison, Measured, Misfit};
use super::outputs::{Flaw, Outputs, VALUE};
use super::recipe::{Recipe, Values};
use super::{Errors, Fitness, Observation, Problem};
use crate::base::limits::{
    MAX_CONSTRAINT_BYTES, MAX_DERIVED, MAX_MEASURED, MAX_MEASUREMENTS, MAX_OPTIMA, MAX_WORK,
};
use crate::expr::{Formula, Function};
use crate::space::{Constraints, Domain, Named, Point, Scope, Symbol};

/// The most parts of an objective that is a maximum, and of a condition, which is split already.
const OBJECTIVE_PARTS: usize = 256;
const CONDITION_PARTS: usize = 8;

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
}

/// Why a goal is refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{field}: {problem}")]
pub struct GoalError {
    /// Such as `derived.peak` or `measurements[0].errors`.
    pub field: String,
    /// What is wrong.
    pub problem: String,
}

/// What a run's outputs come to.
#[derive(Clone, Debug)]
pub struct Verdict {
    /// In the user's own directions.
    pub objectives: Vec<f64>,
    /// Each derived output that could be worked out and is one number, and any chi-squared.
    pub derived: Vec<(String, f64)>,
    /// As [`Constraints::margins`] gives them.
    pub margins: Vec<f64>,
    /// What an optimizer is told.
    pub observation: Observation,
}

/// A checked goal. It alone decides what a run's outputs are worth.
#[derive(Debug, Default)]
pub struct Judge {
    problem: Problem,
    aims: Vec<Aim>,
    measurements: Vec<Measured>,
    objectives: Named,
    /// Each measurement's output, and after it any series that it runs along.
    measured: Named,
    derived: Named,
    derived_names: Vec<String>,
    /// For each cost, then for each learned condition.
    recipes: Vec<Recipe>,
    needed: Vec<String>,
    /// The terms of all formulas that take outputs.
    terms: usize,
}

fn refusal<T>(field: impl Into<String>, problem: impl Into<String>) -> Result<T, GoalError> {
    Err(GoalError { field: field.into(), problem: problem.into() })
}

impl Goal<'_> {
    fn check(&self, scope: Scope) -> Result<(), GoalError> {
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
        let mut room = MAX_MEASURED;
        for (k, measured) in self.measurements.iter().enumerate() {
            if let Err((field, problem)) = measured.check(&mut room) {
                return refusal(
                    format!("measurements[{k}].{field}"),
                    format!("for {:?}, {problem}", measured.output),
                );
            }
        }
        Ok(())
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

impl Judge {
    /// `lookup` finds a parameter. Any other name is derived, or an output.
    pub fn new<'a>(
        goal: Goal,
        domain: &'a Domain,
        lookup: &'a dyn Fn(&str) -> Option<Symbol<'a>>,
    ) -> Result<Self, GoalError> {
        let scope = Scope { domain, lookup: &|name: &str| lookup(name), derived: goal.derived };
        goal.check(scope)?;
        let named = |names: Vec<&str>| {
            Named::new(names.into_iter(), scope).or_else(|(name, (place, problem))| {
                refusal(format!("derived.{name}"), format!("at character {place}: {problem}"))
            })
        };
        let derived = named(goal.derived.keys().map(String::as_str).collect())?;
        let objectives = named(goal.objectives.iter().map(|aim| aim.name.as_str()).collect())?;
        let curves = goal.measurements.iter().flat_map(|own| [&own.output, &own.along]);
        let measured = named(curves.filter(|name| !name.is_empty()).map(String::as_str).collect())?;
        let constraints = Constraints::within(goal.constraints, scope)
            .or_else(|error| refusal(format!("constraints[{}]", error.index), error.to_string()))?;

        let is_fit = !goal.measurements.is_empty();
        let misfit = |outputs: &[String]| outputs.iter().position(|name| is_fit && name == VALUE);
        if misfit(&measured.outputs).is_some() {
            return refusal(
                "measurements",
                format!("{VALUE:?} is chi-squared here, so a curve needs another name"),
            );
        }
        let worsts: Vec<_> = goal.objectives.iter().map(|aim| Some(aim.cost(aim.worst?))).collect();
        let (mut problem, mut recipes) = (Problem::new(&worsts, constraints), Vec::new());
        (problem.tolerance, problem.alternatives) =
            (goal.tolerance, goal.alternatives.max(1) as usize);
        for (k, (aim, formulas)) in goal.objectives.iter().zip(&objectives.formulas).enumerate() {
            let [formula] = &formulas[..] else {
                return refusal("objectives", not_one_number(&aim.name, formulas.len()));
            };
            let cost = if aim.maximize {
                formula.clone().under(Function::Negate)
            } else {
                formula.clone()
            };
            recipes.push(Recipe::new(&cost, misfit(&objectives.outputs), OBJECTIVE_PARTS));
            problem.objectives[k].shape = recipes[k].shape(&cost);
        }
        let (excesses, constrained) =
            (problem.constraints.learned_excesses(), problem.constraints.outputs());
        let mut terms: usize = problem.constraints.learned_excesses().map(|own| own.0.len()).sum();
        recipes.extend(excesses.map(|own| Recipe::new(own, misfit(constrained), CONDITION_PARTS)));
        let formulas = [&objectives, &measured, &derived]
            .into_iter()
            .flat_map(|own| own.formulas.iter().flatten());
        terms +=
            formulas.map(|own| own.0.len()).chain(recipes.iter().map(Recipe::terms)).sum::<usize>();

        let mut needed: Vec<String> = Vec::new();
        for name in objectives.outputs.iter().chain(&measured.outputs).chain(constrained) {
            needed.extend(
                (!(needed.contains(name) || is_fit && name == VALUE)).then(|| name.clone()),
            );
        }
        if is_fit && matches!(goal.objectives, [only] if only.name == VALUE) {
            let are_known = goal.measurements.iter().all(|own| !own.errors.is_empty());
            problem.errors = Some(if are_known { Errors::Known } else { Errors::Unknown });
        }
        Ok(Self {
            problem,
            aims: goal.objectives.to_vec(),
            measurements: goal.measurements.to_vec(),
            objectives,
            measured,
            derived,
            derived_names: goal.derived.keys().cloned().collect(),
            recipes,
            needed,
            terms,
        })
    }

    /// What an optimizer starts from.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The simulation's own outputs without which a run cannot be judged.
    pub fn needed(&self) -> &[String] {
        &self.needed
    }

    /// The data that are to be matched.
    pub fn measurements(&self) -> &[Measured] {
        &self.measurements
    }

    /// Judges a run.
    pub fn judge(&self, point: &Point, outputs: Outputs) -> Result<Verdict, Flaw> {
        let mut misfit = Misfit::default();
        for (measured, comparison) in
            self.measurements.iter().zip(self.comparisons(point, outputs)?)
        {
            let own = measured.misfit(&comparison);
            misfit.value += own.value;
            misfit.residuals.extend(own.residuals);
            misfit.weights.extend(own.weights);
        }
        let chi_squared = (!self.measurements.is_empty()).then_some(misfit.value);
        let values = |names: &[String], inputs| values(names, inputs, outputs, chi_squared);

        let of_objectives = values(&self.objectives.outputs, self.objectives.inputs_at(point));
        let objective = |(aim, formulas): (&Aim, &Vec<Formula>)| match *entries(
            &aim.name,
            formulas,
            &of_objectives,
        )? {
            [value] => Ok(value),
            ref all => Err(Flaw::Misshapen(not_one_number(&aim.name, all.len()))),
        };
        let objectives = self.aims.iter().zip(&self.objectives.formulas).map(objective);
        let objectives: Vec<f64> = objectives.collect::<Result<_, _>>()?;

        let constraints = &self.problem.constraints;
        let constrained = values(constraints.outputs(), constraints.inputs_at(point));
        let checks = constraints.checks(&constrained.inputs, &constrained.outputs);
        let checks = checks
            .map_err(|(k, problem)| Flaw::Misshapen(format!("constraints[{k}]: {problem}")))?;
        let costs = self.aims.iter().zip(&objectives).map(|(aim, &value)| aim.cost(value));
        let mut observation = Observation::new(costs.collect(), &checks);
        let costs = observation.costs.iter().map(|cost| (cost, &of_objectives));
        let quantities =
            costs.chain(observation.excesses.iter().map(|excess| (excess, &constrained)));
        let curves = quantities.zip(&self.recipes).enumerate();
        observation.curves = curves
            .filter_map(|(k, ((&quantity, values), recipe))| {
                Some((k, recipe.curve(quantity, values, &misfit)?))
            })
            .collect();

        let of_derived = values(&self.derived.outputs, self.derived.inputs_at(point));
        let derived =
            self.derived_names.iter().zip(&self.derived.formulas).filter_map(|(name, own)| {
                match *entries(name, own, &of_derived).ok()? {
                    [value] => Some((name.clone(), value)),
                    _ => None,
                }
            });
        let derived = derived.chain(chi_squared.map(|value| (VALUE.to_owned(), value))).collect();
        Ok(Verdict { objectives, derived, margins: constraints.margins_of(&checks), observation })
    }

    /// For a run that has no objective: how far it breaks the constraints, if its outputs show that
    /// it does. A simulation often skips the costly rest then. Otherwise it is a failure.
    pub fn salvage(&self, point: &Point, outputs: Outputs) -> Observation {
        let constraints = &self.problem.constraints;
        let constrained =
            values(constraints.outputs(), constraints.inputs_at(point), outputs, None);
        let checks = self
            .check_work(outputs)
            .ok()
            .and_then(|()| constraints.checks(&constrained.inputs, &constrained.outputs).ok());
        let result = Observation::new(vec![0.0; self.aims.len()], &checks.unwrap_or_default());
        match result.is_sound() && result.excesses.iter().any(|&excess| excess > 0.0) {
            true => Observation { lacks_costs: true, ..result },
            false => Fitness::FAILURE.into(),
        }
    }

    /// Each measurement's data beside a run's curve, if the run has all that is needed.
    pub fn comparisons(&self, point: &Point, outputs: Outputs) -> Result<Vec<Comparison>, Flaw> {
        self.check(outputs)?;
        let values = values(&self.measured.outputs, self.measured.inputs_at(point), outputs, None);
        let mut formulas = self.measured.formulas.iter();
        let mut next =
            |name: &str| entries(name, formulas.next().map_or(&[], Vec::as_slice), &values);
        let compare = |measured: &Measured| {
            let curve = next(&measured.output)?;
            let steps = (!measured.along.is_empty()).then(|| next(&measured.along)).transpose()?;
            measured.compare(&curve, steps.as_deref()).map_err(Flaw::Misshapen)
        };
        self.measurements.iter().map(compare).collect()
    }

    fn check(&self, outputs: Outputs) -> Result<(), Flaw> {
        let found: Vec<_> = self.needed.iter().map(|name| (name, outputs.get(name))).collect();
        let missing = found.iter().filter(|(_, entries)| entries.is_none());
        let missing: Vec<String> = missing.map(|&(name, _)| name.clone()).collect();
        if !missing.is_empty() {
            return Err(Flaw::Missing(missing));
        }
        for (name, entries) in &found {
            Flaw::unless_numbers(name, entries.as_deref().unwrap_or_default())?;
        }
        self.check_work(outputs)
    }

    fn check_work(&self, outputs: Outputs) -> Result<(), Flaw> {
        let longest = outputs.series.values().map(Vec::len).max().unwrap_or(0);
        if longest * self.terms > MAX_WORK {
            return Err(Flaw::Misshapen(format!(
                "a series of {longest} entries, times the {} terms of the expressions, passes the limit of {MAX_WORK}",
                self.terms
            )));
        }
        Ok(())
    }
}

impl Aim {
    /// A value of it, such that lower is better.
    pub fn cost(&self, value: f64) -> f64 {
        if self.maximize { -value } else { value }
    }
}

/// An output that is not there is NaN.
fn values<'a>(
    names: &[String],
    inputs: Vec<f64>,
    outputs: Outputs<'a>,
    chi_squared: Option<f64>,
) -> Values<'a> {
    let value = |name: &String| match chi_squared.filter(|_| name == VALUE) {
        Some(value) => vec![value].into(),
        None => outputs.get(name).unwrap_or(Cow::Borrowed(&[f64::NAN])),
    };
    Values { inputs, outputs: names.iter().map(value).collect() }
}

/// Those of all the `formulas` that a name stands for, one after another.
fn entries(name: &str, formulas: &[Formula], values: &Values) -> Result<Vec<f64>, Flaw> {
    let mut all = Vec::new();
    for formula in formulas {
        all.extend(
            &*values
                .of(formula)
                .map_err(|problem| Flaw::Misshapen(format!("{name:?}: {problem}")))?,
        );
    }
    Flaw::unless_numbers(name, &all).map(|()| all)
}

fn not_one_number(name: &str, count: usize) -> String {
    format!(
        "{name:?} has {count} entries, and an objective is one number: derive one by sum, mean, \
         rms, min, max or last, or give measurements to match"
    )
}
