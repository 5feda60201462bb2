//! Sifting a prior against a session's history, in memory that does not grow with the history.

use std::collections::{HashMap, VecDeque};

use igo_core::Point;

use super::rounding::Precision;
use super::{Essence, Prior, ResultIndex};
use crate::Evaluation;

/// The most items that one result is compared with. A search that has converged crowds one cell,
/// but its export has the order of its history, so the match is among the first.
const MOST_COMPARED: usize = 256;

/// A [`Prior`], and how much of it a session has been seen to have.
pub struct Novelty {
    prior: Prior,
    /// The fingerprint of each item.
    fingerprints: Vec<u128>,
    tallies: HashMap<u128, Tally>,
    /// The first item with each fingerprint, by the cells in which it or a rounded copy lies.
    by_cell: HashMap<u64, VecDeque<usize>>,
    by_id: HashMap<u64, usize>,
    /// For each item, whether the session has a result with its id, and more digits.
    is_rounded_copy: Vec<bool>,
    /// For each item, how many times earlier parts of the same list had it. Empty for none.
    earlier_copies: Vec<u32>,
    next_position: u64,
}

/// How many times the whole list has had an item so far, and how many times the session has it.
struct Tally {
    listed: u64,
    known: u64,
}

impl Novelty {
    /// Starts with everything counted as new.
    pub fn new(prior: Prior) -> Self {
        Self::after(prior, Vec::new())
    }

    /// For a later part of a list, whose earlier parts had each item so many times.
    pub fn after(prior: Prior, earlier_copies: Vec<u32>) -> Self {
        let mut by_id = HashMap::new();
        if let Prior::Evaluations(items) = &prior {
            for (index, item) in items.iter().enumerate() {
                by_id.entry(item.id).or_insert(index);
            }
        }
        let (mut tallies, mut by_cell) = (HashMap::new(), HashMap::<_, VecDeque<_>>::new());
        let fingerprint = |item: usize| {
            let essence = prior.essence(item);
            let fingerprint = essence.fingerprint();
            let tally = tallies.entry(fingerprint).or_insert_with(|| {
                essence.cells().for_each(|cell| by_cell.entry(cell).or_default().push_back(item));
                Tally { listed: earlier_copies.get(item).map_or(0, |&n| n.into()), known: 0 }
            });
            tally.listed += 1;
            fingerprint
        };
        let fingerprints = (0..prior.len()).map(fingerprint).collect();
        let is_rounded_copy = vec![false; prior.len()];
        Self {
            prior,
            fingerprints,
            tallies,
            by_cell,
            by_id,
            is_rounded_copy,
            earlier_copies,
            next_position: 0,
        }
    }

    /// Whether it is a list of results, which an index can help with.
    pub fn has_results(&self) -> bool {
        matches!(self.prior, Prior::Evaluations(_))
    }

    /// Passes over the results in `index`, but for those at the positions returned, which must
    /// still be noted. It is for a novelty that has noted nothing yet.
    pub fn skip(&mut self, index: &ResultIndex) -> Vec<u64> {
        let Prior::Evaluations(items) = &self.prior else { return Vec::new() };
        self.next_position = index.next_position();
        index.suspects(items)
    }

    /// The position from which on no result has been noted or skipped.
    pub fn next_position(&self) -> u64 {
        self.next_position
    }

    /// Notes a result of the session, once.
    pub fn note_result(&mut self, result: &Evaluation) {
        self.next_position = self.next_position.max(result.position + 1);
        if result.is_taken_back() {
            return;
        }
        let value = result.outcome.value().filter(|_| self.has_results());
        let stored = Essence { point: &result.point, value };
        let is_original = |&&item: &&usize| {
            self.fingerprints[item] != stored.fingerprint()
                && stored.resembles(&self.prior.essence(item), Precision::Shown)
        };
        match self.by_id.get(&result.id).filter(is_original) {
            Some(&item) => self.is_rounded_copy[item] = true,
            None => self.note(stored),
        }
    }

    /// Notes a point that awaits its result.
    pub(crate) fn note_candidate(&mut self, point: &Point) {
        if !self.has_results() {
            self.note(Essence { point, value: None });
        }
    }

    fn note(&mut self, stored: Essence) {
        let Self { prior, fingerprints, tallies, by_cell, .. } = self;
        let is_wanted = |fingerprint| tallies.get(&fingerprint).is_some_and(|t| t.known < t.listed);
        let rounded = || {
            let items = by_cell.get_mut(&stored.cell())?;
            while items.pop_front_if(|item| !is_wanted(fingerprints[*item])).is_some() {}
            let fits = |&&item: &&usize| {
                stored.resembles(&prior.essence(item), Precision::Kept)
                    && is_wanted(fingerprints[item])
            };
            items.iter().take(MOST_COMPARED).find(fits).map(|&item| fingerprints[item])
        };
        let found = Some(stored.fingerprint()).filter(|&exact| is_wanted(exact)).or_else(rounded);
        if let Some(tally) = found.and_then(|fingerprint| tallies.get_mut(&fingerprint)) {
            tally.known += 1;
        }
    }

    /// The part of the prior that is new.
    pub(crate) fn into_new(self) -> Prior {
        let once_only = !self.has_results();
        let Self { mut prior, fingerprints, mut tallies, is_rounded_copy, earlier_copies, .. } =
            self;
        let mut is_new = fingerprints.into_iter().enumerate().map(|(item, fingerprint)| {
            let tally = tallies.get_mut(&fingerprint).filter(|_| !is_rounded_copy[item])?;
            let is_new = tally.known <= earlier_copies.get(item).map_or(0, |&n| n.into());
            tally.known = if once_only { 1 } else { tally.known.saturating_sub(1) };
            Some(is_new)
        });
        match &mut prior {
            Prior::Evaluations(items) => items.retain(|_| is_new.next() == Some(Some(true))),
            Prior::Points(points) => points.retain(|_| is_new.next() == Some(Some(true))),
        }
        prior
    }
}
