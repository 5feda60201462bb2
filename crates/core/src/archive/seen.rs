//! The points that have been paid for, so that none is paid for twice.

use std::collections::BTreeMap;

use rand::Rng;
use serde::{Deserialize, Serialize};

use crate::problem::Fitness;
use crate::space::{Domain, Encoding, NumberAxis, Point, anywhere, nth};

/// A point with a real strictly inside its bounds can only recur while the search is near it, so
/// between one and two times this many are kept.
const INTERIOR: usize = 4096;
/// Between one and two times this many other points are kept.
const COUNTABLE: usize = 32_768;
/// A domain of at most this many points is kept whole, so that a search can exhaust it.
const EXHAUSTIBLE: u64 = 1 << 24;
/// Under known constraints, a domain of at most this many points is searched for those that are
/// left. In a larger one, none is taken to be left when so many random ones are all old.
const SIFTABLE: u64 = 1 << 22;
const CONSTRAINED_DRAWS: usize = 2000;

/// Results by the key of their point, the newer half first; `None` while it is being evaluated.
/// A snapshot would write a bare failure as it does `None`, so each is wrapped.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Halves([BTreeMap<u64, Option<(Fitness,)>>; 2]);

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Seen {
    interior: Halves,
    countable: Halves,
    /// In a finite domain, every point with a lower index has been seen.
    cursor: u64,
    /// The countable points that are being evaluated.
    awaited: u64,
    has_forgotten: bool,
}

impl Seen {
    pub(crate) fn get(&self, point: &Point) -> Option<Option<Fitness>> {
        let key = point.key();
        self.interior
            .0
            .iter()
            .chain(&self.countable.0)
            .find_map(|half| half.get(&key))
            .map(|own| Some((*own)?.0))
    }

    /// Notes a point and any result. Of two results it keeps the better, so a value replaces a failure.
    pub(crate) fn insert(&mut self, point: &Point, result: Option<Fitness>, domain: &Domain) {
        let is_countable = |(axis, &x): (&NumberAxis, &f64)| {
            axis.integer || axis.min == Some(x) || axis.max == Some(x)
        };
        let countable = domain.numbers.iter().zip(&point.numbers).all(is_countable);
        let known = self.remove(point);
        let result = result.into_iter().chain(known).min();
        let (Halves([newer, older]), limit) = match countable {
            true => (&mut self.countable, COUNTABLE),
            false => (&mut self.interior, INTERIOR),
        };
        if newer.len() >= limit && domain.size().is_none_or(|size| size > EXHAUSTIBLE) {
            let forgotten = std::mem::replace(older, std::mem::take(newer));
            self.awaited -=
                forgotten.values().filter(|old| countable && old.is_none()).count() as u64;
        }
        newer.insert(point.key(), result.map(|own| (own,)));
        self.awaited += u64::from(countable && result.is_none());
    }

    /// Frees a point that will get no result, unless it has one already. Says whether it did.
    pub(crate) fn release(&mut self, point: &Point) -> bool {
        let is_awaited = self.get(point) == Some(None);
        if is_awaited {
            self.forget(point);
        }
        is_awaited
    }

    /// Frees a point, whatever is known of it.
    pub(crate) fn forget(&mut self, point: &Point) {
        self.remove(point);
        (self.cursor, self.has_forgotten) = (0, true);
    }

    /// Whether a point may have been freed since the last search for a new one.
    pub(crate) fn has_forgotten(&mut self) -> bool {
        std::mem::take(&mut self.has_forgotten)
    }

    fn remove(&mut self, point: &Point) -> Option<Fitness> {
        let key = point.key();
        let take = |halves: &mut Halves| halves.0.iter_mut().find_map(|half| half.remove(&key));
        let countable = take(&mut self.countable);
        self.awaited -= u64::from(countable == Some(None));
        countable.or_else(|| take(&mut self.interior)).flatten().map(|own| own.0)
    }

    /// Whether each of a domain's `size` points has a result or is being evaluated.
    pub(crate) fn all_taken(&self, size: Option<u64>) -> bool {
        let taken: usize = self.countable.0.iter().map(BTreeMap::len).sum();
        size.is_some_and(|size| taken as u64 >= size)
    }

    pub(crate) fn all_answered(&self, size: Option<u64>) -> bool {
        self.all_taken(size) && self.awaited == 0
    }

    /// A new point: a random one, or where those keep repeating, the next in order. There is none
    /// once the known constraints allow no other. Only a real whose range holds just a few doubles
    /// can make it return an old one.
    pub(crate) fn any_other(&mut self, encoding: &Encoding, rng: &mut impl Rng) -> Option<Point> {
        let (is_constrained, size) = (encoding.has_gaps(), encoding.domain.size());
        let mut random = || encoding.repair(anywhere(encoding, rng));
        let draws = if is_constrained { CONSTRAINED_DRAWS } else { 32 };
        if let Some(point) = (0..draws).map(|_| random()).find(|point| self.get(point).is_none()) {
            return Some(point);
        }
        while size.is_some_and(|size| self.cursor < size && (!is_constrained || size <= SIFTABLE)) {
            let point = encoding.domain.settled(nth(&encoding.domain, self.cursor));
            self.cursor += 1;
            if self.get(&point).is_none() && encoding.constraints.broken_by(&point).is_none() {
                return Some(point);
            }
        }
        (!is_constrained).then(random)
    }
}
