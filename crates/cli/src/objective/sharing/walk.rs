//! Finding the files that have changed in a folder of any size, a slice of time at a time.

use std::collections::VecDeque;
use std::fs::{self, Metadata, ReadDir};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Instant;

/// Nanoseconds since 1970, on the file system's clock.
pub(super) type Moment = i128;

/// A slice covers this many entries however short it is.
const LEAST_STEPS: usize = 32;

pub(super) struct Walk {
    root: PathBuf,
    is_deep: bool,
    listing: Option<ReadDir>,
    unvisited: VecDeque<PathBuf>,
    /// The latest change that earlier passes saw.
    since: Moment,
    latest: Moment,
}

impl Walk {
    /// Through the folder's own files, and those of its subfolders if it `is_deep`.
    pub(super) fn new(root: &Path, is_deep: bool) -> Self {
        let (root, unvisited) = (root.to_owned(), VecDeque::new());
        Self { root, is_deep, listing: None, unvisited, since: 0, latest: 0 }
    }

    /// Goes on until `deadline` or the end of a pass. Changes from before `start` do not count.
    pub(super) fn advance(&mut self, start: Moment, deadline: Instant) -> Vec<PathBuf> {
        if self.listing.is_none() && self.unvisited.is_empty() {
            self.unvisited.push_back(self.root.clone());
            self.since = self.latest;
        }
        let mut changed = Vec::new();
        for _ in (0..).take_while(|&step| step < LEAST_STEPS || Instant::now() < deadline) {
            let Some(entry) = self.listing.as_mut().and_then(|listing| listing.next()?.ok()) else {
                self.listing = None;
                let Some(folder) = self.unvisited.pop_front() else { break };
                self.listing = fs::read_dir(folder).ok();
                continue;
            };
            let Ok(metadata) = entry.metadata() else { continue };
            // An empty file carries nothing from one run to another.
            if metadata.is_file() && metadata.len() > 0 {
                let moment = changed_at(&metadata);
                self.latest = self.latest.max(moment);
                changed.extend((moment > self.since && moment >= start).then(|| entry.path()));
            } else if metadata.is_dir() && self.is_deep && !is_tools(entry.file_name().as_bytes()) {
                self.unvisited.push_back(entry.path());
            }
        }
        changed
    }
}

/// Unlike the time of modification, a copy or a move cannot set this back.
pub(super) fn changed_at(metadata: &Metadata) -> Moment {
    Moment::from(metadata.ctime()) * 1_000_000_000 + Moment::from(metadata.ctime_nsec())
}

/// Whether a folder of this name holds what tools keep for themselves, as `.git` does.
fn is_tools(name: &[u8]) -> bool {
    name.starts_with(b".") || name == b"__pycache__" || name == b"node_modules"
}
