//! Domains, objectives and loops that the tests share.

use std::collections::VecDeque;

use igo_core::{
    AlgorithmInfo, BitAxis, ChoiceAxis, Domain, NumberAxis, Optimizer, Pacing, Point, Sample,
    Settings,
};
use nalgebra::{DMatrix, DVector};

/// Unbounded reals, which are their own search coordinates.
pub fn reals(start: &[f64], spread: &[f64]) -> Domain {
    let axis = |(&start, &spread)| {
        let mut axis = NumberAxis::default();
        (axis.start, axis.spread) = (Some(start), Some(spread));
        axis
    };
    Domain::new(start.iter().zip(spread).map(axis).collect(), vec![], vec![])
}

pub fn standard_reals(count: usize) -> Domain {
    reals(&vec![0.0; count], &vec![1.0; count])
}

pub fn bits(count: usize) -> Domain {
    Domain::new(vec![], vec![], vec![BitAxis::default(); count])
}

pub fn choices(counts: &[u32]) -> Domain {
    Domain::new(vec![], counts.iter().copied().map(ChoiceAxis::new).collect(), vec![])
}

/// Axes of every kind that the algorithm fits, with bounds, a log scale and an open side.
pub fn domain_for(algorithm: &AlgorithmInfo) -> Domain {
    let mut domain = Domain::default();
    if algorithm.kinds.contains(&"real") {
        let mut logarithmic = NumberAxis::real(1e-3, 1e3);
        logarithmic.log = true;
        domain.numbers = vec![NumberAxis::default(), NumberAxis::real(-5.0, 5.0), logarithmic];
    }
    if algorithm.kinds.contains(&"integer") {
        domain.numbers.push(NumberAxis::integer(-3, 9));
    }
    if algorithm.kinds.contains(&"categorical") {
        domain.choices = vec![ChoiceAxis::new(4), ChoiceAxis::new(1)];
    }
    if algorithm.kinds.contains(&"binary") {
        domain.bits = vec![BitAxis::default(); 6];
    }
    domain
}

pub fn offers(algorithm: &AlgorithmInfo, option: &str) -> bool {
    algorithm.options.iter().any(|offer| offer.name == option)
}

/// The algorithms of the paper, which all have a selection scheme.
pub fn igo_algorithms() -> impl Iterator<Item = AlgorithmInfo> {
    igo_core::algorithms().into_iter().filter(|algorithm| offers(algorithm, "selection"))
}

/// The algorithm's defaults, but for a Fisher matrix that is cheap enough for tests.
pub fn quick(algorithm: &AlgorithmInfo) -> Settings {
    let settings = Settings::named(algorithm.name);
    if offers(algorithm, "fisher_samples") {
        settings.with_option("fisher_samples", 300.0)
    } else {
        settings
    }
}

/// The algorithm by generations.
pub fn generational(name: &str, population: u32, dt: f64) -> Settings {
    let mut settings = Settings::named(name);
    settings.pacing = Pacing::Generational;
    (settings.population, settings.learning_rate) = (Some(population), Some(dt));
    settings
}

/// The algorithm's bare equation, with one weight for each sample.
pub fn exact(name: &str, dt: f64, weights: &[f64]) -> Settings {
    let mut settings = generational(name, weights.len() as u32, dt);
    settings.weights = weights.to_vec();
    settings
}

pub fn start(domain: Domain, settings: &Settings) -> Optimizer {
    Optimizer::new(domain, settings, 1).unwrap()
}

/// Zero where every number is 2, every choice is the first and every bit is set.
pub fn bowl(point: &Point) -> f64 {
    let numbers: f64 = point.numbers.iter().map(|x| (x - 2.0).powi(2)).sum();
    let choices = point.choices.iter().filter(|&&choice| choice != 0).count();
    numbers + (choices + point.bits.iter().filter(|&&bit| !bit).count()) as f64
}

pub fn slope(point: &Point) -> f64 {
    point.numbers[0]
}

/// Every sample of a generational optimizer's next generation.
pub fn ask_all(optimizer: &mut Optimizer) -> Vec<Sample> {
    std::iter::from_fn(|| optimizer.ask()).collect()
}

/// Evaluates one generation, and returns its points, best first.
pub fn generation(optimizer: &mut Optimizer, objective: impl Fn(&Point) -> f64) -> Vec<Point> {
    let mut samples = ask_all(optimizer);
    samples.sort_by(|left, right| objective(&left.point).total_cmp(&objective(&right.point)));
    samples.iter().for_each(|sample| optimizer.tell(sample.ticket, objective(&sample.point)));
    samples.into_iter().map(|sample| sample.point).collect()
}

/// Runs one generation whose results are 0, 1, 2 and so on, and returns its points in that order.
pub fn generation_in_order(optimizer: &mut Optimizer) -> Vec<Point> {
    let samples = ask_all(optimizer);
    samples
        .iter()
        .zip(0..)
        .for_each(|(sample, rank)| optimizer.tell(sample.ticket, f64::from(rank)));
    samples.into_iter().map(|sample| sample.point).collect()
}

/// One worker, until the budget or the optimizer ends. Returns the points in the order drawn.
pub fn run(
    optimizer: &mut Optimizer,
    budget: usize,
    objective: impl FnMut(&Point) -> f64,
) -> Vec<Point> {
    run_farm(optimizer, 1, budget, objective)
}

/// The same with several workers, whose evaluations all take equally long.
pub fn run_farm(
    optimizer: &mut Optimizer,
    workers: usize,
    budget: usize,
    mut objective: impl FnMut(&Point) -> f64,
) -> Vec<Point> {
    let mut running: VecDeque<Sample> = (1..workers).filter_map(|_| optimizer.ask()).collect();
    let evaluate = || {
        running.push_back(optimizer.ask()?);
        let sample = running.pop_front()?;
        optimizer.tell(sample.ticket, objective(&sample.point));
        Some(sample.point)
    };
    std::iter::from_fn(evaluate).take(budget).collect()
}

pub fn best(points: &[Point], objective: impl Fn(&Point) -> f64) -> f64 {
    points.iter().map(objective).fold(f64::INFINITY, f64::min)
}

pub fn vector(point: &Point) -> DVector<f64> {
    DVector::from_column_slice(&point.numbers)
}

/// The Gaussian's mean and covariance.
pub fn moments(optimizer: &Optimizer) -> (DVector<f64>, DMatrix<f64>) {
    let gaussian = optimizer.distribution(true).gaussian.unwrap();
    let size = gaussian.mean.len();
    let covariance = if gaussian.covariance.is_empty() {
        DMatrix::from_diagonal(&gaussian.variances.into())
    } else {
        DMatrix::from_row_slice(size, size, &gaussian.covariance)
    };
    (gaussian.mean.into(), covariance)
}

pub fn chances(optimizer: &Optimizer) -> Vec<f64> {
    optimizer.distribution(false).bernoulli.unwrap()
}

/// Σ wᵢ term(xᵢ).
pub fn weighted_sum<T: std::ops::Mul<f64, Output = T> + std::iter::Sum>(
    weights: &[f64],
    points: &[Point],
    term: impl Fn(&Point) -> T,
) -> T {
    weights.iter().zip(points).map(|(&weight, point)| term(point) * weight).sum()
}

pub fn warns_of(optimizer: &Optimizer, words: &str) -> bool {
    optimizer.warnings().iter().any(|warning| warning.contains(words))
}

#[track_caller]
pub fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    let close =
        actual.iter().zip(expected).all(|(a, e)| (a - e).abs() <= tolerance * e.abs().max(1.0));
    assert!(close, "{actual:?} is not within {tolerance:e} of {expected:?}");
}

/// Zero where every number is 1, at the bottom of a rotated valley with condition number 1e6.
pub fn ellipsoid(point: &Point) -> f64 {
    let x = &point.numbers;
    let n = x.len() as f64;
    // A Householder reflection mixes every axis with every other.
    let shift = 2.0 * x.iter().map(|x| x - 1.0).sum::<f64>() / n;
    let term =
        |(j, x): (usize, &f64)| 1e6_f64.powf(j as f64 / (n - 1.0)) * (x - 1.0 - shift).powi(2);
    x.iter().enumerate().map(term).sum()
}

/// Reals between -5 and 5.
pub fn cube(count: usize) -> Domain {
    Domain::new(vec![NumberAxis::real(-5.0, 5.0); count], vec![], vec![])
}

/// Three reals, three integers, two choices and four bits.
pub fn mixed() -> Domain {
    let numbers = [[NumberAxis::real(-5.0, 5.0); 3], [NumberAxis::integer(-20, 20); 3]].concat();
    Domain::new(numbers, vec![ChoiceAxis::new(5); 2], vec![BitAxis::default(); 4])
}

/// The best value that one worker gets from the named algorithm's defaults.
pub fn reach(name: &str, domain: Domain, budget: usize, objective: impl Fn(&Point) -> f64) -> f64 {
    let mut optimizer = start(domain, &Settings::named(name));
    optimizer.plan_for(Some(budget as u64));
    best(&run(&mut optimizer, budget, &objective), &objective)
}

#[track_caller]
pub fn assert_below(value: f64, limit: f64) {
    assert!(value < limit, "{value:e} is not below {limit:e}");
}
