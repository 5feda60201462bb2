//! Leaving false basins, and finding and listing several optima.

use std::collections::BTreeSet;

use igo_core::internal::{differences, optima};
use igo_core::{Axis, ChoiceAxis, Domain, Point};

use crate::goal::wishing;
use crate::support::*;

fn himmelblau(point: &Point) -> f64 {
    let [x, y] = point.numbers[..] else { panic!("{point:?}") };
    (x * x + y - 11.0).powi(2) + (x + y * y - 7.0).powi(2)
}

fn listed(domain: &Domain, points: &[Point], objective: impl Fn(&Point) -> f64) -> Vec<Point> {
    let mut results: Vec<_> = points.iter().map(|point| (point, objective(point))).collect();
    results.sort_by(|a, b| a.1.total_cmp(&b.1));
    optima(domain, &results).into_iter().map(|index| results[index].0.clone()).collect()
}

/// Of so many seeds, those with which the value gets below one.
fn successes(
    domain: &Domain,
    budget: usize,
    seeds: u64,
    objective: impl Fn(&Point) -> f64,
) -> usize {
    let succeeds = |&seed: &u64| {
        let mut optimizer = wishing(domain.clone(), 0.0, 0, seed);
        optimizer.plan_for(Some(budget as u64));
        best(&run(&mut optimizer, budget, &objective), &objective) < 1.0
    };
    (0..seeds).filter(succeeds).count()
}

/// There is one in each quadrant, with the value zero.
#[test]
fn all_four_of_himmelblaus_optima_are_refined_and_listed() {
    for budget in [Some(150), None] {
        let mut optimizer = wishing(cube(2), 0.01, 4, 1);
        optimizer.plan_for(budget);
        let points = run(&mut optimizer, budget.unwrap_or(1000) as usize, himmelblau);
        let found = listed(&cube(2), &points, himmelblau);
        let quadrant = |own: &Point| (own.numbers[0] > 0.0, own.numbers[1] > 0.0);
        assert_eq!(
            (found.len(), found.iter().map(quadrant).collect::<BTreeSet<_>>().len()),
            (4, 4)
        );
        found.iter().for_each(|own| assert_below(himmelblau(own), 0.01));
        assert!(points.len() < 300, "{} runs", points.len());
    }
}

#[test]
fn one_basin_is_listed_once_even_if_it_is_a_long_valley() {
    for objective in [bowl, ellipsoid] {
        let points = run(&mut wishing(cube(3), 0.0, 0, 1), 200, objective);
        assert_eq!(listed(&cube(3), &points, objective).len(), 1);
    }
}

#[test]
fn a_difference_is_a_share_of_the_range_and_a_slight_one_is_left_out() {
    let domain = Domain::new(cube(3).numbers, vec![ChoiceAxis::new(3)], vec![]);
    let one = Point::new(vec![0.0, 0.0, 0.0], vec![0], vec![]);
    let other = Point::new(vec![0.01, -4.0, 1.0], vec![2], vec![]);
    let expected = [(Axis::Choice(0), 1.0), (Axis::Number(1), 0.4), (Axis::Number(2), 0.1)];
    assert_eq!(differences(&domain, &one, &other), expected);
}

/// The pit has a twentieth of the box, and nothing outside it points there.
#[test]
fn a_pit_beside_a_wide_bowl_is_found() {
    let objective = |point: &Point| match point.numbers[..3].iter().all(|&x| x < -1.3) {
        true => 0.0,
        false => 10.0 + bowl(point),
    };
    assert!(successes(&cube(5), 100, 8, objective) >= 7);
}

/// At the numbers that suit the first choice, the second is far worse.
#[test]
fn another_choice_is_tried_with_numbers_of_its_own() {
    let objective = |point: &Point| {
        let from = |centre: f64| point.numbers.iter().map(|x| (x - centre).abs()).sum::<f64>();
        if point.choices[0] == 0 { 2.0 + from(0.0) } else { 30.0 * from(2.0) }
    };
    let domain = Domain::new(cube(4).numbers, vec![ChoiceAxis::new(2)], vec![]);
    assert!(successes(&domain, 300, 4, objective) >= 3);
}

/// Rastrigin's function, moved to 2.3. Every false minimum is at least 0.99.
#[test]
fn basins_that_differ_in_one_number_are_found_along_the_axes() {
    let term = |x: f64| x * x + 10.0 * (1.0 - (std::f64::consts::TAU * x).cos());
    let objective = |point: &Point| 2.0 * point.numbers.iter().map(|x| term(x - 2.3)).sum::<f64>();
    assert!(successes(&cube(4), 1000, 4, objective) >= 2);
}
