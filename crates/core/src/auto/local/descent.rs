//! BFGS within bounds, one evaluation at a time. A gradient's points may all be out at once, and
//! one that is overdue is replaced, so that a slow or dead worker does not hold the search up.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::box_step::box_step;
use super::gradient::Differences;
use super::line::Line;
use super::{Frame, Probe};
use crate::auto::farm::Farm;
use crate::linalg::{add_scaled, dot, norm};

/// Mean evaluation times after which a probe is asked for again.
const OVERDUE: f64 = 2.0;
/// A first trial goes at most this many spreads for each square root of a dimension.
const RADIUS: f64 = 0.5;
/// A difference step as a share of the last step, both in units of the Hessian.
const DIFFERENCE: f64 = 1e-4;
/// The values' relative error is first taken to be rounding, and at most this.
const COARSEST: f64 = 1e-7;
/// Iterations over which progress is judged.
const WINDOW: f64 = 3.0;
/// A descent is hopeless when it trails the record by this many times its recent progress.
const HOPELESS: f64 = 10.0;
/// Iterations for each dimension, beyond which the objective is not smooth enough to go on.
const STAMINA: f64 = 8.0;
const FIRST_GUESS: f64 = 1.0;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Descent {
    pub(crate) x: Vec<f64>,
    /// The value after each step; the last is that of `x`.
    values: Vec<f64>,
    /// Absent until a gradient gives it a scale.
    hessian: Option<DMatrix<f64>>,
    gradient: Vec<f64>,
    /// The step that led to `x`, until the Hessian has learnt from it.
    step: Option<Vec<f64>>,
    /// The length of the last step.
    pub(crate) stride: f64,
    /// The difference step, in units of the Hessian.
    difference: Option<f64>,
    /// The relative error of the values.
    coarseness: f64,
    setbacks: u32,
    task: Task,
    round: u64,
    /// For each probe of this round that has no result: how often it was asked for, and when last.
    wanted: Vec<Option<(i32, u64)>>,
}

#[derive(Clone, Serialize, Deserialize)]
enum Task {
    Value,
    Gradient(Differences),
    Line(Line),
}

impl Descent {
    pub(crate) fn new(x: Vec<f64>, curvatures: Option<Vec<f64>>) -> Self {
        Self {
            x,
            values: Vec::new(),
            hessian: curvatures.map(|curvatures| DMatrix::from_diagonal(&curvatures.into())),
            gradient: Vec::new(),
            step: None,
            stride: 1.0,
            difference: None,
            coarseness: f64::EPSILON / 2.0,
            setbacks: 0,
            task: Task::Value,
            round: 0,
            wanted: vec![Some((0, 0))],
        }
    }

    pub(super) fn propose(&mut self, farm: &Farm) -> Option<(Vec<f64>, Probe)> {
        let due = |&(times, at): &(i32, u64)| times == 0 || farm.rounds_since(at) > OVERDUE;
        let index = self.wanted.iter().position(|wanted| wanted.as_ref().is_some_and(due))?;
        let (times, _) = self.wanted[index]?;
        self.wanted[index] = Some((times + 1, farm.now));
        // A replacement must be another point, since none is paid for twice.
        let shortened = 0.99_f64.powi(times);
        let mut x = self.x.clone();
        let step = match &self.task {
            Task::Value => {
                x[0] += 1e-9 * f64::from(times) * (-1.0_f64).powi(times);
                x[0]
            }
            Task::Gradient(differences) => {
                let step = differences.steps[index] * shortened;
                add_scaled(&mut x, 1.0, &differences.offset(index, step));
                step
            }
            Task::Line(line) => {
                add_scaled(&mut x, line.trial * shortened, &line.direction);
                line.trial * shortened
            }
        };
        Some((x, Probe { round: self.round, index, step, ..Probe::default() }))
    }

    /// Takes a result. `None` means that the descent is over.
    pub(super) fn learn(
        &mut self,
        probe: Probe,
        value: f64,
        frame: &Frame,
        record: f64,
    ) -> Option<()> {
        if probe.round != self.round || self.wanted[probe.index].take().is_none() {
            return Some(());
        }
        let change = value - self.values.last().unwrap_or(&0.0);
        match &mut self.task {
            Task::Value => {
                self.x[0] = probe.step;
                self.values.push(value.is_finite().then_some(value)?);
                self.begin_gradient(frame)
            }
            Task::Gradient(differences) => {
                differences.learn(probe.index, probe.step, change.is_finite().then_some(change)?);
                match differences.gradient(self.hessian.is_some()) {
                    None => Some(()),
                    Some(_) if differences.unresolved() => self.coarsen(frame),
                    Some(gradient) => self.begin_line(gradient, frame),
                }
            }
            Task::Line(line) => {
                if line.learn(probe.step, change) {
                    self.begin_round(1);
                    return Some(());
                }
                let (length, change) = line.best();
                let step = line.direction.iter().map(|d| length * d).collect();
                if change < 0.0 {
                    self.advance(step, change, frame, record)
                } else {
                    self.retry(frame)
                }
            }
        }
    }

    fn begin_round(&mut self, probes: usize) {
        (self.round, self.wanted) = (self.round + 1, vec![Some((0, 0)); probes]);
    }

    fn begin_gradient(&mut self, frame: &Frame) -> Option<()> {
        let size = self.x.len();
        let above_noise = 10.0 * (self.coarseness * self.values.last()?.abs()).sqrt();
        let wanted = self.difference.map_or(f64::INFINITY, |wanted| wanted.max(above_noise));
        let hessian = self.hessian.clone().unwrap_or_else(|| DMatrix::identity(size, size));
        let reach = 100.0 * self.coarseness.sqrt();
        self.task = Task::Gradient(Differences::new(&self.x, &hessian, wanted, reach, frame)?);
        self.begin_round(size);
        Some(())
    }

    fn begin_line(&mut self, gradient: Vec<f64>, frame: &Frame) -> Option<()> {
        let size = self.x.len();
        let radius = RADIUS * (size as f64).sqrt() * self.stride.max(1.0);
        let steepest = gradient.iter().fold(0.0, |most, slope| slope.abs().max(most));
        let first_guess =
            || DMatrix::from_diagonal_element(size, size, FIRST_GUESS * steepest / radius);
        let hessian = self.hessian.get_or_insert_with(first_guess);
        if let Some(step) = self.step.take() {
            let change = DVector::from_fn(size, |j, _| gradient[j] - self.gradient[j]);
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
        self.task = Task::Line(Line::new(direction, slope, far.min(1.0), wall.min(2.0 * far)));
        self.gradient = gradient;
        self.begin_round(1);
        Some(())
    }

    fn advance(&mut self, step: Vec<f64>, change: f64, frame: &Frame, record: f64) -> Option<()> {
        for (j, x) in self.x.iter_mut().enumerate() {
            *x = (*x + step[j]).max(frame.low[j]).min(frame.high[j]);
        }
        let value = self.values.last()? + change;
        self.values.push(value);
        (self.stride, self.step) = (norm(&step), Some(step));
        (self.difference, self.setbacks) = (Some(DIFFERENCE * (-change).sqrt()), 0);

        let steps = self.values.len() - 1;
        let progress = steps.checked_sub(WINDOW as usize).map(|then| self.values[then] - value);
        let hopeless = progress.is_some_and(|progress| value - record > HOPELESS * progress);
        let converged = -change < 8.0 * f64::EPSILON * value.abs() || self.stride < 1e-14;
        let tired = steps as f64 > STAMINA * (self.x.len() as f64 + 2.0);
        if hopeless || converged || tired { None } else { self.begin_gradient(frame) }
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

/// The BFGS update for a `step` and the `change` in the gradient, with Powell's damping.
fn bfgs(hessian: &mut DMatrix<f64>, step: DVector<f64>, mut change: DVector<f64>) {
    let mut expected = &*hessian * &step;
    let (assumed, measured) = (step.dot(&expected), step.dot(&change));
    if measured <= 1e-8 * assumed {
        change = expected.lerp(&change, 0.8 * assumed / (assumed - measured));
    }
    // Dividing first keeps the products within range for values of any size.
    expected /= assumed.sqrt();
    change /= step.dot(&change).sqrt();
    hessian.ger(-1.0, &expected, &expected, 1.0);
    hessian.ger(1.0, &change, &change, 1.0);
}
