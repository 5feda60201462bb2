//! What a session makes of a result's outputs: its value, and whether it is feasible.

use std::collections::BTreeMap;

use igo_core::{Constraints, Domain, Measurement, Symbol};

use crate::{Error, Evaluation, Outcome, Spec, limits};

/// Named numbers that come with a result.
pub type Outputs = BTreeMap<String, f64>;

/// The name under which objectives and constraints know a result's value.
const VALUE: &str = "value";
/// The most names in a message.
const NAMES_SHOWN: usize = 40;

/// A spec's objective and constraints, checked.
#[derive(Debug, Default)]
pub struct Criteria {
    /// The objective, then the other outputs that the constraints name.
    needed: Vec<String>,
    maximizes: bool,
    pub(crate) constraints: Constraints,
}

impl Criteria {
    pub(crate) fn new<'a>(
        spec: &Spec,
        domain: &'a Domain,
        lookup: &'a dyn Fn(&str) -> Option<Symbol<'a>>,
    ) -> Result<Self, Error> {
        if spec.objectives.len() > 1 {
            return Err(Error::invalid(
                "objectives",
                "give one, and limit the other outputs by constraints",
            ));
        }
        if spec.maximize && !spec.objectives.is_empty() {
            return Err(Error::invalid("maximize", "with objectives, each has its own direction"));
        }
        let objective = spec.objectives.first().map_or(VALUE, |objective| &objective.name);
        check_name("objectives", objective)?;
        let constraints = Constraints::new(&spec.constraints, domain, lookup).map_err(|error| {
            Error::invalid(format!("constraints[{}]", error.index), error.to_string())
        })?;
        constraints.outputs().iter().try_for_each(|name| check_name("constraints", name))?;
        let others = constraints.outputs().iter().filter(|name| *name != objective).cloned();
        let needed: Vec<String> = [objective.to_owned()].into_iter().chain(others).collect();
        limits::at_most("constraints", needed.len(), limits::OUTPUTS, "outputs")?;
        Ok(Self { needed, maximizes: spec.maximizes(), constraints })
    }

    /// The outputs without which a result is a failure.
    pub fn needed(&self) -> &[String] {
        &self.needed
    }

    /// The outcome to record for what a worker told. A value is the output of that name.
    pub fn settle(&self, told: Option<Outcome>, outputs: &mut Outputs) -> Outcome {
        match told {
            Some(failure @ Outcome::Failure(_)) => return failure.normalized(),
            Some(value) if self.needed == [VALUE] && outputs.is_empty() => {
                return value.normalized();
            }
            Some(Outcome::Value(value)) => drop(outputs.insert(VALUE.to_owned(), value)),
            None => {}
        }
        let outcome = self
            .fault(outputs)
            .map_or_else(|| Outcome::Value(outputs[&self.needed[0]]), Outcome::Failure);
        if self.needed[0] == VALUE && outcome.value().is_some() {
            outputs.remove(VALUE);
        }
        outcome.normalized()
    }

    /// The same for a result from elsewhere, whose value is that of the objective.
    pub fn settle_imported(&self, given: Option<Outcome>, outputs: &mut Outputs) -> Outcome {
        match given {
            Some(Outcome::Value(value)) if self.needed[0] != VALUE => {
                outputs.entry(self.needed[0].clone()).or_insert(value);
                self.settle(None, outputs)
            }
            given => self.settle(given, outputs),
        }
    }

    fn fault(&self, outputs: &Outputs) -> Option<String> {
        let missing: Vec<_> =
            self.needed.iter().filter(|name| !outputs.contains_key(*name)).collect();
        let is_nan = |name: &&String| outputs.get(*name).is_some_and(|value| value.is_nan());
        let problem = match self.needed.iter().find(is_nan) {
            _ if !missing.is_empty() => format!("the result lacks {}", listed(missing)),
            Some(name) if name == VALUE => "the value was NaN".to_owned(),
            Some(name) => format!("the output {name:?} was NaN"),
            None => return None,
        };
        Some(format!("{problem}; it has {}", listed(outputs.keys().collect())))
    }

    /// A result as the optimizer, which minimizes, takes it.
    pub(crate) fn measure(&self, result: &Evaluation) -> Measurement {
        let sign = if self.maximizes { -1.0 } else { 1.0 };
        let value = sign * result.outcome.value().unwrap_or(f64::NAN);
        self.constraints.measure(&result.point, value, &self.named(result))
    }

    /// How far a result is from breaking each constraint. Below zero, it does.
    pub fn margins(&self, result: &Evaluation) -> Vec<f64> {
        self.constraints.margins(&result.point, &self.named(result))
    }

    /// The values of the outputs that the constraints name.
    fn named(&self, Evaluation { outcome, outputs, .. }: &Evaluation) -> Vec<f64> {
        let value = |name: &String| {
            if *name == self.needed[0] { outcome.value() } else { outputs.get(name).copied() }
        };
        self.constraints.outputs().iter().map(|name| value(name).unwrap_or(f64::NAN)).collect()
    }
}

/// Refuses outputs that are past a limit.
pub fn check_outputs(outputs: &Outputs) -> Result<(), Error> {
    limits::at_most("outputs", outputs.len(), limits::OUTPUTS, "outputs")?;
    outputs.keys().try_for_each(|name| check_name("outputs", name))
}

fn check_name(field: &str, name: &str) -> Result<(), Error> {
    if name.is_empty() {
        return Err(Error::invalid(field, "an output needs a name"));
    }
    limits::at_most(field, name.len(), limits::OUTPUT_NAME_BYTES, "bytes in an output's name")
}

fn listed(names: Vec<&String>) -> String {
    let shown: Vec<_> = names.iter().take(NAMES_SHOWN).map(|name| format!("{name:?}")).collect();
    match names.len() {
        0 => "no outputs".to_owned(),
        1..=NAMES_SHOWN => shown.join(", "),
        all => format!("{} and {} more", shown.join(", "), all - NAMES_SHOWN),
    }
}
