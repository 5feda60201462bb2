//! A session's front, as a table in the terminal and as JSON.

use std::collections::BTreeSet;
use std::io;

use futures_util::TryStreamExt;
use igo_client::v1::{self, value::Kind};
use igo_client::{Error, Session};
use igo_table::{inputs, values};
use serde_json::Value as Json;

use crate::print::{self, id};

/// A short table has so many evenly spaced rows, beside the best one and each objective's best.
const SPACED_ROWS: usize = 7;
/// The most parameters in a short table, and the most entries of a list in any.
const FEW_PARAMETERS: usize = 6;
const ENTRIES: usize = 8;

pub struct FrontTable {
    parameters: Vec<v1::Parameter>,
    inputs: Vec<v1::Parameter>,
    objectives: Vec<v1::Objective>,
    best_id: Option<u64>,
    /// From the best in the first objective to the worst.
    results: Vec<v1::Evaluation>,
}

impl FrontTable {
    pub async fn read(session: &Session) -> Result<Self, Error> {
        let mut results: Vec<_> = session.front().await?.try_collect().await?;
        let v1::Session { spec, best, .. } = session.get().await?;
        let inputs = spec.as_ref().map(inputs::of).unwrap_or_default();
        let v1::SessionSpec { parameters, mut objectives, .. } = spec.unwrap_or_default();
        if objectives.is_empty() {
            objectives.push(v1::Objective { name: "value".to_owned(), ..Default::default() });
        }
        results.sort_by(|a, b| cost(a, &objectives[0]).total_cmp(&cost(b, &objectives[0])));
        Ok(Self { parameters, inputs, objectives, best_id: best.as_ref().map(id), results })
    }

    pub fn to_json(&self) -> Json {
        let member = |result| {
            let mut member = print::result_json(&self.inputs, result);
            member["best"] = (Some(id(result)) == self.best_id).into();
            member
        };
        self.results.iter().map(member).collect()
    }

    pub fn print_whole(&self) -> io::Result<()> {
        if self.results.is_empty() {
            print::note("The front is empty: there is no feasible result yet.");
        }
        self.print(0..self.results.len(), &self.parameters)
    }

    pub fn print_short(&self) -> io::Result<()> {
        let (results, Some(last)) = (&self.results, self.results.len().checked_sub(1)) else {
            return Ok(());
        };
        let mut rows: BTreeSet<_> =
            (0..SPACED_ROWS).map(|k| k * last / (SPACED_ROWS - 1)).collect();
        rows.extend(results.iter().position(|result| Some(id(result)) == self.best_id));
        rows.extend(self.objectives.iter().filter_map(|objective| {
            (0..=last).min_by(|&a, &b| {
                cost(&results[a], objective).total_cmp(&cost(&results[b], objective))
            })
        }));
        print::line(&format!("\n{} of the front's {}:", rows.len(), results.len()))?;
        self.print(rows.into_iter(), &self.parameters[..self.parameters.len().min(FEW_PARAMETERS)])
    }

    fn print(
        &self,
        rows: impl Iterator<Item = usize>,
        parameters: &[v1::Parameter],
    ) -> io::Result<()> {
        let names = self
            .objectives
            .iter()
            .map(|own| &own.name)
            .chain(parameters.iter().map(|own| &own.name));
        let header = ["ID".to_owned()].into_iter().chain(names.cloned()).collect::<Vec<_>>();
        let row = |index: usize| {
            let result = &self.results[index];
            let mut cells = vec![id(result).to_string()];
            cells.extend(self.objectives.iter().map(|own| print::rounded(value(result, own))));
            let point =
                result.candidate.iter().flat_map(|own| values::in_order(parameters, &own.values));
            cells.extend(point.map(|(_, value)| at_a_glance(value)));
            cells.extend((Some(id(result)) == self.best_id).then(|| "<- best".to_owned()));
            cells.extend(print::is_imported(result).then(|| "imported".to_owned()));
            cells
        };
        print::table(&[header].into_iter().chain(rows.map(row)).collect::<Vec<_>>())
    }
}

/// A first objective that is called `value` is not among the outputs.
fn value(result: &v1::Evaluation, objective: &v1::Objective) -> f64 {
    result.outputs.get(&objective.name).copied().or(print::value(result)).unwrap_or(f64::NAN)
}

fn cost(result: &v1::Evaluation, objective: &v1::Objective) -> f64 {
    value(result, objective) * if objective.maximize { -1.0 } else { 1.0 }
}

fn at_a_glance(value: &v1::Value) -> String {
    let mut entries = match &value.kind {
        Some(Kind::Real(real)) => vec![print::rounded(*real)],
        Some(Kind::Reals(list)) => list.values.iter().copied().map(print::rounded).collect(),
        _ => values::entries(value),
    };
    if entries.len() > ENTRIES {
        entries.splice(ENTRIES.., ["…".to_owned()]);
    }
    entries.join(",")
}
