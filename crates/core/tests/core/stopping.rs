//! The tolerance, and the advice on whether to go on.

use igo_core::internal::{Outlook, advice};
use igo_core::{Ending, Point};

use crate::goal::wishing;
use crate::support::*;

/// Its kink takes many runs for each digit.
fn cone(point: &Point) -> f64 {
    bowl(point).sqrt()
}

#[test]
fn a_tolerance_ends_a_search_without_a_budget_and_a_finer_one_takes_longer() {
    let length = |tolerance: f64| {
        let mut optimizer = wishing(cube(3), tolerance, 0, 1);
        let points = run(&mut optimizer, 2000, cone);
        assert_eq!(optimizer.ending(), Some(Ending::Converged));
        assert_below(best(&points, cone), 2.0 * tolerance);
        points.len()
    };
    let (coarse, fine) = (length(0.1), length(1e-5));
    assert!(coarse < 150 && coarse < fine, "{coarse} and {fine} runs");
}

#[test]
fn a_budget_lets_a_converged_search_go_on() {
    let mut optimizer = wishing(cube(2), 0.1, 0, 1);
    run(&mut optimizer, 2000, bowl);
    assert!(optimizer.ask().is_none());
    optimizer.plan_for(Some(10));
    assert_eq!((run(&mut optimizer, 10, bowl).len(), optimizer.ending()), (10, None));
}

#[test]
fn runs_that_would_gain_less_than_the_tolerance_go_elsewhere() {
    let at_the_bottom = |tolerance: f64| {
        let mut optimizer = wishing(cube(2), tolerance, 0, 1);
        optimizer.plan_for(Some(200));
        run(&mut optimizer, 200, cone).iter().filter(|point| cone(point) < 0.001).count()
    };
    let (with, without) = (at_the_bottom(0.1), at_the_bottom(0.0));
    assert!(2 * with < without, "{with} and {without} runs");
}

#[test]
fn the_advice_follows_the_gains() {
    let mut optimizer = wishing(cube(4), 1.0, 0, 1);
    optimizer.plan_for(Some(1000));
    let mut tell = |values: &mut dyn Iterator<Item = f64>| {
        for value in values {
            let sample = optimizer.ask().unwrap();
            optimizer.tell(sample.ticket, value);
        }
        advice(&optimizer)
    };
    assert_eq!(tell(&mut [200.0, f64::NAN, 190.0].into_iter()), None);
    let gaining = tell(&mut (0..17).map(|k| 180.0 - 5.0 * f64::from(k))).unwrap();
    assert_eq!((gaining.runs, gaining.since_gain, gaining.least_gain), (20, 0, Some(1.0)));
    assert_eq!(gaining.outlook(), Outlook::Likely);
    // The third of these makes a whole tolerance.
    assert_eq!(tell(&mut [99.6, 99.2, 98.8, 98.7].into_iter()).unwrap().since_gain, 1);
    let stalled = tell(&mut (0..150).map(|k| 99.0 + f64::from(k))).unwrap();
    assert_eq!((stalled.since_gain, stalled.outlook()), (151, Outlook::Unlikely));
}
