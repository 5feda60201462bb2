//! Coordinates for a descent: each real, or its logarithm, in units of its first spread.
//!
//! Bounds stay walls here. The box transformation would bend a narrow valley that runs near one.

use serde::{Deserialize, Serialize};

use crate::space::{Coordinate, Encoding, Point};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Frame {
    /// Supplies whatever is not a free real.
    base: Point,
    reals: Vec<Coordinate>,
    pub(super) low: Vec<f64>,
    pub(super) high: Vec<f64>,
}

impl Frame {
    pub(super) fn new(base: Point, encoding: &Encoding) -> Self {
        let reals: Vec<_> = encoding.reals().copied().collect();
        let low = reals.iter().map(|c| c.low / c.spread).collect();
        let high = reals.iter().map(|c| c.high / c.spread).collect();
        Self { base, reals, low, high }
    }

    pub(super) fn position(&self, point: &Point) -> Vec<f64> {
        let position = |c: &Coordinate| {
            let value = point.numbers[c.index];
            (if c.axis.log { value.ln() } else { value }) / c.spread
        };
        self.reals.iter().map(position).collect()
    }

    /// Whether `point` differs from the frame's points in reals alone.
    pub(super) fn holds(&self, point: &Point) -> bool {
        let mut moved = self.base.clone();
        self.reals.iter().for_each(|c| moved.numbers[c.index] = point.numbers[c.index]);
        moved == *point
    }

    /// The point at `x`, or the nearest one within bounds.
    pub(super) fn point(&self, x: &[f64]) -> Point {
        let mut point = self.base.clone();
        for (j, (c, &x)) in self.reals.iter().zip(x).enumerate() {
            let (min, max) = (c.axis.min.unwrap_or(f64::MIN), c.axis.max.unwrap_or(f64::MAX));
            point.numbers[c.index] = match x * c.spread {
                _ if x <= self.low[j] => min,
                _ if x >= self.high[j] => max,
                scaled => (if c.axis.log { scaled.exp() } else { scaled }).max(min).min(max),
            };
        }
        point
    }
}
