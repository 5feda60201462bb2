//! What a user asks to optimize. The serde form of these types is part of the store's format.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use igo_core::Settings;
use igo_core::internal::StopEarly;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Error, Setting};

/// The part of a session's spec that never changes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Spec {
    /// Empty for a session known by its id alone.
    pub name: String,
    /// The objective's inputs.
    pub parameters: Vec<Parameter>,
    /// Greater values are better.
    pub maximize: bool,
    /// The seed as submitted.
    pub seed: Option<u64>,
    /// The algorithm and its options.
    pub algorithm: Settings,
    /// The outputs to optimize. With none, it is a result's value.
    #[serde(default)]
    pub objectives: Vec<Objective>,
    /// As they were written.
    #[serde(default)]
    pub constraints: Vec<String>,
    /// Named expressions, which count as outputs.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub derived: BTreeMap<String, String>,
    /// Data to match.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub measurements: Vec<Measurement>,
    /// The least gain that is worth a run, or zero.
    #[serde(default)]
    pub tolerance: f64,
    /// How many distinct good designs to find. Zero means one.
    #[serde(default)]
    pub alternatives: u32,
    /// The simulation takes a seed. The algorithm's settings then say that it is noisy.
    #[serde(default)]
    pub seeded: bool,
    /// The settings under each of which a design must work.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub scenarios: Vec<BTreeMap<String, Setting>>,
    /// One for each of those, or none to judge by the worst.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub scenario_weights: Vec<f64>,
    /// The share of scattered parts that must meet the constraints, or zero for the usual one.
    #[serde(default)]
    pub min_yield: f64,
    /// Versions of the simulation, cheapest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub levels: Vec<Level>,
    /// Set where runs report their progress, and may be stopped.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stop_early: Option<StopEarly>,
    /// Earlier sessions, by name or id.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub learn_from: Vec<String>,
    /// Results are expected to come with gradients.
    #[serde(default)]
    pub with_gradients: bool,
}

/// One version of a simulation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Level {
    /// What a run at this level is given.
    pub settings: BTreeMap<String, Setting>,
    /// In any unit, or zero to measure it.
    pub cost: f64,
}

/// Data that an output should match. `None` stands for NaN, which JSON cannot hold.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the fields are those of igo/v1/session.proto")]
pub struct Measurement {
    pub output: String,
    pub values: Vec<Option<f64>>,
    pub errors: Vec<Option<f64>>,
    pub along: String,
    pub at: Vec<Option<f64>>,
    pub loss: String,
    #[serde(default)]
    pub scenario: Option<u32>,
}

/// An output to optimize.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Objective {
    /// The output's name.
    pub name: String,
    /// Greater values are better.
    pub maximize: bool,
    /// Among several objectives, values worse than this are of no interest.
    #[serde(default)]
    pub worst: Option<f64>,
}

/// The part of a session's spec that a user may change: when to finish.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Goal {
    /// The most candidates to hand out.
    pub budget: Option<u64>,
    /// A value that is good enough.
    pub target: Option<f64>,
    /// The most that they may cost, in full runs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cost: Option<f64>,
}

/// A change to a [`Goal`]. Each outer `None` leaves that part as it is.
#[derive(Clone, Copy, Debug, Default)]
pub struct GoalChange {
    /// The new budget.
    pub budget: Option<Option<u64>>,
    /// The new target.
    pub target: Option<Option<f64>>,
    /// The new limit of cost.
    pub cost: Option<Option<f64>>,
}

/// One named input of the objective.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Parameter {
    /// Unique in its spec.
    pub name: String,
    /// Zero for a single value, or the length of a list.
    pub size: u32,
    /// The values that each entry takes.
    #[serde(flatten)]
    pub kind: Kind,
    /// What narrows those values down.
    #[serde(flatten)]
    pub details: Details,
}

/// What few parameters have.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Details {
    /// A number takes only `min` and whole steps from it.
    pub step: Option<f64>,
    /// A number takes only these values.
    pub values: Vec<f64>,
    /// A lower bound for each entry.
    pub mins: Vec<f64>,
    /// An upper bound for each entry.
    pub maxes: Vec<f64>,
    /// It counts only while each of these parameters has one of its values.
    pub when: Vec<(String, Vec<String>)>,
    /// The positions of the choices that stand for something other than their text.
    pub literals: Vec<u32>,
    /// Choices that only an earlier spec had. In a point, they follow the present ones.
    pub retired: Vec<String>,
    /// No two of its entries are equal.
    pub distinct: bool,
    /// The standard deviation of a real among made parts, or zero.
    pub scatter: f64,
    /// That is a share of its value.
    pub relative_scatter: bool,
}

/// The values that a parameter takes. Each `start` has no entry, one for all, or one each.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
#[allow(missing_docs, reason = "the fields are those of igo/v1/space.proto")]
pub enum Kind {
    Real { min: Option<f64>, max: Option<f64>, log: bool, start: Vec<f64>, spread: Option<f64> },
    Integer { min: i64, max: i64, log: bool, start: Vec<i64> },
    Categorical { choices: Vec<String>, start: Vec<String> },
    Binary { start: Vec<bool> },
}

impl Parameter {
    /// How many values it has.
    pub fn entries(&self) -> usize {
        self.size.max(1) as usize
    }

    /// Its present choices, then its retired ones.
    pub fn all_choices(&self) -> impl Iterator<Item = &String> {
        let present =
            if let Kind::Categorical { choices, .. } = &self.kind { &choices[..] } else { &[] };
        present.iter().chain(&self.details.retired)
    }

    /// The index under which an entry is reported. A distinct list is reported as a whole.
    pub fn reported_index(&self, entry: usize) -> Option<u32> {
        (self.size > 0 && !self.details.distinct).then_some(entry as u32)
    }

    /// How errors name it.
    pub fn label(name: &str) -> String {
        format!("parameter {name:?}")
    }
}

impl Measurement {
    /// One of its lists, from numbers among which NaN may be.
    pub fn list(numbers: Vec<f64>) -> Vec<Option<f64>> {
        numbers.into_iter().map(|number| Some(number).filter(|own| !own.is_nan())).collect()
    }

    /// The reverse.
    pub fn numbers(list: &[Option<f64>]) -> Vec<f64> {
        list.iter().map(|number| number.unwrap_or(f64::NAN)).collect()
    }

    /// Names the fields that differ. The data are too long to show.
    fn differences(&self, new: &Self) -> impl Iterator<Item = String> {
        let fields = [
            ("values", self.values != new.values),
            ("errors", self.errors != new.errors),
            ("along", self.along != new.along),
            ("at", self.at != new.at),
            ("loss", self.loss != new.loss),
            ("scenario", self.scenario != new.scenario),
        ];
        let changed = fields.into_iter().filter(|(_, differs)| *differs);
        changed.map(|(field, _)| {
            format!("the measurement of {:?} has changed in its {field}", self.output)
        })
    }
}

impl Goal {
    pub(crate) fn changed(self, GoalChange { budget, target, cost }: GoalChange) -> Self {
        Self {
            budget: budget.unwrap_or(self.budget),
            target: target.unwrap_or(self.target),
            cost: cost.unwrap_or(self.cost),
        }
    }

    pub(crate) fn check(&self, spec: &Spec) -> Result<(), Error> {
        let scenarios = spec.scenarios.len() as u64;
        if let Some(budget) = self.budget.filter(|&own| own < scenarios) {
            let problem = format!(
                "it is {budget}, and one design takes {scenarios} runs, one in each scenario"
            );
            return Err(Error::invalid("max_evaluations", problem));
        }
        let least = scenarios.max(1);
        if let Some(cost) = self.cost.filter(|own| !(least as f64..f64::INFINITY).contains(own)) {
            let problem = format!(
                "it is {cost}, and must be a finite number of full runs, at least the {least} that one answer takes"
            );
            return Err(Error::invalid("max_cost", problem));
        }
        match self.target {
            Some(_) if spec.objectives.len() > 1 => Err(Error::invalid(
                "target",
                "several objectives have no single value to reach; use max_evaluations",
            )),
            Some(target) if !target.is_finite() => {
                Err(Error::invalid("target", format!("{target} is not a finite number")))
            }
            _ => Ok(()),
        }
    }
}

impl Spec {
    /// Whether greater values are better, of the first objective if there are several.
    pub fn maximizes(&self) -> bool {
        self.objectives.first().map_or(self.maximize, |objective| objective.maximize)
    }

    /// Whether some parameter differs from part to part.
    pub fn has_scatter(&self) -> bool {
        self.parameters.iter().any(|own| own.details.scatter != 0.0)
    }

    /// Whether no single run can meet a target, and only a confirmed recommendation does.
    pub(crate) fn confirms_target(&self) -> bool {
        self.seeded || self.has_scatter()
    }

    /// Whether its recommendation is measured by fresh runs.
    pub fn measures_answer(&self) -> bool {
        self.confirms_target()
            || self.is_auto() && self.algorithm.noisy && self.objectives.len() <= 1
    }

    pub(crate) fn is_auto(&self) -> bool {
        matches!(&*self.algorithm.name, "" | "auto")
    }

    /// How `new` differs from this spec, in words. Empty if they are equal.
    pub(crate) fn differences(&self, new: &Spec) -> Vec<String> {
        let mut found = Vec::new();
        let (before, after) = (self.by_name(), new.by_name());
        for parameter in &self.parameters {
            let label = Parameter::label(&parameter.name);
            match after.get(parameter.name.as_str()) {
                Some(&changed) if changed != parameter => {
                    compare(&label, parameter, changed, &mut found)
                }
                Some(_) => {}
                None => found.push(format!("{label} is missing")),
            }
        }
        let added = new.parameters.iter().filter(|new| !before.contains_key(new.name.as_str()));
        found.extend(added.map(|new| format!("{} is new", Parameter::label(&new.name))));
        if found.is_empty() && self.parameters != new.parameters {
            found.push("the parameters are in another order".to_owned());
        }
        compare("maximize", &self.maximize, &new.maximize, &mut found);
        compare("objectives", &self.objectives, &new.objectives, &mut found);
        compare("constraints", &self.constraints, &new.constraints, &mut found);
        for name in self.derived.keys().chain(new.derived.keys()).collect::<BTreeSet<_>>() {
            let label = format!("derived.{name}");
            compare(&label, &self.derived.get(name), &new.derived.get(name), &mut found);
        }
        let [measured, now_measured] = [self, new]
            .map(|spec| spec.measurements.iter().map(|own| &own.output).collect::<Vec<_>>());
        compare("measurements", &measured, &now_measured, &mut found);
        if measured == now_measured {
            let pairs = self.measurements.iter().zip(&new.measurements);
            found.extend(pairs.flat_map(|(old, new)| old.differences(new)));
        }
        compare("tolerance", &self.tolerance, &new.tolerance, &mut found);
        compare("alternatives", &self.alternatives.max(1), &new.alternatives.max(1), &mut found);
        compare("seeded", &self.seeded, &new.seeded, &mut found);
        compare("scenarios", &self.scenarios.len(), &new.scenarios.len(), &mut found);
        if self.scenarios.len() == new.scenarios.len() {
            let changed =
                (0..new.scenarios.len()).filter(|&k| self.scenarios[k] != new.scenarios[k]);
            found.extend(changed.map(|k| format!("scenarios[{k}] has changed")));
        }
        compare("scenario_weights", &self.scenario_weights, &new.scenario_weights, &mut found);
        compare("min_yield", &self.min_yield, &new.min_yield, &mut found);
        compare("levels", &self.levels.len(), &new.levels.len(), &mut found);
        if self.levels.len() == new.levels.len() {
            let changed = (0..new.levels.len()).filter(|&k| self.levels[k] != new.levels[k]);
            found.extend(changed.map(|k| format!("levels[{k}] has changed")));
        }
        compare("stop_early", &self.stop_early, &new.stop_early, &mut found);
        compare("learn_from", &self.learn_from, &new.learn_from, &mut found);
        compare("with_gradients", &self.with_gradients, &new.with_gradients, &mut found);
        compare("seed", &self.seed, &new.seed, &mut found);
        compare("algorithm", &self.algorithm, &new.algorithm, &mut found);
        found
    }

    fn by_name(&self) -> HashMap<&str, &Parameter> {
        self.parameters.iter().map(|parameter| (parameter.name.as_str(), parameter)).collect()
    }
}

/// Names each field that differs. Going through JSON covers the fields of later releases too.
fn compare<T: Serialize>(label: &str, old: &T, new: &T, found: &mut Vec<String>) {
    let json = |value| serde_json::to_value(value).unwrap_or_default();
    let shown =
        |value: &Value| if value.is_null() { "unset".to_owned() } else { value.to_string() };
    let mut note = |label: &str, old: &Value, new: &Value| {
        if old != new {
            found.push(format!("{label} was {} and is now {}", shown(old), shown(new)));
        }
    };
    match (json(old), json(new)) {
        (old, new) if old["type"] != new["type"] => {
            note(&format!("{label}: type"), &old["type"], &new["type"])
        }
        (Value::Object(old), new) => {
            old.iter().for_each(|(key, old)| note(&format!("{label}: {key}"), old, &new[key]));
        }
        (old, new) => note(label, &old, &new),
    }
}
