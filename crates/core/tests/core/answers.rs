//! Answers that hold: under seeds, under plain noise and under scatter.

use std::collections::BTreeSet;

use igo_core::Settings;
use igo_core::internal::{self, Assurance, Scatter, Variability};

use crate::runs::*;
use crate::support::*;

fn gap(x: &[f64]) -> f64 {
    x.iter().map(|x| (x - 1.0).powi(2)).sum()
}

/// Each seed shifts the bowl's level by far more than its depth, and its bottom a little.
fn shifted(x: &[f64], _: usize, seed: u32) -> [f64; 2] {
    let [level, tilt] = normals(seed);
    [gap(x) + 30.0 * level + tilt * x[0], 0.0]
}

fn with_seeds(seed: u64, budget: u64) -> Study {
    Posing { variability: seeded(), seed, ..Posing::default() }.start(cube(2), budget)
}

fn noisy(constraint: Option<&str>, seed: u64) -> Posing<'_> {
    let mut settings = Settings::default();
    settings.noisy = true;
    Posing { settings, constraint, seed, ..Posing::default() }
}

/// Standard normal numbers, whatever the run.
fn fresh(stream: u64) -> impl FnMut() -> f64 {
    let mut count = stream as u32 * 10_000;
    move || {
        count += 1;
        normals::<1>(count)[0]
    }
}

#[test]
fn shared_seeds_show_differences_far_below_the_noise() {
    for workers in [1, 8] {
        let study = with_seeds(1, 150).run(150, workers, shifted);
        assert_below(gap(&study.answer()), 0.3);
        assert!(internal::seed_report(&study.optimizer).shared > Some(0.8));
    }
}

#[test]
fn the_estimate_is_from_fresh_seeds_at_the_answer() {
    let study = with_seeds(2, 100).run(100, 1, shifted);
    let (search, measuring) = study.runs.split_at(89);
    assert_eq!(study.confirming().len(), 11);
    assert!(measuring.iter().all(|own| own.point.numbers == study.answer()));
    let seeds: BTreeSet<u32> = measuring.iter().map(|own| own.seed).collect();
    assert!(seeds.len() == 11 && search.iter().all(|own| !seeds.contains(&own.seed)));

    let mean = measuring.iter().map(|own| own.value).sum::<f64>() / 11.0;
    let squares: f64 = measuring.iter().map(|own| (own.value - mean).powi(2)).sum();
    // Student's 97.5% quantile at ten degrees of freedom. Skew moves the ends a little.
    let half = 2.228 * (squares / 110.0).sqrt();
    let own = study.assessment().costs[0];
    assert_close(&[own.value, own.runs.into()], &[mean, 11.0], 1e-9);
    assert_close(&[(own.high - own.low) / 2.0], &[half], 0.25);
}

#[test]
fn the_estimate_waits_for_the_slowest_seed() {
    let mut study = with_seeds(2, 100).run(97, 1, shifted);
    let before = study.assessment().clone();
    let [slow, quick, last] = [(); 3].map(|()| study.optimizer.ask().unwrap());
    [quick, last].into_iter().for_each(|own| study.tell(own, &mut shifted));
    assert_eq!(study.assessment(), &before);
    study.tell(slow, &mut shifted);
    assert_eq!(study.assessment().costs[0].runs, 11);
}

#[test]
fn failed_seeds_are_counted_and_left_out() {
    let study = with_seeds(3, 150).run(150, 1, |x, _, seed| {
        [if seed % 4 == 0 { f64::NAN } else { gap(x) + normals::<1>(seed)[0] }, 0.0]
    });
    let failed = study.confirming().iter().filter(|own| own.value.is_nan()).count();
    assert!(failed > 0 && study.assessment().failures as usize == failed);
    assert_eq!(study.assessment().costs[0].runs as usize + failed, study.confirming().len());
    assert_below(gap(&study.answer()), 1.0);
}

#[test]
fn a_seed_without_effect_is_found_out_and_ends_the_repeats() {
    let study = with_seeds(1, 100).run(100, 1, |x, _, _| [gap(x) + gap(x).powi(2), 0.0]);
    let report = internal::seed_report(&study.optimizer);
    assert!(report.has_no_effect && !report.is_unrepeatable);
    let points: BTreeSet<_> = study.runs.iter().map(|own| format!("{:?}", own.point)).collect();
    assert!(points.len() > 80, "{}", points.len());
    assert_below(gap(&study.answer()), 1e-5);
    let flat = with_seeds(1, 60).run(60, 1, |x, _, _| [(gap(x) - 1.0).max(0.0), 0.0]);
    assert_eq!(flat.assessment().costs[0].high, 0.0);
}

#[test]
fn a_seed_that_does_not_fix_the_result_is_found_out() {
    let mut noise = fresh(1);
    let study = with_seeds(1, 80).run(80, 1, |x, _, _| [gap(x) + noise(), 0.0]);
    assert!(internal::seed_report(&study.optimizer).is_unrepeatable);
    let honest = with_seeds(1, 80).run(80, 1, shifted);
    assert!(!internal::seed_report(&honest.optimizer).is_unrepeatable);
}

#[test]
fn luck_in_a_loud_region_is_not_recommended() {
    for seed in 0..4 {
        let mut noise = fresh(seed);
        let study = noisy(None, seed)
            .start(cube(2), 80)
            .run(80, 1, |x, _, _| [gap(x) + noise() * if x[0] < -1.5 { 100.0 } else { 0.1 }, 0.0]);
        assert_below(gap(&study.answer()), 0.5);
    }
}

#[test]
fn a_noisy_limit_is_truly_met() {
    for seed in 0..4 {
        let mut noise = fresh(seed);
        let study = noisy(Some("y <= 2"), seed)
            .start(cube(2), 100)
            .run(100, 1, |x, _, _| [x[1] * x[1] - x[0] + 0.05 * noise(), x[0] + 0.5 * noise()]);
        assert!((1.4..2.0).contains(&study.answer()[0]), "{:?}", study.answer());
        assert_eq!(study.assessment().outputs[0].0, "y");
        assert_ne!(study.assessment().assurance, Some(Assurance::Broken));
    }
}

#[test]
fn a_limit_out_of_reach_is_said_to_be_broken() {
    let mut noise = fresh(1);
    let study = noisy(Some("y <= -1"), 1).start(cube(2), 80);
    let study = study.run(80, 1, |x, _, _| [x[0], gap(x) + 0.2 * noise()]);
    assert_eq!(study.assessment().assurance, Some(Assurance::Broken));
}

#[test]
fn a_seeded_front_is_searched_by_models() {
    let posing = Posing { variability: seeded(), has_front: true, ..Posing::default() };
    let study = posing.start(cube(3), 150).run(150, 1, |x, _, seed| {
        let ([a, b], off) = (normals(seed), x[1] * x[1] + x[2] * x[2]);
        [(x[0] - 1.0).powi(2) + off + 0.2 * a, (x[0] + 1.0).powi(2) + off + 0.2 * b]
    });
    let answer = study.answer();
    assert!(answer[0].abs() < 1.0 && answer[1].hypot(answer[2]) < 0.7, "{answer:?}");
    assert_eq!(study.assessment().costs.len(), 2);
}

#[test]
fn seeds_work_beyond_the_size_of_the_models() {
    let study = Posing { variability: seeded(), ..Posing::default() }.start(cube(70), 1500);
    let study = study.run(1500, 4, shifted);
    assert_below(gap(&study.answer()), 70.0);
    assert!(study.assessment().costs[0].runs > 30);
}

fn scattered(size: f64, least_yield: f64) -> Variability {
    let scatter = vec![Scatter { number: 0, size, is_relative: false }];
    Variability { scatter, least_yield, ..Variability::default() }
}

#[test]
fn scatter_keeps_a_design_inside_its_limit_by_the_yields_quantile() {
    for (least_yield, quantile) in [(0.0, 1.645), (0.99, 2.326)] {
        let posing = Posing {
            variability: scattered(0.1, least_yield),
            constraint: Some("y >= 2"),
            ..Posing::default()
        };
        let study = posing.start(cube(2), 150).run(150, 1, |x, _, _| [x[0] + x[1] * x[1], x[0]]);
        assert_close(&[study.answer()[0]], &[2.0 + 0.1 * quantile], 0.012);
        let parts = study.confirming();
        let passing = parts.iter().filter(|own| own.point.numbers[0] >= 2.0).count();
        let said = study.assessment().passing.unwrap();
        assert_close(&[said.value, said.runs.into()], &[passing as f64 / 30.0, 30.0], 1e-9);
    }
}

#[test]
fn scatter_moves_a_design_away_from_a_steep_side() {
    // The mean of exp(4x) - 4x under a deviation of 0.3 is least at -4 · 0.3² / 2.
    let study =
        Posing { variability: scattered(0.3, 0.0), ..Posing::default() }.start(cube(2), 200);
    let study = study.run(200, 1, |x, _, _| [(4.0 * x[0]).exp() - 4.0 * x[0] + x[1] * x[1], 0.0]);
    assert_close(&[study.answer()[0]], &[-0.18], 0.07);
}
