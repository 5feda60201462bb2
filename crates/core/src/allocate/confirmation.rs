//! The runs that measure a chosen design. They are on fresh seeds, and no choice goes by them while
//! they count.

use std::collections::BTreeSet;
use std::sync::Arc;

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::estimates::assess;
use crate::archive::{Assessment, Assurance, RunResult};
use crate::problem::{Observation, Problem, Setup, made_part};
use crate::space::{Encoding, Point};

/// The repeats that end a budget: this factor times the root of all, and at most this share of them.
const ROOT_FACTOR: f64 = 1.1;
const MOST_SHARE: f64 = 0.25;
/// A yield takes more: this share, up to so many.
const SCATTERED_SHARE: f64 = 0.2;
const MOST_SCATTERED: f64 = 200.0;
/// The runs that keep their curves, and that the search learns from if it goes on.
const MOST_KEPT_WHOLE: usize = 256;
/// The tries at a part that meets the constraints on parameters.
const MOST_DRAWS: usize = 100;

/// How many of a budget's `repeats` are kept for measuring the answer. Fewer than two give no interval.
pub(crate) fn reserved_repeats(repeats: u64, problem: &Problem) -> u64 {
    let (all, scattered) = (repeats as f64, f64::from(problem.has_scatter()) * SCATTERED_SHARE);
    let wanted = (ROOT_FACTOR * all.sqrt()).round().max((scattered * all).min(MOST_SCATTERED));
    Some(wanted.min(MOST_SHARE * all) as u64).filter(|&own| own > 1).unwrap_or(0)
}

/// What the models expected of a design when it was chosen.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Forecast {
    /// Each modelled condition's place among the quantities, and its excess with the deviation of that.
    pub(crate) excesses: Vec<(usize, f64, f64)>,
    /// Under scatter, the share of its parts that pass.
    pub(crate) passing: Option<f64>,
    /// Its runs will all be the same.
    pub(crate) is_exact: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Confirmation {
    pub(crate) round: u32,
    pub(crate) design: Arc<Point>,
    forecast: Forecast,
    /// The runs that it is to have, unless it has all that are left of the budget.
    pub(crate) wanted: usize,
    runs: Vec<(Point, RunResult)>,
    out: Vec<(Point, Setup)>,
    /// As it was when no run was last out. Quick runs come first, and are a biased sample.
    assessment: Option<Assessment>,
}

impl Confirmation {
    pub(crate) fn new(round: u32, design: Arc<Point>, forecast: Forecast, wanted: usize) -> Self {
        Self {
            round,
            design,
            forecast,
            wanted,
            runs: Vec::new(),
            out: Vec::new(),
            assessment: None,
        }
    }

    pub(crate) fn assessment(&self) -> Option<&Assessment> {
        self.assessment.as_ref()
    }

    /// The runs that have been handed out.
    pub(crate) fn len(&self) -> usize {
        self.runs.len() + self.out.len()
    }

    pub(crate) fn is_done(&self) -> bool {
        self.out.is_empty() && self.len() >= self.wanted
    }

    /// Whether it is done, and has shown a first cost at or below `target` within the constraints.
    pub(crate) fn meets(&self, target: f64, problem: &Problem) -> bool {
        // Only very many runs could show a yield, so it need only not be refuted.
        let holds = |own: Assurance| {
            own == Assurance::Met || own == Assurance::Unknown && problem.has_scatter()
        };
        let meets = |own: &Assessment| {
            own.costs.first().is_some_and(|cost| cost.high <= target)
                && own.assurance.is_none_or(holds)
        };
        self.is_done() && self.assessment.as_ref().is_some_and(meets)
    }

    /// The next run: a seed or a part that some scenario still lacks, or else a fresh one.
    pub(crate) fn next(
        &mut self,
        problem: &Problem,
        encoding: &Encoding,
        rng: &mut impl Rng,
    ) -> (Point, Setup) {
        let done = self.runs.iter().map(|(point, run)| (run.scenario, run.seed, point));
        let all = done
            .chain(self.out.iter().map(|(point, own)| (own.scenario as usize, own.seed, point)));
        let mut counts = vec![0; problem.scenarios];
        all.clone().for_each(|(scenario, ..)| counts[scenario] += 1);
        let scenario = (0..counts.len()).min_by_key(|&own| counts[own]).unwrap_or(0);
        let had: BTreeSet<_> =
            all.clone().filter(|own| own.0 == scenario).map(|own| (own.1, own.2.key())).collect();
        let lacking = { all }.find(|own| own.0 != scenario && !had.contains(&(own.1, own.2.key())));
        let (seed, point) = lacking.map(|own| (own.1, own.2.clone())).unwrap_or_else(|| {
            let seed = if problem.seeded { rng.random_range(1..=Setup::MOST_SEED) } else { 0 };
            (seed, self.part(problem, encoding, rng))
        });
        let setup = Setup {
            scenario: scenario as u32,
            seed,
            confirms: Some(Arc::clone(&self.design)),
            round: self.round,
            ..Setup::default()
        };
        self.await_run(point.clone(), setup.clone());
        (point, setup)
    }

    /// A part that breaks a constraint on parameters needs no run to fail, and is counted apart.
    fn part(&self, problem: &Problem, encoding: &Encoding, rng: &mut impl Rng) -> Point {
        if !problem.has_scatter() {
            return (*self.design).clone();
        }
        let mut draws = (0..MOST_DRAWS)
            .map(|_| made_part(&self.design, &problem.scatter, &encoding.domain.numbers, rng));
        let found = draws.find(|part| {
            encoding.constraints.has_equality() || encoding.constraints.broken_by(part).is_none()
        });
        encoding.repair(found.unwrap_or_else(|| (*self.design).clone()))
    }

    pub(crate) fn await_run(&mut self, point: Point, setup: Setup) {
        self.out.push((point, setup));
    }

    /// Takes the `result` of one of its runs, or forgets the run if it will have none.
    pub(crate) fn note(
        &mut self,
        point: Point,
        setup: &Setup,
        result: Option<Observation>,
        problem: &Problem,
        encoding: &Encoding,
    ) {
        let place = self.out.iter().position(|own| own.0 == point && own.1 == *setup);
        place.map(|place| self.out.swap_remove(place));
        if let Some(result) = result {
            let result =
                if self.runs.len() < MOST_KEPT_WHOLE { result } else { result.without_curves() };
            self.runs.push((
                point,
                RunResult { scenario: setup.scenario as usize, seed: setup.seed, result },
            ));
        }
        if self.out.is_empty() {
            self.assessment =
                Some(assess(&self.design, &self.runs, &self.forecast, problem, encoding));
        }
    }

    /// Forgets the assessment, which a rebuild made before it knew of a run that is still out.
    pub(crate) fn doubt(&mut self) {
        self.assessment = None;
    }

    pub(crate) fn into_runs(self) -> impl Iterator<Item = (Point, RunResult)> {
        self.runs.into_iter().take(MOST_KEPT_WHOLE)
    }
}
