//! The names behind a session's problem: which outputs it needs, and what a result lacks of them.
//! The core's `Problem` judges the numbers.

use std::collections::BTreeMap;

use igo_core::internal::Problem;
use igo_core::{Constraints, Domain, Measurement, Symbol};

use crate::{Error, Evaluation, FailureKind, Objective, Outcome, Spec, limits};

/// Named numbers that come with a result.
pub type Outputs = BTreeMap<String, f64>;

/// The name under which objectives and constraints know a result's value.
const VALUE: &str = "value";
/// The most names in a message.
const NAMES_SHOWN: usize = 40;

/// A spec's objectives and constraints, checked.
#[derive(Debug, Default)]
pub struct Criteria {
    /// The objectives, then the other outputs that the constraints name.
    needed: Vec<String>,
    /// What turns each objective's value into a cost, where lower is better.
    pub(crate) signs: Vec<f64>,
    pub(crate) problem: Problem,
}

impl Criteria {
    pub(crate) fn new<'a>(
        spec: &Spec,
        domain: &'a Domain,
        lookup: &'a dyn Fn(&str) -> Option<Symbol<'a>>,
    ) -> Result<Self, Error> {
        check_objectives(spec)?;
        let only = [Objective { name: VALUE.to_owned(), maximize: spec.maximize, worst: None }];
        let objectives = if spec.objectives.is_empty() { &only[..] } else { &spec.objectives };
        let sign = |objective: &Objective| if objective.maximize { -1.0 } else { 1.0 };
        let signs = objectives.iter().map(sign).collect();
        let worsts: Vec<_> = objectives.iter().map(|own| Some(sign(own) * own.worst?)).collect();
        let constraints = Constraints::new(&spec.constraints, domain, lookup).map_err(|error| {
            Error::invalid(format!("constraints[{}]", error.index), error.to_string())
        })?;
        constraints.outputs().iter().try_for_each(|name| check_name("constraints", name))?;
        let mut needed: Vec<String> = objectives.iter().map(|own| own.name.clone()).collect();
        let others = constraints.outputs().iter().filter(|name| !needed.contains(name));
        needed.extend(others.cloned().collect::<Vec<_>>());
        limits::at_most("constraints", needed.len(), limits::OUTPUTS, "outputs")?;
        Ok(Self { needed, signs, problem: Problem::new(&worsts, constraints) })
    }

    /// Whether there are several objectives, and so a front.
    pub fn are_several(&self) -> bool {
        self.problem.has_front()
    }

    /// A result's value in objective `k`, unless it is a failure.
    pub fn objective(&self, result: &Evaluation, k: usize) -> Option<f64> {
        result.outcome.value().and(self.output(result, &self.needed[k]))
    }

    /// A result's objectives, negated where they are maximized. A failure's are NaN.
    pub fn costs(&self, result: &Evaluation) -> Vec<f64> {
        let cost = |(k, sign): (usize, &f64)| sign * self.objective(result, k).unwrap_or(f64::NAN);
        self.signs.iter().enumerate().map(cost).collect()
    }

    /// The objectives' names.
    pub fn objectives(&self) -> &[String] {
        &self.needed[..self.signs.len()]
    }

    /// The outputs without which a result is a failure.
    pub fn needed(&self) -> &[String] {
        &self.needed
    }

    /// The outcome to record for what a worker told. A value is the output of that name. A failure
    /// that a worker puts down to the outputs stands only if they are at fault for this spec too.
    pub fn settle(&self, told: Option<Outcome>, outputs: &mut Outputs) -> Outcome {
        let mut explanation = None;
        match told {
            Some(failure @ Outcome::Failure(FailureKind::Evaluation, _)) => {
                return failure.normalized();
            }
            Some(Outcome::Failure(_, message)) => explanation = Some(message),
            Some(value) if self.needed == [VALUE] && outputs.is_empty() => {
                return value.normalized();
            }
            Some(Outcome::Value(value)) => drop(outputs.insert(VALUE.to_owned(), value)),
            None => {}
        }
        if let Some((kind, message)) = self.fault(outputs) {
            let explanation = explanation.filter(|text| !text.is_empty());
            return Outcome::Failure(kind, explanation.unwrap_or(message)).normalized();
        }
        let value = outputs[&self.needed[0]];
        if self.needed[0] == VALUE {
            outputs.remove(VALUE);
        }
        Outcome::Value(value)
    }

    /// The same for a result from elsewhere, whose value is that of the first objective.
    pub fn settle_imported(&self, given: Option<Outcome>, outputs: &mut Outputs) -> Outcome {
        match given {
            Some(Outcome::Value(value)) if self.needed[0] != VALUE => {
                outputs.entry(self.needed[0].clone()).or_insert(value);
                self.settle(None, outputs)
            }
            given => self.settle(given, outputs),
        }
    }

    /// Puts a result's value among its outputs, and says whether it may be settled again. A failure
    /// may be, if only its outputs made it one.
    pub(crate) fn reopen(&self, result: &mut Evaluation) -> bool {
        match &result.outcome {
            Outcome::Value(value) => drop(result.outputs.insert(self.needed[0].clone(), *value)),
            Outcome::Failure(FailureKind::Evaluation, _) => return false,
            Outcome::Failure(FailureKind::MissingOutput | FailureKind::NanOutput, _) => {}
        }
        !result.outputs.is_empty()
    }

    /// Whether a result is a failure only for the want of an output, which says nothing of its point.
    pub(crate) fn is_merely_lacking(result: &Evaluation) -> bool {
        matches!(result.outcome, Outcome::Failure(FailureKind::MissingOutput, _))
            && !result.outputs.is_empty()
    }

    fn fault(&self, outputs: &Outputs) -> Option<(FailureKind, String)> {
        use FailureKind::{MissingOutput, NanOutput};
        let missing: Vec<_> =
            self.needed.iter().filter(|name| !outputs.contains_key(*name)).collect();
        let is_nan = |name: &&String| outputs.get(*name).is_some_and(|value| value.is_nan());
        let (kind, problem) = match self.needed.iter().find(is_nan) {
            _ if !missing.is_empty() => {
                (MissingOutput, format!("the result lacks {}", listed(missing)))
            }
            Some(name) if name == VALUE => (NanOutput, "the value was NaN".to_owned()),
            Some(name) => (NanOutput, format!("the output {name:?} was NaN")),
            None => return None,
        };
        Some((kind, format!("{problem}; it has {}", listed(outputs.keys().collect()))))
    }

    /// A result as the optimizer, which minimizes, takes it.
    pub(crate) fn measure(&self, result: &Evaluation) -> Measurement {
        self.problem.constraints.measure_all(
            &result.point,
            &self.costs(result),
            &self.named(result),
        )
    }

    /// How far a result is from breaking each constraint. Below zero, it does.
    pub fn margins(&self, result: &Evaluation) -> Vec<f64> {
        self.problem.constraints.margins(&result.point, &self.named(result))
    }

    /// The values of the outputs that the constraints name.
    fn named(&self, result: &Evaluation) -> Vec<f64> {
        let value = |name: &String| self.output(result, name).unwrap_or(f64::NAN);
        self.problem.constraints.outputs().iter().map(value).collect()
    }

    fn output(&self, result: &Evaluation, name: &str) -> Option<f64> {
        if name == self.needed[0] {
            result.outcome.value()
        } else {
            result.outputs.get(name).copied()
        }
    }
}

fn check_objectives(Spec { objectives, maximize, .. }: &Spec) -> Result<(), Error> {
    limits::at_most("objectives", objectives.len(), limits::OBJECTIVES, "objectives")?;
    if *maximize && !objectives.is_empty() {
        return Err(Error::invalid("maximize", "with objectives, each has its own direction"));
    }
    for (k, Objective { name, worst, .. }) in objectives.iter().enumerate() {
        check_name("objectives", name)?;
        let problem = match worst {
            _ if objectives[..k].iter().any(|earlier| earlier.name == *name) => {
                format!("{name:?} is given twice")
            }
            Some(worst) if !worst.is_finite() => {
                format!("the worst value of {name:?} must be a finite number, not {worst}")
            }
            _ => continue,
        };
        return Err(Error::invalid("objectives", problem));
    }
    Ok(())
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
