//! A new `auto` that goes on from the results of an old one.

use igo_core::internal::{Setup, observe};
use igo_core::{Fitness, Optimizer, Point, Sample, Settings};

use crate::support::*;

fn samples(optimizer: &mut Optimizer, count: usize, objective: fn(&Point) -> f64) -> Vec<Sample> {
    let evaluate = |_| {
        let sample = optimizer.ask().unwrap();
        optimizer.tell(sample.ticket, objective(&sample.point));
        sample
    };
    (0..count).map(evaluate).collect()
}

fn relearned(
    mut optimizer: Optimizer,
    history: &[Sample],
    objective: fn(&Point) -> f64,
) -> Optimizer {
    for Sample { point, searcher, .. } in history {
        observe(
            &mut optimizer,
            point,
            &Setup::default(),
            Some(searcher),
            Fitness::new(objective(point)).into(),
        );
    }
    optimizer
}

#[test]
fn the_schedule_goes_on_where_it_was() {
    let rugged =
        |point: &Point| point.numbers.iter().map(|x| (37.0 * x).sin().abs() + x.abs()).sum();
    let new = || start(cube(3), &Settings::default());
    let mut old = new();
    let history = samples(&mut old, 500, rugged);
    let mut rebuilt = relearned(new(), &history, rugged);
    let mut imported = new();
    history.iter().for_each(|own| imported.observe(&own.point, rugged(&own.point)));
    let [old, rebuilt, imported] = [&mut old, &mut rebuilt, &mut imported].map(|optimizer| {
        samples(optimizer, 50, rugged).iter().filter(|own| own.searcher == "evolution").count()
    });
    assert!(old > 25 && rebuilt > 25 && imported == 0, "{old}, {rebuilt}, {imported}");
}

#[test]
fn the_evolution_keeps_its_covariance() {
    // With a rate given, theta is that of CMA-ES.
    let mut settings = Settings::default();
    settings.mean_learning_rate = Some(1.0);
    let mut old = start(standard_reals(5), &settings);
    let history = samples(&mut old, 900, ellipsoid);
    let mut rebuilt = relearned(start(standard_reals(5), &settings), &history, ellipsoid);
    rebuilt.ask();
    let (before, after) = (moments(&old).1, moments(&rebuilt).1);
    let axes = before.symmetric_eigenvalues();
    assert!(axes.max() > 1e4 * axes.min(), "{axes}");
    let whitening = before.cholesky().unwrap().l().try_inverse().unwrap();
    let ratios =
        (&whitening * after * whitening.transpose()).symmetric_eigenvalues().map(f64::sqrt);
    assert!(ratios.min() > 0.3 && ratios.max() < 4.0, "{ratios}");
}
