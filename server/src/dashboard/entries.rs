//! The entries of a session's parameters, as many at a time as a page can draw.

use std::ops::Range;

use igo_core::{Axis, Point};
use igo_session::{Kind, Parameter, Space};

use super::{format, plot};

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

    /// The name under which its effect is shown. A distinct list has one effect for all entries.
    pub(super) fn effect_label(&self, letters: usize) -> String {
        match self.parameter.reported_index(self.index) {
            Some(_) => self.label(letters),
            None => format::visible(&self.parameter.name, letters),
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

    /// Its value at a point, as a place on an axis.
    pub(super) fn place(&self, point: &Point) -> f64 {
        match self.parameter.kind {
            Kind::Real { .. } | Kind::Integer { .. } => point.numbers[self.axis],
            Kind::Categorical { .. } => point.choices[self.axis].into(),
            Kind::Binary { .. } => point.bits[self.axis].into(),
        }
    }

    /// A chart's axis for it: all of its choices, or the numbers from `low` to `high`.
    pub(super) fn chart_axis(&self, space: &Space, [low, high]: [f64; 2]) -> plot::Axis {
        if let Some(choices) = self.choices() {
            let letters = (36 / choices.len()).clamp(5, 16);
            let names = choices.iter().map(|choice| format::visible(choice, letters));
            return plot::Axis::names(names.collect());
        }
        if self.is_bit() {
            return plot::Axis::names(["0", "1"].map(str::to_owned).into());
        }
        let axis = space.domain().numbers[self.axis];
        match (axis.log, axis.integer) {
            (true, _) => plot::Axis::log(low, high).padded(),
            (false, true) => plot::Axis::whole(low, high).padded(),
            (false, false) => plot::Axis::linear(low, high).padded(),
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

/// The entry that an axis of the space's domain stands for.
pub(super) fn of(space: &Space, axis: Axis) -> Option<Entry<'_>> {
    let (parameter, index) = space.entry(axis)?;
    let (Axis::Number(axis) | Axis::Choice(axis) | Axis::Bit(axis)) = axis else { return None };
    Some(Entry { parameter, index, axis })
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
