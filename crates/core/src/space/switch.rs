//! Axes that matter only while others have certain values.

use serde::{Deserialize, Serialize};

use super::Coordinate;
use crate::space::{Domain, Point};

/// One axis of a [`Domain`], by its position among those of its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Axis {
    /// A real or an integer.
    Number(usize),
    /// A choice. Its values are its indices.
    Choice(usize),
    /// A bit. Its values are 0 and 1.
    Bit(usize),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Switch {
    /// Each axis with the value that it has while it is off.
    rests: Vec<(Axis, f64)>,
    pub(super) when: When,
}

/// A switch is on while each of these axes has one of its values.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct When(pub(super) Vec<(Axis, Vec<f64>)>);

impl Axis {
    pub(crate) fn at(self, point: &Point) -> f64 {
        match self {
            Self::Number(index) => point.numbers[index],
            Self::Choice(index) => point.choices[index].into(),
            Self::Bit(index) => point.bits[index].into(),
        }
    }

    pub(super) fn set(self, point: &mut Point, value: f64) {
        match self {
            Self::Number(index) => point.numbers[index] = value,
            Self::Choice(index) => point.choices[index] = value as u32,
            Self::Bit(index) => point.bits[index] = value == 1.0,
        }
    }
}

impl When {
    pub(super) fn holds_at(&self, point: &Point) -> bool {
        self.0.iter().all(|(axis, values)| values.contains(&axis.at(point)))
    }
}

impl Switch {
    pub(super) fn axes(&self) -> impl Iterator<Item = Axis> {
        self.rests.iter().map(|(axis, _)| *axis)
    }

    /// Renames some of its axes, and lowers their values by a constant each.
    pub(super) fn rename(&mut self, renamed: impl Fn(Axis) -> (Axis, f64)) {
        for (axis, value) in &mut self.rests {
            let (name, least) = renamed(*axis);
            (*axis, *value) = (name, *value - least);
        }
        for (axis, values) in &mut self.when.0 {
            let (name, least) = renamed(*axis);
            *axis = name;
            values.iter_mut().for_each(|value| *value -= least);
        }
    }

    /// Each value of a number in it, with that number's position.
    pub(super) fn numbers_mut(&mut self) -> impl Iterator<Item = (usize, &mut f64)> {
        let when = self
            .when
            .0
            .iter_mut()
            .flat_map(|(axis, values)| values.iter_mut().map(|value| (*axis, value)));
        let all = self.rests.iter_mut().map(|(axis, value)| (*axis, value)).chain(when);
        all.filter_map(
            |(axis, value)| {
                if let Axis::Number(index) = axis { Some((index, value)) } else { None }
            },
        )
    }
}

impl Domain {
    /// Makes `axes` count only while each axis in `when` has one of its values. Otherwise a sample
    /// has them at their start. If an axis in `when` is conditional itself, list its conditions too.
    ///
    /// # Panics
    /// If the domain lacks one of the axes.
    pub fn add_condition(
        &mut self,
        axes: impl IntoIterator<Item = Axis>,
        when: Vec<(Axis, Vec<f64>)>,
    ) {
        let rests = axes.into_iter().map(|axis| (axis, self.start_of(axis))).collect();
        self.switches.push(Switch { rests, when: When(when) });
    }

    /// Looks up again the values of the axes that are off.
    pub(super) fn restart_conditions(&mut self) {
        for switch in std::mem::take(&mut self.switches) {
            self.add_condition(switch.axes(), switch.when.0.clone());
        }
    }

    /// An axis' start. Without one, that of a choice or a bit is zero, and a distinct list has its
    /// first values in order.
    ///
    /// # Panics
    /// If the domain lacks the axis.
    pub fn start_of(&self, axis: Axis) -> f64 {
        let offset = self.offset_in_list(axis).map(|offset| offset as u32);
        match axis {
            Axis::Number(index) => {
                let searched = self.searched_axis(index);
                let in_order =
                    searched.min.zip(offset).map(|(min, offset)| min + f64::from(offset));
                let start = searched.start.or(searched.fixed()).or(in_order).unwrap_or_else(|| {
                    let coordinate = Coordinate::new(index, searched);
                    coordinate.decode(coordinate.start())
                });
                self.ladder(index).map_or(start, |ladder| ladder.value(start))
            }
            Axis::Choice(index) => self.choices[index].start.or(offset).unwrap_or(0).into(),
            Axis::Bit(index) => self.bits[index].start.unwrap_or(false).into(),
        }
    }

    /// The axes that are off at a point.
    pub fn off_at<'a>(&'a self, point: &'a Point) -> impl Iterator<Item = Axis> {
        self.resting(point).map(|(axis, _)| axis)
    }

    /// The point with each axis that is off at its start.
    #[must_use]
    pub fn settled(&self, mut point: Point) -> Point {
        let resting: Vec<_> = self.resting(&point).collect();
        resting.into_iter().for_each(|(axis, value)| axis.set(&mut point, value));
        point
    }

    fn resting<'a>(&'a self, point: &'a Point) -> impl Iterator<Item = (Axis, f64)> {
        self.switches
            .iter()
            .filter(|switch| !switch.when.holds_at(point))
            .flat_map(|switch| switch.rests.iter().copied())
    }
}
