//! Sifting a prior against a session's history, in memory that does not grow with the history.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use igo_core::Point;

use super::essence::{Essence, measured, point_of, settled};
use super::rounding::Precision;
use super::tallies::Tallies;
use super::{EarlierCopies, Prior, ResultIndex};
use crate::{Evaluation, Space};

/// A [`Prior`], and how much of it a session has been seen to have.
pub struct Novelty {
    space: Arc<Space>,
    items: Items,
    /// All items, as they are.
    same: Tallies,
    /// The failures that have all needed outputs, as the values that an amendment makes of them.
    revived: Tallies,
    /// All items as `earlier` compares them. Empty if it has no copies.
    alike: Tallies,
    earlier: EarlierCopies,
    by_id: HashMap<u64, usize>,
    /// For each item, whether the session has the result with its id, in another form.
    has_original: Vec<bool>,
    taken_back: u32,
    next_position: u64,
}

struct Items {
    prior: Prior,
    /// The needed outputs of each result.
    measured: Vec<Vec<f64>>,
    /// The points that have a parameter that is off, as they are compared.
    settled: HashMap<usize, Point>,
}

impl Items {
    fn new(space: &Space, prior: Prior) -> Self {
        let measured = match &prior {
            Prior::Evaluations(items) => items
                .iter()
                .map(|item| {
                    measured(space, &item.outcome, &item.outputs, &item.judged, &item.setup)
                })
                .collect(),
            Prior::Points(_) => Vec::new(),
        };
        let settle = |item| match settled(space, Cow::Borrowed(prior.point(item))) {
            Cow::Owned(point) => Some((item, point)),
            Cow::Borrowed(_) => None,
        };
        let settled = (0..prior.len()).filter_map(settle).collect();
        Self { prior, measured, settled }
    }

    fn essence(&self, item: usize) -> Essence<'_> {
        match &self.prior {
            Prior::Evaluations(items) if items[item].outcome.value().is_some() => self.whole(item),
            _ => self.whole(item).cut_to(0),
        }
    }

    /// The essence that an item would have if it were no failure, unless it lacks an output.
    fn revived(&self, item: usize) -> Option<Essence<'_>> {
        let whole = self.whole(item);
        (whole.measured.len() > self.essence(item).measured.len()).then_some(whole)
    }

    fn whole(&self, item: usize) -> Essence<'_> {
        let point = self.settled.get(&item).unwrap_or(self.prior.point(item));
        Essence { point, measured: self.measured.get(item).map_or(&[], Vec::as_slice) }
    }
}

impl Novelty {
    /// Starts with everything counted as new.
    pub fn new(space: Arc<Space>, prior: Prior, earlier: EarlierCopies) -> Self {
        let (mut by_id, count) = (HashMap::new(), prior.len());
        if let Prior::Evaluations(results) = &prior {
            for (item, result) in results.iter().enumerate() {
                by_id.entry(result.id).or_insert(item);
            }
        }
        let items = Items::new(&space, prior);
        let [mut same, mut revived, mut alike] = [(); 3].map(|()| Tallies::default());
        for item in 0..count {
            same.list(item, items.essence(item), 0);
            if let Some(essence) = items.revived(item) {
                revived.list(item, essence, 0);
            }
        }
        if earlier.counts.iter().any(|&copies| copies > 0) {
            for (item, &copies) in earlier.counts.iter().enumerate() {
                alike.list(item, earlier.compared(items.essence(item)), copies);
            }
        }
        Self {
            space,
            items,
            same,
            revived,
            alike,
            earlier,
            by_id,
            has_original: vec![false; count],
            taken_back: 0,
            next_position: 0,
        }
    }

    /// How many items it has, new or not.
    pub fn count(&self) -> u32 {
        self.items.prior.len() as u32
    }

    /// The space that its points are in.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// Whether an index can help, which finds results by their point and value.
    pub fn can_use_index(&self) -> bool {
        self.has_results() && !self.earlier.are_of_points
    }

    fn has_results(&self) -> bool {
        matches!(self.items.prior, Prior::Evaluations(_))
    }

    /// Passes over the results in `index`, but for those at the positions returned, which must
    /// still be noted. It is for a novelty that has noted nothing yet.
    pub fn skip(&mut self, index: &ResultIndex) -> Vec<u64> {
        self.next_position = index.next_position();
        let essences = (0..self.items.prior.len()).flat_map(|item| {
            // A failure may have become a value since it was indexed.
            let whole = self.items.whole(item);
            [whole, whole.cut_to(0)]
        });
        index.suspects(essences, self.by_id.keys().copied())
    }

    /// The position from which on no result has been noted or skipped.
    pub fn next_position(&self) -> u64 {
        self.next_position
    }

    /// How many items have been found among the results that were discarded or retried.
    pub fn taken_back(&self) -> u32 {
        self.taken_back
    }

    /// Notes a result of the session, once.
    pub fn note_result(&mut self, result: &Evaluation) {
        self.next_position = self.next_position.max(result.position + 1);
        // A result that was taken back must not return, but its point may be tried again.
        let is_full = !result.is_partial() && !result.is_taken_back();
        if !is_full && !self.has_results() || result.effort.is_stopped {
            return;
        }
        let measured = match result.outcome.value() {
            Some(_) if self.has_results() => measured(
                &self.space,
                &result.outcome,
                &result.outputs,
                &result.judged,
                &result.setup,
            ),
            _ => Vec::new(),
        };
        let point = point_of(&self.space, result);
        let stored = Essence { point: &point, measured: &measured };
        let is_found = self.note_original(result.id, stored) || self.note(stored);
        self.taken_back += u32::from(is_found && result.is_taken_back());
    }

    /// Notes a point that awaits its result.
    pub(crate) fn note_candidate(&mut self, point: &Point) {
        if !self.has_results() {
            let point = settled(&self.space, Cow::Borrowed(point));
            self.note(Essence { point: &point, measured: &[] });
        }
    }

    /// By its id, a result is found in a copy with few digits, or in the failure that it once was.
    fn note_original(&mut self, id: u64, stored: Essence) -> bool {
        let Some(&item) = self.by_id.get(&id) else { return false };
        let copy = self.items.essence(item);
        let is_original = copy.fingerprint() != stored.fingerprint()
            && stored.cut_to(copy.measured.len()).resembles(&copy, Precision::Shown);
        self.has_original[item] |= is_original;
        is_original
    }

    fn note(&mut self, stored: Essence) -> bool {
        let Self { items, same, revived, alike, earlier, .. } = self;
        alike.note(earlier.compared(stored), |item| earlier.compared(items.essence(item)));
        same.note(stored, |item| items.essence(item))
            || revived.note(stored, |item| items.whole(item))
    }

    /// The part of the prior that is new.
    pub(crate) fn into_new(mut self, repeats_points: bool) -> Prior {
        let keeps_repeats = repeats_points || self.has_results();
        let items = 0..self.items.prior.len();
        let is_new = |item| if keeps_repeats { !self.take_copy(item) } else { self.is_first(item) };
        let is_new: Vec<bool> = items.map(is_new).collect();
        let (mut prior, mut is_new) = (self.items.prior, is_new.into_iter());
        match &mut prior {
            Prior::Evaluations(items) => items.retain(|_| is_new.next() == Some(true)),
            Prior::Points(points) => points.retain(|_| is_new.next() == Some(true)),
        }
        prior
    }

    /// Whether neither the session nor an earlier item has this one's point.
    fn is_first(&mut self, item: usize) -> bool {
        let known = self.same.known(self.items.essence(item));
        known.is_some_and(|known| std::mem::replace(known, 1) == 0)
    }

    /// Uses up one of the session's copies of an item, if any is left over from the earlier parts.
    fn take_copy(&mut self, item: usize) -> bool {
        if self.has_original[item] {
            return true;
        }
        let revived = self.items.revived(item).and_then(|essence| self.revived.known(essence));
        if let Some(known) = revived.filter(|known| **known > 0) {
            *known -= 1;
            return true;
        }
        let essence = self.items.essence(item);
        let Some(same) = self.same.known(essence).filter(|known| **known > 0) else { return false };
        if let Some(alike) = self.alike.known(self.earlier.compared(essence)) {
            if *alike <= self.earlier.counts[item].into() {
                return false;
            }
            *alike -= 1;
        }
        *same -= 1;
        true
    }
}
