//! Selection schemes, reuse of samples, the adaptive rate, margins and warnings.

use igo_core::{Optimizer, Point, Settings};

use crate::support::*;

#[test]
fn named_schemes_weigh_ranks_as_documented() {
    let (first, second) = (3.0_f64.ln() / 4.5_f64.ln(), 1.5_f64.ln() / 4.5_f64.ln());
    for (scheme, quantile, weights) in [
        ("truncation", 0.75, [1.0 / 3.0, 1.0 / 3.0, 1.0 / 3.0, 0.0]),
        ("logarithmic", 0.5, [first, second, 0.0, 0.0]),
        ("zero-sum", 0.5, [first - 0.25, second - 0.25, -0.25, -0.25]),
        ("geometric", 0.5, [1.0, 0.8, 0.0, 0.0]),
    ] {
        let settings = generational("snes", 4, 0.2).with_option("selection", scheme);
        let mut optimizer = start(standard_reals(1), &settings.with_option("quantile", quantile));
        let points = generation(&mut optimizer, bowl);
        assert_close(
            moments(&optimizer).0.as_slice(),
            &[0.2 * weighted_sum(&weights, &points, slope)],
            1e-12,
        );
    }
}

#[test]
fn recycled_samples_count_by_their_likelihood_ratio() {
    // All the weight is spread evenly over the better half of the distribution.
    let settings = exact("snes", 0.3, &[0.5, 0.5, 0.0, 0.0]).with_option("recycle", 1.0);
    let mut optimizer = start(standard_reals(1), &settings);
    let old = generation(&mut optimizer, slope);
    let (mean, variance) = (moments(&optimizer).0[0], moments(&optimizer).1[0]);
    let new = generation(&mut optimizer, slope);

    let ratio = |x: f64| ((x * x - (x - mean).powi(2) / variance) / 2.0).exp() / variance.sqrt();
    let mut pool: Vec<(f64, f64)> = old.iter().map(|x| (slope(x), ratio(slope(x)))).collect();
    pool.extend(new.iter().map(|x| (slope(x), 1.0)));
    pool.sort_by(|left, right| left.0.total_cmp(&right.0));
    let half = pool.iter().map(|entry| entry.1).sum::<f64>() / 2.0;
    let (mut left, mut expected) = (half, mean);
    for (x, ratio) in pool {
        expected += 0.3 * ratio.min(left) / half * (x - mean);
        left -= ratio.min(left);
    }
    assert_close(moments(&optimizer).0.as_slice(), &[expected], 1e-12);
}

#[test]
fn recycling_lets_one_sample_an_iteration_learn() {
    let settings = generational("pbil", 1, 0.03).with_option("recycle", 9.0);
    assert_eq!(best(&run(&mut start(bits(30), &settings), 1500, bowl), bowl), 0.0);
}

#[test]
fn an_elite_is_the_best_ever_seen_with_equal_weights() {
    let mut optimizer =
        start(standard_reals(2), &generational("snes", 5, 1.0).with_option("elite", 2.0));
    let mut seen: Vec<Point> = Vec::new();
    for _ in 0..6 {
        seen.extend(generation(&mut optimizer, bowl));
        seen.sort_by(|left, right| bowl(left).total_cmp(&bowl(right)));
        let expected = weighted_sum(&[0.5, 0.5], &seen, vector);
        assert_close(moments(&optimizer).0.as_slice(), expected.as_slice(), 1e-12);
    }
}

#[test]
fn the_adaptive_rate_follows_the_fisher_cosine() {
    let settings = exact("pbil", 0.1, &[0.7, 0.3, 0.0]).with_option("adaptive_rate", true);
    let mut optimizer = start(bits(12), &settings);
    let mut thetas = vec![chances(&optimizer)];
    for _ in 0..3 {
        generation_in_order(&mut optimizer);
        thetas.push(chances(&optimizer));
    }
    let step = |t: usize, i: usize| thetas[t + 1][i] - thetas[t][i];
    let product = |s: usize, t: usize| -> f64 {
        (0..12).map(|i| step(s, i) * step(t, i) / (thetas[1][i] * (1.0 - thetas[1][i]))).sum()
    };
    let cosine = product(0, 1) / (product(0, 0) * product(1, 1)).sqrt();
    let rates: Vec<f64> = optimizer.take_records().iter().filter_map(|r| r.learning_rate).collect();
    assert!(cosine.abs() > 0.01);
    assert_close(&rates, &[0.1, 0.1, 0.1 * (cosine * 3.0 / 12.0).exp()], 1e-12);
}

#[test]
fn the_adaptive_rate_makes_up_for_one_that_is_far_too_small() {
    let reached = |adaptive: bool| {
        let settings = generational("xnes", 20, 0.001).with_option("adaptive_rate", adaptive);
        best(&run(&mut start(standard_reals(3), &settings), 6000, bowl), bowl)
    };
    assert!(reached(true) < 1e-6 && reached(false) > 1e-3);
}

#[test]
fn a_margin_keeps_every_value_possible() {
    let mut domain = choices(&[4]);
    domain.bits = bits(2).bits;
    let mut settings = exact("pbil", 1.0, &[1.0, 0.0]);
    settings.margin = Some(0.05);
    let mut optimizer = start(domain, &settings);
    let winner = generation_in_order(&mut optimizer).remove(0);
    let chance = |hit: bool, most: f64| if hit { most } else { 0.05 };
    assert_close(&chances(&optimizer), &[0, 1].map(|i| chance(winner.bits[i], 0.95)), 1e-12);
    let expected = [0, 1, 2, 3].map(|choice| chance(winner.choices[0] == choice, 0.85));
    assert_close(&optimizer.distribution(false).categoricals[0], &expected, 1e-12);
    assert!(optimizer.ending().is_none() && optimizer.warnings().is_empty());
}

#[test]
fn without_a_margin_the_same_step_ends_the_search() {
    let mut optimizer = start(bits(2), &exact("pbil", 1.0, &[1.0, 0.0]));
    generation_in_order(&mut optimizer);
    assert!(optimizer.ending().is_some() && optimizer.ask().is_none());
}

#[test]
fn start_values_are_favoured() {
    let mut domain = choices(&[4]);
    domain.bits = bits(8).bits;
    (domain.choices[0].start, domain.bits[0].start) = (Some(2), Some(false));
    let theta = start(domain, &Settings::named("pbil")).distribution(false);
    assert_close(&theta.categoricals[0], &[0.125, 0.125, 0.625, 0.125], 1e-12);
    assert_close(&theta.bernoulli.unwrap()[..2], &[0.25, 0.5], 1e-12);
}

fn last_rate(optimizer: &mut Optimizer) -> f64 {
    optimizer.take_records().pop().unwrap().learning_rate.unwrap()
}

#[test]
fn a_step_beyond_a_probability_of_one_is_shortened_and_reported() {
    let mut optimizer = start(bits(4), &exact("pbil", 3.0, &[1.0, 0.0]));
    let winner = generation_in_order(&mut optimizer).remove(0);
    let expected: Vec<f64> =
        winner.bits.iter().map(|&bit| if bit { 0.875 } else { 0.125 }).collect();
    assert_eq!((chances(&optimizer), last_rate(&mut optimizer)), (expected, 0.75));
    assert!(warns_of(&optimizer, "was shortened"));
}

#[test]
fn a_step_to_a_covariance_that_is_not_positive_is_shortened_and_reported() {
    // Two selected samples cannot span five dimensions, and negative weights overshoot.
    for (name, weights) in [("cem", [0.5, 0.5, 0.0]), ("rank-mu", [1.0, 0.0, -3.0])] {
        let mut optimizer = start(standard_reals(5), &exact(name, 1.0, &weights));
        generation(&mut optimizer, bowl);
        assert!(warns_of(&optimizer, "was shortened") && last_rate(&mut optimizer) < 1.0);
        assert!(moments(&optimizer).1.symmetric_eigenvalues().min() > 1e-6);
    }
}

#[test]
fn settings_known_to_collapse_are_warned_of() {
    let truncated = |name, dt, quantile: f64| {
        start(standard_reals(2), &generational(name, 100, dt).with_option("quantile", quantile))
    };
    // At a quantile of 1/4, b = 0.6745 and q b √(2π) exp(b² / 2) = 0.5306.
    assert!(truncated("igo-ml", 0.53, 0.25).warnings().is_empty());
    assert!(warns_of(&truncated("igo-ml", 0.532, 0.25), "critical step of igo-ml, 0.531"));
    assert!(warns_of(&truncated("cem", 0.01, 0.25), "cem shrinks"));
    for name in ["rank-mu", "xnes", "geodesic", "snes", "isotropic", "igo-ml"] {
        assert!(warns_of(&truncated(name, 0.01, 0.5), "half of the samples"));
        assert!(truncated(name, 0.01, 0.49).warnings().is_empty());
    }
    // Weights that sum to 1/4 make the same step four times as long.
    let mut weights = [0.0; 100];
    weights[..25].fill(0.01);
    assert!(warns_of(&start(standard_reals(2), &exact("igo-ml", 2.2, &weights)), "2.123"));
    assert!(
        start(bits(9), &generational("pbil", 10, 0.1).with_option("quantile", 0.5))
            .warnings()
            .is_empty()
    );
    assert!(warns_of(&start(bits(9), &generational("pbil", 10, 2.0)), "above 1"));
}

#[test]
fn defaults_are_not_warned_of() {
    for algorithm in igo_algorithms().filter(|algorithm| algorithm.name != "cem") {
        let optimizer = start(domain_for(&algorithm), &Settings::named(algorithm.name));
        assert_eq!(optimizer.warnings(), [""; 0], "{}", algorithm.name);
    }
}
