//! Lists in which no two entries are equal: orderings, and ordered picks.

use std::collections::HashMap;
use std::fmt::{self, Debug};
use std::hash::Hash;

use igo_core::{Axis, Point};

use crate::{Details, Kind, Parameter, Space, Values};

/// Two equal entries of a list that should have none. It prints as the cause of a refusal.
pub struct Repeat {
    earlier: usize,
    /// The place of the second.
    pub later: usize,
    value: String,
}

impl Repeat {
    /// The first among these `entries`, if there is one.
    pub fn among<T: Debug + Eq + Hash>(entries: &[T]) -> Option<Self> {
        let mut places = HashMap::new();
        entries.iter().enumerate().find_map(|(later, entry)| {
            let earlier = places.insert(entry, later)?;
            Some(Self { earlier, later, value: format!("{entry:?}") })
        })
    }

    fn among_whole(numbers: &[f64]) -> Option<Self> {
        Self::among(&numbers.iter().map(|&number| number as i64).collect::<Vec<_>>())
    }

    /// The first in the `values` of a distinct parameter.
    pub(super) fn of(parameter: &Parameter, values: &Values) -> Option<Self> {
        match values {
            _ if !parameter.details.distinct => None,
            Values::Reals(numbers) => Self::among_whole(numbers),
            Values::Integers(numbers) => Self::among(numbers),
            Values::Choices(choices) => Self::among(choices),
            Values::Bits(_) => None,
        }
    }
}

impl fmt::Display for Repeat {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { earlier, later, value } = self;
        write!(out, "entries {earlier} and {later} are both {value}, and the list is distinct")
    }
}

impl Space {
    /// Makes the axes of the parameter at `index` distinct, if it asks for that and can be.
    pub(super) fn add_distinct(&mut self, index: usize) -> Result<(), String> {
        let parameter = &self.layout[index].0;
        if let Some(first) = self.axes(index).next().filter(|_| parameter.details.distinct) {
            check(parameter)?;
            self.domain.add_distinct(first, parameter.entries());
        }
        Ok(())
    }

    /// Whether each distinct list that is on has only its own values at a point, and none twice.
    pub(super) fn has_lists_of(&self, point: &Point) -> bool {
        let lists = self.layout.iter().enumerate().filter(|(_, (own, _))| own.details.distinct);
        let is_member = |axis| match axis {
            Axis::Number(at) => self.domain.member(at, point.numbers[at]).is_some(),
            _ => true,
        };
        let mut faulty = lists.filter(|&(index, (own, offset))| {
            let entries = *offset..offset + own.entries();
            let repeat = match own.kind {
                Kind::Categorical { .. } => Repeat::among(&point.choices[entries]),
                _ => Repeat::among_whole(&point.numbers[entries]),
            };
            repeat.is_some() || !self.axes(index).all(is_member)
        });
        faulty.all(|(index, _)| self.off_at(point).any(|(off, _)| off == index))
    }
}

/// The parameter's axes have been checked already.
fn check(Parameter { size, kind, details, .. }: &Parameter) -> Result<(), String> {
    let Details { step, values, mins, maxes, .. } = details;
    let (count, starts, repeat) = match kind {
        Kind::Real { .. } => {
            return Err("distinct is for choices and integers, and this is a real".into());
        }
        Kind::Binary { .. } => {
            return Err("distinct is for choices and integers, and these are bits".into());
        }
        Kind::Categorical { choices, start } => {
            (choices.len() as i64, start.len(), Repeat::among(start))
        }
        Kind::Integer { min, max, start, .. } => {
            let in_range = (max - min) / step.map_or(1, |step| step as i64) + 1;
            let count = if values.is_empty() { in_range } else { values.len() as i64 };
            (count, start.len(), Repeat::among(start))
        }
    };
    let is_uneven = |bounds: &[f64]| bounds.iter().any(|bound| *bound != bounds[0]);
    Err(match repeat {
        _ if *size == 0 => "distinct is for a list: give it a size".into(),
        _ if is_uneven(mins) || is_uneven(maxes) => {
            "distinct needs the same bounds for all entries".into()
        }
        _ if i64::from(*size) > count => {
            format!(
                "distinct needs a value for each of its {size} entries, and there are only {count}"
            )
        }
        _ if starts == 1 && *size > 1 => {
            format!("start has one value for all, and the list is distinct: give {size}, or none")
        }
        Some(repeat) => format!("start: {repeat}"),
        None => return Ok(()),
    })
}
