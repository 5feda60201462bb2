//! The one rebuild of an optimizer from its results, whatever the cause.

use std::sync::Arc;

use igo_core::{Pacing, Point};
use igo_session::*;

use crate::rig::*;

fn discard(id: u64) -> Change {
    Change::Discard(Selection { ids: [id].into(), ..Selection::default() })
}

/// Gives the stored snapshot another tag and state, and a checksum that fits.
fn forge_snapshot(rig: &mut Rig, forge: impl FnOnce(&mut Vec<u8>, &mut rmpv::Value)) {
    rig.session.request_snapshot();
    rig.commit();
    let old = rig.stored.snapshot.take().unwrap();
    let (tag, mut state) = old.split_at(old.iter().position(|&b| b == b'\n').unwrap() + 1);
    let (mut snapshot, mut state) = (tag.to_vec(), rmpv::decode::read_value(&mut state).unwrap());
    forge(&mut snapshot, &mut state);
    rmpv::encode::write_value(&mut snapshot, &state).unwrap();
    snapshot.extend(xxhash_rust::xxh3::xxh3_64(&snapshot).to_le_bytes());
    rig.stored.snapshot = Some(snapshot);
}

/// Takes the numbers out of the designs in the stored optimizer, so that it panics when it uses them.
fn sabotage(rig: &mut Rig) {
    fn member<'a>(map: &'a mut rmpv::Value, name: &str) -> &'a mut rmpv::Value {
        let rmpv::Value::Map(members) = map else { panic!("{map} has no {name}") };
        &mut members.iter_mut().find(|(key, _)| key.as_str() == Some(name)).unwrap().1
    }
    forge_snapshot(rig, |_, state| {
        let archive =
            ["optimizer", "engine", "Auto", "search", "archive"].into_iter().fold(state, member);
        let empty = |design: &mut rmpv::Value| {
            *member(member(design, "point"), "numbers") = rmpv::Value::Array(vec![]);
        };
        let rmpv::Value::Array(results) = member(archive, "ranked") else { panic!("no results") };
        results.iter_mut().for_each(empty);
        let rmpv::Value::Map(out) = member(archive, "out") else { panic!("nothing out") };
        out.iter_mut().for_each(|(_, design)| empty(design));
    });
}

/// A session with a failure, an import and a queued point, and some candidates out.
fn eventful(algorithm: &str) -> (Rig, Vec<Grant>) {
    let mut rig = Rig::new(spec(algorithm, Pacing::Continuous), Some(100));
    rig.evaluate(10);
    let failed = rig.take().unwrap();
    rig.tell(&failed, Verdict::Final(Outcome::failed("stalled")));
    let point = |x| Point::new(vec![x, x], vec![], vec![]);
    rig.add_prior(Prior::Evaluations(vec![imported(point(2.0), 2.0)])).unwrap();
    rig.evaluate(10);
    let out = (0..10).map(|_| rig.take().unwrap()).collect();
    rig.add_prior(Prior::Points(vec![point(3.0)])).unwrap();
    rig.commit();
    (rig, out)
}

#[test]
fn the_same_facts_give_the_same_optimizer_whatever_the_cause() {
    let causes: [fn(&mut Rig); 4] = [
        |rig| rig.stored.snapshot = Some(b"damaged".to_vec()),
        // The replay from the start then diverges.
        |rig| rig.stored.snapshot = None,
        |rig| forge_snapshot(rig, |tag, _| *tag = b"igo snapshot 0\n".to_vec()),
        // As a panic leaves it.
        |rig| {
            let progress = &mut rig.stored.summary.progress;
            (progress.panics, progress.is_snapshot_stale) = (1, true);
        },
    ];
    for algorithm in ["auto", "cma"] {
        for cause in causes {
            let (mut rig, _) = eventful(algorithm);
            rig.revise(discard(rig.stored.evaluations[3].id));
            rig.commit();
            let revised = rig.stored.snapshot.clone().unwrap();
            cause(&mut rig);
            rig.restart(MINUTE);
            rig.commit();
            assert!(rig.stored.snapshot == Some(revised), "{algorithm}");
        }
    }
}

#[test]
fn a_snapshot_of_the_first_release_serves_cma_but_not_auto() {
    for algorithm in ["cma", "auto", ""] {
        let (mut rig, _) = eventful(algorithm);
        forge_snapshot(&mut rig, |tag, _| *tag = b"igo snapshot 1\n".to_vec());
        let released = rig.stored.snapshot.clone();
        rig.crash(MINUTE);
        rig.commit();
        assert_eq!(rig.stored.snapshot == released, algorithm == "cma");
        assert_eq!(rig.progress().warnings, [""; 0]);
    }
}

#[test]
fn a_young_auto_session_of_an_earlier_release_is_rebuilt_without_a_warning() {
    let mut rig = Rig::new(spec("auto", Pacing::Continuous), Some(100));
    rig.evaluate(5);
    rig.commit();
    rig.stored.evaluations.iter_mut().for_each(|result| result.known = None);
    // No sample would come out as stored.
    Arc::make_mut(&mut rig.stored.summary.definition).seed += 1;
    rig.crash(MINUTE);
    rig.commit();
    assert!(rig.stored.snapshot.is_some());
    assert_eq!(rig.progress().warnings, [""; 0]);
}

#[test]
fn a_panic_of_the_optimizer_costs_no_result_and_strands_no_worker() {
    for panics_in_ask in [false, true] {
        let (mut rig, out) = eventful("auto");
        sabotage(&mut rig);
        rig.crash(MINUTE);
        assert_eq!(rig.progress().warnings, [""; 0], "the snapshot was not used");
        if panics_in_ask {
            rig.ask_for(&Ask { count: 5, ..asking("w", "") });
            assert!(!rig.progress().warnings.is_empty());
        }
        out.iter().for_each(|grant| assert_eq!(rig.tell(grant, value(distance(grant))), (1, 0)));
        assert!(rig.progress().warnings.concat().contains("the algorithm failed"));

        rig.wait(2 * MINUTE);
        let later = rig.evaluate(100 - rig.progress().spent() as usize);
        rig.commit();
        assert_eq!(rig.stored.evaluations.len(), 101);
        assert!(
            later.iter().any(|grant| distance(grant) < 1e-3),
            "the new optimizer does not work"
        );
    }
}

#[test]
fn a_rebuild_ends_though_results_make_it_panic() {
    for poisoned in [15..16, 0..20] {
        let (mut rig, _) = eventful("auto");
        for result in &mut rig.stored.evaluations[poisoned] {
            result.point = Arc::new(Point::new(vec![], vec![], vec![]));
        }
        rig.stored.snapshot = Some(b"damaged".to_vec());
        rig.crash(MINUTE);
        rig.evaluate(20);
        assert!(rig.progress().warnings.concat().contains("the algorithm failed"));
        assert_eq!(rig.progress().evaluations, 42);
    }
}

#[test]
fn a_session_finishes_if_its_optimizer_panics_again_and_again() {
    let (mut rig, out) = eventful("auto");
    sabotage(&mut rig);
    rig.stored.summary.progress.panics = 2;
    rig.crash(MINUTE);
    let job = rig.lend(&Ask { count: 2, ..asking("w", "") });
    rig.finish(job);
    // Only the queued point is left.
    assert_eq!(rig.ask_for(&Ask { count: 2, ..asking("w", "") }).len(), 1);
    assert_eq!(rig.tell(&out[0], value(1.0)), (1, 0));
    rig.restart(MINUTE);
    assert!(matches!(rig.session.summary().state(), State::Finished(Finish::Degenerate(_))));

    rig.revise(discard(out[0].id));
    assert!(rig.take().is_some());
}

/// Theta's deviations along the two diagonals, the greater first. A bound may mirror the valley.
fn valley_shape(rig: &Rig) -> [f64; 2] {
    let c = rig.session.distribution(true).unwrap().gaussian.unwrap().covariance;
    [1.0, -1.0].map(|sign| (c[0] + sign * (c[1] + c[2]).abs() + c[3]).sqrt())
}

#[test]
fn cma_keeps_its_covariance_and_step_size_through_second_thoughts() {
    let valley = |x: &[f64]| (x[0] + x[1] - 2.0).powi(2) + 1e4 * (x[0] - x[1]).powi(2);
    let mut wider = spec("cma", Pacing::Continuous);
    wider.parameters[0].kind =
        Kind::Real { min: Some(-6.0), max: Some(6.0), log: false, start: vec![], spread: None };
    for seed in 0..6 {
        for change in 0..3 {
            let mut rig =
                Rig::new(Spec { seed: Some(seed), ..spec("cma", Pacing::Continuous) }, None);
            for step in 0..360 {
                let grant = rig.take().unwrap();
                let failure = Verdict::Final(Outcome::failed("stalled"));
                rig.tell(
                    &grant,
                    if step == 50 { failure } else { value(valley(&grant.point.numbers)) },
                );
            }
            rig.commit();
            let before = valley_shape(&rig);
            rig.revise(match change {
                0 => discard(rig.stored.evaluations[100].id),
                1 => Change::Retry(Selection::default()),
                _ => Change::Amend(
                    Box::new(Spec { seed: Some(seed), ..wider.clone() }),
                    Goal::default(),
                ),
            });
            let after = valley_shape(&rig);
            let shapes = format!("{seed}, {change}: {before:?}, then {after:?}");
            assert!((0.5..2.0).contains(&(after[0] / before[0])), "{shapes}");
            // Results that it did not draw do not shrink the covariance actively, so it narrows less.
            assert!((0.5..6.0).contains(&(after[1] / before[1])), "{shapes}");
            assert!(after[0] > 5.0 * after[1], "{shapes}");
        }
    }
}
