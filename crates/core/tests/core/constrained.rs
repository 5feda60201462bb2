//! Searches under constraints. Each optimum is worked out by hand.

use std::collections::{BTreeSet, VecDeque};

use igo_core::{
    BitAxis, ChoiceAxis, Constraints, Domain, Ending, NumberAxis, Optimizer, Point, Settings,
    Symbol,
};

use crate::support::*;

/// The numbers are `x`, the bits `on`, and the first choice is `size`, which is 1, 4 or 9.
struct Problem {
    domain: Domain,
    constraints: Constraints,
}

/// Each point that was evaluated, with its value if it is feasible.
type Results = Vec<(Point, Option<f64>)>;

impl Problem {
    fn new(domain: Domain, texts: &[&str]) -> Self {
        let sizes = ["1", "4", "9"].map(String::from);
        let lookup = |name: &str| match name {
            "x" => Some(Symbol::number(0).list(domain.numbers.len())),
            "on" => Some(Symbol::bit(0).list(domain.bits.len())),
            "size" => Some(Symbol::choice(0, &sizes)),
            _ => None,
        };
        let constraints = Constraints::new(texts, &domain, &lookup).unwrap();
        Self { domain, constraints }
    }

    fn start(&self, settings: &Settings) -> Optimizer {
        Optimizer::constrained(self.domain.clone(), self.constraints.clone(), settings, 1).unwrap()
    }

    /// `simulate` gives the value, then the outputs.
    fn run(
        &self,
        optimizer: &mut Optimizer,
        [workers, budget]: [usize; 2],
        simulate: impl Fn(&Point) -> Vec<f64>,
    ) -> Results {
        let (mut out, mut results) = (VecDeque::new(), Vec::new());
        while results.len() < budget {
            let room = workers.min(budget - results.len()) - out.len();
            out.extend(std::iter::from_fn(|| optimizer.ask()).take(room));
            let Some(sample) = out.pop_front() else { break };
            let outputs = simulate(&sample.point);
            let measurement = self.constraints.measure(&sample.point, outputs[0], &outputs[1..]);
            results.push((sample.point, measurement.fitness().value()));
            optimizer.tell_measured(sample.ticket, measurement);
        }
        results
    }

    fn solve(
        &self,
        name: &str,
        sizes: [usize; 2],
        simulate: impl Fn(&Point) -> Vec<f64>,
    ) -> Results {
        self.run(&mut self.start(&Settings::named(name)), sizes, simulate)
    }
}

fn boxed(count: usize, min: f64, max: f64) -> Domain {
    Domain::new(vec![NumberAxis::real(min, max); count], vec![], vec![])
}

#[track_caller]
fn assert_reaches(results: &Results, optimum: f64, gap: f64) {
    let least = results.iter().filter_map(|result| result.1).fold(f64::INFINITY, f64::min);
    assert!(
        (optimum - 1e-9..optimum + gap).contains(&least),
        "{least} is not within {gap} of {optimum}"
    );
}

/// The least sum in the ball of radius 1 around (3, 3, 3, 3) is 10.
fn ball(point: &Point) -> Vec<f64> {
    vec![point.numbers.iter().sum(), point.numbers.iter().map(|x| (x - 3.0).powi(2)).sum()]
}

#[test]
fn auto_finds_a_small_region_and_follows_its_edge() {
    let problem = Problem::new(boxed(4, -5.0, 5.0), &["square <= 1"]);
    assert_reaches(&problem.solve("auto", [1, 50], ball), 10.0, 1e-5);
    assert_reaches(&problem.solve("auto", [32, 250], ball), 10.0, 1e-3);
    let printed =
        |point: &Point| ball(point).iter().map(|y| format!("{y:.4e}").parse().unwrap()).collect();
    assert_reaches(&problem.solve("auto", [1, 60], printed), 10.0, 2e-3);
}

#[test]
fn auto_keeps_to_constraints_beside_failures() {
    let problem = Problem::new(boxed(4, -5.0, 5.0), &["square <= 1"]);
    let fragile = |point: &Point| {
        let fails = point.numbers[0] < 2.2 || point.numbers[1] > 3.5;
        if fails { vec![f64::NAN; 2] } else { ball(point) }
    };
    assert_reaches(&problem.solve("auto", [1, 100], fragile), 10.0, 1e-3);
}

#[test]
fn auto_trades_integers_and_choices_against_reals() {
    // Three legs of the third material carry the load of 10 at a cost of 3 + 2 · 10/3 / 3.
    let numbers = vec![NumberAxis::real(0.1, 10.0), NumberAxis::integer(1, 12)];
    let problem =
        Problem::new(Domain::new(numbers, vec![ChoiceAxis::new(4)], vec![]), &["load >= 10"]);
    let stand = |point: &Point| {
        let (strength, area, legs) =
            ([1.0, 0.5, 3.0, 2.0][point.choices[0] as usize], point.numbers[0], point.numbers[1]);
        vec![legs + 2.0 * area, strength * area * legs]
    };
    assert_reaches(&problem.solve("auto", [1, 80], stand), 3.0 + 20.0 / 9.0, 1e-3);
}

#[test]
fn no_sample_leaves_a_simplex_in_twenty_dimensions() {
    let problem = Problem::new(boxed(20, 0.0, 1.0), &["sum(x) == 1"]);
    // The nearest point to (0.6, 0.6, 0, …) is (0.5, 0.5, 0, …).
    let distance = |point: &Point| {
        vec![
            (0..)
                .zip(&point.numbers)
                .map(|(j, x)| (x - if j < 2 { 0.6 } else { 0.0 }).powi(2))
                .sum(),
        ]
    };
    for (name, budget, gap) in [("auto", 100, 1e-6), ("cma", 4000, 1e-4), ("snes", 4000, 1e-2)] {
        let results = problem.solve(name, [1, budget], distance);
        for (point, _) in &results {
            let sum: f64 = point.numbers.iter().sum();
            assert!(
                (sum - 1.0).abs() < 1e-14 && point.numbers.iter().all(|&x| x >= 0.0),
                "{point:?}"
            );
        }
        assert_reaches(&results, 0.02, gap);
    }
}

#[test]
fn eight_ordered_numbers_stay_in_order_and_spread_out() {
    let chain = "x[0] <= x[1] <= x[2] <= x[3] <= x[4] <= x[5] <= x[6] <= x[7]";
    let problem = Problem::new(boxed(8, 0.0, 10.0), &[chain]);
    // The two that are out of order meet halfway.
    let goal = [1.0, 2.0, 4.0, 3.0, 5.0, 6.0, 8.0, 9.0];
    let distance = |point: &Point| {
        vec![point.numbers.iter().zip(goal).map(|(x, goal)| (x - goal).powi(2)).sum()]
    };
    for (name, budget) in [("auto", 60), ("cma", 2500)] {
        let results = problem.solve(name, [1, budget], distance);
        assert!(results.iter().all(|(point, _)| point.numbers.is_sorted()));
        assert_reaches(&results, 0.5, 1e-4);
    }
    let opening = problem.solve("auto", [5, 5], distance);
    assert!(opening.iter().all(|(point, _)| point.numbers.is_sorted_by(|a, b| b - a > 1e-3)));
}

#[test]
fn every_algorithm_keeps_to_known_constraints_of_every_kind() {
    for algorithm in igo_core::algorithms() {
        let domain = domain_for(&algorithm);
        let (has_reals, has_bits) = (!domain.numbers.is_empty(), !domain.bits.is_empty());
        let texts = [
            (has_reals, "x[0]^2 + x[1]^2 == 4"),
            (has_reals, "x[2] * x[1] >= 1"),
            (has_bits, "sum(on) == 2"),
        ];
        let texts: Vec<&str> = texts.into_iter().filter(|text| text.0).map(|text| text.1).collect();
        let problem = Problem::new(domain, &texts);
        let mut optimizer = problem.start(&quick(&algorithm));
        let results = problem.run(&mut optimizer, [3, 60], |point| vec![bowl(point)]);
        assert!(results.len() >= 15, "{}", algorithm.name);
        for point in results.iter().map(|result| &result.0).chain([&optimizer.centre()]) {
            let x = &point.numbers;
            assert!(
                !has_reals || (x[0].hypot(x[1]) - 2.0).abs() < 1e-11 && x[2] * x[1] >= 1.0,
                "{point:?}"
            );
            assert!(!has_bits || point.bits.iter().filter(|&&bit| bit).count() == 2, "{point:?}");
        }
    }
}

#[test]
fn a_finite_space_ends_when_its_feasible_points_do() {
    let numbers = vec![NumberAxis::integer(1, 12); 2];
    let domain = Domain::new(numbers, vec![ChoiceAxis::new(3)], vec![BitAxis::default()]);
    let problem = Problem::new(domain, &["x[0] * x[1] == 12", "x[0] + size + 3 * on <= 7"]);
    let mut optimizer = problem.start(&Settings::default());
    let results = problem.run(&mut optimizer, [2, 500], |point| vec![bowl(point)]);
    // With size 1, x[0] is one of 1, 2, 3, 4, 6, or 1, 2, 3 with the bit. With size 4, it is 1, 2 or 3.
    let distinct: BTreeSet<_> = results.iter().map(|result| format!("{:?}", result.0)).collect();
    assert_eq!((results.len(), distinct.len()), (11, 11));
    assert!(results.iter().all(|result| result.1.is_some()));
    assert_eq!(optimizer.ending(), Some(Ending::Exhausted));
}

#[test]
fn named_algorithms_take_learned_constraints_through_the_ranking_alone() {
    let problem = Problem::new(boxed(4, -5.0, 5.0), &["square <= 1", "x[0] <= x[1] + 1"]);
    let bent = |point: &Point| {
        let [value, square] = ball(point)[..] else { panic!() };
        vec![value.powi(3) - 7.0, square.sqrt()]
    };
    for name in ["cma", "xnes"] {
        let (plain, other) =
            (problem.solve(name, [1, 3000], ball), problem.solve(name, [1, 200], bent));
        assert!(plain.iter().zip(&other).all(|(plain, other)| plain.0 == other.0), "{name}");
        assert_reaches(&plain, 10.0, 1e-2);
    }
}

#[test]
fn a_constrained_search_goes_on_exactly_from_its_saved_state() {
    let problem = Problem::new(boxed(4, -5.0, 5.0), &["square <= 1", "x[0] <= x[1]"]);
    let mut optimizer = problem.start(&Settings::default());
    problem.run(&mut optimizer, [3, 12], ball);
    let mut restored =
        rmp_serde::from_slice(&rmp_serde::to_vec_named(&optimizer).unwrap()).unwrap();
    assert_eq!(
        problem.run(&mut restored, [3, 30], ball),
        problem.run(&mut optimizer, [3, 30], ball)
    );
}

#[test]
fn hostile_outputs_never_stop_a_search() {
    let odd = [0.0, 1e308, -1e308, f64::INFINITY, f64::NEG_INFINITY, f64::NAN, 5e-324, 1.0, 1.0];
    let mut wide = boxed(2, 0.0, 1e150);
    wide.numbers.extend([NumberAxis::default(), NumberAxis::integer(0, 1 << 53)]);
    for (domain, period) in [(boxed(3, -1.0, 1.0), 1), (boxed(3, 0.0, 1.0), 9), (wide, 7)] {
        let problem = Problem::new(domain, &["a <= 1", "b / a >= x[0]", "x[0] <= x[1]"]);
        let pick = |point: &Point, shift: u32| {
            odd[(point.numbers[2].to_bits() >> shift) as usize % period]
        };
        let results = problem
            .solve("auto", [4, 150], |point| [3, 11, 19].map(|shift| pick(point, shift)).into());
        assert_eq!(results.len(), 150);
        assert!(results.iter().all(|(point, _)| point.numbers.iter().all(|x| x.is_finite())));
    }
}

#[test]
fn an_ask_that_gives_nothing_changes_nothing() {
    let domain = Domain::new(vec![NumberAxis::integer(0, 3); 2], vec![], vec![]);
    let lookup = |name: &str| (name == "x").then_some(Symbol::number(0).list(2));
    let constraints = Constraints::new(&["sum(x) <= 2"], &domain, &lookup).unwrap();
    let mut optimizer =
        Optimizer::constrained(domain, constraints, &Settings::default(), 1).unwrap();
    let all: Vec<_> = (0..6).map(|_| optimizer.ask().unwrap()).collect();
    let before = rmp_serde::to_vec(&optimizer).unwrap();
    assert!(optimizer.ask().is_none());
    assert_eq!(rmp_serde::to_vec(&optimizer).unwrap(), before);

    optimizer.withdraw(all[2].ticket);
    assert_eq!(optimizer.ask().unwrap().point, all[2].point);
}
