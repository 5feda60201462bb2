//! Finding the site that is most worth evaluating.

use rand::Rng;
use rand::seq::index;

use super::acquisition::Acquisition;
use super::process::Process;
use crate::linalg::{add_scaled, dot};
use crate::quadratic::minimize;
use crate::space::{Cube, Site};

/// The most other values of one choice that are tried in a round.
const MOST_ALTERNATIVES: usize = 8;
/// The most predictions in one climb.
const MOST_CALLS: usize = 25;

/// Where a proposal may lie.
pub(crate) struct Bounds<'a> {
    pub(crate) cube: &'a Cube<'a>,
    pub(crate) walls: &'a [(f64, f64)],
    /// The farthest from the model's centre, under its metric.
    pub(crate) radius: f64,
}

impl Acquisition {
    /// The `candidates`, and the best of them after climbing, from the best to the worst.
    pub(crate) fn rank(
        &self,
        candidates: Vec<Site>,
        bounds: &Bounds,
        climbs: usize,
        rng: &mut impl Rng,
    ) -> Vec<Site> {
        let weigh = |site| {
            let site = bounds.cube.repair(site);
            (self.worth(&site), site)
        };
        let mut ranked: Vec<(f64, Site)> = candidates.into_iter().map(weigh).collect();
        let sort = |ranked: &mut Vec<(f64, Site)>| {
            ranked.retain(|(worth, _)| !worth.is_nan());
            ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        };
        sort(&mut ranked);
        let climbed: Vec<_> = ranked
            .iter()
            .take(climbs)
            .map(|(_, site)| weigh(self.climb(site.clone(), bounds, rng)))
            .collect();
        ranked.extend(climbed);
        sort(&mut ranked);
        ranked.into_iter().map(|(_, site)| site).collect()
    }

    /// Where the model's mean is lowest, downhill from its centre.
    pub(crate) fn bottom(&self, bounds: &Bounds) -> Site {
        let process = &self.objective;
        let mean = |site: &Site| {
            let prediction = process.predict(site);
            (prediction.mean, process.gradient(prediction, 1.0, 0.0))
        };
        let mut site = process.centre.clone();
        descend(process, mean, &mut site, bounds);
        site
    }

    fn climb(&self, mut site: Site, bounds: &Bounds, rng: &mut impl Rng) -> Site {
        let cost = |site: &Site| {
            let mut gradient = vec![0.0; site.x.len()];
            let worth = self.assess(site, Some(&mut gradient));
            (-worth, gradient.into_iter().map(|slope| -slope).collect())
        };
        descend(&self.objective, cost, &mut site, bounds);
        let (mut best, mut moved) = ((self.worth(&site), site), false);
        let (cube, numbers) = (bounds.cube, best.1.x.len());
        for variable in 0..numbers + cube.counts.len() {
            for other in alternatives(&best.1, variable, cube, rng) {
                let square = self.objective.metric.features(&other, &self.objective.centre).square;
                let worth =
                    if square <= bounds.radius.powi(2) { self.worth(&other) } else { f64::NAN };
                if worth > best.0 {
                    (best, moved) = ((worth, other), true);
                }
            }
        }
        if moved {
            descend_reals(&self.objective, cost, &mut best.1, bounds);
        }
        best.1
    }
}

/// `site` with other values of one variable: an integer's neighbours, or some of a label's.
fn alternatives(site: &Site, variable: usize, cube: &Cube, rng: &mut impl Rng) -> Vec<Site> {
    let changed = |change: &dyn Fn(&mut Site)| {
        let mut other = site.clone();
        change(&mut other);
        other
    };
    match variable.checked_sub(site.x.len()) {
        Some(j) => {
            let count = cube.counts[j] as usize;
            let labels = index::sample(rng, count, count.min(MOST_ALTERNATIVES)).into_iter();
            labels
                .map(|label| changed(&|other| other.labels[j] = label as u32))
                .filter(|other| other != site)
                .collect()
        }
        None if cube.is_integer(variable) => {
            let step = |by| {
                changed(&|other| other.x[variable] = cube.shifted(variable, site.x[variable], by))
            };
            vec![step(-1.0), step(1.0)]
        }
        None => Vec::new(),
    }
}

/// Minimizes over all numbers as if they were reals, then rounds the integers and mends the reals.
fn descend(
    process: &Process,
    cost: impl Fn(&Site) -> (f64, Vec<f64>),
    site: &mut Site,
    bounds: &Bounds,
) {
    descend_within(process, &cost, site, bounds.walls, bounds.radius);
    bounds.cube.snap(site);
    if (0..site.x.len()).any(|j| bounds.cube.is_integer(j)) {
        descend_reals(process, cost, site, bounds);
    }
}

fn descend_reals(
    process: &Process,
    cost: impl Fn(&Site) -> (f64, Vec<f64>),
    site: &mut Site,
    bounds: &Bounds,
) {
    let wall =
        |j: usize| if bounds.cube.is_integer(j) { (site.x[j], site.x[j]) } else { bounds.walls[j] };
    let walls: Vec<_> = (0..site.x.len()).map(wall).collect();
    descend_within(process, cost, site, &walls, bounds.radius);
    bounds.cube.snap(site);
}

/// A site beyond the `radius` counts as the one where its line to the innermost site crosses it.
fn descend_within(
    process: &Process,
    cost: impl Fn(&Site) -> (f64, Vec<f64>),
    site: &mut Site,
    walls: &[(f64, f64)],
    radius: f64,
) {
    let (metric, labels) = (&process.metric, site.labels.clone());
    let within =
        |x: &[f64]| x.iter().zip(walls).map(|(x, wall)| x.max(wall.0).min(wall.1)).collect();
    let inner = Site { x: within(&process.centre.x), labels: labels.clone() };
    let left = radius.powi(2) - metric.between_labels(&labels, &process.centre.labels);
    if walls.iter().all(|wall| wall.0 == wall.1) || left <= 0.0 {
        return;
    }
    let squares = metric.numbers.tr_mul(&metric.numbers);
    // The site, its offset from `inner` under the squared metric, and the share of that kept.
    let drawn_in = |x: &[f64]| {
        let offset: Vec<f64> = x.iter().zip(&inner.x).map(|(x, from)| x - from).collect();
        let mut normal: Vec<f64> =
            (&squares * nalgebra::DVector::from_column_slice(&offset)).data.into();
        let square = dot(&normal, &offset);
        let (mut site, share) = (inner.clone(), (left / square).sqrt().min(1.0));
        add_scaled(&mut site.x, share, &offset);
        crate::linalg::scale(&mut normal, square.recip());
        (site, offset, normal, share)
    };
    let cost = |x: &[f64]| {
        let (site, offset, normal, share) = drawn_in(x);
        let (value, mut gradient) = cost(&site);
        if share < 1.0 {
            let outward = dot(&gradient, &offset);
            add_scaled(&mut gradient, -outward, &normal);
            crate::linalg::scale(&mut gradient, share);
        }
        (value, gradient)
    };
    let mut x: Vec<f64> = within(&site.x);
    minimize(cost, &mut x, walls, (&squares, 0.3 * left.sqrt().min(1.0)), MOST_CALLS);
    *site = drawn_in(&x).0;
}
