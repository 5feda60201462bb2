//! One local search along constraints: its steps, and how their results change its trust region.

use std::collections::VecDeque;

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::hop::hop;
use super::merit::Merit;
use super::plan::Plan;
use crate::archive::Trial;
use crate::linalg::add_scaled;
use crate::search::Scene;
use crate::search::chart::{Chart, distance, widths};
use crate::space::{Cube, Site};
use crate::{Fitness, Point};

/// The first radius, the largest, and the one at which a walk has converged, in each number's width.
const FIRST_RADIUS: f64 = 0.3;
const MOST_RADIUS: f64 = 1.0;
const LEAST_RADIUS: f64 = 1e-10;
/// A step that gains this share of its promise is a success. The radius then becomes a multiple of
/// the step, and keeps at least a share of itself.
const SUCCESS: f64 = 0.5;
const AFTER_SUCCESS: (f64, f64) = (2.0, 0.8);
/// The share of the radius that a miss leaves, at least and at most.
const AFTER_MISS: (f64, f64) = (0.2, 0.75);
/// The deviations that a step keeps inside each learned constraint: at first, at least and at most.
const CAUTION: [f64; 3] = [1.0, 0.1, 2.0];
/// The factors on that after a feasible result, and after an infeasible one.
const CAUTION_CHANGES: [f64; 2] = [0.7, 1.3];
/// Caution must leave this share of a step's gain, unless so many results in a row were infeasible.
const LEAST_GAIN: (f64, u32) = (0.3, 5);
/// Below this coverage of some direction, a miss is blamed on the data and not on the radius.
const BLIND: f64 = 0.05;
/// The length of a probe in such a direction, as a share of the radius.
const PROBE: f64 = 0.7;
/// A step that ends within this share of its length of a point that is out would repeat it.
const TAKEN: f64 = 0.2;
/// One proposal in so many changes integers or choices.
const HOP_PERIOD: u64 = 3;
/// A walk is hopeless when the best result is ahead by so many times what its latest steps give.
const HOPELESS: f64 = 3.0;
/// Within this radius, one window without a gain shows that a walk has stalled. Beyond, it takes three.
const STALLED: f64 = 0.01;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Walk {
    pub(super) centre: Trial,
    pub(super) radius: f64,
    merit: Merit,
    /// Its best result so far, after each of the latest steps, the newest first.
    records: VecDeque<Fitness>,
    /// The last step lost, where the models had promised a gain.
    doubts: bool,
    proposals: u64,
    /// Its steps since the last feasible result.
    misses: u32,
    caution: f64,
}

/// A step that is being evaluated.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Stride {
    /// The serial of the centre that it left from.
    from: u64,
    /// Its largest move along a number, in that number's width.
    length: f64,
    /// The gain that the models expected, for a step that tests them and the radius.
    promise: Option<f64>,
    merit: Merit,
}

impl Walk {
    pub(super) fn new(centre: Trial) -> Self {
        Self {
            records: [centre.fitness].into(),
            centre,
            radius: FIRST_RADIUS,
            merit: Merit::default(),
            doubts: false,
            proposals: 0,
            misses: 0,
            caution: CAUTION[0],
        }
    }

    pub(super) fn record(&self) -> Fitness {
        self.records[0]
    }

    /// `others` is the number of its steps that are out.
    pub(super) fn step(
        &mut self,
        others: usize,
        scene: &mut Scene,
        cube: &Cube,
    ) -> Option<(Point, Stride)> {
        self.proposals += 1;
        let reals = scene.encoding.reals().count();
        let has_discrete = reals < cube.walls.len() + cube.counts.len();
        if has_discrete && (reals == 0 || self.proposals.is_multiple_of(HOP_PERIOD)) {
            let radius = self.radius.max(FIRST_RADIUS * 0.2_f64.powf(scene.rng.random()));
            let hop = Chart::new(&self.centre, radius, scene, cube).and_then(|chart| {
                let (site, merit) = hop(&chart, &self.centre, radius, scene)?;
                self.stride(&chart, site, None, merit, scene)
            });
            if hop.is_some() || reals == 0 {
                return hop;
            }
        }
        while self.radius > LEAST_RADIUS {
            let chart = Chart::new(&self.centre, self.radius, scene, cube)?;
            let found = self.step_by(&chart, others, scene);
            if found.is_some() || others > 0 {
                return found;
            }
            self.radius *= 0.1;
        }
        None
    }

    /// The best step by the chart, or where that is of no use, a probe that improves the chart.
    fn step_by(
        &mut self,
        chart: &Chart,
        others: usize,
        scene: &mut Scene,
    ) -> Option<(Point, Stride)> {
        // Steps that are out together try other radii and margins.
        let mut vary =
            || if others > 0 { scene.rng.random_range(-2.0..2.0_f64).exp2() } else { 1.0 };
        let (radius, caution) = (self.radius * vary(), self.caution * vary());
        let is_overdue = self.misses >= LEAST_GAIN.1;
        let (site, promise) = self.best_step(chart, radius, caution, is_overdue);
        self.misses *= u32::from(promise > 0.0);

        let pending: Vec<Site> = scene.pending(chart.cube).collect();
        let length = distance(&site, &chart.centre, &chart.widths);
        let is_taken =
            pending.iter().any(|other| distance(other, &site, &chart.widths) < TAKEN * length);
        let seeks_feasibility = is_overdue && self.centre.fitness.is_infeasible();
        let is_futile = length < 1e-4 * radius || promise <= 0.0 && !seeks_feasibility;
        let (direction, coverage) = chart.blind_spot(radius, &pending)?;
        let wants_data = std::mem::take(&mut self.doubts) && coverage < BLIND;
        let promise = Some(promise).filter(|&gain| gain > 0.0);
        if !(is_taken || is_futile || wants_data)
            && let Some(found) =
                self.stride(chart, site.clone(), promise, self.merit.clone(), scene)
        {
            return Some(found);
        }
        if coverage >= BLIND && others == 0 {
            return None;
        }
        let probe = match is_taken {
            true => self.probe(
                chart,
                &site,
                &direction,
                radius.min(2.0 * length) * scene.rng.random_range(0.1..PROBE),
            ),
            false => self.probe(chart, &chart.centre, &direction, PROBE * radius),
        };
        if is_futile && others == 0 {
            self.radius *= PROBE;
        }
        self.stride(chart, probe?, None, self.merit.clone(), scene)
    }

    /// The site and the gain that it promises.
    fn best_step(
        &mut self,
        chart: &Chart,
        radius: f64,
        caution: f64,
        is_overdue: bool,
    ) -> (Site, f64) {
        let bold = chart.plan(chart.centre.clone(), chart.walls(radius));
        self.merit = chart.merit(&bold);
        let promising = |plan: &Plan| (plan.site.clone(), self.promise(chart, &plan.site));
        let boldest = promising(&bold);
        let mut careful =
            [caution, caution / 4.0].into_iter().map(|by| promising(&chart.careful(&bold, by)));
        careful
            .find(|(_, promise)| is_overdue || *promise >= LEAST_GAIN.0 * boldest.1)
            .unwrap_or(boldest)
    }

    fn promise(&self, chart: &Chart, site: &Site) -> f64 {
        self.merit.gain(&self.centre, &chart.forecast(site, 0.0))
    }

    /// The more promising way along `direction`, unless a wall cuts it short.
    fn probe(&self, chart: &Chart, around: &Site, direction: &[f64], reach: f64) -> Option<Site> {
        let probes = [-reach, reach].map(|by| {
            let mut site = around.clone();
            add_scaled(&mut site.x, by, direction);
            chart.cube.snap(&mut site);
            let site = chart.cube.repair(site);
            (distance(&site, around, &chart.widths) > 0.5 * reach, self.promise(chart, &site), site)
        });
        probes.into_iter().max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))).map(|best| best.2)
    }

    fn stride(
        &self,
        chart: &Chart,
        site: Site,
        promise: Option<f64>,
        merit: Merit,
        scene: &Scene,
    ) -> Option<(Point, Stride)> {
        let moves = site.x.iter().zip(&chart.centre.x).zip(&chart.widths);
        let length = moves.map(|((to, from), width)| (to - from).abs() / width).fold(0.0, f64::max);
        let point = scene.first_new([site], chart.cube)?;
        Some((point, Stride { from: self.centre.serial, length, promise, merit }))
    }

    /// Takes the result of its own step. With `others` out, each result counts for less.
    pub(super) fn judge(&mut self, stride: &Stride, trial: &Trial, others: usize) {
        let gain = stride.merit.gain_of(&self.centre, trial);
        let radius = match stride.promise.map(|promise| gain / promise) {
            Some(SUCCESS..) => (AFTER_SUCCESS.0 * stride.length).max(AFTER_SUCCESS.1 * self.radius),
            Some(_) if gain > 0.0 => stride.length.max(0.5 * self.radius),
            Some(_) if stride.from == self.centre.serial || others > 0 => {
                self.doubts = true;
                let share = (stride.length / self.radius).clamp(AFTER_MISS.0, AFTER_MISS.1);
                self.radius * share.powf((1.0 + others as f64 / 2.0).recip())
            }
            _ if gain > 0.0 => self.radius.max(0.5 * stride.length),
            _ => self.radius,
        };
        self.radius = radius.min(MOST_RADIUS);
        let is_infeasible = trial.fitness.is_infeasible();
        self.misses =
            if is_infeasible { self.misses + u32::from(stride.promise.is_some()) } else { 0 };
        if stride.promise.is_some() {
            let change = CAUTION_CHANGES[usize::from(is_infeasible)]
                .powf((1.0 + others as f64 / 4.0).recip());
            self.caution = (self.caution * change).clamp(CAUTION[1], CAUTION[2]);
        }
        if gain > 0.0 {
            self.centre = trial.clone();
        }
        self.records.push_front(self.record().min(trial.fitness));
    }

    /// Moves to a new best result from elsewhere, unless its own centre promises more.
    pub(super) fn follow(&mut self, trial: &Trial, cube: &Cube) {
        if self.merit.gain_of(&self.centre, trial) >= 0.0 {
            let centre = cube.site(&self.centre.point);
            let jump = distance(&cube.site(&trial.point), &centre, &widths(&centre, cube));
            self.radius = self.radius.max((0.5 * jump).min(FIRST_RADIUS));
            self.centre = trial.clone();
            self.records.push_front(trial.fitness);
        }
    }

    /// Whether it has converged, or will not catch up with `record`, going by a `window` of steps.
    pub(super) fn is_spent(&mut self, window: usize, record: f64) -> bool {
        self.records.truncate(4 * window);
        let is_level_for = |steps: usize| self.records.get(steps) == Some(&self.record());
        let values =
            self.records.get(window).and_then(|before| before.finite().zip(self.record().finite()));
        let crawls = |(before, value): (f64, f64)| {
            let gain = before - value;
            gain > 0.0 && (value - record > HOPELESS * gain || gain < 1e-11 * value.abs())
        };
        is_level_for(if self.radius < STALLED { window } else { 3 * window })
            || values.is_some_and(crawls)
    }
}
