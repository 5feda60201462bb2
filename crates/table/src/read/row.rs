//! A record as an evaluation.

use std::collections::BTreeMap;

use igo_proto::v1::{self, evaluation::Outcome};
use igo_proto::{MAX_OUTPUTS, MAX_SERIES_NUMBERS, MAX_TEXT_BYTES};
use prost_types::Timestamp;

use super::layout::Wanted;
use super::number::Numbers;
use super::point::{self, Miss};
use super::state::{self, State};
use super::survey::Survey;
use super::{Cell, Content, Error, Options, Record, earlier, quoted, setup};
use crate::columns::{FAILURE_KINDS, SERIES_SUFFIX};
use crate::values::is_entry_of;

/// What stands for a cell that a short row leaves out.
static ABSENT: Cell = Cell::Text(String::new());
/// The name under which a session knows a result's value.
const VALUE: &str = "value";

pub(super) enum Row {
    /// With the number of its times that could not be read.
    Kept(Box<v1::Evaluation>, u64),
    Skipped(&'static str),
}

pub(super) fn read(
    record: &Record,
    wanted: &Wanted,
    numbers: &Numbers,
    survey: &Survey,
) -> Result<Row, Error> {
    let (layout, options) = (&record.layout, wanted.options);
    if survey.is_superseded(record) {
        return Ok(Row::Skipped("earlier reports of a trial"));
    }
    let wants_result = options.content == Content::Results;
    let state = match state::read(record, options) {
        Ok(State::Skipped(reason)) if wants_result => return Ok(Row::Skipped(reason)),
        Err(_) if !wants_result => State::Complete,
        state => state?,
    };
    let is_no_value = matches!(state, State::Failed(_) | State::Skipped(_)) || record.has_failure();
    if wants_result && state == State::Cheap && !setup::has_level(record, wanted) {
        return Ok(Row::Skipped("run at a cheap level"));
    }
    if wants_result && (state == State::Earlier || options.earlier.is_some()) {
        let own = Some(record.text(layout.learned_from)).filter(|name| !name.trim().is_empty());
        return match own.or_else(|| options.earlier.clone()) {
            Some(_) if is_no_value => Ok(Row::Skipped("nothing to learn from")),
            Some(study) => earlier::read(record, study, wanted, numbers),
            None => Ok(Row::Skipped("from an earlier study")),
        };
    }
    let run = point::read(record, wanted, numbers).and_then(|mut values| {
        setup::read(record, wanted, numbers, &mut values).map(|scenario| (values, scenario))
    });
    let (values, scenario) = match run {
        Ok(run) => run,
        // Optuna's trials draw their parameters as they go, and may end before the last.
        Err(Miss::Unfinished(_)) if is_no_value => {
            return Ok(Row::Skipped("ended without a whole point"));
        }
        // An amended session's export has such rows, and does not mark those that failed.
        Err(Miss::Outside(_))
            if options.skips_outside
                || wants_result
                    && (matches!(state, State::Outside | State::Cheap) || is_no_value) =>
        {
            return Ok(Row::Skipped("outside the space"));
        }
        Err(Miss::Unfinished(error) | Miss::Outside(error) | Miss::Unreadable(error)) => {
            return Err(error);
        }
    };
    let id = record.text(layout.id).trim().parse().unwrap_or(0);
    let candidate = Some(v1::Candidate { id, values, ..Default::default() });
    if !wants_result {
        return Ok(Row::Kept(Box::new(v1::Evaluation { candidate, ..Default::default() }), 0));
    }
    let objective = options.needed_outputs.first().map_or(VALUE, String::as_str);
    let (outcome, is_value_an_output) = match options.is_value_derived {
        // In an export, that column has what was derived.
        true => (record.failure(&state), !layout.is_own),
        false => (
            Some(record.outcome(&state, objective, numbers)?),
            objective != VALUE && !survey.is_value_a_copy(),
        ),
    };
    let value_output = layout.spare_value.filter(|_| is_value_an_output);
    let has_failed = matches!(outcome, Some(Outcome::Failure(_)));
    let mut outputs = record.outputs(has_failed, value_output, options, numbers)?;
    let series = record.series()?;
    if !has_failed {
        record.check_needed(value_output, scenario, options)?;
    }
    match outcome {
        // `--value` comes before a column with the objective's name.
        Some(Outcome::Value(value)) => {
            drop(outputs.entry(objective.to_owned()).and_modify(|own| *own = value))
        }
        None if outputs.is_empty() && series.is_empty() => {
            return Err(Error::on_line(record.line, "the row has no outputs"));
        }
        _ => {}
    }
    let count = outputs.keys().filter(|name| *name != VALUE && *name != objective).count();
    let in_series = series.values().map(|list| list.values.len()).sum();
    for (count, limit, what) in
        [(count, MAX_OUTPUTS, "outputs"), (in_series, MAX_SERIES_NUMBERS, "numbers in series")]
    {
        if count > limit {
            let problem = format!("{count} {what} are more than the limit of {limit}");
            return Err(Error::on_line(record.line, problem));
        }
    }
    // A spreadsheet rewrites times in the local form, whose day and month cannot be told apart.
    let times = [layout.started_at, layout.finished_at].map(|column| record.optional(column, time));
    let unread_times = times.iter().filter(|time| time.is_err()).count() as u64;
    let [started_at, finished_at] = times.map(Result::unwrap_or_default);
    Ok(Row::Kept(
        Box::new(v1::Evaluation {
            candidate,
            outcome,
            outputs,
            series,
            gradients: record.gradients.clone(),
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
    /// Text under an output that is not needed may be someone's note, and is passed over. So is
    /// any in a failure. `value_output` is the column of an output named `value`, if it has no other.
    pub(super) fn outputs(
        &self,
        has_failed: bool,
        value_output: Option<usize>,
        options: &Options,
        numbers: &Numbers,
    ) -> Result<BTreeMap<String, f64>, Error> {
        let needs_value = options.needed_outputs.iter().any(|name| name == VALUE);
        let value_output = value_output.map(|column| (VALUE.to_owned(), column, needs_value));
        let mut outputs = BTreeMap::new();
        for (name, column, is_needed) in value_output.iter().chain(&self.layout.outputs) {
            let number = self.optional(Some(*column), |cell| cell.number(numbers));
            let is_strict = *is_needed && !has_failed && self.cell(*column).list().is_none();
            let number = if is_strict { number? } else { number.unwrap_or(None) };
            outputs.extend(number.map(|number| (name.clone(), number)));
        }
        Ok(outputs)
    }

    /// The lists under outputs' headings. A faulty one is passed over where it may be someone's note.
    pub(super) fn series(&self) -> Result<BTreeMap<String, v1::Reals>, Error> {
        let mut series = BTreeMap::new();
        for (name, column, is_needed) in &self.layout.outputs {
            let marked = name.strip_suffix(SERIES_SUFFIX).filter(|name| !name.is_empty());
            match self.cell(*column).list() {
                Some(Ok(values)) => {
                    drop(series.insert(marked.unwrap_or(name).to_owned(), v1::Reals { values }))
                }
                Some(Err(problem)) if *is_needed || marked.is_some() => {
                    return Err(self.error(*column, &problem));
                }
                _ => {}
            }
        }
        Ok(series)
    }

    fn check_needed(
        &self,
        value_output: Option<usize>,
        scenario: Option<u32>,
        options: &Options,
    ) -> Result<(), Error> {
        let has_column = |name: &String| {
            name == VALUE && value_output.is_some()
                || self.layout.outputs.iter().any(|(own, ..)| {
                    let list = own.strip_suffix(SERIES_SUFFIX);
                    own == name
                        || is_entry_of(own, name)
                        || list.is_some_and(|list| is_entry_of(name, list))
                })
        };
        let is_for_others = |name: &String| {
            let all = options.measurements.iter();
            let mut uses = all.filter(|own| own.output == *name || own.along == *name).peekable();
            uses.peek().is_some()
                && uses.all(|own| own.scenario.is_some() && own.scenario != scenario)
        };
        // The first objective is in the value's column, unless it is derived.
        let mut needed =
            options.needed_outputs.iter().enumerate().skip(usize::from(!options.is_value_derived));
        let Some((k, name)) = needed.find(|(_, name)| !has_column(name) && !is_for_others(name))
        else {
            return Ok(());
        };
        let role = match k < options.objectives {
            _ if options.is_value_derived => "the session needs",
            true => "is an objective",
            false => "a constraint needs",
        };
        let problem = format!("there is no column for {}, which {role}", quoted(name));
        Err(Error::on_line(self.line, problem))
    }

    fn has_failure(&self) -> bool {
        !self.cell(self.layout.failure).is_empty()
    }

    /// The row's failure, if its state or its message says that it is one.
    fn failure(&self, state: &State) -> Option<Outcome> {
        let message = match state {
            State::Failed(word) if !self.has_failure() && !word.is_empty() => word.clone(),
            State::Failed(_) => self.text(self.layout.failure),
            _ => self.has_failure().then(|| self.text(self.layout.failure))?,
        };
        let word = self.text(self.layout.failure_kind);
        let kind =
            FAILURE_KINDS.iter().find(|(_, own)| *own == word).map_or(0, |&(kind, _)| kind.into());
        Some(Outcome::Failure(v1::Failure { message, kind, retry: false }))
    }

    fn outcome(&self, state: &State, objective: &str, numbers: &Numbers) -> Result<Outcome, Error> {
        let (layout, failure) = (&self.layout, self.failure(state));
        if let (State::Failed(_), Some(failure)) = (state, &failure) {
            return Ok(failure.clone());
        }
        // An export has `outputs_value` for the few results whose value is not their objective.
        let is_spare = objective == VALUE && self.cell(layout.value).is_empty();
        let column = layout.spare_value.filter(|_| is_spare).or(layout.value);
        let value = self.optional(column, |cell| cell.number(numbers))?;
        let problem = match (value, failure) {
            // The server makes a NaN a failure, of the kind that an amendment can revive.
            (Some(value), None) => return Ok(Outcome::Value(value)),
            (Some(value), Some(_)) if !value.is_nan() => "the row has both a value and a failure",
            (_, Some(failure)) => return Ok(failure),
            // pandas writes the NaN of a trial that diverged as nothing.
            (None, None) if layout.trial.is_some() => return Ok(Outcome::Value(f64::NAN)),
            // It had a value under another objective.
            (None, None) if layout.is_own && !self.cell(layout.spare_value).is_empty() => {
                let kind = v1::FailureKind::MissingOutput.into();
                return Ok(Outcome::Failure(v1::Failure { kind, ..Default::default() }));
            }
            (None, None) => "there is no value: write nan for an evaluation that failed",
        };
        Err(self.error(column.or(layout.failure).unwrap_or(0), problem))
    }

    pub(super) fn cell(&self, column: impl Into<Option<usize>>) -> &Cell {
        column.into().and_then(|column| self.cells.get(column)).unwrap_or(&ABSENT)
    }

    pub(super) fn text(&self, column: Option<usize>) -> String {
        column.map(|column| self.cell(column).text()).unwrap_or_default()
    }

    /// Reads a cell, unless it is empty or the table has no such column.
    pub(super) fn optional<T>(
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
