//! A point with its runs. Searchers propose and learn designs, and never see a single run.

use serde::{Deserialize, Serialize};

use crate::problem::{Fitness, Observation, Problem, Rank};
use crate::space::Point;

/// A design keeps only so many of its repeats, the latest.
const MOST_REPEATS: usize = 64;

/// A design that still lacks results.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct OpenDesign {
    pub(crate) point: Point,
    /// The costs that a model expects of it, where there are several objectives and it had one.
    pub(crate) forecast: Vec<f64>,
    /// The results that are in, each with its scenario.
    pub(crate) runs: Vec<(usize, Observation)>,
}

/// How far a design has come.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stage {
    Incomplete,
    /// A run has failed, so the others cannot matter.
    Rejected,
    Complete,
}

/// A design that is complete or rejected.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Design {
    pub(crate) point: Point,
    /// What its runs come to: the worst of its scenarios, on average over any repeats.
    pub(crate) result: Observation,
    /// What each repeat came to, if there has been more than one.
    repeats: Vec<Observation>,
    pub(crate) rank: Rank,
    /// The number of results before its latest.
    pub(crate) serial: u64,
}

impl OpenDesign {
    pub(crate) fn new(point: Point) -> Self {
        Self { point, forecast: Vec::new(), runs: Vec::new() }
    }

    pub(crate) fn stage(&self, problem: &Problem) -> Stage {
        match self.runs.iter().any(|(_, run)| run.fitness == Fitness::FAILURE) {
            true => Stage::Rejected,
            false if self.runs.len() < problem.scenarios => Stage::Incomplete,
            false => Stage::Complete,
        }
    }

    pub(crate) fn close(mut self, problem: &Problem) -> (Point, Observation) {
        if self.runs.len() == 1 {
            return (self.point, self.runs.remove(0).1);
        }
        (self.point, problem.worst(self.runs.iter().map(|(_, run)| run)))
    }
}

impl Design {
    pub(crate) fn new(point: Point, result: Observation, serial: u64) -> Self {
        Self { point, rank: Rank::By(result.fitness), result, repeats: Vec::new(), serial }
    }

    /// With one more repeat.
    pub(super) fn repeated(self, result: Observation, serial: u64, problem: &Problem) -> Self {
        let mut repeats = self.repeats().to_vec();
        repeats.push(result);
        repeats.drain(..repeats.len().saturating_sub(MOST_REPEATS));
        let mean = problem.mean(repeats.iter());
        Self { repeats, ..Self::new(self.point, mean, serial) }
    }

    /// One result for each time that it was evaluated.
    pub(crate) fn repeats(&self) -> &[Observation] {
        if self.repeats.is_empty() { std::slice::from_ref(&self.result) } else { &self.repeats }
    }

    pub(crate) fn fitness(&self) -> Fitness {
        self.result.fitness
    }

    pub(crate) fn is_on_front(&self) -> bool {
        self.rank == Rank::DominatedBy(0)
    }

    /// The count of the numbers in its results.
    pub(super) fn size(&self) -> usize {
        self.result.size() * (1 + self.repeats.len())
    }
}
