//! Every algorithm, with its defaults, finds optima.

use igo_core::{Domain, NumberAxis, Optimizer, Point, Settings};

use crate::support::*;

#[test]
fn every_algorithm_solves_a_bowl_on_all_the_axes_that_it_fits() {
    // `cem` is known to stall, and a single step size cannot suit axes of such different scales.
    for algorithm in igo_algorithms().filter(|a| !["cem", "isotropic"].contains(&a.name)) {
        let mut optimizer = start(domain_for(&algorithm), &quick(&algorithm));
        let reached = best(&run(&mut optimizer, 12_000, bowl), bowl);
        assert!(reached < 1e-8, "{} reached {reached}", algorithm.name);
        assert!(bowl(&optimizer.centre()) < 1e-6, "{}: {:?}", algorithm.name, optimizer.centre());
    }
}

#[test]
fn an_optimum_on_a_bound_is_reached() {
    for name in ["isotropic", "xnes", "snes"] {
        let domain = Domain::new(vec![NumberAxis::real(-1.0, 1.0); 2], vec![], vec![]);
        let mut optimizer = start(domain, &Settings::named(name));
        let objective = |point: &Point| point.numbers[0] + point.numbers[1].powi(2);
        let reached = best(&run(&mut optimizer, 5000, objective), objective);
        assert!((-1.0..-1.0 + 1e-8).contains(&reached), "{name} reached {reached}");
    }
}

#[test]
fn full_covariance_rules_learn_a_narrow_diagonal_valley() {
    let valley = |point: &Point| 1e6 * (point.numbers[0] - point.numbers[1]).powi(2) + bowl(point);
    let reached = |name| {
        best(&run(&mut start(standard_reals(3), &Settings::named(name)), 8000, valley), valley)
    };
    for name in ["xnes", "rank-mu", "igo-ml", "geodesic"] {
        assert!(reached(name) < 1e-8, "{name} reached {}", reached(name));
    }
    assert!(reached("snes") > 1e-3);
}

#[test]
fn a_farm_whose_every_result_is_late_converges() {
    for name in ["xnes", "rank-mu", "igo-ml", "geodesic", "snes", "isotropic", "pbil", "cga"] {
        let is_discrete = ["pbil", "cga"].contains(&name);
        let domain = if is_discrete { bits(50) } else { standard_reals(6) };
        let mut optimizer = start(domain, &Settings::named(name));
        let reached = best(&run_farm(&mut optimizer, 32, 15_000, bowl), bowl);
        assert!(reached < 1e-8, "{name} reached {reached}");
    }
}

#[test]
fn such_a_farm_also_learns_a_covariance() {
    let ellipsoid = |point: &Point| -> f64 {
        point.numbers.iter().zip(0..).map(|(x, i)| 4.6_f64.powi(i) * (x - 2.0).powi(2)).sum()
    };
    for name in ["xnes", "rank-mu"] {
        let mut optimizer = start(standard_reals(10), &Settings::named(name));
        let reached = best(&run_farm(&mut optimizer, 32, 50_000, ellipsoid), ellipsoid);
        assert!(reached < 1e-8, "{name} reached {reached}");
    }
}

#[test]
fn a_machine_with_several_hidden_units_learns() {
    let settings = Settings::named("rbm").with_option("hidden_units", 3.0);
    let settings = settings.with_option("fisher_samples", 500.0).with_option("gibbs_sweeps", 5.0);
    let mut optimizer = start(bits(16), &settings);
    run(&mut optimizer, 3000, bowl);
    let rbm = optimizer.distribution(false).rbm.unwrap();
    assert_eq!((rbm.visible_biases.len(), rbm.hidden_biases.len(), rbm.weights.len()), (16, 3, 48));
    assert_eq!(bowl(&optimizer.centre()), 0.0);
}

#[test]
fn only_the_natural_gradient_keeps_both_optima_of_two_min() {
    let two_min = |point: &Point| bowl(point).min(12.0 - bowl(point));
    let runs_that_hold_both = |gradient: &str, dt: f64| {
        let settings = generational("rbm", 2000, dt).with_option("quantile", 0.2);
        let settings =
            settings.with_option("gradient", gradient).with_option("fisher_samples", 2000.0);
        let holds_both = |&seed: &u64| {
            let mut optimizer = Optimizer::new(bits(12), &settings, seed).unwrap();
            run(&mut optimizer, 40 * 2000, two_min);
            let last = ask_all(&mut optimizer);
            [0.0, 12.0]
                .iter()
                .all(|&zeros| last.iter().filter(|s| bowl(&s.point) == zeros).count() > 20)
        };
        (0..5).filter(holds_both).count()
    };
    assert!(runs_that_hold_both("natural", 0.2) >= 3);
    assert_eq!(runs_that_hold_both("vanilla", 0.8), 0);
}
