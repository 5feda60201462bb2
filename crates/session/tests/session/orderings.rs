//! Distinct lists: what is refused, and what an amendment makes of earlier results.

use igo_core::{Pacing, Point};
use igo_session::*;

use crate::rig::*;

fn integers(max: i64, start: &[i64]) -> Kind {
    Kind::Integer { min: 1, max, log: false, start: start.to_vec() }
}

fn list(kind: Kind, size: u32, details: Details) -> Spec {
    let parameters = vec![Parameter { name: "order".into(), size, kind, details }];
    Spec { parameters, ..spec("auto", Pacing::Continuous) }
}

fn distinct() -> Details {
    Details { distinct: true, ..Details::default() }
}

#[test]
fn a_list_that_cannot_be_distinct_is_refused_with_its_name_and_the_cause() {
    let real = spec("auto", Pacing::Continuous).parameters.remove(0).kind;
    let choices = Kind::Categorical { choices: vec!["a".into(), "b".into()], start: vec![] };
    for (spec, cause) in [
        (list(real, 3, distinct()), "this is a real"),
        (list(Kind::Binary { start: vec![] }, 2, distinct()), "these are bits"),
        (list(integers(5, &[]), 0, distinct()), "give it a size"),
        (list(choices, 3, distinct()), "3 entries, and there are only 2"),
        (list(integers(6, &[]), 4, Details { step: Some(2.0), ..distinct() }), "only 3"),
        (list(integers(5, &[]), 2, Details { maxes: vec![4.0, 5.0], ..distinct() }), "same bounds"),
        (list(integers(5, &[2]), 3, distinct()), "start has one value for all"),
        (list(integers(5, &[2, 1, 2]), 3, distinct()), "start: entries 0 and 2 are both 2"),
    ] {
        let refusal = Space::new(&spec).unwrap_err().to_string();
        assert!(
            refusal.starts_with("parameter \"order\": ") && refusal.contains(cause),
            "{refusal}"
        );
    }
}

#[test]
fn results_that_do_not_fit_a_distinct_list_are_outside_until_they_fit_again() {
    let mut rig = Rig::new(list(integers(5, &[]), 3, Details::default()), None);
    let rows = [[1.0, 1.0, 2.0], [1.0, 2.0, 5.0], [3.0, 2.0, 1.0]].into_iter().zip(0..);
    let rows = rows.map(|(row, k)| imported(Point::new(row.into(), vec![], vec![]), k.into()));
    rig.add_prior(Prior::Evaluations(rows.collect())).unwrap();
    let amend = |rig: &mut Rig, max, details| {
        rig.revise(Change::Amend(Box::new(list(integers(max, &[]), 3, details)), Goal::default()));
        rig.restart(MINUTE);
        assert_eq!(rig.progress().warnings, [""; 0]);
        (rig.progress().outside, rig.progress().best)
    };
    assert_eq!(amend(&mut rig, 5, distinct()), (1, Some(1)));
    assert_eq!(amend(&mut rig, 3, distinct()), (2, Some(2)));
    // One of the six orderings has a result.
    let asked = rig.evaluate(5);
    assert!(asked.iter().all(|own| own.point.numbers.iter().product::<f64>() == 6.0));
    assert_eq!((rig.take(), rig.progress().advice), (None, None));
    assert_eq!(rig.session.summary().state(), State::Finished(Finish::Exhausted));
    assert_eq!(amend(&mut rig, 5, Details::default()), (0, Some(0)));
}
