//! Cheap levels and earlier studies.
//!
//! The searchers work at the cheapest level that is in use, on guesses at the truth. Each level above
//! runs the design that promises the most, and every such run corrects all the guesses. A study is
//! like a level that has had its runs, and can have no more.

mod promotion;
mod studies;
mod trust;
mod turns;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub(super) use self::turns::Turn;
use super::search::Search;
use crate::allocate::{Source, Truths};
use crate::archive::{Design, Dropped, RunResult, SourceReport, UNMEASURED};
use crate::math::is_no_worse;
use crate::model::Guess;
use crate::problem::{Observation, Problem, Setup};
use crate::space::{Cube, Point, Site};

/// A cheap level or an earlier study.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Helper {
    source: Source,
    dropped: Option<Dropped>,
    /// What one of its runs costs as the spec gives it, or zero.
    given_cost: f64,
    /// The runs that have been charged, and their sum.
    charged: (f64, f64),
    /// What it may still spend before the next full run.
    credit: f64,
    /// What a study has found.
    results: Vec<(Site, Observation)>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Hints {
    /// By their numbers in a run's [`Setup`].
    levels: BTreeMap<u32, Helper>,
    studies: BTreeMap<u32, Helper>,
    /// The doubts of each hinted design, by the key of its point.
    doubts: BTreeMap<u64, Vec<f64>>,
    /// Results have come that the guesses do not reflect yet.
    is_stale: bool,
    /// The latest full runs in a row that gave no new answer.
    futile: u64,
    /// The cheap designs since the last full run was handed out.
    burst: u64,
    /// What the designs so far have cost.
    spent: f64,
}

fn in_use(all: &BTreeMap<u32, Helper>) -> impl DoubleEndedIterator<Item = (u32, &Helper)> + Clone {
    all.iter().filter(|own| own.1.dropped.is_none()).map(|(&number, own)| (number, own))
}

impl Hints {
    pub(super) fn new(problem: &Problem) -> Self {
        let level = |&given_cost: &f64| Helper { given_cost, ..Helper::default() };
        Self {
            levels: (1..).zip(problem.cheap_levels.iter().map(level)).collect(),
            ..Self::default()
        }
    }

    /// What a run so many levels `below` the last is expected to cost.
    pub(super) fn cost(&self, below: u32) -> f64 {
        match self.levels.get(&below) {
            None => 1.0,
            Some(level) if level.given_cost > 0.0 => level.given_cost,
            Some(Helper { charged: (0.0, _), .. }) => UNMEASURED * self.cost(below - 1),
            Some(Helper { charged: (runs, sum), .. }) => (sum / runs).max(1e-6),
        }
    }

    pub(super) fn are_in_use(&self) -> bool {
        in_use(&self.levels).chain(in_use(&self.studies)).next().is_some()
    }

    pub(super) fn reports(&self) -> Vec<SourceReport> {
        let report = |below, study, own @ Helper { source, dropped, .. }: &Helper| SourceReport {
            below,
            study,
            agreement: source.agreement.filter(|_| !own.is_untested() || dropped.is_some()),
            compared: source.compared as u32,
            dropped: *dropped,
        };
        let levels = self.levels.iter().map(|(&below, own)| report(below, 0, own));
        levels.chain(self.studies.iter().map(|(&study, own)| report(0, study, own))).collect()
    }

    pub(super) fn note_charge(&mut self, below: u32, charge: Option<f64>) {
        if let Some((level, charge)) =
            self.levels.get_mut(&below).zip(charge.filter(|&own| own > 0.0))
        {
            level.charged = (level.charged.0 + 1.0, level.charged.1 + charge);
        }
    }

    /// Takes the runs of a design at a cheap level. Gives its guess, if the searchers are to learn that.
    pub(super) fn add_cheap(
        &mut self,
        below: u32,
        (point, runs): (&Point, Vec<RunResult>),
        search: &Search,
        cube: &Cube,
    ) -> Option<Observation> {
        let is_pair = search.archive.find(point).is_some_and(|own| !own.is_hinted)
            || in_use(&self.levels).any(|(other, own)| other != below && own.source.has(point));
        let Helper { source, dropped, .. } = self.levels.get_mut(&below)?;
        source.add_runs((point.clone(), runs), search.archive.results(), &search.problem, cube);
        let Guess { result, doubts } =
            source.guess(point, &search.problem).filter(|_| dropped.is_none())?;
        self.is_stale |= is_pair;
        self.doubts.insert(point.key(), doubts);
        Some(result)
    }

    /// Takes a hint that this optimizer did not ask for.
    pub(super) fn add_from_elsewhere(
        &mut self,
        (point, setup): (Point, &Setup),
        run: RunResult,
        search: &mut Search,
        cube: &Cube,
    ) {
        self.note_charge(setup.below, run.result.charge);
        self.spent += run.result.charge.unwrap_or(0.0);
        let (serial, archive) = (search.archive.take_serial(), &mut search.archive);
        if setup.study > 0 {
            self.studies
                .entry(setup.study)
                .or_default()
                .add_result(&point, run.result, serial, cube);
        } else if let Some(level) = self
            .levels
            .get_mut(&setup.below)
            .filter(|_| cube.encoding.constraints.broken_by(&point).is_none())
        {
            if level.dropped.is_none() && archive.seen.get(&point).is_none() {
                archive.seen.insert(&point, Some(run.result.fitness), &cube.encoding.domain);
            }
            level.source.add_runs((point, vec![run]), serial, &search.problem, cube);
        }
        self.is_stale = true;
    }

    /// Takes note of a design that has had a full run, where the costs of the `answers` were known before.
    pub(super) fn note_full(&mut self, design: &Design, answers: &[Vec<f64>]) {
        let covers = |other: &Vec<f64>| is_no_worse(other, &design.result.costs);
        let is_answer = design.fitness().finite().is_some() && !answers.iter().any(covers);
        self.futile = if is_answer { 0 } else { self.futile + 1 };
        self.is_stale = true;
    }

    /// Each source is compared with what those above it make of the truth. Of the studies, only the
    /// one that agrees best gives guesses, since those of two would not fit together.
    fn guess_again(&mut self, search: &mut Search, cube: &Cube) {
        let Search { archive, problem, .. } = search;
        let exact = |own: &Design| {
            let guess = Guess { result: own.unsmoothed(problem), doubts: Vec::new() };
            (own.point.key(), (own.point.clone(), guess, own.serial))
        };
        let mut truths: Truths = archive.unhinted().map(exact).collect();
        let centre =
            archive.unhinted().next().or(archive.ranked().first()).map(|own| cube.site(&own.point));
        for level in self.levels.values_mut().filter(|own| own.dropped.is_none()) {
            centre.iter().for_each(|centre| level.source.compare(&truths, centre, problem, cube));
            level.source.extend(&mut truths, problem);
        }
        for study in self.studies.values_mut().filter(|own| own.dropped.is_none()) {
            study.compare_study(&truths, centre.as_ref(), problem, cube);
        }
        let agreement = |own: &Helper| own.source.agreement.unwrap_or(0.5);
        if let Some((_, best)) =
            in_use(&self.studies).max_by(|a, b| agreement(a.1).total_cmp(&agreement(b.1)))
        {
            best.source.extend(&mut truths, problem);
        }
        archive.unhinted().for_each(|own| drop(truths.remove(&own.point.key())));
        self.doubts = truths.iter().map(|(&key, own)| (key, own.1.doubts.clone())).collect();
        let guesses =
            truths.into_values().map(|(point, guess, serial)| (point, guess.result, serial));
        archive.replace_hinted(guesses, problem);
    }
}
