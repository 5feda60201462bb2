//! The map between unbounded search coordinates and the user's bounded, perhaps logarithmic, numbers.
//!
//! Bounds use the box transformation of Hansen, Akimoto and Baudis (2019): the identity inside, a
//! parabola near each bound, and mirror images beyond. The parabola's width follows the axis' own
//! range, so that a change of units changes nothing.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::{Cube, Ladders, Picks, anywhere};
use crate::base::{Distribution, GaussianMoments, SettingsError};
use crate::space::{Constraints, Domain, NumberAxis, Point};

/// First steps this many times the size of the start suggest bounds that were not meant.
const DWARFING: f64 = 1e4;
/// The side of the first search box, in first spreads.
const SIDE: f64 = 5.0;
/// Tries at meeting both the conditions and the constraints: from one point, and at the outset.
const REPAIRS: usize = 3;
const REFUGE_DRAWS: usize = 200;

/// Search coordinates for a domain: one for each number whose bounds differ.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Encoding {
    pub(crate) domain: Domain,
    pub(crate) coordinates: Vec<Coordinate>,
    #[serde(default)]
    pub(crate) constraints: Constraints,
    /// Where known constraints meet conditions or distinct lists, a point that suits them all.
    #[serde(default)]
    refuge: Option<Point>,
    #[serde(default)]
    pub(crate) picks: Picks,
}

/// One search coordinate. `low` and `high` are after any logarithm, and infinite where open.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Coordinate {
    /// The position among the domain's numbers.
    pub(crate) index: usize,
    pub(crate) axis: NumberAxis,
    pub(crate) low: f64,
    pub(crate) high: f64,
    /// Half the width of the parabola at each bound. Zero for integers.
    pub(crate) bend: f64,
    /// The first standard deviation.
    pub(crate) spread: f64,
}

impl Encoding {
    pub(crate) fn new(domain: Domain) -> Self {
        let free = domain.numbers.iter().enumerate().filter(|(_, axis)| axis.fixed().is_none());
        let coordinates = free.map(|(index, &axis)| Coordinate::new(index, axis)).collect();
        Self {
            domain,
            coordinates,
            constraints: Constraints::default(),
            refuge: None,
            picks: Picks::default(),
        }
    }

    /// Checks a user's domain and constraints. Also gives the map to the domain that is encoded.
    pub(crate) fn of(
        domain: Domain,
        constraints: Constraints,
    ) -> Result<(Self, Ladders), SettingsError> {
        domain.check().map_err(|problem| SettingsError::new("domain", problem))?;
        let (ladders, mut domain) = Ladders::of(domain);
        let picks = Picks::of(&mut domain);
        let mut encoding = Self { picks, ..Self::new(domain) };
        encoding.constraints = constraints.anchored(&encoding, &ladders).map_err(|error| {
            SettingsError::new(&format!("constraints[{}]", error.index), error.to_string())
        })?;
        encoding.find_refuge().map_err(|index| {
            let problem = match encoding.domain.distinct.is_empty() {
                true => {
                    "no point was found that meets it while a parameter that is off has its start"
                }
                false => {
                    "no point was found that meets it while the entries of a list are distinct"
                }
            };
            SettingsError::new(&format!("constraints[{index}]"), problem)
        })?;
        Ok((encoding, ladders))
    }

    /// A user's point as algorithms see it.
    pub(crate) fn searched(&self, point: &Point, ladders: &Ladders) -> Point {
        self.domain.settled(self.picks.to_choices(ladders.to_places(point.clone())))
    }

    /// The inverse of that.
    pub(crate) fn users(&self, point: Point, ladders: &Ladders) -> Point {
        ladders.to_values(self.picks.to_numbers(point))
    }

    /// Theta over the search coordinates, as one over the user's axes.
    pub(crate) fn describe(&self, mut theta: Distribution) -> Distribution {
        theta.gaussian = self.widen(theta.gaussian.take());
        self.picks.describe(&mut theta);
        theta
    }

    /// The nearest point that meets the known constraints, repeats no entry of a distinct list,
    /// and has what is off at its start.
    pub(crate) fn repair(&self, point: Point) -> Point {
        self.settle_and_repair(point).unwrap_or_else(|broken| self.refuge.clone().unwrap_or(broken))
    }

    /// Whether conditions or distinct lists tie some axes to others.
    pub(crate) fn has_ties(&self) -> bool {
        !(self.domain.switches.is_empty() && self.domain.distinct.is_empty())
    }

    /// Each of the two may undo the other.
    fn settle_and_repair(&self, mut point: Point) -> Result<Point, Point> {
        if !self.has_ties() {
            return Ok(self.constraints.repair(point, self));
        }
        let settled = |point, before: Option<&Point>| {
            self.domain.settled(self.domain.made_distinct(point, before))
        };
        point = settled(point, None);
        for _ in 0..REPAIRS {
            point = settled(self.constraints.repair(point.clone(), self), Some(&point));
            if self.constraints.broken_by(&point).is_none() {
                return Ok(point);
            }
        }
        Err(point)
    }

    /// Prepares for repairs. It fails with a constraint that the starts of what is off always break.
    fn find_refuge(&mut self) -> Result<(), usize> {
        let Some(anchor) = self.constraints.anchor().filter(|_| self.has_ties()) else {
            return Ok(());
        };
        let rng = &mut ChaCha8Rng::seed_from_u64(0);
        let mut found = self.settle_and_repair(anchor.clone());
        for _ in 0..REFUGE_DRAWS {
            found = found.or_else(|_| self.settle_and_repair(anywhere(self, rng)));
        }
        self.refuge = Some(found.map_err(|point| self.constraints.broken_by(&point).unwrap_or(0))?);
        Ok(())
    }

    /// Whether some points of the domain are never evaluated.
    pub(crate) fn has_gaps(&self) -> bool {
        self.constraints.anchor().is_some() || !self.domain.switches.is_empty()
    }

    /// The point to evaluate for a genotype, and how far it had to be moved for the known constraints.
    pub(crate) fn realize(&self, genotype: &Point) -> (Point, f64) {
        let drawn = self.domain.settled(self.decode(genotype));
        if !self.constraints.needs_repair(&drawn) {
            return (drawn, 0.0);
        }
        let (point, cube) = (self.repair(drawn.clone()), Cube::new(self));
        let strayed = cube.site(&drawn).squared_distance(&cube.site(&point));
        (point, strayed)
    }

    /// What the user should know of the domain.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let stands_for_none = |c: &&Coordinate| {
            let dwarfed = |start: f64| c.spread > DWARFING * start.abs().max(1.0);
            c.axis.spread.is_none() && c.axis.start.is_some_and(dwarfed)
        };
        let warning = |c: &Coordinate| {
            format!(
                "a parameter starts at {} between bounds so wide that the first steps are {:.0e} \
                 long; if they stand for no bounds, give it a `spread`",
                c.axis.start.unwrap_or_default(),
                c.spread
            )
        };
        self.coordinates.iter().find(stands_for_none).map(warning).into_iter().collect()
    }

    /// The number of free numbers, choices and bits. An ordering counts for less than its entries.
    pub(crate) fn variables(&self) -> usize {
        let all = self.coordinates.len() + self.domain.label_counts().count();
        self.domain.orderings().fold(all, |all, own| all - own.size + own.variables())
    }

    /// The coordinates that are not rounded.
    pub(crate) fn reals(&self) -> impl Iterator<Item = &Coordinate> {
        self.coordinates.iter().filter(|coordinate| !coordinate.axis.integer)
    }

    /// The point that a genotype stands for.
    pub(crate) fn decode(&self, genotype: &Point) -> Point {
        let mut numbers: Vec<f64> =
            self.domain.numbers.iter().map(|axis| axis.min.unwrap_or(0.0)).collect();
        for (coordinate, &x) in self.coordinates.iter().zip(&genotype.numbers) {
            numbers[coordinate.index] = coordinate.decode(x);
        }
        let point = Point::new(numbers, genotype.choices.clone(), genotype.bits.clone());
        self.domain.made_distinct(point, None)
    }

    /// A genotype that decodes to `point`, up to rounding.
    pub(crate) fn encode(&self, point: &Point) -> Point {
        let encode = |coordinate: &Coordinate| coordinate.encode(point.numbers[coordinate.index]);
        Point::new(
            self.coordinates.iter().map(encode).collect(),
            point.choices.clone(),
            point.bits.clone(),
        )
    }

    /// Puts the fixed numbers back into a Gaussian over the search coordinates, with no variance.
    fn widen(&self, free: Option<GaussianMoments>) -> Option<GaussianMoments> {
        let (all, kept) = (self.domain.numbers.len(), self.coordinates.len());
        if all == kept {
            return free;
        }
        let free = free.unwrap_or_default();
        let only_value = |axis: &NumberAxis| scaled(axis, axis.fixed().unwrap_or(1.0));
        let mut wide = GaussianMoments {
            mean: self.domain.numbers.iter().map(only_value).collect(),
            variances: vec![0.0; all],
            covariance: vec![0.0; if free.covariance.is_empty() { 0 } else { all * all }],
        };
        for (i, row) in self.coordinates.iter().enumerate() {
            wide.mean[row.index] = free.mean[i];
            wide.variances[row.index] = free.variances[i];
        }
        for (row, entries) in self.coordinates.iter().zip(free.covariance.chunks(kept.max(1))) {
            for (column, &entry) in self.coordinates.iter().zip(entries) {
                wide.covariance[row.index * all + column.index] = entry;
            }
        }
        Some(wide)
    }
}

impl Coordinate {
    pub(super) fn new(index: usize, axis: NumberAxis) -> Self {
        // Each integer owns the cell around it, the outermost ones too.
        let pad = if axis.integer { 0.5 } else { 0.0 };
        let low = axis.min.map_or(f64::NEG_INFINITY, |min| scaled(&axis, min - pad));
        let high = axis.max.map_or(f64::INFINITY, |max| scaled(&axis, max + pad));
        let range = Some(high - low).filter(|range| range.is_finite());
        let spread = axis.spread.unwrap_or(range.map_or(1.0, |range| range / 5.0));
        let bend = if axis.integer { 0.0 } else { range.unwrap_or(5.0 * spread) / 20.0 };
        Self { index, axis, low, high, bend, spread }
    }

    /// The side of the first search box, after any logarithm. By default that is the whole range.
    pub(crate) fn side(&self) -> f64 {
        (SIDE * self.spread).min(self.high - self.low).max(f64::MIN_POSITIVE)
    }

    /// The axis' value that is nearest to `value`.
    pub(crate) fn nearest(&self, value: f64) -> f64 {
        let value = if self.axis.integer { value.round() + 0.0 } else { value };
        // Unlike clamp, these two also remove a NaN.
        value.max(self.axis.min.unwrap_or(f64::MIN)).min(self.axis.max.unwrap_or(f64::MAX))
    }

    /// The first mean.
    pub(crate) fn start(&self) -> f64 {
        match (self.axis.start, self.low.is_finite(), self.high.is_finite()) {
            (Some(start), ..) => self.encode(start),
            (None, true, true) => self.low.midpoint(self.high),
            (None, true, false) => self.low + self.spread,
            (None, false, true) => self.high - self.spread,
            (None, false, false) => 0.0,
        }
    }

    /// The user's value at `x`: always finite and within bounds.
    pub(crate) fn decode(&self, x: f64) -> f64 {
        let (low, high, bend) = (self.low, self.high, self.bend);
        let x = self.fold(x);
        let x = if x < low + bend {
            low + (x - low + bend) * ((x - low + bend) / (4.0 * bend))
        } else if x > high - bend {
            high - (high + bend - x) * ((high + bend - x) / (4.0 * bend))
        } else {
            x
        };
        self.nearest(if self.axis.log { x.exp() } else { x })
    }

    /// The search coordinate of the user's `value`.
    pub(crate) fn encode(&self, value: f64) -> f64 {
        let (low, high, bend) = (self.low, self.high, self.bend);
        let x = scaled(&self.axis, value);
        if x < low + bend {
            low - bend + 2.0 * bend.sqrt() * (x - low).max(0.0).sqrt()
        } else if x > high - bend {
            high + bend - 2.0 * bend.sqrt() * (high - x).max(0.0).sqrt()
        } else {
            x
        }
    }

    /// The mirror image of `x` between the parabolas' two vertices.
    pub(crate) fn fold(&self, x: f64) -> f64 {
        let (floor, ceiling) = (self.low - self.bend, self.high + self.bend);
        let width = ceiling - floor;
        if (floor..=ceiling).contains(&x) {
            x
        } else if width.is_finite() {
            let phase = (x - floor).rem_euclid(2.0 * width);
            floor + phase.min(2.0 * width - phase)
        } else if x < floor {
            2.0 * floor - x
        } else {
            2.0 * ceiling - x
        }
    }
}

pub(super) fn scaled(axis: &NumberAxis, value: f64) -> f64 {
    if axis.log { value.ln() } else { value }
}
