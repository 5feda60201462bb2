//! Importances and curves, on functions whose total effects are known in closed form.

use std::f64::consts::PI;

use igo_core::{
    Axis, BitAxis, ChoiceAxis, Constraints, Domain, Doubt, Effect, Insight, NumberAxis, Optimizer,
    Point, Settings, Symbol,
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

type Results = Vec<(Point, f64)>;

fn cube(count: usize, half: f64) -> Domain {
    Domain::new(vec![NumberAxis::real(-half, half); count], vec![], vec![])
}

fn search(domain: &Domain, algorithm: &str, budget: u64, f: impl FnMut(&Point) -> f64) -> Results {
    let optimizer = Optimizer::new(domain.clone(), &Settings::named(algorithm), 1);
    drive(optimizer.unwrap(), budget, f)
}

fn drive(mut optimizer: Optimizer, budget: u64, mut f: impl FnMut(&Point) -> f64) -> Results {
    optimizer.plan_for(Some(budget));
    let step = |_| {
        let sample = optimizer.ask()?;
        let value = f(&sample.point);
        optimizer.tell(sample.ticket, value);
        Some((sample.point, value))
    };
    (0..budget).map_while(step).collect()
}

fn uniform(count: usize, half: f64, budget: usize, mut f: impl FnMut(&[f64]) -> f64) -> Results {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let draw = |_| {
        let x: Vec<f64> = (0..count).map(|_| rng.random_range(-half..half)).collect();
        let value = f(&x);
        (Point::new(x, vec![], vec![]), value)
    };
    (0..budget).map(draw).collect()
}

fn under(domain: &Domain, constraints: &Constraints, results: &Results) -> Result<Insight, Doubt> {
    let mut results: Vec<_> = results.iter().map(|(point, value)| (point, *value)).collect();
    results.sort_by(|a, b| a.1.total_cmp(&b.1));
    Insight::new(domain, constraints, &results)
}

fn insight(domain: &Domain, results: &Results) -> Result<Insight, Doubt> {
    under(domain, &Constraints::default(), results)
}

fn effect(insight: &Insight, axis: Axis) -> &Effect {
    insight.effects.iter().find(|effect| effect.axis == axis).unwrap()
}

/// `totals` are the total effects of the `axes`, in any unit.
#[track_caller]
fn assert_shares(insight: &Insight, axes: &[Axis], totals: &[f64], tolerance: f64) {
    let sum: f64 = totals.iter().sum();
    let found: Vec<f64> = axes.iter().map(|&axis| effect(insight, axis).importance).collect();
    let is_near = |(found, total): (&f64, &f64)| (found - total / sum).abs() < tolerance;
    assert!(found.iter().zip(totals).all(is_near), "{found:?} is not in proportion to {totals:?}");
    assert_eq!(insight.effects.len(), axes.len());
    assert!(insight.effects.is_sorted_by(|a, b| a.importance >= b.importance));
}

fn numbers(count: usize) -> Vec<Axis> {
    (0..count).map(Axis::Number).collect()
}

/// Its total effects are in proportion to the squares of the weights.
fn bowl(x: &[f64]) -> f64 {
    x.iter().zip([3.0, 2.0, 1.0, 0.0, 0.0]).map(|(x, weight)| weight * (x - 0.3).powi(2)).sum()
}
const BOWL: [f64; 5] = [9.0, 4.0, 1.0, 0.0, 0.0];

#[test]
fn an_axis_that_acts_only_with_another_has_its_share_of_ishigami() {
    let f = |x: &[f64]| x[0].sin() + 7.0 * x[1].sin().powi(2) + 0.1 * x[2].powi(4) * x[0].sin();
    let found = insight(&cube(3, PI), &uniform(3, PI, 400, f)).unwrap();
    // Ishigami and Homma 1990: the variances of the first, the second, and the first with the third.
    let [first, second, joint] =
        [(1.0 + 0.1 * PI.powi(4) / 5.0).powi(2) / 2.0, 49.0 / 8.0, 0.08 * PI.powi(8) / 225.0];
    assert_shares(&found, &numbers(3), &[first + joint, second, joint], 0.03);
}

#[test]
fn the_shares_are_the_same_whichever_algorithm_chose_the_points() {
    for algorithm in ["auto", "cma", "xnes", "random"] {
        let results = search(&cube(5, 1.0), algorithm, 100, |point| bowl(&point.numbers));
        let found = insight(&cube(5, 1.0), &results).unwrap();
        assert_shares(&found, &numbers(5), &BOWL, 0.06);
        assert!(found.explained > 0.6, "{algorithm}");
    }
}

#[test]
fn units_failures_and_penalties_change_nothing() {
    for (unit, bad) in [(1e-200, f64::NAN), (1e200, f64::INFINITY), (1.0, 1e30)] {
        let f = |x: &[f64]| if x[4] > 0.7 { bad } else { unit * bowl(x) };
        let found = insight(&cube(5, 1.0), &uniform(5, 1.0, 100, f)).unwrap();
        assert_shares(&found, &numbers(5), &BOWL, 0.02);
    }
}

#[test]
fn every_kind_of_axis_has_its_share_and_its_own_values() {
    let (mut logarithmic, mut stepped) =
        (NumberAxis::real(0.01, 100.0), NumberAxis::real(0.0, 0.9));
    (logarithmic.log, stepped.step) = (true, Some(0.3));
    let domain = Domain::new(
        vec![NumberAxis::real(2.0, 2.0), logarithmic, NumberAxis::integer(1, 5), stepped],
        vec![ChoiceAxis::new(1), ChoiceAxis::new(3)],
        vec![BitAxis::default()],
    );
    let f = |point: &Point| {
        let (x, choice) = (&point.numbers, [0.0, 3.0, 0.0][point.choices[1] as usize]);
        x[1].log10().powi(2) + x[2] + 2.0 * x[3] + choice + 2.0 * f64::from(point.bits[0])
    };
    let found = insight(&domain, &search(&domain, "random", 150, f)).unwrap();
    let axes = [Axis::Number(1), Axis::Number(2), Axis::Number(3), Axis::Choice(1), Axis::Bit(0)];
    assert_shares(&found, &axes, &[64.0 / 45.0, 2.0, 0.45, 2.0, 1.0], 0.02);
    let places = |axis| effect(&found, axis).curve.iter().map(|at| at.at).collect::<Vec<_>>();
    assert_eq!(places(axes[1]), [1.0, 2.0, 3.0, 4.0, 5.0]);
    assert_eq!(places(axes[2]), [0.0, 0.3, 0.6, 0.9]);
    assert_eq!((places(axes[3]), places(axes[4])), (vec![0.0, 1.0, 2.0], vec![0.0, 1.0]));
    let decades = places(axes[0]);
    assert_eq!((decades[0], decades[decades.len() - 1]), (0.01, 100.0));
    assert!((decades[8] - 0.1).abs() < 1e-9, "{decades:?}");
}

#[test]
fn a_curve_runs_through_the_best_point_and_its_interval_holds_noisy_results() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let mut noise = move || 0.2 * rng.sample::<f64, _>(rand_distr::StandardNormal);
    let results = uniform(5, 1.0, 180, |x| bowl(x) + noise());
    let best = &results.iter().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0;
    let found = insight(&cube(5, 1.0), &results).unwrap();
    let mut held = Vec::new();
    for j in 0..5 {
        for at in &effect(&found, Axis::Number(j)).curve {
            let mut x = best.numbers.clone();
            x[j] = at.at;
            assert!((at.value - bowl(&x)).abs() < 0.3, "{at:?}");
            held.extend((0..20).map(|_| (at.low..at.high).contains(&(bowl(&x) + noise()))));
        }
    }
    let share = held.iter().filter(|&&held| held).count() as f64 / held.len() as f64;
    assert!((0.88..0.99).contains(&share), "{share}");
}

#[test]
fn a_conditional_axis_counts_only_where_it_is_on() {
    let mut domain = cube(2, 1.0);
    domain.bits = vec![BitAxis::default()];
    domain.add_condition([Axis::Number(1)], vec![(Axis::Bit(0), vec![1.0])]);
    let f = |point: &Point| {
        2.0 * point.numbers[0] + f64::from(point.bits[0]) * (2.0 + point.numbers[1])
    };
    let mut results = search(&domain, "random", 100, f);
    results.push((Point::new(vec![-1.0, 0.0], vec![], vec![false]), -2.0));
    let found = insight(&domain, &results).unwrap();
    // Half the time, the bit is drawn otherwise and 2 + x comes or goes.
    let totals = [4.0 / 3.0, 1.0 / 6.0, (4.0 + 1.0 / 3.0) / 4.0];
    assert_shares(&found, &[Axis::Number(0), Axis::Number(1), Axis::Bit(0)], &totals, 0.02);
    assert!(effect(&found, Axis::Number(1)).curve.is_empty());
}

#[test]
fn only_the_region_that_known_constraints_allow_counts() {
    let domain = cube(2, 1.0);
    let lookup = |_: &str| Some(Symbol::number(0).list(2));
    let narrow = Constraints::new(&["abs(x[0]) <= 0.1".to_owned()], &domain, &lookup).unwrap();
    let settings = Settings::named("random");
    let optimizer = Optimizer::constrained(domain.clone(), narrow.clone(), &settings, 1).unwrap();
    let results = drive(optimizer, 100, |point| point.numbers[0] + point.numbers[1]);
    let found = under(&domain, &narrow, &results).unwrap();
    assert_shares(&found, &numbers(2), &[0.01, 1.0], 0.03);
}

#[test]
fn an_open_axis_ranges_as_far_as_the_results() {
    let domain = Domain::new(vec![NumberAxis::default(); 5], vec![], vec![]);
    let results =
        uniform(5, 1000.0, 100, |x| bowl(&x.iter().map(|x| x / 1000.0).collect::<Vec<_>>()));
    let found = insight(&domain, &results).unwrap();
    assert_shares(&found, &numbers(5), &BOWL, 0.03);
    let curve = &found.effects[0].curve;
    assert!((-1000.0..-900.0).contains(&curve[0].at) && curve[curve.len() - 1].at < 1000.0);
}

#[test]
fn it_says_why_results_do_not_tell() {
    let doubt = |count, results: Results| insight(&cube(count, 1.0), &results).unwrap_err();
    assert_eq!(doubt(5, Vec::new()), Doubt::TooFew { had: 0, needed: 18 });
    assert_eq!(doubt(5, uniform(5, 1.0, 17, bowl)), Doubt::TooFew { had: 17, needed: 18 });
    assert_eq!(doubt(5, uniform(5, 1e-3, 200, bowl)), Doubt::TooFew { had: 1, needed: 18 });
    assert_eq!(doubt(5, uniform(5, 1.0, 50, |_| 1.0)), Doubt::Flat);
    assert_eq!(doubt(101, uniform(101, 1.0, 5, bowl)), Doubt::TooFew { had: 5, needed: 50 });
    assert_eq!(doubt(5001, uniform(5001, 1.0, 5, bowl)), Doubt::TooLarge(5001));
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    for budget in [20, 50, 200] {
        let noise = doubt(5, uniform(5, 1.0, budget, |_| rng.random()));
        assert!(matches!(noise, Doubt::Unexplained(_)), "{noise}");
    }
}

#[test]
fn a_model_that_leaves_half_to_noise_is_rough() {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    let results = uniform(3, 1.0, 180, |x| x[0] + rng.random_range(-1.0..1.0));
    let found = insight(&cube(3, 1.0), &results).unwrap();
    assert!(found.caveat.as_ref().unwrap().contains("accounts for just"));
    assert!((found.explained - 0.5).abs() < 0.1, "{}", found.explained);
    assert_shares(&found, &numbers(3), &[1.0, 0.0, 0.0], 0.1);
}

#[test]
fn results_from_half_of_each_range_give_a_rough_guess() {
    let roughness = |half| insight(&cube(5, 1.0), &uniform(5, half, 100, bowl)).unwrap().caveat;
    assert!(roughness(0.5).unwrap().contains("cover just 4"));
    assert_eq!(roughness(1.0), None);
}

#[test]
fn a_curve_ends_where_the_values_do_and_penalties_are_named() {
    for (bad, caveat) in [(f64::NAN, None), (1e9, Some(true))] {
        let results = uniform(2, 1.0, 60, |x| if x[1] > 0.0 { bad } else { x[0] - x[1] });
        let found = insight(&cube(2, 1.0), &results).unwrap();
        assert_shares(&found, &numbers(2), &[4.0, 1.0], 0.03);
        let curve = &effect(&found, Axis::Number(1)).curve;
        assert!(curve[0].at == -1.0 && (-0.1..=0.0).contains(&curve[curve.len() - 1].at));
        let count = results.iter().filter(|(_, value)| *value == 1e9).count();
        let names = |text: String| text.contains(&format!("{count} of the values as penalties"));
        assert_eq!(found.caveat.map(names), caveat);
    }
}

#[test]
fn an_axis_that_the_results_do_not_vary_is_not_passed_off_as_idle() {
    let mut results = uniform(2, 1.0, 40, |x| x[0]);
    results.iter_mut().for_each(|(point, _)| point.numbers[1] = 0.5);
    let found = insight(&cube(2, 1.0), &results).unwrap();
    assert!(found.caveat.as_ref().unwrap().contains("hardly vary 1 of the parameters"));
    let curve = &effect(&found, Axis::Number(1)).curve;
    assert_eq!(curve.iter().map(|at| at.at).collect::<Vec<_>>(), [0.5]);
}

#[test]
fn a_small_space_that_is_known_whole_needs_no_more() {
    let domain = Domain::new(vec![NumberAxis::integer(1, 3)], vec![], vec![BitAxis::default()]);
    let mut results =
        search(&domain, "auto", 6, |point| point.numbers[0] + f64::from(point.bits[0]));
    let found = insight(&domain, &results).unwrap();
    assert_shares(&found, &[Axis::Number(0), Axis::Bit(0)], &[2.0 / 3.0, 0.25], 0.03);
    results.pop();
    assert_eq!(insight(&domain, &results), Err(Doubt::TooFew { had: 5, needed: 12 }));
}

#[test]
fn extreme_values_give_an_answer_or_a_doubt_but_no_nan() {
    let shapes: [fn(&[f64]) -> f64; 4] = [
        |x| f64::MAX * x[0],
        |x| 5e-324 * (x[0] * 3.0).round(),
        |x| (700.0 * x[0]).exp(),
        |x| if x[0] > 0.9 { f64::NEG_INFINITY } else { -1e300 * f64::from(x[1] > 0.9) },
    ];
    for f in shapes {
        for effect in
            insight(&cube(2, 1.0), &uniform(2, 1.0, 60, f)).map_or(vec![], |it| it.effects)
        {
            assert!((0.0..=1.0).contains(&effect.importance));
            assert!(
                effect.curve.iter().all(|at| at.low <= at.value && at.value <= at.high),
                "{effect:?}"
            );
        }
    }
}

#[test]
fn a_curve_meets_the_measured_best_at_a_kink_and_runs_on_from_there() {
    let creased = |x: &[f64]| 18.0 + 400.0 * x.iter().map(|x| (x - 0.3).abs()).sum::<f64>();
    for seed in 0..4 {
        let optimizer = Optimizer::new(cube(4, 1.0), &Settings::named("auto"), seed).unwrap();
        let results = drive(optimizer, 80, |point| creased(&point.numbers));
        let (best, measured) = results.iter().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
        let found = insight(&cube(4, 1.0), &results).unwrap();
        for j in 0..4 {
            let curve = &effect(&found, Axis::Number(j)).curve;
            let place =
                curve.iter().position(|at| (at.at - best.numbers[j]).abs() < 1e-12).unwrap();
            assert_eq!([curve[place].low, curve[place].value, curve[place].high], [*measured; 3]);
            for beside in [curve[place - 1], curve[place + 1]] {
                let mut x = best.numbers.clone();
                x[j] = beside.at;
                assert!(
                    (beside.value - creased(&x)).abs() < 40.0,
                    "{seed}: {beside:?} for {}",
                    creased(&x)
                );
            }
        }
    }
}
