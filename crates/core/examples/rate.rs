//! Runs an algorithm on a cheap objective and prints the number of evaluations, so that
//! bench/compare/rate.py can time the algorithm itself.

use std::error::Error;
use std::f64::consts::TAU;

use igo_core::{Domain, NumberAxis, Optimizer, Settings};

const USAGE: &str = "usage: rate ALGORITHM sphere|ridge|rastrigin DIMENSIONS EVALUATIONS RUNS";

fn sphere(x: &[f64]) -> f64 {
    x.iter().map(|x| x * x).sum()
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [name, objective, dimensions, evaluations, runs] = arguments.as_slice() else {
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
    let mut axis = NumberAxis::default();
    axis.start = Some(1.0);
    let domain = Domain::new(vec![axis; dimensions.parse()?], Vec::new(), Vec::new());
    let mut evaluated = 0;
    for seed in 0..runs.parse()? {
        let mut optimizer = Optimizer::new(domain.clone(), &Settings::named(name), seed)?;
        for _ in 0..evaluations.parse::<u64>()? {
            let Some(sample) = optimizer.ask() else { break };
            optimizer.tell(sample.ticket, objective(&sample.point.numbers));
            evaluated += 1;
        }
    }
    println!("{evaluated}");
    Ok(())
}
