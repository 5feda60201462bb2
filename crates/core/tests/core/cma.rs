//! `cma` and `sep-cma`.

use igo_core::{Domain, Ending, NumberAxis, Optimizer, Point, Settings};

use crate::support::*;

#[test]
fn only_the_full_matrix_learns_a_rotated_valley() {
    assert_below(reach("cma", cube(8), 4500, ellipsoid), 1e-8);
    assert!(reach("sep-cma", cube(8), 4500, ellipsoid) > 1e-3);
}

#[test]
fn both_learn_the_scales_of_the_axes_quickly() {
    let scaled =
        |point: &Point| (0..20).map(|j| 2.0_f64.powi(j) * point.numbers[j as usize].powi(2)).sum();
    for name in ["cma", "sep-cma"] {
        assert_below(reach(name, reals(&[1.0; 20], &[1.0; 20]), 6500, scaled), 1e-8);
    }
}

#[test]
fn a_mixed_space_is_solved_and_its_integers_keep_moving() {
    let mut optimizer = start(mixed(), &Settings::named("cma"));
    let points = run(&mut optimizer, 2500, bowl);
    assert_below(best(&points, bowl), 1e-8);
    let strays = points.iter().rev().take(500).filter(|point| point.numbers[3] != 2.0).count();
    assert!((3..150).contains(&strays), "{strays}");
}

#[test]
fn a_farm_whose_every_result_is_late_converges() {
    let mut optimizer = start(cube(8), &Settings::named("cma"));
    assert_below(best(&run_farm(&mut optimizer, 32, 16_000, ellipsoid), ellipsoid), 1e-8);
}

#[test]
fn only_ranks_matter() {
    let points = |objective: fn(&Point) -> f64| {
        run(&mut start(mixed(), &Settings::named("cma")), 500, objective)
    };
    assert_eq!(points(bowl), points(|point| 1e-200 * bowl(point).powi(3)));
}

#[test]
fn explicit_rates_and_weights_are_used_as_given() {
    let weights = [0.5, 0.25, 0.0, 0.0];
    let mut settings = exact("cma", 0.2, &weights);
    settings.margin = Some(0.0);
    let domain = Domain::new(standard_reals(3).numbers, vec![], bits(1).bits);
    for (mean_rate, expected_rate) in [(None, 0.2), (Some(0.9), 0.9)] {
        settings.mean_learning_rate = mean_rate;
        let mut optimizer = start(domain.clone(), &settings);
        let points = generation_in_order(&mut optimizer);
        let mean = weighted_sum(&weights, &points, vector) * expected_rate;
        assert_close(moments(&optimizer).0.as_slice(), mean.as_slice(), 1e-12);
        let pull = weighted_sum(&weights, &points, |point| f64::from(point.bits[0]) - 0.5);
        assert_close(&chances(&optimizer), &[0.5 + 0.2 * pull], 1e-12);
        assert_eq!(optimizer.take_records()[0].learning_rate, Some(0.2));
    }
}

#[test]
fn an_explicit_margin_holds() {
    for name in ["cma", "auto"] {
        let mut settings = Settings::named(name);
        settings.margin = Some(0.2);
        let mut optimizer = start(bits(30), &settings);
        run(&mut optimizer, 200, bowl);
        assert_close(&[chances(&optimizer).into_iter().fold(0.0, f64::max)], &[0.8], 1e-12);
    }
}

#[test]
fn what_cannot_be_honoured_is_refused() {
    let refused = |domain: Domain, change: fn(&mut Settings)| {
        ["cma", "auto"].map(|name| {
            let mut settings = Settings::named(name);
            change(&mut settings);
            Optimizer::new(domain.clone(), &settings, 1).err().unwrap().field
        })
    };
    assert_eq!(refused(cube(2), |s| s.population = Some(1)), ["population"; 2]);
    assert_eq!(refused(cube(2), |s| s.learning_rate = Some(1.5)), ["learning_rate"; 2]);
    assert_eq!(refused(cube(2), |s| s.weights = vec![0.0, -1.0]), ["weights"; 2]);
    assert_eq!(refused(cube(2), |s| s.margin = Some(0.1)), ["margin"; 2]);
    assert_eq!(refused(choices(&[5]), |s| s.margin = Some(0.3)), ["margin"; 2]);
    assert_eq!(refused(bits(2), |s| s.mean_learning_rate = Some(1.0)), ["mean_learning_rate"; 2]);
    assert!(Optimizer::new(standard_reals(2001), &Settings::named("cma"), 1).is_err());
}

#[test]
fn it_says_why_it_ends() {
    let reason = |objective: fn(&Point) -> f64| {
        let mut optimizer = start(standard_reals(3), &Settings::named("cma"));
        run(&mut optimizer, 50_000, objective);
        let Some(Ending::Degenerate(reason)) = optimizer.ending() else { panic!("it went on") };
        reason
    };
    assert!(reason(slope).contains("no minimum"));
    assert!(reason(bowl).contains("collapsed"));
    assert!(reason(|_| 1.0).contains("the same"));
    assert!(reason(|_| f64::NAN).contains("failed"));
}

#[test]
fn an_optimum_in_a_corner_is_reached() {
    let domain = Domain::new(vec![NumberAxis::real(3.0, 4.0); 5], vec![], vec![]);
    assert_below(reach("cma", domain.clone(), 2000, bowl), 5.0 + 1e-8);
    assert_eq!(reach("auto", domain, 15, bowl), 5.0);
}

#[test]
fn the_largest_promised_spaces_take_a_step() {
    let spaces = [
        ("cma", standard_reals(2000)),
        ("sep-cma", standard_reals(100_000)),
        ("auto", standard_reals(100_000)),
        ("auto", bits(100_000)),
    ];
    for (name, domain) in spaces {
        let mut optimizer = start(domain, &Settings::named(name));
        let before = optimizer.distribution(false);
        run(&mut optimizer, 60, bowl);
        assert_ne!(optimizer.distribution(false), before, "{name}");
    }
}
