//! One optimizer behind standard input and output, a JSON value a line, so that the benchmarks can
//! drive it from Python with no server. bench/piped.py is the other end.

use std::error::Error;
use std::io::{BufRead, stdin};

use igo_core::{Constraints, Domain, Optimizer, Point, Settings, Symbol, Ticket};
use serde::Deserialize;
use serde_json::json;

/// The first line.
#[derive(Deserialize)]
struct Opening {
    domain: Domain,
    algorithm: String,
    noisy: bool,
    seed: u64,
    budget: Option<u64>,
    /// Over the numbers, as the list `x`, and over outputs.
    #[serde(default)]
    constraints: Vec<String>,
    objectives: usize,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Request {
    Ask,
    /// No value is a failure.
    Tell(Ticket, Option<f64>),
    /// With any further objectives, then the outputs in the order in which the constraints name them.
    Measure(Ticket, Point, f64, Vec<f64>),
    Centre,
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut lines = stdin().lock().lines();
    let opening: Opening = serde_json::from_str(&lines.next().ok_or("no opening line")??)?;
    let mut settings = Settings::named(&opening.algorithm);
    settings.noisy = opening.noisy;
    let numbers = Symbol::number(0).list(opening.domain.numbers.len());
    let lookup = |name: &str| (name == "x").then_some(numbers);
    let constraints = Constraints::new(&opening.constraints, &opening.domain, &lookup)?;
    let mut optimizer = Optimizer::with_objectives(
        opening.domain,
        constraints.clone(),
        &vec![None; opening.objectives],
        &settings,
        opening.seed,
    )?;
    optimizer.plan_for(opening.budget);
    for line in lines {
        match serde_json::from_str(&line?)? {
            Request::Ask => {
                println!("{}", json!(optimizer.ask().map(|sample| (sample.ticket, sample.point))));
            }
            Request::Tell(ticket, value) => optimizer.tell(ticket, value.unwrap_or(f64::NAN)),
            Request::Measure(ticket, point, value, rest) => {
                let (further, outputs) = rest.split_at(opening.objectives - 1);
                let values = [&[value], further].concat();
                optimizer.tell_measured(ticket, constraints.measure_all(&point, &values, outputs));
            }
            Request::Centre => println!("{}", json!(optimizer.centre())),
        }
        optimizer.take_records();
    }
    Ok(())
}
