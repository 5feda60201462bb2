//! Counting how many times a session has each item of a list.

use std::collections::{HashMap, VecDeque};

use super::essence::Essence;
use super::rounding::Precision;

/// The most items that one result is compared with. A search that has converged crowds one cell,
/// but its export has the order of its history, so the match is among the first.
const MOST_COMPARED: usize = 256;

#[derive(Default)]
pub(super) struct Tallies {
    by_fingerprint: HashMap<u128, Tally>,
    /// The first item with each fingerprint, by the cells in which it or a rounded copy lies.
    by_cell: HashMap<u64, VecDeque<(usize, u128)>>,
}

/// How many times the list has an item, and how many of those the session has.
struct Tally {
    listed: u64,
    known: u64,
}

impl Tallies {
    /// Adds an item, of which earlier parts of the list had so many copies.
    pub(super) fn list(&mut self, item: usize, essence: Essence, earlier_copies: u32) {
        let fingerprint = essence.fingerprint();
        let tally = self.by_fingerprint.entry(fingerprint).or_insert_with(|| {
            for cell in essence.cells() {
                self.by_cell.entry(cell).or_default().push_back((item, fingerprint));
            }
            Tally { listed: earlier_copies.into(), known: 0 }
        });
        tally.listed += 1;
    }

    /// Counts something that the session has for one item, and says whether it found one.
    pub(super) fn note<'a>(
        &mut self,
        stored: Essence,
        essence_of: impl Fn(usize) -> Essence<'a>,
    ) -> bool {
        let Self { by_fingerprint: tallies, by_cell } = self;
        if tallies.is_empty() {
            return false;
        }
        let is_wanted = |fingerprint| tallies.get(&fingerprint).is_some_and(|t| t.known < t.listed);
        let rounded = || {
            let items = by_cell.get_mut(&stored.cell())?;
            while items.pop_front_if(|(_, fingerprint)| !is_wanted(*fingerprint)).is_some() {}
            let fits = |&&(item, fingerprint): &&(usize, u128)| {
                stored.resembles(&essence_of(item), Precision::Kept) && is_wanted(fingerprint)
            };
            items.iter().take(MOST_COMPARED).find(fits).map(|&(_, fingerprint)| fingerprint)
        };
        let found = Some(stored.fingerprint()).filter(|&exact| is_wanted(exact)).or_else(rounded);
        let tally = found.and_then(|fingerprint| tallies.get_mut(&fingerprint));
        tally.map(|tally| tally.known += 1).is_some()
    }

    /// How many times the session has an item, if that is listed.
    pub(super) fn known(&mut self, essence: Essence) -> Option<&mut u64> {
        self.by_fingerprint.get_mut(&essence.fingerprint()).map(|tally| &mut tally.known)
    }
}
