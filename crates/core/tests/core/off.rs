//! Constraints that name a parameter which may be off.

use igo_core::{
    Axis, BitAxis, ChoiceAxis, ConstraintError, Constraints, Domain, NumberAxis, Optimizer, Point,
    Settings, Symbol,
};

/// `second`, `third` and `spare` are on while the bit `two` is set. `extra` is on for one `kind`, and
/// `late` while `stages` is 1.5.
fn domain() -> Domain {
    let mut numbers = vec![NumberAxis::real(1.0, 100.0); 7];
    numbers[2].start = Some(30.0);
    (numbers[3].min, numbers[3].start) = (Some(0.0), Some(0.0));
    numbers[5] = NumberAxis::real(0.5, 1.5);
    numbers[5].step = Some(0.5);
    let mut domain = Domain::new(numbers, vec![ChoiceAxis::new(2)], vec![BitAxis::default()]);
    for index in 1..4 {
        domain.add_condition([Axis::Number(index)], vec![(Axis::Bit(0), vec![1.0])]);
    }
    domain.add_condition([Axis::Number(4)], vec![(Axis::Choice(0), vec![1.0])]);
    domain.add_condition([Axis::Number(6)], vec![(Axis::Number(5), vec![1.5])]);
    domain
}

fn read(texts: &[&str]) -> Result<Constraints, ConstraintError> {
    let numbers = ["first", "second", "third", "spare", "extra", "stages", "late"];
    let lookup = |name: &str| match name {
        "two" => Some(Symbol::bit(0)),
        _ => numbers.iter().position(|own| *own == name).map(Symbol::number),
    };
    Constraints::new(texts, &domain(), &lookup)
}

/// `first` is 12, and the others are at their starts.
fn point(are_on: bool) -> Point {
    let stages = if are_on { 1.5 } else { 1.0 };
    Point::new(vec![12.0, 50.5, 30.0, 0.0, 50.5, stages, 50.5], vec![are_on.into()], vec![are_on])
}

#[test]
fn an_unused_value_cuts_nothing_off_without_a_warning() {
    const NONE: f64 = f64::INFINITY;
    for (text, while_on, while_off, warns) in [
        ("second <= first", -38.5, NONE, false),
        ("first >= abs(extra)", -38.5, NONE, false),
        ("late == first", -38.5, NONE, false),
        ("max(first, second) <= 40", -10.5, 28.0, false),
        ("two * second <= first", -38.5, 12.0, false),
        ("first + on(extra) * extra <= 60", -2.5, 48.0, false),
        ("on(late) * (2 * late - first) <= 0", -89.0, 0.0, false),
        ("first + spare <= 60", 48.0, 48.0, false),
        ("first + second <= 60", -2.5, -2.5, true),
        ("spare >= 5", -5.0, -5.0, true),
        ("third <= first", -18.0, -18.0, true),
        ("two * extra <= first", -38.5, 12.0, true),
        ("stress <= second", 43.5, 43.5, true),
    ] {
        let constraints = read(&[text]).unwrap();
        let margins = [true, false].map(|are_on| constraints.margins(&point(are_on), &[7.0])[0]);
        assert_eq!(margins, [while_on, while_off], "{text}");
        assert_eq!(constraints.warnings().len(), usize::from(warns), "{text}");
    }
    let warning = &read(&["third <= first"]).unwrap().warnings()[0].clone();
    assert!(
        warning.contains("takes third to be 30 while it is off") && warning.contains("on(third)")
    );
    for (text, cause) in
        [("on(first) <= 1", "first is not a parameter that"), ("on(1) <= 1", "takes the name")]
    {
        assert!(read(&[text]).unwrap_err().problem.contains(cause), "{text}");
    }
}

#[test]
fn samples_keep_to_a_limit_while_it_applies_and_are_free_of_it_otherwise() {
    let texts = ["second <= first", "late <= first", "first + on(extra) * extra <= 70"];
    for name in ["auto", "random", "cma"] {
        let constraints = read(&texts).unwrap();
        let optimizer = Optimizer::constrained(domain(), constraints, &Settings::named(name), 1);
        let (mut optimizer, mut least) = (optimizer.unwrap(), f64::INFINITY);
        for _ in 0..150 {
            let sample = optimizer.ask().unwrap();
            let Point { numbers: x, choices, bits, .. } = &sample.point;
            let [two, extra, late] = [bits[0], choices[0] == 1, x[5] == 1.5].map(f64::from);
            assert!(
                two * x[1] <= x[0] && late * x[6] <= x[0] && x[0] + extra * x[4] <= 70.0,
                "{x:?}"
            );
            let value = (x[0] - 12.0).powi(2) / 100.0 + two + extra + late;
            least = least.min(value);
            optimizer.tell(sample.ticket, value);
        }
        assert!(least < if name == "auto" { 1e-3 } else { 1.0 }, "{name}: {least}");
    }
}
