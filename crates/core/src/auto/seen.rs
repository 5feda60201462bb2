//! The points that have been paid for, so that none is paid for twice.

use std::collections::BTreeMap;

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::points::{anywhere, nth};
use crate::cma::indices;
use crate::encoding::Encoding;
use crate::{Domain, Fitness, NumberAxis, Point};

/// A point with a real strictly inside its bounds can only recur while the search is near it, so
/// between one and two times this many are kept.
const RECENT: usize = 4096;

/// Results by the hash of their point; `None` while it is being evaluated.
type Results = BTreeMap<u64, Option<Fitness>>;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Seen {
    lasting: Results,
    recent: [Results; 2],
    /// The entries of `lasting` that have a result.
    answered: u64,
    /// In a finite domain, every point with a lower index has been seen.
    cursor: u64,
}

impl Seen {
    pub(super) fn get(&self, point: &Point) -> Option<Option<Fitness>> {
        let key = hash(point);
        self.recent.iter().chain([&self.lasting]).find_map(|results| results.get(&key)).copied()
    }

    pub(super) fn insert(&mut self, point: &Point, result: Option<Fitness>, domain: &Domain) {
        let countable = |(axis, &x): (&NumberAxis, &f64)| {
            axis.integer || axis.min == Some(x) || axis.max == Some(x)
        };
        if domain.numbers.iter().zip(&point.numbers).all(countable) {
            let entry = self.lasting.entry(hash(point)).or_default();
            self.answered += u64::from(entry.is_none() && result.is_some());
            *entry = entry.or(result);
        } else {
            if self.recent[0].len() >= RECENT {
                self.recent[1] = std::mem::take(&mut self.recent[0]);
            }
            let entry = self.recent[0].entry(hash(point)).or_default();
            *entry = entry.or(result);
        }
    }

    /// Frees a point that will get no result.
    pub(super) fn release(&mut self, point: &Point) {
        if matches!(self.get(point), Some(None)) {
            for results in self.recent.iter_mut().chain([&mut self.lasting]) {
                results.remove(&hash(point));
            }
            self.cursor = 0;
        }
    }

    /// Whether each of a domain's `size` points has a result or is being evaluated.
    pub(super) fn all_taken(&self, size: Option<u64>) -> bool {
        size.is_some_and(|size| self.lasting.len() as u64 >= size)
    }

    pub(super) fn all_answered(&self, size: Option<u64>) -> bool {
        size.is_some_and(|size| self.answered >= size)
    }

    /// A new point: a random one, or where those keep repeating, the next in order.
    /// Only a real whose range holds just a few doubles can make it return an old one.
    pub(super) fn any_other(&mut self, encoding: &Encoding, rng: &mut impl Rng) -> Point {
        let mut point = anywhere(encoding, rng);
        let mut draws = 0;
        while self.get(&point).is_some() {
            draws += 1;
            point = match encoding.domain.size() {
                _ if draws < 32 => anywhere(encoding, rng),
                Some(size) if self.cursor < size => {
                    self.cursor += 1;
                    nth(&encoding.domain, self.cursor - 1)
                }
                _ => break,
            };
        }
        point
    }
}

/// Built on SplitMix64, since a hash that is stored must not change with the compiler.
fn hash(point: &Point) -> u64 {
    let numbers = point.numbers.iter().map(|x| (x + 0.0).to_bits());
    numbers.chain(indices(point).map(u64::from)).fold(0, |state: u64, word| {
        let z = (state ^ word).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    })
}
