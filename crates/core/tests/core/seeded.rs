//! A seed gives the same points in every release, for every algorithm but `auto`.

use igo_core::{Point, algorithms};

use crate::support::*;

/// Weights every entry differently, so that no change is likely to cancel out.
fn digest(points: &[Point]) -> f64 {
    let entries = points.iter().flat_map(|point| {
        let choices = point.choices.iter().map(|&choice| f64::from(choice));
        point.numbers.iter().copied().chain(choices).chain(point.bits.iter().map(|&bit| bit.into()))
    });
    entries.zip(1..).map(|(entry, place)| entry.atan() * f64::from(place).sin()).sum()
}

/// As the first release gave them.
const DIGESTS: [(&str, f64); 16] = [
    ("cma", -18.581103692),
    ("sep-cma", -14.525261842),
    ("xnes", -6.384299270),
    ("rank-mu", -1.960130466),
    ("igo-ml", -4.258453067),
    ("cem", -8.034481577),
    ("geodesic", -26.311314203),
    ("snes", -6.753327055),
    ("isotropic", -6.550369470),
    ("pbil", -1.135695704),
    ("cga", -6.391669825),
    ("logit", 3.531918218),
    ("rbm", 14.881910192),
    ("rbm-marginal", 7.762194259),
    ("product", -14.813641387),
    ("random", -29.728983411),
];

#[test]
fn named_algorithms_draw_what_they_did_when_released() {
    let algorithms = algorithms();
    for (name, expected) in DIGESTS {
        let algorithm = algorithms.iter().find(|algorithm| algorithm.name == name).unwrap();
        let mut optimizer = start(domain_for(algorithm), &quick(algorithm));
        let mut points = run_farm(&mut optimizer, 3, 150, bowl);
        optimizer.observe(&points[0], bowl(&points[0]));
        points.extend(run(&mut optimizer, 150, bowl));
        assert!((digest(&points) - expected).abs() < 1e-8, "{name}: {}", digest(&points));
    }
}
