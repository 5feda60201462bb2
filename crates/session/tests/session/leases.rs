//! Leases, offers and repeats.

use std::time::Duration;

use igo_session::*;

use crate::rig::{MINUTE, Rig, asking, value};

const INSTANT: Duration = Duration::from_nanos(1);
const DAY: Duration = Duration::from_secs(24 * 3600);

fn retry() -> Verdict {
    Verdict::Retry("no licence".into())
}

#[test]
fn a_lease_lasts_exactly_its_length_from_the_last_renewal() {
    let mut rig = Rig::with_budget(1);
    let first = rig.take().unwrap();
    rig.wait(MINUTE - INSTANT);
    assert_eq!(rig.session.renew(vec![first.id], rig.now), Ok(vec![]));
    rig.wait(MINUTE - INSTANT);
    assert_eq!(rig.take(), None);
    rig.wait(INSTANT);
    assert_eq!(rig.take(), Some(Grant { offer: 2, ..first }));
}

#[test]
fn three_offers_fail_a_candidate_and_a_late_value_replaces_that_failure() {
    let mut rig = Rig::with_budget(1);
    let first = rig.take().unwrap();
    rig.wait(MINUTE);
    let second = rig.take().unwrap();
    assert_eq!(rig.tell(&second, retry()), (0, 0));
    assert_eq!(rig.take().unwrap().offer, 3);
    rig.wait(MINUTE);
    assert_eq!(
        (rig.session.summary().state(), rig.progress().failures),
        (State::Finished(Finish::Budget(1)), 1)
    );

    rig.restart(DAY);
    assert_eq!(rig.session.renew(vec![first.id], rig.now), Ok(vec![first.id]));
    assert_eq!(rig.tell(&first, value(f64::NAN)), (0, 1));
    assert_eq!(rig.tell(&first, value(4.0)), (1, 0));
    assert_eq!(rig.tell(&first, value(3.0)), (0, 1));
    rig.commit();
    assert_eq!((rig.progress().evaluations, rig.progress().failures), (1, 0));
    assert_eq!(
        rig.stored.evaluations.iter().map(|result| result.outcome.value()).collect::<Vec<_>>(),
        [Some(4.0)]
    );
    let causes: Vec<_> = rig.stored.lapses.iter().map(|lapse| lapse.cause.clone()).collect();
    assert_eq!(
        causes,
        [LapseCause::Expired, LapseCause::Retry("no licence".into()), LapseCause::Expired]
    );
}

#[test]
fn a_workers_own_failure_stands() {
    let mut rig = Rig::with_budget(1);
    let grant = rig.take().unwrap();
    assert_eq!(rig.tell(&grant, value(f64::NAN)), (1, 0));
    assert_eq!(rig.tell(&grant, value(1.0)), (0, 1));
    assert_eq!((rig.progress().failures, rig.progress().best), (1, None));
}

#[test]
fn a_repeated_retry_or_release_does_not_touch_a_later_offer() {
    let mut rig = Rig::with_budget(1);
    let first = rig.take().unwrap();
    for _ in 0..3 {
        rig.tell(&first, retry());
    }
    assert_eq!(rig.take().unwrap().offer, 2);
    rig.tell(&first, retry());
    assert_eq!(rig.session.release(&[(first.id, 1)], rig.now), Ok(0));
    assert_eq!((rig.take(), rig.progress().lapses), (None, 1));
}

#[test]
fn handing_back_uses_up_no_offer() {
    let mut rig = Rig::with_budget(1);
    for _ in 0..10 {
        let grant = rig.take().unwrap();
        assert_eq!(rig.session.release(&[(grant.id, grant.offer)], rig.now), Ok(1));
    }
    let retried: Vec<_> =
        (0..3).map(|_| rig.take().map(|grant| rig.tell(&grant, retry())).unwrap()).collect();
    assert_eq!(retried, [(0, 0), (0, 0), (1, 0)]);
}

#[test]
fn a_slow_worker_keeps_a_candidate_that_nobody_else_was_offered() {
    let mut rig = Rig::with_budget(1);
    let grant = rig.take().unwrap();
    for _ in 0..5 {
        rig.wait(2 * MINUTE);
        assert_eq!(rig.session.renew(vec![grant.id], rig.now), Ok(vec![]));
        assert_eq!(rig.take(), None);
    }
}

#[test]
fn the_default_lease_follows_the_longest_evaluation_with_a_value() {
    let mut rig = Rig::with_budget(9);
    let mut evaluate = |minutes: u32, verdict| {
        let grant = rig.ask(&Ask::default()).unwrap();
        rig.wait(minutes * MINUTE);
        rig.tell(&grant, verdict);
        grant.lease
    };
    let leases = [(500, f64::NAN), (0, 1.0), (7, 1.0), (2, 1.0), (0, 1.0)]
        .map(|(minutes, told)| evaluate(minutes, value(told)));
    assert_eq!(leases, [DAY, DAY, 10 * MINUTE, 70 * MINUTE, 70 * MINUTE]);
}

#[test]
fn neither_downtime_nor_a_jumping_clock_counts_against_a_lease() {
    let mut rig = Rig::with_budget(2);
    let grant = rig.take().unwrap();
    rig.now.wall += 365 * DAY.as_micros() as i64;
    rig.wait(MINUTE / 2);
    rig.tell(&grant, value(1.0));
    assert_eq!(rig.progress().longest_evaluation, Some(MINUTE / 2));

    rig.take().unwrap();
    rig.restart(DAY);
    rig.wait(MINUTE - INSTANT);
    assert_eq!(rig.take(), None);
    rig.wait(INSTANT);
    assert_eq!(rig.take().unwrap().offer, 2);
}

#[test]
fn a_request_id_belongs_to_its_worker_until_it_is_answered() {
    let mut rig = Rig::with_budget(9);
    let first = rig.ask(&asking("a", "1")).unwrap();
    assert_ne!(rig.ask(&asking("b", "1")).unwrap().id, first.id);
    rig.restart(MINUTE);
    assert_eq!(rig.ask(&asking("a", "1")).as_ref(), Some(&first));
    rig.tell(&first, value(1.0));
    assert_ne!(rig.ask(&asking("a", "1")).unwrap().id, first.id);
}

#[test]
fn infinities_rank_like_other_numbers_in_either_direction() {
    for (maximize, best) in [(false, f64::NEG_INFINITY), (true, f64::INFINITY)] {
        let mut rig =
            Rig::new(Spec { maximize, ..crate::rig::spec("cma", Default::default()) }, None);
        for told in [f64::NAN, f64::INFINITY, 0.0, f64::NEG_INFINITY, f64::MAX] {
            let grant = rig.take().unwrap();
            rig.tell(&grant, value(told));
        }
        assert_eq!(rig.session.summary().best.as_ref().unwrap().outcome, Outcome::Value(best));
    }
}
