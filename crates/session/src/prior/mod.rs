//! Prior knowledge from users, and telling which of it a session does not have yet.

mod index;
mod novelty;
mod rounding;

use std::sync::Arc;

use igo_core::Point;
use igo_core::internal::point_hash;

pub use self::index::ResultIndex;
pub use self::novelty::Novelty;
use crate::{Outcome, Outputs, Timestamp};

/// A point that was evaluated elsewhere.
#[derive(Clone, Debug)]
pub struct Imported {
    /// Its id in the session that it came from, or zero.
    pub id: u64,
    /// A member of the session's space.
    pub point: Point,
    /// What came of it, as [settled](crate::Criteria::settle_imported).
    pub outcome: Outcome,
    /// The named numbers that came with it.
    pub outputs: Outputs,
    /// Who evaluated it.
    pub worker: Arc<str>,
    /// When that began.
    pub started_at: Option<Timestamp>,
    /// When it ended.
    pub finished_at: Option<Timestamp>,
    /// How many times it was handed out there.
    pub offers: u32,
}

/// What a user knows beforehand.
#[derive(Clone, Debug)]
pub enum Prior {
    /// Results to record. Equal ones are separate evaluations, as a named algorithm makes them.
    Evaluations(Vec<Imported>),
    /// Members of the space to try first, each once.
    Points(Vec<Point>),
}

/// What tells one result, or one point, from another. A failure's message is left out, since it
/// may not survive a spreadsheet to the letter.
#[derive(Clone, Copy)]
struct Essence<'a> {
    point: &'a Point,
    value: Option<f64>,
}

impl Prior {
    fn len(&self) -> usize {
        match self {
            Self::Evaluations(items) => items.len(),
            Self::Points(points) => points.len(),
        }
    }

    fn essence(&self, item: usize) -> Essence<'_> {
        match self {
            Self::Evaluations(items) => {
                Essence { point: &items[item].point, value: items[item].outcome.value() }
            }
            Self::Points(points) => Essence { point: &points[item], value: None },
        }
    }
}

impl Essence<'_> {
    fn numbers(&self) -> impl Iterator<Item = f64> {
        self.point.numbers.iter().copied().chain(self.value)
    }

    /// A hash of the choices, the bits, and what `word` makes of each number.
    fn hash(&self, word: impl Fn(f64) -> u64) -> u128 {
        point_hash(self.numbers().map(word), &self.point.choices, &self.point.bits)
    }

    fn fingerprint(&self) -> u128 {
        self.hash(f64::to_bits)
    }
}
