//! The paper's theorems, as seeded property tests.

use igo_core::{Optimizer, Point, Settings};
use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::*;

const FULL_RULES: [&str; 5] = ["rank-mu", "xnes", "igo-ml", "geodesic", "cem"];
const WEIGHTS: [f64; 8] = [0.3, 0.25, 0.2, 0.15, 0.1, 0.0, 0.0, 0.0];

fn seeded(dimensions: usize, settings: &Settings, seed: u64) -> Optimizer {
    Optimizer::new(standard_reals(dimensions), settings, seed).unwrap()
}

/// The mean and covariance side by side, after one step from N(0, I).
fn one_step(name: &str, dt: f64, seed: u64) -> DMatrix<f64> {
    let mut optimizer = seeded(3, &exact(name, dt, &WEIGHTS), seed);
    generation(&mut optimizer, bowl);
    let (mean, covariance) = moments(&optimizer);
    DMatrix::from_fn(3, 4, |i, j| if j == 3 { mean[i] } else { covariance[(i, j)] })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 6,
        rng_seed: RngSeed::Fixed(2017),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// Proposition 17.
    #[test]
    fn an_increasing_transformation_of_f_changes_nothing(seed: u64, scale in -200..200_i32) {
        // Whole values, so that no rounding in a transformation can make or break a tie.
        let coarse = |point: &Point| (bowl(point) * 1e3).round().min(1e9);
        let transformed = |point: &Point| (coarse(point).sqrt() - 7.0).powi(3) * 10_f64.powi(scale);
        for algorithm in igo_algorithms() {
            let mut first = Optimizer::new(domain_for(&algorithm), &quick(&algorithm), seed).unwrap();
            let mut second = first.clone();
            prop_assert_eq!(run(&mut first, 200, coarse), run(&mut second, 200, transformed));
            prop_assert_eq!(first.distribution(true), second.distribution(true));
        }
    }

    /// Proposition 19. The map takes N(0, I) to the second optimizer's first distribution, through a
    /// rotation, so the two cannot share their draws: both observe the same points, one side mapped.
    #[test]
    fn full_covariance_rules_are_affine_invariant(
        seed: u64,
        offset in prop::array::uniform3(-50.0..50.0),
        spread in prop::array::uniform3(0.01..100.0),
    ) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let rotation = DMatrix::from_fn(3, 3, |_, _| rng.random_range(-1.0..1.0)).qr().q();
        let map = DMatrix::from_diagonal(&DVector::from_row_slice(&spread)) * rotation;
        let mapped = |x: &DVector<f64>| &map * x + DVector::from_row_slice(&offset);
        let point = |x: &DVector<f64>| Point::new(x.as_slice().to_vec(), vec![], vec![]);
        for name in FULL_RULES.into_iter().chain(["snes"]) {
            let settings = exact(name, 0.3, &WEIGHTS);
            let (mut plain, mut moved) = (seeded(3, &settings, 0), start(reals(&offset, &spread), &settings));
            for _ in 0..5 * WEIGHTS.len() {
                let x = DVector::from_fn(3, |_, _| rng.random_range(-2.0..2.0));
                plain.observe(&point(&x), bowl(&point(&x)));
                moved.observe(&point(&mapped(&x)), bowl(&point(&x)));
            }
            let ((m, c), (moved_m, moved_c)) = (moments(&plain), moments(&moved));
            let error = (mapped(&m) - &moved_m).norm() / moved_m.norm()
                + (&map * c * map.transpose() - &moved_c).norm() / moved_c.norm();
            // A diagonal family has no such invariance, which shows that the check can fail.
            prop_assert_eq!(error < 1e-10, name != "snes", "{}: {}", name, error);
        }
    }

    /// Corollary 13.
    #[test]
    fn igo_ml_is_the_cross_entropy_method_at_a_full_step(seed: u64) {
        let (igo_ml, cem) = (one_step("igo-ml", 1.0, seed), one_step("cem", 1.0, seed));
        prop_assert!((&igo_ml - cem).norm() < 1e-12);
        prop_assert!((igo_ml - one_step("rank-mu", 1.0, seed)).norm() > 1e-3);
    }

    /// Section 5.2: a tenth of the step leaves a hundredth of the gap, or for `cem` a tenth.
    #[test]
    fn igo_rules_differ_at_second_order_and_cem_at_first(seed: u64) {
        for (index, first) in FULL_RULES.into_iter().enumerate() {
            for second in FULL_RULES.into_iter().skip(index + 1) {
                let gap = |dt| (one_step(first, dt, seed) - one_step(second, dt, seed)).norm();
                let order = (gap(1e-2) / gap(1e-3)).log10();
                let expected = if second == "cem" { 1.0 } else { 2.0 };
                prop_assert!((order - expected).abs() < 0.05, "{first} and {second}: {order}");
            }
        }
    }

    /// Appendix C.2: KL ≤ dt² Var(w) / 2, where truncation at q with a sum of one has Var(w) = 1/q - 1.
    #[test]
    fn no_step_exceeds_the_speed_bound(seed: u64, quantile in prop::sample::select(&[0.1, 0.25, 0.4])) {
        for algorithm in igo_algorithms().filter(|algorithm| algorithm.name != "cem") {
            let settings = generational(algorithm.name, 4000, 0.01).with_option("quantile", quantile);
            let mut optimizer = Optimizer::new(domain_for(&algorithm), &settings, seed).unwrap();
            generation(&mut optimizer, bowl);
            let divergence = optimizer.take_records()[0].kl_divergence.unwrap();
            let share = divergence / (0.01 * 0.01 * (1.0 / quantile - 1.0) / 2.0);
            prop_assert!((0.1..1.0).contains(&share), "{}: {share}", algorithm.name);
        }
    }

    /// Proposition 7, on a rugged function. Records hold the first quartile.
    #[test]
    fn the_selected_quantile_improves_at_every_step(seed: u64) {
        let rugged = |point: &Point| bowl(point) - point.numbers.iter().map(|x| (6.0 * x).cos()).sum::<f64>();
        for name in ["rank-mu", "xnes", "igo-ml", "geodesic", "snes", "isotropic"] {
            let mut optimizer = seeded(5, &generational(name, 3000, 0.2).with_option("quantile", 0.25), seed);
            run(&mut optimizer, 10 * 3000, rugged);
            let quartiles: Vec<f64> = optimizer.take_records().iter().map(|r| r.quantiles[1]).collect();
            prop_assert_eq!(quartiles.len(), 10);
            prop_assert!(quartiles.is_sorted_by(|earlier, later| later < earlier), "{name}: {quartiles:?}");
        }
    }

    /// Appendix C.3: noise as large as the differences between good points needs no special care.
    #[test]
    fn the_centre_converges_under_noise(seed: u64) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        for (name, domain) in [("xnes", standard_reals(3)), ("snes", standard_reals(3)), ("pbil", bits(20))] {
            let mut optimizer = Optimizer::new(domain, &generational(name, 100, 0.1), seed).unwrap();
            run(&mut optimizer, 20_000, |point| bowl(point) + rng.random_range(-2.0..2.0));
            prop_assert!(bowl(&optimizer.centre()) < 0.02, "{name}: {:?}", optimizer.centre());
        }
    }
}

#[test]
fn the_variance_on_a_slope_turns_at_the_critical_step() {
    let variance_after = |name, dt| {
        let mut optimizer =
            seeded(1, &generational(name, 50_000, dt).with_option("quantile", 0.25), 0);
        generation(&mut optimizer, slope);
        moments(&optimizer).1[0]
    };
    assert!(variance_after("igo-ml", 0.5) > 1.0 && variance_after("igo-ml", 0.56) < 1.0);
    assert!(variance_after("rank-mu", 1.0) > 1.0 && variance_after("cem", 0.01) < 1.0);
}
