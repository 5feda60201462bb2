//! What series, derived outputs and measurements come to.

use std::collections::BTreeMap;

use igo_core::Point;
use igo_core::internal::{Flaw, Measured, Outputs, Verdict};

use crate::goal::*;
use crate::support::cube;

fn judged(
    derived: &[(&str, &str)],
    constraints: &[&str],
    measurements: &[Measured],
    curves: Curves,
) -> Result<Verdict, Flaw> {
    let judge = try_judge(&cube(3), derived, constraints, measurements).unwrap();
    verdict(&judge, &Point::new(vec![1.0, 2.0, -2.0], vec![], vec![]), curves)
}

fn chi_squared(measured: Measured, y: &[f64]) -> f64 {
    judged(&[], &[], &[measured], vec![("y", y.into())]).unwrap().objectives[0]
}

fn along(at: &[f64], values: &[f64]) -> Measured {
    Measured { along: "t".into(), at: at.into(), ..data(values, &[]) }
}

fn assert_near(found: f64, known: f64, case: &str) {
    assert!((found - known).abs() <= 1e-12 * known.abs(), "{case}: {found}");
}

#[test]
fn expressions_go_entry_by_entry_and_through_folds() {
    for (text, known) in [
        ("sum(y)", 3.0),
        ("mean(y * y)", 29.0 / 3.0),
        ("rms(y - 1)", (26.0_f64 / 3.0).sqrt()),
        ("max(abs(y)) - min(y, 0) + last(y)", 11.0),
        ("sum(x * y) + y[1]", -15.0),
        ("max(twice) / twice[0]", 2.0),
        ("mean(x) + rms(x)^2 + last(x)", 1.0 / 3.0 + 1.0),
        ("sum(y * one) + mean(one)", 28.0),
    ] {
        let curves = vec![("y", vec![2.0, -3.0, 4.0]), ("one", vec![7.0])];
        let found = judged(&[("value", text), ("twice", "2 * y")], &[], &[], curves).unwrap();
        assert_near(found.objectives[0], known, text);
        assert_eq!(found.derived, [("value".to_owned(), found.objectives[0])]);
    }
}

#[test]
fn a_limit_on_a_series_holds_for_each_entry() {
    let constraints =
        ["y <= 5", "max(abs(y)) <= 3", "peak <= z", "y <= z", "rms(y) >= 0", "min(y) >= -4"];
    let curves = vec![("y", vec![3.0, -4.0]), ("z", vec![9.0, 1.0]), ("value", vec![0.0])];
    let found = judged(&[("peak", "max(y)")], &constraints, &[], curves).unwrap();
    assert_eq!(found.margins, [2.0, -1.0, -2.0, 5.0, 12.5_f64.sqrt(), 0.0]);
    assert!(found.observation.fitness().is_infeasible());
}

#[test]
fn numbered_outputs_count_as_a_series() {
    let numbers = BTreeMap::from([("y[0]".to_owned(), 2.0), ("y[1]".to_owned(), 5.0)]);
    let (judge, point) = (seeking(&cube(1), "sum(y)", &[]), Point::new(vec![0.0], vec![], vec![]));
    let found =
        judge.judge(&point, Outputs { numbers: &numbers, series: &BTreeMap::new(), scenario: 0 });
    assert_eq!(found.unwrap().objectives, [7.0]);
}

#[test]
fn chi_squared_skips_what_was_not_measured() {
    let y = [2.0, 100.0, 7.0];
    assert_eq!(chi_squared(data(&[1.0, f64::NAN, 3.0], &[]), &y), 17.0);
    assert_eq!(chi_squared(data(&[1.0, f64::NAN, 3.0], &[0.5]), &y), 68.0);
    assert_eq!(chi_squared(data(&[1.0, f64::NAN, 3.0], &[0.5, f64::NAN, 4.0]), &y), 5.0);
    assert_eq!(chi_squared(data(&[], &[]), &[3.0, 4.0]), 25.0);
}

#[test]
fn a_curve_is_interpolated_along_rising_or_falling_steps() {
    let measured = [along(&[0.5, 4.0002, 1.0, 2.5], &[0.0; 4])];
    for (t, y) in [([0.0, 1.0, 4.0], [0.0, 2.0, 8.0]), ([4.0, 1.0, 0.0], [8.0, 2.0, 0.0])] {
        let found = judged(&[], &[], &measured, vec![("t", t.into()), ("y", y.into())]).unwrap();
        assert_eq!(found.objectives, [1.0 + 64.0 + 4.0 + 25.0]);
    }
}

#[test]
fn robust_losses_follow_their_formulas() {
    let robust = |loss: &str, errors: &[f64]| Measured { loss: loss.into(), ..data(&[], errors) };
    assert_near(
        chi_squared(robust("huber", &[2.0]), &[2.0, 20.0]),
        1.0 + 26.9 - 1.809_025,
        "huber",
    );
    assert_near(
        chi_squared(robust("cauchy", &[1.0]), &[2.385]),
        5.688_225 * 2.0_f64.ln(),
        "cauchy",
    );
    // Without errors, ten residuals of one size are all within the bend, and their scale is that size.
    let found = chi_squared(robust("huber", &[]), &[3e-9; 10]);
    assert!((found / (90e-18 / 0.9326) - 1.0).abs() < 1e-9, "{found}");
    let with_outlier = chi_squared(robust("cauchy", &[]), &[&[1.0; 99][..], &[1e4]].concat());
    assert!((100.0..1e4).contains(&with_outlier), "{with_outlier}");
    assert_eq!(chi_squared(robust("cauchy", &[]), &[0.0; 3]), 0.0);
}

#[test]
fn a_flaw_says_what_is_wrong_with_a_result() {
    let (plain, timed) = ([data(&[1.0, 2.0], &[])], [along(&[0.0, 3.0], &[1.0, 2.0])]);
    let run = |t: &[f64], y: &[f64]| vec![("t", t.into()), ("y", y.into())];
    for (measured, curves, words) in [
        (&plain, run(&[], &[1.0; 3]), "has 3 entries, and its data have 2"),
        (&plain, run(&[], &[1.0, f64::NAN]), "was NaN at entry 1 of 2"),
        (&plain, run(&[], &[]), "Missing([\"y\"])"),
        (&timed, run(&[0.0, 2.9], &[1.0; 2]), "does not cover the datum at 3"),
        (&timed, run(&[0.0, 4.0, 3.0], &[1.0; 3]), "must run one way"),
        (&timed, run(&[0.0, 3.0], &[1.0; 3]), "has 3 entries, and \\\"t\\\" has 2"),
    ] {
        let flaw = format!("{:?}", judged(&[], &[], measured, curves).unwrap_err());
        assert!(flaw.contains(words), "{flaw}");
    }
    for (text, words) in [
        ("y", "an objective is one number"),
        ("sum(y + t)", "series of 2 and 3"),
        ("sum(y * x)", "series of 3 and 2"),
        ("sqrt(-sum(y))", "the value was NaN"),
    ] {
        let flaw = judged(&[("value", text)], &[], &[], run(&[1.0; 3], &[1.0; 2])).unwrap_err();
        assert!(format!("{flaw:?}").contains(words), "{flaw:?}");
    }
}

#[test]
fn a_refusal_names_the_field_and_the_cause() {
    let refusal = |derived: &[(&str, &str)], measured: &[Measured]| {
        try_judge(&cube(3), derived, &[], measured).unwrap_err().to_string()
    };
    let doubling: Vec<_> =
        (0..40).map(|k| (format!("a{k}"), format!("a{0} + a{0}", k + 1))).collect();
    let doubling: Vec<_> = doubling.iter().map(|(name, text)| (&name[..], &text[..])).collect();
    for (found, words) in [
        (refusal(&[("a", "b + 1"), ("b", "a")], &[]), "a is defined by itself"),
        (refusal(&[("a", "y <= 1")], &[]), "derived.a: at character 3: a comparison belongs"),
        (refusal(&[("x", "y")], &[]), "derived.x: a parameter has that name"),
        (refusal(&[("value", "2 * x")], &[]), "has 3 entries, and an objective is one number"),
        (refusal(&doubling, &[]), "limit of 100000 terms"),
        (refusal(&[("value", "y")], &[data(&[1.0], &[])]), "the value is chi-squared"),
        (
            refusal(&[], &[data(&[1.0, 2.0], &[1.0, 0.0])]),
            "measurements[0].errors: for \"y\", entry 1 is 0",
        ),
        (refusal(&[], &[data(&[1.0; 3], &[1.0; 2])]), "there are 2 for 3 values"),
        (refusal(&[], &[data(&[f64::NAN], &[])]), "every one is missing"),
        (refusal(&[], &[data(&[f64::INFINITY], &[])]), "values: for \"y\", entry 0 is inf"),
        (refusal(&[], &[data(&vec![1.0; 100_001], &[])]), "limit of 100000 values"),
        (refusal(&[], &[along(&[1.0], &[1.0; 2])]), "1 places for 2 values"),
        (refusal(&[], &[Measured { loss: "l1".into(), ..data(&[], &[]) }]), "[0].loss"),
    ] {
        assert!(found.contains(words), "{found}");
    }
}
