//! When to stop a run: once it is certain that it cannot matter, or finished runs make that likely.
//!
//! It needs no optimizer and no other run under way, so a report is answered at once.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::REPEAT;
use crate::acquire::log_chance;
use crate::base::{SettingsError, knob};
use crate::math::dominates;
use crate::model::{Discrepancy, Guess, Pair, agreement, nearest};
use crate::problem::{Fitness, Judge, Observation, Problem, Setup, Trend};
use crate::space::{Constraints, Cube, Domain, Encoding, Ladders, Point, Site};

/// The finished runs that are kept, the most numbers in them, and how many of them a model takes.
const MOST_FINISHED: usize = 128;
const MOST_NUMBERS: usize = 1 << 20;
const MOST_PAIRS: usize = 30;
/// With fewer than these, or a lower rank correlation, early numbers say nothing.
const FEWEST_FINISHED: usize = 6;
const LEAST_AGREEMENT: f64 = 0.6;
/// A run is stopped below this chance to matter, times the share of it that is left.
const LEAST_CHANCE: f64 = 0.02;
/// One run in so many is never stopped by a forecast, so that a wrong one comes to light.
const CHECK_PERIOD: u64 = 10;
/// The checkpoints of a run after its first.
const STAGES: f64 = 31.0;
const MOST_ANSWERS: usize = 256;

/// A run's costs and excesses at one step, from [`Judge::glimpse`].
#[derive(Clone, Serialize, Deserialize)]
pub struct Checkpoint {
    /// As it was reported.
    pub step: u32,
    /// What was not reported is NaN.
    pub glimpse: Observation,
}

#[derive(Clone, Serialize, Deserialize)]
struct Finished {
    site: Site,
    scenario: u32,
    course: Vec<Checkpoint>,
    result: Observation,
}

/// Learns from finished runs how early numbers predict final ones.
#[derive(Clone, Serialize, Deserialize)]
pub struct Stopper {
    encoding: Encoding,
    ladders: Ladders,
    last_step: u32,
    /// One run does not say what a design is worth, or more than the best design is sought.
    is_lenient: bool,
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
        let is_lenient = noisy
            || problem.has_scatter()
            || problem.alternatives > 1
            || is_mean && problem.errors.is_none();
        let (finished, answers, contradicted) = Default::default();
        Ok(Self { encoding, ladders, last_step, is_lenient, finished, answers, contradicted })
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

    /// If a run with these reports is to be stopped, what it would have given, for [`Problem::guess`].
    /// It has a point, a setup and a searcher. Only `at_checkpoint` does a forecast stop it.
    pub fn review(
        &self,
        judge: &Judge,
        (point, setup, searcher): (&Point, &Setup, &str),
        course: &[Checkpoint],
        at_checkpoint: bool,
    ) -> Option<Vec<f64>> {
        // A repeat is made for its exact result.
        let must_finish = setup.is_hint() || setup.confirms.is_some() || searcher == REPEAT;
        if must_finish || course.last()?.step >= self.last_step {
            return None;
        }
        let is_check = point.key().is_multiple_of(knob("check", CHECK_PERIOD as f64) as u64);
        let stops = self.is_lost(judge, setup, course)
            || at_checkpoint && !is_check && self.is_hopeless(judge, (point, setup), course);
        stops.then(|| self.final_quantities(judge, (point, setup), course))
    }

    /// Takes the result of a design that takes one run.
    pub fn note_design(&mut self, result: &Observation) {
        if result.is_sound() && !result.fitness.is_infeasible() {
            self.note_answer(result.costs.clone());
        }
    }

    /// Takes the costs of a feasible design.
    pub fn note_answer(&mut self, costs: Vec<f64>) {
        if !self.answers.iter().any(|other| *other == costs || dominates(other, &costs)) {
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
        let result = result.without_curves();
        course.retain(|own| own.step < self.last_step);
        course.push(Checkpoint { step: self.last_step, glimpse: result.clone() });
        for k in (0..judge.trends.len()).filter(|&k| judge.trends[k] == Trend::NeverFalls) {
            // A log may have few digits.
            let is_above =
                |(early, last): (f64, f64)| early - last > 0.01 * last.abs().max(early.abs());
            let falls = course
                .iter()
                .any(|own| own.glimpse.quantity(k).zip(result.quantity(k)).is_some_and(is_above));
            let is_news = k < result.costs.len()
                || result.quantity(k) <= Some(0.0)
                    && course.iter().any(|own| own.glimpse.quantity(k) > Some(0.0));
            self.contradicted
                .extend((falls && is_news && !self.contradicted.contains(&k)).then_some(k));
        }
        let site = self.site(point);
        let size = site.x.len() + site.labels.len() + course.len() * result.size();
        self.finished.push_front(Finished { site, scenario: setup.scenario, course, result });
        self.finished.truncate((MOST_NUMBERS / size).clamp(2 * FEWEST_FINISHED, MOST_FINISHED));
    }

    fn site(&self, point: &Point) -> Site {
        Cube::new(&self.encoding).site(&self.encoding.searched(point, &self.ladders))
    }

    /// For each cost and excess, the least that it can end at.
    fn bounds(&self, judge: &Judge, course: &[Checkpoint]) -> Vec<f64> {
        let bound = |(k, trend): (usize, &Trend)| {
            let mut known = course
                .iter()
                .rev()
                .filter_map(|own| own.glimpse.quantities().nth(k).filter(|own| !own.is_nan()));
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

    /// The costs that a run must beat. Where a good run need not be the best, those of a middling one.
    fn bars(&self, scenario: u32) -> Vec<Vec<f64>> {
        if !self.is_lenient {
            return self.answers.clone();
        }
        let own = self.finished.iter().filter(|own| own.scenario == scenario).take(MOST_PAIRS);
        let all: Vec<&Vec<f64>> = own.map(|own| &own.result.costs).collect();
        let quartile = |k: usize| {
            let mut costs: Vec<f64> = all.iter().map(|own| own[k]).collect();
            costs.sort_by(f64::total_cmp);
            costs[3 * costs.len() / 4]
        };
        let has_enough = all.len() >= 2 * FEWEST_FINISHED && !self.answers.is_empty();
        has_enough.then(|| (0..all[0].len()).map(quartile).collect()).into_iter().collect()
    }

    /// Whether a run with these reports is sure to break a limit, or to be beaten.
    fn is_lost(&self, judge: &Judge, setup: &Setup, course: &[Checkpoint]) -> bool {
        let bounds = self.bounds(judge, course);
        let (costs, excesses) = bounds.split_at(judge.problem().objectives.len());
        // Under noise a limit holds on average, and under scatter for most parts.
        !self.is_lenient && excesses.iter().any(|&excess| excess > 0.0)
            || self.bars(setup.scenario).iter().any(|bar| dominates(bar, costs))
    }

    /// Whether it has too little chance to matter to be worth its remaining steps.
    fn is_hopeless(&self, judge: &Judge, run: (&Point, &Setup), course: &[Checkpoint]) -> bool {
        let (bars, step) = (self.bars(run.1.scenario), course.last().map_or(0, |own| own.step));
        if bars.is_empty() {
            return false;
        }
        let log_chance_by = |with_sites: bool| {
            let (quantities, mut doubts, _) = self.forecast(judge, run, course, with_sites);
            doubts[judge.problem().objectives.len()..]
                .iter_mut()
                .filter(|_| self.is_lenient)
                .for_each(|own| *own = f64::INFINITY);
            doubts.iter_mut().for_each(|own| *own *= knob("inflate", 1.0));
            let guess = Guess { result: judge.problem().guess(quantities), doubts };
            if guess.result.is_sound() { log_chance(&guess, &bars) } else { 0.0 }
        };
        let left = 1.0 - f64::from(step) / f64::from(self.last_step);
        let has_curves = judge.problem().objectives[0].shape != crate::problem::Shape::Identity;
        let least =
            if has_curves { knob("chance_curves", 0.01) } else { knob("chance", LEAST_CHANCE) };
        let mode = knob("mode", 1.0);
        (mode == 0.0 || log_chance_by(false) < (knob("chance2", 0.05) * left).ln())
            && (mode == 2.0 || log_chance_by(true) < (least * left).ln())
    }

    /// What a run that has been stopped would have given, for [`Problem::guess`].
    pub fn final_quantities(
        &self,
        judge: &Judge,
        run: (&Point, &Setup),
        course: &[Checkpoint],
    ) -> Vec<f64> {
        let (mut quantities, _, doubts) = self.forecast(judge, run, course, true);
        quantities.extend(doubts.into_iter().take(judge.problem().objectives.len()));
        quantities
    }

    /// Each final quantity, and its doubt. That is infinite where early numbers do not tell.
    fn forecast(
        &self,
        judge: &Judge,
        (point, setup): (&Point, &Setup),
        course: &[Checkpoint],
        with_sites: bool,
    ) -> (Vec<f64>, Vec<f64>, Vec<f64>) {
        let (problem, site) = (judge.problem(), self.site(point));
        let Some(Checkpoint { step, glimpse }) = course.last() else {
            return (
                vec![f64::NAN; problem.quantities()],
                vec![f64::INFINITY; problem.quantities()],
                vec![f64::INFINITY; problem.quantities()],
            );
        };
        let alike = self.finished.iter().filter(|own| own.scenario == setup.scenario);
        let early: Vec<_> =
            alike.filter_map(|own| Some((own, at_step(&own.course, *step)?))).collect();
        let pairs: Vec<Pair> = early
            .iter()
            .map(|(own, hint)| Pair { site: &own.site, hint, truth: &own.result })
            .collect();
        let located = pairs.iter().map(|own| (own.site.squared_distance(&site), *own));
        let mut near: Vec<Pair> = nearest(located, MOST_PAIRS, 0.0, |_, _| f64::INFINITY)
            .into_iter()
            .map(|own| own.1)
            .collect();
        near.sort_by_key(|own| own.truth.fitness);
        near.iter_mut().filter(|_| !with_sites).for_each(|own| own.site = &site);
        let hints: Vec<&Observation> = pairs.iter().map(|own| own.hint).collect();
        let model = Discrepancy::fit(&near, &hints, problem);

        let estimates = model.estimates(&site, glimpse, problem).zip(self.bounds(judge, course));
        let finish = |(k, ((quantity, doubt, _), bound)): (usize, ((f64, f64, _), f64))| {
            let (agreement, count) = agreement(&pairs, k);
            let tells = count >= knob("fewest", FEWEST_FINISHED as f64) as usize
                && agreement >= Some(knob("gate", LEAST_AGREEMENT));
            // A run that has blown up ends no better.
            let is_endless = tells && glimpse.quantities().nth(k) == Some(f64::INFINITY);
            match (count < 2 && bound.is_finite(), is_endless) {
                (true, _) => (self.extrapolated(k, course).max(bound), f64::INFINITY),
                (_, true) => (1e300, 0.0),
                _ if bound > f64::NEG_INFINITY => {
                    (quantity.max(bound), if tells { doubt } else { f64::INFINITY })
                }
                _ => (
                    quantity,
                    if tells && glimpse.quantity(k).is_some() { doubt } else { f64::INFINITY },
                ),
            }
        };
        let (a, b) = estimates.enumerate().map(finish).unzip();
        (a, b, model.estimates(&site, glimpse, problem).map(|own| own.1).collect())
    }

    /// Quantity `k` at the last step, if it goes on as it has. So a run that breaks a limit sooner is worse.
    fn extrapolated(&self, k: usize, course: &[Checkpoint]) -> f64 {
        let mut known =
            course.iter().filter_map(|own| Some((f64::from(own.step), own.glimpse.quantity(k)?)));
        match (known.next(), known.last()) {
            (Some(first), Some(last)) => {
                last.1
                    + (last.1 - first.1) / (last.0 - first.0) * (f64::from(self.last_step) - last.0)
            }
            (only, _) => only.map_or(f64::NAN, |own| own.1),
        }
    }
}

/// What a run would have reported at a step between two of its own.
fn at_step(course: &[Checkpoint], step: u32) -> Option<Observation> {
    let place = course.partition_point(|own| own.step < step);
    let after = course.get(place)?;
    if after.step == step {
        return Some(after.glimpse.clone());
    }
    let before = &course[place.checked_sub(1)?];
    let share = f64::from(step - before.step) / f64::from(after.step - before.step);
    let between =
        |from: &[f64], to: &[f64]| from.iter().zip(to).map(|(a, b)| a + share * (b - a)).collect();
    let (from, to) = (&before.glimpse, &after.glimpse);
    let (costs, excesses) =
        (between(&from.costs, &to.costs), between(&from.excesses, &to.excesses));
    Some(Observation { costs, excesses, ..Fitness::FAILURE.into() })
}
