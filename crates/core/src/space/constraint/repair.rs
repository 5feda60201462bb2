//! Moving a point the least way that makes it meet the known conditions.
//!
//! Newton steps project it onto the conditions' tangents, with integers relaxed. Those are then
//! rounded a few at a time, and the rest projected again.

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Constraints;
use super::names::{Input, Kind};
use crate::math::least_distance::{Row, least_distance_within};
use crate::space::{Encoding, Point};

const NEWTON_STEPS: usize = 40;
/// How far inside an inequality a step aims, as a share of its largest term, so that it holds in
/// whatever order a user's program adds.
const INSIDE: f64 = 1e-13;
/// An equality is met to this share of its largest term.
const EXACT: f64 = 4.0 * f64::EPSILON;
/// Tries at rounding the integers.
const DIVES: usize = 4;
/// The shares of its way from the anchor at which a point is tried again.
const RETREATS: [f64; 4] = [0.75, 0.5, 0.25, 0.05];

/// An input on its way to a value that is allowed.
#[derive(Clone)]
struct Mover<'a> {
    input: &'a Input,
    /// The change that counts as a distance of one; zero once it is fixed.
    unit: f64,
    is_discrete: bool,
}

impl Constraints {
    /// A point near `point` that meets the known constraints. The same point gives the same one.
    pub(crate) fn repair(&self, mut point: Point, encoding: &Encoding) -> Point {
        let Some(anchor) = self.anchor.as_ref().filter(|_| self.needs_repair(&point)) else {
            return point;
        };
        let rng = &mut ChaCha8Rng::seed_from_u64(point.key());
        for share in [1.0].into_iter().chain(RETREATS) {
            let mut nearer = point.clone();
            for input in self.inputs.iter().filter(|_| share < 1.0) {
                let (from, to) = (input.at(anchor), input.at(&point));
                let mover = Mover::new(input, to, encoding);
                input.set(&mut nearer, mover.rounded(from + share * (to - from), rng.random()));
            }
            if self.project(&mut nearer, encoding, rng) {
                return nearer;
            }
        }
        self.inputs.iter().for_each(|input| input.set(&mut point, input.at(anchor)));
        point
    }

    /// Says whether it succeeded. If not, the point is still a member of the domain.
    pub(super) fn project(
        &self,
        point: &mut Point,
        encoding: &Encoding,
        rng: &mut impl Rng,
    ) -> bool {
        let mut relaxed = self.inputs_at(point);
        if self.all_are_met(&relaxed) {
            return true;
        }
        let movers =
            self.inputs.iter().zip(&relaxed).map(|(input, &x)| Mover::new(input, x, encoding));
        let movers: Vec<Mover> = movers.collect();
        if !self.newton(&mut relaxed, &movers) {
            return false;
        }
        let Some(values) = (0..DIVES).find_map(|_| self.dive(relaxed.clone(), movers.clone(), rng))
        else {
            return false;
        };
        self.inputs.iter().zip(values).for_each(|(input, value)| input.set(point, value));
        true
    }

    /// Rounds at random, which keeps sums as they are on average.
    fn dive(
        &self,
        mut x: Vec<f64>,
        mut movers: Vec<Mover>,
        rng: &mut impl Rng,
    ) -> Option<Vec<f64>> {
        loop {
            let mut between = Vec::new();
            for (j, mover) in movers.iter().enumerate().filter(|(_, mover)| mover.is_discrete) {
                let nearest = mover.rounded(x[j], 0.5);
                if (nearest - x[j]).abs() <= 1e-9 * nearest.abs().max(mover.unit) {
                    x[j] = nearest;
                } else {
                    between.push(j);
                }
            }
            if between.is_empty() {
                movers
                    .iter_mut()
                    .filter(|mover| mover.is_discrete)
                    .for_each(|mover| mover.unit = 0.0);
                return self.newton(&mut x, &movers).then_some(x);
            }
            between.shuffle(rng);
            between.truncate(between.len().div_ceil(4));
            between.iter().for_each(|&j| movers[j].unit = 0.0);
            let draws: Vec<f64> = between.iter().map(|_| rng.random()).collect();
            // The first rounding is at random, and the others all go down or all go up.
            x = [None, Some(1.0), Some(0.0)].into_iter().find_map(|forced| {
                let mut x = x.clone();
                for (&j, &draw) in between.iter().zip(&draws) {
                    x[j] = movers[j].rounded(x[j], forced.unwrap_or(draw));
                }
                self.newton(&mut x, &movers).then_some(x)
            })?;
        }
    }

    /// Stricter than the judgement of a result, which allows for rounding.
    pub(crate) fn needs_repair(&self, point: &Point) -> bool {
        self.anchor.is_some() && !self.all_are_met(&self.inputs_at(point))
    }

    fn all_are_met(&self, x: &[f64]) -> bool {
        self.known_at(x).all(|condition| {
            let at = condition.excess.value(x, &[]);
            if condition.is_equality {
                at.value.abs() <= EXACT * at.magnitude
            } else {
                at.value <= 0.0
            }
        })
    }

    fn all_hold(&self, x: &[f64]) -> bool {
        self.known().all(|condition| condition.holds(x))
    }

    fn newton(&self, x: &mut [f64], movers: &[Mover]) -> bool {
        for _ in 0..NEWTON_STEPS {
            if self.all_are_met(x) {
                return true;
            }
            let (mut rows, mut insets) = (Vec::new(), Vec::new());
            for condition in self.known_at(x) {
                let at = condition.excess.value(x, &[]);
                let slopes = condition.excess.slopes(x).into_iter();
                let slopes = slopes.filter(|&(j, _)| movers[j].unit > 0.0);
                let slopes = slopes.map(|(j, slope)| (j, slope * movers[j].unit));
                // One that holds and that nothing can move must not stand in the way.
                let row = Row::new(slopes, -at.value, condition.is_equality);
                if !row.is_empty() || condition.margin(at) < 0.0 {
                    insets.push(if condition.is_equality { 0.0 } else { INSIDE * at.magnitude });
                    rows.push(row);
                }
            }
            let inside = rows.iter().zip(insets).map(|(row, inset)| row.clone().tightened(inset));
            let wall = |(Mover { input, unit, .. }, x): (&Mover, &f64)| match *unit > 0.0 {
                true => ((input.range.0 - x) / unit, (input.range.1 - x) / unit),
                false => (0.0, 0.0),
            };
            let walls: Vec<_> = movers.iter().zip(&*x).map(wall).collect();
            // A region may have no inside.
            let solved = least_distance_within(&inside.collect::<Vec<_>>(), &walls);
            let Some(steps) = solved.or_else(|| least_distance_within(&rows, &walls)) else {
                break;
            };
            let mut has_moved = false;
            for ((x, step), Mover { input, unit, .. }) in x.iter_mut().zip(steps).zip(movers) {
                let moved =
                    (*x + step * unit).max(input.range.0.max(-1e300)).min(input.range.1.min(1e300));
                has_moved |= std::mem::replace(x, moved) != moved;
            }
            if !has_moved {
                break;
            }
        }
        self.all_hold(x)
    }
}

impl<'a> Mover<'a> {
    fn new(input: &'a Input, value: f64, encoding: &Encoding) -> Self {
        let width = input.range.1 - input.range.0;
        let found = encoding.coordinates.binary_search_by_key(&input.index, |c| c.index);
        match found.ok().filter(|_| input.kind == Kind::Number).map(|j| &encoding.coordinates[j]) {
            Some(_) if input.ladder.is_some() => Self { input, unit: width, is_discrete: true },
            Some(c) => {
                let unit = c.side() * if c.axis.log { value } else { 1.0 };
                Self { input, unit, is_discrete: c.axis.integer }
            }
            None if input.kind == Kind::Gate => Self { input, unit: 0.0, is_discrete: false },
            None => Self { input, unit: width, is_discrete: input.kind != Kind::Number },
        }
    }

    /// The allowed value above `x` if `x` is more than the share `threshold` of the way to it, and
    /// else the one below.
    fn rounded(&self, x: f64, threshold: f64) -> f64 {
        let (Input { values, range, .. }, x) =
            (self.input, x.max(self.input.range.0).min(self.input.range.1));
        let (below, above) = match self.input.kind {
            _ if !self.is_discrete => return x,
            Kind::Choice => (
                values.iter().copied().filter(|&value| value <= x).fold(range.0, f64::max),
                values.iter().copied().filter(|&value| value >= x).fold(range.1, f64::min),
            ),
            Kind::Number if let Some(ladder) = &self.input.ladder => {
                let place = ladder.place(x);
                (ladder.value(place.floor()), ladder.value(place.ceil()))
            }
            Kind::Number | Kind::Bit | Kind::Gate => (x.floor(), x.ceil()),
        };
        if x - below > threshold * (above - below) { above } else { below }
    }
}
