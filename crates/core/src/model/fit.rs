//! A kernel and a metric that climb the posterior a step at a time, since the data change little
//! from one result to the next.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::kernel::{Kernel, Metric};
use super::process::{Process, Slopes};
use super::warp::Warped;
use crate::linalg::plus_identity;
use crate::space::Site;

/// The least and the greatest length, quadratic weight, noise, and weights of bowl and axes.
const LIMITS: [(f64, f64); 5] =
    [(0.01, 100.0), (1e-6, 1e8), (1e-12, 10.0), (1e-12, 1e8), (1e-12, 1e8)];
/// The shortest and the longest step in a logarithm.
const STRIDES: (f64, f64) = (0.02, 0.7);
/// The factor by which a weight leaps, and the least that it leaps to.
const LEAP: f64 = 100.0;
/// The strength of a metric's pull towards its usual shape.
const PULL: f64 = 2.0;
/// A metric's learning rate, and the longest step in its logarithm.
const RATE: f64 = 0.03;
const LONGEST_STEP: f64 = 0.5;

/// A log-normal prior.
#[derive(Clone, Copy)]
pub(crate) struct Prior {
    pub(crate) median: f64,
    pub(crate) log_deviation: f64,
}

/// One for each parameter of a [`Kernel`].
#[derive(Clone, Copy)]
pub(crate) struct Priors {
    pub(crate) length: Prior,
    pub(crate) quadratic: Prior,
    pub(crate) noise: Prior,
    pub(crate) bowl: Prior,
    pub(crate) axes: Prior,
}

impl Priors {
    fn in_order(self) -> [Prior; 5] {
        [self.length, self.quadratic, self.noise, self.bowl, self.axes]
    }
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
            self.stride =
                -length.clamp(STRIDES.0, STRIDES.1 * prior.log_deviation.max(1.0)).copysign(slope);
            self.value = (self.value * self.stride.exp()).clamp(least, most);
        }
    }
}

/// A kernel's parameters on their way up the posterior.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Fit {
    climbers: [Climber; 5],
    local: bool,
}

impl Fit {
    /// One that heeds all data alike.
    pub(super) fn global(priors: Priors) -> Self {
        Self { climbers: priors.in_order().map(|prior| Climber::at(prior.median)), local: false }
    }

    /// One that heeds the data near its centre the most.
    pub(crate) fn local(priors: Priors) -> Self {
        Self { local: true, ..Self::global(priors) }
    }

    pub(crate) fn process(
        &self,
        metric: Metric,
        centre: &Site,
        sites: &[Site],
        warps: &[Warped],
    ) -> Option<Process> {
        let [length, quadratic, noise, bowl, axes] = self.climbers.map(|climber| climber.value);
        Process::new(
            Kernel { length, quadratic, noise, bowl, axes, local: self.local },
            metric,
            centre,
            sites,
            warps,
        )
    }

    /// Tries a far greater weight on the axes' parabolas, or on the `full` quadratic, and keeps it
    /// if it is likelier than `process`. Climbing seldom gets there: a warp and a bent metric
    /// explain a plain parabola well enough to hold the fit.
    pub(crate) fn leap(
        &mut self,
        process: Process,
        full: bool,
        sites: &[Site],
        warps: &[Warped],
    ) -> Process {
        let (mut rival, k) = (self.clone(), if full { 1 } else { 4 });
        rival.climbers[k] = Climber::at((LEAP * self.climbers[k].value).clamp(LEAP, LIMITS[k].1));
        match rival.process(process.metric.clone(), &process.centre, sites, warps) {
            Some(likelier) if likelier.misfit < process.misfit => {
                *self = rival;
                likelier
            }
            _ => process,
        }
    }

    pub(super) fn climb(&mut self, process: &Process, priors: Priors) -> Slopes {
        let slopes = process.slopes();
        for (k, climber) in self.climbers.iter_mut().enumerate() {
            climber.climb(slopes.kernel[k], priors.in_order()[k], LIMITS[k]);
        }
        slopes
    }

    /// One step for the kernel, and one that turns and stretches `metric` along the natural
    /// gradient, with a pull towards the shape of `usual`.
    pub(crate) fn adapt(
        &mut self,
        process: &Process,
        priors: Priors,
        metric: &mut Metric,
        usual: &Metric,
    ) -> Option<()> {
        let Slopes { mut numbers, mut gaps, .. } = self.climb(process, priors);
        let size = numbers.nrows();
        let mut logs = DMatrix::zeros(size, size);
        if size > 0 {
            let relative =
                metric.numbers.map_with_location(|_, j, entry| entry / usual.numbers[(j, j)]);
            let mut eigen =
                (&relative * relative.transpose()).try_symmetric_eigen(1e-14, 100 * size)?;
            let least = eigen.eigenvalues.max() * 1e-15;
            eigen.eigenvalues.apply(|value| *value = value.max(least).ln() / 2.0);
            logs = eigen.recompose();
        }
        numbers += PULL * logs;
        for ((slope, gap), usual) in gaps.iter_mut().zip(&metric.gaps).zip(&usual.gaps) {
            *slope += PULL * (gap / usual).ln();
        }
        // The metric's overall size is the kernel's length over again.
        let mean = (numbers.trace() + gaps.iter().sum::<f64>()) / (size + gaps.len()) as f64;
        let mut numbers = plus_identity(numbers, -mean);
        gaps.iter_mut().for_each(|slope| *slope -= mean);
        let steepness = numbers.norm().hypot(crate::linalg::norm(&gaps));
        let rate = Some(RATE.min(LONGEST_STEP / steepness)).filter(|_| steepness.is_finite())?;
        numbers *= -rate;
        metric.numbers = plus_identity(&numbers * &numbers / 2.0 + &numbers, 1.0) * &metric.numbers;
        metric.gaps.iter_mut().zip(gaps).for_each(|(gap, slope)| *gap *= (-rate * slope).exp());
        Some(())
    }
}
