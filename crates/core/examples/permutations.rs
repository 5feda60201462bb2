//! A family of your own: ordering jobs on one machine, with Plackett-Luce distributions.
//!
//! `cargo run --release -p igo-core --example permutations`

use igo_core::{Model, ModelOptimizer, Settings, SettingsError};
use rand::Rng;

/// Each job's duration, and what it costs for each unit of time until it is done.
const JOBS: [(u32, u32); 10] =
    [(5, 2), (3, 7), (8, 1), (2, 3), (6, 8), (9, 4), (1, 5), (7, 6), (4, 9), (3, 2)];

/// Picks the next job with a chance proportional to exp(θ). The last job's θ is fixed at zero,
/// since adding a constant to all would change nothing.
#[derive(Clone)]
struct PlackettLuce;

fn appeal(theta: &[f64], job: usize) -> f64 {
    theta.get(job).map_or(1.0, |entry| entry.exp())
}

impl Model for PlackettLuce {
    type Point = Vec<usize>;

    fn sample(&self, theta: &[f64], rng: &mut impl Rng) -> Vec<usize> {
        // A race of exponential clocks has the same distribution as picking one by one.
        let rings = JOBS.map(|_| -rng.random::<f64>().ln());
        let time = |job: usize| rings[job] / appeal(theta, job);
        let mut order: Vec<usize> = (0..JOBS.len()).collect();
        order.sort_by(|&a, &b| time(a).total_cmp(&time(b)));
        order
    }

    fn score(&self, theta: &[f64], order: &Vec<usize>) -> Vec<f64> {
        let mut score = vec![1.0; JOBS.len()];
        for left in (0..order.len()).map(|picked| &order[picked..]) {
            let total: f64 = left.iter().map(|&job| appeal(theta, job)).sum();
            left.iter().for_each(|&job| score[job] -= appeal(theta, job) / total);
        }
        score[..theta.len()].to_vec()
    }
}

fn cost(order: &[usize]) -> u32 {
    let finish = |time: &mut u32, &job: &usize| {
        *time += JOBS[job].0;
        Some(*time * JOBS[job].1)
    };
    order.iter().scan(0, finish).sum()
}

fn main() -> Result<(), SettingsError> {
    let settings = Settings::default().with_option("fisher_samples", 1000.0);
    let mut optimizer = ModelOptimizer::new(PlackettLuce, vec![0.0; JOBS.len() - 1], &settings, 0)?;
    let mut best: Vec<usize> = (0..JOBS.len()).collect();
    for _ in 0..1500 {
        let Some(sample) = optimizer.ask() else { break };
        optimizer.tell(sample.ticket, f64::from(cost(&sample.point)));
        best = std::cmp::min_by_key(best, sample.point, |order| cost(order));
    }
    // Smith's rule gives the true optimum: the least duration per unit of cost goes first.
    let mut optimum = best.clone();
    optimum.sort_by(|&a, &b| (JOBS[a].0 * JOBS[b].1).cmp(&(JOBS[b].0 * JOBS[a].1)));
    println!("found {best:?}, which costs {}; the optimum costs {}", cost(&best), cost(&optimum));
    Ok(())
}
