//! A kernel and a metric that climb the posterior a step at a time, since the data change little
//! from one result to the next.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::kernel::{Kernel, Metric};
use super::process::{Process, Slopes};
use super::warp::Warped;
use crate::linalg::plus_identity;
use crate::space::Site;

/// The least and the greatest length, quadratic weight and noise.
const LIMITS: [(f64, f64); 4] = [(0.01, 100.0), (1e-6, 1e6), (1e-12, 10.0), (1e-12, 1e8)];
/// The shortest and the longest step in a logarithm.
const STRIDES: (f64, f64) = (0.02, 0.7);

/// A log-normal prior.
#[derive(Clone, Copy)]
pub(crate) struct Prior {
    pub(crate) median: f64,
    pub(crate) log_deviation: f64,
}

/// A positive parameter that moves against the sign of its slope, by strides that lengthen while
/// that sign lasts (Rprop; Riedmiller and Braun 1993). That needs no line search.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Climber {
    pub(super) value: f64,
    /// The last change of the logarithm.
    stride: f64,
}

impl Climber {
    pub(super) fn at(value: f64) -> Self {
        Self { value, stride: 0.0 }
    }

    /// `slope` is that of the negative log-likelihood, by the logarithm.
    pub(super) fn climb(&mut self, slope: f64, prior: Prior, (least, most): (f64, f64)) {
        let slope = slope + (self.value / prior.median).ln() / prior.log_deviation.powi(2);
        if slope.is_finite() {
            let length = match self.stride * slope {
                0.0 => STRIDES.1 / 2.0,
                ..0.0 => self.stride.abs() * 1.3,
                _ => self.stride.abs() * 0.5,
            };
            self.stride = -length.clamp(STRIDES.0, STRIDES.1 * prior.log_deviation.max(1.0)).copysign(slope);
            self.value = (self.value * self.stride.exp()).clamp(least, most);
        }
    }
}

/// The kernel's length, quadratic weight and noise.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Fit([Climber; 4], bool);

impl Fit {
    pub(crate) fn new(priors: [Prior; 4], local: bool) -> Self {
        Self(priors.map(|prior| Climber::at(prior.median)), local)
    }

    pub(crate) fn process(&self, metric: Metric, centre: &Site, sites: &[Site], warps: &[Warped]) -> Option<Process> {
        let [length, quadratic, noise, bowl] = self.0.map(|climber| climber.value);
        Process::new(Kernel { length, quadratic, noise, bowl, local: self.1 }, metric, centre, sites, warps)
    }

    pub(super) fn climb(&mut self, process: &Process, priors: [Prior; 4]) -> Slopes {
        let slopes = process.slopes();
        for (k, climber) in self.0.iter_mut().enumerate() {
            climber.climb(slopes.kernel[k], priors[k], LIMITS[k]);
        }
        slopes
    }

    /// One step for the kernel, and one that turns and stretches `metric` along the natural
    /// gradient, with a pull towards the shape of `usual`.
    pub(crate) fn adapt(&mut self, process: &Process, priors: [Prior; 4], metric: &mut Metric, usual: &Metric) -> Option<()> {
        let Slopes { mut numbers, mut gaps, .. } = self.climb(process, priors);
        let size = numbers.nrows();
        let pull = t!("PULL", 2.0);
        let mut logs = DMatrix::zeros(size, size);
        if size > 0 {
            let relative = metric.numbers.map_with_location(|_, j, entry| entry / usual.numbers[(j, j)]);
            let mut eigen = (&relative * relative.transpose()).try_symmetric_eigen(1e-14, 100 * size)?;
            let least = eigen.eigenvalues.max() * 1e-15;
            eigen.eigenvalues.apply(|value| *value = value.max(least).ln() / 2.0);
            logs = eigen.recompose();
        }
        numbers += pull * logs;
        for ((slope, gap), usual) in gaps.iter_mut().zip(&metric.gaps).zip(&usual.gaps) {
            *slope += pull * (gap / usual).ln();
        }
        // The metric's overall size is the kernel's length over again.
        let mean = (numbers.trace() + gaps.iter().sum::<f64>()) / (size + gaps.len()) as f64;
        let mut numbers = plus_identity(numbers, -mean);
        gaps.iter_mut().for_each(|slope| *slope -= mean);
        let steepness = numbers.norm().hypot(crate::linalg::norm(&gaps));
        let rate = Some(t!("RATE", 0.03).min(t!("CLIP", 0.5) / steepness)).filter(|_| steepness.is_finite())?;
        numbers *= -rate;
        metric.numbers = plus_identity(&numbers * &numbers / 2.0 + &numbers, 1.0) * &metric.numbers;
        metric.gaps.iter_mut().zip(gaps).for_each(|(gap, slope)| *gap *= (-rate * slope).exp());
        Some(())
    }
}
impl Fit { pub(crate) fn show(&self) -> String { format!("len={:.2} q={:.1e} noise={:.1e} bowl={:.1e}", self.0[0].value, self.0[1].value, self.0[2].value, self.0[3].value) } }
