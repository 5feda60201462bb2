//! `auto`: one small case for each thing that it is meant to do well.

use std::collections::BTreeSet;

use igo_core::{ChoiceAxis, Domain, Ending, NumberAxis, Optimizer, Pacing, Point, Settings};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::*;

fn auto(domain: Domain) -> Optimizer {
    start(domain, &Settings::default())
}

fn rosenbrock(point: &Point) -> f64 {
    point
        .numbers
        .windows(2)
        .map(|x| 100.0 * (x[0] * x[0] - x[1]).powi(2) + (x[0] - 1.0).powi(2))
        .sum()
}

/// Has a kink at its minimum, where a descent stalls.
fn ridge(point: &Point) -> f64 {
    let x = &point.numbers;
    (x[0] + x[1] - 1.0).powi(2)
        + 30.0 * x.windows(2).map(|x| (x[0] - x[1]).powi(2)).sum::<f64>().sqrt()
}

fn distinct(points: &[Point]) -> usize {
    points.iter().map(|point| format!("{point:?}")).collect::<BTreeSet<_>>().len()
}

#[test]
fn smooth_objectives_take_few_evaluations() {
    assert_below(reach("auto", cube(10), 40, bowl), 1e-8);
    assert_below(reach("auto", cube(10), 400, ellipsoid), 1e-6);
    assert_below(reach("auto", cube(6), 500, rosenbrock), 1e-8);
}

#[test]
fn the_scale_of_the_values_changes_nothing() {
    // Powers of four keep even square roots exact.
    let points = |scale: f64| run(&mut auto(cube(4)), 700, |point| scale * ridge(point));
    let plain = points(1.0);
    assert_eq!(plain, points(4.0_f64.powi(-30)));
    assert_eq!(plain, points(4.0_f64.powi(166)));
}

#[test]
fn values_with_five_digits_still_lead_down() {
    let printed = |point: &Point| format!("{:.4e}", rosenbrock(point)).parse().unwrap();
    assert_below(reach("auto", cube(4), 700, printed), 1e-6);
}

#[test]
fn the_surrogate_saves_evaluations_on_a_ridge() {
    assert_below(reach("auto", cube(6), 1000, ridge), 1e-3 * reach("cma", cube(6), 1000, ridge));
}

#[test]
fn steps_and_failures_do_no_harm() {
    let stairs =
        |point: &Point| point.numbers.iter().map(|x| (4.0 * (x - 2.0)).round().abs()).sum();
    assert_eq!(reach("auto", cube(6), 1000, stairs), 0.0);
    let failing = |point: &Point| {
        if point.numbers.iter().sum::<f64>() < 1.0 { f64::NAN } else { bowl(point) }
    };
    assert_below(reach("auto", cube(6), 1200, failing), 1e-8);
}

#[test]
fn restarts_find_a_second_basin() {
    let far = |point: &Point| 4.0 * point.numbers.iter().map(|x| (x + 3.5).powi(2)).sum::<f64>();
    let objective = |point: &Point| (bowl(point) + 1.0).min(far(point));
    let mut optimizer = auto(cube(3));
    assert_below(best(&run(&mut optimizer, 2500, objective), objective), 1e-8);
    assert!(optimizer.take_records().iter().any(|record| record.restarted));
}

#[test]
fn a_farm_never_waits_and_outlives_workers_that_die() {
    let mut optimizer = auto(cube(8));
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let mut running: Vec<_> = (0..32).map(|_| optimizer.ask().unwrap()).collect();
    let mut reached = f64::INFINITY;
    for step in 0..2500 {
        let sample = running.swap_remove(rng.random_range(0..running.len()));
        if step % 300 != 7 {
            reached = reached.min(ellipsoid(&sample.point));
            optimizer.tell(sample.ticket, ellipsoid(&sample.point));
            running.push(optimizer.ask().unwrap());
        }
    }
    assert_below(reached, 1e-8);
}

#[test]
fn mixed_spaces_and_bits_are_solved() {
    assert_below(reach("auto", mixed(), 1200, bowl), 1e-8);
    assert_eq!(reach("auto", bits(100), 200, bowl), 0.0);
    assert_eq!(reach("auto", choices(&[7; 10]), 200, bowl), 0.0);
    let leading_ones =
        |point: &Point| (50 - point.bits.iter().take_while(|&&bit| bit).count()) as f64;
    assert_eq!(reach("auto", bits(50), 1000, leading_ones), 0.0);
    assert_eq!(best(&run_farm(&mut auto(bits(100)), 32, 600, bowl), bowl), 0.0);
}

#[test]
fn a_finite_space_is_exhausted_without_a_repeat() {
    let grid = Domain::new(vec![NumberAxis::integer(-4, 5); 2], vec![ChoiceAxis::new(3)], vec![]);
    for (domain, size) in [(bits(8), 256), (grid, 300)] {
        for pacing in [Pacing::Continuous, Pacing::Generational] {
            let mut settings = Settings::default();
            settings.pacing = pacing;
            let mut optimizer = start(domain.clone(), &settings);
            let given_back = optimizer.ask().unwrap();
            optimizer.withdraw(given_back.ticket);
            let points = run(&mut optimizer, 1000, bowl);
            assert_eq!((points.len(), distinct(&points)), (size, size));
            assert_eq!(optimizer.ending(), Some(Ending::Exhausted));
        }
    }
}

#[test]
fn a_corner_is_paid_for_once() {
    let points = run(&mut auto(cube(2)), 2000, |point| point.numbers.iter().sum());
    assert_eq!(distinct(&points), 2000);
}

#[test]
fn known_and_reserved_points_are_not_drawn() {
    let point = |bits: [bool; 2]| Point::new(vec![], vec![], bits.to_vec());
    let mut optimizer = auto(bits(2));
    optimizer.observe(&point([false, false]), 2.0);
    optimizer.reserve(&point([true, true]));
    let drawn = run(&mut optimizer, 9, bowl);
    assert_eq!(drawn.iter().map(bowl).collect::<Vec<_>>(), [1.0, 1.0]);
    assert_eq!(optimizer.ending(), None);
    optimizer.observe(&point([true, true]), 0.0);
    assert_eq!(optimizer.ending(), Some(Ending::Exhausted));
}

#[test]
fn a_known_point_steers_the_search_whenever_it_comes() {
    let well = |point: &Point| 50.0 * point.numbers.iter().map(|x| (x + 4.0).powi(2)).sum::<f64>();
    let objective = |point: &Point| (bowl(point) + 10.0).min(well(point));
    let hint = Point::new(vec![-4.1; 8], vec![], vec![]);
    for before in [0, 5, 600] {
        let mut optimizer = auto(cube(8));
        assert!(best(&run(&mut optimizer, before, objective), objective) >= 10.0);
        optimizer.observe(&hint, objective(&hint));
        assert_below(best(&run(&mut optimizer, 300, objective), objective), 1e-8);
    }
}

#[test]
fn the_start_is_tried_first() {
    for kept in [0..6, 3..6, 0..0] {
        let mut domain = mixed();
        domain.numbers = domain.numbers[kept].to_vec();
        domain.numbers.iter_mut().for_each(|axis| axis.start = Some(2.0));
        domain.choices.iter_mut().for_each(|axis| axis.start = Some(0));
        domain.bits.iter_mut().for_each(|axis| axis.start = Some(true));
        assert_eq!(reach("auto", domain, 1, bowl), 0.0);
    }
}

#[test]
fn under_noise_the_centre_is_far_better_than_the_noise() {
    let mut settings = Settings::default();
    settings.noisy = true;
    let mut rng = ChaCha8Rng::seed_from_u64(5);
    let mut optimizer = start(cube(4), &settings);
    run(&mut optimizer, 5000, |point| bowl(point) + rng.random_range(-1.0..1.0));
    assert_below(bowl(&optimizer.centre()), 0.05);
    assert_eq!(run(&mut start(bits(2), &settings), 50, bowl).len(), 50);
}

#[test]
fn generations_are_the_same_for_any_workers_in_any_order() {
    for (name, domain) in
        [("auto", cube(3)), ("auto", mixed()), ("auto", bits(20)), ("cma", mixed())]
    {
        let mut settings = Settings::named(name);
        (settings.pacing, settings.population) = (Pacing::Generational, Some(9));
        let alone = run(&mut start(domain.clone(), &settings), 40 * 9, bowl);
        let mut optimizer = start(domain, &settings);
        for expected in alone.chunks(9) {
            let samples = ask_all(&mut optimizer);
            assert!(samples.iter().map(|sample| &sample.point).eq(expected));
            samples
                .iter()
                .rev()
                .for_each(|sample| optimizer.tell(sample.ticket, bowl(&sample.point)));
        }
        assert_eq!(optimizer.take_records().len(), 40);
    }
}

#[test]
fn a_restored_search_continues_exactly() {
    for (name, domain) in
        [("auto", cube(3)), ("auto", mixed()), ("auto", bits(20)), ("cma", mixed())]
    {
        let mut original = start(domain, &Settings::named(name));
        let mut restored = original.clone();
        let objective = |point: &Point| bowl(point) + rosenbrock(point);
        for _ in 0..25 {
            restored = rmp_serde::from_slice(&rmp_serde::to_vec(&restored).unwrap()).unwrap();
            assert_eq!(
                run_farm(&mut original, 2, 17, objective),
                run_farm(&mut restored, 2, 17, objective)
            );
        }
    }
}

#[test]
fn the_state_does_not_grow_with_the_history() {
    let mut optimizer = auto(cube(2));
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    run(&mut optimizer, 60_000, |_| rng.random());
    optimizer.take_records();
    assert_below(rmp_serde::to_vec(&optimizer).unwrap().len() as f64, 300_000.0);
}

/// The trough is known only from beyond the upper bound of the first number.
#[test]
fn results_outside_the_domain_teach_the_model_and_are_never_asked_for() {
    let trough =
        |point: &Point| (point.numbers[1] - 3.5).powi(2) + (point.numbers[2] + 3.5).powi(2);
    let reached = |is_taught: bool| -> f64 {
        let best_of = |seed| {
            let mut optimizer =
                igo_core::Optimizer::new(cube(3), &Settings::named("auto"), seed).unwrap();
            for (y, z) in
                (0..25).map(|k| (f64::from(k / 5), f64::from(k % 5))).filter(|_| is_taught)
            {
                let point = Point::new(vec![5.5, 2.5 * y - 5.0, 2.5 * z - 5.0], vec![], vec![]);
                optimizer.observe_outside(&point, igo_core::Fitness::new(trough(&point)).into());
            }
            let points = run(&mut optimizer, 7, trough);
            assert!(points.iter().all(|point| point.numbers[0] <= 5.0));
            best(&points, trough)
        };
        (0..8).map(best_of).sum()
    };
    assert_below(reached(true), reached(false) / 2.0);
}

/// Beyond 64 numbers theta is that of CMA-ES, so a check of its centre can be told from a sample.
#[test]
fn a_farm_does_not_lose_the_checks_of_a_noisy_centre() {
    let mut settings = Settings::default();
    // A fixed rate leaves the evolution alone, so the distribution is its own.
    (settings.noisy, settings.learning_rate) = (true, Some(0.02));
    let (mut optimizer, mut rng) =
        (start(standard_reals(70), &settings), ChaCha8Rng::seed_from_u64(5));
    let (mut running, mut centres) = (std::collections::VecDeque::new(), Vec::new());
    for _ in 0..4000 {
        let sample = optimizer.ask().unwrap();
        if sample.point.numbers == optimizer.distribution(false).gaussian.unwrap().mean {
            centres.push(sample.point.clone());
        }
        running.push_back(sample);
        if let Some(done) = (running.len() > 100).then(|| running.pop_front()).flatten() {
            optimizer.tell(done.ticket, bowl(&done.point) + rng.random_range(-1.0..1.0));
        }
    }
    assert!(centres.contains(&optimizer.centre()));
}

#[test]
fn a_huge_ask_gives_each_model_no_more_points_than_it_can_keep_in_view() {
    let mut optimizer = auto(cube(3));
    run(&mut optimizer, 30, bowl);
    let samples: Vec<_> = (0..50_000).map(|_| optimizer.ask().unwrap()).collect();
    let by = |name| samples.iter().filter(|sample| sample.searcher == name).count();
    assert!((100..=256).contains(&by("local")) && by("global") <= 256);
    assert!(samples.iter().all(|sample| !sample.searcher.is_empty()));
}
