//! Cheap levels and earlier studies: what they gain, what they cost when useless, and how they combine.

use std::time::Duration;

use igo_core::Pacing;
use igo_core::internal::Dropped;
use igo_session::*;

use crate::farm::*;
use crate::rig::*;

/// A coarse mesh moves the optimum, and makes every value look better than it is.
fn meshed(grant: &Grant, _: u32) -> Outputs {
    let error = f64::from(grant.setup.below);
    outputs([(
        "value",
        (1.0 - 0.1 * error) * valley(&grant.point.numbers, 1.0 + 0.15 * error) - 2.0 * error,
    )])
}

/// The median of the best values over five seeds.
fn typical(spec: &Spec, cost: f64, run: impl Fn(&mut Rig)) -> f64 {
    let mut all = [1, 2, 3, 4, 5].map(|seed| {
        let mut rig = with_cost(Spec { seed: Some(seed), ..spec.clone() }, cost);
        run(&mut rig);
        best(&rig)
    });
    all.sort_by(f64::total_cmp);
    all[2]
}

#[test]
fn a_cheap_level_beats_a_plain_search_of_half_as_much_cost_again() {
    for workers in [1, 8] {
        let run = |rig: &mut Rig| rig.farm(workers, meshed);
        let (cheap, plain) =
            (typical(&with_levels(&[0.04, 1.0]), 20.0, run), typical(&with_levels(&[]), 30.0, run));
        assert!((0.0..plain).contains(&cheap), "{workers} workers: {cheap} against {plain}");
    }
}

#[test]
fn full_runs_come_first_and_regularly() {
    let mut rig = with_cost(with_levels(&[2.0, 20.0, 100.0]), 30.0);
    rig.farm(1, meshed);
    let results = &rig.stored.evaluations;
    assert!(results[0].setup.below == 0 && results.last().unwrap().setup.below == 0);
    let gaps = results
        .split(|own| own.setup.below == 0)
        .map(|cheap| cheap.iter().map(Evaluation::cost).sum::<f64>());
    assert!(gaps.fold(0.0, f64::max) < 6.0);
    assert!(results.iter().all(|own| own.cost() == [1.0, 0.2, 0.02][own.setup.below as usize]));
    let total: f64 = results.iter().map(Evaluation::cost).sum();
    assert!(
        (29.0..30.0 + 1e-6).contains(&total) && (total - rig.progress().cost()).abs() < 1e-6,
        "{total}"
    );
    assert_eq!(rig.session.summary().state(), State::Finished(Finish::Cost(30.0)));
}

#[test]
fn a_level_that_misleads_or_fails_is_soon_dropped() {
    let misleading = |x: &[f64]| 100.0 - valley(x, 1.0).sqrt();
    type Cheap<'a> = &'a dyn Fn(&[f64]) -> f64;
    let cases: [(Cheap, _); 3] = [
        (&misleading, Dropped::Misleading),
        (&|_| 0.0, Dropped::Misleading),
        (&|_| f64::NAN, Dropped::Failing),
    ];
    for (cheap, cause) in cases {
        let mut rig = with_cost(with_levels(&[0.05, 1.0]), 50.0);
        while let Some(grant) = rig.take() {
            let x = &grant.point.numbers;
            rig.tell(&grant, value(if grant.setup.below > 0 { cheap(x) } else { valley(x, 1.0) }));
        }
        assert_eq!(rig.progress().sources[0].dropped, Some(cause));
        assert!(
            rig.progress().expenses.levels[0].runs >= 48 && best(&rig) < 0.05,
            "{}",
            best(&rig)
        );
    }
}

#[test]
fn costs_are_measured_from_durations_and_then_stand() {
    let mut rig = with_cost(with_levels(&[0.0, 0.0]), 8.0);
    rig.farm(1, meshed);
    let costs = |rig: &Rig| rig.stored.evaluations.iter().map(Evaluation::cost).collect::<Vec<_>>();
    let before = costs(&rig);
    assert!(
        before.iter().all(|&cost| cost == 1.0 || (cost - 0.2).abs() < 1e-9) && before.len() > 8
    );

    // Later runs take another time, and a revision judges every result again.
    rig.session
        .control(Control::Aim(GoalChange { cost: Some(Some(12.0)), ..GoalChange::default() }))
        .unwrap();
    while let Some(grant) = rig.take() {
        rig.wait(Duration::from_secs(if grant.setup.below > 0 { 1 } else { 50 }));
        rig.tell_outputs(&grant, Verdict::Outputs, meshed(&grant, STEPS));
    }
    rig.commit();
    rig.revise(Change::Discard(Selection {
        ids: [rig.stored.evaluations[1].id].into(),
        ..Selection::default()
    }));
    rig.commit();
    assert!(costs(&rig).len() > before.len());
    assert_eq!(costs(&rig)[..before.len()], before);
}

#[test]
fn an_earlier_study_guides_the_search_and_is_never_its_answer() {
    let related = Rig::searched(60, |x| valley(x, 1.2) - 10.0);
    let run = |rig: &mut Rig| rig.farm(1, meshed);
    let guided = typical(&with_levels(&[]), 15.0, |rig| {
        rig.learn_from(related.iter().cloned());
        assert_eq!((best(rig), rig.progress().results()), (f64::INFINITY, 0));
        run(rig);
    });
    let plain = typical(&with_levels(&[]), 30.0, run);
    assert!((0.0..plain).contains(&guided), "{guided} against {plain}");
}

#[test]
fn a_study_beyond_the_bounds_gives_no_point_beyond_them() {
    let mut spec = with_levels(&[]);
    spec.parameters[0].kind =
        Kind::Real { min: Some(-3.0), max: Some(0.5), log: false, start: vec![], spread: None };
    spec.constraints = vec!["x[0] + x[1] <= 0.5".to_owned()];
    let mut rig = with_cost(spec, 15.0);
    rig.learn_from(Rig::searched(60, |x| valley(x, 1.0)).into_iter());
    rig.farm(2, |grant, step| {
        let x = &grant.point.numbers;
        assert!(x.iter().all(|x| (-3.0..=0.5).contains(x)) && x[0] + x[1] <= 0.5 + 1e-12, "{x:?}");
        meshed(grant, step)
    });
    assert!(best(&rig) < 1.2 * valley(&[0.25, 0.25, 0.45, 0.5], 1.0), "{}", best(&rig));
}

#[test]
fn a_small_finite_space_ends_with_its_true_best() {
    let cases = [(&[0.1, 1.0][..], 3), (&[0.02, 0.2, 1.0], 1), (&[0.02, 0.2, 1.0], 8)];
    for ((costs, workers), seed) in
        cases.into_iter().flat_map(|own| (0..6).map(move |seed| (own, seed)))
    {
        let mut spec = Spec { seed: Some(seed), ..with_levels(costs) };
        (spec.parameters[0].size, spec.parameters[0].kind) =
            (2, Kind::Integer { min: 0, max: 2, log: false, start: vec![0] });
        spec.constraints.extend((seed % 2 == 1).then(|| "x[0] + x[1] <= 3".to_owned()));
        let mut rig = Rig::new(spec, None);
        let simulation = |grant: &Grant, _| {
            let x = &grant.point.numbers;
            let value = valley(x, 1.0 + 0.4 * f64::from(grant.setup.below));
            outputs([("value", if x[..] == [2.0, 0.0] { 0.0 } else { value + 1.0 })])
        };
        rig.farm(workers, simulation);
        assert_eq!(
            (rig.session.summary().state(), best(&rig)),
            (State::Finished(Finish::Exhausted), 0.0)
        );
    }
}

#[test]
fn a_failure_at_a_cheap_level_of_a_finite_space_survives_a_snapshot() {
    let mut spec = with_levels(&[0.1, 1.0]);
    (spec.parameters[0].size, spec.parameters[0].kind) =
        (1, Kind::Integer { min: 0, max: 5, log: false, start: vec![] });
    let mut rig = Rig::new(spec, None);
    while let Some(grant) = rig.take() {
        let x = grant.point.numbers[0];
        rig.tell(&grant, value(if grant.setup.below > 0 && x < 2.0 { f64::NAN } else { x }));
        rig.session.request_snapshot();
        rig.restart(Duration::ZERO);
    }
    assert_eq!((best(&rig), &rig.progress().warnings[..]), (0.0, &[][..]));
}

#[test]
fn a_curve_that_is_off_by_a_constant_agrees_wholly() {
    let derived = [("value".to_owned(), "a^2 + b^2 + c^2".to_owned())].into();
    let spec = Spec { derived, ..with_levels(&[0.05, 1.0]) };
    for seed in 0..5 {
        let mut rig = with_cost(Spec { seed: Some(seed), ..spec.clone() }, 10.0);
        rig.farm(1, |grant, _| {
            let (x, off) = (&grant.point.numbers, 30.0 * f64::from(grant.setup.below));
            outputs([
                ("a", x[0] * x[1] - 2.0 + off),
                ("b", x[2] - x[0].powi(2) + off),
                ("c", x[3] - 1.0 + off),
            ])
        });
        assert!(
            rig.progress().sources[0].agreement > Some(0.999) && best(&rig) < 1e-4,
            "{}",
            best(&rig)
        );
    }
}

#[test]
fn a_vast_limit_of_cost_is_as_none() {
    let mut rig = with_cost(with_levels(&[0.1, 1.0]), f64::MAX);
    rig.evaluate(20);
    assert_eq!(rig.progress().warnings, [""; 0]);
}

#[test]
fn a_budget_in_runs_ends_with_a_full_one() {
    let mut rig = Rig::new(with_levels(&[0.01, 1.0]), Some(40));
    rig.farm(1, meshed);
    let results = &rig.stored.evaluations;
    assert_eq!((results.len(), results[39].setup.below), (40, 0));
}

#[test]
fn no_run_is_stopped_until_three_have_finished_to_judge_a_level_by() {
    let mut rig = with_cost(with_steps(&["value"], with_levels(&[0.5, 1.0])), 30.0);
    // The start is the best point, and each run shows its result at once.
    rig.farm(1, |grant, _| outputs([("value", valley(&grant.point.numbers, 0.0))]));
    let full: Vec<_> = rig.stored.evaluations.iter().filter(|own| own.setup.below == 0).collect();
    assert_eq!(&*full[1].searcher, "sampling");
    assert!(full.iter().position(|own| own.effort.is_stopped) >= Some(3));
}

/// Levels, an earlier study and stopping, all at once, with each kind of problem and through restarts.
#[test]
fn savings_combine_with_every_kind_of_problem() {
    let objective = |name: &str| Objective { name: name.to_owned(), maximize: false, worst: None };
    type Change<'a> = &'a dyn Fn(&mut Spec);
    let kinds: [(&str, Change); 10] = [
        ("constrained", &|spec| spec.constraints = vec!["load <= 3".to_owned()]),
        ("front", &|spec| spec.objectives = vec![objective("value"), objective("load")]),
        ("scenarios", &|spec| spec.scenarios = vec![setting("wind", 0.0), setting("wind", 1.0)]),
        ("weighted", &|spec| {
            (spec.scenarios, spec.scenario_weights) =
                (vec![setting("wind", 0.0), setting("wind", 1.0)], vec![1.0, 2.0])
        }),
        ("seeded", &|spec| (spec.seeded, spec.algorithm.noisy) = (true, true)),
        ("scatter", &|spec| spec.parameters[0].details.scatter = 0.05),
        ("alternatives", &|spec| spec.alternatives = 2),
        ("generational", &|spec| spec.algorithm.pacing = Pacing::Generational),
        ("integers", &|spec| {
            spec.parameters[0].kind = Kind::Integer { min: -5, max: 5, log: false, start: vec![] }
        }),
        ("tolerance", &|spec| spec.tolerance = 0.01),
    ];
    let simulation = |grant: &Grant, step: u32| {
        let (x, setup) = (&grant.point.numbers, &grant.setup);
        let more = 0.1 * f64::from(setup.scenario) + f64::from(setup.seed % 101) / 1000.0;
        let value = (meshed(grant, step)["value"] + more) * f64::from(step) / f64::from(STEPS);
        outputs([
            ("value", value),
            ("load", x.iter().sum::<f64>().abs() + 0.1 * f64::from(setup.below)),
        ])
    };
    let earlier = Rig::searched(30, |x| valley(x, 1.3));
    for (name, pose) in kinds {
        for workers in [1, 5] {
            let mut spec = with_steps(&["value"], with_levels(&[0.1, 1.0]));
            pose(&mut spec);
            let (mut rig, mut results) = (with_cost(spec, 45.0), 0);
            rig.learn_from(earlier.iter().cloned());
            rig.farm_with(workers, simulation, |rig| {
                results += 1;
                if results % 23 == 0 {
                    rig.restart(Duration::ZERO);
                }
            });
            let (summary, case) = (rig.session.summary(), format!("{name}, {workers} workers"));
            assert_eq!(summary.state(), State::Finished(Finish::Cost(45.0)), "{case}");
            assert_eq!(summary.progress.warnings, [""; 0], "{case}");
            assert!(summary.progress.cost() <= 45.0, "{case}");
            let position = summary.progress.best.expect(&case) as usize;
            assert!(!rig.stored.evaluations[position].is_partial(), "{case}");
            assert!(name == "front" || (0.0..0.6).contains(&best(&rig)), "{case}: {}", best(&rig));
            assert_eq!(
                summary.progress.assessment.is_some(),
                matches!(name, "seeded" | "scatter"),
                "{case}"
            );
        }
    }
}
