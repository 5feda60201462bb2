//! A model of the objective near a distribution: kernel regression in its whitened coordinates.
//!
//! The kernel is a quadratic one plus a Matérn 5/2, so the model is a parabola where the data
//! allow it and bends where they do not. Values are shifted, scaled and raised to the power that
//! fits best, so their size and skew do not matter.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use crate::cma::{Gaussian, indices};
use crate::encoding::Encoding;
use crate::linalg::{Lower, dot, norm, scale};
use crate::{Fitness, Point};

/// The Matérn kernel's length, in median distances of the data from the mean.
const LENGTH: f64 = 4.0;
/// The weight of the quadratic kernel.
const QUADRATIC: f64 = 1.0;
/// The noise's variance, which also keeps the system well conditioned.
const NUGGET: f64 = 1e-8;
/// How far apart two values of a choice or bit are, in deviations.
const CHOICE_GAP: f64 = 2.0;
/// Data for each coefficient of a full quadratic.
const DATA_PER_TERM: f64 = 1.5;
const MOST_DATA: f64 = 300.0;
const OFFSET: f64 = 0.1;
const POWERS: [f64; 4] = [1.0, 2.0, 0.5, 0.1];
const WARPS: f64 = 4.0;

/// A genotype that has been evaluated.
pub(super) type Datum = (Point, Fitness);

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Surrogate {
    metric: Gaussian,
    radius: f64,
    /// The data's features, one a row.
    sites: DMatrix<f64>,
    squares: Vec<f64>,
    coefficients: Vec<f64>,
    pub(super) warp: Warp,
}

/// An increasing map from values to what the model predicts.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Warp {
    lowest: f64,
    unit: f64,
    power: f64,
}

impl Warp {
    fn shifted(&self, value: f64) -> f64 {
        (value - self.lowest) / self.unit + OFFSET
    }

    pub(super) fn apply(&self, value: f64) -> f64 {
        let (shifted, power) = (self.shifted(value), self.power);
        // Below the data it goes on in a straight line.
        let below = (shifted - OFFSET).min(0.0) * OFFSET.powf(power - 1.0);
        (shifted.max(OFFSET).powf(power) - 1.0) / power + below
    }
}

/// The number of features of a point.
pub(super) fn width(encoding: &Encoding) -> usize {
    let choices: usize = encoding.domain.choices.iter().map(|axis| axis.count as usize).sum();
    encoding.coordinates.len() + choices + 2 * encoding.domain.bits.len()
}

/// The most data that one fit uses.
pub(super) fn capacity(encoding: &Encoding) -> usize {
    let n = encoding.domain.dimensions() as f64;
    (DATA_PER_TERM * (n + 1.0) * (n + 2.0) / 2.0 + 10.0).min(MOST_DATA) as usize
}

fn features(genotype: &Point, metric: &Gaussian, encoding: &Encoding) -> Vec<f64> {
    let numbers = encoding.coordinates.iter().zip(&genotype.numbers);
    let rounded = numbers.map(|(c, &x)| if c.axis.integer { c.encode(c.decode(x)) } else { x });
    let mut features = metric.whiten(&rounded.collect::<Vec<_>>());
    let counts = encoding.domain.choices.iter().map(|axis| axis.count).chain(std::iter::repeat(2));
    for (own, count) in indices(genotype).zip(counts) {
        features.extend((0..count).map(|k| f64::from(k == own) * CHOICE_GAP / 2.0_f64.sqrt()));
    }
    features
}

/// The kernel of two points with this inner product and this sum of squared lengths.
fn kernel(product: f64, squares: f64) -> f64 {
    let r = (5.0 * (squares - 2.0 * product).max(0.0)).sqrt() / LENGTH;
    (1.0 + r + r * r / 3.0) * (-r).exp() + QUADRATIC * (1.0 + product).powi(2)
}

impl Surrogate {
    /// Fits the data nearest to the mean, unless they are too few or all alike.
    pub(super) fn fit<'a>(
        data: impl Iterator<Item = &'a Datum>,
        metric: &Gaussian,
        encoding: &Encoding,
    ) -> Option<Self> {
        let located = data.map(|(genotype, fitness)| {
            let features = features(genotype, metric, encoding);
            (norm(&features), features, fitness.value().filter(|value| value.is_finite()))
        });
        let mut near: Vec<_> = located.filter(|(distance, ..)| distance.is_finite()).collect();
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        near.truncate(capacity(encoding));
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
        let mut gram = &sites * sites.transpose();
        for (j, mut column) in gram.column_iter_mut().enumerate() {
            for (entry, square) in column.iter_mut().zip(&squares).skip(j) {
                *entry = kernel(*entry, square + squares[j]);
            }
            column[j] *= 1.0 + NUGGET;
        }
        let factor = Lower::factor(gram)?;

        // A failure counts as the worst value seen, so that the model steers away from it.
        let values: Vec<f64> = near.iter().map(|datum| datum.2.unwrap_or(highest)).collect();
        let fits = POWERS.iter().take(WARPS as usize).map(|&power| {
            let warp = Warp { lowest, unit, power };
            let mut whitened: Vec<f64> = values.iter().map(|&value| warp.apply(value)).collect();
            factor.solve(&mut whitened);
            // The likelihood of a Box-Cox transformation, with the variance profiled out.
            let stretch: f64 = values.iter().map(|&value| warp.shifted(value).ln()).sum();
            (values.len() as f64 * norm(&whitened).ln() - (power - 1.0) * stretch, warp, whitened)
        });
        let (_, warp, mut coefficients) =
            fits.filter(|fit| fit.0.is_finite()).min_by(|a, b| a.0.total_cmp(&b.0))?;
        factor.solve_transposed(&mut coefficients);
        Some(Self { metric: metric.clone(), radius, sites, squares, coefficients, warp })
    }

    /// The warped value that the model expects.
    pub(super) fn predict(&self, genotype: &Point, encoding: &Encoding) -> f64 {
        let mut features = features(genotype, &self.metric, encoding);
        scale(&mut features, self.radius.recip());
        let square = dot(&features, &features);
        let products = &self.sites * nalgebra::DVector::from(features);
        let kernels = products.iter().zip(&self.squares).map(|(&p, s)| kernel(p, s + square));
        kernels.zip(&self.coefficients).map(|(kernel, coefficient)| kernel * coefficient).sum()
    }
}
