//! Searches on the curves behind a cost or a constraint.

use std::collections::VecDeque;

use igo_core::internal::{self, Fit, Judge, Measured, Tuning};
use igo_core::{ChoiceAxis, Domain, Fitness, Measurement, NumberAxis, Optimizer, Point, Settings};

use crate::goal::*;
use crate::support::*;

/// The results of so many workers, the best first.
pub fn search(
    domain: &Domain,
    judge: &Judge,
    [budget, workers, seed]: [usize; 3],
    simulate: impl Fn(&Point) -> Curves,
) -> Vec<(Point, Measurement)> {
    let start = internal::start(
        domain.clone(),
        judge.problem(),
        &Settings::default(),
        Tuning::default(),
        seed as u64,
    );
    let (mut optimizer, mut out, mut results): (Optimizer, _, Vec<_>) =
        (start.unwrap(), VecDeque::new(), Vec::new());
    optimizer.plan_for(Some(budget as u64));
    while results.len() < budget {
        while out.len() < workers && results.len() + out.len() < budget {
            out.push_back(optimizer.ask().unwrap());
        }
        let sample = out.pop_front().unwrap();
        let found = verdict(judge, &sample.point, simulate(&sample.point));
        let result = found.map_or(Fitness::FAILURE.into(), |own| own.observation);
        optimizer.tell_measured(sample.ticket, result.clone());
        results.push((sample.point, result));
    }
    results.sort_by_key(|(_, result)| result.fitness());
    results
}

fn least(
    domain: &Domain,
    judge: &Judge,
    run: [usize; 3],
    simulate: impl Fn(&Point) -> Curves,
) -> f64 {
    search(domain, judge, run, simulate)[0].1.fitness().value().unwrap()
}

/// Rosenbrock's residuals, all zero where every number is one.
fn valley(point: &Point) -> Curves {
    let residuals =
        point.numbers.windows(2).flat_map(|x| [10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]]);
    vec![("y", residuals.collect())]
}

/// A decay towards a level, at so many times from zero to four.
pub fn decay(x: &[f64], count: usize) -> Vec<f64> {
    (0..count).map(|k| x[0] * (-x[1] * 4.0 * k as f64 / count as f64).exp() + x[2]).collect()
}

pub fn decay_domain() -> Domain {
    Domain::new(
        vec![NumberAxis::real(0.0, 10.0), NumberAxis::real(0.1, 5.0), NumberAxis::real(-3.0, 3.0)],
        vec![],
        vec![],
    )
}

fn matching(domain: &Domain, constraints: &[&str], measured: Measured) -> Judge {
    try_judge(domain, &[], constraints, &[measured]).unwrap()
}

#[test]
fn a_sum_of_squares_is_solved_far_sooner_than_the_bare_sum_however_it_is_written() {
    let domain = cube(4);
    // The logarithm and its inverse hide the shape.
    let bare =
        least(&domain, &seeking(&domain, "exp(log(sum(y^2)) + 0 * x[0])", &[]), [60, 1, 0], valley);
    for (text, power) in [
        ("sum(y^2)", 1),
        ("rms(y)", 2),
        ("mean(3 * y * y) + (x[0] - 1)^2", 1),
        ("sqrt(sum(abs(y)^2 / 4))", 2),
    ] {
        let squares = least(&domain, &seeking(&domain, text, &[]), [60, 1, 0], valley).powi(power);
        assert_below(squares, 1e-8 * bare);
    }
}

#[test]
fn a_farm_fits_a_long_curve() {
    let (domain, measured) = (decay_domain(), data(&decay(&[3.0, 1.3, 0.5], 5000), &[]));
    let simulate = |point: &Point| vec![("y", decay(&point.numbers, 5000))];
    assert_below(least(&domain, &matching(&domain, &[], measured), [80, 8, 1], simulate), 1e-6);
}

/// The best line through t² on [0, 1] misses by 1/8 (Chebyshev). The steps differ from run to run.
#[test]
fn a_peak_is_minimized_where_several_entries_bind() {
    let simulate = |point: &Point| {
        let steps = 200 + 2 * (point.numbers[0].to_bits() % 50);
        let times = (0..=steps).map(|k| k as f64 / steps as f64);
        vec![("y", times.map(|t| t * t - point.numbers[0] * t - point.numbers[1]).collect())]
    };
    let peak = least(&cube(2), &seeking(&cube(2), "max(abs(y))", &[]), [25, 1, 1], simulate);
    assert!((0.125..0.1251).contains(&peak), "{peak}");
}

/// The greatest of a sin t + b cos t is the length of (a, b), so a + b is at most √8.
#[test]
fn a_limit_on_a_peak_is_followed() {
    let simulate = |point: &Point| {
        let times = (0..5000).map(|k| f64::from(k) / 790.0);
        vec![(
            "y",
            times.map(|t| point.numbers[0] * t.sin() + point.numbers[1] * t.cos()).collect(),
        )]
    };
    let judge = seeking(&cube(2), "-sum(x)", &["max(y) <= 2"]);
    assert_below(least(&cube(2), &judge, [40, 1, 1], simulate), 1e-3 - 8.0_f64.sqrt());
}

/// The data need the second choice and a level of 2. Their amplitude of 3 is beyond the limit.
#[test]
fn a_fit_takes_integers_choices_constraints_and_failures_together() {
    let mut domain = decay_domain();
    (domain.numbers[2], domain.choices) = (NumberAxis::integer(-5, 5), vec![ChoiceAxis::new(3)]);
    let judge = matching(&domain, &["y[0] <= 4.9"], data(&decay(&[3.0, 1.3, 2.0], 30), &[]));
    let simulate = |point: &Point| {
        let bend =
            if point.numbers[1] > 3.0 { f64::NAN } else { f64::from(point.choices[0]) - 1.0 };
        let curve = decay(&point.numbers, 30).into_iter().enumerate();
        vec![("y", curve.map(|(k, y)| y + bend * (k as f64 / 2.0).sin()).collect())]
    };
    for seed in 0..3 {
        let best = &search(&domain, &judge, [100, 1, seed], simulate)[0].0;
        assert!(best.numbers[2] == 2.0 && best.choices == [1], "{best:?}");
        assert!((2.899..=2.9).contains(&best.numbers[0]), "{best:?}");
    }
}

#[test]
fn robust_losses_shrug_off_outliers_with_errors_or_without() {
    let mut values = decay(&[3.0, 1.3, 0.5], 60);
    for (k, value) in values.iter_mut().enumerate() {
        *value += if k % 20 == 5 { 2.0 } else { 0.01 * (2.4 * k as f64).sin() };
    }
    let miss = |loss: &str, errors: &[f64]| {
        let judge =
            matching(&decay_domain(), &[], Measured { loss: loss.into(), ..data(&values, errors) });
        let best = &search(&decay_domain(), &judge, [60, 1, 1], |point| {
            vec![("y", decay(&point.numbers, 60))]
        })[0]
            .0;
        (best.numbers[0] - 3.0).hypot(best.numbers[1] - 1.3).hypot(best.numbers[2] - 0.5)
    };
    let plain = miss("", &[]);
    for (loss, errors, share) in [
        ("huber", &[0.01][..], 0.1),
        ("cauchy", &[0.01], 0.1),
        ("huber", &[], 0.5),
        ("cauchy", &[], 0.1),
    ] {
        assert_below(miss(loss, errors), share * plain);
    }
}

/// A field of conductivities, of which 40 gauges each see a smooth average.
#[test]
fn a_fit_gains_with_more_parameters_than_runs() {
    for size in [70, 400] {
        let gauges = |field: &[f64]| -> Vec<f64> {
            let gauge = |at: usize| {
                let weight =
                    |j: usize| (-(8.0 * (j as f64 / size as f64 - at as f64 / 40.0)).powi(2)).exp();
                (0..size).map(|j| weight(j) * (field[j] / 4.0).exp()).sum::<f64>() / size as f64
            };
            (0..40).map(gauge).collect()
        };
        let truth: Vec<f64> = (0..size).map(|j| (7.0 * j as f64 / size as f64).sin()).collect();
        let (domain, simulate) = (cube(size), |point: &Point| vec![("y", gauges(&point.numbers))]);
        let judge = matching(&domain, &[], data(&gauges(&truth), &[]));
        let start = Point::new(vec![0.0; size], vec![], vec![]);
        let first = verdict(&judge, &start, simulate(&start)).unwrap().objectives[0];
        let found = least(&domain, &judge, [45, 1, 1], simulate);
        assert_below(found, 0.05 * first);
    }
}

#[test]
fn hostile_curves_stop_neither_the_search_nor_the_fit() {
    let odd = [0.0, 1e-320, 1e-160, 1e149, 1e308, f64::INFINITY, f64::NAN];
    let (domain, plain) = (mixed(), [data(&[], &[])]);
    let robust = [Measured { loss: "cauchy".into(), ..data(&[], &[]) }];
    for (seed, (value, measured)) in
        [(None, &plain[..]), (None, &robust), (Some("max(abs(y))"), &[]), (Some("rms(y)"), &[])]
            .into_iter()
            .cycle()
            .take(16)
            .enumerate()
    {
        let derived = Vec::from_iter(value.map(|text| ("value", text)));
        let judge =
            try_judge(&domain, &derived, &["max(y) <= 3"][..seed % 3 % 2], measured).unwrap();
        let simulate = |point: &Point| {
            let (hash, mut curve) =
                (point.numbers[0].to_bits() as usize >> 7, decay(&point.numbers, 20));
            match hash % 9 {
                0 => curve[hash % 20] = odd[hash % 7],
                1 => curve.truncate(1 + hash % 19),
                _ => {}
            }
            vec![(
                "y",
                curve.into_iter().map(|y| y * [1.0, 0.0, 1e-160, 1e140][seed / 4]).collect(),
            )]
        };
        let results = search(&domain, &judge, [60, 1 + seed % 5, seed], simulate);
        let results: Vec<_> =
            results.iter().map(|(point, result)| (point, result.clone())).collect();
        let fit = Fit::new(&domain, &judge, &results, &|_| String::new());
        assert_eq!(fit.is_some(), value.is_none());
        assert!(
            fit.iter()
                .flat_map(|fit| &fit.estimates)
                .all(|own| own.low <= own.high && own.error >= 0.0),
            "{fit:?}"
        );
    }
}
