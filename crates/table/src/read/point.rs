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

/// A parameter that is off, and has no value in the space, is left out.
pub(super) fn read(record: &Record, wanted: &Wanted, numbers: &Numbers) -> Result<Values, Miss> {
    let (mut values, mut rest, mut lacking) =
        (Values::new(), &record.layout.entries[..], Vec::new());
    for parameter in wanted.parameters {
        let columns;
        (columns, rest) = rest.split_at(parameter.size.max(1) as usize);
        let fills: Vec<_> = (0..columns.len())
            .map(|entry| wanted.fill_for(parameter, entry).map(|text| as_cell(text)))
            .collect();
        let cells = columns.iter().zip(&fills).map(|(&column, fill)| {
            let cell = record.cell(column);
            fill.as_ref().filter(|_| cell.is_empty()).unwrap_or(cell)
        });
        let cells: Vec<&Cell> = cells.collect();
        let fault = match entry::value(parameter, &cells, numbers) {
            Ok(value) => {
                values.insert(parameter.name.clone(), value);
                continue;
            }
            Err(fault) => fault,
        };
        let is_filled =
            fills[fault.entry].as_ref().is_some_and(|fill| std::ptr::eq(fill, cells[fault.entry]));
        let is_outside = fault.is_outside && !is_filled;
        let cure = if is_outside { ". --skip-outside leaves such rows out" } else { "" };
        let problem = format!("{}{cure}", fault.problem);
        let error = match columns[fault.entry] {
            Some(column) => record.error(column, &problem),
            None => Error::on_line(
                record.line,
                format!("{}: {problem}", quoted(&label(parameter, fault.entry))),
            ),
        };
        let miss = match cells[fault.entry].is_empty() {
            true => Miss::Unfinished(error),
            false if is_outside => Miss::Outside(error),
            false => return Err(Miss::Unreadable(error)),
        };
        lacking.push((parameter, miss));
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
