//! Results that have no objective, since the simulation gave up beyond a constraint's limit.

use igo_core::Pacing;
use igo_session::*;

use crate::rig::*;

/// Tells `stress` alone for a dozen candidates, and returns the last reply.
fn with_stress(stress: impl Fn(&Grant) -> f64, verdict: &Verdict) -> (Rig, Told) {
    let constraints = vec!["stress <= 1".into()];
    let mut rig = Rig::new(Spec { constraints, ..spec("auto", Pacing::Continuous) }, None);
    let told = [(); 12].map(|()| {
        let grant = rig.take().unwrap();
        rig.tell_outputs(&grant, verdict.clone(), [("stress".into(), stress(&grant))].into())
    });
    (rig, told[11])
}

#[test]
fn they_are_failures_but_no_flaws() {
    for verdict in [Verdict::Outputs, value(f64::NAN)] {
        let (rig, told) = with_stress(|_| 2.0, &verdict);
        assert_eq!((told.beyond_limit, told.flawed, told.unfit), (1, 0, 0));
        assert_eq!((rig.progress().failures, rig.progress().infeasible), (12, 0));
        let (_, told) = with_stress(|_| 0.5, &verdict);
        assert_eq!((told.beyond_limit, told.flawed), (0, 1));
    }
}

/// Two searches that differ only in where the stress is least part ways only if they learn from it.
#[test]
fn the_search_learns_from_them_as_they_come_in_a_replay_and_in_a_rebuild() {
    for verdict in [Verdict::Outputs, value(f64::NAN)] {
        for is_rebuilt in [false, true] {
            let [left, right] = [-3.0, 3.0].map(|least: f64| {
                let stress = |grant: &Grant| 2.0 + (grant.point.numbers[0] - least).abs();
                let (mut rig, _) = with_stress(stress, &verdict);
                rig.commit();
                rig.stored.summary.progress.is_snapshot_stale = is_rebuilt;
                rig.crash(MINUTE);
                assert_eq!(rig.progress().warnings, [""; 0]);
                [(); 8].map(|()| rig.take().unwrap().point)
            });
            assert_ne!(left, right);
        }
    }
}
