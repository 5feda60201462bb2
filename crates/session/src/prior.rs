//! Prior knowledge from users, and telling which of it a session does not have yet.

use std::collections::HashMap;
use std::sync::Arc;

use igo_core::Point;
use xxhash_rust::xxh3::xxh3_128;

use crate::{Evaluation, Outcome, Timestamp, point_to_bytes};

/// A point that was evaluated elsewhere.
#[derive(Clone, Debug)]
pub struct Imported {
    /// A member of the session's space.
    pub point: Point,
    /// What came of it.
    pub outcome: Outcome,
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

/// Sifts a [`Prior`] against a session's history, in memory that does not grow with the history.
pub struct Novelty {
    prior: Prior,
    /// The fingerprint of each item of the prior.
    fingerprints: Vec<u128>,
    /// For each of those, how many times the session has it.
    known: HashMap<u128, u64>,
    /// For each item, how many times earlier parts of the same list had it. Empty for none.
    earlier_copies: Vec<u32>,
    next_position: u64,
}

impl Novelty {
    /// Starts with everything counted as new.
    pub fn new(mut prior: Prior) -> Self {
        let fingerprints: Vec<u128> = match &mut prior {
            Prior::Evaluations(items) => {
                items.iter_mut().for_each(|item| item.outcome = item.outcome.clone().normalized());
                items.iter().map(|item| fingerprint(&item.point, Some(&item.outcome))).collect()
            }
            Prior::Points(points) => points.iter().map(|point| fingerprint(point, None)).collect(),
        };
        let known = fingerprints.iter().map(|&fingerprint| (fingerprint, 0)).collect();
        Self { prior, fingerprints, known, earlier_copies: Vec::new(), next_position: 0 }
    }

    /// Treats the prior as a later part of a list, whose earlier parts had each item so many times.
    #[must_use]
    pub fn after(self, earlier_copies: Vec<u32>) -> Self {
        Self { earlier_copies, ..self }
    }

    /// The position of the first result that has not been noted.
    pub fn next_position(&self) -> u64 {
        self.next_position
    }

    /// Notes the result at [`next_position`](Self::next_position).
    pub fn note_result(&mut self, result: &Evaluation) {
        self.note(&result.point, Some(&result.outcome));
        self.next_position = result.position + 1;
    }

    /// Notes something that the session has: a result, or a candidate without one.
    pub(crate) fn note(&mut self, point: &Point, outcome: Option<&Outcome>) {
        let outcome = outcome.filter(|_| matches!(self.prior, Prior::Evaluations(_)));
        if let Some(count) = self.known.get_mut(&fingerprint(point, outcome)) {
            *count += 1;
        }
    }

    /// The part of the prior that is new.
    pub(crate) fn into_new(self) -> Prior {
        let Self { mut prior, fingerprints, mut known, earlier_copies, .. } = self;
        let mut earlier_copies = earlier_copies.into_iter();
        let once_only = matches!(prior, Prior::Points(_));
        let mut is_new = fingerprints.into_iter().map(|fingerprint| {
            let count = known.entry(fingerprint).or_default();
            let is_new = *count <= earlier_copies.next().unwrap_or(0).into();
            *count = if once_only { 1 } else { count.saturating_sub(1) };
            is_new
        });
        match &mut prior {
            Prior::Evaluations(items) => items.retain(|_| is_new.next() == Some(true)),
            Prior::Points(points) => points.retain(|_| is_new.next() == Some(true)),
        }
        prior
    }
}

fn fingerprint(point: &Point, outcome: Option<&Outcome>) -> u128 {
    let mut bytes = point_to_bytes(point);
    match outcome {
        Some(Outcome::Value(value)) => bytes.extend(value.to_le_bytes()),
        // Without its message, which may not survive a spreadsheet to the letter.
        Some(Outcome::Failure(_)) => bytes.push(0),
        None => {}
    }
    xxh3_128(&bytes)
}
