//! A gradient by forward differences along directions that are conjugate under the Hessian.
//!
//! Each direction has curvature one, so the step can suit all of them and the curvature's bias
//! can be taken out. That keeps digits which differences along the axes lose in a narrow valley.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::Frame;
use super::box_step::decoupled;
use crate::linalg::{Lower, norm, scale};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Differences {
    factor: Lower,
    /// For each direction. Negative to step away from an upper bound.
    pub(super) steps: Vec<f64>,
    /// The step taken and the change in value, once known.
    results: Vec<Option<(f64, f64)>>,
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
        let resolution = 64.0 * f64::EPSILON * x.iter().fold(0.0, |most, x| x.abs().max(most));
        let reach = reach.max(1e3 * resolution);
        let near_high = |j: usize| frame.high[j] - x[j] < reach;
        // A variable at a bound moves alone, so that no direction leaves the box.
        let apart: Vec<bool> =
            (0..x.len()).map(|j| near_high(j) || x[j] - frame.low[j] < reach).collect();
        let factor = decoupled(hessian, &apart)?;
        let mut differences = Self { factor, steps: Vec::new(), results: vec![None; x.len()] };
        for j in 0..x.len() {
            let length = norm(&differences.offset(j, 1.0));
            let step = wanted.min(reach / length).max(resolution / length);
            differences.steps.push(if near_high(j) { -step } else { step });
        }
        differences.steps.iter().all(|step| step.is_normal()).then_some(differences)
    }

    pub(super) fn offset(&self, index: usize, step: f64) -> Vec<f64> {
        let mut offset = vec![0.0; self.factor.size()];
        offset[index] = 1.0;
        self.factor.solve_transposed(&mut offset);
        scale(&mut offset, step);
        offset
    }

    pub(super) fn learn(&mut self, index: usize, step: f64, change: f64) {
        self.results[index] = Some((step, change));
    }

    /// Whether most steps were too short to change the value at all.
    pub(super) fn unresolved(&self) -> bool {
        2 * self.results.iter().flatten().filter(|result| result.1 == 0.0).count()
            > self.results.len()
    }

    /// The gradient, once every result is in. `curved` says that the Hessian is more than a guess.
    pub(super) fn gradient(&self, curved: bool) -> Option<Vec<f64>> {
        let slope =
            |(step, change): (f64, f64)| change / step - if curved { step / 2.0 } else { 0.0 };
        let mut gradient: Vec<f64> =
            self.results.iter().map(|r| r.map(slope)).collect::<Option<_>>()?;
        self.factor.multiply(&mut gradient);
        Some(gradient)
    }
}
