//! Runs an algorithm on a cheap objective in a box, so that bench/compare/rate.py can time the
//! algorithm itself. It prints the number of evaluations, the seconds of the slowest batch of asks,
//! and the bytes of the last state.

use std::error::Error;
use std::f64::consts::TAU;
use std::time::{Duration, Instant};

use igo_core::{Domain, NumberAxis, Optimizer, Settings};

const USAGE: &str =
    "usage: rate ALGORITHM sphere|ridge|rastrigin DIMENSIONS EVALUATIONS RUNS BATCH";

fn sphere(x: &[f64]) -> f64 {
    x.iter().map(|x| x * x).sum()
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [name, objective, dimensions, evaluations, runs, batch] = arguments.as_slice() else {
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
    let (mut evaluated, mut slowest, mut last) = (0, Duration::ZERO, None);
    for seed in 0..runs.parse()? {
        let mut optimizer = Optimizer::new(domain.clone(), &Settings::named(name), seed)?;
        optimizer.plan_for(Some(budget as u64));
        for done in (0..budget).step_by(batch) {
            let began = Instant::now();
            let asks = std::iter::from_fn(|| optimizer.ask());
            let samples: Vec<_> = asks.take(batch.min(budget - done)).collect();
            slowest = slowest.max(began.elapsed());
            evaluated += samples.len();
            for sample in samples {
                optimizer.tell(sample.ticket, objective(&sample.point.numbers));
            }
            optimizer.take_records();
        }
        last = Some(optimizer);
    }
    println!("{evaluated} {} {}", slowest.as_secs_f64(), rmp_serde::to_vec_named(&last)?.len());
    Ok(())
}
