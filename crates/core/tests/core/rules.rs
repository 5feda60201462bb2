//! Each rule against its equation, written out in the user's coordinates.

use std::f64::consts::{E, TAU};

use igo_core::{BitAxis, ChoiceAxis, Optimizer, Point, Settings};
use nalgebra::{DMatrix, DVector};

use crate::support::*;

type Moments = (DVector<f64>, DMatrix<f64>);

const DT: f64 = 0.2;
/// These sum to one.
const POSITIVE: [f64; 6] = [0.4, 0.3, 0.2, 0.1, 0.0, 0.0];
/// These do not, and must not be made to.
const SIGNED: [f64; 6] = [0.7, 0.3, 0.0, 0.0, -0.05, -0.1];

/// Checks three steps, so that the covariance is no longer diagonal, with more samples than
/// dimensions and with fewer.
fn check_gaussian(settings: &Settings, rule: impl Fn(&Moments, &[Point]) -> Moments) {
    for dimensions in [1, 3, 7] {
        let spread: Vec<f64> = (1..=dimensions).map(|i| i as f64 / 2.0).collect();
        let mut optimizer = start(reals(&vec![1.5; dimensions], &spread), settings);
        for _ in 0..3 {
            let before = moments(&optimizer);
            let expected = rule(&before, &generation(&mut optimizer, bowl));
            let after = moments(&optimizer);
            assert_close(after.0.as_slice(), expected.0.as_slice(), 1e-9);
            assert_close(after.1.as_slice(), expected.1.as_slice(), 1e-9);
            check_record(&mut optimizer, &before, &after);
        }
    }
}

fn check_record(optimizer: &mut Optimizer, (m0, c0): &Moments, (m1, c1): &Moments) {
    let (d, precision, shift) = (m0.len() as f64, c0.clone().try_inverse().unwrap(), m1 - m0);
    let volume = c1.determinant();
    let moment = (&precision * c1).trace() + shift.dot(&(&precision * &shift));
    let divergence = (moment - d + (c0.determinant() / volume).ln()) / 2.0;
    let entropy = (d * (TAU * E).ln() + volume.ln()) / 2.0;
    let record = optimizer.take_records().pop().unwrap();
    let recorded = [record.kl_divergence, record.entropy, record.spread, record.learning_rate];
    assert_close(
        &recorded.map(Option::unwrap),
        &[divergence, entropy, volume.powf(0.5 / d), DT],
        1e-9,
    );
}

fn outer(v: &DVector<f64>) -> DMatrix<f64> {
    v * v.transpose()
}

/// The natural gradient in (m, C): equations 41 and 42.
fn velocity(weights: &[f64], (m, c): &Moments, points: &[Point]) -> Moments {
    (
        weighted_sum(weights, points, |x| vector(x) - m),
        weighted_sum(weights, points, |x| outer(&(vector(x) - m)) - c),
    )
}

/// Equation 50, with `rank_one` in place of dt (1 - dt)^j.
fn general_rule((m, c): &Moments, points: &[Point], rank_one: f64) -> Moments {
    let elite_mean = weighted_sum(&POSITIVE, points, vector);
    let elite_covariance = weighted_sum(&POSITIVE, points, |x| outer(&(vector(x) - &elite_mean)));
    let covariance = c * (1.0 - DT) + elite_covariance * DT + outer(&(&elite_mean - m)) * rank_one;
    (m * (1.0 - DT) + elite_mean * DT, covariance)
}

#[test]
fn rank_mu_igo_ml_and_cem_are_equation_50() {
    for (name, rank_one) in [("rank-mu", DT), ("igo-ml", DT * (1.0 - DT)), ("cem", 0.0)] {
        check_gaussian(&exact(name, DT, &POSITIVE), |theta, x| general_rule(theta, x, rank_one));
    }
}

#[test]
fn rank_mu_takes_weights_as_given_and_a_rate_for_the_mean() {
    let mut settings = exact("rank-mu", DT, &SIGNED);
    settings.mean_learning_rate = Some(0.9);
    check_gaussian(&settings, |theta, points| {
        let (dm, dc) = velocity(&SIGNED, theta, points);
        (&theta.0 + dm * 0.9, &theta.1 + dc * DT)
    });
}

#[test]
fn igo_ml_is_igo_in_expectation_parameters() {
    check_gaussian(&exact("igo-ml", DT, &SIGNED), |(m, c), points| {
        let second = c + outer(m);
        let mean = m + weighted_sum(&SIGNED, points, |x| vector(x) - m) * DT;
        let second = &second + weighted_sum(&SIGNED, points, |x| outer(&vector(x)) - &second) * DT;
        (mean.clone(), second - outer(&mean))
    });
}

#[test]
fn xnes_is_a_matrix_exponential() {
    check_gaussian(&exact("xnes", DT, &SIGNED), |theta, points| {
        // A exp(A⁻¹ δC A⁻ᵀ) Aᵀ is exp(δC C⁻¹) C, summed here as a series.
        let (dm, dc) = velocity(&SIGNED, theta, points);
        let exponent = dc * theta.1.clone().try_inverse().unwrap() * DT;
        let (mut term, mut sum) = (theta.1.clone(), theta.1.clone());
        for order in 1..40 {
            term = &exponent * term / f64::from(order);
            sum += &term;
        }
        (&theta.0 + dm * DT, sum)
    });
}

#[test]
fn geodesic_solves_the_geodesic_equation() {
    // m'' = C' C⁻¹ m' and C'' = C' C⁻¹ C' - m' m'ᵀ, with the mean kept as a one-column matrix.
    type State = [DMatrix<f64>; 4];
    let derivative = |[_, c, dm, dc]: &State| {
        let rate = dc * c.clone().try_inverse().unwrap();
        [dm.clone(), dc.clone(), &rate * dm, &rate * dc - dm * dm.transpose()]
    };
    let along =
        |y: &State, k: &State, h: f64| -> State { std::array::from_fn(|i| &y[i] + &k[i] * h) };
    let column = |v: &DVector<f64>| DMatrix::from_column_slice(v.len(), 1, v.as_slice());
    check_gaussian(&exact("geodesic", DT, &SIGNED), |theta, points| {
        let (dm, dc) = velocity(&SIGNED, theta, points);
        let (mut y, h) = ([column(&theta.0), theta.1.clone(), column(&dm), dc], DT / 400.0);
        for _ in 0..400 {
            let k1 = derivative(&y);
            let k2 = derivative(&along(&y, &k1, h / 2.0));
            let k3 = derivative(&along(&y, &k2, h / 2.0));
            let k4 = derivative(&along(&y, &k3, h));
            let stages = [(k1, 6.0), (k2, 3.0), (k3, 3.0), (k4, 6.0)];
            y = stages.iter().fold(y, |y, (k, share)| along(&y, k, h / share));
        }
        (y[0].column(0).into(), y[1].clone())
    });
}

#[test]
fn snes_and_isotropic_step_in_the_logarithm_of_sigma() {
    for name in ["snes", "isotropic"] {
        check_gaussian(&exact(name, DT, &SIGNED), |theta @ (m, c), points| {
            let mut exponent = weighted_sum(&SIGNED, points, |x| {
                (vector(x) - m)
                    .zip_map(&c.diagonal(), |step, variance| step * step / variance - 1.0)
            });
            if name == "isotropic" {
                exponent.fill(exponent.mean());
            }
            let variances = c.diagonal().component_mul(&(exponent * DT).map(f64::exp));
            (m + velocity(&SIGNED, theta, points).0 * DT, DMatrix::from_diagonal(&variances))
        });
    }
}

#[test]
fn the_vanilla_gradient_of_a_gaussian_has_no_fisher_matrix() {
    let weights = SIGNED.map(|weight| weight / 100.0);
    let settings = exact("rank-mu", DT, &weights).with_option("gradient", "vanilla");
    check_gaussian(&settings, |(m, c), points| {
        let precision = c.clone().try_inverse().unwrap();
        let pull = |x: &Point| &precision * (vector(x) - m);
        let dc = weighted_sum(&weights, points, |x| (outer(&pull(x)) - &precision) / 2.0);
        (m + weighted_sum(&weights, points, pull) * DT, c + dc * DT)
    });
}

/// `rule` takes a chance and dt Σ wᵢ (xᵢ - θ).
fn check_bits(settings: &Settings, rule: impl Fn(f64, f64) -> f64) {
    let mut optimizer = start(bits(9), settings);
    for _ in 0..3 {
        let before = chances(&optimizer);
        let points = generation_in_order(&mut optimizer);
        let pull = |i: usize| {
            weighted_sum(&settings.weights, &points, |x| f64::from(x.bits[i]) - before[i])
        };
        let expected: Vec<f64> = (0..9).map(|i| rule(before[i], 0.1 * pull(i))).collect();
        assert_close(&chances(&optimizer), &expected, 1e-12);

        let record = optimizer.take_records().pop().unwrap();
        let cross = |p: f64, q: f64| -p * q.ln() - (1.0 - p) * (1.0 - q).ln();
        let entropy: f64 = expected.iter().map(|&p| cross(p, p)).sum();
        let cross_entropy: f64 = expected.iter().zip(&before).map(|(&p, &q)| cross(p, q)).sum();
        let recorded = [record.entropy.unwrap(), record.kl_divergence.unwrap()];
        assert_close(&recorded, &[entropy, cross_entropy - entropy], 1e-12);
    }
}

fn add_to_logit(chance: f64, change: f64) -> f64 {
    let odds = chance / (1.0 - chance) * change.exp();
    odds / (1.0 + odds)
}

#[test]
fn bits_follow_their_equations() {
    check_bits(&exact("pbil", 0.1, &SIGNED), |p, change| p + change);
    check_bits(&exact("cga", 0.1, &[1.0, -1.0]), |p, change| p + change);
    check_bits(&exact("logit", 0.1, &SIGNED), |p, change| {
        add_to_logit(p, change / (p * (1.0 - p)))
    });
    check_bits(&exact("geodesic", 0.1, &SIGNED), |p, change| {
        (1.0 - ((1.0 - 2.0 * p).acos() + change / (p * (1.0 - p)).sqrt()).cos()) / 2.0
    });
}

#[test]
fn the_vanilla_gradient_of_bits_depends_on_the_parametrization() {
    let weights = SIGNED.map(|weight| weight / 4.0);
    let vanilla = |name| exact(name, 0.1, &weights).with_option("gradient", "vanilla");
    check_bits(&vanilla("pbil"), |p, change| p + change / (p * (1.0 - p)));
    check_bits(&vanilla("logit"), add_to_logit);
}

#[test]
fn cga_compares_two_samples_by_default() {
    let mut settings = Settings::named("cga");
    settings.learning_rate = Some(0.125);
    let mut optimizer = start(bits(20), &settings);
    let mut values = [1.0, 0.0].into_iter();
    let points = run(&mut optimizer, 2, |_| values.next().unwrap());
    let vote = |i: usize| f64::from(points[1].bits[i]) - f64::from(points[0].bits[i]);
    assert_eq!(chances(&optimizer), (0..20).map(|i| 0.5 + vote(i) / 8.0).collect::<Vec<_>>());
}

#[test]
fn a_choice_between_two_follows_the_geodesic_of_a_bit() {
    let settings = exact("geodesic", 0.3, &SIGNED);
    let (mut bit, mut choice) = (start(bits(1), &settings), start(choices(&[2]), &settings));
    for _ in 0..3 {
        for (rank, set) in [true, false, true, true, false, false].into_iter().enumerate() {
            bit.observe(&Point::new(vec![], vec![], vec![set]), rank as f64);
            choice.observe(&Point::new(vec![], vec![set.into()], vec![]), rank as f64);
        }
    }
    let chance = chances(&bit)[0];
    assert!(chance > 0.6);
    assert_close(&choice.distribution(false).categoricals[0], &[1.0 - chance, chance], 1e-12);
}

#[test]
fn the_factors_of_a_product_share_one_ranking() {
    let mut domain = standard_reals(2);
    (domain.choices, domain.bits) = (vec![ChoiceAxis::new(4)], vec![BitAxis::default()]);
    let settings = exact("product", DT, &SIGNED).with_option("gaussian", "rank-mu");
    let mut optimizer = start(domain, &settings);
    let before = moments(&optimizer);
    let points = generation(&mut optimizer, bowl);

    let (dm, dc) = velocity(&SIGNED, &before, &points);
    assert_close(moments(&optimizer).0.as_slice(), (dm * DT).as_slice(), 1e-12);
    assert_close(moments(&optimizer).1.as_slice(), (before.1 + dc * DT).as_slice(), 1e-12);
    let moved = |p: f64, hit: &dyn Fn(&Point) -> bool| {
        p + DT * weighted_sum(&SIGNED, &points, |x| f64::from(hit(x)) - p)
    };
    assert_close(&chances(&optimizer), &[moved(0.5, &|x| x.bits[0])], 1e-12);
    let expected = [0, 1, 2, 3].map(|choice| moved(0.25, &|x| x.choices[0] == choice));
    assert_close(&optimizer.distribution(false).categoricals[0], &expected, 1e-12);
}

#[test]
fn ties_share_their_weights_and_failures_come_last() {
    let mut optimizer = start(standard_reals(1), &exact("snes", 1.0, &[0.5, 0.3, 0.1, 0.06, 0.02]));
    let samples = ask_all(&mut optimizer);
    for (sample, value) in samples.iter().zip([f64::NAN, 0.0, f64::INFINITY, -0.0, f64::NAN]) {
        optimizer.tell(sample.ticket, value);
    }
    let points: Vec<Point> = samples.into_iter().map(|sample| sample.point).collect();
    let mean = weighted_sum(&[0.04, 0.4, 0.1, 0.4, 0.04], &points, slope);
    assert_close(moments(&optimizer).0.as_slice(), &[mean], 1e-12);
    let record = optimizer.take_records().pop().unwrap();
    assert_eq!(
        (record.population, record.quantiles[0], record.quantiles[4]),
        (5, 0.0, f64::INFINITY)
    );
}

#[test]
fn the_vanilla_gradient_of_a_machine_is_the_covariance_of_weights_and_statistics() {
    let settings = exact("rbm-marginal", DT, &POSITIVE).with_option("gradient", "vanilla");
    let mut optimizer = start(bits(3), &settings.with_option("hidden_units", 2.0));
    let theta = |optimizer: &Optimizer| {
        let rbm = optimizer.distribution(false).rbm.unwrap();
        DVector::from([rbm.visible_biases, rbm.hidden_biases, rbm.weights].concat())
    };
    let before = theta(&optimizer);
    let statistics = |point: &Point| {
        let x: Vec<f64> = point.bits.iter().copied().map(f64::from).collect();
        let field = |j| before[3 + j] + (0..3).map(|i| x[i] * before[5 + 2 * i + j]).sum::<f64>();
        let h = [0, 1].map(|j| add_to_logit(0.5, field(j)));
        let products = x.iter().flat_map(|x| h.map(|h| x * h));
        DVector::from_iterator(11, x.iter().copied().chain(h).chain(products))
    };
    let points = generation_in_order(&mut optimizer);
    let covariance = weighted_sum(&POSITIVE.map(|weight| weight - 1.0 / 6.0), &points, statistics);
    assert_close(theta(&optimizer).as_slice(), (&before + covariance * DT).as_slice(), 1e-12);
}
