//! One look at the folder after another, within a budget of time.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::mpsc::UnboundedSender;

use super::roster::{Census, Roster};
use super::spelling::Spelling;
use super::suspect::{Suspect, Verdict};
use super::walk::Walk;
use crate::objective::Finding;
use crate::objective::scripts::Scripts;

/// Looks may take this long in all, and one part in [`TIME_SHARE`] of the time that has passed.
const ALLOWANCE: Duration = Duration::from_millis(250);
const TIME_SHARE: u32 = 50;
const LONGEST_SLICE: Duration = Duration::from_millis(20);
const MOST_SUSPECTS: usize = 256;
const MOST_SERIES: usize = 10_000;
/// Further files would call for the same remedy.
const MOST_FINDINGS: usize = 3;
/// The files of editors, of NFS, and of databases beside their main one.
const IGNORED_STARTS: [&str; 3] = ["#", ".#", ".nfs"];
const IGNORED_ENDS: [&str; 8] =
    ["~", ".swp", ".ipynb", ".pyc", ".lock", "-wal", "-shm", "-journal"];

/// How the command is run.
#[derive(Clone, Copy)]
pub(in crate::objective) struct Manner {
    /// A run that is stopped, or past its time, may save a file once more as it is being ended.
    pub(in crate::objective) may_end_runs: bool,
    /// Runs then have to go out of their way to write here, so only files that they name count.
    pub(in crate::objective) has_fresh_folders: bool,
}

pub(super) struct Inspector {
    folder: PathBuf,
    roster: Arc<Roster>,
    spelling: Spelling,
    /// Without the command's own words, in which searches that share the scripts may differ.
    scripts_spelling: Spelling,
    /// The top of a folder has a walk of its own, so that big subfolders do not hold it up.
    walks: [Walk; 2],
    suspects: BTreeMap<PathBuf, Suspect>,
    /// The command's scripts, and the files that have been reported.
    exempt: HashSet<PathBuf>,
    /// By a path without its digits: the one file of that form, or `None` if there are several.
    series: HashMap<String, Option<PathBuf>>,
    manner: Manner,
    findings: UnboundedSender<Finding>,
    found: usize,
    began: Instant,
    spent: Duration,
}

impl Inspector {
    pub(super) fn new(
        folder: &Path,
        words: &[OsString],
        scripts: &Scripts,
        manner: Manner,
        roster: Arc<Roster>,
        findings: UnboundedSender<Finding>,
    ) -> Self {
        let words = words.iter().map(|word| word.to_string_lossy().into_owned());
        Self {
            folder: folder.to_owned(),
            roster,
            spelling: Spelling::new(folder, &words.chain(scripts.texts()).collect::<Vec<_>>()),
            scripts_spelling: Spelling::new(folder, &scripts.texts().collect::<Vec<_>>()),
            walks: [false, true].map(|is_deep| Walk::new(folder, is_deep)),
            suspects: BTreeMap::new(),
            exempt: scripts.sources().map(Path::to_owned).collect(),
            series: HashMap::new(),
            manner,
            findings,
            found: 0,
            began: Instant::now(),
            spent: Duration::ZERO,
        }
    }

    pub(super) fn exempt(&mut self, files: impl Iterator<Item = PathBuf>) {
        self.exempt.extend(files);
    }

    pub(super) fn is_due(&self) -> bool {
        self.found < MOST_FINDINGS && !self.budget().is_zero()
    }

    pub(super) fn look(&mut self) {
        let (began, census) = (Instant::now(), self.roster.census());
        if census.has_own_overlap || census.has_kin || census.has_cousins {
            self.review_suspects(&census);
            self.find_suspects(&census);
        }
        self.spent += began.elapsed();
    }

    fn budget(&self) -> Duration {
        (ALLOWANCE + self.began.elapsed() / TIME_SHARE).saturating_sub(self.spent)
    }

    fn review_suspects(&mut self, census: &Census) {
        for (path, mut suspect) in std::mem::take(&mut self.suspects) {
            let is_guilty = match suspect.review(&path, census, self.manner.may_end_runs.into()) {
                Verdict::Cleared => continue,
                Verdict::Open => false,
                _ if !census.has_own_overlap && !census.has_kin => self.scripts_spelling.has(&path),
                Verdict::Rewritten => self.spelling.has(&path),
                Verdict::Shared => self.spelling.has(&path) || !self.has_other_cause(&path, census),
            };
            if !is_guilty {
                self.suspects.insert(path, suspect);
            } else if self.found < MOST_FINDINGS {
                let name = path.strip_prefix(&self.folder).unwrap_or(&path).to_owned();
                let _ = self.findings.send(Finding::Rewritten(name));
                self.exempt.insert(path);
                self.found += 1;
            }
        }
    }

    /// Another command may be the writer. Or each process, whose runs take turns, has a numbered file to itself.
    fn has_other_cause(&self, path: &Path, census: &Census) -> bool {
        let is_fortran_unit = path.file_stem().is_some_and(|stem| stem == "fort");
        let is_numbered = self.series.get(&without_digits(path)) == Some(&None) && !is_fortran_unit;
        self.manner.has_fresh_folders
            || census.has_strangers
            || is_numbered && !census.has_own_overlap
    }

    fn find_suspects(&mut self, census: &Census) {
        let slice = LONGEST_SLICE.min(self.budget() / 32);
        let mut changed = self.spelling.changed(census.started_at);
        for walk in &mut self.walks {
            changed.extend(walk.advance(census.started_at, Instant::now() + slice));
        }
        for path in changed {
            let has_room = self.suspects.len() < MOST_SUSPECTS || self.spelling.has(&path);
            let is_known = self.suspects.contains_key(&path) || self.exempt.contains(&path);
            if has_room && !is_known && !is_ignored(&path) {
                if self.series.len() < MOST_SERIES {
                    let only =
                        self.series.entry(without_digits(&path)).or_insert(Some(path.clone()));
                    only.take_if(|only| *only != path);
                }
                let suspect = Suspect::new(&path, census);
                self.suspects.insert(path, suspect);
            }
        }
    }
}

fn is_ignored(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    IGNORED_STARTS.iter().any(|start| name.starts_with(start))
        || IGNORED_ENDS.iter().any(|end| name.ends_with(end))
}

fn without_digits(path: &Path) -> String {
    path.to_string_lossy().replace(|letter: char| letter.is_ascii_digit(), "")
}
