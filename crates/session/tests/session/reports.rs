//! Runs that report their progress: which are stopped, and what a stop leaves behind.

use std::time::Duration;

use igo_core::Pacing;
use igo_session::*;

use crate::farm::*;
use crate::rig::*;

fn number(value: f64) -> Outputs {
    outputs([("value", value)])
}

/// A session whose best value is one.
fn with_best(spec: Spec) -> Rig {
    let mut rig = with_cost(spec, 30.0);
    let first = rig.take().unwrap();
    rig.tell_outputs(&first, Verdict::Outputs, outputs([("value", 1.0), ("load", 1.0)]));
    rig
}

fn share(step: u32) -> f64 {
    f64::from(step) / f64::from(STEPS)
}

#[test]
fn a_run_that_is_sure_to_lose_is_stopped_and_charged_its_share() {
    for algorithm in ["auto", "cma"] {
        let mut rig = with_best(with_steps(&["value"], spec(algorithm, Pacing::Continuous)));
        let grant = rig.take().unwrap();
        assert_eq!(rig.report(&grant, 2, number(1.0)), Ok(false));
        assert_eq!(rig.report(&grant, 3, number(1.5)), Ok(true));
        rig.restart(Duration::ZERO);
        let progress = rig.progress();
        assert_eq!((progress.cost(), progress.failures, progress.pending()), (1.3, 0, 0));
        assert_eq!((progress.expenses.stopped, progress.expenses.saved), (1, 0.7));

        assert_eq!(rig.report(&grant, 4, number(2.0)), Ok(true));
        assert_eq!(rig.tell(&grant, Verdict::Final(Outcome::failed("killed"))), (0, 1));
        assert_eq!(rig.tell(&grant, value(0.5)), (1, 0));
        rig.restart(Duration::ZERO);
        assert_eq!(
            (best(&rig), rig.progress().cost(), rig.progress().expenses.stopped),
            (0.5, 2.0, 0)
        );
        assert_eq!(rig.progress().warnings, [""; 0]);
    }
}

#[test]
fn a_report_of_unknown_names_gets_a_warning_and_a_stopped_session_ends_its_runs() {
    let mut rig = with_best(with_steps(&["value"], with_levels(&[])));
    let grant = rig.take().unwrap();
    assert_eq!(rig.report(&grant, 1, outputs([("vaule", 9.0)])), Ok(false));
    assert!(rig.progress().warnings[0].contains("check their names"));
    rig.session.control(Control::Stop).unwrap();
    assert_eq!(rig.report(&grant, 2, number(0.1)), Ok(true));
}

#[test]
fn a_maximized_output_worsens_by_falling() {
    let mut rig = with_best(with_steps(&["value"], Spec { maximize: true, ..with_levels(&[]) }));
    let grant = rig.take().unwrap();
    assert_eq!(rig.report(&grant, 1, number(5.0)), Ok(false));
    assert_eq!(rig.report(&grant, 2, number(0.9)), Ok(true));
}

#[test]
fn only_a_limit_that_stays_broken_stops_a_run() {
    let load = |number| outputs([("load", number)]);
    let limited = |constraint: &str, only_worsens| {
        let mut rig = with_best(with_steps(
            only_worsens,
            Spec { constraints: vec![constraint.to_owned()], ..with_levels(&[]) },
        ));
        let grant = rig.take().unwrap();
        (1..)
            .zip([0.1, 0.3, 1.5, 2.5, 2.6])
            .find(|&(step, own)| rig.report(&grant, step, load(own)).unwrap())
            .map(|own| own.0)
    };
    assert_eq!(limited("load <= 2", &["load"]), Some(4));
    assert_eq!(limited("load <= 2", &["value"]), None);
    // On its way up it is first below the lower limit.
    assert_eq!(limited("0.5 <= load <= 2", &["load"]), Some(4));
}

#[test]
fn under_several_objectives_a_run_must_be_beaten_in_all() {
    let objectives = ["value", "load"]
        .map(|name| Objective { name: name.to_owned(), maximize: false, worst: None })
        .into();
    let mut rig =
        with_best(with_steps(&["value", "load"], Spec { objectives, ..with_levels(&[]) }));
    let grant = rig.take().unwrap();
    assert_eq!(rig.report(&grant, 1, outputs([("value", 9.0)])), Ok(false));
    assert_eq!(rig.report(&grant, 2, outputs([("value", 9.0), ("load", 0.9)])), Ok(false));
    assert_eq!(rig.report(&grant, 3, outputs([("value", 9.0), ("load", 1.1)])), Ok(true));
}

#[test]
fn an_output_that_improves_after_all_is_believed_no_more() {
    let mut rig = with_cost(with_steps(&["value"], with_levels(&[])), 30.0);
    let first = rig.take().unwrap();
    assert_eq!(rig.report(&first, 5, number(3.0)), Ok(false));
    rig.tell(&first, value(1.0));
    rig.restart(Duration::ZERO);
    assert!(rig.progress().warnings[0].contains("only_worsens"));
    let second = rig.take().unwrap();
    assert_eq!(rig.report(&second, 5, number(3.0)), Ok(false));
}

#[test]
fn a_last_step_far_beyond_the_reports_gets_a_warning() {
    let mut spec = with_steps(&[], with_levels(&[]));
    spec.stop_early.as_mut().unwrap().last_step = 100 * STEPS;
    let mut rig = with_cost(spec, 2.0);
    rig.farm(1, |_, _| number(1.0));
    assert!(rig.progress().warnings[0].contains("last_step"));
}

#[test]
fn a_flood_of_reports_is_stored_as_a_few_and_commits_nothing() {
    let mut spec = with_steps(&[], with_levels(&[]));
    spec.stop_early.as_mut().unwrap().last_step = 10_000;
    let mut rig = with_cost(spec, 5.0);
    let grant = rig.take().unwrap();
    rig.commit();
    for step in 0..20_000 {
        assert_eq!(rig.report(&grant, step, outputs([("value", 1.0), ("other", 2.0)])), Ok(false));
    }
    assert!(rig.session.take_changes().is_none());
    rig.tell(&grant, value(1.0));
    rig.commit();
    let reports = &rig.stored.evaluations[0].effort.reports;
    assert_eq!(
        (reports.len(), reports.last()),
        (33, Some(&Report { step: 19_999, outputs: number(1.0) }))
    );
}

#[test]
fn curves_that_tell_their_end_stop_many_runs_and_few_that_would_have_won() {
    let curve = |x: &[f64], step| {
        valley(x, 1.0) * (1.0 + 2.0 * (1.0 - share(step)).powi(2)) + 5.0 * (1.0 - share(step))
    };
    for workers in [1, 8] {
        let mut rig = with_cost(with_steps(&[], with_levels(&[])), 40.0);
        rig.farm(workers, |grant, step| number(curve(&grant.point.numbers, step)));
        let stopped: Vec<_> =
            rig.stored.evaluations.iter().filter(|own| own.effort.is_stopped).collect();
        let winners = stopped
            .iter()
            .filter(|own| Some(valley(&own.point.numbers, 1.0)) < own.best_before)
            .count();
        assert!(
            stopped.len() >= 20 && 10 * winners <= stopped.len(),
            "{winners} of {}",
            stopped.len()
        );
    }
}

#[test]
fn a_transient_that_says_the_opposite_stops_nothing() {
    let mut rig = with_cost(with_steps(&[], with_levels(&[])), 60.0);
    rig.farm(4, |grant, step| {
        number(valley(&grant.point.numbers, 1.0) * if step < STEPS { -1.0 } else { 1.0 })
    });
    assert_eq!(rig.progress().expenses.stopped, 0);
}

#[test]
fn a_stopped_run_that_an_amendment_favours_is_run_again() {
    let spec = with_steps(
        &["load"],
        Spec { constraints: vec!["load <= 2".to_owned()], ..with_levels(&[]) },
    );
    let mut rig = with_best(spec.clone());
    let stopped = rig.take().unwrap();
    assert_eq!(rig.report(&stopped, 9, outputs([("value", 0.1), ("load", 3.0)])), Ok(true));
    rig.revise(Change::Amend(
        Box::new(Spec { constraints: vec!["load <= 9".to_owned()], ..spec }),
        Goal::default(),
    ));
    assert_eq!((best(&rig), rig.progress().cost()), (1.0, 1.9));
    assert_eq!(rig.take().unwrap().point, stopped.point);
}

#[test]
fn a_run_that_is_to_teach_a_model_its_curve_is_left_to_finish() {
    let derived = [("value".to_owned(), "a^2 + b^2".to_owned())].into();
    let mut rig = with_cost(with_steps(&["value"], Spec { derived, ..with_levels(&[]) }), 30.0);
    rig.farm(1, |grant, step| {
        let x = &grant.point.numbers;
        outputs([
            ("a", share(step) * (x[0].exp() - x[1] - 3.0)),
            ("b", share(step) * (x[2] * x[3] - 2.0)),
        ])
    });
    let stopped = rig.stored.evaluations.iter().filter(|own| own.effort.is_stopped);
    let searchers: Vec<&str> = stopped.map(|own| &*own.searcher).collect();
    assert!(!searchers.is_empty() && !searchers.contains(&"constrained"), "{searchers:?}");
    assert!(best(&rig) < 1e-6, "{}", best(&rig));
}
