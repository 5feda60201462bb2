//! Costs that are made of several outputs, and designs that take several runs. The searchers know
//! of neither.

use std::collections::BTreeMap;

use igo_core::internal::{self, Problem, Shape, Tuning, scenario};
use igo_core::{Constraints, Optimizer, Point, Settings};

use crate::support::*;

fn seeking(shape: Shape, constraints: &[&str], scenarios: usize) -> Problem {
    let constraints = Constraints::new(constraints, &cube(4), &|_| None).unwrap();
    let mut problem = Problem::new(&[None], constraints);
    (problem.objectives[0].shape, problem.scenarios) = (shape, scenarios);
    problem
}

fn auto(problem: &Problem, numbers: usize, seed: u64) -> Optimizer {
    internal::start(cube(numbers), problem, &Settings::default(), Tuning::default(), seed).unwrap()
}

/// Rosenbrock's, all zero where every number is one.
fn residuals(x: &[f64]) -> Vec<f64> {
    x.windows(2).flat_map(|x| [10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]]).collect()
}

fn squares(x: &[f64]) -> f64 {
    residuals(x).iter().map(|residual| residual * residual).sum()
}

/// The least feasible cost, where the constraints name at most the first number, as an output.
fn least(problem: &Problem, budget: usize, seed: u64, outputs: fn(&[f64]) -> Vec<f64>) -> f64 {
    let mut optimizer = auto(problem, 4, seed);
    let evaluate = |_| {
        let sample = optimizer.ask().unwrap();
        let x = &sample.point.numbers;
        let result = problem.judge(&sample.point, &outputs(x), &x[..1]);
        optimizer.tell_measured(sample.ticket, result.clone());
        result.fitness().value()
    };
    (0..budget).filter_map(evaluate).fold(f64::INFINITY, f64::min)
}

#[test]
fn a_sum_of_squares_of_predicted_outputs_is_solved_sooner_than_the_bare_sum() {
    for seed in 0..3 {
        let by_outputs = least(&seeking(Shape::SumOfSquares(6), &[], 1), 60, seed, residuals);
        let by_sum = least(&seeking(Shape::Identity, &[], 1), 60, seed, |x| vec![squares(x)]);
        assert_below(by_outputs, 1e-3 * by_sum);
    }
}

#[test]
fn a_shape_combines_with_a_constraint() {
    // The greatest distance from one along an axis, which the constraint keeps at a half.
    let problem = seeking(Shape::Maximum(8), &["first <= 0.5"], 1);
    let cost = least(&problem, 80, 1, |x| x.iter().flat_map(|x| [x - 1.0, 1.0 - x]).collect());
    assert!((0.5..0.501).contains(&cost), "{cost}");
}

/// Each scenario has its bottom at another place on the first axis. The worst is least at 1.
#[test]
fn a_design_is_run_under_each_scenario_and_judged_by_the_worst() {
    let problem = seeking(Shape::Identity, &[], 3);
    let cost = |point: &Point, scenario: usize| {
        (point.numbers[0] - [-1.0, 2.0, 3.0][scenario]).powi(2) + point.numbers[1].powi(2)
    };
    let (mut optimizer, mut designs) = (auto(&problem, 2, 1), BTreeMap::<_, Vec<f64>>::new());
    for _ in 0..75 {
        // Four at a time and back to front, so that designs overlap and their runs come in any order.
        let samples: Vec<_> = (0..4).map(|_| optimizer.ask().unwrap()).collect();
        for sample in samples.iter().rev() {
            let value = cost(&sample.point, scenario(sample));
            designs.entry(format!("{:?}", sample.point)).or_default().push(value);
            optimizer.tell(sample.ticket, value);
        }
    }
    assert!(designs.len() == 100 && designs.values().all(|runs| runs.len() == 3));
    let worsts = designs.values().map(|runs| runs.iter().copied().fold(0.0, f64::max));
    assert_below(worsts.fold(f64::INFINITY, f64::min), 4.1);
}

#[test]
fn a_failed_run_spares_the_rest_of_its_design() {
    let mut optimizer = auto(&seeking(Shape::Identity, &[], 3), 2, 1);
    let failed = optimizer.ask().unwrap();
    optimizer.tell(failed.ticket, f64::NAN);
    let next = optimizer.ask().unwrap();
    assert!(next.point != failed.point && scenario(&next) == 0);
}
