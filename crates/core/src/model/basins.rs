//! Which results lie at the bottom of a basin of their own.
//!
//! Such a result is far from any better one (nearest-better clustering; Preuss 2010), has worse
//! ones close around it, and a model sees a hill on the way to a better (Ursem 1999).

use super::fit::{Fit, Prior, Priors};
use super::kernel::Features;
use super::{Metric, by_powers, global, nearest, with_penalties_capped};
use crate::space::{Cube, Site};

/// Two sites that are nearer than this, under the global model's metric, are one design.
const SAME_DESIGN: f64 = 0.02;
/// A bottom has enough worse results within this share of its distance from a better one.
const SURROUNDED: f64 = 0.35;
/// The most results whose hills are looked for.
const MOST_TRIED: usize = 96;
/// The model of a way has so many results from around each end and its middle.
const DATA_PER_PLACE: usize = 24;
const CROWDED: f64 = 0.1;
const FITTING_STEPS: usize = 8;
const PRIORS: Priors = Priors {
    length: Prior { median: 1.0, log_deviation: 1.0 },
    quadratic: Prior { median: 0.1, log_deviation: 3.0 },
    ..global::PRIORS
};
const PLACES: u32 = 8;
/// The least height of a hill, in deviations of the warped values around it.
const LEAST_HILL: f64 = 0.05;

pub(crate) struct Basins<'a> {
    /// Best first. A result with no value is a hill.
    data: &'a [(Site, Option<f64>)],
    features: Vec<Features>,
    metric: Metric,
    cube: &'a Cube<'a>,
}

impl<'a> Basins<'a> {
    pub(crate) fn new(data: &'a [(Site, Option<f64>)], metric: Metric, cube: &'a Cube) -> Self {
        let features = data.iter().map(|(site, _)| metric.features(site, &data[0].0)).collect();
        Self { data, features, metric, cube }
    }

    /// The indices of up to so many, best first.
    pub(crate) fn bottoms(&self, most: usize) -> Vec<usize> {
        let valued = (1..self.data.len()).filter(|&own| self.data[own].1.is_some());
        let secluded = valued.filter_map(|own| Some((own, self.better_if_secluded(own)?)));
        let mut bottoms = vec![0];
        for (own, better) in secluded.take(MOST_TRIED) {
            let listed = self.nearest_of(own, bottoms.iter().copied()).0;
            if bottoms.len() < most
                && self.has_hill(own, better)
                && (listed == better || self.has_hill(own, listed))
            {
                bottoms.push(own);
            }
        }
        bottoms
    }

    fn square(&self, one: usize, other: usize) -> f64 {
        self.metric.between(&self.features[one], &self.features[other])
    }

    fn nearest_of(&self, own: usize, others: impl Iterator<Item = usize>) -> (usize, f64) {
        let located = others.map(|other| (other, self.square(own, other)));
        located.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    }

    /// The nearest better result, if this one has been searched around and that one lies far beyond.
    fn better_if_secluded(&self, own: usize) -> Option<usize> {
        if (0..own).rev().any(|other| self.square(own, other) < SAME_DESIGN.powi(2)) {
            return None;
        }
        let (better, square) = self.nearest_of(own, 0..own);
        // Where no number can move a little, the next points are all that there is to try.
        let reach = if self.cube.reals_on(&self.cube.point(&self.data[own].0)).is_empty() {
            0.9
        } else {
            SURROUNDED
        };
        let around = (own + 1..self.data.len())
            .filter(|&other| self.square(own, other) < reach * reach * square);
        (around.count() > 1 + self.cube.variables()).then_some(better)
    }

    /// The site at a share of the way from one result to another. The labels change one by one.
    fn along(&self, from: usize, to: usize, share: f64) -> Site {
        let (mut site, to) = (self.data[from].0.clone(), &self.data[to].0);
        site.x.iter_mut().zip(&to.x).for_each(|(x, to)| *x += share * (to - *x));
        let differing: Vec<usize> =
            (0..to.labels.len()).filter(|&j| site.labels[j] != to.labels[j]).collect();
        for &j in &differing[..(share * differing.len() as f64).round() as usize] {
            site.labels[j] = to.labels[j];
        }
        self.cube.repair(site)
    }

    fn has_hill(&self, own: usize, better: usize) -> bool {
        let around = |share: f64| {
            let place = self.metric.features(&self.along(own, better, share), &self.data[0].0);
            let located =
                self.features.iter().map(|other| self.metric.between(&place, other)).zip(0..);
            // Results in a heap show nothing of the way.
            let least = (CROWDED / 4.0).powi(2) * self.square(own, better);
            let located = located.filter(|&(square, _)| square > least || share == 0.5);
            nearest(located, DATA_PER_PLACE, CROWDED, |&a, &b| self.square(a, b))
        };
        let near = [0.0, 0.5, 1.0].into_iter().flat_map(around).map(|(_, index)| index);
        let mut chosen: Vec<usize> = near.chain([own, better]).collect();
        chosen.sort_unstable();
        chosen.dedup();
        let (sites, values): (Vec<Site>, Vec<_>) =
            chosen.into_iter().map(|index| self.data[index].clone()).unzip();
        let (warps, middle) =
            (by_powers(&with_penalties_capped(&values)), self.along(own, better, 0.5));
        let (mut metric, mut fit) = (self.metric.clone(), Fit::global(PRIORS));
        metric.scale(self.square(own, better).sqrt().recip());
        let process = |fit: &Fit| fit.process(metric.clone(), &middle, &sites, &warps);
        for _ in 0..FITTING_STEPS {
            let Some(process) = process(&fit) else { return false };
            fit.climb(&process, PRIORS);
        }
        process(&fit).is_some_and(|process| {
            let at = |place| {
                process.predict(&self.along(own, better, f64::from(place) / f64::from(PLACES)))
            };
            // Between two results in a narrow valley, a model that knows nothing also expects a hill.
            let top =
                (1..PLACES).map(at).map(|own| own.mean - own.deviation).fold(f64::MIN, f64::max);
            top > at(0).mean.max(at(PLACES).mean) + LEAST_HILL
        })
    }
}
