//! Finishing on a tolerance, going on from there, and the advice.

use igo_core::{Pacing, Point};
use igo_session::*;

use crate::rig::*;

const CONVERGED: State = State::Finished(Finish::Converged(0.01));

fn with_tolerance(budget: Option<u64>) -> Rig {
    Rig::new(Spec { tolerance: 0.01, ..spec("auto", Pacing::Continuous) }, budget)
}

/// Works until no candidate comes.
fn work(rig: &mut Rig) -> State {
    while let Some(grant) = rig.take() {
        rig.tell(&grant, value(distance(&grant)));
        assert!(rig.progress().evaluations < 1000, "it does not stop");
    }
    rig.session.summary().state()
}

#[test]
fn it_finishes_by_itself_stays_so_through_a_restart_and_goes_on_with_a_budget() {
    let mut rig = with_tolerance(None);
    assert_eq!(rig.progress().advice, None);
    assert_eq!(work(&mut rig), CONVERGED);
    let advice = rig.progress().advice.unwrap();
    assert_eq!(advice.least_gain, Some(0.01));
    assert!(rig.session.summary().best.as_ref().unwrap().outcome.value() < Some(0.05));
    rig.restart(MINUTE);
    assert_eq!((rig.session.summary().state(), rig.progress().advice), (CONVERGED, Some(advice)));

    let budget = rig.progress().evaluations + 5;
    let change = GoalChange { budget: Some(Some(budget)), target: None, cost: None };
    rig.session.control(Control::Aim(change)).unwrap();
    assert_eq!(rig.session.summary().state(), State::Running);
    assert_eq!(work(&mut rig), State::Finished(Finish::Budget(budget)));
}

#[test]
fn a_finer_tolerance_gets_a_fresh_try_and_a_coarser_one_does_not() {
    let mut rig = with_tolerance(None);
    work(&mut rig);
    for (tolerance, goes_on) in [(1e-6, true), (0.1, false)] {
        let (before, goal) = (rig.progress().evaluations, GoalChange::default());
        rig.revise(Change::Aim { tolerance: Some(tolerance), alternatives: None, goal });
        rig.restart(MINUTE);
        assert_eq!(work(&mut rig), State::Finished(Finish::Converged(tolerance)));
        assert_eq!(rig.progress().evaluations > before, goes_on);
    }
    assert!(rig.session.summary().best.as_ref().unwrap().outcome.value() < Some(1e-4));
}

#[test]
fn it_waits_for_a_result_that_is_out_and_goes_on_if_that_gains() {
    let mut rig = with_tolerance(None);
    let slow = rig.take().unwrap();
    assert_eq!(work(&mut rig), State::Running);
    rig.tell(&slow, value(-100.0));
    assert!(rig.take().is_some());
}

#[test]
fn an_imported_gain_or_the_end_of_the_tolerance_reopens_it() {
    let mut rig = with_tolerance(None);
    work(&mut rig);
    let better = imported(Point::new(vec![-4.0, 4.0], vec![], vec![]), -100.0);
    rig.add_prior(Prior::Evaluations(vec![better])).unwrap();
    assert!(rig.take().is_some());

    let mut rig = with_tolerance(None);
    work(&mut rig);
    let goal = GoalChange::default();
    rig.revise(Change::Aim { tolerance: Some(0.0), alternatives: Some(2), goal });
    rig.restart(MINUTE);
    let spec = &rig.session.summary().definition.spec;
    assert_eq!((spec.tolerance, spec.alternatives, spec.seed), (0.0, 2, Some(1)));
    assert!(rig.take().is_some());
}
