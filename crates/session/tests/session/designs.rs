//! Designs that take several runs, through kills, retries and discards.

use std::collections::{BTreeMap, BTreeSet};

use igo_core::Pacing;
use igo_session::*;

use crate::rig::*;

const LOADS: [f64; 3] = [1.0, 3.0, 2.0];

fn with_loads(seeded: bool, budget: u64) -> Rig {
    let setting = |load| Setting { values: Values::Reals(vec![load]), is_list: false };
    let scenarios = LOADS.map(|load| BTreeMap::from([("load".to_owned(), setting(load))])).into();
    let mut spec = Spec { scenarios, seeded, ..spec("auto", Pacing::Continuous) };
    spec.algorithm.noisy = seeded;
    Rig::new(spec, Some(budget))
}

fn answer(rig: &mut Rig, grant: &Grant) {
    let noise = f64::from(grant.setup.seed % 101) / 100.0;
    rig.tell(grant, value(distance(grant) + LOADS[grant.setup.scenario as usize] + noise));
}

fn work(rig: &mut Rig, count: usize) -> Vec<Grant> {
    let run = |_| {
        let grant = rig.take()?;
        answer(rig, &grant);
        Some(grant)
    };
    (0..count).map_while(run).collect()
}

fn only(id: u64) -> Selection {
    Selection { ids: [id].into(), ..Selection::default() }
}

fn best(rig: &Rig) -> Option<f64> {
    rig.session.summary().best.as_ref()?.outcome.value()
}

#[track_caller]
fn assert_no_run_is_doubled(rig: &mut Rig) {
    rig.commit();
    let kept: Vec<_> = rig.stored.evaluations.iter().filter(|own| own.aside.is_none()).collect();
    let runs = kept.iter().map(|own| format!("{:?} {}", own.point, own.setup.scenario));
    assert_eq!(runs.collect::<BTreeSet<_>>().len(), kept.len());
}

#[test]
fn only_a_design_that_has_run_in_all_is_the_best() {
    let mut rig = with_loads(false, 30);
    let first = work(&mut rig, 2);
    assert_eq!(best(&rig), None);
    work(&mut rig, 1);
    assert_eq!(best(&rig), Some(distance(&first[0]) + 3.0));
}

#[test]
fn a_kill_in_the_middle_of_a_design_loses_and_doubles_nothing() {
    for loses_snapshot in [false, true] {
        let mut rig = with_loads(false, 45);
        let (told, out) = (work(&mut rig, 1).remove(0), rig.take().unwrap());
        rig.session.request_snapshot();
        rig.commit();
        if loses_snapshot {
            rig.stored.snapshot = Some(b"damaged".to_vec());
        }
        rig.crash(MINUTE / 2);
        let last = work(&mut rig, 1).remove(0);
        answer(&mut rig, &out);
        assert!(last.point == told.point && out.point == told.point);
        assert_eq!(best(&rig), Some(distance(&told) + 3.0));

        while !work(&mut rig, 4).is_empty() {
            rig.restart(MINUTE);
        }
        assert_eq!(rig.progress().spent(), 45);
        assert_no_run_is_doubled(&mut rig);
    }
}

#[test]
fn a_retried_run_comes_again_in_its_scenario_and_completes_its_design() {
    let mut rig = with_loads(false, 30);
    let first = [(); 3].map(|()| rig.take().unwrap());
    answer(&mut rig, &first[0]);
    rig.tell(&first[1], Verdict::Final(Outcome::failed("no licence")));
    answer(&mut rig, &first[2]);
    rig.revise(Change::Retry(only(first[1].id)));
    assert_eq!(best(&rig), None);
    let again = work(&mut rig, 1).remove(0);
    assert_eq!((&again.point, &again.setup), (&first[1].point, &first[1].setup));
    assert_eq!(best(&rig), Some(distance(&again) + 3.0));
    work(&mut rig, 30);
    assert_no_run_is_doubled(&mut rig);
}

#[test]
fn a_design_that_has_lost_a_run_is_no_longer_the_best() {
    let mut rig = with_loads(false, 60);
    work(&mut rig, 40);
    let lost = rig.session.summary().best.clone().unwrap();
    rig.revise(Change::Discard(only(lost.id)));
    assert!(best(&rig) > lost.outcome.value());
    work(&mut rig, 60);
    assert_no_run_is_doubled(&mut rig);
}

fn estimate_runs(rig: &Rig) -> u32 {
    rig.progress().assessment.as_ref().unwrap().costs[0].runs
}

#[test]
fn bought_runs_tighten_the_estimate_of_the_same_design_through_a_kill() {
    let mut rig = with_loads(true, 90);
    work(&mut rig, 80);
    assert!(
        rig.session.control(Control::Confirm(5)).unwrap_err().to_string().contains("not finished")
    );
    assert_eq!(work(&mut rig, 99).len(), 10);
    let (design, before) = (rig.progress().recommendation.clone().unwrap(), estimate_runs(&rig));

    rig.session.control(Control::Confirm(5)).unwrap();
    let mut bought = work(&mut rig, 7);
    rig.commit();
    rig.stored.snapshot = Some(b"damaged".to_vec());
    rig.crash(MINUTE);
    bought.extend(work(&mut rig, 99));
    assert!(bought.len() == 15 && bought.iter().all(|own| own.point == design));
    assert_eq!(estimate_runs(&rig), before + 5);
    assert!(matches!(rig.session.summary().state(), State::Finished(_)));
}

#[test]
fn a_discarded_run_leaves_the_estimate() {
    let mut rig = with_loads(true, 90);
    let last = work(&mut rig, 90).pop().unwrap();
    let before = estimate_runs(&rig);
    rig.revise(Change::Discard(only(last.id)));
    rig.learn();
    assert_eq!(estimate_runs(&rig), before - 1);
}
