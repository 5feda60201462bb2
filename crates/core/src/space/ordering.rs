//! An ordered pick of items: its random moves, and the ways in which two of them differ.

use std::ops::Range;

use rand::Rng;
use serde::{Deserialize, Serialize};

/// Precedences are compared for up to so many items, a bit each.
const MOST_COMPARED: usize = u128::BITS as usize;
/// What stands beside an item that is not picked.
const NOBODY: i16 = -1;

/// So many labels from the `first` on, each another one of `count` items.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Ordering {
    pub(crate) first: usize,
    pub(crate) size: usize,
    pub(crate) count: u32,
}

/// One ordering's entries, laid out for comparing. Only a model does that, so the items are few.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Arrangement {
    entries: Vec<i16>,
    /// By item: its place, and the items after and before it in a ring. Those that are not
    /// picked share the place after the last.
    places: Vec<i16>,
    next: Vec<i16>,
    previous: Vec<i16>,
    /// For each item, a bit for each that comes later.
    later: Vec<u64>,
}

impl Ordering {
    /// The ways in which [`Arrangement::differences`] compares two.
    pub(crate) const ASPECTS: usize = 7;

    pub(crate) fn labels(self) -> Range<usize> {
        self.first..self.first + self.size
    }

    /// How many variables it counts as, for the size of a problem.
    pub(crate) fn variables(self) -> usize {
        self.size.div_ceil(2).max(self.count as usize / 16)
    }

    /// The entries that lie each of the `shares` of the way through the items that are left.
    pub(crate) fn within(self, shares: impl Iterator<Item = f64>) -> Vec<u32> {
        let mut items: Vec<u32> = (0..self.count).collect();
        for (place, share) in (0..self.size).zip(shares) {
            let left = items.len() - place;
            items.swap(place, place + ((share * left as f64) as usize).min(left - 1));
        }
        items.truncate(self.size);
        items
    }

    /// Makes one random move. A swap keeps the other items' places, a reversal keeps their
    /// neighbours, and an insertion keeps their order.
    pub(crate) fn shake(self, labels: &mut [u32], rng: &mut impl Rng) {
        let (entries, size) = (&mut labels[self.labels()], self.size);
        let unpicked = self.count - size as u32;
        if unpicked > 0 && (size == 1 || rng.random_bool(0.4)) {
            let mut picked = entries.to_vec();
            picked.sort_unstable();
            let skip = |own: u32, &other: &u32| own + u32::from(other <= own);
            entries[rng.random_range(0..size)] =
                picked.iter().fold(rng.random_range(0..unpicked), skip);
        } else if size > 1 {
            let one = rng.random_range(0..size);
            let other = (one + rng.random_range(1..size)) % size;
            let stretch = &mut entries[one.min(other)..=one.max(other)];
            let last = stretch.len() - 1;
            let block = if rng.random_bool(0.3) { rng.random_range(1..=last) } else { 1 };
            match rng.random_range(0..3) {
                0 => stretch.swap(0, last),
                1 => stretch.reverse(),
                _ if one < other => stretch.rotate_left(block),
                _ => stretch.rotate_right(block),
            }
        }
    }

    pub(crate) fn arrange(self, labels: &[u32]) -> Arrangement {
        let (size, count) = (self.size, self.count as usize);
        let entries: Vec<i16> = labels[self.labels()].iter().map(|&item| item as i16).collect();
        let (mut next, mut previous) = (vec![NOBODY; count], vec![NOBODY; count]);
        let mut places = vec![size as i16; count];
        for (place, &item) in entries.iter().enumerate() {
            places[item as usize] = place as i16;
            next[item as usize] = entries[(place + 1) % size];
            previous[item as usize] = entries[(place + size - 1) % size];
        }
        let words = if count <= MOST_COMPARED { count.div_ceil(64) } else { 0 };
        let (mut later, mut left) = (vec![0; words * count], u128::MAX);
        for &item in entries.iter().filter(|_| words > 0) {
            left &= !(1 << item);
            for word in 0..words {
                let items = (u128::MAX >> (MOST_COMPARED - count)) & left;
                later[words * item as usize + word] = (items >> (64 * word)) as u64;
            }
        }
        Arrangement { entries, places, next, previous, later }
    }
}

impl Arrangement {
    /// How far two differ in the item at each place, in those items' numbers, in each item's
    /// place, in which item precedes which, in neighbours, in successors, and in the items picked.
    ///
    /// Each is a squared Euclidean distance between features, so any weighted sum gives a valid
    /// kernel (Zaefferer et al. 2014; Jiao and Vert 2015). Each is at most about one.
    #[inline(always)]
    pub(crate) fn differences(&self, other: &Self) -> [f64; Ordering::ASPECTS] {
        let (size, count) = (self.entries.len() as f64, self.places.len() as f64);
        let [mut replaced, mut renumbered, mut shifted, mut parted, mut redirected, mut dropped] =
            [0_i32; 6];
        for (&own, &other) in self.entries.iter().zip(&other.entries) {
            replaced += i32::from(own != other);
            renumbered += i32::from((own - other).abs());
        }
        for (&own, &other) in self.places.iter().zip(&other.places) {
            shifted += i32::from(own - other) * i32::from(own - other);
        }
        for ((&own, &next), &previous) in self.next.iter().zip(&other.next).zip(&other.previous) {
            let is_new = (own != NOBODY) & (own != next);
            redirected += i32::from(is_new);
            parted += i32::from(is_new & (own != previous));
            dropped += i32::from(is_new & (next == NOBODY));
        }
        let crossed: u32 =
            self.later.iter().zip(&other.later).map(|(a, b)| (a ^ b).count_ones()).sum();
        [
            f64::from(replaced) / size,
            f64::from(renumbered) / (size * count / 3.0),
            f64::from(shifted) / (size.powi(3) * (2.0 / 3.0 - size / count / 2.0)),
            f64::from(crossed) / (size * (2.0 * count - 1.5 * size)),
            f64::from(parted) / size,
            f64::from(redirected) / size,
            f64::from(dropped) / size,
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reversal_keeps_neighbours_and_changes_the_rest() {
        let ordering = Ordering { first: 0, size: 5, count: 5 };
        let [one, other] = [[0, 1, 2, 3, 4], [0, 3, 2, 1, 4]].map(|own| ordering.arrange(&own));
        // Two items move two places, three pairs cross, and two of the five links are new.
        let expected =
            [2.0 / 5.0, 12.0 / 25.0, 48.0 / 125.0, 12.0 / 25.0, 2.0 / 5.0, 4.0 / 5.0, 0.0];
        for differences in [one.differences(&other), other.differences(&one)] {
            assert!(
                differences.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12),
                "{differences:?}"
            );
        }
    }
}
