//! From a goal in words to a [`Problem`], and from a run's named outputs to its [`Observation`].

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use super::glimpse::{Trend, trends};
use super::goal::{Aim, Goal, GoalError, Scenario, refusal};
use super::measured::{Comparison, Measured, Misfit};
use super::outputs::{Flaw, Outputs, VALUE};
use super::recipe::{Recipe, Values};
use super::{Errors, Fitness, Observation, Problem, Shape};
use crate::base::limits::MAX_WORK;
use crate::expr::{Formula, Function, names_in};
use crate::space::{Constraints, Domain, Named, NumberAxis, Point, Scope, Symbol};

/// The most parts of an objective that is a maximum, and of a condition, which is split already.
const OBJECTIVE_PARTS: usize = 256;
const CONDITION_PARTS: usize = 8;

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
    pub(super) aims: Vec<Aim>,
    /// Those of one scenario after another.
    measurements: Vec<Measured>,
    /// One for each scenario, or one in all.
    experiments: Vec<Experiment>,
    pub(super) objectives: Named,
    derived: Named,
    derived_names: Vec<String>,
    /// For each cost, then for each learned condition.
    recipes: Vec<Recipe>,
    needed: Vec<String>,
    /// The terms of all formulas that take outputs.
    terms: usize,
    /// Each number's range, unless it goes by its logarithm.
    pub(super) sizes: Vec<Option<f64>>,
    /// For each cost and each excess, what the spec says of its course.
    pub(crate) trends: Vec<Trend>,
}

/// What is special to the runs of one scenario.
#[derive(Debug)]
struct Experiment {
    settings: Scenario,
    /// Its part of the measurements.
    measurements: Range<usize>,
    /// Each one's output, and after it any series that it runs along.
    measured: Named,
    needed: Vec<String>,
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
        let constraints = Constraints::within(goal.constraints, scope)
            .or_else(|error| refusal(format!("constraints[{}]", error.index), error.to_string()))?;

        let is_fit = !goal.measurements.is_empty();
        let misfit = |outputs: &[String]| outputs.iter().position(|name| is_fit && name == VALUE);
        let (mut problem, mut recipes) = (problem_of(goal, constraints), Vec::new());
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
            problem.objectives[k].weights = goal.weights(aim);
            problem.objectives[k].shape = match (recipes[k].shape(&cost), problem.weights(k)) {
                (_, None) if problem.scenarios > 1 => Shape::Maximum,
                (Shape::Maximum, Some(_)) => Shape::Identity,
                (shape, _) => shape,
            };
        }
        let (excesses, constrained) =
            (problem.constraints.learned_excesses(), problem.constraints.outputs());
        let mut terms: usize = problem.constraints.learned_excesses().map(|own| own.0.len()).sum();
        recipes.extend(excesses.map(|own| Recipe::new(own, misfit(constrained), CONDITION_PARTS)));

        let (mut measurements, mut experiments, mut needed) = (Vec::new(), Vec::new(), Vec::new());
        for scenario in 0..problem.scenarios {
            let first = measurements.len();
            let own =
                goal.measurements.iter().filter(|own| own.scenario.is_none_or(|k| k == scenario));
            measurements.extend(own.cloned());
            let curves = measurements[first..].iter().flat_map(|own| [&own.output, &own.along]);
            let measured =
                named(curves.filter(|name| !name.is_empty()).map(String::as_str).collect())?;
            if misfit(&measured.outputs).is_some() {
                let problem =
                    format!("{VALUE:?} is chi-squared here, so a curve needs another name");
                return refusal("measurements", problem);
            }
            let settings = goal.variability.scenarios.get(scenario).cloned().unwrap_or_default();
            let names = objectives.outputs.iter().chain(&measured.outputs).chain(constrained);
            let names =
                names.filter(|&name| !(settings.contains_key(name) || is_fit && name == VALUE));
            let mut own = Vec::new();
            for list in [&mut own, &mut needed] {
                names
                    .clone()
                    .for_each(|name| list.extend((!list.contains(name)).then(|| name.clone())));
            }
            let measurements = first..measurements.len();
            experiments.push(Experiment { settings, measurements, measured, needed: own });
        }
        let count =
            |own: &Named| own.formulas.iter().flatten().map(|own| own.0.len()).sum::<usize>();
        terms +=
            count(&objectives) + count(&derived) + recipes.iter().map(Recipe::terms).sum::<usize>();
        terms += experiments.iter().map(|own| count(&own.measured)).max().unwrap_or(0);
        problem.reported = reported(goal, &problem, &needed);
        if is_fit && matches!(goal.objectives, [only] if only.name == VALUE) {
            let are_known = goal.measurements.iter().all(|own| !own.errors.is_empty());
            problem.errors = Some(if are_known { Errors::Known } else { Errors::Unknown });
        }
        let trends = trends(goal, &objectives, &problem.constraints)?;
        let range = |own: &NumberAxis| own.max.unwrap_or(f64::MAX) - own.min.unwrap_or(f64::MIN);
        Ok(Self {
            sizes: domain.numbers.iter().map(|own| (!own.log).then(|| range(own))).collect(),
            trends,
            problem,
            aims: goal.objectives.to_vec(),
            measurements,
            experiments,
            objectives,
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

    /// The simulation's own outputs without which a run, of some scenario, cannot be judged.
    pub fn needed(&self) -> &[String] {
        &self.needed
    }

    /// The data that are to be matched, in one scenario after another.
    pub fn measurements(&self) -> &[Measured] {
        &self.measurements
    }

    /// Those of one scenario.
    pub fn measurements_in(&self, scenario: usize) -> &[Measured] {
        &self.measurements[self.experiments[scenario].measurements.clone()]
    }

    /// A run's numbers, with the settings of its scenario.
    pub(super) fn numbers<'a>(&self, outputs: Outputs<'a>) -> Cow<'a, BTreeMap<String, f64>> {
        let mut numbers = Cow::Borrowed(outputs.numbers);
        for (name, &setting) in &self.experiments[outputs.scenario].settings {
            numbers.to_mut().insert(name.clone(), setting);
        }
        numbers
    }

    /// Judges a run.
    pub fn judge(&self, point: &Point, outputs: Outputs) -> Result<Verdict, Flaw> {
        let (mut misfit, comparisons) = (Misfit::default(), self.comparisons(point, outputs)?);
        let outputs = Outputs { numbers: &self.numbers(outputs), ..outputs };
        for (measured, comparison) in self.measurements_in(outputs.scenario).iter().zip(comparisons)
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
        let derived: Vec<_> =
            derived.chain(chi_squared.map(|value| (VALUE.to_owned(), value))).collect();
        let number = |(name, _): &(String, usize)| {
            let told = || outputs.get(name).filter(|all| all.len() == 1).map(|all| all[0]);
            derived
                .iter()
                .find(|own| own.0 == *name)
                .map(|own| own.1)
                .or_else(told)
                .unwrap_or(f64::NAN)
        };
        observation.reported = self.problem.reported.iter().map(number).collect();
        Ok(Verdict { objectives, derived, margins: constraints.margins_of(&checks), observation })
    }

    /// For a run that has no objective: how far it breaks the constraints, if its outputs show that
    /// it does. A simulation often skips the costly rest then. Otherwise it is a failure.
    pub fn salvage(&self, point: &Point, outputs: Outputs) -> Observation {
        let constraints = &self.problem.constraints;
        let outputs = Outputs { numbers: &self.numbers(outputs), ..outputs };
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
        let measured = &self.experiments[outputs.scenario].measured;
        let outputs = Outputs { numbers: &self.numbers(outputs), ..outputs };
        let values = values(&measured.outputs, measured.inputs_at(point), outputs, None);
        let mut formulas = measured.formulas.iter();
        let mut next =
            |name: &str| entries(name, formulas.next().map_or(&[], Vec::as_slice), &values);
        let compare = |measured: &Measured| {
            let curve = next(&measured.output)?;
            let steps = (!measured.along.is_empty()).then(|| next(&measured.along)).transpose()?;
            measured.compare(&curve, steps.as_deref()).map_err(Flaw::Misshapen)
        };
        self.measurements_in(outputs.scenario).iter().map(compare).collect()
    }

    fn check(&self, outputs: Outputs) -> Result<(), Flaw> {
        let needed = &self.experiments[outputs.scenario].needed;
        let found: Vec<_> = needed.iter().map(|name| (name, outputs.get(name))).collect();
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

    /// About the steps that judging takes.
    pub(super) fn work(&self, outputs: Outputs) -> usize {
        self.terms * outputs.series.values().map(Vec::len).max().unwrap_or(1)
    }

    fn check_work(&self, outputs: Outputs) -> Result<(), Flaw> {
        let longest = outputs.series.values().map(Vec::len).max().unwrap_or(0);
        if self.work(outputs) > MAX_WORK {
            return Err(Flaw::Misshapen(format!(
                "a series of {longest} entries, times the {} terms of the expressions, passes the limit of {MAX_WORK}",
                self.terms
            )));
        }
        Ok(())
    }
}

fn problem_of(goal: Goal, constraints: Constraints) -> Problem {
    let worsts: Vec<_> = goal.objectives.iter().map(|aim| Some(aim.cost(aim.worst?))).collect();
    Problem {
        tolerance: goal.tolerance,
        alternatives: goal.alternatives.max(1) as usize,
        scenarios: goal.variability.scenarios.len().max(1),
        seeded: goal.variability.seeded,
        scatter: goal.variability.scatter.clone(),
        least_yield: goal.least_yield(),
        cheap_levels: goal.cheap_levels(),
        ..Problem::new(&worsts, constraints)
    }
}

/// The outputs that constraints name, each with the first quantity that its constraint has.
fn reported(goal: Goal, problem: &Problem, needed: &[String]) -> Vec<(String, usize)> {
    let mut reported: Vec<(String, usize)> = Vec::new();
    for (k, constraint) in problem.constraints.learned_sources().enumerate() {
        let written = names_in(&goal.constraints[constraint]);
        let is_named = |name: &&String| written.contains(&name.split('[').next().unwrap_or(name));
        for name in needed.iter().chain(goal.derived.keys()).filter(is_named) {
            let is_new = reported.iter().all(|own| own.0 != *name)
                && goal.objectives.iter().all(|aim| aim.name != *name);
            reported.extend(is_new.then(|| (name.clone(), problem.objectives.len() + k)));
        }
    }
    reported
}

/// An output that is not there is NaN.
pub(super) fn values<'a>(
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
pub(super) fn entries(name: &str, formulas: &[Formula], values: &Values) -> Result<Vec<f64>, Flaw> {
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
