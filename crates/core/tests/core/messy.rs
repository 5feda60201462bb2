//! `auto` on what real problems have: few evaluations, mixed spaces, failures, penalties, idle
//! parameters and doubtful bounds.

use std::collections::BTreeSet;

use igo_core::{ChoiceAxis, Domain, Fitness, NumberAxis, Optimizer, Point, Settings};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::*;

fn planned(domain: &Domain, settings: &Settings, budget: usize, seed: u64) -> Optimizer {
    let mut optimizer = Optimizer::new(domain.clone(), settings, seed).unwrap();
    optimizer.plan_for(Some(budget as u64));
    optimizer
}

/// The points of five seeded runs.
fn runs(
    name: &str,
    domain: &Domain,
    budget: usize,
    objective: impl Fn(&Point) -> f64,
) -> [Vec<Point>; 5] {
    let settings = Settings::named(name);
    [0, 1, 2, 3, 4]
        .map(|seed| run(&mut planned(domain, &settings, budget, seed), budget, &objective))
}

/// What those runs reach, from the best to the worst.
fn reached(
    name: &str,
    domain: &Domain,
    budget: usize,
    objective: impl Fn(&Point) -> f64,
) -> [f64; 5] {
    let mut values = runs(name, domain, budget, &objective).map(|points| best(&points, &objective));
    values.sort_by(f64::total_cmp);
    values
}

/// A bowl whose axes are not the parameters'.
fn tilted(x: &[f64], bottom: &[f64]) -> f64 {
    let offsets = || x.iter().zip(bottom).map(|(x, bottom)| x - bottom);
    offsets().map(|offset| offset * offset).sum::<f64>() + 0.8 * offsets().sum::<f64>().powi(2)
}

fn numbers(axes: &[&[NumberAxis]]) -> Domain {
    Domain::new(axes.concat(), vec![], vec![])
}

#[test]
fn an_integer_varies_from_the_start() {
    let domain = numbers(&[&[NumberAxis::real(0.0, 1.0); 3], &[NumberAxis::integer(1, 50)]]);
    let objective = |point: &Point| {
        point.numbers[..3].iter().map(|x| (x - 0.3).powi(2)).sum::<f64>() + point.numbers[3]
    };
    for points in runs("auto", &domain, 50, objective) {
        let tried: BTreeSet<_> = points[..10].iter().map(|point| point.numbers[3] as i64).collect();
        assert!(tried.len() >= 5, "{tried:?}");
        assert_below(best(&points, objective), 1.1);
    }
}

#[test]
fn every_choice_is_tried_and_the_best_is_found() {
    let domain = Domain::new(cube(3).numbers, vec![ChoiceAxis::new(8)], vec![]);
    let cost = [5.0, 2.0, 7.0, 3.0, 6.0, 0.0, 1.0, 4.0];
    let objective = |point: &Point| {
        cost[point.choices[0] as usize] + 0.1 * tilted(&point.numbers, &[3.0, -2.0, 1.0])
    };
    for points in runs("auto", &domain, 60, objective) {
        assert_eq!(points.iter().map(|point| point.choices[0]).collect::<BTreeSet<_>>().len(), 8);
    }
    assert_below(reached("auto", &domain, 60, objective)[3], 0.1);
}

#[test]
fn reals_beside_integers_reach_many_digits() {
    let domain = numbers(&[&cube(3).numbers, &[NumberAxis::integer(0, 20); 3]]);
    let objective = |point: &Point| {
        tilted(&point.numbers, &[1.0, -2.0, 3.0]) + point.numbers[3..].iter().sum::<f64>()
    };
    assert_below(reached("auto", &domain, 300, objective)[4], 1e-6);
}

#[test]
fn a_bottom_far_from_the_start_is_reached() {
    let open = |count| numbers(&[&vec![NumberAxis::default(); count]]);
    assert_below(
        reached("auto", &open(1), 100, |point| (point.numbers[0] - 300.0).powi(2))[4],
        1e-8,
    );
    let mut narrow = NumberAxis::real(-1000.0, 1000.0);
    (narrow.start, narrow.spread) = (Some(0.0), Some(1.0));
    for domain in [open(3), numbers(&[&[narrow; 3]])] {
        let objective = |point: &Point| tilted(&point.numbers, &[300.0, -120.0, 80.0]);
        assert_below(reached("auto", &domain, 300, objective)[4], 1e-8);
    }
}

#[test]
fn after_a_failed_centre_it_looks_elsewhere_and_then_keeps_to_what_works() {
    let bottom: Vec<f64> = (0..10).map(|j| 0.1 + 0.8 * f64::from(j) / 9.0).collect();
    let objective = |point: &Point| match point.numbers[..3].is_sorted_by(|a, b| a < b) {
        true => point.numbers.iter().zip(&bottom).map(|(x, bottom)| (x - bottom).powi(2)).sum(),
        false => f64::NAN,
    };
    for points in runs("auto", &numbers(&[&[NumberAxis::real(0.0, 1.0); 10]]), 150, objective) {
        let works: Vec<bool> = points.iter().map(|point| !objective(point).is_nan()).collect();
        assert!(works[..20].contains(&true));
        // Uniform points work a sixth of the time.
        assert!(works[20..].iter().filter(|&&works| works).count() > 65, "{works:?}");
        assert_below(best(&points, objective), 1e-3);
    }
}

#[test]
fn the_size_of_a_penalty_does_not_matter() {
    for penalty in [f64::NAN, f64::INFINITY, 1e10, 1e30, 1e50, f64::MAX] {
        let objective = |point: &Point| match point.numbers[0] < -1.0 {
            true => penalty,
            false => tilted(&point.numbers, &[1.0, 2.0, -3.0, 2.0]),
        };
        assert_below(reached("auto", &cube(4), 120, objective)[4], 1e-15);
    }
}

#[test]
fn idle_parameters_cost_little() {
    let objective = |point: &Point| {
        let [a, b, c] = [point.numbers[0] - 3.0, point.numbers[1] + 2.0, point.numbers[2] - 1.0];
        (a + b + c).powi(2) + 10.0 * (a - b).powi(2) + 100.0 * (a + b - 2.0 * c).powi(2)
    };
    let [auto, cma] = ["auto", "cma"].map(|name| reached(name, &cube(30), 100, objective)[2]);
    assert_below(auto, cma / 3.0);
}

#[test]
fn huge_bounds_are_solved_or_warned_of() {
    let objective = |point: &Point| tilted(&point.numbers, &[3.0, -2.0, 0.5, 2.0, -1.0]);
    for bound in [1e3, 2e4, 1e10, 1e100] {
        let mut axis = NumberAxis::real(-bound, bound);
        axis.start = Some(1.0);
        let domain = numbers(&[&[axis; 5]]);
        let warned = warns_of(&start(domain.clone(), &Settings::default()), "`spread`");
        assert_eq!(warned, bound > 1e5);
        axis.spread = warned.then_some(1.0);
        assert_below(reached("auto", &numbers(&[&[axis; 5]]), 200, objective)[4], 1e-8);
    }
}

#[test]
fn under_noise_the_recommendation_is_never_in_a_hole() {
    let mut settings = Settings::default();
    settings.noisy = true;
    for (budget, seed) in [60, 60, 60, 60, 200, 200, 1500].into_iter().zip(0..) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut optimizer = planned(&cube(3), &settings, budget, seed);
        let objective = |point: &Point| if bowl(point) > 4.0 { bowl(point) } else { 1e6 };
        run(&mut optimizer, budget, |point| objective(point) + rng.random_range(-0.1..0.1));
        assert_below(objective(&optimizer.centre()), 6.0);
    }
}

#[test]
fn equal_values_lead_to_points_that_fill_the_space() {
    for value in [1.0, f64::NAN] {
        for points in runs("auto", &cube(2), 65, |_| value) {
            let cell = |point: &Point| {
                point.numbers.iter().map(|x| ((x + 5.0) * 0.8) as u8).collect::<Vec<_>>()
            };
            // Uniform points would be in about 41 of the 64 cells.
            assert!(points.iter().map(cell).collect::<BTreeSet<_>>().len() >= 63);
        }
    }
}

#[test]
fn a_thousand_dimensions_gain_from_the_start() {
    // pycma's diagonal option, from the same start, goes from 4,000 to between 860 and 930.
    assert_below(reach("auto", cube(1000), 4000, bowl), 860.0);
}

#[test]
fn a_descent_outlives_probes_that_fail() {
    // Too many reals for a model, and too few evaluations for CMA-ES.
    let (mut optimizer, mut count) = (start(cube(80), &Settings::default()), 0);
    let mut lowest = f64::INFINITY;
    run(&mut optimizer, 600, |point| {
        count += 1;
        let value = if count % 17 == 0 { f64::NAN } else { tilted(&point.numbers, &[1.7; 80]) };
        lowest = lowest.min(value);
        value
    });
    assert_below(lowest, 1e-6);
}

#[test]
fn a_late_value_takes_the_place_of_a_failure() {
    let points = |lapses: bool| {
        let mut optimizer = start(cube(3), &Settings::default());
        run(&mut optimizer, 8, bowl);
        let bottom = Point::new(vec![2.0; 3], vec![], vec![]);
        if lapses {
            optimizer.observe(&bottom, Fitness::FAILURE);
        }
        optimizer.observe(&bottom, 0.0);
        run(&mut optimizer, 1, bowl)
    };
    assert_eq!(points(true), points(false));
}

#[test]
fn imported_results_are_worth_more_than_their_best() {
    let objective =
        |point: &Point| tilted(&point.numbers, &[1.0, 2.0, -3.0, 2.0, 0.5, -1.0]).sqrt();
    let mut known = run(&mut start(cube(6), &Settings::named("random")), 500, objective);
    known.sort_by(|a, b| objective(a).total_cmp(&objective(b)));
    let [all, only_the_best] = [500, 1].map(|count| {
        let mut optimizer = start(cube(6), &Settings::default());
        known[..count].iter().rev().for_each(|point| optimizer.observe(point, objective(point)));
        best(&run(&mut optimizer, 12, objective), objective)
    });
    assert_below(all, only_the_best / 5.0);
}

#[test]
fn workers_that_ask_together_get_points_apart() {
    let objective =
        |point: &Point| point.numbers.iter().map(|x| (x - 1.0).abs() + (2.0 * x).sin()).sum();
    let mut optimizer = start(cube(4), &Settings::default());
    run(&mut optimizer, 15, objective);
    let points: Vec<_> = (0..8).map(|_| vector(&optimizer.ask().unwrap().point)).collect();
    for (index, point) in points.iter().enumerate() {
        assert!(points[..index].iter().all(|other| (other - point).norm() > 0.1), "{points:?}");
    }
}

#[test]
fn a_budget_that_is_raised_is_used() {
    let mut optimizer = planned(&cube(5), &Settings::default(), 12, 1);
    run(&mut optimizer, 12, ellipsoid);
    optimizer.plan_for(Some(300));
    assert_below(best(&run(&mut optimizer, 300, ellipsoid), ellipsoid), 1e-8);
}

#[test]
fn theta_follows_the_results_from_the_first_record() {
    let mut optimizer = start(cube(5), &Settings::default());
    let mut distances = vec![bowl(&optimizer.centre())];
    for _ in 0..3 {
        run(&mut optimizer, 16, bowl);
        distances.push(bowl(&optimizer.centre()));
    }
    assert!(distances.is_sorted_by(|a, b| a > b), "{distances:?}");
    assert!(optimizer.take_records().iter().all(|record| record.kl_divergence > Some(0.0)));
}
