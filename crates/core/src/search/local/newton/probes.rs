//! Short steps that each measure the slope in one new direction, and the noise that limits how short.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::math::linalg::{add_scaled, dot, norm, scale};
use crate::space::{Cube, Site};

/// Lengths are root mean squares over the numbers that move, in sides of the first box.
const FIRST_LENGTH: f64 = 0.002;
const LENGTHS: (f64, f64) = (1e-10, 0.1);
/// The first is at most this share of the way to a typical number's wall.
const OF_ROOM: f64 = 0.05;
/// A probe's length as a share of a step's, and at least as a multiple of the blur.
const OF_STEP: f64 = 0.03;
const OF_BLUR: f64 = 30.0;
/// A new direction is at right angles to the latest: this share of all, and at most so many.
const REMEMBERED: f64 = 0.7;
const MOST_REMEMBERED: usize = 256;
/// The changes by which a probe's usual one is judged.
const RECENT: usize = 8;
/// A check of the noise goes this share of a probe's way. It cannot tell less than twice that share
/// of the usual change from curvature.
pub(super) const CHECK: f64 = 0.005;
/// The noise that is taken for granted where a check changes nothing, as a share of the usual change.
const UNRESOLVED: f64 = 0.04;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Probes {
    length: f64,
    /// The length of a probe whose usual change would be that of the noise.
    pub(super) blur: f64,
    directions: VecDeque<Vec<f64>>,
    /// The latest probes' changes in each quantity, over their lengths.
    slopes: VecDeque<Vec<f64>>,
}

/// That of the first probes from a `site`. Small shares of a mixture take small ones.
pub(crate) fn first_length(site: &Site, cube: &Cube) -> f64 {
    let rooms = site.x.iter().zip(&cube.walls).map(|(x, (low, high))| (x - low).min(high - x));
    let mut rooms: Vec<f64> = rooms.filter(|room| *room > 1e-6).collect();
    rooms.sort_by(f64::total_cmp);
    rooms.get(rooms.len() / 2).map_or(FIRST_LENGTH, |room| FIRST_LENGTH.min(OF_ROOM * room))
}

impl Probes {
    pub(super) fn new(length: f64) -> Self {
        Self { length, blur: 0.0, directions: VecDeque::new(), slopes: VecDeque::new() }
    }

    pub(super) fn length(&self) -> f64 {
        self.length
    }

    /// A probe from `site`, in what is new of a `direction`.
    pub(super) fn next(
        &mut self,
        mut site: Site,
        direction: Vec<f64>,
        movable: &[usize],
        cube: &Cube,
    ) -> Site {
        let mut direction: Vec<f64> = movable.iter().map(|&j| direction[j]).collect();
        self.directions.retain(|own| own.len() == movable.len());
        self.directions
            .truncate(((REMEMBERED * movable.len() as f64) as usize).min(MOST_REMEMBERED));
        for own in &self.directions {
            let along = dot(own, &direction);
            add_scaled(&mut direction, -along, own);
        }
        let length = norm(&direction);
        scale(&mut direction, length.recip());
        let reach = self.length * (movable.len() as f64).sqrt();
        movable
            .iter()
            .zip(&direction)
            .for_each(|(&j, by)| site.x[j] += cube.inward(j, site.x[j], reach * by));
        self.directions.push_front(direction);
        site
    }

    /// Takes the `changes` in each quantity over a probe of this `length`.
    pub(super) fn note(&mut self, mut changes: Vec<f64>, length: f64) {
        scale(&mut changes, length.recip());
        self.slopes.push_front(changes);
        self.slopes.truncate(RECENT);
        let is_tie = |own: &&Vec<f64>| own.iter().all(|change| *change == 0.0);
        if length >= self.length && self.slopes.iter().take(3).filter(is_tie).count() > 1 {
            self.blur = self.blur.max(4.0 * length / OF_BLUR);
            self.slopes.clear();
            self.settle(self.length);
        }
    }

    /// Takes the `changes` of a check, beside those that the probe along the same line has made one
    /// expect. Says whether the probes have had to grow.
    pub(super) fn check(&mut self, changes: &[f64], expected: &[f64], length: f64) -> bool {
        let noise = |(k, (change, expected)): (usize, (&f64, &f64))| {
            let squares = self.slopes.iter().filter_map(|own| Some(own.get(k)?.powi(2)));
            let usual = length * (squares.sum::<f64>() / self.slopes.len() as f64).sqrt();
            let share = if *change == 0.0 {
                UNRESOLVED
            } else {
                (change - expected).abs() / usual - 2.0 * CHECK
            };
            if usual.is_normal() { share.min(1.0) } else { 0.0 }
        };
        let share = changes.iter().zip(expected).enumerate().map(noise).fold(0.0, f64::max);
        self.blur = (0.3 * self.blur).max(share * length);
        let before = self.length;
        self.settle(before);
        self.length > 1.5 * before
    }

    /// Moves the length halfway to that which suits a `step` of this length.
    pub(super) fn follow(&mut self, step: f64) {
        self.settle((self.length * OF_STEP * step).sqrt());
    }

    fn settle(&mut self, wanted: f64) {
        self.length = wanted.max(OF_BLUR * self.blur).clamp(LENGTHS.0, LENGTHS.1);
    }
}
