//! When to stop a run: once it is certain that it cannot matter, or finished runs make that likely.
//!
//! It needs no optimizer and no other run under way, so a report is answered at once.

mod forecast;

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use self::forecast::{FEWEST_FINISHED, Finished, Forecast};
use crate::acquire::log_chance;
use crate::base::SettingsError;
use crate::math::{dominates, is_no_worse};
use crate::model::Guess;
use crate::problem::{Judge, Observation, Problem, Setup, Trend};
use crate::space::{Constraints, Cube, Domain, Encoding, Ladders, Point, Site};

/// The finished runs that are kept, and the most numbers in them.
const MOST_FINISHED: usize = 128;
const MOST_NUMBERS: usize = 1 << 20;
const MOST_ANSWERS: usize = 256;
/// A run is stopped below these chances to matter, times the share of it that is left: by its early
/// numbers alone, and by those with its point. The search chose that point with a better model than
/// this one, so the point alone must stop no run.
const LEAST_CHANCES: [(bool, f64); 2] = [(false, 0.05), (true, 0.02)];
/// With less of it left than this, its exact result is worth more than a forecast saves.
const LEAST_LEFT: f64 = 0.5;
/// One run in so many is never stopped by a forecast, so that a wrong one comes to light.
const CHECK_PERIOD: u64 = 10;
/// Beside cheap levels, no run is stopped while so many have finished, since guesses from so few are too
/// rough to judge a level by. Zero is left out: where reports are not kept, it would last for ever.
const TESTING_LEVELS: [usize; 2] = [1, 2];
/// The checkpoints of a run after its first.
const STAGES: f64 = 31.0;
/// The latest finished runs that say what a middling one is.
const TYPICAL: usize = 30;
/// A quantity has fallen if it has by this share. A log may have few digits.
const FALL: f64 = 0.01;

/// What a run is made for, which says how much of its result a guess can stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// To be an answer.
    Gain,
    /// The same, or else to teach a model its curves, if runs have any. A stopped run has none.
    Curves,
    /// To be compared closely with another. Only a certainty stops it.
    Difference,
    /// To be measured, however it turns out.
    Result,
}

/// A run's costs and excesses at one step, from [`Judge::glimpse`].
#[derive(Clone, Serialize, Deserialize)]
pub struct Checkpoint {
    /// As it was reported.
    pub step: u32,
    /// What was not reported is NaN.
    pub glimpse: Observation,
}

/// Learns from finished runs how early numbers predict final ones.
#[derive(Clone, Serialize, Deserialize)]
pub struct Stopper {
    encoding: Encoding,
    ladders: Ladders,
    last_step: u32,
    /// One run does not say what a design is worth, or more than the best design is sought.
    is_lenient: bool,
    /// Some cost or excess has a curve behind it.
    has_curves: bool,
    /// The newest first.
    finished: VecDeque<Finished>,
    /// The costs of the feasible designs that no other dominates.
    answers: Vec<Vec<f64>>,
    /// The quantities that fell in some run, though the spec says that they never do.
    contradicted: Vec<usize>,
}

impl Stopper {
    /// For runs of so many steps, which may be `noisy`.
    pub fn new(
        domain: Domain,
        problem: &Problem,
        last_step: u32,
        noisy: bool,
    ) -> Result<Self, SettingsError> {
        let (encoding, ladders) = Encoding::of(domain, Constraints::default())?;
        let is_mean = (0..problem.objectives.len()).any(|k| problem.weights(k).is_some());
        // A chi-squared is at least that of any one scenario.
        let is_lenient = noisy
            || problem.has_scatter()
            || problem.alternatives > 1
            || is_mean && problem.errors.is_none();
        let (has_curves, finished, answers, contradicted) = Default::default();
        Ok(Self {
            encoding,
            ladders,
            last_step,
            is_lenient,
            has_curves,
            finished,
            answers,
            contradicted,
        })
    }

    /// Whether an output has improved, though the spec says that it only worsens.
    pub fn is_contradicted(&self) -> bool {
        !self.contradicted.is_empty()
    }

    /// Whether the report of a `step` is worth keeping and a forecast, after one that was.
    pub fn is_checkpoint(&self, before: Option<u32>, step: u32) -> bool {
        // They lie closer early on, where a stop saves the most.
        let stage = |step: u32| {
            (STAGES * (f64::from(step) / f64::from(self.last_step)).min(1.0).powf(0.75)) as u32
        };
        before.is_none_or(|before| stage(before) < stage(step))
    }

    /// Takes the costs of a feasible design.
    pub fn note_answer(&mut self, costs: Vec<f64>) {
        if !self.answers.iter().any(|other| is_no_worse(other, &costs)) {
            self.answers.retain(|other| !dominates(&costs, other));
            self.answers.drain(..self.answers.len().saturating_sub(MOST_ANSWERS));
            self.answers.push(costs);
        }
    }

    /// Takes a full run that has finished, with its reports.
    pub fn note_run(
        &mut self,
        judge: &Judge,
        (point, setup): (&Point, &Setup),
        mut course: Vec<Checkpoint>,
        result: Observation,
    ) {
        if course.is_empty() || !result.is_sound() {
            return;
        }
        for (k, last) in result
            .quantities()
            .enumerate()
            .filter(|&(k, _)| judge.trends.get(k) > Some(&Trend::Any))
        {
            // A limit only has to stay broken.
            let belies = |early: f64| match k < result.costs.len() {
                true => early - last > FALL * last.abs().max(early.abs()),
                false => early > 0.0 && last <= 0.0 && judge.trends[k] == Trend::NeverFalls,
            };
            let has_fallen = course.iter().filter_map(|own| own.glimpse.quantity(k)).any(belies);
            self.contradicted.extend((has_fallen && !self.contradicted.contains(&k)).then_some(k));
        }
        self.has_curves |= !result.curves.is_empty();
        let (site, result) = (self.site(point), result.without_curves());
        course.retain(|own| own.step < self.last_step);
        course.push(Checkpoint { step: self.last_step, glimpse: result.clone() });
        let size = site.x.len() + site.labels.len() + course.len() * result.size();
        self.finished.push_front(Finished { site, scenario: setup.scenario, course, result });
        self.finished.truncate((MOST_NUMBERS / size).clamp(2 * FEWEST_FINISHED, MOST_FINISHED));
    }

    /// If a run with these reports is to be stopped, its [`outcome`](Self::outcome). Only
    /// `at_checkpoint` does a forecast stop it.
    pub fn review(
        &self,
        judge: &Judge,
        (point, setup, purpose): (&Point, &Setup, Purpose),
        course: &[Checkpoint],
        at_checkpoint: bool,
    ) -> Option<Vec<f64>> {
        let is_wanted_whole = purpose == Purpose::Result
            || purpose == Purpose::Curves && self.has_curves
            || !judge.problem().cheap_levels.is_empty()
                && TESTING_LEVELS.contains(&self.finished.len());
        if is_wanted_whole
            || setup.is_hint()
            || setup.confirms.is_some()
            || course.last()?.step >= self.last_step
        {
            return None;
        }
        let (bars, is_check) =
            (self.bars(setup.scenario), point.key().is_multiple_of(CHECK_PERIOD));
        let may_forecast =
            at_checkpoint && !is_check && !bars.is_empty() && purpose != Purpose::Difference;
        let stops = self.is_lost(judge, &bars, course)
            || may_forecast && self.is_hopeless(judge, &bars, (point, setup), course);
        stops.then(|| self.outcome(judge, (point, setup), course))
    }

    /// What a run that has been stopped would have given, for [`Problem::guess`].
    pub fn outcome(&self, judge: &Judge, run: (&Point, &Setup), course: &[Checkpoint]) -> Vec<f64> {
        let all = self.forecasts(judge, run, course, true);
        let doubts = all.iter().take(judge.problem().objectives.len()).map(|own| own.doubt);
        all.iter().map(|own| own.value).chain(doubts).collect()
    }

    fn site(&self, point: &Point) -> Site {
        Cube::new(&self.encoding).site(&self.encoding.searched(point, &self.ladders))
    }

    /// For each cost and excess, the least that it can end at.
    fn bounds(&self, judge: &Judge, course: &[Checkpoint]) -> Vec<f64> {
        let bound = |(k, trend): (usize, &Trend)| {
            let reported = course.iter().rev().filter_map(|own| own.glimpse.quantities().nth(k));
            let mut known = reported.filter(|own| !own.is_nan());
            let (now, before) = (known.next(), known.next());
            let holds = match trend {
                Trend::Any => false,
                Trend::NeverFalls => !self.contradicted.contains(&k),
                Trend::KeepsRising => before.is_some() && now > before,
            };
            now.filter(|_| holds).unwrap_or(f64::NEG_INFINITY)
        };
        judge.trends.iter().enumerate().map(bound).collect()
    }

    /// The costs that a run must beat. Where a good run need not be the best, those of a poorish one.
    fn bars(&self, scenario: u32) -> Vec<Vec<f64>> {
        if !self.is_lenient {
            return self.answers.clone();
        }
        let latest = self.finished.iter().filter(|own| own.scenario == scenario).take(TYPICAL);
        let all: Vec<&Vec<f64>> = latest.map(|own| &own.result.costs).collect();
        let upper_quartile = |k: usize| {
            let mut costs: Vec<f64> = all.iter().map(|own| own[k]).collect();
            costs.sort_by(f64::total_cmp);
            costs[3 * costs.len() / 4]
        };
        let has_enough = all.len() >= 2 * FEWEST_FINISHED && !self.answers.is_empty();
        has_enough.then(|| (0..all[0].len()).map(upper_quartile).collect()).into_iter().collect()
    }

    /// Whether a run is sure to break a limit, or to be beaten.
    fn is_lost(&self, judge: &Judge, bars: &[Vec<f64>], course: &[Checkpoint]) -> bool {
        let bounds = self.bounds(judge, course);
        let (costs, excesses) = bounds.split_at(judge.problem().objectives.len());
        // Under noise a limit holds on average, and under scatter for most parts.
        !self.is_lenient && excesses.iter().any(|&excess| excess > 0.0)
            || bars.iter().any(|bar| dominates(bar, costs))
    }

    /// Whether it has too little chance to matter to be worth its remaining steps.
    fn is_hopeless(
        &self,
        judge: &Judge,
        bars: &[Vec<f64>],
        run: (&Point, &Setup),
        course: &[Checkpoint],
    ) -> bool {
        let (problem, step) = (judge.problem(), course.last().map_or(0, |own| own.step));
        let left = 1.0 - f64::from(step) / f64::from(self.last_step);
        left >= LEAST_LEFT
            && LEAST_CHANCES.into_iter().all(|(by_point, least)| {
                let all = self.forecasts(judge, run, course, by_point);
                let doubt = |(k, own): (usize, &Forecast)| {
                    let counts =
                        own.is_telling && (k < problem.objectives.len() || !self.is_lenient);
                    if counts { own.doubt } else { f64::INFINITY }
                };
                let result = problem.guess(all.iter().map(|own| own.value).collect());
                let guess = Guess { result, doubts: all.iter().enumerate().map(doubt).collect() };
                guess.result.is_sound() && log_chance(&guess, bars) < (least * left).ln()
            })
    }

    fn forecasts(
        &self,
        judge: &Judge,
        (point, setup): (&Point, &Setup),
        course: &[Checkpoint],
        by_point: bool,
    ) -> Vec<Forecast> {
        let alike = self.finished.iter().filter(|own| own.scenario == setup.scenario);
        let mut all =
            forecast::by_finished(alike, (&self.site(point), by_point), course, judge.problem());
        for (k, (own, bound)) in all.iter_mut().zip(self.bounds(judge, course)).enumerate() {
            if bound > f64::NEG_INFINITY {
                let expected = if own.witnesses < 2 {
                    forecast::by_trend(k, course, self.last_step)
                } else {
                    own.value
                };
                own.value = expected.max(bound);
            }
        }
        all
    }
}
