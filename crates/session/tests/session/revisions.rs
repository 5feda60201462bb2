//! A seeded simulation of retries, discards and amendments amid work, with its books checked at each step.

use igo_core::Pacing;
use igo_session::*;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::rig::*;

const BUDGET: u64 = 60;

fn with_max(algorithm: &str, pacing: Pacing, max: f64) -> Spec {
    let mut spec = spec(algorithm, pacing);
    spec.parameters[0].kind =
        Kind::Real { min: Some(-5.0), max: Some(max), log: false, start: vec![], spread: None };
    spec
}

fn check_books(rig: &Rig, max: f64) {
    let (progress, rows) = (rig.progress(), &rig.stored.evaluations);
    let counted = || rows.iter().filter(|row| !row.is_taken_back());
    let is_inside = |row: &&Evaluation| row.point.numbers.iter().all(|x| *x <= max);
    assert_eq!(progress.results(), counted().count() as u64);
    assert!(progress.spent() + progress.pending() <= BUDGET);
    assert_eq!(
        progress.failures,
        counted().filter(|row| row.outcome.value().is_none()).count() as u64
    );
    assert_eq!(progress.outside, counted().filter(|row| !is_inside(row)).count() as u64);
    let least = counted().filter(is_inside).filter_map(|row| row.outcome.value()).reduce(f64::min);
    assert_eq!(progress.best.and_then(|at| rows[at as usize].outcome.value()), least);
    let standing = |is_it: fn(Standing) -> bool| {
        rig.stored.candidates.values().filter(|own| is_it(own.standing)).count() as u64
    };
    assert_eq!(progress.queued, standing(|own| own == Standing::Queued));
    assert_eq!(
        progress.pending(),
        standing(|own| matches!(own, Standing::Leased | Standing::Expired | Standing::Returned))
    );
    assert!(
        !progress.warnings.iter().any(|warning| warning.contains("failed")),
        "{:?}",
        progress.warnings
    );
}

#[test]
fn the_books_balance_and_the_budget_is_spent_through_any_second_thoughts() {
    let cases = [
        ("auto", Pacing::Continuous),
        ("auto", Pacing::Generational),
        ("cma", Pacing::Continuous),
        ("xnes", Pacing::Generational),
    ];
    for (seed, (algorithm, pacing)) in (0..).zip(cases.repeat(3)) {
        let (mut rng, mut max) = (ChaCha8Rng::seed_from_u64(seed), 5.0);
        let (mut rig, mut out) =
            (Rig::new(with_max(algorithm, pacing, max), Some(BUDGET)), Vec::new());
        for _ in 0..250 {
            match rng.random_range(0..20) {
                0..7 => out.extend(
                    rig.take()
                        .inspect(|grant| assert!(grant.point.numbers.iter().all(|x| *x <= max))),
                ),
                7..14 if !out.is_empty() => {
                    let grant: Grant = out.swap_remove(rng.random_range(0..out.len()));
                    let failure = Verdict::Final(Outcome::failed("stalled"));
                    rig.tell(
                        &grant,
                        if rng.random_bool(0.2) { failure } else { value(distance(&grant)) },
                    );
                }
                14 => rig.wait(MINUTE),
                15 => rig.revise(Change::Retry(Selection::default())),
                16 if let Some(id) = rig.stored.evaluations.choose(&mut rng).map(|row| row.id) => {
                    rig.revise(Change::Discard(Selection {
                        ids: [id].into(),
                        ..Selection::default()
                    }));
                }
                17 => {
                    max = rng.random_range(-1.0..5.0);
                    rig.revise(Change::Amend(
                        Box::new(with_max(algorithm, pacing, max)),
                        Goal::default(),
                    ));
                }
                18 => {
                    rig.stored.snapshot.take_if(|_| rng.random_bool(0.3));
                    rig.crash(MINUTE);
                }
                _ => {}
            }
            rig.commit();
            check_books(&rig, max);
        }
        rig.wait(2 * MINUTE);
        while let Some(grant) = rig.take() {
            rig.tell(&grant, value(distance(&grant)));
        }
        assert_eq!(
            rig.session.summary().state(),
            State::Finished(Finish::Budget(BUDGET)),
            "{seed}"
        );
    }
}

/// A session with a budget of one, whose first candidate an amendment has held back.
fn with_one_held_back() -> (Rig, Grant) {
    let up_to = |max| with_max("auto", Pacing::Continuous, max);
    let mut rig = Rig::new(up_to(5.0), Some(1));
    let first = rig.take().unwrap();
    rig.wait(2 * MINUTE);
    rig.revise(Change::Amend(Box::new(up_to(-1.0)), Goal::default()));
    let second = rig.take().unwrap();
    assert_ne!(second.id, first.id);
    rig.tell(&second, value(2.0));
    rig.commit();
    rig.revise(Change::Amend(Box::new(up_to(5.0)), Goal::default()));
    rig.restart(MINUTE);
    (rig, first)
}

#[test]
fn a_candidate_that_was_held_back_is_offered_once_the_budget_has_room() {
    let (mut rig, first) = with_one_held_back();
    assert_eq!(rig.take(), None);
    rig.session
        .control(Control::Aim(GoalChange { budget: Some(Some(2)), target: None, cost: None }))
        .unwrap();
    assert_eq!(rig.take().map(|again| again.id), Some(first.id));
    assert_eq!(rig.take(), None);
}

#[test]
fn its_late_result_counts_and_does_not_overspend_the_budget() {
    let (mut rig, first) = with_one_held_back();
    assert_eq!(rig.tell(&first, value(1.0)), (1, 0));
    rig.restart(MINUTE);
    let progress = rig.progress();
    assert_eq!((progress.spent(), progress.imports(), progress.pending()), (1, 1, 0));
    assert_eq!(rig.session.summary().best.as_ref().map(|best| best.id), Some(first.id));
}
