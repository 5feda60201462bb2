//! What a session asks its owner to store.

use std::sync::Arc;

use crate::{Candidate, Definition, Evaluation, Iteration, Lapse, Progress, point_size};

/// Everything that has changed in a session, to be stored whole or not at all.
#[derive(Clone, Debug, Default)]
pub struct Changes {
    /// Replaces the stored definition, whose name and id stay the same.
    pub definition: Option<Arc<Definition>>,
    /// Replaces the stored progress.
    pub progress: Progress,
    /// Each is new, or replaces the one with its id.
    pub candidates: Vec<Candidate>,
    /// Candidates that take no more results, to be removed.
    pub closed: Vec<u64>,
    /// Each is new, or replaces the one at its position.
    pub evaluations: Vec<Evaluation>,
    /// The results that were staged in the store take their places too, unless `evaluations` has them.
    pub with_staged: bool,
    /// New updates of theta.
    pub iterations: Vec<Iteration>,
    /// New lapses.
    pub lapses: Vec<Lapse>,
    /// Replaces the stored snapshot of the optimizer.
    pub snapshot: Option<Vec<u8>>,
    /// That snapshot only shortens a replay, so it may be stored after the rest, or not at all.
    pub is_snapshot_optional: bool,
}

impl Changes {
    /// The size of its rows and its snapshot.
    pub fn bytes(&self) -> usize {
        self.row_bytes() + self.snapshot.as_ref().map_or(0, Vec::len)
    }

    /// The size of its candidates and its results.
    pub fn row_bytes(&self) -> usize {
        let candidates = self.candidates.iter().map(|candidate| point_size(&candidate.point));
        candidates.chain(self.evaluations.iter().map(Evaluation::bytes)).sum()
    }
}
