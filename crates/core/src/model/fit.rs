//! A kernel and a metric that climb the posterior a step at a time, since the data change little
//! from one result to the next.

use std::ops::RangeInclusive;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::kernel::{Each, Kernel, Metric};
use super::process::{GaussianProcess, Slopes};
use super::warp::Warped;
use crate::math::Stretch;
use crate::math::linalg::{norm, plus_identity};
use crate::space::Site;

const LIMITS: Each<RangeInclusive<f64>> = Each {
    length: 0.01..=100.0,
    quadratic: 1e-6..=HEAVIEST,
    noise: 1e-12..=10.0,
    bowl: 1e-12..=HEAVIEST,
    axes: 1e-12..=HEAVIEST,
};
/// The greatest weight of a part of the kernel.
const HEAVIEST: f64 = 1e8;
/// The shortest and the longest step in a parameter's logarithm.
const SHORTEST_STRIDE: f64 = 0.02;
const LONGEST_STRIDE: f64 = 0.7;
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

pub(crate) type Priors = Each<Prior>;

/// A positive parameter that moves against the sign of its slope, by strides that lengthen while
/// that sign lasts (Rprop; Riedmiller and Braun 1993). That needs no line search.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Rprop {
    pub(super) value: f64,
    /// The last change of the logarithm.
    stride: f64,
}

impl Rprop {
    pub(super) fn at(value: f64) -> Self {
        Self { value, stride: 0.0 }
    }

    /// `slope` is that of the negative log-likelihood, by the logarithm.
    pub(super) fn climb(&mut self, slope: f64, prior: Prior, limits: RangeInclusive<f64>) {
        let slope = slope + (self.value / prior.median).ln() / prior.log_deviation.powi(2);
        if slope.is_finite() {
            let length = match self.stride * slope {
                0.0 => LONGEST_STRIDE / 2.0,
                ..0.0 => self.stride.abs() * 1.3,
                _ => self.stride.abs() * 0.5,
            };
            self.stride = -length
                .clamp(SHORTEST_STRIDE, LONGEST_STRIDE * prior.log_deviation.max(1.0))
                .copysign(slope);
            self.value = (self.value * self.stride.exp()).clamp(*limits.start(), *limits.end());
        }
    }
}

/// A kernel's parameters on their way up the posterior.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Fit {
    parameters: Each<Rprop>,
    local: bool,
    /// The warp and the variance of the last process, which put the doubts of values in the kernel's units.
    last: Option<([f64; 2], f64)>,
}

impl Fit {
    /// One that heeds all data alike.
    pub(crate) fn global(priors: Priors) -> Self {
        let medians = priors.in_order().map(|prior| Rprop::at(prior.median));
        Self { parameters: Each::from_order(medians), local: false, last: None }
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
    ) -> Option<GaussianProcess> {
        let is_last =
            |own: &&Warped| own.power.map(|own| own.shape()) == self.last.map(|own| own.0);
        let (warp, variance) =
            (warps.iter().find(is_last).or(warps.first())?, self.last.map_or(1.0, |own| own.1));
        let mut noise = DMatrix::zeros(sites.len(), sites.len());
        warp.doubts
            .iter()
            .enumerate()
            .for_each(|(i, doubt)| noise[(i, i)] = doubt * doubt / variance);
        GaussianProcess::under(noise, self.kernel(), metric, centre, sites, warps)
    }

    pub(super) fn kernel(&self) -> Kernel {
        let [length, quadratic, noise, bowl, axes] =
            self.parameters.in_order().map(|own| own.value);
        Kernel { length, quadratic, noise, bowl, axes, local: self.local }
    }

    /// Tries a far greater weight on the axes' parabolas, or on the `full` quadratic, and keeps it
    /// if it is likelier than `process`. Climbing seldom gets there: a warp and a bent metric
    /// explain a plain parabola well enough to hold the fit.
    pub(crate) fn leap(
        &mut self,
        process: GaussianProcess,
        full: bool,
        sites: &[Site],
        warps: &[Warped],
    ) -> GaussianProcess {
        let mut rival = self.clone();
        let weight =
            if full { &mut rival.parameters.quadratic } else { &mut rival.parameters.axes };
        *weight = Rprop::at((LEAP * weight.value).clamp(LEAP, HEAVIEST));
        match rival.process(process.metric.clone(), &process.centre, sites, warps) {
            Some(likelier) if likelier.misfit < process.misfit => {
                *self = rival;
                likelier
            }
            _ => process,
        }
    }

    /// One step for the kernel.
    pub(crate) fn climb(&mut self, process: &GaussianProcess, priors: Priors) -> Slopes {
        self.last = process.warp.map(|own| (own.shape(), process.variance));
        self.climb_by(process.slopes(), priors)
    }

    pub(super) fn climb_by(&mut self, slopes: Slopes, priors: Priors) -> Slopes {
        let mut parameters = self.parameters.in_order();
        let terms = slopes.kernel.in_order().into_iter().zip(priors.in_order());
        for ((own, (slope, prior)), limits) in
            parameters.iter_mut().zip(terms).zip(LIMITS.in_order())
        {
            own.climb(slope, prior, limits);
        }
        self.parameters = Each::from_order(parameters);
        slopes
    }
}

impl Metric {
    /// Turns and stretches it along the natural gradient of the likelihood that has these `slopes`,
    /// with a pull towards the shape of `usual`. One that is diagonal by its size stays as it is.
    pub(crate) fn adapt(&mut self, slopes: Slopes, usual: &Self) -> Option<()> {
        let (Slopes { numbers: Stretch::Full(mut numbers), mut gaps, .. }, Stretch::Full(own)) =
            (slopes, &mut self.numbers)
        else {
            return None;
        };
        let size = numbers.nrows();
        let mut logs = DMatrix::zeros(size, size);
        if size > 0 {
            let usual = usual.numbers.diagonal();
            let relative = own.map_with_location(|_, j, entry| entry / usual[j]);
            let mut eigen =
                (&relative * relative.transpose()).try_symmetric_eigen(1e-14, 100 * size)?;
            let least = eigen.eigenvalues.max() * 1e-15;
            eigen.eigenvalues.apply(|value| *value = value.max(least).ln() / 2.0);
            logs = eigen.recompose();
        }
        numbers += PULL * logs;
        for ((slope, gap), usual) in gaps.iter_mut().zip(&self.gaps).zip(&usual.gaps) {
            *slope += PULL * (gap / usual).ln();
        }
        // The metric's overall size is the kernel's length over again.
        let mean = (numbers.trace() + gaps.iter().sum::<f64>()) / (size + gaps.len()) as f64;
        let mut numbers = plus_identity(numbers, -mean);
        gaps.iter_mut().for_each(|slope| *slope -= mean);
        let steepness = numbers.norm().hypot(norm(&gaps));
        let rate = Some(RATE.min(LONGEST_STEP / steepness)).filter(|_| steepness.is_finite())?;
        numbers *= -rate;
        *own = plus_identity(&numbers * &numbers / 2.0 + &numbers, 1.0) * &*own;
        self.gaps.iter_mut().zip(gaps).for_each(|(gap, slope)| *gap *= (-rate * slope).exp());
        Some(())
    }
}
