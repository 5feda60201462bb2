//! The names that a command and its scripts spell out. A file of such a name is the same for every run.

use std::collections::{HashSet, VecDeque};
use std::path::{Component, Path, PathBuf};

use super::walk::{Moment, changed_at};
use crate::objective::paths;

const MOST_PATHS: usize = 2000;
const PATHS_PER_LOOK: usize = 64;

pub(super) struct Spelling {
    folder: PathBuf,
    /// Of files and of folders.
    names: HashSet<PathBuf>,
    /// In the order in which they are due, each with its latest change.
    paths: VecDeque<(PathBuf, Moment)>,
}

impl Spelling {
    pub(super) fn new(folder: &Path, texts: &[String]) -> Self {
        let is_name = |text: &&str| text.len() < 256 && text.contains(char::is_alphabetic);
        let words = texts.iter().flat_map(|text| paths::tokens(text).chain([text.as_str()]));
        let (mut names, mut paths, mut met) = (HashSet::new(), VecDeque::new(), HashSet::new());
        for word in words.filter(is_name) {
            let path = folder.join(word);
            let Ok(inner) = path.strip_prefix(folder) else { continue };
            if inner.components().all(|part| matches!(part, Component::Normal(_))) {
                names.extend(inner.iter().map(PathBuf::from));
                if paths.len() < MOST_PATHS && met.insert(inner.to_owned()) {
                    paths.push_back((folder.join(inner), 0));
                }
            }
        }
        Self { folder: folder.to_owned(), names, paths }
    }

    /// Whether every part of a file's path is spelt out, as in `cd work; solver > out.dat`.
    pub(super) fn has(&self, path: &Path) -> bool {
        let inner = path.strip_prefix(&self.folder).unwrap_or(path);
        inner.iter().all(|name| self.names.contains(Path::new(name)))
    }

    /// Which of the next few have changed since `start`. A walk through a big folder would find them late.
    pub(super) fn changed(&mut self, start: Moment) -> Vec<PathBuf> {
        let count = self.paths.len().min(PATHS_PER_LOOK);
        let changed = self.paths.iter_mut().take(count).filter_map(|(path, latest)| {
            let moment = changed_at(&path.metadata().ok().filter(|own| own.is_file())?);
            (std::mem::replace(latest, moment) != moment && moment >= start).then(|| path.clone())
        });
        let changed = changed.collect();
        self.paths.rotate_left(count);
        changed
    }
}
