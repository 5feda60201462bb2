//! Designs that take several runs. The searchers know nothing of that.

use std::collections::BTreeMap;

use igo_core::internal::{self, Problem, Tuning};
use igo_core::{Constraints, Optimizer, Point, Settings};

use crate::support::*;

fn scenario(sample: &igo_core::Sample) -> usize {
    internal::setup(sample).scenario as usize
}

fn under_three_scenarios() -> Optimizer {
    let mut problem = Problem::new(&[None], Constraints::default());
    problem.scenarios = 3;
    internal::start(cube(2), &problem, &Settings::default(), Tuning::default(), 1).unwrap()
}

/// Each scenario has its bottom at another place on the first axis. The worst is least at 1.
#[test]
fn a_design_is_run_under_each_scenario_and_judged_by_the_worst() {
    let cost = |point: &Point, scenario: usize| {
        (point.numbers[0] - [-1.0, 2.0, 3.0][scenario]).powi(2) + point.numbers[1].powi(2)
    };
    let (mut optimizer, mut designs) = (under_three_scenarios(), BTreeMap::<_, Vec<f64>>::new());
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
    let mut optimizer = under_three_scenarios();
    let failed = optimizer.ask().unwrap();
    optimizer.tell(failed.ticket, f64::NAN);
    let next = optimizer.ask().unwrap();
    assert!(next.point != failed.point && scenario(&next) == 0);
}
