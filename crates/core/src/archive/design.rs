//! A point with its runs. Searchers propose and learn designs, and never see a single run.

use serde::{Deserialize, Serialize};

use crate::problem::{Fitness, Observation, Problem, Rank};
use crate::space::Point;

/// A design keeps only so many runs of each scenario, the latest.
const MOST_REPEATS: usize = 128;

/// What one run gave, with its scenario and its seed.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct RunResult {
    pub(crate) scenario: usize,
    /// Zero if it had none.
    pub(crate) seed: u32,
    pub(crate) result: Observation,
}

/// A design that still lacks results.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct OpenDesign {
    pub(crate) point: Point,
    /// The costs that a model expects of it, where there are several objectives and it had one.
    pub(crate) forecast: Vec<f64>,
    pub(crate) runs: Vec<RunResult>,
    /// How many levels lie above that of its runs.
    pub(crate) below: u32,
}

/// A design that needs no more runs for now.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Design {
    pub(crate) point: Point,
    /// What its runs come to. Under noise it is what a model makes of those and of others nearby.
    pub(crate) result: Observation,
    /// Empty where the result is all that there is to know.
    pub(crate) runs: Vec<RunResult>,
    /// Under several scenarios, the costs and excesses in each. One that has not run has none.
    pub(super) by_scenario: Vec<Vec<f64>>,
    pub(crate) rank: Rank,
    /// The number of results before its latest.
    pub(crate) serial: u64,
    /// It has had no full run, and its result is a guess that changes as others have theirs.
    pub(crate) is_hinted: bool,
}

impl From<Observation> for RunResult {
    fn from(result: Observation) -> Self {
        Self { scenario: 0, seed: 0, result }
    }
}

impl RunResult {
    /// Whether it has a value that its seed should give again.
    pub(crate) fn is_repeatable(&self) -> bool {
        self.seed > 0 && self.result.is_sound() && !self.result.is_guess
    }
}

impl OpenDesign {
    pub(crate) fn new(point: Point) -> Self {
        Self { point, forecast: Vec::new(), runs: Vec::new(), below: 0 }
    }
}

impl Design {
    pub(crate) fn new(point: Point, result: Observation, serial: u64) -> Self {
        let (rank, runs, by_scenario) = (Rank::By(result.fitness), Vec::new(), Vec::new());
        Self { point, rank, result, runs, by_scenario, serial, is_hinted: false }
    }

    /// One that only has a `guess`. A model of noise takes that for a run in each scenario.
    pub(super) fn hinted(point: Point, guess: Observation, serial: u64, runs: usize) -> Self {
        let run = |scenario| RunResult { scenario, seed: 0, result: guess.clone() };
        Self {
            runs: (0..runs).map(run).collect(),
            is_hinted: true,
            ..Self::new(point, guess, serial)
        }
    }

    /// Its latest runs, and then some `more`.
    pub(super) fn runs_and(self, more: Vec<RunResult>, problem: &Problem) -> Vec<RunResult> {
        let mut runs = if self.runs.is_empty() { vec![self.result.into()] } else { self.runs };
        runs.extend(more);
        runs.drain(..runs.len().saturating_sub(MOST_REPEATS * problem.scenarios));
        runs
    }

    /// What its own runs come to.
    pub(crate) fn unsmoothed(&self, problem: &Problem) -> Observation {
        if self.runs.is_empty() { self.result.clone() } else { mean_of(self.runs.iter(), problem) }
    }

    /// Those in which it has no sound result.
    pub(crate) fn missing_scenarios(&self) -> impl Iterator<Item = usize> {
        (0..self.by_scenario.len()).filter(|&scenario| self.by_scenario[scenario].is_empty())
    }

    /// Whether its result is a guess from a run that did not finish.
    pub(crate) fn was_stopped(&self) -> bool {
        self.result.is_guess && !self.is_hinted
    }

    pub(crate) fn fitness(&self) -> Fitness {
        self.result.fitness
    }

    pub(crate) fn is_on_front(&self) -> bool {
        self.rank == Rank::DominatedBy(0)
    }

    /// The count of the numbers in its results.
    pub(super) fn size(&self) -> usize {
        self.result.size() + self.runs.first().map_or(0, |run| run.result.size() * self.runs.len())
    }
}

/// The mean result of each scenario that has any.
pub(super) fn by_scenario<'a>(
    runs: impl Iterator<Item = &'a RunResult> + Clone,
    problem: &Problem,
) -> Vec<Option<Observation>> {
    let mean = |scenario: usize| {
        let mut own = runs.clone().filter(|run| run.scenario == scenario).peekable();
        own.peek().is_some().then(|| problem.mean(own.map(|run| &run.result)))
    };
    (0..problem.scenarios).map(mean).collect()
}

/// What one or more runs come to, where a scenario that none has counts like one that some have.
pub(crate) fn mean_of<'a>(
    runs: impl Iterator<Item = &'a RunResult> + Clone,
    problem: &Problem,
) -> Observation {
    if problem.scenarios == 1 {
        return problem.mean(runs.map(|run| &run.result));
    }
    let results = by_scenario(runs, problem);
    let known = |own: &Option<Observation>| Some(own.as_ref()?.quantities().collect::<Vec<f64>>());
    let first = results.iter().find_map(known).unwrap_or_default();
    let quantities: Vec<_> =
        results.iter().map(|own| known(own).unwrap_or_else(|| first.clone())).collect();
    problem.of_scenarios(&results, &quantities)
}
