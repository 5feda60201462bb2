//! A record as an evaluation.

use std::collections::BTreeMap;

use igo_proto::MAX_TEXT_BYTES;
use igo_proto::v1::{self, evaluation::Outcome};
use prost_types::Timestamp;

use super::layout::Wanted;
use super::number::Numbers;
use super::point::{self, Miss};
use super::{Cell, Content, Error, Record, quoted};

/// What stands for a cell that a short row leaves out.
static ABSENT: Cell = Cell::Text(String::new());

pub(super) enum Row {
    /// With the number of its times that could not be read.
    Kept(Box<v1::Evaluation>, u64),
    Skipped(&'static str),
}

pub(super) fn read(record: &Record, wanted: &Wanted, numbers: &Numbers) -> Result<Row, Error> {
    let layout = &record.layout;
    let wants_result = wanted.options.content == Content::Results;
    let state = record.text(layout.state).trim().to_lowercase();
    let has_failed = matches!(&*state, "fail" | "failed");
    let without_result = match &*state {
        // The value of a pruned trial is from part of the way.
        "pruned" => Some("pruned"),
        "running" | "waiting" => Some("unfinished"),
        "discarded" | "retried" => Some("taken back"),
        _ => None,
    };
    if let Some(reason) = without_result.filter(|_| wants_result) {
        return Ok(Row::Skipped(reason));
    }
    let values = match point::read(record, wanted, numbers) {
        Ok(values) => values,
        // Optuna's trials draw their parameters as they go, and may end before the last.
        Err(Miss::Unfinished(_)) if has_failed || without_result.is_some() => {
            return Ok(Row::Skipped("ended without a whole point"));
        }
        Err(Miss::Outside(_)) if wanted.options.skips_outside => {
            return Ok(Row::Skipped("outside the space"));
        }
        Err(Miss::Unfinished(error) | Miss::Outside(error) | Miss::Unreadable(error)) => {
            return Err(error);
        }
    };
    let id = record.text(layout.id).trim().parse().unwrap_or(0);
    let candidate = Some(v1::Candidate { id, values });
    if !wants_result {
        return Ok(Row::Kept(Box::new(v1::Evaluation { candidate, ..Default::default() }), 0));
    }
    let outcome = record.outcome(has_failed, numbers)?;
    let has_column = |name: &String| layout.outputs.iter().any(|output| output.0 == *name);
    // The first objective is in the value's column.
    let mut needed = wanted.options.needed_outputs.iter().enumerate().skip(1);
    if let (Outcome::Value(_), Some((k, name))) =
        (&outcome, needed.find(|(_, name)| !has_column(name)))
    {
        let role =
            if k < wanted.options.objectives { "is an objective" } else { "a constraint needs" };
        let problem = format!("there is no column for {}, which {role}", quoted(name));
        return Err(Error::on_line(record.line, problem));
    }
    // A spreadsheet rewrites times in the local form, whose day and month cannot be told apart.
    let times = [layout.started_at, layout.finished_at].map(|column| record.optional(column, time));
    let unread_times = times.iter().filter(|time| time.is_err()).count() as u64;
    let [started_at, finished_at] = times.map(Result::unwrap_or_default);
    Ok(Row::Kept(
        Box::new(v1::Evaluation {
            candidate,
            outcome: Some(outcome),
            outputs: record.outputs(numbers)?,
            worker: record.optional(layout.worker, worker).map(|_| record.text(layout.worker))?,
            started_at,
            finished_at,
            offers: record.optional(layout.offers, |cell| offers(cell, numbers))?.unwrap_or(0),
            ..Default::default()
        }),
        unread_times,
    ))
}

impl Record {
    /// Text under an output that is not needed may be someone's note, and is passed over.
    fn outputs(&self, numbers: &Numbers) -> Result<BTreeMap<String, f64>, Error> {
        let mut outputs = BTreeMap::new();
        for (name, column, is_needed) in &self.layout.outputs {
            let number = self.optional(Some(*column), |cell| cell.number(numbers));
            let number = if *is_needed { number? } else { number.unwrap_or(None) };
            outputs.extend(number.map(|number| (name.clone(), number)));
        }
        Ok(outputs)
    }

    fn outcome(&self, has_failed: bool, numbers: &Numbers) -> Result<Outcome, Error> {
        let failure = |message| Ok(Outcome::Failure(v1::Failure { message, ..Default::default() }));
        let message = self.text(self.layout.failure);
        if has_failed {
            return failure(message);
        }
        let value = self.optional(self.layout.value, |cell| cell.number(numbers))?;
        let problem = match (value, message.trim().is_empty()) {
            (Some(value), true) if value.is_nan() => return failure("the value was NaN".into()),
            (Some(value), true) => return Ok(Outcome::Value(value)),
            (Some(value), false) if !value.is_nan() => "the row has both a value and a failure",
            (_, false) => return failure(message),
            (None, true) => "there is no value: write nan for an evaluation that failed",
        };
        Err(self.error(self.layout.value.or(self.layout.failure).unwrap_or(0), problem))
    }

    pub(super) fn cell(&self, column: impl Into<Option<usize>>) -> &Cell {
        column.into().and_then(|column| self.cells.get(column)).unwrap_or(&ABSENT)
    }

    fn text(&self, column: Option<usize>) -> String {
        column.map(|column| self.cell(column).text()).unwrap_or_default()
    }

    /// Reads a cell, unless it is empty or the table has no such column.
    fn optional<T>(
        &self,
        column: Option<usize>,
        read: impl Fn(&Cell) -> Result<T, String>,
    ) -> Result<Option<T>, Error> {
        let read = |column| read(self.cell(column)).map_err(|problem| self.error(column, &problem));
        column.filter(|&column| !self.cell(column).is_empty()).map(read).transpose()
    }

    pub(super) fn error(&self, column: usize, problem: &str) -> Error {
        let heading = quoted(&self.layout.headings[column]);
        Error(format!("line {}, column {heading}: {problem}", self.line))
    }
}

fn worker(cell: &Cell) -> Result<(), String> {
    match cell.text().len() {
        ..=MAX_TEXT_BYTES => Ok(()),
        bytes => Err(format!("{bytes} bytes are more than the limit of {MAX_TEXT_BYTES}")),
    }
}

fn time(cell: &Cell) -> Result<Timestamp, String> {
    let text = cell.text();
    let time = text.trim().replace(',', ".").parse::<Timestamp>().ok();
    time.filter(|time| igo_proto::VALID_SECONDS.contains(&time.seconds)).ok_or(text)
}

fn offers(cell: &Cell, numbers: &Numbers) -> Result<u32, String> {
    let count = cell.number(numbers)?;
    let whole = count as u32;
    if f64::from(whole) == count { Ok(whole) } else { Err(format!("{count} is not a count")) }
}
