//! Bad settings are refused with what would be valid, and stated limits are allowed.

use igo_core::{Domain, Optimizer, OptionValue, Settings, algorithms};

use crate::support::*;

#[track_caller]
fn assert_refused(domain: Domain, settings: &Settings, field: &str, words: &str) {
    let error = Optimizer::new(domain, settings, 0).err().expect("the settings were accepted");
    assert!(error.field == field && error.problem.contains(words), "{error}");
}

fn with(name: &str, change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::named(name);
    change(&mut settings);
    settings
}

#[test]
fn a_wrong_algorithm_is_refused_with_the_right_ones() {
    assert_refused(bits(3), &Settings::named("pbill"), "name", "pbil, cga, logit");
    assert_refused(bits(3), &Settings::named("xnes"), "name", "does not fit binary");
    assert_refused(bits(3), &Settings::named("xnes"), "name", "geodesic, pbil, cga, logit, rbm");
    assert_refused(choices(&[3]), &Settings::named("rbm"), "name", "pbil, cga, product");
    assert_refused(standard_reals(1), &Settings::named("pbil"), "name", "xnes, rank-mu");
}

#[test]
fn an_option_that_an_algorithm_lacks_is_refused_with_those_that_it_has() {
    for algorithm in algorithms() {
        let settings = Settings::named(algorithm.name).with_option("colour", true);
        assert_refused(domain_for(&algorithm), &settings, "colour", "its options are");
    }
    let settings = with("pbil", |s| s.mean_learning_rate = Some(1.0));
    assert_refused(bits(3), &settings, "mean_learning_rate", "population, learning_rate");
    assert_refused(
        standard_reals(1),
        &with("xnes", |s| s.margin = Some(0.1)),
        "margin",
        "no such option",
    );
    assert_refused(
        bits(3),
        &Settings::named("pbil").with_option("margin", 0.1),
        "margin",
        "of its own",
    );
}

#[test]
fn a_bad_value_is_refused_with_the_valid_ones() {
    let cases: [(&str, OptionValue, &str); 10] = [
        ("selection", "best".into(), "one of truncation, logarithmic, zero-sum, geometric"),
        ("gradient", true.into(), "one of natural, vanilla"),
        ("adaptive_rate", 1.0.into(), "true or false"),
        ("quantile", 0.0.into(), "above 0"),
        ("quantile", f64::NAN.into(), "from 0 to 1"),
        ("elite", 1.5.into(), "whole number"),
        ("recycle", (-1.0).into(), "whole number"),
        ("hidden_units", 17.0.into(), "limit of 16"),
        ("fisher_samples", 1e300.into(), "limit of 10000000"),
        ("ridge", "small".into(), "a number"),
    ];
    for (option, value, words) in cases {
        assert_refused(bits(3), &Settings::named("rbm").with_option(option, value), option, words);
    }
}

#[test]
fn bad_fields_are_refused() {
    let refused =
        |settings: Settings, field, words| assert_refused(choices(&[4]), &settings, field, words);
    refused(generational("pbil", 0, 0.1), "population", "at least 1");
    refused(generational("pbil", 1, 0.1), "population", "recycle or elite");
    for rate in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        refused(generational("pbil", 4, rate), "learning_rate", "positive");
    }
    refused(exact("pbil", 0.1, &[0.5, 0.1, 0.2]), "weights", "rank 3 outweighs rank 2");
    refused(exact("pbil", 0.1, &[f64::NAN, 0.0]), "weights", "NaN");
    refused(exact("pbil", 0.1, &[1.0, 0.0]).with_option("quantile", 0.2), "weights", "combined");
    refused(
        with("pbil", |s| (s.population, s.weights) = (Some(2), vec![1.0; 3])),
        "weights",
        "2 ranks",
    );
    refused(
        with("pbil", |s| (s.population, s.weights) = (Some(3), vec![1.0, -1.0])),
        "weights",
        "below zero",
    );
    refused(with("pbil", |s| s.margin = Some(0.3)), "margin", "at most 1/4");
    refused(
        Settings::named("pbil").with_option("elite", 1.0).with_option("recycle", 1.0),
        "elite",
        "recycle",
    );
    assert_refused(standard_reals(1), &exact("cem", 0.1, &[1.0, -1.0]), "weights", "negative");
    assert_refused(choices(&[0]), &Settings::named("pbil"), "domain", "choice 0");
}

#[test]
fn sizes_and_their_products_are_refused_with_the_limit() {
    let pbil = Settings::named("pbil");
    assert_refused(bits(1_000_001), &pbil, "domain", "limit of 1000000");
    assert_refused(choices(&[u32::MAX]), &pbil, "domain", "limit of 10000000");
    assert_refused(standard_reals(100_000), &Settings::named("xnes"), "name", "limit of 2000");
    assert_refused(bits(100_000), &Settings::named("rbm"), "name", "limit of 2000");
    for algorithm in algorithms().iter().filter(|algorithm| offers(algorithm, "population")) {
        let settings = with(algorithm.name, |s| s.population = Some(u32::MAX));
        assert_refused(domain_for(algorithm), &settings, "population", "limit of 1000000");
    }
    assert_refused(bits(100_000), &generational("pbil", 501, 0.1), "population", "limit of 500");
    let recycling = generational("pbil", 100, 0.1).with_option("recycle", 5.0);
    assert_refused(bits(100_000), &recycling, "population", "600 samples");
    assert_refused(bits(100_000), &pbil.with_option("elite", 500.0), "population", "limit of 500");
    let rbm = Settings::named("rbm").with_option("hidden_units", 8.0);
    assert_refused(
        bits(200),
        &rbm.clone().with_option("fisher_samples", 1e6),
        "fisher_samples",
        "limit",
    );
    assert_refused(bits(200), &rbm.with_option("gibbs_sweeps", 1e4), "gibbs_sweeps", "limit");
}

#[test]
fn the_largest_promised_spaces_take_a_step() {
    for (name, domain) in
        [("snes", standard_reals(100_000)), ("pbil", bits(100_000)), ("xnes", standard_reals(2000))]
    {
        let mut optimizer = start(domain, &generational(name, 4, 1e-4));
        generation(&mut optimizer, bowl);
        assert!(optimizer.take_records()[0].kl_divergence.unwrap() > 0.0, "{name}");
    }
}
