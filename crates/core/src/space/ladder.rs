//! Numbers that take only some values: those at even steps, or those of a list. Algorithms search
//! them as integers, by their place in order.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::space::{Domain, NumberAxis};

/// How near a value must be to a step to stand for it, in steps, and to a listed one, in its size.
const NEAR_IN_STEPS: f64 = 1e-6;
const NEAR_IN_SIZE: f64 = 1e-12;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Ladder {
    /// `first` is the place of `min`, and the others follow it.
    Even {
        min: f64,
        max: f64,
        step: f64,
        decimals: usize,
        first: f64,
    },
    Listed(Arc<[f64]>),
}

/// The digits after the point in the shortest decimal that reads back as `number`.
fn decimals(number: f64) -> usize {
    number.to_string().split_once('.').map_or(0, |(_, digits)| digits.len())
}

impl Ladder {
    fn places(&self) -> (f64, f64) {
        match *self {
            Self::Even { min, max, step, first, .. } => {
                let rounding = 4.0 * f64::EPSILON * min.abs().max(max.abs());
                (first, first + ((max - min + rounding) / step).floor())
            }
            Self::Listed(ref values) => (0.0, values.len() as f64 - 1.0),
        }
    }

    /// The value at a place. Between and beyond the whole ones, it goes in a straight line.
    pub(crate) fn value(&self, place: f64) -> f64 {
        match *self {
            // In decimals, so that three steps of 0.1 give 0.3.
            Self::Even { min, max, step, decimals, first } if place.fract() == 0.0 => {
                let value = min + (place - first) * step;
                format!("{value:.decimals$}").parse().unwrap_or(value).min(max) + 0.0
            }
            Self::Even { min, step, first, .. } => min + (place - first) * step,
            Self::Listed(ref values) => {
                let nearest = (place.round() as usize).min(values.len() - 1);
                let way = place - nearest as f64;
                if way == 0.0 { values[nearest] } else { values[nearest] + way * self.slope(place) }
            }
        }
    }

    pub(crate) fn slope(&self, place: f64) -> f64 {
        match self {
            Self::Even { step, .. } => *step,
            Self::Listed(values) if values.len() == 1 => 1.0,
            Self::Listed(values) => {
                let below = (place as usize).min(values.len() - 2);
                values[below + 1] - values[below]
            }
        }
    }

    /// The inverse of [`value`](Self::value). It is whole for one of the ladder's values.
    pub(crate) fn place(&self, value: f64) -> f64 {
        let (place, is_near) = match *self {
            Self::Even { min, step, first, .. } => {
                let place = first + (value - min) / step;
                (place, (place - place.round()).abs() <= NEAR_IN_STEPS)
            }
            Self::Listed(ref values) => {
                let below = values.partition_point(|&own| own <= value).saturating_sub(1);
                let place = below as f64 + (value - values[below]) / self.slope(below as f64);
                let nearest = values.get(place.round() as usize).filter(|_| place > -0.5);
                (
                    place,
                    nearest.is_some_and(|own| (own - value).abs() <= NEAR_IN_SIZE * value.abs()),
                )
            }
        };
        if is_near || self.value(place.round()) == value { place.round() + 0.0 } else { place }
    }
}

impl Domain {
    pub(crate) fn ladder(&self, index: usize) -> Option<Ladder> {
        let axis = self.numbers.get(index)?;
        if let Some(list) = axis.list {
            return self.lists.get(list).cloned().map(Ladder::Listed);
        }
        let (step, min, max) = (axis.step?, axis.min?, axis.max?);
        // Places in proportion to the values keep a logarithmic scale.
        let first = if axis.log { (min / step).round().max(1.0) } else { 0.0 };
        Some(Ladder::Even { min, max, step, decimals: decimals(min).max(decimals(step)), first })
    }

    /// The value of the number at `index` that `value` stands for, up to rounding, if it has one.
    pub fn member(&self, index: usize, value: f64) -> Option<f64> {
        let Some(ladder) = self.ladder(index) else {
            return self.numbers[index].contains(value).then_some(value);
        };
        let (place, (first, last)) = (ladder.place(value), ladder.places());
        (place.fract() == 0.0 && (first..=last).contains(&place)).then(|| ladder.value(place))
    }

    /// The least and the greatest value that the number at `index` takes.
    pub fn ends(&self, index: usize) -> [Option<f64>; 2] {
        let top = self.ladder(index).map(|ladder| ladder.value(ladder.places().1));
        [self.numbers[index].min, top.or(self.numbers[index].max)]
    }

    /// The change in the number at `index`, near `value`, for one step in its search coordinate.
    pub fn stride(&self, index: usize, value: f64) -> f64 {
        let ladder = self.ladder(index).filter(|_| !self.numbers[index].log);
        ladder.map_or(1.0, |ladder| ladder.slope(ladder.place(value)))
    }

    /// The number at `index` as algorithms see it.
    pub(crate) fn searched_axis(&self, index: usize) -> NumberAxis {
        let axis = self.numbers[index];
        let Some(ladder) = self.ladder(index) else { return axis };
        let ((first, last), start) = (ladder.places(), axis.start.map(|start| ladder.place(start)));
        let spread =
            axis.spread.map(|spread| if axis.log { spread } else { spread / ladder.slope(first) });
        NumberAxis { integer: true, log: axis.log, start, spread, ..NumberAxis::real(first, last) }
    }
}
