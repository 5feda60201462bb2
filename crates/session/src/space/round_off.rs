//! Numbers from elsewhere that miss a bound, a step or a listed value only by round-off.

use std::borrow::Cow;
use std::collections::BTreeMap;

use igo_core::Point;

use crate::{Kind, Repeat, Space, Values};

/// A share of a number's size: what `exp(log(x))` may lose in single precision.
const ROUND_OFF: f64 = 8.0 * f32::EPSILON as f64;
/// The size that a zero counts as, where no range gives one.
const SMALLEST_SIZE: f64 = 1e-9;

/// The values that a real takes.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "each is the parameter's setting of that name")]
pub struct Allowed<'a> {
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub step: Option<f64>,
    pub values: &'a [f64],
}

impl Allowed<'_> {
    /// The nearest of them, if only round-off parts `number` from it.
    pub fn meant_by(&self, number: f64) -> Option<f64> {
        let (nearest, spacing) = self.nearest(number)?;
        let size = match nearest {
            0.0 if spacing.is_finite() => spacing.min(1.0),
            0.0 => SMALLEST_SIZE,
            _ => nearest.abs(),
        };
        // Where values lie close together for their size, a user means the last digits.
        let slack = (ROUND_OFF * size).min(spacing / 100.0).max(1e-14 * size);
        ((number - nearest).abs() <= slack).then_some(nearest)
    }

    /// With the distance at which another value would be a different choice.
    fn nearest(&self, number: f64) -> Option<(f64, f64)> {
        let listed = self.values.iter().copied();
        if let Some(nearest) =
            listed.clone().min_by(|a, b| (a - number).abs().total_cmp(&(b - number).abs()))
        {
            let gaps = listed.map(|other| (other - nearest).abs()).filter(|&gap| gap > 0.0);
            return Some((nearest, gaps.fold(f64::INFINITY, f64::min)));
        }
        let (min, max) = (self.min.unwrap_or(f64::NEG_INFINITY), self.max.unwrap_or(f64::INFINITY));
        let within = Some(number.max(min).min(max)).filter(|_| number.is_finite())?;
        Some(match self.step {
            Some(step) => {
                let last = ((max - min) / step + 1e-6).floor();
                let steps = ((within - min) / step).round().min(last);
                ((min + steps * step).min(max), step)
            }
            None if min < max => (within, (max - min) / 10.0),
            None => (within, f64::INFINITY),
        })
    }
}

impl Space {
    /// The value of the number at `index` that a user means by `number`, if it has one.
    pub(super) fn meant(&self, index: usize, number: f64) -> Option<f64> {
        self.domain.member(index, number).or_else(|| {
            let axis = Some(self.domain.numbers[index]).filter(|axis| !axis.integer)?;
            let values = axis.list.map_or(&[][..], |list| &self.domain.lists[list]);
            let allowed = Allowed { min: axis.min, max: axis.max, step: axis.step, values };
            self.domain.member(index, allowed.meant_by(number)?)
        })
    }

    /// A stored point as an import would take it. An amendment may have left it just outside.
    pub(crate) fn as_imported<'a>(&self, point: &'a Point) -> Cow<'a, Point> {
        let mut taken = Cow::Borrowed(point);
        for (index, &number) in point.numbers.iter().enumerate() {
            if let Some(meant) = self.meant(index, number).filter(|&meant| meant != number) {
                taken.to_mut().numbers[index] = meant;
            }
        }
        taken
    }

    /// Whether some values have a finite number or a choice that its parameter does not take, or
    /// does not take twice.
    pub fn excludes(&self, values: &BTreeMap<String, Values>) -> bool {
        self.layout.iter().any(|(parameter, offset)| {
            let indices = *offset..offset + parameter.entries();
            let lacks = |(index, x): (usize, f64)| x.is_finite() && self.meant(index, x).is_none();
            match (&parameter.kind, values.get(&parameter.name)) {
                (_, Some(given)) if Repeat::of(parameter, given).is_some() => true,
                (Kind::Real { .. } | Kind::Integer { .. }, Some(Values::Reals(given))) => {
                    indices.zip(given.iter().copied()).any(lacks)
                }
                (Kind::Real { .. } | Kind::Integer { .. }, Some(Values::Integers(given))) => {
                    indices.zip(given.iter().map(|&x| x as f64)).any(lacks)
                }
                (Kind::Categorical { choices, .. }, Some(Values::Choices(given))) => {
                    given.iter().any(|choice| !choices.contains(choice))
                }
                _ => false,
            }
        })
    }
}
