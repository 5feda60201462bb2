//! One optimizer behind standard input and output, a JSON value a line, so that the benchmarks can
//! drive it from Python with no server. bench/piped.py is the other end.

use std::error::Error;
use std::io::{BufRead, stdin};

use igo_core::{Domain, Optimizer, Settings, Ticket};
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
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Request {
    Ask,
    /// No value is a failure.
    Tell(Ticket, Option<f64>),
    Centre,
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut lines = stdin().lock().lines();
    let opening: Opening = serde_json::from_str(&lines.next().ok_or("no opening line")??)?;
    let mut settings = Settings::named(&opening.algorithm);
    settings.noisy = opening.noisy;
    let mut optimizer = Optimizer::new(opening.domain, &settings, opening.seed)?;
    optimizer.plan_for(opening.budget);
    for line in lines {
        match serde_json::from_str(&line?)? {
            Request::Ask => {
                println!("{}", json!(optimizer.ask().map(|sample| (sample.ticket, sample.point))));
            }
            Request::Tell(ticket, value) => optimizer.tell(ticket, value.unwrap_or(f64::NAN)),
            Request::Centre => println!("{}", json!(optimizer.centre())),
        }
        optimizer.take_records();
    }
    Ok(())
}
