//! When theta moves, and that nothing but the results decides where.

use igo_core::{Optimizer, Pacing, Point, Settings};

use crate::support::*;

#[test]
fn a_restored_optimizer_continues_exactly() {
    let variants = [("recycle", 2.0.into()), ("elite", 2.0.into()), ("adaptive_rate", true.into())];
    for algorithm in igo_algorithms() {
        for (option, value) in variants.clone() {
            let mut settings = quick(&algorithm);
            settings.options.insert(option.into(), value);
            let mut original = start(domain_for(&algorithm), &settings);
            let overdue = original.ask().unwrap();
            run(&mut original, 301, bowl);
            let mut restored: Optimizer =
                rmp_serde::from_slice(&rmp_serde::to_vec(&original).unwrap()).unwrap();
            let [expected, actual] = [&mut original, &mut restored].map(|optimizer| {
                optimizer.tell(overdue.ticket, bowl(&overdue.point));
                (run(optimizer, 300, bowl), optimizer.distribution(true), optimizer.take_records())
            });
            assert_eq!(expected, actual, "{} with {option}", algorithm.name);
        }
    }
}

#[test]
fn generations_are_the_same_in_any_order_and_under_either_pacing() {
    for algorithm in igo_algorithms() {
        let mut settings = quick(&algorithm);
        settings.population = Some(12);
        let mut continuous = start(domain_for(&algorithm), &settings);
        settings.pacing = Pacing::Generational;
        let mut generational = start(domain_for(&algorithm), &settings);
        run(&mut continuous, 5 * 12, bowl);
        for _ in 0..5 {
            let samples = ask_all(&mut generational);
            assert_eq!(samples.len(), 12);
            for sample in samples.iter().rev() {
                assert!(generational.ask().is_none());
                generational.tell(sample.ticket, bowl(&sample.point));
                generational.tell(sample.ticket, -1.0);
            }
        }
        assert_eq!(continuous.distribution(true), generational.distribution(true));
    }
}

#[test]
fn only_a_default_population_follows_the_farm() {
    let populations = |population: Option<u32>| {
        let mut settings = Settings::named("xnes");
        settings.population = population;
        let mut optimizer = start(standard_reals(2), &settings);
        let samples: Vec<_> = (0..30).filter_map(|_| optimizer.ask()).collect();
        samples.iter().for_each(|sample| optimizer.tell(sample.ticket, bowl(&sample.point)));
        run(&mut optimizer, 10, bowl);
        optimizer.take_records().iter().map(|record| record.population).collect::<Vec<_>>()
    };
    assert_eq!(populations(None), [30, 6]);
    assert_eq!(populations(Some(10)), [10; 4]);
}

#[test]
fn a_population_far_smaller_than_the_farm_is_warned_of() {
    for (population, warned) in [(Some(6), true), (Some(30), false), (None, false)] {
        let mut settings = Settings::named("xnes");
        settings.population = population;
        let mut optimizer = start(standard_reals(2), &settings);
        run_farm(&mut optimizer, 30, 300, bowl);
        assert_eq!(warns_of(&optimizer, "updates late"), warned);
    }
}

#[test]
fn a_late_result_moves_theta() {
    let mut settings = exact("pbil", 0.5, &[1.0, 0.0]);
    settings.pacing = Pacing::Continuous;
    let mut optimizer = start(bits(8), &settings);
    let late = optimizer.ask().unwrap();
    run(&mut optimizer, 5, bowl);
    let moved = |(p, &bit): (f64, &bool)| p.midpoint(f64::from(bit));
    let expected: Vec<f64> =
        chances(&optimizer).into_iter().zip(&late.point.bits).map(moved).collect();
    optimizer.tell(late.ticket, -1.0);
    assert_eq!(chances(&optimizer), expected);
}

#[test]
fn a_distant_point_pulls_no_harder_than_a_sample_could() {
    for name in ["rank-mu", "snes"] {
        let mut optimizer = start(standard_reals(2), &exact(name, 0.5, &[1.0, 0.0]));
        optimizer.observe(&Point::new(vec![3e9, 4e9], vec![], vec![]), 0.0);
        optimizer.observe(&Point::new(vec![f64::MAX, f64::MIN], vec![], vec![]), 1.0);
        // The longest step is √d + 2d / (d + 2).
        let length = 0.5 * (2.0_f64.sqrt() + 1.0);
        assert_close(moments(&optimizer).0.as_slice(), &[0.6 * length, 0.8 * length], 1e-6);
    }
}

#[test]
fn a_withdrawn_sample_is_replaced() {
    let mut optimizer = start(bits(4), &generational("pbil", 3, 0.1));
    let samples = ask_all(&mut optimizer);
    optimizer.withdraw(samples[0].ticket);
    assert_eq!(ask_all(&mut optimizer).len(), 1);
}
