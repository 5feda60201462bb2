//! One optimizer behind standard input and output, a JSON value a line, so that the benchmarks can
//! drive it from Python with no server. bench/piped.py is the other end.

use std::error::Error;
use std::io::{BufRead, stdin};

use igo_core::internal::{Problem, Tuning, start};
use igo_core::{Constraints, Domain, Insight, Point, Settings, Symbol, Ticket};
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
    /// The searchers and constants that `auto` is to do without.
    #[serde(default)]
    without: Vec<String>,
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
    /// Of these results, with the best first.
    Insight(Vec<(Point, f64)>),
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut lines = stdin().lock().lines();
    let opening: Opening = serde_json::from_str(&lines.next().ok_or("no opening line")??)?;
    let mut settings = Settings::named(&opening.algorithm);
    settings.noisy = opening.noisy;
    let numbers = Symbol::number(0).list(opening.domain.numbers.len());
    let lookup = |name: &str| (name == "x").then_some(numbers);
    let constraints = Constraints::new(&opening.constraints, &opening.domain, &lookup)?;
    let problem = Problem::new(&vec![None; opening.objectives], constraints.clone());
    let tuning = opening.without.iter().try_fold(Tuning::default(), |tuning, part| {
        tuning.without(part).ok_or(format!("auto has no part {part:?}"))
    })?;
    let mut optimizer = start(opening.domain.clone(), &problem, &settings, tuning, opening.seed)?;
    optimizer.plan_for(opening.budget);
    for line in lines {
        match serde_json::from_str(&line?)? {
            Request::Ask => {
                println!(
                    "{}",
                    json!(optimizer.ask().map(|own| (own.ticket, own.point, own.searcher)))
                );
            }
            Request::Tell(ticket, value) => optimizer.tell(ticket, value.unwrap_or(f64::NAN)),
            Request::Measure(ticket, point, value, rest) => {
                let (further, outputs) = rest.split_at(opening.objectives - 1);
                let values = [&[value], further].concat();
                optimizer.tell_measured(ticket, problem.judge(&point, &values, outputs));
            }
            Request::Centre => println!("{}", json!(optimizer.centre())),
            Request::Insight(results) => {
                let results: Vec<_> =
                    results.iter().map(|(point, value)| (point, *value)).collect();
                let insight = Insight::new(&opening.domain, &constraints, &results);
                println!("{}", json!(insight.ok().map(effects)));
            }
        }
        optimizer.take_records();
    }
    Ok(())
}

/// Each axis, with its importance and the rows of its curve.
fn effects(insight: Insight) -> Vec<serde_json::Value> {
    let is_rough = insight.caveat.is_some();
    let effect = |effect: igo_core::Effect| {
        let curve: Vec<_> =
            effect.curve.iter().map(|at| [at.at, at.low, at.value, at.high]).collect();
        json!({ "axis": effect.axis, "importance": effect.importance, "curve": curve, "is_rough": is_rough })
    };
    insight.effects.into_iter().map(effect).collect()
}
