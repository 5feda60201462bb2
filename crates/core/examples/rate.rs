//! Runs an algorithm on a cheap objective in a box, so that bench/rate.py can time the
//! algorithm itself. It prints the number of evaluations, the seconds of the slowest batch of asks,
//! and the bytes of the last state.

use std::error::Error;
use std::f64::consts::TAU;
use std::time::{Duration, Instant};

use igo_core::{Constraints, Domain, NumberAxis, Optimizer, Settings};

const USAGE: &str = "usage: rate ALGORITHM sphere|ridge|rastrigin DIMENSIONS EVALUATIONS RUNS BATCH \
    [CONSTRAINTS [OBJECTIVES]]";

fn sphere(x: &[f64]) -> f64 {
    x.iter().map(|x| x * x).sum()
}

/// A curved constraint that keeps the search from the origin.
fn fence(x: &[f64], k: usize) -> f64 {
    let [a, b, c] = [0, 1, 5].map(|shift| x[(k + shift) % x.len()]);
    1.0 + (k as f64).sin() - a - 0.3 * b.sin() + 0.1 * c * c
}

/// Each objective is the same function, around a place of its own.
fn shifted(x: &[f64], objective: usize) -> Vec<f64> {
    x.iter().zip(1..).map(|(x, j)| x - 2.0 * ((objective * j) as f64).sin()).collect()
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [name, objective, dimensions, evaluations, runs, batch, rest @ ..] = arguments.as_slice()
    else {
        return Err(USAGE.into());
    };
    let objective: fn(&[f64]) -> f64 = match objective.as_str() {
        "sphere" => sphere,
        "ridge" => |x| x[0] * x[0] + 100.0 * sphere(&x[1..]).sqrt(),
        "rastrigin" => {
            |x| sphere(x) - x.windows(2).map(|x| 10.0 * (TAU * (x[0] + x[1])).cos()).sum::<f64>()
        }
        _ => return Err(USAGE.into()),
    };
    let (budget, batch): (usize, usize) = (evaluations.parse()?, batch.parse()?);
    let mut axis = NumberAxis::default();
    (axis.min, axis.max) = (Some(-4.0), Some(6.0));
    let domain = Domain::new(vec![axis; dimensions.parse()?], Vec::new(), Vec::new());
    let count = rest.first().map_or(Ok(0), |count| count.parse())?;
    let worsts = vec![None; rest.get(1).map_or(Ok(1), |count| count.parse())?];
    let texts: Vec<String> = (0..count).map(|k| format!("y{k} <= 0")).collect();
    let constraints = Constraints::new(&texts, &domain, &|_| None)?;
    let (mut evaluated, mut slowest, mut last) = (0, Duration::ZERO, None);
    for seed in 0..runs.parse()? {
        let mut optimizer = Optimizer::with_objectives(
            domain.clone(),
            constraints.clone(),
            &worsts,
            &Settings::named(name),
            seed,
        )?;
        optimizer.plan_for(Some(budget as u64));
        for done in (0..budget).step_by(batch) {
            let began = Instant::now();
            let asks = std::iter::from_fn(|| optimizer.ask());
            let samples: Vec<_> = asks.take(batch.min(budget - done)).collect();
            slowest = slowest.max(began.elapsed());
            evaluated += samples.len();
            for sample in samples {
                let x = &sample.point.numbers;
                let outputs: Vec<f64> = (0..count).map(|k| fence(x, k)).collect();
                let values: Vec<f64> = [objective(x)]
                    .into_iter()
                    .chain((1..worsts.len()).map(|k| objective(&shifted(x, k))))
                    .collect();
                optimizer.tell_measured(
                    sample.ticket,
                    constraints.measure_all(&sample.point, &values, &outputs),
                );
            }
            optimizer.take_records();
        }
        last = Some(optimizer);
    }
    println!("{evaluated} {} {}", slowest.as_secs_f64(), rmp_serde::to_vec_named(&last)?.len());
    Ok(())
}
