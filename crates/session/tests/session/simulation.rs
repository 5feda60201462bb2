//! Random asks, tells, expiries, repeats, imports and crashes, with the invariants checked at every step.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use igo_core::{Pacing, Point};
use igo_session::*;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::rig::{MINUTE, Rig, asking, distance, imported, spec, value};

/// What the clients have been told.
#[derive(Clone, Default)]
struct Promises {
    grants: Vec<Grant>,
    /// The outcome that was accepted for each candidate.
    results: BTreeMap<u64, Option<f64>>,
    highest_budget: u64,
}

fn act(rig: &mut Rig, promises: &mut Promises, rng: &mut ChaCha8Rng) {
    // Mostly a recent candidate, which is likely to be open.
    let recent = promises.grants.len().saturating_sub(if rng.random_bool(0.9) { 8 } else { 1000 });
    let grant = promises.grants[recent..].choose(rng).cloned();
    match (rng.random_range(0..100), grant) {
        (0..25, _) | (_, None) if !rig.session.can_lend() => {}
        (0..25, _) | (_, None) => {
            let ask = Ask {
                count: rng.random_range(0..4),
                ..asking(["a", "b"].choose(rng).unwrap(), ["", "1", "2"].choose(rng).unwrap())
            };
            let grants = rig.ask_for(&ask);
            assert!(
                grants.iter().all(|grant| !promises.results.contains_key(&grant.id)),
                "an answered candidate went out"
            );
            if !ask.request_id.is_empty() {
                assert_eq!(rig.ask_for(&ask), grants, "a repeated Ask differs");
            }
            promises.grants.extend(grants);
        }
        (25..65, Some(grant)) => {
            let told = rng.random_bool(0.9).then(|| distance(&grant) + rng.random::<f64>());
            let (accepted, duplicates) = rig.tell(&grant, value(told.unwrap_or(f64::NAN)));
            assert_eq!(accepted + duplicates, 1);
            assert!(
                accepted == 0 || promises.results.insert(grant.id, told).is_none(),
                "a result was accepted twice"
            );
            assert!(
                told.is_none() || promises.results.contains_key(&grant.id),
                "a value was turned away"
            );
        }
        (65..73, Some(grant)) => drop(rig.tell(&grant, Verdict::Retry("busy".into()))),
        (73..77, Some(grant)) => {
            assert!(rig.session.release(&[(grant.id, grant.offer)], rig.now).unwrap() <= 1)
        }
        (77..82, Some(grant)) => drop(rig.session.renew(vec![grant.id], rig.now).unwrap()),
        (82..92, _) => rig.wait(MINUTE.mul_f64(rng.random_range(0.0..1.5))),
        (92..93, _) => rig.now.wall += rng.random_range(-1_000_000_000_000..1_000_000_000_000),
        (93..97, _) => {
            let budget = rng.random_range(100..200);
            let aim =
                Control::Aim(GoalChange { budget: Some(Some(budget)), target: None, cost: None });
            let control = *[
                Control::Pause,
                Control::Stop,
                aim,
                aim,
                Control::Resume,
                Control::Resume,
                Control::Resume,
            ]
            .choose(rng)
            .unwrap();
            rig.session.control(control).unwrap();
            promises.highest_budget =
                promises.highest_budget.max(rig.progress().goal.budget.unwrap());
        }
        (97..99, _) => {
            let point = Point::new(vec![rng.random_range(-5.0..5.0), 0.0], vec![], vec![]);
            let prior = if rng.random() {
                Prior::Points(vec![point])
            } else {
                Prior::Evaluations(vec![imported(point, 9.0)])
            };
            assert_eq!(rig.add_prior(prior), Ok(1));
        }
        _ => rig.session.request_snapshot(),
    }
}

fn check(rig: &Rig, promises: &Promises) {
    let (stored, progress) = (&rig.stored, rig.progress());
    assert_eq!(&stored.summary, rig.session.summary(), "memory differs from the store");
    let results: BTreeMap<_, _> =
        stored.evaluations.iter().map(|result| (result.id, result)).collect();
    assert_eq!(results.len(), stored.evaluations.len(), "a candidate has two results");
    assert!(
        promises.results.iter().all(|(id, told)| results[id].outcome.value() == *told),
        "a result was lost"
    );

    let point_of =
        |id| results.get(id).map_or_else(|| &stored.candidates[id].point, |result| &result.point);
    assert!(
        promises.grants.iter().all(|grant| *point_of(&grant.id) == grant.point),
        "an id stands for two points"
    );
    let handed_out: BTreeSet<_> = promises.grants.iter().map(|grant| grant.id).collect();
    assert!(handed_out.len() as u64 <= promises.highest_budget, "the budget is overspent");

    let values = || stored.evaluations.iter().filter_map(|result| result.outcome.value());
    let counted = (
        results.len(),
        results.len() - values().count(),
        handed_out.iter().filter(|id| !results.contains_key(id)).count(),
    );
    assert_eq!(
        (progress.evaluations as usize, progress.failures as usize, progress.pending() as usize),
        counted
    );
    assert_eq!(
        stored.summary.best.as_ref().and_then(|best| best.outcome.value()),
        values().reduce(f64::min)
    );
    assert_eq!(
        (progress.iterations, progress.lapses),
        (stored.iterations, stored.lapses.len() as u64)
    );
    for candidate in stored.candidates.values() {
        let is_abandoned = matches!(candidate.standing, Standing::Abandoned(_));
        assert_eq!(
            (candidate.strikes == 3, results.contains_key(&candidate.id)),
            (is_abandoned, is_abandoned)
        );
    }
    assert_eq!(progress.warnings, [""; 0]);
}

#[test]
fn no_sequence_of_events_breaks_an_invariant() {
    let (mut abandoned, mut updates) = (0, 0);
    for seed in 0..24 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let pacing = [Pacing::Continuous, Pacing::Generational][seed as usize % 2];
        let mut rig = Rig::new(spec(["cma", "auto", "xnes"][seed as usize % 3], pacing), Some(150));
        let mut promises = Promises { highest_budget: 150, ..Promises::default() };
        for _ in 0..700 {
            match rng.random_range(0..100) {
                // The commit fails, so the clients hear nothing of it.
                0..2 => {
                    act(&mut rig, &mut promises.clone(), rng);
                    rig.crash(MINUTE);
                }
                2..4 => {
                    let theta = rig.session.distribution(true);
                    rig.crash(MINUTE);
                    assert_eq!(rig.session.distribution(true), theta, "seed {seed}");
                }
                // Requests are stored while the optimizer draws for an Ask that then goes away.
                4..10 => {
                    let job = rig.lend(&Ask { count: 2, ..asking("gone", "") });
                    for _ in 0..4 {
                        act(&mut rig, &mut promises, rng);
                        rig.commit();
                        check(&rig, &promises);
                    }
                    rig.finish(job);
                }
                _ => act(&mut rig, &mut promises, rng),
            }
            rig.commit();
            check(&rig, &promises);
        }
        abandoned += rig.stored.candidates.values().filter(|open| open.strikes == 3).count();
        updates += rig.stored.iterations;

        // Whatever has happened, one healthy worker can finish the session.
        rig.session.control(Control::Resume).unwrap();
        rig.wait(2 * MINUTE);
        while let Some(grant) = rig.ask(&Ask { worker: Arc::from("healthy"), ..Ask::default() }) {
            rig.tell(&grant, value(distance(&grant)));
        }
        assert!(
            matches!(rig.session.summary().state(), State::Finished(Finish::Budget(_))),
            "seed {seed} is stuck"
        );
    }
    assert!(
        abandoned > 0 && updates > 24,
        "the simulation is too tame: {abandoned} abandoned, {updates} updates"
    );
}
