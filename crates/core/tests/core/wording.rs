//! The same problem in other words is solved as well.

use igo_core::{Constraints, Domain, Fitness, NumberAxis, Optimizer, Point, Settings};

use crate::support::*;

const PRICES: [f64; 4] = [1.0, 3.0, 0.5, 2.0];
const LOADS: [f64; 4] = [0.02, 0.05, 0.1, 0.03];

fn price(point: &Point) -> f64 {
    point.numbers.iter().zip(PRICES).map(|(x, price)| x * price).sum()
}

fn stress(point: &Point) -> f64 {
    point.numbers.iter().zip(LOADS).map(|(x, load)| load / x).sum()
}

fn bars(thickest: f64) -> Domain {
    Domain::new(vec![NumberAxis::real(0.02, thickest); 4], vec![], vec![])
}

/// The median relative gap to the least price at a stress of one, which Lagrange's rule gives.
/// `report` makes the value and the one output from the price and the stress.
fn gap(domain: &Domain, limit: &str, report: impl Fn(f64, f64) -> (f64, f64)) -> f64 {
    let least =
        PRICES.iter().zip(LOADS).map(|(price, load)| (price * load).sqrt()).sum::<f64>().powi(2);
    let constraints = Constraints::new(&[limit], domain, &|_| None).unwrap();
    let mut gaps = [1, 2, 3].map(|seed| {
        let settings = Settings::named("auto");
        let mut optimizer =
            Optimizer::constrained(domain.clone(), constraints.clone(), &settings, seed).unwrap();
        optimizer.plan_for(Some(100));
        let evaluate = |_| {
            let sample = optimizer.ask().unwrap();
            let (value, output) = report(price(&sample.point), stress(&sample.point));
            optimizer
                .tell_measured(sample.ticket, constraints.measure(&sample.point, value, &[output]));
            (stress(&sample.point) <= 1.0).then(|| price(&sample.point))
        };
        (0..100).filter_map(evaluate).fold(f64::INFINITY, f64::min) / least - 1.0
    });
    gaps.sort_by(f64::total_cmp);
    gaps[1]
}

#[test]
fn a_limit_on_a_shifted_output_is_met_as_closely() {
    assert_below(gap(&bars(20.0), "stress <= 1", |price, stress| (price, stress)), 1e-5);
    assert_below(gap(&bars(20.0), "excess <= 0", |price, stress| (price, stress - 1.0)), 1e-5);
    assert_below(gap(&bars(20.0), "room >= 100", |price, stress| (price, 101.0 - stress)), 1e-5);
}

#[test]
fn an_output_that_only_passes_or_fails_leads_to_the_limit() {
    for limit in ["ok >= 1", "ok >= 0.5"] {
        assert_below(
            gap(&bars(1.0), limit, |price, stress| (price, f64::from(stress <= 1.0))),
            0.03,
        );
    }
}

#[test]
fn a_placeholder_beyond_the_limit_misleads_no_model() {
    for placeholder in [0.0, -1.0, 1e6] {
        let report = |price, stress| (if stress <= 1.0 { price } else { placeholder }, stress);
        assert_below(gap(&bars(1.0), "stress <= 1", report), 1e-3);
    }
}

#[test]
fn a_huge_constant_beside_another_objective_is_avoided_as_infinity_is() {
    let wasted = |penalty: f64| {
        let (constraints, settings) = (Constraints::default(), Settings::named("auto"));
        let mut optimizer =
            Optimizer::with_objectives(bars(1.0), constraints.clone(), &[None; 2], &settings, 1)
                .unwrap();
        let gives_up = |_: &usize| {
            let sample = optimizer.ask().unwrap();
            let gives_up = sample.point.numbers[0] + sample.point.numbers[1] < 0.6;
            let values =
                [price(&sample.point), if gives_up { penalty } else { stress(&sample.point) }];
            optimizer
                .tell_measured(sample.ticket, constraints.measure_all(&sample.point, &values, &[]));
            gives_up
        };
        (0..60).filter(gives_up).count()
    };
    let usual = wasted(f64::INFINITY);
    for penalty in [9999.0, 1e12] {
        assert!(wasted(penalty) <= usual + 3, "{} against {usual}", wasted(penalty));
    }
}

#[test]
fn with_a_number_fixed_the_search_goes_on_from_the_old_best_point() {
    let before = run(&mut start(cube(4), &Settings::named("auto")), 60, bowl);
    let mut domain = cube(4);
    domain.numbers[3] = NumberAxis::real(2.5, 2.5);
    let mut optimizer = start(domain, &Settings::named("auto"));
    before
        .iter()
        .for_each(|point| optimizer.observe_outside(point, Fitness::new(bowl(point)).into()));
    let first = optimizer.ask().unwrap().point;
    assert_close(&first.numbers, &[2.0, 2.0, 2.0, 2.5], 0.01);
}
