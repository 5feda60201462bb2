//! Coming back from the store.

use std::sync::Arc;

use igo_core::Pacing;
use igo_session::{Control, Demand, Finish, GoalChange, Kind, State};

use crate::rig::{MINUTE, Rig, distance, spec, value};

#[test]
fn every_algorithm_goes_on_exactly_after_a_restart() {
    for algorithm in igo_core::algorithms() {
        for pacing in [Pacing::Continuous, Pacing::Generational] {
            let mut spec = spec(algorithm.name, pacing);
            if !algorithm.kinds.contains(&"real") {
                (spec.parameters[0].size, spec.parameters[0].kind) =
                    (16, Kind::Binary { start: vec![] });
            }
            if algorithm.name.starts_with("rbm") {
                spec.algorithm.population = Some(10);
            }
            let runs = [false, true].map(|restarts| {
                let mut rig = Rig::new(spec.clone(), Some(500));
                let mut points = Vec::new();
                for step in 0..32 {
                    let Some(grant) = rig.take() else { break };
                    if restarts && step % 10 == 5 {
                        // The second restart has a snapshot to start from, and the third one and a replay.
                        if step == 15 {
                            rig.session.request_snapshot();
                        }
                        rig.restart(MINUTE);
                    }
                    let ones = grant.point.bits.iter().filter(|&&bit| bit).count();
                    rig.tell(&grant, value(distance(&grant) + ones as f64));
                    points.push(grant.point);
                }
                (points, rig.session.distribution(true), rig.progress().warnings.clone())
            });
            assert!(runs[0].0.len() > 15, "{} ended early", algorithm.name);
            assert_eq!(runs[0], runs[1], "{} under {pacing:?}", algorithm.name);
        }
    }
}

#[test]
fn a_session_goes_on_from_its_facts_when_its_algorithm_has_changed() {
    for pacing in [Pacing::Continuous, Pacing::Generational] {
        let mut rig = Rig::new(spec("cma", pacing), Some(500));
        rig.evaluate(200);
        let out = rig.take().unwrap();
        rig.commit();
        // To the replay, another seed is another algorithm: no sample comes out as stored.
        Arc::make_mut(&mut rig.stored.summary.definition).seed += 1;
        rig.stored.snapshot = Some(b"from another release".to_vec());
        rig.crash(MINUTE);

        assert_eq!(rig.tell(&out, value(distance(&out))), (1, 0));
        let later: Vec<_> = rig.evaluate(10).iter().map(distance).collect();
        assert!(
            later.iter().all(|&distance| distance < 0.1),
            "it lost what it had learned: {later:?}"
        );
        assert!(rig.progress().warnings.concat().contains("rebuilt from the results"));
    }
}

#[test]
fn a_named_algorithm_stays_finished_once_it_has_degenerated() {
    let mut rig = Rig::with_budget(100_000);
    while let Some(grant) = rig.take() {
        rig.tell(&grant, value(distance(&grant)));
    }
    rig.restart(MINUTE);
    assert!(matches!(rig.session.summary().state(), State::Finished(Finish::Degenerate(_))));
    assert_eq!(rig.take(), None);
}

#[test]
fn only_a_snapshot_that_a_replay_can_do_without_is_optional() {
    let mut rig = Rig::with_budget(50);
    rig.evaluate(3);
    let is_optional = |rig: &mut Rig| {
        rig.session.request_snapshot();
        let changes = rig.session.take_changes().unwrap();
        changes.snapshot.map(|_| changes.is_snapshot_optional)
    };
    assert_eq!(is_optional(&mut rig), Some(true));

    let budget = GoalChange { budget: Some(Some(60)), ..GoalChange::default() };
    rig.session.control(Control::Aim(budget)).unwrap();
    // The second job takes the snapshot that is needed, and a later one then takes its place.
    for _ in 0..2 {
        let mut job = rig.session.lend(&Demand::default()).unwrap();
        job.run();
        rig.session.take_back(job, rig.now);
    }
    assert_eq!(is_optional(&mut rig), Some(false));
}
