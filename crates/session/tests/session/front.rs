//! The front and its balanced point, against a comparison of every pair.

use igo_core::{Pacing, Point};
use igo_session::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::rig::*;

/// The objectives are `y0`, `y1` and so on. Those with odd numbers are maximized.
fn with_objectives(count: usize) -> Spec {
    let objective = |k| Objective { name: format!("y{k}"), maximize: k % 2 == 1, worst: None };
    Spec {
        objectives: (0..count).map(objective).collect(),
        constraints: vec!["excess <= 0".into()],
        ..spec("auto", Pacing::Continuous)
    }
}

fn outputs(costs: &[f64], excess: f64) -> Outputs {
    let value =
        |(k, cost): (usize, &f64)| (format!("y{k}"), if k % 2 == 1 { -cost } else { *cost });
    costs.iter().enumerate().map(value).chain([("excess".into(), excess)]).collect()
}

fn import(rig: &mut Rig, costs: &[f64], excess: f64) {
    let x = (rig.progress().evaluations as f64).sin();
    let imported = Imported {
        study: None,
        id: 0,
        setup: Default::default(),
        point: Point::new(vec![x, -x], vec![], vec![]),
        outcome: Outcome::Value(costs[0]),
        series: Default::default(),
        gradients: Default::default(),
        judged: Default::default(),
        outputs: outputs(costs, excess),
        worker: "".into(),
        started_at: None,
        finished_at: None,
        offers: 0,
    };
    rig.add_prior(Prior::Evaluations(vec![imported])).unwrap();
}

fn sorted_front(rig: &Rig) -> Vec<usize> {
    let mut front: Vec<_> = rig.session.front().into_iter().map(|at| at as usize).collect();
    front.sort_unstable();
    front
}

fn front_of(all: &[Option<Vec<f64>>]) -> Vec<usize> {
    let beats = |a: &[f64], b: &[f64]| {
        (0..a.len()).all(|k| a[k] <= b[k]) && (0..a.len()).any(|k| a[k] < b[k])
    };
    let stands = |own: &Vec<f64>| !all.iter().flatten().any(|other| beats(other, own));
    (0..all.len()).filter(|&at| all[at].as_ref().is_some_and(stands)).collect()
}

fn balanced_of(all: &[Option<Vec<f64>>], front: &[usize]) -> usize {
    let costs = |at: usize| all[at].as_ref().unwrap();
    let finite: Vec<_> =
        front.iter().copied().filter(|&at| costs(at).iter().all(|y| y.is_finite())).collect();
    let key = |at: usize| {
        let shortfall = |k: usize| {
            let low = finite.iter().map(|&other| costs(other)[k]).fold(f64::MAX, f64::min);
            let high = finite.iter().map(|&other| costs(other)[k]).fold(f64::MIN, f64::max);
            if high > low { (costs(at)[k] - low) / (high - low) } else { 0.0 }
        };
        let shortfalls = (0..costs(at).len()).map(shortfall);
        (shortfalls.clone().fold(0.0, f64::max), shortfalls.sum::<f64>(), at)
    };
    finite.iter().map(|&at| key(at)).min_by(|a, b| a.partial_cmp(b).unwrap()).unwrap().2
}

/// Whole numbers near a plane that sinks, so that fronts are large, tie often, and are overrun.
#[test]
fn the_front_and_its_best_are_exact_through_ties_infinities_and_restarts() {
    for count in [2, 3, 8] {
        let mut rng = ChaCha8Rng::seed_from_u64(count as u64);
        let (mut rig, mut all) = (Rig::new(with_objectives(count), None), Vec::new());
        let mut largest = 0;
        for step in 1..=600 {
            let mut costs: Vec<f64> = (1..count).map(|_| rng.random_range(0..40).into()).collect();
            costs.push(f64::from(rng.random_range(0..2) - step / 200) - costs.iter().sum::<f64>());
            if step % 97 == 0 {
                (costs[0], costs[1]) = (f64::INFINITY, f64::NEG_INFINITY);
            }
            let is_feasible = rng.random_bool(0.9);
            import(&mut rig, &costs, if is_feasible { 0.0 } else { 1.0 });
            all.push(is_feasible.then_some(costs));
            if step % 130 == 0 {
                rig.commit();
                rig.stored.snapshot.take_if(|_| step % 260 == 0);
                rig.crash(MINUTE);
            }
            if step % 25 == 0 {
                let front = front_of(&all);
                assert_eq!(sorted_front(&rig), front);
                assert_eq!(rig.progress().front, front.len() as u64);
                assert_eq!(rig.progress().best, Some(balanced_of(&all, &front) as u64));
                largest = largest.max(front.len());
            }
        }
        assert!(largest > 80, "a front of {largest} has too few nodes to test the tree");
    }
}

#[test]
fn the_best_may_move_to_an_old_result_and_keeps_within_a_worst_value() {
    let results = [[0.0, 10.0], [1.0, 4.0], [3.0, 2.0], [5.0, 1.0], [100.0, 0.0]];
    let mut rig = Rig::new(with_objectives(2), None);
    results[..4].iter().for_each(|costs| import(&mut rig, costs, 0.0));
    assert_eq!(rig.progress().best, Some(1));
    import(&mut rig, &results[4], 0.0);
    assert_eq!((rig.progress().best, rig.session.missing_best()), (Some(3), Some(3)));

    let mut spec = with_objectives(2);
    (spec.objectives[0].worst, spec.objectives[1].worst) = (Some(5.0), Some(-4.0));
    let mut rig = Rig::new(spec, None);
    results.iter().for_each(|costs| import(&mut rig, costs, 0.0));
    assert_eq!((rig.progress().best, rig.progress().front), (Some(2), 5));
}

#[test]
fn a_late_result_in_the_place_of_a_failure_joins_the_front_for_good() {
    let mut rig = Rig::new(with_objectives(2), None);
    let grants = [(); 3].map(|()| {
        let grant = rig.take().unwrap();
        rig.tell(&grant, Verdict::Retry("no licence".into()));
        grant
    });
    import(&mut rig, &[2.0, 2.0], 0.0);
    let late = Answer {
        id: grants[0].id,
        offer: 1,
        verdict: Verdict::Outputs,
        series: Default::default(),
        gradients: Default::default(),
        log: Default::default(),
        outputs: outputs(&[1.0, 2.0], 0.0),
    };
    rig.session.tell(vec![late], rig.now).unwrap();
    rig.restart(MINUTE);
    assert_eq!((sorted_front(&rig), rig.progress().best), (vec![0], Some(0)));
}

/// The real results lie on a curve whose balanced point is the middle one.
#[test]
fn a_huge_constant_counts_as_infinity_does() {
    let cases: [&[f64]; 4] = [&[f64::INFINITY], &[9999.0], &[1e12], &[9999.0, 5e4, 2.5e5, 1e300]];
    for (penalties, count) in cases.into_iter().flat_map(|own| [(own, 5), (own, 101)]) {
        let mut rig = Rig::new(with_objectives(2), None);
        for x in (0..count).map(|k| f64::from(k) / f64::from(count - 1)) {
            import(&mut rig, &[x * x, (1.0 - x).powi(2)], 0.0);
        }
        for (&penalty, k) in penalties.iter().zip(1..) {
            import(&mut rig, &[-f64::from(k), penalty], 0.0);
        }
        assert_eq!(rig.progress().front, count as u64 + penalties.len() as u64);
        assert_eq!(rig.progress().best, Some(count as u64 / 2), "{penalties:?}");
    }
}

#[test]
fn only_a_few_far_values_or_one_constant_are_penalties() {
    let ceiling = |values: &[f64]| penalty_ceilings(values.iter().map(|&y| vec![y]))[0];
    assert_eq!(ceiling(&[1.0, 2.0, 9999.0, 9999.0, 9999.0]), 2.0);
    assert_eq!(ceiling(&[3.0, 9999.0]), 3.0);
    for real in [&[3.0][..], &[3.0, 50.0], &[0.0, 7.0], &[1.0, 1.01, 5.0, 6.0, 7.0]] {
        assert_eq!(ceiling(real), f64::INFINITY, "{real:?}");
    }
}
