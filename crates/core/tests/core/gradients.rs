//! Results that carry gradients: what they gain, and what happens when they are wrong.

use std::collections::{BTreeMap, VecDeque};

use igo_core::internal::{
    Aim, Goal, Gradients, Judge, Outputs, Tuning, Variability, WrongSlopes, start, wrong_slopes,
};
use igo_core::{ChoiceAxis, Domain, NumberAxis, Point, Settings, Symbol};

/// Each output's value and gradient. An empty gradient is not told.
type Run = Vec<(&'static str, f64, Vec<f64>)>;

pub struct Outcome {
    pub best: f64,
    pub searchers: BTreeMap<&'static str, usize>,
    pub points: Vec<(Point, f64)>,
    wrong: Vec<WrongSlopes>,
}

pub fn reals(count: usize, low: f64, high: f64) -> Domain {
    Domain::new(vec![NumberAxis::real(low, high); count], vec![], vec![])
}

/// Minimizes `value` with so many runs and workers. The numbers are the list `x`.
pub fn search(
    domain: Domain,
    constraints: &[&str],
    (budget, workers): (usize, usize),
    mut simulate: impl FnMut(&Point) -> Run,
) -> Outcome {
    let (size, texts): (_, Vec<String>) =
        (domain.numbers.len(), constraints.iter().map(|own| own.to_string()).collect());
    let goal = Goal {
        objectives: &[Aim { name: "value".into(), ..Aim::default() }],
        constraints: &texts,
        derived: &BTreeMap::new(),
        measurements: &[],
        tolerance: 0.0,
        alternatives: 0,
        variability: &Variability::default(),
    };
    let judge =
        Judge::new(goal, &domain, &|name| (name == "x").then(|| Symbol::number(0).list(size)))
            .unwrap();
    let mut optimizer =
        start(domain, judge.problem(), &Settings::named("auto"), Tuning::default(), 1).unwrap();
    optimizer.plan_for(Some(budget as u64));
    let (mut out, mut searchers, mut points, mut best) =
        (VecDeque::new(), BTreeMap::new(), Vec::new(), f64::INFINITY);
    for done in 0..budget {
        while out.len() < workers.min(budget - done) {
            out.push_back(optimizer.ask().unwrap());
        }
        let sample = out.pop_front().unwrap();
        let run = simulate(&sample.point);
        let numbers = &run.iter().map(|own| (own.0.to_owned(), own.1)).collect();
        let gradients: Gradients = run.into_iter().map(|own| (own.0.to_owned(), own.2)).collect();
        let outputs = Outputs { numbers, series: &BTreeMap::new(), scenario: 0 };
        let mut result = judge.judge(&sample.point, outputs).unwrap().observation;
        judge.differentiate(&mut result, (&sample.point, outputs), &gradients);
        best = best.min(result.fitness().value().unwrap_or(f64::INFINITY));
        *searchers.entry(sample.searcher).or_default() += 1;
        points.push((sample.point, numbers["value"]));
        optimizer.tell_measured(sample.ticket, result);
    }
    Outcome { best, searchers, points, wrong: wrong_slopes(&optimizer).to_vec() }
}

/// A narrow bowl whose numbers interact, and whose bottom is zero.
pub fn valley(point: &Point) -> (f64, Vec<f64>) {
    let away: Vec<f64> =
        point.numbers.iter().enumerate().map(|(j, x)| x - (3.0 * j as f64 + 1.0).sin()).collect();
    let (mut value, mut gradient) = (0.0, vec![0.0; away.len()]);
    for j in 0..away.len() {
        let (next, weight) = ((j + 1) % away.len(), 1.0 + 9.0 * (j % 3) as f64);
        let own = away[j] + 0.5 * away[next];
        value += weight * own * own;
        gradient[j] += 2.0 * weight * own;
        gradient[next] += weight * own;
    }
    (value, gradient)
}

fn in_valley(size: usize, budget: usize, mut spoil: impl FnMut(&mut Vec<f64>)) -> Outcome {
    search(reals(size, -2.0, 2.0), &[], (budget, 1), |point| {
        let (value, mut gradient) = valley(point);
        spoil(&mut gradient);
        vec![("value", value, gradient)]
    })
}

fn blamed(outcome: &Outcome) -> Vec<usize> {
    let mut all: Vec<usize> = outcome.wrong.iter().flat_map(|own| own.numbers.clone()).collect();
    all.sort_unstable();
    all
}

#[test]
fn gradients_solve_in_a_few_dozen_runs_at_any_size() {
    for size in [2, 20, 400] {
        let outcome = in_valley(size, 50, |_| {});
        assert!(outcome.best < 1e-6 && outcome.wrong.is_empty(), "{size}: {}", outcome.best);
    }
    assert!(in_valley(20, 50, Vec::clear).best > 1.0);
}

#[test]
fn missing_slopes_are_measured_and_results_without_any_do_no_harm() {
    let outcome = in_valley(20, 120, |own| own[7] = f64::NAN);
    assert!(outcome.best < 1e-5, "{}", outcome.best);
    let mut count = 0;
    let outcome = search(reals(20, -2.0, 2.0), &[], (300, 6), |point| {
        let (value, gradient) = valley(point);
        count += 1;
        vec![("value", value, if count % 3 == 0 { Vec::new() } else { gradient })]
    });
    assert!(outcome.best < 1e-5 && outcome.wrong.is_empty(), "{}", outcome.best);
}

#[test]
fn a_wrong_sign_and_wrong_units_are_traced_to_their_numbers() {
    for (size, factor) in [(6, -1.0), (6, 1000.0), (6, 0.001), (100, -1.0)] {
        let outcome = in_valley(size, 150, |own| own[4] *= factor);
        assert_eq!(blamed(&outcome), [4], "{size} {factor}");
        let ratio = outcome.wrong[0].ratio.unwrap();
        assert!((ratio * factor - 1.0).abs() < 0.2, "{factor}: {ratio}");
        assert!(outcome.best < 1e-4, "{size} {factor}: {}", outcome.best);
    }
}

#[test]
fn a_stale_adjoint_is_given_up() {
    let mut first = None;
    let outcome = in_valley(5, 150, |own| own.clone_from(first.get_or_insert_with(|| own.clone())));
    assert!(
        blamed(&outcome).len() >= 4 && outcome.best < 1e-3,
        "{:?} {}",
        outcome.wrong,
        outcome.best
    );
    let mut last = vec![0.0; 5];
    let outcome = in_valley(5, 150, |own| std::mem::swap(own, &mut last));
    assert!(
        !outcome.wrong.is_empty() && outcome.best < 1e-3,
        "{:?} {}",
        outcome.wrong,
        outcome.best
    );
}

#[test]
fn kinks_and_few_digits_are_not_taken_for_errors() {
    let kinked = search(reals(5, -1.0, 2.0), &[], (150, 1), |point| {
        let slopes = point.numbers.iter().map(|x| x.signum()).collect();
        vec![("value", point.numbers.iter().map(|x| x.abs()).sum(), slopes)]
    });
    let rounded = search(reals(5, -2.0, 2.0), &[], (150, 1), |point| {
        let (value, gradient) = valley(point);
        vec![("value", format!("{:.4e}", value + 10.0).parse().unwrap(), gradient)]
    });
    assert!(kinked.searchers["audit"] > 0 && rounded.searchers["audit"] > 0);
    assert_eq!((kinked.wrong, rounded.wrong), (vec![], vec![]));
}

/// By Lagrange, the least sum with Σc/x ≤ 1 is (Σ√c)².
#[test]
fn constraints_take_gradients_through_their_formulas() {
    for size in [5, 100] {
        let loads: Vec<f64> = (0..size).map(|j| 1.0 + (j % 4) as f64).collect();
        let limit = format!("2 * sag - x[0] <= {} - x[0]", 2 * size);
        let outcome = search(reals(size, 0.5, 10.0), &[&limit], (40, 1), |point| {
            let terms = || loads.iter().zip(&point.numbers);
            let slopes = terms().map(|(load, x)| -load / (x * x)).collect();
            vec![
                ("value", point.numbers.iter().sum(), vec![1.0; size]),
                ("sag", terms().map(|(load, x)| load / x).sum(), slopes),
            ]
        });
        let least = loads.iter().map(|own| own.sqrt()).sum::<f64>().powi(2) / size as f64;
        assert!((outcome.best / least - 1.0).abs() < 1e-5, "{size}: {} for {least}", outcome.best);
    }
}

#[test]
fn they_serve_beside_choices_and_integers() {
    let mut domain = reals(12, -2.0, 2.0);
    domain.numbers.push(NumberAxis::integer(0, 5));
    domain.choices.push(ChoiceAxis::new(3));
    let outcome = search(domain, &[], (150, 1), |point| {
        let (value, mut gradient) =
            valley(&Point::new(point.numbers[..12].to_vec(), vec![], vec![]));
        gradient.push(f64::NAN);
        vec![(
            "value",
            value + (point.numbers[12] - 4.0).abs() + f64::from(point.choices[0] != 1),
            gradient,
        )]
    });
    assert!(outcome.best < 1e-6, "{} {:?}", outcome.best, outcome.searchers);
}
