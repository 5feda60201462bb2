//! Reading constraints, and what they say of a point.

use igo_core::{
    BitAxis, ChoiceAxis, ConstraintError, Constraints, Domain, NumberAxis, Point, Symbol,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn read(texts: &[&str]) -> Result<Constraints, ConstraintError> {
    let numbers = vec![NumberAxis::real(-10.0, 10.0); 5];
    let domain = Domain::new(numbers, vec![ChoiceAxis::new(2); 2], vec![BitAxis::default(); 2]);
    let [ohms, words] = [["100", "4.7e3"], ["cg", "gmres"]].map(|list| list.map(String::from));
    let lookup = |name: &str| match name {
        "a" => Some(Symbol::number(0)),
        "wing span" => Some(Symbol::number(1)),
        "x" => Some(Symbol::number(2).list(3)),
        "ohms" => Some(Symbol::choice(0, &ohms)),
        "solver" => Some(Symbol::choice(1, &words)),
        "on" => Some(Symbol::bit(0).list(2)),
        _ => None,
    };
    Constraints::new(texts, &domain, &lookup)
}

fn point() -> Point {
    Point::new(vec![2.0, 4.0, 1.0, -3.0, 5.0], vec![1, 0], vec![true, false])
}

#[test]
fn margins_follow_the_rules_of_arithmetic() {
    for (text, margin) in [
        ("1 + a * 3 <= 10", 3.0),
        ("10 - a - 3 >= 12 / a / 3", 3.0),
        ("-a^2 <= 2^3^2 - 510", 6.0),
        ("a ** -1 ≥ −1.5e-1 + 1_0 * .01", 0.55),
        ("0 <= a <= `wing span` <= 4.5", 0.5),
        ("sum(x^2) + sum(x * x, 1) == 70", -1.0),
        ("x <= 4", -1.0),
        ("abs(x[1] - a) <= 6", 1.0),
        ("max(x, a) <= min(7, 3 * a)", 1.0),
        ("sqrt(`wing span`) * exp(log(a)) >= 1", 3.0),
        ("ohms / 100 + sum(on) <= 50", 2.0),
        ("0.1 * 3 * a <= 0.6", 0.0),
        ("stress <= 250 - a", 241.0),
        ("log(-stress) <= 1", f64::NEG_INFINITY),
    ] {
        let found = read(&[text]).unwrap().margins(&point(), &[7.0])[0];
        assert!(
            found == margin || margin != 0.0 && (found - margin).abs() < 1e-12,
            "{text}: {found}"
        );
    }
    let named = read(&["b + v[2] <= a", "a <= größe.y * b"]).unwrap();
    assert_eq!(named.outputs(), ["b", "v[2]", "größe.y"]);
}

#[test]
fn a_refusal_has_the_place_and_the_cause() {
    for (text, place, cause) in [
        ("", 1, "must come here"),
        ("a + 1", 6, "comparison is missing"),
        ("é + (a <= 1", 8, "a ) must come"),
        ("a <= 1,5", 7, "decimals take a point"),
        ("2a <= 1", 1, "needs its *"),
        ("a = 1", 3, "write =="),
        ("a != 1", 3, "no meaning"),
        ("sin(a) <= 1", 1, "not one of the functions"),
        ("1 <= x[3]", 6, "no entry 3"),
        ("x + on <= 1", 3, "lists of 3 and 2"),
        ("solver <= 1", 1, "\"cg\", which is not a number"),
        ("a^2 + 1 <= 0", 9, "one side is from 1 to 101, and the other 0"),
        ("sum(x) == 31", 8, "can never hold"),
        ("abs(stress) + 1 <= 0", 17, "can never hold"),
        ("abs(stress) <= -1", 13, "can never hold"),
        ("5 <= stress <= 3", 13, "can never hold"),
        ("sqrt(a - 11) <= 1", 14, "undefined"),
    ] {
        let error = read(&["a <= 10", text]).expect_err(text);
        assert!(error.problem.contains(cause), "{text}: {error}");
        assert_eq!((error.index, error.place), (1, place), "{text}: {error}");
    }
}

#[test]
fn brackets_may_be_nested_as_deep_as_the_limit() {
    let nested = |depth| read(&[&format!("{}a{} <= 1", "(".repeat(depth), ")".repeat(depth))]);
    assert_eq!(nested(64).unwrap().margins(&point(), &[]), [-1.0]);
    assert!(nested(65).unwrap_err().problem.contains("limit of 64"));
}

#[test]
fn the_infeasible_rank_behind_all_values_by_their_relative_excess() {
    let constraints = read(&["stress <= 200", "gap >= 0.01"]).unwrap();
    let results = [
        (-5.0, [200.0, 0.01]),
        (f64::INFINITY, [0.0, 1.0]),
        (9.0, [220.0, 1.0]),
        (-9.0, [0.0, 0.008]),
        (-9.0, [230.0, 0.009]),
        (-9.0, [f64::INFINITY, 1.0]),
        (f64::NAN, [0.0, 1.0]),
    ];
    let ranked =
        results.map(|(value, outputs)| constraints.measure(&point(), value, &outputs).fitness());
    assert!(ranked.is_sorted_by(|a, b| a < b), "{ranked:?}");
    assert_eq!(
        ranked.map(|fitness| fitness.is_infeasible()),
        [false, false, true, true, true, true, false]
    );
}

fn formula() -> impl Strategy<Value = String> {
    let leaf = prop::sample::select(&["a", "x[0]", "x[1]", "2", "0", "0.5", "stress"][..]);
    leaf.prop_map(str::to_owned).prop_recursive(4, 24, 2, |inner| {
        let shapes = &[
            "(A+B)", "(A-B)", "(A*B)", "(A/B)", "(A)^(B)", "-A", "abs(A)", "sqrt(A)", "exp(A)",
            "log(A)", "min(A,B)", "max(A,B)",
        ];
        (prop::sample::select(&shapes[..]), inner.clone(), inner)
            .prop_map(|(shape, a, b)| shape.replace('A', &a).replace('B', &b))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn what_holds_at_some_point_is_never_refused(formula in formula(), at_most: bool) {
        let sign = if at_most { "<=" } else { ">=" };
        let Ok(loose) = read(&[&format!("0 <= limit + {formula}")]) else { return Ok(()) };
        let value = loose.margins(&point(), &[0.0, 7.0])[0];
        if value.is_finite() {
            let text = format!("{formula} {sign} {value:e}");
            prop_assert!(read(&[&text]).is_ok(), "{text}: {:?}", read(&[&text]).err());
        }
    }
}
