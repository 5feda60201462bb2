//! A model of the objective near CMA-ES's distribution, by which a generation can be ranked without
//! evaluating all of it: a Gaussian process in the distribution's whitened coordinates.

use serde::{Deserialize, Serialize};

use crate::archive::Archive;
use crate::igo::cma::{Cma, CmaGaussian};
use crate::math::linalg::{dot, scale, squared_distance};
use crate::model::{
    Fit, Metric, PosteriorMean, Power, Prior, Priors, by_powers, nearest, with_penalties_capped,
};
use crate::space::{Coordinate, Encoding, Point, Site};

pub(super) const PRIORS: Priors = Priors {
    length: Prior { median: 4.0, log_deviation: 1.0 },
    quadratic: Prior { median: 0.1, log_deviation: 4.0 },
    noise: Prior { median: 1e-4, log_deviation: 5.0 },
    bowl: Prior { median: 1e-9, log_deviation: 2.0 },
    axes: Prior { median: 1e-9, log_deviation: 2.0 },
};
/// The kernel takes a step at one update in so many, since that costs several fits.
const CLIMB_PERIOD: u64 = 4;
/// How far apart two values of a choice or bit are, in deviations.
const CHOICE_GAP: f64 = 2.0;
/// Data for each coefficient of a full quadratic.
const DATA_PER_TERM: f64 = 1.5;
const MOST_DATA: f64 = 300.0;
/// The data are chosen among the latest results, of so many times their number.
const RECENT: u64 = 4;
/// Two data closer than this share of their distance from the mean count as one.
const CROWDED: f64 = 0.25;
/// The deviation, in bends of the box transformation, above which the model sees through it.
const UNFOLD: f64 = 0.3;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Ranker {
    whitening: CmaGaussian,
    /// The median datum's distance from the mean, which the process takes for one.
    radius: f64,
    mean: PosteriorMean,
    pub(super) warp: Power,
}

/// The number of features of a point.
pub(super) fn width(encoding: &Encoding) -> usize {
    let choices: usize = encoding.domain.choices.iter().map(|axis| axis.count as usize).sum();
    encoding.coordinates.len() + choices + 2 * encoding.domain.bits.len()
}

/// The most data that one fit uses.
fn capacity(encoding: &Encoding) -> usize {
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

impl Ranker {
    /// Fits the data nearest to the mean, unless they are too few or all alike.
    pub(super) fn fit(
        archive: &Archive,
        cma: &Cma,
        fit: &mut Fit,
        updates: u64,
        encoding: &Encoding,
    ) -> Option<Self> {
        let (whitening, count) = (cma.gaussian.clone(), capacity(encoding));
        let since = archive.results().saturating_sub(RECENT * count as u64);
        let located = archive.ranked().iter().filter(|own| own.serial >= since).map(|design| {
            let mut genotype = encoding.encode(&design.point);
            cma.bring_near(&mut genotype.numbers, encoding);
            let features = features(&genotype, &whitening, encoding);
            (dot(&features, &features), (features, design.fitness().finite()))
        });
        let near = nearest(located, count, CROWDED, |a, b| squared_distance(&a.0, &b.0));
        let radius =
            Some(near.get(near.len() / 2)?.0.sqrt()).filter(|radius| radius.is_normal())?;
        let (sites, values): (Vec<Site>, Vec<Option<f64>>) =
            near.into_iter().map(|(_, (features, value))| (site(features, radius), value)).unzip();
        if values.iter().flatten().count() < encoding.coordinates.len() + 3 {
            return None;
        }
        let (size, warps) = (sites[0].x.len(), by_powers(&with_penalties_capped(&values)));
        let metric = Metric::diagonal(&vec![1.0; size], size, &[]);
        let process = fit.process(metric, &site(vec![0.0; size], radius), &sites, &warps)?;
        if updates.is_multiple_of(CLIMB_PERIOD) {
            fit.climb(&process, PRIORS);
        }
        let mean = process.posterior_mean();
        Some(Self { whitening, radius, warp: mean.warp?, mean })
    }

    /// The warped value that the model expects.
    pub(super) fn predict(&self, genotype: &Point, encoding: &Encoding) -> f64 {
        self.mean.at(&site(features(genotype, &self.whitening, encoding), self.radius))
    }
}

fn site(mut features: Vec<f64>, radius: f64) -> Site {
    scale(&mut features, radius.recip());
    Site { x: features, labels: Vec::new() }
}
