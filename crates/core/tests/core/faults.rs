//! Every algorithm on objectives and settings that would break a naive one.

use igo_core::{Domain, Ending, NumberAxis, Optimizer, Point, Settings, algorithms};

use crate::support::*;

type Objective = fn(&Point) -> f64;

fn total(point: &Point) -> f64 {
    point.numbers.iter().sum::<f64>() + point.bits.iter().filter(|&&bit| bit).count() as f64
}

const HOSTILE: [(&str, Objective); 8] = [
    ("constant", |_| 1.0),
    ("all NaN", |_| f64::NAN),
    ("infinite", |point| f64::INFINITY.copysign(total(point).sin())),
    ("half failing", |point| total(point).sin().ln()),
    ("huge", |point| 1e300 * bowl(point)),
    ("tiny", |point| 1e-300 * bowl(point)),
    ("unbounded", total),
    ("converged", bowl),
];

/// Runs until the budget ends or the optimizer says why it has, checking all that it reports.
fn survive(
    domain: &Domain,
    settings: &Settings,
    budget: usize,
    (name, objective): (&str, Objective),
) {
    let mut optimizer = start(domain.clone(), settings);
    let case = format!("{name} objective, {settings:?}");
    let points = run(&mut optimizer, budget, objective);
    assert!(!points.is_empty(), "{case}");
    assert!(points.len() == budget || optimizer.ending().is_some(), "{case}");
    for point in points.iter().chain([&optimizer.centre()]) {
        let numbers =
            domain.numbers.iter().zip(&point.numbers).filter(|(axis, x)| axis.contains(**x));
        let choices =
            domain.choices.iter().zip(&point.choices).filter(|(axis, i)| **i < axis.count);
        let valid = numbers.count() + choices.count() + point.bits.len();
        assert_eq!(valid, domain.dimensions(), "{point:?} on {case}");
    }
    let theta = optimizer.distribution(true);
    let gaussian = theta.gaussian.into_iter().flat_map(|g| [g.mean, g.variances, g.covariance]);
    let rbm = theta.rbm.into_iter().flat_map(|r| [r.visible_biases, r.hidden_biases, r.weights]);
    assert!(gaussian.chain(rbm).flatten().all(f64::is_finite), "{case}");
    let mut chances = theta.bernoulli.into_iter().chain(theta.categoricals).flatten();
    assert!(chances.all(|chance| (0.0..=1.0).contains(&chance)), "{case}");
    for record in optimizer.take_records() {
        let figures = [record.kl_divergence, record.entropy, record.spread, record.learning_rate];
        assert!(figures.into_iter().flatten().all(f64::is_finite), "{record:?} on {case}");
    }
}

#[test]
fn every_algorithm_survives_hostile_objectives() {
    for algorithm in algorithms() {
        // The paper's algorithms are cheap enough to be driven to the end of floating point.
        let is_cheap = offers(&algorithm, "selection") && !offers(&algorithm, "fisher_samples");
        for objective in HOSTILE {
            let budget = if is_cheap { 30_000 } else { 3000 };
            survive(&domain_for(&algorithm), &quick(&algorithm), budget, objective);
        }
    }
}

#[test]
fn every_option_survives_hostile_objectives_at_any_rate() {
    let options = [
        ("recycle", 3.0.into()),
        ("elite", 2.0.into()),
        ("adaptive_rate", true.into()),
        ("gradient", "vanilla".into()),
        ("selection", "geometric".into()),
    ];
    for algorithm in igo_algorithms() {
        for (option, value) in options.iter().filter(|option| offers(&algorithm, option.0)) {
            for (rate, objective) in
                [1e-300, 1.0, 1e6].into_iter().flat_map(|r| HOSTILE.map(|o| (r, o)))
            {
                let mut settings = quick(&algorithm);
                settings.options.insert((*option).into(), igo_core::OptionValue::clone(value));
                (settings.population, settings.learning_rate) = (Some(6), Some(rate));
                settings.margin = Some(0.0);
                survive(&domain_for(&algorithm), &settings, 90, objective);
            }
        }
    }
}

#[test]
fn extreme_and_trivial_ranges_work() {
    let (huge, tiny) = (NumberAxis::real(-1e150, 1e150), NumberAxis::real(0.0, 1e-300));
    let (narrow, fixed) = (NumberAxis::real(1.0, 1.0 + f64::EPSILON), NumberAxis::real(3.0, 3.0));
    let widest = NumberAxis::integer(-NumberAxis::MAX_INTEGER, NumberAxis::MAX_INTEGER);
    for algorithm in algorithms() {
        let mut spaces = vec![vec![fixed]];
        if algorithm.kinds.contains(&"integer") {
            spaces.extend([vec![huge, fixed], vec![tiny], vec![narrow, widest], vec![huge, tiny]]);
        }
        for numbers in spaces {
            survive(&Domain::new(numbers, vec![], vec![]), &quick(&algorithm), 500, HOSTILE[6]);
        }
    }
}

#[test]
fn a_gaussian_says_why_it_ends() {
    let reason = |name: &str, objective: Objective| {
        let mut optimizer: Optimizer = start(standard_reals(1), &Settings::named(name));
        run(&mut optimizer, 200_000, objective);
        let Some(Ending::Degenerate(reason)) = optimizer.ending() else { panic!("{name} went on") };
        reason
    };
    for name in ["xnes", "rank-mu", "igo-ml", "geodesic", "snes", "isotropic"] {
        assert!(reason(name, slope).contains("may have no minimum"), "{name}");
        assert!(reason(name, bowl).contains("narrower than floating point"), "{name}");
    }
}
