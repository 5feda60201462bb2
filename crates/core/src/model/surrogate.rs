//! A model of the objective near a distribution: kernel regression in its whitened coordinates.
//!
//! The kernel is a quadratic one plus a Matérn 5/2, so the model is a parabola where the data
//! allow it and bends where they do not. Values are shifted, scaled and raised to the power that
//! fits best, so their size and skew do not matter.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::tuner::{Kernel, Tuner};
use crate::Point;
use crate::archive::Archive;
use crate::igo::cma::{Cma, CmaGaussian};
use crate::linalg::{Lower, dot, norm, scale};
use crate::space::{Coordinate, Encoding};

/// How far apart two values of a choice or bit are, in deviations.
const CHOICE_GAP: f64 = 2.0;
/// Data for each coefficient of a full quadratic.
const DATA_PER_TERM: f64 = 1.5;
const MOST_DATA: f64 = 300.0;
/// The data are chosen among the latest results, of so many times their number.
const RECENT: u64 = 4;
/// Two data closer than this share of their distance from the mean count as one.
const CROWDED: f64 = 0.25;
/// Where the lowest value is put before it is raised to a power, the median being one higher.
const OFFSET: f64 = 0.1;
const POWERS: [f64; 4] = [1.0, 2.0, 0.5, 0.1];
/// The deviation, in bends of the box transformation, above which the model sees through it.
const UNFOLD: f64 = 0.3;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Surrogate {
    metric: CmaGaussian,
    radius: f64,
    kernel: Kernel,
    /// The data's features, one a row.
    sites: DMatrix<f64>,
    squares: Vec<f64>,
    coefficients: Vec<f64>,
    pub(crate) warp: Warp,
}

/// An increasing map from values to what the model predicts.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Warp {
    lowest: f64,
    unit: f64,
    power: f64,
}

impl Warp {
    fn shifted(&self, value: f64) -> f64 {
        (value - self.lowest) / self.unit + OFFSET
    }

    pub(crate) fn apply(&self, value: f64) -> f64 {
        let (shifted, power) = (self.shifted(value), self.power);
        // Below the data it goes on in a straight line.
        let below = (shifted - OFFSET).min(0.0) * OFFSET.powf(power - 1.0);
        (shifted.max(OFFSET).powf(power) - 1.0) / power + below
    }
}

/// The number of features of a point.
pub(crate) fn width(encoding: &Encoding) -> usize {
    let choices: usize = encoding.domain.choices.iter().map(|axis| axis.count as usize).sum();
    encoding.coordinates.len() + choices + 2 * encoding.domain.bits.len()
}

/// The most data that one fit uses.
pub(crate) fn capacity(encoding: &Encoding) -> usize {
    let n = encoding.domain.dimensions() as f64;
    (DATA_PER_TERM * (n + 1.0) * (n + 2.0) / 2.0 + 10.0).min(MOST_DATA) as usize
}

fn features(genotype: &Point, metric: &CmaGaussian, encoding: &Encoding) -> Vec<f64> {
    let seen = |(j, c): (usize, &Coordinate)| {
        let (x, mean) = (genotype.numbers[j], metric.mean[j]);
        // Mirror images would make a parabola look wavy, so a wide distribution is seen without them.
        if c.axis.integer
            || c.low.is_finite() && c.high.is_finite() && metric.deviations[j] > UNFOLD * c.bend
        {
            let position = |x: f64| if c.axis.log { c.decode(x).ln() } else { c.decode(x) };
            let mirrored = c.fold(mean + 1e-3 * c.bend) < c.fold(mean);
            mean + (position(x) - position(mean)) * if mirrored { -1.0 } else { 1.0 }
        } else {
            x
        }
    };
    let numbers: Vec<f64> = encoding.coordinates.iter().enumerate().map(seen).collect();
    let mut features = metric.whiten(&numbers);
    let counts = encoding.domain.choices.iter().map(|axis| axis.count).chain(std::iter::repeat(2));
    for (own, count) in genotype.labels().zip(counts) {
        features.extend((0..count).map(|k| f64::from(k == own) * CHOICE_GAP / 2.0_f64.sqrt()));
    }
    features
}

impl Surrogate {
    /// Fits the data nearest to the mean, unless they are too few or all alike.
    pub(crate) fn fit(
        archive: &Archive,
        cma: &Cma,
        tuner: &mut Tuner,
        encoding: &Encoding,
    ) -> Option<Self> {
        let metric = &cma.gaussian;
        let since = archive.results().saturating_sub(RECENT * capacity(encoding) as u64);
        let located = archive.ranked().iter().filter(|trial| trial.serial >= since).map(|trial| {
            let mut genotype = encoding.encode(&trial.point);
            cma.bring_near(&mut genotype.numbers, encoding);
            let features = features(&genotype, metric, encoding);
            (dot(&features, &features), (features, trial.fitness.finite()))
        });
        let near = super::nearest(located, capacity(encoding), CROWDED, |a, b| {
            crate::linalg::squared_distance(&a.0, &b.0)
        });
        let near: Vec<_> = near
            .into_iter()
            .map(|(square, (features, value))| (square.sqrt(), features, value))
            .collect();
        let mut sorted: Vec<f64> = near.iter().filter_map(|datum| datum.2).collect();
        sorted.sort_by(f64::total_cmp);
        let (&lowest, &highest) = (sorted.first()?, sorted.last()?);
        let (unit, radius) = (sorted[sorted.len() / 2] - lowest, near[near.len() / 2].0);
        if sorted.len() < encoding.coordinates.len() + 3 || !unit.is_normal() || !radius.is_normal()
        {
            return None;
        }

        let sites = DMatrix::from_fn(near.len(), near[0].1.len(), |i, j| near[i].1[j] / radius);
        let squares: Vec<f64> = near.iter().map(|datum| (datum.0 / radius).powi(2)).collect();
        let products = &sites * sites.transpose();
        // A failure counts as the worst value seen, so that the model steers away from it.
        let values: Vec<f64> = near.iter().map(|datum| datum.2.unwrap_or(highest)).collect();
        let targets = POWERS.map(|power| {
            let warp = Warp { lowest, unit, power };
            let stretch: f64 = values.iter().map(|&value| warp.shifted(value).ln()).sum();
            (warp, values.iter().map(|&value| warp.apply(value)).collect::<Vec<_>>(), stretch)
        });
        let (kernel, (factor, warp, mut coefficients)) = tuner.best(|kernel| {
            let factor = Lower::factor(kernel.gram(&products, &squares))?;
            // The likelihood of a Box-Cox transformation, with the variance profiled out.
            let fits = targets.iter().map(|(warp, warped, stretch)| {
                let mut whitened = warped.clone();
                factor.solve(&mut whitened);
                let misfit = values.len() as f64 * norm(&whitened).ln();
                (misfit - (warp.power - 1.0) * stretch, *warp, whitened)
            });
            let (misfit, warp, whitened) =
                fits.filter(|fit| fit.0.is_finite()).min_by(|a, b| a.0.total_cmp(&b.0))?;
            Some((misfit + factor.log_determinant(), (factor, warp, whitened)))
        })?;
        factor.solve_transposed(&mut coefficients);
        Some(Self { metric: metric.clone(), radius, kernel, sites, squares, coefficients, warp })
    }

    /// The warped value that the model expects.
    pub(crate) fn predict(&self, genotype: &Point, encoding: &Encoding) -> f64 {
        let mut features = features(genotype, &self.metric, encoding);
        scale(&mut features, self.radius.recip());
        let square = dot(&features, &features);
        let products = &self.sites * nalgebra::DVector::from(features);
        let kernels =
            products.iter().zip(&self.squares).map(|(&p, s)| self.kernel.between(p, s + square));
        kernels.zip(&self.coefficients).map(|(kernel, coefficient)| kernel * coefficient).sum()
    }
}
