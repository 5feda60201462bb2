//! A cell as an entry of a parameter.

use igo_proto::v1::{self, parameter::Kind, value};
use igo_session::{Allowed, Repeat};

use super::number::Numbers;
use super::{Cell, listed, quoted};
use crate::columns::fold;

/// The problem with the cell of one entry.
pub(super) struct Fault {
    pub(super) entry: usize,
    pub(super) problem: String,
    /// It can be read, but the space does not have it.
    pub(super) is_outside: bool,
}

/// A parameter's value from one cell for each of its entries.
pub(super) fn value(
    parameter: &v1::Parameter,
    cells: &[&Cell],
    numbers: &Numbers,
) -> Result<v1::Value, Fault> {
    let is_list = parameter.size > 0;
    let kind = match &parameter.kind {
        Some(Kind::Real(real)) => {
            let values = each(cells, |cell| cell.number(numbers))?;
            let values = members(&values, parameter, real.min, real.max)?;
            if is_list {
                value::Kind::Reals(v1::Reals { values })
            } else {
                value::Kind::Real(values[0])
            }
        }
        Some(Kind::Integer(bounds)) => {
            let values = each(cells, |cell| whole(cell.number(numbers)?))?;
            let [min, max] = [bounds.min, bounds.max].map(|bound| bound.map(|bound| bound as f64));
            let values: Vec<i64> =
                members(&values, parameter, min, max)?.into_iter().map(|x| x as i64).collect();
            match is_list {
                true => value::Kind::Integers(v1::Integers { values }),
                false => value::Kind::Integer(values[0]),
            }
        }
        Some(Kind::Categorical(categorical)) => {
            let mut values = each(cells, |cell| choice(cell, &categorical.choices, numbers))
                .map_err(|fault| Fault { is_outside: !cells[fault.entry].is_empty(), ..fault })?;
            match is_list {
                true => value::Kind::Choices(v1::Choices { values }),
                false => value::Kind::Choice(values.swap_remove(0)),
            }
        }
        Some(Kind::Binary(_)) => {
            let values = each(cells, |cell| bit(cell, numbers))?;
            if is_list {
                value::Kind::Bits(v1::Bits { values })
            } else {
                value::Kind::Bit(values[0])
            }
        }
        None => {
            return Err(Fault {
                entry: 0,
                problem: "this kind of parameter needs a newer igo".into(),
                is_outside: false,
            });
        }
    };
    let repeat = match &kind {
        value::Kind::Integers(list) if parameter.distinct => Repeat::among(&list.values),
        value::Kind::Choices(list) if parameter.distinct => Repeat::among(&list.values),
        _ => None,
    };
    match repeat {
        Some(own) => Err(Fault { entry: own.later, problem: own.to_string(), is_outside: true }),
        None => Ok(v1::Value { kind: Some(kind) }),
    }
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

    /// The numbers of a list in brackets, as JSON or Python writes it. `None` for any other cell.
    pub(super) fn list(&self) -> Option<Result<Vec<f64>, String>> {
        let Self::Text(text) = self else { return None };
        let Some(inner) = text.trim().strip_prefix('[')?.strip_suffix(']') else {
            return Some(Err(
                "the list has no end: a spreadsheet cuts a cell at 32,767 characters".into(),
            ));
        };
        let number = |entry: &str| match entry.trim().trim_matches('"') {
            "null" | "None" => Ok(f64::NAN),
            entry => {
                entry.parse().map_err(|_| format!("{} in the list is not a number", quoted(entry)))
            }
        };
        Some(inner.split(',').filter(|_| !inner.trim().is_empty()).map(number).collect())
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
    let read = |(entry, cell): (usize, &&Cell)| {
        read(cell).map_err(|problem| Fault { entry, problem, is_outside: false })
    };
    cells.iter().enumerate().map(read).collect()
}

fn members(
    given: &[f64],
    parameter: &v1::Parameter,
    min: Option<f64>,
    max: Option<f64>,
) -> Result<Vec<f64>, Fault> {
    let member = |(entry, &number): (usize, &f64)| {
        let (min, max) = (
            parameter.mins.get(entry).copied().or(min),
            parameter.maxes.get(entry).copied().or(max),
        );
        let found =
            within(number, min, max).and_then(|x| allowed(x, min.unwrap_or(0.0), parameter));
        let meant = || {
            let allowed = Allowed { min, max, step: parameter.step, values: &parameter.values };
            allowed.meant_by(number).filter(|_| matches!(parameter.kind, Some(Kind::Real(_))))
        };
        let found = found.or_else(|problem| meant().ok_or(problem));
        found.map_err(|problem| Fault { entry, problem, is_outside: number.is_finite() })
    };
    given.iter().enumerate().map(member).collect()
}

/// The server takes a number that is as near to a step or a value as this allows.
fn allowed(
    number: f64,
    min: f64,
    v1::Parameter { step, values, .. }: &v1::Parameter,
) -> Result<f64, String> {
    let misses =
        |step: &f64| ((number - min) / step - ((number - min) / step).round()).abs() > 1e-6;
    if let Some(step) = step.filter(misses) {
        return Err(format!("{number} is not {min} and whole steps of {step}"));
    }
    let is_listed =
        values.is_empty() || values.iter().any(|own| (own - number).abs() <= 1e-12 * number.abs());
    if is_listed { Ok(number) } else { Err(format!("{number} is not one of its values")) }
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
fn whole(number: f64) -> Result<f64, String> {
    if number.fract() == 0.0 { Ok(number) } else { Err(format!("{number} is not an integer")) }
}

pub(super) fn choice(cell: &Cell, choices: &[String], numbers: &Numbers) -> Result<String, String> {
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

pub(super) fn bit(cell: &Cell, numbers: &Numbers) -> Result<bool, String> {
    match (&*cell.text().trim().to_lowercase(), cell.number(numbers)) {
        ("1.0" | "1,0" | "true" | "yes", _) | (_, Ok(1.0)) => Ok(true),
        ("0.0" | "0,0" | "false" | "no", _) | (_, Ok(0.0)) => Ok(false),
        _ => Err(format!("{} is not a bit: write 0 or 1", quoted(&cell.text()))),
    }
}
