//! Random sites, from nothing or from other sites.

use nalgebra::DVector;
use rand::Rng;
use rand_distr::StandardNormal;

use crate::math::linalg::add_scaled;
use crate::model::Metric;
use crate::space::{Cube, Site};

/// The random sites that are weighed for a local step.
const CANDIDATES: usize = 60;

pub(super) fn uniform(walls: &[(f64, f64)], cube: &Cube, rng: &mut impl Rng) -> Site {
    cube.within(walls.iter().copied(), &mut rng.random_iter())
}

/// `site` with some of its variables changed, at a scale from a hundredth of the box to a half.
pub(super) fn varied(site: &Site, walls: &[(f64, f64)], cube: &Cube, rng: &mut impl Rng) -> Site {
    let variables = cube.variables() as f64;
    let (share, scale) = (variables.powf(-rng.random::<f64>()), 0.5 * 0.02_f64.powf(rng.random()));
    let mut site = site.clone();
    for (x, (from, to)) in site.x.iter_mut().zip(walls) {
        if rng.random_bool(share) {
            *x = (*x + scale * (to - from) * rng.sample::<f64, _>(StandardNormal))
                .max(*from)
                .min(*to);
        }
    }
    for (label, &count) in site.labels.iter_mut().zip(&cube.counts) {
        if rng.random_bool(share / 2.0) {
            *label = rng.random_range(0..count);
        }
    }
    for own in &cube.orderings {
        let moves = (0..own.variables()).filter(|_| rng.random_bool(share / 2.0)).count();
        (0..moves).for_each(|_| own.shake(&mut site.labels, rng));
    }
    site
}

/// Near the middle of two sites, or now and then beyond the first.
pub(super) fn between(one: &Site, other: &Site, rng: &mut impl Rng) -> Site {
    let share =
        if rng.random_bool(0.2) { -rng.random::<f64>() } else { rng.random_range(0.3..0.7) };
    let x = one.x.iter().zip(&other.x).map(|(from, to)| from + share * (to - from)).collect();
    Site { x, labels: crossed(one, other, rng).labels }
}

/// `one` with a random share of its variables from the `other`.
pub(super) fn crossed(one: &Site, other: &Site, rng: &mut impl Rng) -> Site {
    let share = rng.random_range(0.1..0.5);
    let x = one
        .x
        .iter()
        .zip(&other.x)
        .map(|(a, b)| *if rng.random_bool(share) { b } else { a })
        .collect();
    let labels = one
        .labels
        .iter()
        .zip(&other.labels)
        .map(|(a, b)| *if rng.random_bool(share) { b } else { a });
    Site { x, labels: labels.collect() }
}

/// Random sites of an ellipsoid, at all distances from its centre.
pub(super) fn around(
    centre: &Site,
    metric: &Metric,
    radius: f64,
    cube: &Cube,
    rng: &mut impl Rng,
) -> Vec<Site> {
    let Metric { numbers, gaps, .. } = metric;
    let spread = numbers.inverse();
    let draw = |_| {
        let mut site = centre.clone();
        let mut left = (radius * 0.1_f64.powf(rng.random::<f64>().powi(2))).powi(2);
        for ((label, &count), gap) in site.labels.iter_mut().zip(&cube.counts).zip(gaps) {
            if gap * gap < left && rng.random_bool(1.0 / (1.0 + cube.counts.len() as f64)) {
                (*label, left) = (rng.random_range(0..count), left - gap * gap);
            }
        }
        for own in &cube.orderings {
            while rng.random_bool(if site.x.is_empty() && site == *centre { 0.95 } else { 0.4 }) {
                own.shake(&mut site.labels, rng);
            }
        }
        let direction = DVector::from_fn(site.x.len(), |_, _| rng.sample::<f64, _>(StandardNormal));
        add_scaled(
            &mut site.x,
            left.sqrt() / direction.norm(),
            &spread.times(direction.as_slice()),
        );
        site
    };
    (0..CANDIDATES).map(draw).collect()
}
