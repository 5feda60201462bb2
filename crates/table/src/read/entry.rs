//! A cell as an entry of a parameter.

use igo_proto::v1::{self, parameter::Kind, value};

use super::number::Numbers;
use super::{Cell, listed, quoted};
use crate::columns::fold;

/// The problem with the cell of one entry.
pub(super) type Fault = (usize, String);

/// A parameter's value from one cell for each of its entries.
pub(super) fn value(
    parameter: &v1::Parameter,
    cells: &[&Cell],
    numbers: &Numbers,
) -> Result<v1::Value, Fault> {
    let is_list = parameter.size > 0;
    let kind = match &parameter.kind {
        Some(Kind::Real(real)) => {
            let values = each(cells, |cell| bounded(cell.number(numbers)?, real))?;
            if is_list {
                value::Kind::Reals(v1::Reals { values })
            } else {
                value::Kind::Real(values[0])
            }
        }
        Some(Kind::Integer(bounds)) => {
            let values = each(cells, |cell| integer(cell.number(numbers)?, bounds))?;
            match is_list {
                true => value::Kind::Integers(v1::Integers { values }),
                false => value::Kind::Integer(values[0]),
            }
        }
        Some(Kind::Categorical(categorical)) => {
            let mut values = each(cells, |cell| choice(cell, &categorical.choices, numbers))?;
            match is_list {
                true => value::Kind::Choices(v1::Choices { values }),
                false => value::Kind::Choice(values.swap_remove(0)),
            }
        }
        Some(Kind::Binary(_)) => {
            let values = each(cells, bit)?;
            if is_list {
                value::Kind::Bits(v1::Bits { values })
            } else {
                value::Kind::Bit(values[0])
            }
        }
        None => return Err((0, "this kind of parameter needs a newer igo".into())),
    };
    Ok(v1::Value { kind: Some(kind) })
}

impl Cell {
    pub(super) fn text(&self) -> String {
        match self {
            Self::Text(text) => text.clone(),
            Self::Number(number) => number.to_string(),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        matches!(self, Self::Text(text) if text.trim().is_empty())
    }

    pub(super) fn number(&self, numbers: &Numbers) -> Result<f64, String> {
        match self {
            _ if self.is_empty() => Err("it is empty, and needs a number".into()),
            Self::Text(text) => numbers.read(text),
            Self::Number(number) => Ok(number.as_f64().unwrap_or(f64::NAN)),
        }
    }
}

fn each<T>(cells: &[&Cell], read: impl Fn(&Cell) -> Result<T, String>) -> Result<Vec<T>, Fault> {
    let read = |(entry, cell): (usize, &&Cell)| read(cell).map_err(|problem| (entry, problem));
    cells.iter().enumerate().map(read).collect()
}

/// A spreadsheet's 15 digits may put a real that lay on its bound just beyond it.
fn bounded(number: f64, real: &v1::Real) -> Result<f64, String> {
    let is_rounded = |bound: &f64| (number - bound).abs() <= 1e-14 * bound.abs();
    within(number, real.min, real.max)
        .or_else(|problem| real.min.into_iter().chain(real.max).find(is_rounded).ok_or(problem))
}

fn within(number: f64, min: Option<f64>, max: Option<f64>) -> Result<f64, String> {
    match (min, max) {
        _ if !number.is_finite() => Err(format!("{number} is not a finite number")),
        (Some(min), _) if number < min => Err(format!("{number} is below the min of {min}")),
        (_, Some(max)) if number > max => Err(format!("{number} is above the max of {max}")),
        _ => Ok(number),
    }
}

/// By way of a real, as which pandas writes a column that has gaps. A real holds any bound exactly.
fn integer(number: f64, bounds: &v1::Integer) -> Result<i64, String> {
    within(number, bounds.min.map(|min| min as f64), bounds.max.map(|max| max as f64))?;
    if number.fract() == 0.0 {
        Ok(number as i64)
    } else {
        Err(format!("{number} is not an integer"))
    }
}

fn choice(cell: &Cell, choices: &[String], numbers: &Numbers) -> Result<String, String> {
    let text = cell.text();
    if choices.contains(&text) {
        return Ok(text);
    }
    let (plain, number) = (fold(&text), cell.number(numbers).ok());
    // Tables turn the choice 16 into 16.0, true into TRUE, and Python's None into nothing.
    let is_alike = |choice: &&String| {
        fold(choice) == plain
            || number.is_some() && choice.parse().ok() == number
            || plain.is_empty() && *choice == "None"
            || choice.strip_prefix('\'') == Some(&text)
    };
    let trimmed = choices.iter().find(|choice| *choice == text.trim());
    match (trimmed, &choices.iter().filter(is_alike).collect::<Vec<_>>()[..]) {
        (Some(choice), _) | (None, &[choice]) => Ok(choice.clone()),
        _ => Err(format!("{} is not one of {}", quoted(&text), listed(choices))),
    }
}

fn bit(cell: &Cell) -> Result<bool, String> {
    match &*cell.text().trim().to_lowercase() {
        "1" | "1.0" | "1,0" | "true" | "yes" => Ok(true),
        "0" | "0.0" | "0,0" | "false" | "no" => Ok(false),
        _ => Err(format!("{} is not a bit: write 0 or 1", quoted(&cell.text()))),
    }
}
