//! Lists whose entries are all different.

use std::collections::BTreeSet;

use igo_core::{
    Axis, ChoiceAxis, Constraints, Domain, Ending, NumberAxis, Optimizer, Point, Settings, Symbol,
};

use crate::support::*;

fn picks(size: usize, count: u32) -> Domain {
    let mut domain = choices(&vec![count; size]);
    domain.add_distinct(Axis::Choice(0), size);
    domain
}

fn integers(size: usize, most: i64) -> Domain {
    let mut domain = Domain::new(vec![NumberAxis::integer(1, most); size], vec![], vec![]);
    domain.add_distinct(Axis::Number(0), size);
    domain
}

fn entries(point: &Point) -> Vec<u32> {
    point.numbers.iter().map(|&x| x as u32).chain(point.choices.iter().copied()).collect()
}

#[track_caller]
fn assert_all_different<T: Ord + std::fmt::Debug>(items: &[T]) {
    assert_eq!(items.iter().collect::<BTreeSet<_>>().len(), items.len(), "{items:?}");
}

/// How far the items are from their places, in an order that is not that of their numbers.
fn misplacement(point: &Point) -> f64 {
    let size = point.choices.len() as u32;
    point
        .choices
        .iter()
        .zip(0..)
        .map(|(item, place)| f64::from((item * 5 % size).abs_diff(place)))
        .sum()
}

/// A tour of towns on a ring road, less one lap. Only neighbours count.
fn detour(point: &Point) -> f64 {
    let size = point.choices.len() as u32;
    let legs = point.choices.iter().zip(point.choices.iter().cycle().skip(1));
    let apart = legs.map(|(from, to)| (from * 5 % size).abs_diff(to * 5 % size));
    f64::from(apart.map(|own| own.min(size - own)).sum::<u32>() - size)
}

#[test]
fn every_ordering_and_every_pick_is_tried_once() {
    for (domain, count) in
        [(picks(4, 4), 24), (picks(2, 5), 20), (integers(4, 4), 24), (integers(2, 6), 30)]
    {
        let mut optimizer = start(domain, &Settings::named("auto"));
        let points = run(&mut optimizer, 100, |point| f64::from(entries(point)[0]));
        let lists: Vec<_> = points.iter().map(entries).collect();
        lists.iter().for_each(|list| assert_all_different(list));
        assert_all_different(&lists);
        assert_eq!((lists.len(), optimizer.ending()), (count, Some(Ending::Exhausted)));
    }
}

#[test]
fn no_algorithm_repeats_an_entry() {
    for algorithm in igo_core::algorithms().iter().filter(|own| own.kinds.contains(&"categorical"))
    {
        let points = run(&mut start(picks(6, 6), &quick(algorithm)), 60, misplacement);
        assert!(points.len() > 10, "{}", algorithm.name);
        points.iter().for_each(|point| assert_all_different(&point.choices));
    }
}

/// There are 479 million orderings of twelve.
#[test]
fn both_places_and_neighbours_are_learned() {
    assert_eq!(reach("auto", picks(12, 12), 200, misplacement), 0.0);
    assert_eq!(reach("auto", picks(12, 12), 300, detour), 0.0);
}

#[test]
fn the_natural_gradient_alone_sorts_the_items() {
    assert_eq!(reach("cma", picks(12, 12), 3000, misplacement), 0.0);
}

#[test]
fn an_ordering_too_long_for_models_still_gains_on_a_farm() {
    let points =
        run_farm(&mut start(picks(141, 141), &Settings::named("auto")), 8, 3000, misplacement);
    points.iter().for_each(|point| assert_all_different(&point.choices));
    // A random ordering of n has about n²/3.
    assert_below(best(&points, misplacement), 141.0 * 141.0 / 3.0 / 2.0);
}

#[test]
fn an_ordering_mixes_with_reals_and_keeps_a_constraint() {
    let mut domain = Domain::new(cube(2).numbers, vec![ChoiceAxis::new(6); 6], vec![]);
    domain.add_distinct(Axis::Choice(0), 6);
    let objective = |point: &Point| {
        misplacement(point) + point.numbers.iter().map(|x| (x - 2.0).powi(2)).sum::<f64>()
    };
    let lookup = |name: &str| (name == "x").then_some(Symbol::number(0).list(2));
    let constraints = Constraints::new(&["x[0] + x[1] <= 2"], &domain, &lookup).unwrap();
    let mut optimizer =
        Optimizer::constrained(domain, constraints, &Settings::named("auto"), 1).unwrap();
    let points = run(&mut optimizer, 200, objective);
    for point in &points {
        assert_all_different(&point.choices);
        assert_below(point.numbers[0] + point.numbers[1], 2.0 + 1e-9);
    }
    assert_below(best(&points, objective), 2.01);
}

#[test]
fn a_list_that_cannot_be_distinct_is_refused() {
    let mut reals = cube(3);
    reals.add_distinct(Axis::Number(0), 3);
    for (domain, cause) in
        [(picks(4, 3), "4 entries, and only 3 values"), (reals, "must be integers")]
    {
        let error = Optimizer::new(domain, &Settings::named("auto"), 1).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
