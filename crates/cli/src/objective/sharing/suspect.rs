//! The evidence on one file that has changed while runs overlapped.

use std::collections::HashSet;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use xxhash_rust::xxh3::Xxh3;

use super::roster::Census;
use super::walk::{Moment, changed_at};
use crate::objective::paths;

/// Of a file that grows, only this much of each end is compared...
const END_BYTES: u64 = 128 << 10;
/// ...and of one that keeps its length, as an input with fields of fixed width does, this much.
const STEADY_END_BYTES: u64 = 16 << 20;
/// A longer file may be caught half written.
const ONE_WRITE_BYTES: u64 = 4096;
/// A file that every run removes is seldom caught, so it is remembered for this many runs.
const RUNS_OF_ABSENCE: u64 = 20;
/// Fewer could well be someone who saves a file twice.
const LEAST_REWRITES: u32 = 2;

#[derive(Default)]
pub(super) struct Suspect {
    /// Its time and length. `None` while it is absent or empty.
    stamp: Option<(Moment, u64)>,
    /// The length and the checksum of what it last held.
    content: Option<(u64, u64)>,
    /// The fuller checksum, once it has changed and kept its length.
    steady_checksum: Option<u64>,
    /// It was shorter at the last look, perhaps only because it was being written.
    has_shrunk: bool,
    rewrites: u32,
    /// Those of them that came after all its possible owners had ended.
    late_rewrites: u32,
    /// The number of runs that had begun when it was found or last rewritten.
    written_by: u64,
    /// The runs that have been under way ever since it was found. If it is one run's own, that is among them.
    owners: Option<HashSet<String>>,
}

pub(super) enum Verdict {
    Open,
    /// Runs come and go without rewriting it.
    Cleared,
    /// It was rewritten, perhaps by a run that has it to itself.
    Rewritten,
    /// It has been rewritten for longer than any one run has lasted.
    Shared,
}

impl Suspect {
    pub(super) fn new(path: &Path, census: &Census) -> Self {
        let mut suspect = Self { written_by: census.begun, ..Self::default() };
        suspect.is_rewritten(path);
        suspect
    }

    /// The `census` must be from before this call, and from after the last. So many late rewrites are `excused`.
    pub(super) fn review(&mut self, path: &Path, census: &Census, excused: u32) -> Verdict {
        // A run that has only just ended may have made the change that is about to be seen.
        let was_ownerless = self.owners.as_ref().is_some_and(HashSet::is_empty);
        let owners = self.owners.get_or_insert_with(|| census.alive.clone());
        owners.retain(|run| census.alive.contains(run));
        if self.is_rewritten(path) == Some(true) {
            (self.rewrites, self.written_by) = (self.rewrites.saturating_add(1), census.begun);
            self.late_rewrites = self.late_rewrites.saturating_add(was_ownerless.into());
            let is_shared = self.late_rewrites > excused && self.rewrites >= LEAST_REWRITES;
            return if is_shared { Verdict::Shared } else { Verdict::Rewritten };
        }
        let patience = if self.stamp.is_some() { 0 } else { RUNS_OF_ABSENCE };
        if census.latest_ended > self.written_by + patience {
            Verdict::Cleared
        } else {
            Verdict::Open
        }
    }

    /// Whether it no longer begins with what it last held. `None` if there is nothing new to tell by.
    fn is_rewritten(&mut self, path: &Path) -> Option<bool> {
        let metadata = path.metadata().ok().filter(|own| own.is_file() && own.len() > 0);
        let stamp = metadata.map(|metadata| (changed_at(&metadata), metadata.len()));
        let is_still = std::mem::replace(&mut self.stamp, stamp) == stamp;
        if is_still && !self.has_shrunk || paths::is_guarded(path) {
            return None;
        }
        let file = stamp.and_then(|_| File::open(path).ok())?;
        let length = file.metadata().ok().map(|metadata| metadata.len()).filter(|&own| own > 0)?;
        if is_database(&file) {
            return None;
        }
        let was_longer = |(old, _): (u64, u64)| old > length.max(ONE_WRITE_BYTES);
        self.has_shrunk = !is_still && self.content.is_some_and(was_longer);
        if self.has_shrunk {
            return None;
        }
        let (old_length, old) =
            self.content.replace((length, checksum(&file, length, END_BYTES)?))?;
        let is_steady = length == old_length && length > 2 * END_BYTES;
        let steady = is_steady.then(|| checksum(&file, length, STEADY_END_BYTES)).flatten();
        let before = std::mem::replace(&mut self.steady_checksum, steady);
        let differs_within = before.zip(steady).is_some_and(|(before, now)| before != now);
        Some(
            differs_within || length < old_length || checksum(&file, old_length, END_BYTES)? != old,
        )
    }
}

/// SQLite keeps its writers apart.
fn is_database(file: &File) -> bool {
    let mut head = [0; 16];
    file.read_exact_at(&mut head, 0).is_ok() && head == *b"SQLite format 3\0"
}

/// Of both ends of a file's first `length` bytes, if it has so many.
fn checksum(file: &File, length: u64, end_bytes: u64) -> Option<u64> {
    let end_bytes = end_bytes.min(length.div_ceil(2));
    let (mut hasher, mut end) = (Xxh3::new(), vec![0; end_bytes as usize]);
    for offset in [0, length - end_bytes] {
        file.read_exact_at(&mut end, offset).ok()?;
        hasher.update(&end);
    }
    Some(hasher.digest())
}
