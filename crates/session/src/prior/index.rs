//! Where in a history an imported result may be, so that an import need not read all of it.

use std::collections::BTreeSet;

use super::essence::{Essence, point_of};
use crate::{Evaluation, Space};

/// An entry has a position in so many low bits, and a part of a key in the rest.
const POSITION_BITS: u32 = 36;
const POSITIONS: u64 = (1 << POSITION_BITS) - 1;

/// The positions of a session's results, by their id and by their cell. It takes some 30 bytes for each.
#[derive(Default)]
pub struct ResultIndex {
    entries: BTreeSet<u64>,
    next_position: u64,
}

impl ResultIndex {
    /// The position of the first result that has not been added.
    pub fn next_position(&self) -> u64 {
        self.next_position
    }

    /// Adds the result at [`next_position`](Self::next_position).
    pub fn add(&mut self, space: &Space, result: &Evaluation) {
        let (point, value) = (point_of(space, result), result.outcome.value());
        let cell = Essence { point: &point, measured: value.as_slice() }.cell();
        self.entries.extend([cell, result.id].map(|key| key << POSITION_BITS | result.position));
        self.next_position = result.position + 1;
    }

    /// The positions, in order, of all results that may have one of these essences or ids.
    pub(super) fn suspects<'a>(
        &self,
        essences: impl Iterator<Item = Essence<'a>>,
        ids: impl Iterator<Item = u64>,
    ) -> Vec<u64> {
        let keys = essences.flat_map(|essence| essence.cells()).chain(ids.filter(|&id| id > 0));
        let firsts: BTreeSet<u64> = keys.map(|key| key << POSITION_BITS).collect();
        let entries =
            firsts.into_iter().flat_map(|from| self.entries.range(from..=from | POSITIONS));
        entries.map(|entry| entry & POSITIONS).collect::<BTreeSet<_>>().into_iter().collect()
    }
}
