//! How well the data fix the parameters, in the terminal and as JSON.

use std::io;

use igo_client::v1;
use igo_table::scale::rounded_estimate;
use igo_table::values::number_to_json;
use serde_json::{Value as Json, json};

use crate::print;

/// Correlations at least this strong are listed, up to so many.
const STRONG: (f64, usize) = (0.5, 6);

pub fn to_json(fit: &v1::Fit) -> Json {
    let estimate = |own: &v1::ParameterEstimate| {
        let [value, error, low, high] =
            [own.value, own.error, own.low, own.high].map(number_to_json);
        json!({
            "parameter": own.parameter, "index": own.index, "value": value, "error": error,
            "low": low, "high": high, "determined": own.determined,
        })
    };
    let row = |row: &[f64]| row.iter().copied().map(number_to_json).collect::<Json>();
    json!({
        "estimates": fit.estimates.iter().map(estimate).collect::<Json>(),
        "correlations": fit.correlations.chunks(fit.estimates.len().max(1)).map(row).collect::<Json>(),
        "doubt": Some(&fit.doubt).filter(|doubt| !doubt.is_empty()),
    })
}

pub fn print(v1::Fit { estimates, correlations, doubt }: &v1::Fit) -> io::Result<()> {
    print::line(&if doubt.is_empty() { "\nfit".to_owned() } else { format!("\nfit: {doubt}") })?;
    let row = |own: &v1::ParameterEstimate| {
        let [value, error, low, high] = rounded_estimate(own);
        let remark = if own.determined { "" } else { "not determined by the data" };
        [
            format!("  {}", name(own)),
            format!("{value} ± {error}"),
            format!("95%: {low} to {high}"),
            remark.to_owned(),
        ]
    };
    print::table(&estimates.iter().map(row).collect::<Vec<_>>())?;

    let count = estimates.len();
    let pairs = (0..count).flat_map(|i| (i + 1..count).map(move |j| (i, j)));
    let pairs = pairs.filter_map(|(i, j)| Some((i, j, *correlations.get(i * count + j)?)));
    let mut strong: Vec<_> = pairs.filter(|pair| pair.2.abs() >= STRONG.0).collect();
    strong.sort_by(|a, b| b.2.abs().total_cmp(&a.2.abs()));
    let row = |&(i, j, correlation): &(usize, usize, f64)| {
        [
            format!("  {} and {}", name(&estimates[i]), name(&estimates[j])),
            format!("{correlation:+.2}"),
        ]
    };
    if !strong.is_empty() {
        print::line("strongest correlations")?;
    }
    print::table(&strong.iter().take(STRONG.1).map(row).collect::<Vec<_>>())
}

fn name(v1::ParameterEstimate { parameter, index, .. }: &v1::ParameterEstimate) -> String {
    index.map_or(parameter.clone(), |index| format!("{parameter}[{index}]"))
}
