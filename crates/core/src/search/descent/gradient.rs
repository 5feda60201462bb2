//! A gradient by forward differences along directions that are conjugate under the Hessian.
//!
//! Each direction has curvature one, so the step can suit all of them and the curvature's bias
//! can be taken out. That keeps digits which differences along the axes lose in a narrow valley.
//!
//! Spare probes go in random directions. Any of them can stand in for any probe that is late, so a
//! gradient waits for the fastest workers and not for the slowest.

use nalgebra::{DMatrix, DVector};
use rand::Rng;
use serde::{Deserialize, Serialize};

use super::Frame;
use crate::math::linalg::{Lower, norm};
use crate::math::quadratic::decoupled;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Differences {
    factor: Lower,
    /// The step along each direction. Negative to leave an upper bound.
    steps: Vec<f64>,
    /// The variables at a bound, which move alone and only inwards.
    apart: Vec<bool>,
    /// Each probe as a combination of the steps, with its change in value once known.
    probes: Vec<(DVector<f64>, Option<f64>)>,
    /// Probes that failed and were turned round, until they are asked for again.
    reversals: Vec<usize>,
    /// All that were turned round.
    reversed: Vec<usize>,
    /// The probe that the others are measured from, if not the centre.
    origin: Option<DVector<f64>>,
}

impl Differences {
    /// `wanted` is the step in units of the Hessian, and `reach` its limit in the frame's.
    pub(super) fn new(
        x: &[f64],
        hessian: &DMatrix<f64>,
        wanted: f64,
        reach: f64,
        frame: &Frame,
    ) -> Option<Self> {
        let size = x.len();
        let resolution = 64.0 * f64::EPSILON * x.iter().fold(0.0, |most, x| x.abs().max(most));
        let reach = reach.max(1e3 * resolution);
        let room = |j: usize| (x[j] - frame.low[j], frame.high[j] - x[j]);
        let apart: Vec<bool> = (0..size).map(|j| room(j).0.min(room(j).1) < 2.0 * reach).collect();
        let factor = decoupled(hessian, &apart)?;
        let step = |j: usize| {
            let mut direction = unit(size, j);
            factor.solve_transposed(direction.as_mut_slice());
            let length = norm(direction.as_slice());
            let step = wanted.min(reach / length).max(resolution / length);
            let step = if apart[j] && room(j).1 < room(j).0 { -step } else { step };
            step.is_normal().then_some(step)
        };
        let steps = (0..size).map(step).collect::<Option<_>>()?;
        Some(Self {
            factor,
            steps,
            apart,
            probes: Vec::new(),
            reversals: Vec::new(),
            reversed: Vec::new(),
            origin: None,
        })
    }

    /// The offset of one more probe, and its index.
    pub(super) fn probe(&mut self, rng: &mut impl Rng) -> (Vec<f64>, usize) {
        if let Some(index) = self.reversals.pop() {
            return (self.offset(&self.shift(&self.probes[index].0)), index);
        }
        let (index, size) = (self.probes.len(), self.steps.len());
        let spare = |j: usize, _| {
            let share = rng.random_range(0.5..1.5) / (size as f64).sqrt();
            // The first spare points away from all the others, to stand in for a missing centre.
            if self.apart[j] || index > size && rng.random() { share } else { -share }
        };
        let shares = if index < size { unit(size, index) } else { DVector::from_fn(size, spare) };
        let shift = self.shift(&shares);
        self.probes.push((shares, None));
        (self.offset(&shift), index)
    }

    fn shift(&self, shares: &DVector<f64>) -> DVector<f64> {
        self.origin.as_ref().map_or_else(|| shares.clone(), |origin| shares - origin)
    }

    fn offset(&self, shares: &DVector<f64>) -> Vec<f64> {
        let mut offset = self.whitened(shares);
        self.factor.solve_transposed(&mut offset);
        offset
    }

    pub(super) fn asked(&self) -> usize {
        self.probes.len()
    }

    pub(super) fn touches_a_bound(&self) -> bool {
        self.apart.contains(&true)
    }

    /// For a centre that was never evaluated: the probe with this change in value takes its place.
    /// Returns that probe's offset.
    pub(super) fn rebase(&mut self, change: f64) -> Option<Vec<f64>> {
        let (shares, _) = self.probes.iter().find(|probe| probe.1 == Some(change))?;
        let offset = self.offset(shares);
        self.origin = Some(shares.clone());
        self.probes.iter_mut().filter_map(|probe| probe.1.as_mut()).for_each(|own| *own -= change);
        Some(offset)
    }

    fn whitened(&self, shares: &DVector<f64>) -> Vec<f64> {
        shares.iter().zip(&self.steps).map(|(share, step)| share * step).collect()
    }

    /// A probe that fails is tried the opposite way. Where that fails too, or a bound is in the
    /// way, the direction counts as level.
    pub(super) fn learn(&mut self, index: usize, change: f64) {
        let blocked = self.reversed.contains(&index) || self.apart.get(index) != Some(&false);
        if change.is_finite() || blocked {
            self.probes[index].1 = Some(if change.is_finite() { change } else { 0.0 });
        } else {
            self.probes[index].0.neg_mut();
            self.reversals.push(index);
            self.reversed.push(index);
        }
    }

    /// The probes that had to be asked for again.
    pub(super) fn setbacks(&self) -> usize {
        self.reversed.len()
    }

    /// Whether most steps were too short to change the value at all.
    pub(super) fn unresolved(&self) -> bool {
        2 * self.probes.iter().filter(|probe| probe.1 == Some(0.0)).count() > self.steps.len()
    }

    /// The gradient, once enough results are in. `curved` says that the Hessian is more than a guess.
    pub(super) fn gradient(&self, curved: bool) -> Option<Vec<f64>> {
        let size = self.steps.len();
        let answered =
            || self.probes.iter().filter_map(|(shares, change)| Some((shares, (*change)?)));
        let needed = size + usize::from(self.origin.is_some());
        let complete = self.probes.get(..needed)?.iter().all(|probe| probe.1.is_some());
        // With no equation to spare, random directions are too often nearly dependent.
        if !complete && answered().count() <= needed {
            return None;
        }
        let (mut normal, mut slopes) = (DMatrix::zeros(size, size), DVector::zeros(size));
        for (shares, change) in answered() {
            let shares = &self.shift(shares);
            let bias = if curved { norm(&self.whitened(shares)).powi(2) / 2.0 } else { 0.0 };
            normal.ger(1.0, shares, shares, 1.0);
            slopes.axpy(change - bias, shares, 1.0);
        }
        let mut gradient: Vec<f64> = slopes.data.into();
        Lower::factor(normal)?.solve_square(&mut gradient);
        gradient.iter_mut().zip(&self.steps).for_each(|(slope, step)| *slope /= step);
        self.factor.multiply(&mut gradient);
        Some(gradient)
    }
}

fn unit(size: usize, index: usize) -> DVector<f64> {
    DVector::from_fn(size, |j, _| f64::from(j == index))
}
