//! A record as a result of an earlier study, whose parameters match the session's only by name.

use igo_proto::v1::{self, Parameter, evaluation::Outcome, parameter::Kind};

use super::layout::Wanted;
use super::number::Numbers;
use super::point::Entries;
use super::row::Row;
use super::{Cell, Error, Record, entry};
use crate::inputs;
use crate::values::Values;

pub(super) fn read(
    record: &Record,
    study: String,
    wanted: &Wanted,
    numbers: &Numbers,
) -> Result<Row, Error> {
    let (layout, options) = (&record.layout, wanted.options);
    let mut values = Values::new();
    for given in Entries::of(record, wanted).take(wanted.parameters.len()) {
        let cells: Vec<&Cell> =
            (0..given.input.size.max(1) as usize).map(|k| given.cell(k)).collect();
        match entry::value(&unbounded(given.input), &cells, numbers) {
            Ok(value) => drop(values.insert(given.input.name.clone(), value)),
            Err(fault) if cells[fault.entry].is_empty() => {}
            Err(fault) if fault.is_outside => {
                return Ok(Row::Skipped("with a choice that the session has not"));
            }
            Err(fault) => return Err(given.error(fault.entry, &fault.problem)),
        }
    }
    // Where the session's objective has no number, the study's own value still ranks its points.
    let column = layout.value.filter(|&own| !record.cell(own).is_empty()).or(layout.spare_value);
    let value = record.optional(column, |cell| cell.number(numbers))?.filter(|own| !own.is_nan());
    let (outputs, series) = (record.outputs(false, None, options, numbers)?, record.series()?);
    if values.is_empty() || value.is_none() && outputs.is_empty() && series.is_empty() {
        return Ok(Row::Skipped("nothing to learn from"));
    }
    let result = v1::Evaluation {
        candidate: Some(v1::Candidate { values, ..Default::default() }),
        outcome: value.map(Outcome::Value),
        outputs,
        series,
        learned_from: study,
        ..Default::default()
    };
    Ok(Row::Kept(Box::new(result), 0))
}

/// The parameters for which a record's table has neither columns nor a `--fill`.
pub(super) fn absent(record: &Record, wanted: &Wanted) -> Vec<String> {
    let all = Entries::of(record, wanted).take(wanted.parameters.len());
    all.filter(Entries::lacks_a_column).map(|own| own.input.name.clone()).collect()
}

fn unbounded(parameter: &Parameter) -> Parameter {
    let kind = match &parameter.kind {
        Some(Kind::Real(_) | Kind::Integer(_)) => Some(inputs::number()),
        other => other.clone(),
    };
    Parameter { size: parameter.size, kind, ..Default::default() }
}
