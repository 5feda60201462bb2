//! The set that is searched, and its points, in the user's units.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Axis;
use super::distinct::Distinct;
use super::switch::Switch;
use crate::base::limits::{MAX_CHOICES, MAX_DIMENSIONS};
use crate::math::point_hash;

/// A product of numbers, choices and bits.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Domain {
    /// Reals and integers, in the order of a Gaussian's entries.
    pub numbers: Vec<NumberAxis>,
    /// Unordered choices.
    pub choices: Vec<ChoiceAxis>,
    /// Bits.
    pub bits: Vec<BitAxis>,
    /// The lists that a [`NumberAxis::list`] can name. Each ascends.
    #[serde(default)]
    pub lists: Vec<Arc<[f64]>>,
    #[serde(default)]
    pub(crate) switches: Vec<Switch>,
    #[serde(default)]
    pub(crate) distinct: Vec<Distinct>,
}

/// One real or integer coordinate. Bounds are inclusive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NumberAxis {
    /// The least value, if any.
    pub min: Option<f64>,
    /// The greatest value, if any.
    pub max: Option<f64>,
    /// Only whole numbers. Needs both bounds.
    pub integer: bool,
    /// Search the logarithm. Needs a positive `min`.
    pub log: bool,
    /// The first mean.
    pub start: Option<f64>,
    /// The first standard deviation, of the natural logarithm under `log`.
    pub spread: Option<f64>,
    /// Only `min` and whole steps from it. Needs both bounds.
    #[serde(default)]
    pub step: Option<f64>,
    /// Only the values of this one of [`Domain::lists`], whose ends must be the bounds.
    #[serde(default)]
    pub list: Option<usize>,
}

/// One of `count` unordered choices.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ChoiceAxis {
    /// How many choices there are; at least one.
    pub count: u32,
    /// The choice to favour at first.
    pub start: Option<u32>,
}

/// One bit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BitAxis {
    /// The value to favour at first.
    pub start: Option<bool>,
}

/// A member of a [`Domain`], with one entry for each of its axes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Point {
    /// Reals and integers.
    pub numbers: Vec<f64>,
    /// The index of each choice.
    pub choices: Vec<u32>,
    /// Bits.
    pub bits: Vec<bool>,
}

impl Domain {
    /// The product of the given axes.
    pub fn new(numbers: Vec<NumberAxis>, choices: Vec<ChoiceAxis>, bits: Vec<BitAxis>) -> Self {
        Self { numbers, choices, bits, ..Self::default() }
    }

    /// The number of axes of all kinds.
    pub fn dimensions(&self) -> usize {
        self.numbers.len() + self.choices.len() + self.bits.len()
    }

    /// The number of values of each choice, then two for each bit.
    pub(crate) fn label_counts(&self) -> impl Iterator<Item = u32> {
        self.choices.iter().map(|axis| axis.count).chain(self.bits.iter().map(|_| 2))
    }

    /// Says what is wrong with the domain, if anything.
    pub(crate) fn check(&self) -> Result<(), String> {
        let dimensions = self.dimensions();
        if dimensions > MAX_DIMENSIONS {
            return Err(format!("{dimensions} dimensions exceed the limit of {MAX_DIMENSIONS}"));
        }
        let choices: u64 = self.choices.iter().map(|axis| u64::from(axis.count)).sum();
        if choices > MAX_CHOICES {
            return Err(format!("{choices} choices in all exceed the limit of {MAX_CHOICES}"));
        }
        if self.lists.iter().any(|list| !list.is_sorted_by(|a, b| a < b)) {
            return Err("a list of values must ascend".into());
        }
        for index in 0..self.numbers.len() {
            self.check_number(index).map_err(|problem| format!("number {index}: {problem}"))?;
        }
        match self.choices.iter().position(|axis| axis.start.unwrap_or(0) >= axis.count) {
            Some(index) => Err(format!("choice {index}: count must exceed zero and any start")),
            None => self.check_distinct(),
        }
    }

    /// Says what is wrong with the number at `index`, if anything.
    pub fn check_number(&self, index: usize) -> Result<(), String> {
        let axis = self.numbers[index];
        axis.check()?;
        if let Some(list) = axis.list {
            let ends = self.lists.get(list).and_then(|list| list.first().zip(list.last()));
            if ends.is_none_or(|(min, max)| (axis.min, axis.max) != (Some(*min), Some(*max))) {
                return Err("the bounds must be the least and the greatest of the values".into());
            }
            if axis.log || axis.step.is_some() || axis.spread.is_some() {
                return Err(
                    "values are searched by their order, and take no log, step or spread".into()
                );
            }
        }
        match axis.start.filter(|&start| self.member(index, start).is_none()) {
            Some(start) => Err(format!("start ({start}) is not one of its values")),
            None => Ok(()),
        }
    }

    /// The number of distinct points, where that is finite and fits a `u64`.
    pub fn size(&self) -> Option<u64> {
        self.axes().try_fold(1_u64, |size, axis| size.checked_mul(self.values_left(axis)?))
    }

    /// The numbers, then the choices, then the bits.
    pub(crate) fn axes(&self) -> impl Iterator<Item = Axis> + use<> {
        let numbers = (0..self.numbers.len()).map(Axis::Number);
        let choices = (0..self.choices.len()).map(Axis::Choice);
        numbers.chain(choices).chain((0..self.bits.len()).map(Axis::Bit))
    }

    /// How many values an axis can have once those before it have theirs, if that is finite.
    pub(super) fn values_left(&self, axis: Axis) -> Option<u64> {
        let all = match axis {
            Axis::Number(index) => self.searched_axis(index).size()?,
            Axis::Choice(index) => self.choices[index].count.into(),
            Axis::Bit(_) => 2,
        };
        Some(all.saturating_sub(self.offset_in_list(axis).unwrap_or(0) as u64))
    }
}

impl NumberAxis {
    /// The greatest magnitude of a real's bounds, start and spread: its square is still finite.
    pub const MAX_REAL: f64 = 1e150;
    /// The greatest magnitude of an integer's bounds: a double holds every integer up to it.
    pub const MAX_INTEGER: i64 = 1 << 53;

    /// A real between two bounds.
    pub fn real(min: f64, max: f64) -> Self {
        Self { min: Some(min), max: Some(max), ..Self::default() }
    }

    /// An integer between two bounds.
    pub fn integer(min: i64, max: i64) -> Self {
        Self { integer: true, ..Self::real(min as f64, max as f64) }
    }

    /// Whether `value` is one of the axis' values, leaving any `step` or `list` aside.
    pub fn contains(&self, value: f64) -> bool {
        value.is_finite()
            && self.min.is_none_or(|min| value >= min)
            && self.max.is_none_or(|max| value <= max)
            && (!self.integer || value.fract() == 0.0)
    }

    /// Says what is wrong with the axis, if anything.
    pub fn check(&self) -> Result<(), String> {
        let limit = if self.integer { Self::MAX_INTEGER as f64 } else { Self::MAX_REAL };
        let fields =
            [("min", self.min), ("max", self.max), ("start", self.start), ("spread", self.spread)];
        for (field, value) in fields {
            if let Some(value) = value.filter(|value| value.is_nan() || value.abs() > limit) {
                return Err(format!(
                    "{field} is {value:e}, and must be a number within the limit of ±{limit:e}"
                ));
            }
        }
        match (self.min, self.max) {
            (Some(min), Some(max)) if min > max => {
                return Err(format!("min ({min}) is greater than max ({max})"));
            }
            (None, _) | (_, None) if self.integer => {
                return Err("an integer needs both min and max".into());
            }
            _ => {}
        }
        if self.log && !self.min.is_some_and(|min| min > 0.0) {
            return Err("log needs a positive min".into());
        }
        if let Some(spread) = self.spread.filter(|&spread| spread <= 0.0) {
            return Err(format!("spread is {spread}, and must be positive"));
        }
        if let Some(step) = self.step {
            let (min, max) = self.min.zip(self.max).ok_or("step needs both min and max")?;
            if !(step > 0.0 && step.is_finite()) || self.integer && step.fract() != 0.0 {
                let kind = if self.integer { "whole number" } else { "number" };
                return Err(format!("step is {step}, and must be a positive {kind}"));
            }
            if step < 1e-12 * min.abs().max(max.abs()) {
                return Err(format!("step is {step:e}, and must be at least 1e-12 of the bounds"));
            }
        }
        match self.start {
            Some(start) if !self.contains(start) => {
                Err(format!("start ({start}) is outside the bounds"))
            }
            _ => Ok(()),
        }
    }

    /// The axis' only value, where its bounds are equal.
    pub(crate) fn fixed(&self) -> Option<f64> {
        self.min.filter(|_| self.min == self.max)
    }

    fn size(&self) -> Option<u64> {
        let (min, max) = (self.min?, self.max?);
        (self.integer || min == max).then(|| (max - min) as u64 + 1)
    }
}

impl ChoiceAxis {
    /// One of `count` choices, all equally likely at first.
    pub fn new(count: u32) -> Self {
        Self { count, start: None }
    }
}

impl Point {
    /// Its choices, then its bits as choices of two.
    pub(crate) fn labels(&self) -> impl Iterator<Item = u32> {
        self.choices.iter().copied().chain(self.bits.iter().map(|&bit| u32::from(bit)))
    }

    /// Stands for it in the archive.
    pub(crate) fn key(&self) -> u64 {
        let numbers = self.numbers.iter().map(|x| (x + 0.0).to_bits());
        point_hash(numbers, &self.choices, &self.bits) as u64
    }

    /// The point with the given entries.
    pub fn new(numbers: Vec<f64>, choices: Vec<u32>, bits: Vec<bool>) -> Self {
        Self { numbers, choices, bits }
    }
}
