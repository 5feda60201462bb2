//! Coordinates for models: each number, or its logarithm, as an offset from the start, in units that
//! make the first search box one wide.
//!
//! Bounds stay walls here. The box transformation would bend a narrow valley that runs near one.

use serde::{Deserialize, Serialize};

use super::constraint::Tangent;
use super::encoding::{Coordinate, Encoding, scaled};
use crate::math::linalg::squared_distance;
use crate::math::sequential::Linear;
use crate::space::{Axis, Ordering, Point};

/// In sides of the first box.
const WIDEST_PRIOR: f64 = 100.0;

/// A point in a [`Cube`]'s coordinates, as the design sites of kriging are.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Site {
    /// The numbers whose bounds differ.
    pub(crate) x: Vec<f64>,
    /// The choices, then the bits, then the entries of the orderings.
    pub(crate) labels: Vec<u32>,
}

pub(crate) struct Cube<'a> {
    pub(crate) encoding: &'a Encoding,
    /// Each number's origin and unit, after any logarithm.
    scales: Vec<(f64, f64)>,
    /// Each number's bounds, infinite where open.
    pub(crate) walls: Vec<(f64, f64)>,
    /// The number of values of each label that is in no ordering.
    pub(crate) counts: Vec<u32>,
    /// By their places among a site's labels.
    pub(crate) orderings: Vec<Ordering>,
    /// The place of each label among a point's choices and bits.
    pub(crate) sources: Vec<usize>,
}

impl<'a> Cube<'a> {
    pub(crate) fn new(encoding: &'a Encoding) -> Self {
        let scale = |c: &Coordinate| {
            let origin = c.axis.start.map_or_else(|| c.start(), |start| scaled(&c.axis, start));
            (origin, c.side())
        };
        let scales: Vec<_> = encoding.coordinates.iter().map(scale).collect();
        let walls = encoding.coordinates.iter().zip(&scales);
        let walls =
            walls.map(|(c, (origin, unit))| ((c.low - origin) / unit, (c.high - origin) / unit));
        let mut counts: Vec<_> = encoding.domain.label_counts().map(Some).collect();
        encoding.domain.orderings().for_each(|own| counts[own.labels()].fill(None));
        let mut sources: Vec<usize> = (0..counts.len()).filter(|&j| counts[j].is_some()).collect();
        let placed = |own: Ordering| {
            sources.extend(own.labels());
            Ordering { first: sources.len() - own.size, ..own }
        };
        let orderings = encoding.domain.orderings().map(placed).collect();
        let counts = counts.into_iter().flatten().collect();
        Self { encoding, walls: walls.collect(), scales, counts, orderings, sources }
    }

    /// As [`Encoding::variables`] counts them.
    pub(crate) fn variables(&self) -> usize {
        let orderings = self.orderings.iter().map(|own| own.variables());
        self.walls.len() + self.counts.len() + orderings.sum::<usize>()
    }

    /// The coordinate of one of the domain's numbers, unless that is fixed.
    pub(crate) fn coordinate_of(&self, number: usize) -> Option<usize> {
        self.encoding.coordinates.binary_search_by_key(&number, |c| c.index).ok()
    }

    pub(crate) fn is_integer(&self, j: usize) -> bool {
        self.encoding.coordinates[j].axis.integer
    }

    /// Which of a site's numbers are reals that are on at `point`.
    pub(crate) fn reals_on(&self, point: &Point) -> Vec<usize> {
        let off: Vec<Axis> = self.encoding.domain.off_at(point).collect();
        let is_on = |j: usize| !off.contains(&Axis::Number(self.encoding.coordinates[j].index));
        (0..self.walls.len()).filter(|&j| !self.is_integer(j) && is_on(j)).collect()
    }

    /// How far a number may range before any result, with a limit where it lacks a bound.
    pub(crate) fn prior_range(&self, j: usize) -> f64 {
        (self.walls[j].1 - self.walls[j].0).min(WIDEST_PRIOR)
    }

    /// How fast a number changes with its coordinate, where it has this `value`.
    pub(crate) fn slope(&self, j: usize, value: f64) -> f64 {
        self.scales[j].1 * if self.encoding.coordinates[j].axis.log { value } else { 1.0 }
    }

    /// A gradient by the domain's numbers at `point`, as one by a site's. An integer's slope is NaN.
    pub(crate) fn gradient(&self, point: &Point, by_numbers: &[f64]) -> Vec<f64> {
        let slope = |(j, c): (usize, &Coordinate)| match c.axis.integer {
            true => f64::NAN,
            false => by_numbers[c.index] * self.slope(j, point.numbers[c.index]),
        };
        self.encoding.coordinates.iter().enumerate().map(slope).collect()
    }

    /// A short step `by` along a number from `x`, turned round if it would pass a wall.
    pub(crate) fn inward(&self, j: usize, x: f64, by: f64) -> f64 {
        if (self.walls[j].0..=self.walls[j].1).contains(&(x + by)) { by } else { -by }
    }

    /// Whether two sites have the same labels and integers.
    pub(crate) fn differ_in_reals(&self, a: &Site, b: &Site) -> bool {
        a.labels == b.labels && (0..a.x.len()).all(|j| !self.is_integer(j) || a.x[j] == b.x[j])
    }

    /// A box with sides of one, as nearly centred on the start as the bounds allow.
    pub(crate) fn first_box(&self) -> Vec<(f64, f64)> {
        let side = |&(low, high): &(f64, f64)| {
            let from = (-0.5_f64).min(high - 1.0).max(low);
            (from, high.min(from + 1.0))
        };
        self.walls.iter().map(side).collect()
    }

    /// The first box, grown to lie well beyond `site` where the bounds allow.
    pub(crate) fn box_beyond(&self, site: &Site) -> Vec<(f64, f64)> {
        let sides = self.first_box().into_iter().zip(&self.walls).zip(&site.x);
        let grown = sides.map(|(((from, to), (low, high)), x)| {
            (from.min(2.0 * x).max(*low), to.max(2.0 * x).min(*high))
        });
        grown.collect()
    }

    /// Widens `walls` so that each integer can move by one from `centre`.
    pub(crate) fn admit_neighbours(&self, walls: &mut [(f64, f64)], centre: &Site) {
        for (j, (low, high)) in walls.iter_mut().enumerate().filter(|(j, _)| self.is_integer(*j)) {
            *low = low.min(self.shifted(j, centre.x[j], -1.0));
            *high = high.max(self.shifted(j, centre.x[j], 1.0));
        }
    }

    pub(crate) fn site(&self, point: &Point) -> Site {
        let coordinates = self.encoding.coordinates.iter().enumerate();
        let x = coordinates.map(|(j, c)| self.position(j, point.numbers[c.index])).collect();
        let bit = |j: usize| u32::from(point.bits[j - point.choices.len()]);
        let label = |&j: &usize| point.choices.get(j).copied().unwrap_or_else(|| bit(j));
        Site { x, labels: self.sources.iter().map(label).collect() }
    }

    /// The site that lies the next of the `shares` along each of the `sides`, and through each label's values.
    pub(crate) fn within(
        &self,
        sides: impl Iterator<Item = (f64, f64)>,
        shares: &mut impl Iterator<Item = f64>,
    ) -> Site {
        let x =
            sides.zip(&mut *shares).map(|((from, to), share)| from + (to - from) * share).collect();
        let labels = self
            .counts
            .iter()
            .zip(&mut *shares)
            .map(|(&count, share)| (share * f64::from(count)) as u32);
        let mut labels: Vec<u32> = labels.collect();
        self.orderings.iter().for_each(|own| labels.extend(own.within(&mut *shares)));
        Site { x, labels }
    }

    /// The point of the domain that is nearest to `site`.
    pub(crate) fn point(&self, site: &Site) -> Point {
        let domain = &self.encoding.domain;
        let mut numbers: Vec<f64> =
            domain.numbers.iter().map(|axis| axis.min.unwrap_or(0.0)).collect();
        for (j, (c, &x)) in self.encoding.coordinates.iter().zip(&site.x).enumerate() {
            numbers[c.index] = self.value(j, x);
        }
        let mut choices = vec![0; site.labels.len()];
        self.sources.iter().zip(&site.labels).for_each(|(&j, &label)| choices[j] = label);
        let bits = choices.drain(domain.choices.len()..).map(|bit| bit == 1).collect();
        Point::new(numbers, choices, bits)
    }

    /// As [`Encoding::repair`] does.
    pub(crate) fn repair(&self, site: Site) -> Site {
        let Encoding { constraints, domain, .. } = self.encoding;
        let point =
            (self.encoding.has_gaps() || self.encoding.has_ties()).then(|| self.point(&site));
        let broken = point.filter(|point| {
            constraints.needs_repair(point)
                || domain.repeated_at(point).is_some()
                || domain.off_at(point).next().is_some()
        });
        broken.map_or(site, |point| self.site(&self.encoding.repair(point)))
    }

    /// Each known condition at `site`, whose integers need not be whole.
    pub(crate) fn tangents(&self, site: &Site) -> Vec<Linear> {
        if self.encoding.constraints.anchor().is_none() {
            return Vec::new();
        }
        let (mut point, coordinates) = (self.point(site), &self.encoding.coordinates);
        for (j, c) in coordinates.iter().enumerate().filter(|(_, c)| c.axis.integer) {
            point.numbers[c.index] = self.unrounded(j, site.x[j]);
        }
        let linear = |tangent: Tangent| {
            let mut gradient = vec![0.0; site.x.len()];
            for (index, slope) in tangent.slopes {
                if let Some(j) = self.coordinate_of(index) {
                    gradient[j] += slope * self.slope(j, point.numbers[index]);
                }
            }
            Linear { value: tangent.excess, gradient, is_equality: tangent.is_equality }
        };
        self.encoding.constraints.tangents(&point).into_iter().map(linear).collect()
    }

    /// Where a number that is never negative, and is not searched by its logarithm, would be zero.
    pub(crate) fn zero(&self, j: usize) -> Option<f64> {
        let axis = &self.encoding.coordinates[j].axis;
        (!axis.log && axis.min? >= 0.0).then(|| self.position(j, 0.0))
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

    pub(crate) fn position(&self, j: usize, value: f64) -> f64 {
        let (origin, unit) = self.scales[j];
        (scaled(&self.encoding.coordinates[j].axis, value) - origin) / unit
    }

    fn value(&self, j: usize, x: f64) -> f64 {
        let c = &self.encoding.coordinates[j];
        c.nearest(match self.walls[j] {
            (low, _) if x <= low => f64::MIN,
            (_, high) if x >= high => f64::MAX,
            _ => self.unrounded(j, x),
        })
    }

    fn unrounded(&self, j: usize, x: f64) -> f64 {
        let (origin, unit) = self.scales[j];
        if self.encoding.coordinates[j].axis.log {
            (origin + unit * x).exp()
        } else {
            origin + unit * x
        }
    }
}

impl Site {
    /// The squared distance, where two labels are half a side apart or the same.
    pub(crate) fn squared_distance(&self, other: &Self) -> f64 {
        squared_distance(&self.x, &other.x)
            + 0.25 * self.labels.iter().zip(&other.labels).filter(|(a, b)| a != b).count() as f64
    }
}

/// The indices of `count` sites: the first, then each time the farthest from those so far.
pub(crate) fn spread_out(sites: &[Site], count: usize) -> Vec<usize> {
    let mut gaps = vec![f64::INFINITY; sites.len()];
    let mut take_farthest = || {
        let taken = (0..gaps.len()).rev().max_by(|&a, &b| gaps[a].total_cmp(&gaps[b]))?;
        for (gap, site) in gaps.iter_mut().zip(sites) {
            *gap = gap.min(site.squared_distance(&sites[taken]));
        }
        gaps[taken] = -1.0;
        Some(taken)
    };
    (0..count.min(sites.len())).filter_map(|_| take_farthest()).collect()
}
