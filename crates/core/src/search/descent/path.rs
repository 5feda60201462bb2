//! BFGS within bounds, one evaluation at a time. It asks for more points than it needs where there
//! are workers to spare or a result is overdue, so that no slow or dead worker holds it up.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, DVector};
use rand::Rng;
use serde::{Deserialize, Serialize};

use super::Frame;
use super::gradient::Differences;
use super::line::Line;
use crate::archive::Farm;
use crate::math::linalg::{add_scaled, dot, norm};
use crate::math::quadratic::{bfgs, box_step};

/// Mean evaluation times after which a probe is asked for again.
const OVERDUE: f64 = 2.0;
/// A first trial goes at most this many spreads for each square root of a dimension.
const RADIUS: f64 = 0.5;
/// The first Hessian, as a share of one whose step would reach that radius. BFGS corrects too
/// little curvature far sooner than too much.
const FIRST_CURVATURE: f64 = 0.003;
/// Above so many reals, BFGS takes too long to correct that guess. The first step's curvature then
/// sets the scale (Shanno and Phua 1978), of which the Hessian starts again at this share.
const RESCALED_BEYOND: usize = 32;
const RESCALED_SHARE: f64 = 0.1;
/// A first trial expects at most this many times the last step's gain.
const GAIN_GROWTH: f64 = 2.5;
/// A difference step as a share of the last step, both in units of the Hessian.
const DIFFERENCE: f64 = 1e-4;
/// The values' relative error is first taken to be rounding, and at most this.
const COARSEST: f64 = 1e-7;
/// Spare probes for a gradient, for each dimension, where there are workers for them.
const SPARES: f64 = 1.4;
/// Spare workers for each dimension, above which a gradient starts before its step is accepted.
const AHEAD: f64 = 1.0;
/// Spare copies of any other probe.
const COPIES: usize = 2;
/// Steps for each dimension, beyond which the objective is not smooth enough to go on.
const STAMINA: f64 = 15.0;

/// A path's own note on a point that it asked for.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Probe {
    /// Tells the current questions from those that have been given up on.
    round: u64,
    index: usize,
    step: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Path {
    x: Vec<f64>,
    /// The value after each step; the last is that of `x`.
    values: Vec<f64>,
    /// Absent until a gradient gives it a scale.
    hessian: Option<DMatrix<f64>>,
    gradient: Vec<f64>,
    /// The step that led to `x`, until the Hessian has learnt from it.
    step: Option<Vec<f64>>,
    /// The length of the last step.
    stride: f64,
    /// The difference step, in units of the Hessian.
    difference: Option<f64>,
    /// The relative error of the values.
    coarseness: f64,
    setbacks: u32,
    /// The curvature that the last step met.
    curvature: Option<f64>,
    task: Task,
    /// On a farm, a line search tries a step by starting the gradient there: the first probe back
    /// tells the value, and the rest are on their way. These are by round, each with its step.
    ahead: BTreeMap<u64, (f64, Differences)>,
    /// The round whose results count, out of so many.
    round: u64,
    rounds: u64,
    /// The probes of this round so far, and when the last was asked for.
    asked: usize,
    asked_at: u64,
}

#[derive(Clone, Serialize, Deserialize)]
enum Task {
    Gradient(Differences),
    Line(Line),
}

impl Path {
    /// From `x`, which has `value`. It keeps the Hessian of a path `before` it, which also learns
    /// from the move here if that changed only reals.
    pub(super) fn new(
        x: Vec<f64>,
        value: f64,
        before: Option<(Self, bool)>,
        frame: &Frame,
    ) -> Option<Self> {
        let mut path = Self {
            x,
            values: vec![value],
            hessian: None,
            gradient: Vec::new(),
            step: None,
            stride: 1.0,
            difference: None,
            coarseness: f64::EPSILON / 2.0,
            setbacks: 0,
            curvature: None,
            task: Task::Line(Line::new(Vec::new(), 0.0, 0.0, 0.0)),
            ahead: BTreeMap::new(),
            round: 0,
            rounds: 0,
            asked: 0,
            asked_at: 0,
        };
        if let Some((mut old, only_reals)) = before {
            old.step = old.step.filter(|_| only_reals).map(|step| {
                step.iter()
                    .zip(&path.x)
                    .zip(&old.x)
                    .map(|((step, to), from)| step + to - from)
                    .collect()
            });
            old.values.push(value);
            path = Self { x: path.x, ahead: path.ahead, ..old };
        }
        path.begin_gradient(frame)?;
        Some(path)
    }

    pub(super) fn value(&self) -> f64 {
        self.values[self.values.len() - 1]
    }

    pub(super) fn last_gain(&self) -> f64 {
        self.values[self.values.len().saturating_sub(2)] - self.value()
    }

    pub(super) fn steps(&self) -> usize {
        self.values.len() - 1
    }

    /// The curvature along the last step, once.
    pub(super) fn take_curvature(&mut self) -> Option<f64> {
        self.curvature.take()
    }

    pub(super) fn is_between_steps(&self) -> bool {
        matches!(self.task, Task::Gradient(_)) && self.asked == 0
    }

    pub(super) fn propose(
        &mut self,
        frame: &Frame,
        farm: &Farm,
        rng: &mut impl Rng,
    ) -> Option<(Vec<f64>, Probe)> {
        let (size, asked) = (self.x.len(), self.asked);
        let idle = farm.workers().saturating_sub(size + 1);
        if asked == 0
            && idle as f64 > AHEAD * size as f64
            && let Task::Line(line) = &self.task
        {
            let mut there = self.x.clone();
            add_scaled(&mut there, line.trial, &line.direction);
            // At a bound the slope stays steep, so a probe's value is too far from its centre's.
            let differences = self.differences(&there, frame).filter(|d| !d.touches_a_bound());
            self.ahead
                .extend(differences.map(|differences| (self.round, (line.trial, differences))));
        }
        let wanted = match self.task {
            Task::Line(_) if self.ahead.contains_key(&self.round) => size + 1,
            Task::Gradient(ref differences) => {
                differences.setbacks() + size + idle.min((SPARES * size as f64) as usize + 1)
            }
            _ => 1 + idle.min(COPIES),
        };
        if asked >= wanted && farm.rounds_since(self.asked_at) <= OVERDUE {
            return None;
        }
        (self.asked, self.asked_at) = (asked + 1, farm.now);
        let mut probe = Probe { round: self.round, ..Probe::default() };
        let mut x = self.x.clone();
        match &mut self.task {
            Task::Gradient(differences) => {
                let (offset, index) = differences.probe(rng);
                add_scaled(&mut x, 1.0, &offset);
                probe.index = index;
            }
            Task::Line(line) => {
                // A copy must differ a little, since no point is paid for twice.
                probe.step = line.trial * 0.999_f64.powi(asked as i32);
                if let Some((_, differences)) = self.ahead.get_mut(&self.round) {
                    let (offset, index) = differences.probe(rng);
                    add_scaled(&mut x, 1.0, &offset);
                    (probe.step, probe.index) = (line.trial, index);
                }
                add_scaled(&mut x, probe.step, &line.direction);
            }
        }
        Some((x, probe))
    }

    /// Takes a result. `None` means that the descent is over.
    pub(super) fn learn(&mut self, probe: Probe, value: f64, frame: &Frame) -> Option<()> {
        let change = value - self.values.last().unwrap_or(&0.0);
        if let Some((_, differences)) =
            self.ahead.get_mut(&probe.round).filter(|_| change.is_finite())
        {
            differences.learn(probe.index, change);
        }
        if probe.round != self.round {
            return Some(());
        }
        match &mut self.task {
            Task::Gradient(differences) => {
                differences.learn(probe.index, change);
                self.use_gradient(frame)
            }
            Task::Line(line) => {
                if line.learn(probe.step, change) {
                    self.begin_round();
                    return Some(());
                }
                let (length, change) = line.best();
                let mut step: Vec<f64> = line.direction.iter().map(|d| length * d).collect();
                let begun =
                    std::mem::take(&mut self.ahead).into_iter().find(|ahead| ahead.1.0 == length);
                if change >= 0.0 {
                    return self.retry(frame);
                }
                let Some((round, (_, mut differences))) = begun else {
                    self.advance(step, change, frame)?;
                    return self.begin_gradient(frame);
                };
                add_scaled(&mut step, 1.0, &differences.rebase(change)?);
                self.advance(step, change, frame)?;
                (self.round, self.asked) = (round, differences.asked());
                self.task = Task::Gradient(differences);
                self.use_gradient(frame)
            }
        }
    }

    /// Starts the line search if enough probes are in.
    fn use_gradient(&mut self, frame: &Frame) -> Option<()> {
        let Task::Gradient(differences) = &self.task else { return Some(()) };
        match differences.gradient(self.hessian.is_some()) {
            None => Some(()),
            Some(_) if differences.unresolved() => self.coarsen(frame),
            Some(gradient) => self.begin_line(gradient, frame),
        }
    }

    fn begin_round(&mut self) {
        self.rounds += 1;
        (self.round, self.asked, self.asked_at) = (self.rounds, 0, 0);
    }

    fn differences(&self, x: &[f64], frame: &Frame) -> Option<Differences> {
        let size = self.x.len();
        let above_noise = 10.0 * (self.coarseness * self.values.last()?.abs()).sqrt();
        let wanted = self.difference.map_or(f64::INFINITY, |wanted| wanted.max(above_noise));
        let hessian = self.hessian.clone().unwrap_or_else(|| DMatrix::identity(size, size));
        let reach = 100.0 * self.coarseness.sqrt();
        Differences::new(x, &hessian, wanted, reach, frame)
    }

    fn begin_gradient(&mut self, frame: &Frame) -> Option<()> {
        self.task = Task::Gradient(self.differences(&self.x, frame)?);
        self.begin_round();
        Some(())
    }

    fn begin_line(&mut self, gradient: Vec<f64>, frame: &Frame) -> Option<()> {
        let size = self.x.len();
        let radius = RADIUS * (size as f64).sqrt() * self.stride.max(1.0);
        let steepest = gradient.iter().fold(0.0, |most, slope| slope.abs().max(most));
        let first_guess =
            || DMatrix::from_diagonal_element(size, size, FIRST_CURVATURE * steepest / radius);
        let hessian = self.hessian.get_or_insert_with(first_guess);
        if let Some(step) = self.step.take() {
            let change = DVector::from_fn(size, |j, _| gradient[j] - self.gradient[j]);
            let curvature = dot(&step, change.as_slice()) / dot(&step, &step);
            self.curvature = Some(curvature);
            if size > RESCALED_BEYOND
                && self.values.len() == 2
                && curvature.is_normal()
                && curvature > 0.0
            {
                *hessian = DMatrix::from_diagonal_element(size, size, RESCALED_SHARE * curvature);
            }
            bfgs(hessian, step.into(), change);
        }
        let room: Vec<_> =
            (0..size).map(|j| (frame.low[j] - self.x[j], frame.high[j] - self.x[j])).collect();
        let direction = box_step(hessian, &gradient, &room)?;
        let slope =
            Some(dot(&gradient, &direction)).filter(|slope| *slope < 0.0 && slope.is_finite())?;
        let to_wall = |(d, room): (&f64, &(f64, f64))| (room.0 / d).max(room.1 / d);
        let moving = direction.iter().zip(&room).filter(|(d, _)| **d != 0.0);
        let wall = moving.map(to_wall).fold(f64::INFINITY, f64::min);
        let far = radius / norm(&direction);
        let as_before = if self.steps() > 0 {
            GAIN_GROWTH * 2.0 * self.last_gain() / -slope
        } else {
            FIRST_CURVATURE * 0.3
        };
        self.task = Task::Line(Line::new(
            direction,
            slope,
            far.min(1.0).min(as_before),
            wall.min(2.0 * far),
        ));
        self.gradient = gradient;
        self.begin_round();
        Some(())
    }

    fn advance(&mut self, step: Vec<f64>, change: f64, frame: &Frame) -> Option<()> {
        for (j, x) in self.x.iter_mut().enumerate() {
            *x = (*x + step[j]).max(frame.low[j]).min(frame.high[j]);
        }
        let value = self.values.last()? + change;
        self.values.push(value);
        (self.stride, self.step) = (norm(&step), Some(step));

        (self.difference, self.setbacks) = (Some(DIFFERENCE * (-change).sqrt()), 0);

        let steps = self.values.len() - 1;
        let converged = -change < 8.0 * f64::EPSILON * value.abs() || self.stride < 1e-14;
        let tired = steps as f64 > STAMINA * (self.x.len() as f64 + 2.0);
        (!(converged || tired)).then_some(())
    }

    /// After a line search in vain. So early the values are likely noisy; later, a kink is near.
    fn retry(&mut self, frame: &Frame) -> Option<()> {
        if self.values.len() <= 2 {
            return self.coarsen(frame);
        }
        self.setbacks += 1;
        self.difference = self.difference.map(|difference| difference / 100.0);
        if self.setbacks > 1 { None } else { self.begin_gradient(frame) }
    }

    /// Lengthens the differences for values with few digits, such as a simulation prints.
    fn coarsen(&mut self, frame: &Frame) -> Option<()> {
        self.coarseness *= 1e4;
        if self.coarseness > COARSEST { None } else { self.begin_gradient(frame) }
    }
}
