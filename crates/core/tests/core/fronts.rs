//! Searches for Pareto fronts. Each true front, and its volume, is worked out by hand.

use std::collections::{BTreeSet, VecDeque};
use std::f64::consts::PI;

use igo_core::{
    Constraints, Domain, Ending, NumberAxis, Optimizer, Pacing, Point, Settings, hypervolumes,
};

use crate::support::*;

fn unit_cube(count: usize) -> Domain {
    Domain::new(vec![NumberAxis::real(0.0, 1.0); count], vec![], vec![])
}

fn seeking(objectives: usize, domain: Domain, settings: &Settings) -> Optimizer {
    let worsts = vec![None; objectives];
    Optimizer::with_objectives(domain, Constraints::default(), &worsts, settings, 1).unwrap()
}

fn auto(objectives: usize, domain: Domain) -> Optimizer {
    seeking(objectives, domain, &Settings::named("auto"))
}

/// The values of each evaluation, in order.
fn search(
    optimizer: &mut Optimizer,
    [workers, budget]: [usize; 2],
    simulate: impl Fn(&Point) -> Vec<f64>,
) -> Vec<Vec<f64>> {
    let (mut out, mut results) = (VecDeque::new(), Vec::new());
    while results.len() < budget {
        let room = workers.min(budget - results.len()) - out.len();
        out.extend(std::iter::from_fn(|| optimizer.ask()).take(room));
        let Some(sample) = out.pop_front() else { break };
        let values = simulate(&sample.point);
        let measurement = Constraints::default().measure_all(&sample.point, &values, &[]);
        optimizer.tell_measured(sample.ticket, measurement);
        results.push(values);
    }
    results
}

/// How much of the true `volume` below the corner the results lack.
fn gap(results: &[Vec<f64>], corner: &[f64], volume: f64) -> f64 {
    1.0 - hypervolumes(results, corner, &[results.len()])[0] / volume
}

/// Zero where every number from `first` on is 0.3.
fn excess(point: &Point, first: usize) -> f64 {
    point.numbers[first..].iter().map(|x| (x - 0.3).powi(2)).sum()
}

/// The front is 1 − x², which bulges away from the origin, and leaves a third of the unit square.
fn concave(point: &Point) -> Vec<f64> {
    vec![point.numbers[0], 1.0 - point.numbers[0].powi(2) + excess(point, 1)]
}

#[test]
fn a_concave_front_is_covered_in_any_units() {
    for (scale, offset) in [(1.0, 0.0), (1e-12, 0.0), (1e9, -1e11)] {
        let rescaled = |point: &Point| vec![concave(point)[0], scale * concave(point)[1] + offset];
        let results = search(&mut auto(2, unit_cube(4)), [1, 80], rescaled);
        assert_below(gap(&results, &[1.0, scale + offset], scale / 3.0), 0.06);
    }
}

#[test]
fn every_piece_of_a_broken_front_is_found() {
    let broken = |point: &Point| {
        let x = point.numbers[0];
        vec![x, 2.0 - x - (1.0 + (6.0 * PI * x).cos()) / 2.0 + excess(point, 1)]
    };
    let results = search(&mut auto(2, unit_cube(3)), [1, 150], broken);
    for x in [0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0] {
        assert!(results.iter().any(|y| y[0] < x + 0.02 && y[1] < 1.0 - x + 0.02), "{x}");
    }
}

#[test]
fn a_farm_covers_a_simplex_of_three_objectives() {
    let simplex = |point: &Point| {
        let [a, b] = [point.numbers[0], point.numbers[1]];
        [a * b, a * (1.0 - b), 1.0 - a].map(|y| y + excess(point, 2)).to_vec()
    };
    let results = search(&mut auto(3, unit_cube(4)), [16, 200], simplex);
    assert_below(gap(&results, &[1.0; 3], 5.0 / 6.0), 0.07);
}

#[test]
fn eight_objectives_gather_between_their_optima() {
    let distances = |point: &Point| -> Vec<f64> {
        let to = |k: u8| {
            let (sine, cosine) = (f64::from(k) * PI / 4.0).sin_cos();
            (point.numbers[0] - 2.0 - cosine).hypot(point.numbers[1] - 2.0 - sine)
        };
        (0..8).map(to).collect()
    };
    let results = search(&mut auto(8, cube(2)), [1, 60], distances);
    // The front is the octagon of the optima, which is under 3% of the space.
    assert!(results.iter().filter(|all| all.iter().all(|y| *y <= 2.0)).count() > 30);
}

#[test]
fn a_worst_value_gathers_the_results_below_it() {
    let (worsts, settings) = ([Some(0.2), None], Settings::named("auto"));
    let mut optimizer =
        Optimizer::with_objectives(unit_cube(3), Constraints::default(), &worsts, &settings, 1)
            .unwrap();
    let results = search(&mut optimizer, [1, 60], concave);
    assert!(results.iter().filter(|y| y[0] <= 0.2).count() >= 40);
    assert_below(gap(&results, &[0.2, 1.0], 0.008 / 3.0), 0.1);
}

#[test]
fn integers_choices_and_bits_reach_a_front_through_failures() {
    let simulate = |point: &Point| {
        let wrong = point.choices.iter().filter(|&&choice| choice != 3).count()
            + point.bits.iter().filter(|&&bit| !bit).count();
        let rest: f64 = point.numbers[1..].iter().map(|x| (x - 2.0).powi(2) / 100.0).sum();
        let x = if point.numbers[1] < -3.0 { f64::NAN } else { (point.numbers[0] + 5.0) / 10.0 };
        vec![x + rest, 1.0 - x + rest + wrong as f64 / 5.0]
    };
    assert_below(gap(&search(&mut auto(2, mixed()), [4, 300], simulate), &[1.0; 2], 0.5), 0.12);
}

/// Too many variables for models. Each count of ones among the first ten bits is on the front.
#[test]
fn evolution_alone_finds_the_front_of_a_hundred_bits() {
    let simulate = |point: &Point| {
        let ones = |bits: &[bool]| bits.iter().filter(|&&bit| bit).count() as f64;
        let (traded, wasted) = (ones(&point.bits[..10]), ones(&point.bits[10..]));
        vec![traded + wasted, 10.0 - traded + wasted]
    };
    let results = search(&mut auto(2, bits(100)), [1, 4000], simulate);
    let found: BTreeSet<_> =
        results.iter().filter(|y| y[0] + y[1] == 10.0).map(|y| y[0] as u8).collect();
    assert_eq!(found.len(), 11);
}

#[test]
fn objectives_that_agree_or_are_constant_end_at_one_point() {
    let seconds: [fn(f64) -> f64; 2] = [|y| 3.0 * y, |_| 7.0];
    for second in seconds {
        let simulate = |point: &Point| vec![excess(point, 0), second(excess(point, 0))];
        let results = search(&mut auto(2, unit_cube(3)), [1, 60], simulate);
        assert_below(results.iter().map(|y| y[0]).fold(1.0, f64::min), 1e-6);
    }
}

#[test]
fn hostile_values_never_stop_the_search() {
    let odd =
        [f64::MAX, f64::MIN, f64::INFINITY, f64::NEG_INFINITY, f64::NAN, 5e-324, 0.0, -0.0, 1.0];
    for (count, kinds) in [(2, 9), (3, 2), (5, 9), (2, 1)] {
        let pick = |point: &Point, k: usize| {
            odd[(point.numbers[k % 3].to_bits() >> (20 + k)) as usize % kinds]
        };
        let simulate = |point: &Point| (0..count).map(|k| pick(point, k)).collect();
        assert_eq!(search(&mut auto(count, cube(3)), [3, 80], simulate).len(), 80);
    }
}

#[test]
fn a_finite_space_is_exhausted_without_a_repeat() {
    let mut optimizer = auto(2, choices(&[3, 4]));
    let results = search(&mut optimizer, [2, 50], |point| {
        point.choices.iter().map(|&own| own.into()).collect()
    });
    let distinct: BTreeSet<_> = results.iter().map(|y| (y[0] as u8, y[1] as u8)).collect();
    assert_eq!(
        (results.len(), distinct.len(), optimizer.ending()),
        (12, 12, Some(Ending::Exhausted))
    );
}

#[test]
fn generational_pacing_gives_one_run_for_any_farm() {
    let mut settings = Settings::named("auto");
    settings.pacing = Pacing::Generational;
    let [one, many] = [1, 5]
        .map(|workers| search(&mut seeking(2, unit_cube(3), &settings), [workers, 42], concave));
    assert_eq!(one, many);
}
