//! From outputs to costs and margins, the curves behind those, and the one ranking. This room alone
//! decides what a result is worth.

mod curve;
mod fitness;
mod judge;
mod measured;
mod observation;
mod outputs;
mod recipe;

use serde::{Deserialize, Serialize};

pub(crate) use self::curve::Curve;
pub use self::fitness::Fitness;
pub(crate) use self::fitness::Rank;
pub use self::judge::{Aim, Goal, GoalError, Judge, Verdict};
pub use self::measured::{Comparison, Measured};
pub use self::observation::Observation;
pub use self::outputs::{Flaw, Outputs, VALUE};
use crate::base::SettingsError;
use crate::base::limits::MAX_OBJECTIVES;
use crate::space::{Constraints, Point};

/// What is sought, as an optimizer needs to know it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Problem {
    /// With several, the answer is their Pareto front.
    pub(crate) objectives: Vec<Objective>,
    /// What an answer must meet.
    pub constraints: Constraints,
    /// A design is run once under each of so many scenarios, and is judged by the worst.
    pub scenarios: usize,
    /// Set where the one cost is the chi-squared of measurements.
    pub(crate) errors: Option<Errors>,
    /// The least gain that is worth a run, or zero.
    pub(crate) tolerance: f64,
    /// How many distinct optima are sought.
    pub(crate) alternatives: usize,
}

/// One thing to minimize.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Objective {
    pub(crate) shape: Shape,
    /// Costs above this are of no interest. It matters only beside other objectives.
    pub(crate) worst: Option<f64>,
}

/// A cost as a function of the [`Curve`] behind it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Shape {
    /// It has none.
    Identity,
    SumOfSquares,
    Maximum,
}

/// Whether measurements came with their standard deviations.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Errors {
    Known,
    Unknown,
}

impl Problem {
    /// One with a single scenario, whose objectives are one output each.
    pub fn new(worsts: &[Option<f64>], constraints: Constraints) -> Self {
        let objective = |&worst| Objective { shape: Shape::Identity, worst };
        Self {
            objectives: worsts.iter().map(objective).collect(),
            constraints,
            scenarios: 1,
            errors: None,
            tolerance: 0.0,
            alternatives: 1,
        }
    }

    pub(crate) fn check(&self) -> Result<(), SettingsError> {
        let count = self.objectives.len();
        SettingsError::unless((1..=MAX_OBJECTIVES).contains(&count), "objectives", || {
            format!("there are {count}, and there may be from 1 to {MAX_OBJECTIVES}")
        })?;
        let is_finite = self.objectives.iter().filter_map(|own| own.worst).all(f64::is_finite);
        SettingsError::unless(is_finite, "objectives", || "a worst value must be finite".into())
    }

    /// For each objective, the cost above which nothing is of interest, if there is one.
    pub fn worsts(&self) -> impl Iterator<Item = Option<f64>> {
        self.objectives.iter().map(|objective| objective.worst)
    }

    /// Whether there are several objectives.
    pub fn has_front(&self) -> bool {
        self.objectives.len() > 1
    }

    /// A result that a caller has judged, as one of this problem. A bare value will do for one
    /// objective. Otherwise a result that lacks some is a failure.
    pub(crate) fn admit(&self, mut result: Observation) -> Observation {
        if self.has_front() && result.costs.len() != self.objectives.len() {
            return Fitness::FAILURE.into();
        }
        if result.costs.is_empty() {
            result.costs.extend(result.fitness.value());
        }
        result.costs.truncate(self.objectives.len());
        result
    }

    /// The mean of repeats. Failures count only if there is nothing else.
    pub(crate) fn mean<'a>(&self, runs: impl Iterator<Item = &'a Observation>) -> Observation {
        let runs: Vec<&Observation> = runs.collect();
        let sound: Vec<&Observation> = runs.iter().copied().filter(|run| run.is_sound()).collect();
        let count = sound.len() as f64;
        let best = || runs.iter().copied().min_by_key(|run| run.fitness).cloned();
        let Some(mean) = self.merged(&sound, |values| values.map(|y| y / count).sum()) else {
            return best().unwrap_or(Fitness::FAILURE.into());
        };
        let curve = |&(k, _): &(usize, Curve)| {
            let all: Option<Vec<&Curve>> = sound.iter().map(|run| run.curve(k)).collect();
            Some((k, Curve::mean(&all?)?))
        };
        Observation { curves: sound[0].curves.iter().filter_map(curve).collect(), ..mean }
    }

    /// The worst of scenarios, in each cost and each condition.
    pub(crate) fn worst<'a>(&self, runs: impl Iterator<Item = &'a Observation>) -> Observation {
        let runs: Vec<&Observation> = runs.collect();
        let last = runs.iter().max_by_key(|run| run.fitness);
        let last = last.map_or(Fitness::FAILURE.into(), |&run| run.clone());
        let worst = self.merged(&runs, |values| values.fold(f64::MIN, f64::max));
        worst.filter(|_| runs.iter().all(|run| run.is_sound())).unwrap_or(last)
    }

    /// Makes one result of two or more sound ones, by a `merge` of each of their numbers.
    fn merged(
        &self,
        runs: &[&Observation],
        merge: impl Fn(&mut dyn Iterator<Item = f64>) -> f64,
    ) -> Option<Observation> {
        let entries = |part: fn(&Observation) -> &[f64]| -> Vec<f64> {
            let count = runs.iter().map(|run| part(run).len()).min().unwrap_or(0);
            (0..count).map(|k| merge(&mut runs.iter().map(|run| part(run)[k]))).collect()
        };
        let (costs, excesses) = (entries(|run| &run.costs), entries(|run| &run.excesses));
        let first = *costs.first().filter(|_| runs.len() > 1)?;
        let limits = excesses.iter().zip(self.constraints.learned_limits());
        let violation: f64 = limits.map(|(excess, (_, unit))| excess.max(0.0) / unit).sum();
        // A point from elsewhere may break a constraint on parameters, which no excess shows.
        let is_barred = |run: &&&Observation| {
            run.fitness.is_infeasible() && run.excesses.iter().all(|&excess| excess <= 0.0)
        };
        let fitness = match runs.iter().find(is_barred) {
            Some(barred) => barred.fitness,
            None if violation > 0.0 => Fitness::infeasible(violation),
            None => Fitness::new(first),
        };
        let lacks_costs = runs.iter().any(|run| run.lacks_costs);
        Some(Observation { fitness, costs, excesses, curves: Vec::new(), lacks_costs })
    }
}

impl Constraints {
    /// A result as an optimizer takes it. `value` is to be minimized, and NaN for a failure.
    pub fn measure(&self, point: &Point, value: f64, outputs: &[f64]) -> Observation {
        self.measure_all(point, &[value], outputs)
    }

    /// Like [`measure`](Self::measure), with a value to minimize for each objective.
    pub fn measure_all(&self, point: &Point, values: &[f64], outputs: &[f64]) -> Observation {
        Observation::new(values.to_vec(), &self.checks_of_numbers(point, outputs))
    }
}
