//! From outputs to costs and margins, the curves behind those, and the one ranking. This room alone
//! decides what a result is worth.

mod combining;
mod curve;
mod fitness;
mod glimpse;
mod goal;
mod gradients;
mod judge;
mod measured;
mod observation;
mod outputs;
mod recipe;
mod scatter;
mod setup;

use serde::{Deserialize, Serialize};

pub(crate) use self::curve::Curve;
pub use self::fitness::Fitness;
pub(crate) use self::fitness::Rank;
pub(crate) use self::glimpse::Trend;
pub use self::goal::{Aim, Goal, GoalError, Scenario, StopEarly, Variability};
pub use self::gradients::Gradients;
pub use self::judge::{Judge, Verdict};
pub use self::measured::{Comparison, Measured};
pub use self::observation::Observation;
pub use self::outputs::{Flaw, Outputs, VALUE};
pub use self::scatter::Scatter;
pub(crate) use self::scatter::made_part;
pub use self::setup::Setup;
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
    /// A design must work under each of so many scenarios.
    pub scenarios: usize,
    /// The simulation takes a seed.
    pub seeded: bool,
    /// What a run costs at each level below the last, from the top down. Zero where it is measured.
    #[serde(default)]
    pub cheap_levels: Vec<f64>,
    /// The reals that differ from part to part.
    pub scatter: Vec<Scatter>,
    /// Under scatter, the share of the parts that must meet the constraints.
    pub least_yield: f64,
    /// The outputs that constraints name, each with the quantity whose worst scenario counts for it.
    pub(crate) reported: Vec<(String, usize)>,
    /// Set where the one cost is the chi-squared of measurements.
    pub(crate) errors: Option<Errors>,
    /// The least gain that is worth a run, or zero.
    pub(crate) tolerance: f64,
    /// How many distinct optima are sought.
    pub(crate) alternatives: usize,
}

/// One thing to minimize.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Objective {
    pub(crate) shape: Shape,
    /// Costs above this are of no interest. It matters only beside other objectives.
    pub(crate) worst: Option<f64>,
    /// Those of the scenarios. Without any, the worst scenario counts alone.
    weights: Vec<f64>,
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
        let objective = |&worst| Objective { shape: Shape::Identity, worst, weights: Vec::new() };
        Self {
            objectives: worsts.iter().map(objective).collect(),
            constraints,
            scenarios: 1,
            alternatives: 1,
            ..Self::default()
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

    /// Whether made parts differ from their design.
    pub fn has_scatter(&self) -> bool {
        !self.scatter.is_empty()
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
