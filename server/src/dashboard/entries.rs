//! The entries of a session's parameters, as many at a time as a page can draw.

use std::ops::Range;

use igo_core::Point;
use igo_session::{Kind, Parameter};

use super::format;

/// A page has room for so many bits, or a quarter as many numbers and choices, which get a chart each.
const ROOM: usize = 96;

/// One coordinate of the space.
pub(super) struct Entry<'a> {
    pub(super) parameter: &'a Parameter,
    /// Its place in its parameter's list.
    index: usize,
    /// Its place among a point's numbers, choices or bits.
    pub(super) axis: usize,
}

/// The entries on some pages.
pub(super) struct Selection<'a> {
    pub(super) entries: Vec<Entry<'a>>,
    /// How many come before them.
    pub(super) before: usize,
    /// How many pages all entries take.
    pub(super) pages: usize,
}

impl Entry<'_> {
    pub(super) fn label(&self, letters: usize) -> String {
        match self.parameter.size {
            0 => format::visible(&self.parameter.name, letters),
            _ => format::visible(&format!("{}[{}]", self.parameter.name, self.index), letters),
        }
    }

    /// Its value at a point, for a glance.
    pub(super) fn text(&self, point: &Point) -> String {
        match &self.parameter.kind {
            Kind::Real { .. } => format::number(point.numbers[self.axis], 6),
            Kind::Integer { .. } => point.numbers[self.axis].to_string(),
            Kind::Categorical { .. } => {
                let choice = self.parameter.all_choices().nth(point.choices[self.axis] as usize);
                format::visible(choice.map_or("", String::as_str), 40)
            }
            Kind::Binary { .. } => u8::from(point.bits[self.axis]).to_string(),
        }
    }

    pub(super) fn is_bit(&self) -> bool {
        matches!(self.parameter.kind, Kind::Binary { .. })
    }

    pub(super) fn choices(&self) -> Option<&[String]> {
        match &self.parameter.kind {
            Kind::Categorical { choices, .. } => Some(choices),
            _ => None,
        }
    }

    pub(super) fn is_number(&self) -> bool {
        !self.is_bit() && self.choices().is_none()
    }
}

pub(super) fn all(parameters: &[Parameter]) -> impl Iterator<Item = Entry<'_>> {
    let lists = parameters.iter().scan([0; 3], |next, parameter| {
        let next = &mut next[match parameter.kind {
            Kind::Real { .. } | Kind::Integer { .. } => 0,
            Kind::Categorical { .. } => 1,
            Kind::Binary { .. } => 2,
        }];
        let first = std::mem::replace(next, *next + parameter.entries());
        Some((0..parameter.entries()).map(move |index| Entry {
            parameter,
            index,
            axis: first + index,
        }))
    });
    lists.flatten()
}

pub(super) fn select(parameters: &[Parameter], pages: Range<usize>) -> Selection<'_> {
    let mut selection = Selection { entries: Vec::new(), before: 0, pages: 0 };
    let mut used = 0;
    for entry in all(parameters) {
        let page = used / ROOM;
        used += if entry.is_bit() { 1 } else { 4 };
        selection.pages = page + 1;
        selection.before += usize::from(page < pages.start);
        if pages.contains(&page) {
            selection.entries.push(entry);
        }
    }
    selection
}
