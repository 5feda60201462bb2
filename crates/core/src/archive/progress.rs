//! How long a search has gone without a gain that matters, and what that says of going on.

use serde::{Deserialize, Serialize};

use crate::math::dominates;
use crate::problem::{Observation, Problem};

/// The first so many values show how much there is to gain.
const FIRST_VALUES: usize = 5;
/// Without a tolerance, a gain matters from this share of the best value, and of all that has been
/// gained. It does not matter below the second share of that.
const NOTABLE: f64 = 1e-3;
const NEGLIGIBLE: f64 = 1e-9;
/// On a front it matters from this share of an objective's range.
const NOTABLE_ON_FRONT: f64 = 0.01;
/// A gain of a smaller share than this of all that has been gained is no likelier.
const FINEST_SHARE: f64 = 1e-5;
const MOST_MARKS: usize = 512;
/// The chances from which a gain is called likely, and below which it is called unlikely.
const LIKELY: f64 = 2.0 / 3.0;
const UNLIKELY: f64 = 1.0 / 3.0;
/// The chance below which a search with a tolerance ends.
const HOPELESS: f64 = 0.3;

/// Whether going on is likely to pay.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Advice {
    /// That as many runs again give a gain that matters.
    pub chance: f64,
    /// The least such gain, unless there are several objectives.
    pub least_gain: Option<f64>,
    /// The runs so far.
    pub runs: u64,
    /// Those since the last such gain.
    pub since_gain: u64,
}

/// A chance, in a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outlook {
    /// Two thirds or more.
    Likely,
    /// Between the two.
    Uncertain,
    /// Under a third.
    Unlikely,
}

impl Advice {
    /// Its chance, in a word.
    pub fn outlook(&self) -> Outlook {
        match self.chance {
            LIKELY.. => Outlook::Likely,
            UNLIKELY.. => Outlook::Uncertain,
            _ => Outlook::Unlikely,
        }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Progress {
    tolerance: f64,
    variables: usize,
    /// Designs, and the runs that they took beyond one each.
    runs: u64,
    #[serde(default)]
    further_runs: u64,
    gained_at: u64,
    /// The first values of the first objective, and its best.
    first: Vec<f64>,
    best: f64,
    /// The costs of the results that were gains, less any that a later one dominates. Small gains
    /// add up until they pass a mark.
    marks: Vec<Vec<f64>>,
}

impl Progress {
    pub(crate) fn new(problem: &Problem, variables: usize) -> Self {
        Self { tolerance: problem.tolerance, variables, ..Self::default() }
    }

    pub(crate) fn note(&mut self, result: &Observation) {
        self.runs += 1;
        let Some(value) = result.fitness.finite() else { return };
        let costs = if result.costs.len() > 1 { result.costs.clone() } else { vec![value] };
        self.best = if self.first.is_empty() { value } else { value.min(self.best) };
        self.first.extend((self.first.len() < FIRST_VALUES).then_some(value));
        let least_gain = |k: usize| {
            let all = || self.marks.iter().map(|mark| mark[k]);
            let range = || all().fold(f64::MIN, f64::max) - all().fold(f64::MAX, f64::min);
            if costs.len() > 1 { NOTABLE_ON_FRONT * range() } else { self.least_gain() }
        };
        let raised: Vec<f64> =
            costs.iter().enumerate().map(|(k, own)| own + least_gain(k)).collect();
        let passes = |mark: &Vec<f64>| raised.iter().zip(mark).any(|(own, mark)| own < mark);
        if costs.iter().all(|cost| cost.is_finite()) && self.marks.iter().all(passes) {
            self.marks.retain(|mark| !dominates(&costs, mark));
            self.marks.drain(..self.marks.len().saturating_sub(MOST_MARKS));
            self.marks.push(costs);
            self.note_gain();
        }
    }

    pub(crate) fn note_further_runs(&mut self, count: usize) {
        self.further_runs += count as u64;
    }

    /// For when the best results turn out worse than they seemed.
    pub(crate) fn forget_gains(&mut self) {
        self.marks.clear();
    }

    /// For when the `leader` has changed with the guesses, and not by a run.
    pub(crate) fn rebase(&mut self, leader: Option<&Observation>) {
        let leader = leader.filter(|own| own.fitness.finite().is_some() && own.is_sound());
        self.best = leader.map_or(self.best, |own| own.costs[0]);
        self.marks = leader.map(|own| own.costs.clone()).into_iter().collect();
    }

    /// For a gain that the best value does not show.
    pub(crate) fn note_gain(&mut self) {
        self.gained_at = self.runs;
    }

    /// The least gain in the one objective that matters.
    pub(crate) fn least_gain(&self) -> f64 {
        if self.tolerance > 0.0 {
            return self.tolerance;
        }
        let gained = self.gained();
        (NOTABLE * self.best.abs().min(gained)).max(NEGLIGIBLE * gained)
    }

    /// How far the best value lies below a typical first one.
    pub(crate) fn gained(&self) -> f64 {
        let mut first = self.first.clone();
        first.sort_by(f64::total_cmp);
        first.get(first.len() / 2).map_or(0.0, |median| (median - self.best).min(f64::MAX))
    }

    pub(crate) fn designs(&self) -> u64 {
        self.runs
    }

    pub(crate) fn since_gain(&self) -> u64 {
        self.runs - self.gained_at
    }

    /// The chance is a logistic regression on the tuning half of the real problems: see
    /// docs/benchmarks.md.
    pub(crate) fn advice(&self) -> Option<Advice> {
        let is_single = self.marks.first().filter(|_| self.first.len() == FIRST_VALUES)?.len() == 1;
        let stall = (1.0 + self.since_gain() as f64) / (self.variables + 2) as f64;
        let share = if is_single { self.least_gain() / self.gained() } else { NOTABLE_ON_FRONT };
        // A share of NaN, where nothing has been gained, counts as the whole.
        let log_odds =
            1.0 - 1.07 * stall.ln_1p() - 0.16 * share.min(1.0).ln().max(FINEST_SHARE.ln());
        Some(Advice {
            chance: (1.0 + (-log_odds).exp()).recip(),
            least_gain: is_single.then(|| self.least_gain()),
            runs: self.runs + self.further_runs,
            since_gain: self.since_gain() + self.since_gain() * self.further_runs / self.runs,
        })
    }

    /// Whether the user has given a tolerance, and such a gain has become unlikely.
    pub(crate) fn has_converged(&self) -> bool {
        self.tolerance > 0.0 && self.advice().is_some_and(|own| own.chance < HOPELESS)
    }
}
