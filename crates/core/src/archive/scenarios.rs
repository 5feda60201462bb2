//! What a design is likely to give in the scenarios that it has not run in.
//!
//! Scenarios mostly rise and fall together. So a guess goes by the gap to a scenario that has run,
//! which is taken from the nearest design that has run in both.

use super::design::{RunResult, by_scenario};
use super::{Archive, Design};
use crate::math::standard_normal;
use crate::problem::{Observation, Problem};
use crate::space::{Cube, Point, Site};

/// The designs whose gaps show how fast a gap changes, and the fewest that say anything of that.
const WITNESSES: usize = 5;
const FEWEST_WITNESSES: usize = 3;

/// One cost or excess in one scenario.
#[derive(Clone, Copy)]
struct Guess {
    value: f64,
    /// About the most that it may be off by. Zero once the scenario has run.
    doubt: f64,
}

/// A design's costs and excesses in each scenario, as far as they are known.
pub(crate) struct Guesses<'a> {
    problem: &'a Problem,
    results: Vec<Option<Observation>>,
    /// By scenario, then by quantity. They are empty while nothing is known.
    all: Vec<Vec<Guess>>,
}

impl Archive {
    /// For a design that has these `runs`.
    pub(crate) fn guesses<'a, 'r>(
        &self,
        point: &Point,
        runs: impl Iterator<Item = &'r RunResult> + Clone,
        problem: &'a Problem,
        cube: &Cube,
    ) -> Guesses<'a> {
        let results = by_scenario(runs, problem);
        let known: Vec<Vec<f64>> = results.iter().map(quantities).collect();
        let (here, is_partial) = (cube.site(point), results.iter().any(Option::is_none));
        let others = self.sound().filter(|own| is_partial && own.point != *point);
        let mut near: Vec<(f64, Site, &Design)> = others
            .map(|design| (cube.site(&design.point), design))
            .map(|(site, design)| (site.squared_distance(&here).sqrt(), site, design))
            .collect();
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        let example = known.iter().find(|own| !own.is_empty()).map(Vec::len);
        let count =
            example.or(self.leader().map(|own| own.result.quantities().count())).unwrap_or(0);
        let guess = |scenario: usize, k: usize| match known[scenario].get(k) {
            Some(&value) => Guess { value, doubt: 0.0 },
            None => guess(scenario, k, &known, &near),
        };
        let all =
            (0..results.len()).map(|scenario| (0..count).map(|k| guess(scenario, k)).collect());
        Guesses { problem, all: all.collect(), results }
    }
}

/// Those of a scenario's result, if it has a sound one.
pub(super) fn quantities(result: &Option<Observation>) -> Vec<f64> {
    result.iter().filter(|own| own.is_sound()).flat_map(Observation::quantities).collect()
}

fn guess(scenario: usize, k: usize, known: &[Vec<f64>], near: &[(f64, Site, &Design)]) -> Guess {
    let worst = known.iter().enumerate().filter_map(|(own, all)| Some((own, *all.get(k)?)));
    let base = worst.max_by(|a, b| a.1.total_cmp(&b.1));
    let gap = |design: &Design| {
        let at = |scenario: usize| design.by_scenario.get(scenario)?.get(k).copied();
        Some(at(scenario)? - base.map_or(Some(0.0), |(own, _)| at(own))?)
    };
    let gaps =
        near.iter().filter_map(|(distance, site, design)| Some((*distance, site, gap(design)?)));
    let (gaps, level) = (gaps.take(WITNESSES).collect::<Vec<_>>(), base.map_or(0.0, |own| own.1));
    let Some(&(distance, nearest, gap)) = gaps.first() else {
        return Guess { value: level, doubt: f64::INFINITY };
    };
    let slopes =
        gaps[1..].iter().map(|own| (own.2 - gap).abs() / own.1.squared_distance(nearest).sqrt());
    let slope =
        if gaps.len() < FEWEST_WITNESSES { f64::INFINITY } else { slopes.fold(0.0, f64::max) };
    Guess { value: level + gap, doubt: slope * distance }
}

impl Guesses<'_> {
    pub(crate) fn results(&self) -> &[Option<Observation>] {
        &self.results
    }

    /// What the design is likely to come to. Some scenario must have run.
    pub(crate) fn likely(&self) -> Observation {
        self.combined(|_, guess| guess.value)
    }

    /// The best that it can come to. The worst of the runs so far is certain. A mean is not, so its
    /// other scenarios are taken to beat their guesses by so many `doubts`.
    pub(crate) fn at_best(&self, doubts: f64) -> Observation {
        self.combined(|k, guess| match self.problem.weights(k) {
            Some(_) => (guess.value - doubts * guess.doubt).max(f64::MIN / 2.0),
            None => f64::MIN,
        })
    }

    fn combined(&self, missing: impl Fn(usize, Guess) -> f64) -> Observation {
        let of_scenario = |(all, result): (&Vec<Guess>, &Option<Observation>)| {
            let value = |(k, &own): (usize, &Guess)| {
                if result.is_some() { own.value } else { missing(k, own) }
            };
            all.iter().enumerate().map(value).collect()
        };
        let quantities: Vec<Vec<f64>> =
            self.all.iter().zip(&self.results).map(of_scenario).collect();
        self.problem.of_scenarios(&self.results, &quantities)
    }

    /// How likely a scenario is to show that the design is no better than one with these `costs`.
    pub(crate) fn threat(&self, scenario: usize, costs: &[f64]) -> f64 {
        let chance = |(k, own): (usize, &Guess)| {
            if let Some(weights) = self.problem.weights(k) {
                return weights[scenario];
            }
            // One scale for all scenarios, so that the least known does not seem the most dangerous.
            let scale = self.all.iter().map(|all| all[k].doubt).filter(|own| own.is_finite());
            let excess = own.value - costs.get(k).unwrap_or(&0.0);
            let deviate = excess / scale.fold(excess.abs() / 4.0, f64::max).max(f64::MIN_POSITIVE);
            standard_normal::probability(deviate) + 1e-6 * excess.asinh()
        };
        self.all[scenario].iter().enumerate().map(chance).sum()
    }
}
