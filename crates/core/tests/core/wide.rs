//! Hundreds of variables, and hundreds of workers.

use igo_core::{Axis, Constraints, Effect, Insight, Point};

use crate::gradients::{reals, search, valley};

const FEW: [usize; 4] = [17, 230, 411, 598];

fn value(value: f64) -> Vec<(&'static str, f64, Vec<f64>)> {
    vec![("value", value, Vec::new())]
}

fn of_few(point: &Point) -> f64 {
    valley(&Point::new(FEW.map(|j| point.numbers[j]).to_vec(), vec![], vec![])).0
}

#[test]
fn it_gains_before_a_gradient_could_be_measured_and_goes_on_gaining() {
    let outcome = search(reals(120, -2.0, 2.0), &[], (700, 1), |point| value(valley(point).0));
    let first = outcome.points[0].1;
    assert!(outcome.points[..100].iter().any(|own| own.1 < 0.6 * first));
    assert!(outcome.best < 0.2 * first, "{} of {first}", outcome.best);

    // Every third term of the valley has the least weight, and so has that term's own number.
    let (mut points, domain) = (outcome.points, reals(120, -2.0, 2.0));
    points.sort_by(|a, b| a.1.total_cmp(&b.1));
    let results: Vec<_> = points.iter().map(|own| (&own.0, own.1)).collect();
    let effects = Insight::new(&domain, &Constraints::default(), &results).unwrap().effects;
    let share = |kind| -> f64 {
        let of_kind =
            effects.iter().filter(|own| matches!(own.axis, Axis::Number(j) if j % 3 == kind));
        of_kind.map(|own| own.importance).sum()
    };
    assert!(share(2) > 1.5 * share(0), "{:?}", [0, 1, 2].map(share));
}

#[test]
fn a_few_numbers_that_count_are_found_and_named() {
    let domain = reals(600, -2.0, 2.0);
    let mut outcome = search(domain.clone(), &[], (160, 1), |point| value(of_few(point)));
    assert!(outcome.best < 1e-3, "{}", outcome.best);

    outcome.points.sort_by(|a, b| a.1.total_cmp(&b.1));
    let results: Vec<_> = outcome.points.iter().map(|own| (&own.0, own.1)).collect();
    let insight = Insight::new(&domain, &Constraints::default(), &results).unwrap();
    // From the start, the least of the four has a slope that is a tenth of the others'.
    let (first, rest) = insight.effects.split_at(3);
    let counts = |own: &Effect| FEW.map(Axis::Number).contains(&own.axis);
    let named: Vec<_> = first.iter().map(|own| (own.axis, own.importance)).collect();
    assert!(first.iter().all(|own| counts(own) && own.curve.len() > 1), "{named:?}");
    assert!(rest.iter().map(|own| own.importance).sum::<f64>() < 0.05, "{named:?}");
}

#[test]
fn values_with_few_digits_lengthen_the_probes() {
    let rounded = |point: &Point| format!("{:.3e}", 5000.0 + valley(point).0).parse().unwrap();
    let outcome = search(reals(80, -2.0, 2.0), &[], (500, 1), |point| value(rounded(point)));
    assert!(outcome.best - 5000.0 < 0.3 * (outcome.points[0].1 - 5000.0), "{}", outcome.best);
}

#[test]
fn a_mixture_starts_from_equal_shares_and_improves_on_them() {
    for size in [65, 300] {
        let ideal: Vec<f64> = (0..size).map(|j| 1.0 + 0.8 * ((j * j) as f64).sin()).collect();
        let total: f64 = ideal.iter().sum();
        let outcome = search(reals(size, 0.0, 1.0), &["sum(x) == 1"], (2 * size, 1), |point| {
            assert!((point.numbers.iter().sum::<f64>() - 1.0).abs() < 1e-12);
            value(
                1.0 - ideal
                    .iter()
                    .zip(&point.numbers)
                    .map(|(a, b)| (a * b / total).sqrt())
                    .sum::<f64>(),
            )
        });
        assert!(outcome.points[0].0.numbers.iter().all(|x| (x * size as f64 - 1.0).abs() < 1e-9));
        assert!(outcome.best < 0.15 * outcome.points[0].1, "{size}: {}", outcome.best);
    }
}

/// A plane's lowest point on a ball lies against its gradient.
#[test]
fn a_learned_constraint_is_met_at_its_limit() {
    let slopes: Vec<f64> = (0..90).map(|j| f64::from(j * j).cos()).collect();
    let outcome = search(reals(90, -1.0, 1.0), &["size <= 9"], (400, 1), |point| {
        let value = slopes.iter().zip(&point.numbers).map(|(a, b)| a * b).sum();
        vec![
            ("value", value, Vec::new()),
            ("size", point.numbers.iter().map(|x| x * x).sum(), Vec::new()),
        ]
    });
    let least = -3.0 * slopes.iter().map(|own| own * own).sum::<f64>().sqrt();
    assert!(outcome.best < 0.99 * least, "{} for {least}", outcome.best);
}

#[test]
fn on_a_wide_farm_the_models_choose_the_points() {
    let outcome = search(reals(5, -2.0, 2.0), &[], (3 * 128, 128), |point| value(valley(point).0));
    assert!(
        outcome.searchers["local"] + outcome.searchers["global"] > 230,
        "{:?}",
        outcome.searchers
    );
    assert!(outcome.best < 0.01, "{}", outcome.best);
}
