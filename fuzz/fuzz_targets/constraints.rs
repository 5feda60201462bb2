//! Any lines are refused, or give constraints whose known ones every sample meets.
#![no_main]

use igo_core::{BitAxis, ChoiceAxis, Constraints, Domain, NumberAxis, Optimizer, Settings, Symbol};

libfuzzer_sys::fuzz_target!(|text: &str| check(text));

fn check(text: &str) {
    let mut numbers = vec![NumberAxis::default(), NumberAxis::integer(1, 9)];
    numbers.extend([NumberAxis::real(-2.0, 2.0); 3]);
    let domain = Domain::new(numbers, vec![ChoiceAxis::new(2)], vec![BitAxis::default(); 2]);
    let sizes = ["1", "2.5"].map(String::from);
    let lookup = |name: &str| match name {
        "a" => Some(Symbol::number(0)),
        "n" => Some(Symbol::number(1)),
        "x" => Some(Symbol::number(2).list(3)),
        "size" => Some(Symbol::choice(0, &sizes)),
        "on" => Some(Symbol::bit(0).list(2)),
        _ => None,
    };
    let lines: Vec<&str> = text.lines().collect();
    let Ok(constraints) = Constraints::new(&lines, &domain, &lookup) else { return };
    let started = Optimizer::constrained(domain.clone(), constraints.clone(), &Settings::named("cma"), 0);
    let Ok(mut optimizer) = started else { return };
    for sample in std::iter::from_fn(|| optimizer.ask()).take(3) {
        assert_eq!(constraints.broken_by(&sample.point), None);
        assert!(domain.numbers.iter().zip(&sample.point.numbers).all(|(axis, &x)| axis.contains(x)));
    }
}
