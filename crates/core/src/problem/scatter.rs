//! How made parts differ from their design.

use rand::Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use crate::space::{NumberAxis, Point};

/// A design stays so many deviations inside its bounds, since those hold for the parts.
const INSIDE: f64 = 3.0;

/// The normal scatter of one real.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scatter {
    /// Its position among the domain's numbers.
    pub number: usize,
    /// The standard deviation.
    pub size: f64,
    /// That is a share of the design's value.
    pub is_relative: bool,
}

impl Scatter {
    /// Why it does not fit its `axis`, if it does not.
    pub fn check(&self, axis: &NumberAxis) -> Result<(), String> {
        if axis.integer || axis.step.is_some() || axis.list.is_some() {
            Err("scatter needs a real without a step or values".to_owned())
        } else if !(self.size > 0.0 && self.size.is_finite()) {
            Err(format!("its scatter is {}, and must be a positive number", self.size))
        } else if self.is_relative && self.size * INSIDE >= 1.0 {
            Err(format!(
                "a relative scatter is a share, such as 0.01 for 1%, and must be under 1/{INSIDE}"
            ))
        } else if let (low, high) = self.room(axis)
            && low > high
        {
            Err(format!(
                "its bounds hold for the made parts, so they must leave {INSIDE} times its scatter on each side of a design"
            ))
        } else {
            Ok(())
        }
    }

    pub(crate) fn deviation(&self, value: f64) -> f64 {
        self.size * if self.is_relative { value.abs() } else { 1.0 }
    }

    /// The least and the greatest value of a design.
    pub(crate) fn room(&self, axis: &NumberAxis) -> (f64, f64) {
        let inside = |bound: f64, side: f64| match self.is_relative {
            true => bound / (1.0 - side * INSIDE * self.size.copysign(bound)),
            false => bound + side * INSIDE * self.size,
        };
        (
            axis.min.map_or(f64::NEG_INFINITY, |min| inside(min, 1.0)),
            axis.max.map_or(f64::INFINITY, |max| inside(max, -1.0)),
        )
    }
}

/// One part that is made to a `design`. The few values that pass a bound are put on it.
pub(crate) fn made_part(
    design: &Point,
    scatter: &[Scatter],
    axes: &[NumberAxis],
    rng: &mut impl Rng,
) -> Point {
    let mut part = design.clone();
    for own in scatter {
        let (value, axis) = (&mut part.numbers[own.number], axes[own.number]);
        *value += own.deviation(*value) * rng.sample::<f64, _>(StandardNormal);
        *value = value.max(axis.min.unwrap_or(f64::MIN)).min(axis.max.unwrap_or(f64::MAX));
    }
    part
}
