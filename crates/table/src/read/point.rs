//! A record's cells as a point.

use igo_proto::v1::{Parameter, parameter::Kind};

use super::layout::Wanted;
use super::number::Numbers;
use super::{Cell, Error, Record, entry, quoted};
use crate::columns::label;
use crate::values::{self, Values};

/// Why a record has no point.
pub(super) enum Miss {
    /// A cell that is needed is empty.
    Unfinished(Error),
    Outside(Error),
    Unreadable(Error),
}

pub(super) const SKIP_OUTSIDE: &str = ". --skip-outside leaves such rows out";

/// What a record has for the entries of one input, in its cells or by `--fill`.
pub(super) struct Entries<'a> {
    pub(super) input: &'a Parameter,
    record: &'a Record,
    columns: &'a [Option<usize>],
    /// For those whose cell is empty.
    fills: Vec<Option<Cell>>,
}

impl<'a> Entries<'a> {
    /// Those of each input in turn.
    pub(super) fn of(record: &'a Record, wanted: &'a Wanted) -> impl Iterator<Item = Self> {
        wanted.inputs.iter().scan(&record.layout.entries[..], move |rest, input| {
            let columns;
            (columns, *rest) = rest.split_at(input.size.max(1) as usize);
            let fill = |(entry, &column): (usize, &Option<usize>)| {
                let text = wanted
                    .options
                    .fill_for(input, entry)
                    .filter(|_| record.cell(column).is_empty());
                text.map(|text| as_cell(text))
            };
            Some(Self {
                input,
                record,
                columns,
                fills: columns.iter().enumerate().map(fill).collect(),
            })
        })
    }

    pub(super) fn cell(&self, entry: usize) -> &Cell {
        self.fills[entry].as_ref().unwrap_or(self.record.cell(self.columns[entry]))
    }

    pub(super) fn is_filled(&self, entry: usize) -> bool {
        self.fills[entry].is_some()
    }

    pub(super) fn lacks_a_column(&self) -> bool {
        self.columns
            .iter()
            .zip(&self.fills)
            .any(|(column, fill)| column.is_none() && fill.is_none())
    }

    pub(super) fn is_empty(&self) -> bool {
        (0..self.columns.len()).all(|entry| self.cell(entry).is_empty())
    }

    pub(super) fn error(&self, entry: usize, problem: &str) -> Error {
        match self.columns[entry] {
            Some(column) => self.record.error(column, problem),
            None => Error::on_line(
                self.record.line,
                format!("{}: {problem}", quoted(&label(self.input, entry))),
            ),
        }
    }
}

/// A parameter that is off, and has no value in the space, is left out.
pub(super) fn read(record: &Record, wanted: &Wanted, numbers: &Numbers) -> Result<Values, Miss> {
    let (mut values, mut lacking) = (Values::new(), Vec::new());
    for given in Entries::of(record, wanted).take(wanted.parameters.len()) {
        let cells: Vec<&Cell> = (0..given.columns.len()).map(|entry| given.cell(entry)).collect();
        let fault = match entry::value(given.input, &cells, numbers) {
            Ok(value) => {
                values.insert(given.input.name.clone(), value);
                continue;
            }
            Err(fault) => fault,
        };
        let is_outside = fault.is_outside && !given.is_filled(fault.entry);
        let cure = if is_outside { SKIP_OUTSIDE } else { "" };
        let error = given.error(fault.entry, &(fault.problem + cure));
        let miss = match cells[fault.entry].is_empty() {
            true => Miss::Unfinished(error),
            false if is_outside => Miss::Outside(error),
            false => return Err(Miss::Unreadable(error)),
        };
        lacking.push((given.input, miss));
    }
    let needed =
        lacking.into_iter().find(|(parameter, _)| is_on(parameter, wanted.parameters, &values));
    needed.map_or(Ok(values), |(_, miss)| Err(miss))
}

/// What was typed on the command line has a decimal point, whatever the table has.
fn as_cell(text: &str) -> Cell {
    text.parse().map_or_else(|_| Cell::Text(text.to_owned()), Cell::Number)
}

/// A parameter that it depends on, and that has no value, is taken to be off.
fn is_on(parameter: &Parameter, all: &[Parameter], point: &Values) -> bool {
    parameter.when.iter().all(|(name, allowed)| {
        let (Some(value), Some(other)) =
            (point.get(name), all.iter().find(|other| other.name == *name))
        else {
            return false;
        };
        let text = values::to_text(value);
        let number =
            |text: &str| text.replace("true", "1").replace("false", "0").parse::<f64>().ok();
        let is_choice = matches!(other.kind, Some(Kind::Categorical(_)));
        let is_same =
            |own: &String| if is_choice { *own == text } else { number(own) == number(&text) };
        allowed.values.iter().any(is_same) && is_on(other, all, point)
    })
}
