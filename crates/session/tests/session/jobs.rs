//! What a session does while its optimizer is out on a job.

use igo_core::Pacing;
use igo_session::*;

use crate::rig::*;

fn asking_for(count: u32) -> Ask {
    Ask { count, ..asking("w", "") }
}

/// A session with 20 results, and 8 candidates out.
fn in_mid_run(algorithm: &str) -> (Rig, Vec<Grant>) {
    let mut rig = Rig::new(spec(algorithm, Pacing::Continuous), Some(100));
    rig.evaluate(20);
    let out = rig.ask_for(&asking_for(8));
    (rig, out)
}

#[test]
fn results_that_come_during_a_draw_are_replayed_after_it() {
    for (algorithm, with_snapshot) in [("cma", false), ("cma", true), ("auto", false)] {
        let runs = [false, true].map(|restarts| {
            let (mut rig, out) = in_mid_run(algorithm);
            let job = rig.lend(&asking_for(3));
            for grant in &out {
                assert_eq!(rig.tell(grant, value(distance(grant))), (1, 0));
                rig.commit();
            }
            assert_eq!(rig.stored.evaluations.len(), 28);
            if with_snapshot {
                rig.session.request_snapshot();
            }
            rig.finish(job);
            let drawn = rig.session.ask(&asking_for(3), rig.now).unwrap().unwrap();
            // One of the three is then a stored result, and two are stored candidates.
            rig.tell(&drawn[0], value(distance(&drawn[0])));
            rig.commit();
            let known = rig.stored.candidates.values().map(|open| open.known);
            assert_eq!(
                known.chain([rig.stored.evaluations[28].known]).collect::<Vec<_>>(),
                [Some(20); 3]
            );
            if restarts {
                rig.crash(MINUTE);
            }
            (rig.evaluate(10), rig.progress().warnings.clone())
        });
        assert_eq!(runs[0], runs[1], "{algorithm}");
    }
}

#[test]
fn a_lease_runs_from_its_grant() {
    let (mut rig, out) = in_mid_run("cma");
    out.iter().for_each(|grant| assert_eq!(rig.tell(grant, value(1.0)), (1, 0)));
    let job = rig.lend(&asking_for(1));
    rig.wait(5 * MINUTE);
    rig.finish(job);
    rig.session.ask(&asking_for(1), rig.now).unwrap().unwrap();
    assert_eq!(rig.session.next_deadline(), Some(6 * MINUTE));
}

#[test]
fn samples_that_nobody_may_have_wait_for_a_later_ask() {
    let (mut rig, _) = in_mid_run("cma");
    let job = rig.lend(&asking_for(3));
    rig.session.control(Control::Pause).unwrap();
    rig.finish(job);
    assert_eq!(rig.session.ask(&asking_for(3), rig.now), Ok(Some(vec![])));
    rig.restart(MINUTE);
    assert_eq!((rig.progress().drawn, rig.progress().pending(), rig.progress().queued), (31, 8, 0));

    rig.session
        .control(Control::Aim(GoalChange { budget: Some(Some(30)), target: None, cost: None }))
        .unwrap();
    rig.session.control(Control::Resume).unwrap();
    assert_eq!(rig.ask_for(&asking_for(3)).len(), 2);
    assert_eq!((rig.progress().drawn, &rig.progress().warnings[..]), (31, &[][..]));
}

#[test]
fn an_ask_gets_its_full_count_though_a_returned_candidate_is_told_meanwhile() {
    let (mut rig, out) = in_mid_run("cma");
    rig.session.release(&[(out[0].id, 1)], rig.now).unwrap();
    let job = rig.lend(&asking_for(3));
    rig.tell(&out[0], value(1.0));
    rig.finish(job);
    assert_eq!(rig.session.ask(&asking_for(3), rig.now), Ok(None));
    assert_eq!((rig.ask_for(&asking_for(3)).len(), rig.progress().drawn), (3, 31));
}

#[test]
fn a_new_budget_that_the_optimizer_has_not_heard_of_survives_a_crash() {
    let (mut rig, _) = in_mid_run("cma");
    let _lost = rig.lend(&asking_for(3));
    rig.session
        .control(Control::Aim(GoalChange { budget: Some(Some(40)), target: None, cost: None }))
        .unwrap();
    rig.commit();
    assert!(rig.stored.summary.progress.is_snapshot_stale);
    rig.crash(MINUTE);
    rig.commit();
    assert!(!rig.stored.summary.progress.is_snapshot_stale && rig.stored.snapshot.is_some());
    assert_eq!((rig.ask_for(&asking_for(99)).len(), &rig.progress().warnings[..]), (12, &[][..]));
}
