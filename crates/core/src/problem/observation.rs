//! One run's result, as a problem has judged it.

use serde::{Deserialize, Serialize};

use super::Fitness;

/// A result with what it says of the objectives and the constraints.
/// [`Constraints::measure`](crate::Constraints::measure) makes one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Observation {
    /// Under several objectives, a feasible result's is that of the first.
    pub(crate) fitness: Fitness,
    /// Each objective's value, such that lower is better. Empty for a failure.
    #[serde(default, alias = "objectives")]
    pub(crate) costs: Vec<f64>,
    /// How far each learned condition is broken; below zero where it holds.
    #[serde(default)]
    pub(crate) excesses: Vec<f64>,
    /// What the simulation gave: the objectives' outputs, then those that the constraints name.
    #[serde(default)]
    pub(crate) outputs: Vec<f64>,
}

impl Observation {
    /// Its place in the ranking.
    pub fn fitness(&self) -> Fitness {
        self.fitness
    }

    /// Whether models can use it: it is no failure, and its costs and excesses are finite.
    pub(crate) fn is_sound(&self) -> bool {
        !self.costs.is_empty() && self.costs.iter().chain(&self.excesses).all(|y| y.is_finite())
    }

    /// The cost of objective `k`, feasible or not, if the result is sound.
    pub(crate) fn cost(&self, k: usize) -> Option<f64> {
        self.is_sound().then(|| self.costs[k])
    }

    /// The same for an output.
    pub(crate) fn output(&self, k: usize) -> Option<f64> {
        self.outputs.get(k).copied().filter(|_| self.is_sound())
    }

    /// The count of the numbers that it holds.
    pub(crate) fn size(&self) -> usize {
        self.costs.len() + self.excesses.len() + self.outputs.len()
    }
}

impl From<Fitness> for Observation {
    fn from(fitness: Fitness) -> Self {
        Self { fitness, costs: Vec::new(), excesses: Vec::new(), outputs: Vec::new() }
    }
}
