//! A fit's errors, and the doubts about them.

use igo_core::internal::{Fit, Measured};
use igo_core::{Domain, NumberAxis, Point};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::curves::{decay, decay_domain, search};
use crate::goal::*;
use crate::support::cube;

fn fit(
    domain: &Domain,
    constraints: &[&str],
    measured: &[Measured],
    budget: usize,
    simulate: impl Fn(&[f64]) -> Curves,
) -> Fit {
    let judge = try_judge(domain, &[], constraints, measured).unwrap();
    let results = search(domain, &judge, [budget, 1, 1], |point: &Point| simulate(&point.numbers));
    let values: Vec<f64> = results.iter().map_while(|own| own.1.fitness().value()).collect();
    let wanted =
        Fit::wanted(&judge, &values).into_iter().map(|k| (&results[k].0, results[k].1.clone()));
    Fit::new(domain, &judge, &wanted.collect::<Vec<_>>(), &|axis| format!("{axis:?}")).unwrap()
}

fn noisy(exact: Vec<f64>, deviation: f64, seed: u64) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    exact.into_iter().map(|y| y + deviation * rng.sample::<f64, _>(StandardNormal)).collect()
}

fn line(x: &[f64]) -> Curves {
    vec![("y", (0..5).map(|t| x[0] + x[1] * f64::from(t)).collect())]
}

fn of_decay(x: &[f64]) -> Curves {
    vec![("y", decay(x, 60))]
}

fn decay_data(errors: &[f64]) -> [Measured; 1] {
    [data(&noisy(decay(&[3.0, 1.3, 0.5], 60), 0.02, 1), errors)]
}

fn assert_within(found: f64, known: f64, share: f64) {
    assert!((found / known - 1.0).abs() < share, "{found} is not {known}");
}

fn assert_doubt(fit: &Fit, words: &str) {
    assert!(fit.doubts.iter().any(|doubt| doubt.contains(words)), "{fit:?}");
}

/// The line is 1 + t/2, and the residuals' squares add up to 0.04 on three degrees of freedom. The
/// variances of the intercept and the slope are 0.6 and 0.1 of a datum's.
#[test]
fn a_straight_line_has_the_errors_of_the_textbook() {
    for (errors, variance, reach) in [(&[0.2][..], 0.04, 1.96), (&[], 0.04 / 3.0, 3.182)] {
        let found = fit(&cube(2), &[], &[data(&[1.1, 1.4, 2.0, 2.4, 3.1], errors)], 25, line);
        for (own, (value, share)) in found.estimates.iter().zip([(1.0, 0.6), (0.5, 0.1)]) {
            assert_within(own.value, value, 1e-3);
            assert_within(own.error, f64::sqrt(share * variance), 1e-3);
            assert_within((own.high - own.low) / own.error, 2.0 * reach, 1e-3);
            assert!(own.determined);
        }
        assert_within(found.correlations[1], -0.2 / 0.06_f64.sqrt(), 1e-3);
        assert_eq!(found.doubts, [""; 0]);
    }
}

/// NIST's DanWood: the energy that a lamp radiates, by its temperature (Daniel and Wood 1980).
#[test]
fn errors_match_certified_ones_on_a_log_scale_and_with_five_digits() {
    let mut domain =
        Domain::new(vec![NumberAxis::real(0.1, 10.0), NumberAxis::real(1.0, 8.0)], vec![], vec![]);
    domain.numbers[0].log = true;
    let measured = [data(&[2.138, 3.421, 3.597, 4.340, 4.882, 5.660], &[])];
    let found = fit(&domain, &[], &measured, 40, |x| {
        let energies = [1.309_f64, 1.471, 1.490, 1.565, 1.611, 1.680].map(|t| x[0] * t.powf(x[1]));
        vec![("y", energies.map(|y| (y * 1e4).round() / 1e4).into())]
    });
    assert_within(found.estimates[0].error, 0.018_281_97, 0.02);
    assert_within(found.estimates[1].error, 0.051_726_61, 0.02);
}

#[test]
fn intervals_cover_the_truth_about_as_often_as_they_say() {
    let truth = [3.0, 1.3, 0.5];
    let covered = (0..60).map(|seed| {
        let measured = [data(&noisy(decay(&truth, 60), 0.05, seed), &[])];
        let found = fit(&decay_domain(), &[], &measured, 30, of_decay);
        found
            .estimates
            .iter()
            .zip(truth)
            .filter(|(own, truth)| (own.low..own.high).contains(truth))
            .count()
    });
    let covered: usize = covered.sum();
    assert!((162..=178).contains(&covered), "{covered} of 180");
}

#[test]
fn parameters_that_act_only_together_or_not_at_all_are_not_determined() {
    let domain = Domain::new(vec![NumberAxis::real(0.5, 3.0); 5], vec![], vec![]);
    let found =
        fit(&domain, &[], &decay_data(&[0.02]), 80, |x| of_decay(&[x[0] * x[1], x[2], x[3] - 1.0]));
    let determined: Vec<bool> = found.estimates.iter().map(|own| own.determined).collect();
    assert_eq!(determined, [false, false, true, true, false], "{found:?}");
    assert!(found.correlations[1] < -0.99, "{found:?}");
}

#[test]
fn an_equality_ties_the_errors_of_its_parameters() {
    let found =
        fit(&cube(2), &["sum(x) == 1.5"], &[data(&[1.1, 1.4, 2.0, 2.4, 3.1], &[0.2])], 25, line);
    // The slope then multiplies t - 1, whose squares add up to 15.
    found.estimates.iter().for_each(|own| assert_within(own.error, 0.2 / 15.0_f64.sqrt(), 0.01));
}

#[test]
fn each_doubt_is_said_where_it_applies() {
    let domain = decay_domain();
    assert_eq!(fit(&domain, &[], &decay_data(&[0.02]), 40, of_decay).doubts, [""; 0]);
    assert_doubt(&fit(&domain, &[], &decay_data(&[0.02]), 3, of_decay), "too few runs");
    assert_doubt(&fit(&domain, &[], &decay_data(&[0.02]), 8, of_decay), "too few runs");
    assert_doubt(
        &fit(&domain, &[], &decay_data(&[0.002]), 40, of_decay),
        "far worse than the stated",
    );
    assert_doubt(
        &fit(&domain, &["x[0] <= 2.99 - x[2] / 50"], &decay_data(&[]), 40, of_decay),
        "a constraint is active",
    );
    let mut narrow = decay_domain();
    narrow.numbers[1] = NumberAxis::real(0.1, 1.28);
    assert_doubt(
        &fit(&narrow, &[], &decay_data(&[]), 40, of_decay),
        "a bound is active for Number(1)",
    );
    let bent = |x: &[f64]| {
        vec![(
            "y",
            (0..60).map(|k| x[0] + x[1] * f64::from(k) / -60.0 + x[2] * f64::from(k % 2)).collect(),
        )]
    };
    assert_doubt(&fit(&domain, &[], &decay_data(&[]), 40, bent), "run in streaks");
    let mirrored = |x: &[f64]| of_decay(&[x[0], x[1], x[2] * x[2] - 2.0]);
    let twofold = fit(&domain, &[], &decay_data(&[]), 150, mirrored);
    assert_doubt(&twofold, "second mode: a point with Number(2)");
    assert!(twofold.estimates[2].low < -1.5 && twofold.estimates[2].high > 1.5, "{twofold:?}");
}

/// Each parameter is the mean of a curve of its own, so its error is that curve's scatter over ten.
#[test]
fn curves_without_errors_each_have_their_own_scatter() {
    let wide = Measured { output: "z".into(), ..data(&noisy(vec![0.0; 100], 1.0, 2), &[]) };
    let measured = [data(&noisy(vec![1.0; 100], 0.01, 3), &[]), wide];
    let found =
        fit(&cube(2), &[], &measured, 30, |x| vec![("y", vec![x[0]; 100]), ("z", vec![x[1]; 100])]);
    assert_within(found.estimates[0].error, 0.001, 0.25);
    assert_within(found.estimates[1].error, 0.1, 0.25);
    assert_doubt(&found, "residuals of z are far larger than those of y");
}

#[test]
fn exact_data_fix_the_parameters_without_a_doubt() {
    let measured = [data(&decay(&[3.0, 1.3, 0.5], 60), &[])];
    let found = fit(&decay_domain(), &[], &measured, 60, of_decay);
    assert_eq!((found.estimates.len(), found.doubts.len()), (3, 0), "{found:?}");
    for (own, truth) in found.estimates.iter().zip([3.0, 1.3, 0.5]) {
        assert!(
            own.determined && own.error < 1e-5 && (own.low..own.high).contains(&truth),
            "{own:?}"
        );
    }
}
