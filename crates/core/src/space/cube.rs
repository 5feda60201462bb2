//! Coordinates for models: each number, or its logarithm, as an offset from the start, in units that
//! make the first search box one wide.
//!
//! Bounds stay walls here. The box transformation would bend a narrow valley that runs near one.

use serde::{Deserialize, Serialize};

use super::encoding::{Coordinate, Encoding, scaled};
use crate::Point;

/// The side of the first search box, in first spreads. By default that is the whole range.
const SIDE: f64 = 5.0;

/// A point in a [`Cube`]'s coordinates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Site {
    /// The numbers whose bounds differ.
    pub(crate) x: Vec<f64>,
    /// The choices, then the bits.
    pub(crate) labels: Vec<u32>,
}

pub(crate) struct Cube<'a> {
    encoding: &'a Encoding,
    /// Each number's origin and unit, after any logarithm.
    scales: Vec<(f64, f64)>,
    /// Each number's bounds, infinite where open.
    pub(crate) walls: Vec<(f64, f64)>,
    /// The number of values of each label.
    pub(crate) counts: Vec<u32>,
}

impl<'a> Cube<'a> {
    pub(crate) fn new(encoding: &'a Encoding) -> Self {
        let scale = |c: &Coordinate| {
            let origin = c.axis.start.map_or_else(|| c.start(), |start| scaled(&c.axis, start));
            (origin, (SIDE * c.spread).min(c.high - c.low).max(f64::MIN_POSITIVE))
        };
        let scales: Vec<_> = encoding.coordinates.iter().map(scale).collect();
        let walls = encoding.coordinates.iter().zip(&scales);
        let walls =
            walls.map(|(c, (origin, unit))| ((c.low - origin) / unit, (c.high - origin) / unit));
        Self {
            encoding,
            walls: walls.collect(),
            scales,
            counts: encoding.domain.label_counts().collect(),
        }
    }

    pub(crate) fn is_integer(&self, j: usize) -> bool {
        self.encoding.coordinates[j].axis.integer
    }

    /// A box with sides of one, as nearly centred on the start as the bounds allow.
    pub(crate) fn first_box(&self) -> Vec<(f64, f64)> {
        let side = |&(low, high): &(f64, f64)| {
            let from = (-0.5_f64).min(high - 1.0).max(low);
            (from, high.min(from + 1.0))
        };
        self.walls.iter().map(side).collect()
    }

    pub(crate) fn site(&self, point: &Point) -> Site {
        let coordinates = self.encoding.coordinates.iter().enumerate();
        let x = coordinates.map(|(j, c)| self.position(j, point.numbers[c.index])).collect();
        Site { x, labels: point.labels().collect() }
    }

    /// The point of the domain that is nearest to `site`.
    pub(crate) fn point(&self, site: &Site) -> Point {
        let domain = &self.encoding.domain;
        let mut numbers: Vec<f64> =
            domain.numbers.iter().map(|axis| axis.min.unwrap_or(0.0)).collect();
        for (j, (c, &x)) in self.encoding.coordinates.iter().zip(&site.x).enumerate() {
            numbers[c.index] = self.value(j, x);
        }
        let (choices, bits) = site.labels.split_at(domain.choices.len());
        Point::new(numbers, choices.to_vec(), bits.iter().map(|&bit| bit == 1).collect())
    }

    /// Moves `site` within the bounds, and its integers to whole numbers.
    pub(crate) fn snap(&self, site: &mut Site) {
        for (j, (x, &(low, high))) in site.x.iter_mut().zip(&self.walls).enumerate() {
            *x = if self.is_integer(j) { self.shifted(j, *x, 0.0) } else { x.max(low).min(high) };
        }
    }

    /// The coordinate of the value that is `by` more than the one at `x`, within the bounds.
    pub(crate) fn shifted(&self, j: usize, x: f64, by: f64) -> f64 {
        let axis = &self.encoding.coordinates[j].axis;
        let value = self.value(j, x) + by;
        self.position(j, value.max(axis.min.unwrap_or(f64::MIN)).min(axis.max.unwrap_or(f64::MAX)))
    }

    fn position(&self, j: usize, value: f64) -> f64 {
        let (origin, unit) = self.scales[j];
        (scaled(&self.encoding.coordinates[j].axis, value) - origin) / unit
    }

    fn value(&self, j: usize, x: f64) -> f64 {
        let (axis, (origin, unit)) = (&self.encoding.coordinates[j].axis, self.scales[j]);
        let (min, max) = (axis.min.unwrap_or(f64::MIN), axis.max.unwrap_or(f64::MAX));
        let value = match origin + unit * x {
            _ if x <= self.walls[j].0 => min,
            _ if x >= self.walls[j].1 => max,
            value if axis.log => value.exp(),
            value => value,
        };
        // Unlike clamp, these two also remove a NaN.
        (if axis.integer { value.round() + 0.0 } else { value }).max(min).min(max)
    }
}

impl Site {
    /// The squared distance, where two labels are half a side apart or the same.
    pub(crate) fn squared_distance(&self, other: &Self) -> f64 {
        let numbers: f64 = self.x.iter().zip(&other.x).map(|(a, b)| (a - b).powi(2)).sum();
        numbers
            + 0.25 * self.labels.iter().zip(&other.labels).filter(|(a, b)| a != b).count() as f64
    }
}
