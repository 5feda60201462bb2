//! Goals in words.

use std::collections::BTreeMap;

use igo_core::internal::{
    Aim, Flaw, Goal, GoalError, Judge, Measured, Outputs, Tuning, Verdict, start,
};
use igo_core::{Domain, Optimizer, Point, Settings, Symbol};

/// Each output's entries.
pub type Curves = Vec<(&'static str, Vec<f64>)>;

/// The one objective is `value`, which may be among the `derived`. The numbers are the list `x`.
pub fn try_judge(
    domain: &Domain,
    derived: &[(&str, &str)],
    constraints: &[&str],
    measurements: &[Measured],
) -> Result<Judge, GoalError> {
    let goal = Goal {
        objectives: &[Aim { name: "value".into(), ..Aim::default() }],
        constraints: &constraints.iter().map(|&text| text.to_owned()).collect::<Vec<_>>(),
        derived: &derived.iter().map(|&(name, text)| (name.into(), text.into())).collect(),
        measurements,
        tolerance: 0.0,
        alternatives: 0,
        variability: &Default::default(),
    };
    let numbers = Symbol::number(0).list(domain.numbers.len());
    Judge::new(goal, domain, &|name| (name == "x").then_some(numbers))
}

pub fn seeking(domain: &Domain, value: &str, constraints: &[&str]) -> Judge {
    try_judge(domain, &[("value", value)], constraints, &[]).unwrap()
}

/// Of the output `y`.
pub fn data(values: &[f64], errors: &[f64]) -> Measured {
    Measured {
        output: "y".into(),
        values: values.into(),
        errors: errors.into(),
        ..Measured::default()
    }
}

pub fn verdict(judge: &Judge, point: &Point, curves: Curves) -> Result<Verdict, Flaw> {
    let series = curves.into_iter().map(|(name, entries)| (name.to_owned(), entries)).collect();
    judge.judge(point, Outputs { numbers: &BTreeMap::new(), series: &series, scenario: 0 })
}

/// `auto` on a bare value, with a tolerance and a number of alternatives.
pub fn wishing(domain: Domain, tolerance: f64, alternatives: u32, seed: u64) -> Optimizer {
    let goal = Goal {
        objectives: &[Aim { name: "value".into(), ..Aim::default() }],
        constraints: &[],
        derived: &BTreeMap::new(),
        measurements: &[],
        tolerance,
        alternatives,
        variability: &Default::default(),
    };
    let judge = Judge::new(goal, &domain, &|_| None).unwrap();
    start(domain, judge.problem(), &Settings::named("auto"), Tuning::default(), seed).unwrap()
}
