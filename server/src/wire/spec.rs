//! A session's spec, in both directions.

use std::collections::BTreeMap;

use igo_core::internal::StopEarly;
use igo_core::{OptionValue, Pacing, Settings};
use igo_proto::v1::{self, option_value};
use igo_session::{Definition, Error, Goal, Level, Measurement, Objective, Setting, Spec};

use super::parameter;
use super::requests::each;
use super::values::{value_from_wire, value_to_wire};

pub(crate) fn from_wire(spec: Option<v1::SessionSpec>) -> Result<(Spec, Goal), Error> {
    let spec = spec.ok_or_else(|| Error::invalid("spec", "it is required"))?;
    let parameters =
        spec.parameters.into_iter().map(parameter::from_wire).collect::<Result<_, _>>()?;
    let mut algorithm = algorithm_from_wire(spec.algorithm.unwrap_or_default())?;
    algorithm.noisy = spec.noisy || spec.seeded;
    let goal = Goal {
        budget: budget_from_wire(spec.max_evaluations),
        target: spec.target,
        cost: cost_from_wire(spec.max_cost),
    };
    let objective = |v1::Objective { name, maximize, worst }| Objective { name, maximize, worst };
    let objectives = spec.objectives.into_iter().map(objective).collect();
    let measurement = |v1::Measurement { output, values, errors, along, at, loss, scenario }| {
        let [values, errors, at] = [values, errors, at].map(Measurement::list);
        Measurement { output, values, errors, along, at, loss, scenario }
    };
    let measurements = spec.measurements.into_iter().map(measurement).collect();
    let scenarios = each("scenarios", spec.scenarios, settings_from_wire)?;
    let levels = each("levels", spec.levels, |v1::Level { settings, cost }| {
        Ok(Level { settings: settings_from_wire(settings.unwrap_or_default())?, cost })
    })?;
    let stop_early = spec
        .stop_early
        .map(|v1::StopEarly { last_step, only_worsens }| StopEarly { last_step, only_worsens });
    let v1::SessionSpec {
        name,
        maximize,
        seed,
        constraints,
        derived,
        tolerance,
        alternatives,
        seeded,
        scenario_weights,
        min_yield,
        learn_from,
        with_gradients,
        ..
    } = spec;
    Ok((
        Spec {
            name,
            parameters,
            maximize,
            seed,
            algorithm,
            objectives,
            constraints,
            derived,
            measurements,
            tolerance,
            alternatives,
            seeded,
            scenarios,
            scenario_weights,
            min_yield,
            levels,
            stop_early,
            learn_from,
            with_gradients,
        },
        goal,
    ))
}

fn settings_from_wire(settings: v1::Point) -> Result<BTreeMap<String, Setting>, Error> {
    let setting = |(name, value)| match value_from_wire(value) {
        Some(setting) => Ok((name, setting)),
        None => Err(Error::invalid(format!("{name:?}"), "it has no value")),
    };
    settings.values.into_iter().map(setting).collect()
}

pub(super) fn cost_from_wire(max_cost: f64) -> Option<f64> {
    Some(max_cost).filter(|&cost| cost != 0.0)
}

pub(super) fn budget_from_wire(max_evaluations: u64) -> Option<u64> {
    Some(max_evaluations).filter(|&budget| budget > 0)
}

fn algorithm_from_wire(algorithm: v1::Algorithm) -> Result<Settings, Error> {
    let mut settings =
        Settings::named(if algorithm.name.is_empty() { "auto" } else { &algorithm.name });
    settings.pacing = match v1::Pacing::try_from(algorithm.pacing) {
        Ok(v1::Pacing::Unspecified | v1::Pacing::Continuous) => Pacing::Continuous,
        Ok(v1::Pacing::Generational) => Pacing::Generational,
        Err(_) => {
            return Err(Error::invalid(
                "algorithm.pacing",
                "it must be continuous or generational",
            ));
        }
    };
    settings.population = algorithm.population;
    settings.learning_rate = algorithm.learning_rate;
    settings.mean_learning_rate = algorithm.mean_learning_rate;
    settings.weights = algorithm.weights;
    settings.margin = algorithm.margin;
    for (name, value) in algorithm.options {
        let value = match value.kind {
            Some(option_value::Kind::Flag(flag)) => OptionValue::Flag(flag),
            Some(option_value::Kind::Number(number)) if number.is_finite() => {
                OptionValue::Number(number)
            }
            Some(option_value::Kind::Text(text)) => OptionValue::Text(text),
            _ => {
                return Err(Error::invalid(
                    format!("algorithm.{name}"),
                    "it needs a flag, a finite number or a text",
                ));
            }
        };
        settings.options.insert(name, value);
    }
    Ok(settings)
}

/// Without the measurements' numbers.
pub(super) fn to_wire(definition: &Definition, goal: Goal) -> v1::SessionSpec {
    let spec = &definition.spec;
    let objective = |Objective { name, maximize, worst }| v1::Objective { name, maximize, worst };
    let measurement = |own: &Measurement| v1::Measurement {
        output: own.output.clone(),
        along: own.along.clone(),
        loss: own.loss.clone(),
        scenario: own.scenario,
        ..Default::default()
    };
    let settings = |own: BTreeMap<_, _>| v1::Point {
        values: own.into_iter().map(|(name, own)| (name, value_to_wire(own))).collect(),
    };
    v1::SessionSpec {
        name: spec.name.clone(),
        parameters: spec.parameters.iter().cloned().map(parameter::to_wire).collect(),
        maximize: spec.maximize,
        max_evaluations: goal.budget.unwrap_or(0),
        target: goal.target,
        seed: Some(definition.seed),
        noisy: spec.algorithm.noisy,
        algorithm: Some(algorithm_to_wire(spec.algorithm.clone())),
        objectives: spec.objectives.iter().cloned().map(objective).collect(),
        constraints: spec.constraints.clone(),
        derived: spec.derived.clone(),
        measurements: spec.measurements.iter().map(measurement).collect(),
        tolerance: spec.tolerance,
        alternatives: spec.alternatives,
        seeded: spec.seeded,
        with_gradients: spec.with_gradients,
        scenarios: spec.scenarios.iter().cloned().map(settings).collect(),
        levels: spec
            .levels
            .iter()
            .map(|own| v1::Level { settings: Some(settings(own.settings.clone())), cost: own.cost })
            .collect(),
        stop_early: spec
            .stop_early
            .clone()
            .map(|StopEarly { last_step, only_worsens }| v1::StopEarly { last_step, only_worsens }),
        max_cost: goal.cost.unwrap_or(0.0),
        learn_from: spec.learn_from.clone(),
        scenario_weights: spec.scenario_weights.clone(),
        min_yield: spec.min_yield,
    }
}

pub(super) fn add_data(wire: &mut v1::SessionSpec, spec: &Spec) {
    for (wire, own) in wire.measurements.iter_mut().zip(&spec.measurements) {
        [wire.values, wire.errors, wire.at] =
            [&own.values, &own.errors, &own.at].map(|list| Measurement::numbers(list));
    }
}

fn algorithm_to_wire(settings: Settings) -> v1::Algorithm {
    let option = |(name, value)| {
        let kind = match value {
            OptionValue::Flag(flag) => Some(option_value::Kind::Flag(flag)),
            OptionValue::Number(number) => Some(option_value::Kind::Number(number)),
            OptionValue::Text(text) => Some(option_value::Kind::Text(text)),
            _ => None,
        };
        (name, v1::OptionValue { kind })
    };
    let pacing = if settings.pacing == Pacing::Generational {
        v1::Pacing::Generational
    } else {
        v1::Pacing::Continuous
    };
    v1::Algorithm {
        name: settings.name,
        pacing: pacing.into(),
        population: settings.population,
        learning_rate: settings.learning_rate,
        mean_learning_rate: settings.mean_learning_rate,
        weights: settings.weights,
        margin: settings.margin,
        options: settings.options.into_iter().map(option).collect(),
    }
}
