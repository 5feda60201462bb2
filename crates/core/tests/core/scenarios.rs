//! Designs that must work in several scenarios.

use std::collections::BTreeSet;

use igo_core::internal::{self, Variability};
use igo_core::{Pacing, Settings};

use crate::runs::*;
use crate::support::*;

/// Each scenario has its bottom at another place on the first axis. The worst is least at 1.
fn bowls(x: &[f64], scenario: usize, _: u32) -> [f64; 2] {
    [(x[0] - [-1.0, 2.0, 3.0, 0.5, 1.0, 1.5][scenario]).powi(2) + x[1] * x[1], 0.0]
}

fn under(variability: Variability, budget: u64) -> Study {
    Posing { variability, ..Posing::default() }.start(cube(2), budget)
}

fn scenarios_of_answer(study: &Study) -> BTreeSet<usize> {
    let runs = study.runs.iter().filter(|own| own.point.numbers == study.answer());
    runs.map(|own| own.scenario).collect()
}

#[test]
fn a_design_is_judged_by_its_worst_scenario_and_no_run_is_made_twice() {
    for workers in [1, 5] {
        let study = under(scenarios(6), 240).run(240, workers, bowls);
        assert_close(&study.answer(), &[1.0, 0.0], 0.02);
        assert_eq!(scenarios_of_answer(&study).len(), 6);
        let key = |own: &Run| format!("{:?} {}", own.point, own.scenario);
        assert_eq!(study.runs.iter().map(key).collect::<BTreeSet<_>>().len(), 240);
    }
}

#[test]
fn scenarios_that_never_bind_are_skipped_for_rejected_designs() {
    let study = under(scenarios(6), 180).run(180, 1, bowls);
    let idle = study.runs.iter().filter(|own| own.scenario >= 3).count();
    assert!(idle < 80, "{idle}");
}

#[test]
fn weights_judge_by_the_mean() {
    let variability = Variability { weights: vec![1.0, 1.0, 2.0], ..scenarios(3) };
    let study = under(variability, 150).run(150, 1, bowls);
    assert_close(&study.answer(), &[(-1.0 + 2.0 + 2.0 * 3.0) / 4.0, 0.0], 0.02);
}

#[test]
fn a_constraint_holds_in_every_scenario() {
    let posing =
        Posing { variability: scenarios(4), constraint: Some("y <= 0"), ..Posing::default() };
    let study = posing
        .start(cube(2), 160)
        .run(160, 1, |x, scenario, _| [x[0] + x[1] * x[1], [0.5, 2.0, -1.0, 1.0][scenario] - x[0]]);
    assert_close(&study.answer(), &[2.0, 0.0], 0.02);
    assert!(study.answer()[0] >= 2.0);
}

#[test]
fn a_design_that_fails_in_one_scenario_is_no_answer() {
    let study = under(scenarios(3), 150).run(150, 1, |x, scenario, _| {
        [if scenario == 2 && x[0] < 1.0 { f64::NAN } else { x[0] * x[0] + x[1] * x[1] }, 0.0]
    });
    assert!((1.0..1.5).contains(&study.answer()[0]), "{:?}", study.answer());
}

#[test]
fn a_failed_run_spares_the_rest_of_its_design() {
    let mut study = under(scenarios(3), 100);
    let failed = study.optimizer.ask().unwrap();
    study.optimizer.tell(failed.ticket, f64::NAN);
    let next = study.optimizer.ask().unwrap();
    assert!(next.point != failed.point && internal::setup(&next).scenario == 0);
}

#[test]
fn a_generation_does_not_depend_on_the_order_of_its_results() {
    let asked = |is_reversed: bool| {
        let mut settings = Settings::default();
        settings.pacing = Pacing::Generational;
        let mut study =
            Posing { variability: scenarios(3), settings, ..Posing::default() }.start(cube(2), 500);
        for _ in 0..4 {
            let mut generation = ask_all(&mut study.optimizer);
            if is_reversed {
                generation.reverse();
            }
            generation.into_iter().for_each(|sample| study.tell(sample, &mut bowls));
        }
        ask_all(&mut study.optimizer).into_iter().map(|own| own.point).collect::<Vec<_>>()
    };
    assert!(asked(false).len() >= 3 && asked(false) == asked(true));
}

#[test]
fn seeds_and_scenarios_combine() {
    let variability = Variability { seeded: true, ..scenarios(3) };
    let posing = Posing { variability, constraint: Some("y <= 9"), ..Posing::default() };
    let study = posing.start(cube(2), 450).run(450, 3, |x, scenario, seed| {
        [
            bowls(x, scenario, seed)[0] + 0.3 * normals::<3>(seed)[scenario],
            [0.0, 2.0, 1.0][scenario] + x[1],
        ]
    });
    assert_eq!(study.assessment().binding, [1]);
    assert_close(&study.answer(), &[1.0, 0.0], 0.3);
    assert_close(&study.assessment().by_scenario, &[4.0, 1.0, 4.0], 0.5);
    let seeds = |scenario| {
        let own = study.confirming().into_iter().filter(|own| own.scenario == scenario);
        own.map(|own| own.seed).collect::<BTreeSet<_>>()
    };
    assert!(seeds(0).len() > 5 && seeds(0) == seeds(1) && seeds(0) == seeds(2));
}
