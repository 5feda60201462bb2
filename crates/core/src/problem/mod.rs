//! From outputs to costs and margins, and the one ranking. This room alone decides what a result is
//! worth, whether it was observed or is only predicted.

mod fitness;
mod objective;
mod observation;

use serde::{Deserialize, Serialize};

pub use self::fitness::Fitness;
pub(crate) use self::fitness::Rank;
pub use self::objective::{Objective, Shape};
pub use self::observation::Observation;
use crate::base::SettingsError;
use crate::base::limits::MAX_OBJECTIVES;
use crate::math::Estimate;
use crate::space::{Constraints, Point};

/// What is sought, in terms of a simulation's outputs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Problem {
    /// With several, the answer is their Pareto front.
    pub objectives: Vec<Objective>,
    /// What an answer must meet.
    pub constraints: Constraints,
    /// A design is run once under each of so many scenarios, and is judged by the worst.
    pub scenarios: usize,
}

impl Problem {
    /// One with a single scenario, whose objectives are one output each.
    pub fn new(worsts: &[Option<f64>], constraints: Constraints) -> Self {
        let objective = |&worst| Objective { shape: Shape::Identity, worst };
        Self { objectives: worsts.iter().map(objective).collect(), constraints, scenarios: 1 }
    }

    pub(crate) fn check(&self) -> Result<(), SettingsError> {
        let count = self.objectives.len();
        SettingsError::unless((1..=MAX_OBJECTIVES).contains(&count), "objectives", || {
            format!("there are {count}, and there may be from 1 to {MAX_OBJECTIVES}")
        })?;
        let is_finite = self.objectives.iter().filter_map(|own| own.worst).all(f64::is_finite);
        SettingsError::unless(is_finite, "objectives", || "a worst value must be finite".into())
    }

    /// Whether there are several objectives.
    pub fn has_front(&self) -> bool {
        self.objectives.len() > 1
    }

    /// Whether each cost is an output as it is.
    pub(crate) fn costs_are_outputs(&self) -> bool {
        self.objectives.iter().all(|objective| objective.shape == Shape::Identity)
    }

    /// How many outputs the objectives take.
    pub(crate) fn objective_outputs(&self) -> usize {
        self.objectives.iter().map(|objective| objective.shape.outputs()).sum()
    }

    /// Judges a run by the objectives' outputs, and those that the constraints name.
    ///
    /// # Panics
    /// If there are too few of the objectives' outputs.
    pub fn judge(&self, point: &Point, outputs: &[f64], constrained: &[f64]) -> Observation {
        let costs = self.by_objective(outputs).map(|(shape, own)| shape.cost(own)).collect();
        judged(&self.constraints, point, costs, outputs, constrained)
    }

    /// The costs that predictions of the objectives' outputs come to.
    pub(crate) fn expected_costs(&self, outputs: &[Estimate]) -> Vec<Estimate> {
        self.by_objective(outputs).map(|(shape, own)| shape.expected(own)).collect()
    }

    fn by_objective<'a, T>(&self, mut outputs: &'a [T]) -> impl Iterator<Item = (Shape, &'a [T])> {
        self.objectives.iter().map(move |&Objective { shape, .. }| {
            let own;
            (own, outputs) = outputs.split_at(shape.outputs());
            (shape, own)
        })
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
        if result.outputs.is_empty() && self.costs_are_outputs() {
            result.outputs.clone_from(&result.costs);
        }
        result
    }

    /// The mean of repeats. Failures count only if there is nothing else.
    pub(crate) fn mean<'a>(&self, runs: impl Iterator<Item = &'a Observation>) -> Observation {
        let runs: Vec<&Observation> = runs.collect();
        let sound: Vec<&Observation> = runs.iter().copied().filter(|run| run.is_sound()).collect();
        let count = sound.len() as f64;
        let best = || runs.iter().copied().min_by_key(|run| run.fitness).cloned();
        let mean = self.merged(&sound, |values| values.map(|y| y / count).sum());
        mean.or_else(best).unwrap_or(Fitness::FAILURE.into())
    }

    /// The worst of scenarios, in each cost and each condition. The outputs are those of the run
    /// that ranks last.
    pub(crate) fn worst<'a>(&self, runs: impl Iterator<Item = &'a Observation>) -> Observation {
        let runs: Vec<&Observation> = runs.collect();
        let last = runs.iter().max_by_key(|run| run.fitness);
        let last = last.map_or(Fitness::FAILURE.into(), |&run| run.clone());
        let worst = self.merged(&runs, |values| values.fold(f64::MIN, f64::max));
        match worst.filter(|_| runs.iter().all(|run| run.is_sound())) {
            Some(worst) => Observation { outputs: last.outputs, ..worst },
            None => last,
        }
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
        Some(Observation { fitness, costs, excesses, outputs: entries(|run| &run.outputs) })
    }
}

impl Constraints {
    /// A result as an optimizer takes it. `value` is to be minimized, and NaN for a failure.
    pub fn measure(&self, point: &Point, value: f64, outputs: &[f64]) -> Observation {
        self.measure_all(point, &[value], outputs)
    }

    /// Like [`measure`](Self::measure), with a value to minimize for each objective.
    pub fn measure_all(&self, point: &Point, values: &[f64], outputs: &[f64]) -> Observation {
        judged(self, point, values.to_vec(), values, outputs)
    }
}

fn judged(
    constraints: &Constraints,
    point: &Point,
    costs: Vec<f64>,
    outputs: &[f64],
    constrained: &[f64],
) -> Observation {
    if costs.is_empty() || costs.iter().any(|cost| cost.is_nan()) {
        return Fitness::FAILURE.into();
    }
    let (mut violation, mut excesses) = (None, Vec::new());
    for check in constraints.checks(point, constrained) {
        if check.margin < 0.0 {
            *violation.get_or_insert(0.0) -= check.margin / check.unit;
        }
        // Models need a finite margin, also where a condition does not apply.
        let margin = if check.margin == f64::INFINITY { check.unit } else { check.margin };
        excesses.extend(check.is_learned.then_some(-margin));
    }
    let fitness = violation.map_or(Fitness::new(costs[0]), Fitness::infeasible);
    Observation { fitness, costs, excesses, outputs: [outputs, constrained].concat() }
}
