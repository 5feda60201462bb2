//! The runs that are under way in a folder. Each has an empty file there, for other processes to see.

use std::collections::HashSet;
use std::convert::Infallible;
use std::ffi::OsString;
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use xxhash_rust::xxh3::xxh3_64;

use super::walk::{Moment, changed_at};

pub(in crate::objective) const FOLDER: &str = ".igo-running";
const REFRESH_GAP: Duration = Duration::from_secs(60);
/// An entry that is not refreshed for this long was left by a process that was killed.
const STALE: Duration = Duration::from_secs(600);

pub(super) struct Roster {
    folder: PathBuf,
    /// How the entries of all processes with these scripts begin, if there are any.
    cousins: Option<String>,
    /// The same for those with this very command.
    kin: String,
    /// How this process's entries begin.
    own: String,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    alive: HashSet<String>,
    begun: u64,
    latest_ended: u64,
    has_overlapped: bool,
    started_at: Moment,
    /// Entries from before the first run. Whether they still lived is for their owners to notice.
    inherited: HashSet<String>,
}

/// One run's place on the roster, until it is dropped.
pub(super) struct Entry<'a> {
    roster: &'a Roster,
    number: u64,
    name: String,
    /// Another run of this process was under way when it began.
    pub(super) has_company: bool,
}

/// The roster at one moment.
pub(super) struct Census {
    /// The runs of all processes.
    pub(super) alive: HashSet<String>,
    /// Runs of this process have overlapped since the last census.
    pub(super) has_own_overlap: bool,
    /// Another process is running the same command.
    pub(super) has_kin: bool,
    /// Another process is running the same scripts, perhaps with other arguments.
    pub(super) has_cousins: bool,
    /// Another process is running another command.
    pub(super) has_strangers: bool,
    /// This process numbers its runs from one.
    pub(super) begun: u64,
    pub(super) latest_ended: u64,
    /// When its first run began.
    pub(super) started_at: Moment,
}

impl Roster {
    pub(super) fn new(folder: &Path, words: &[OsString], scripts: &[(String, String)]) -> Self {
        let family = format!("{:016x}-", xxh3_64(format!("{:?}", scripts.first()).as_bytes()));
        let kin = format!("{family}{:016x}-", xxh3_64(words.join("\0".as_ref()).as_bytes()));
        let cousins = (!scripts.is_empty()).then_some(family);
        let own = format!("{kin}{}-", uuid::Uuid::new_v4().simple());
        Self { folder: folder.join(FOLDER), cousins, kin, own, state: Mutex::default() }
    }

    /// In a folder that cannot be written to, only this process knows of the run.
    pub(super) fn enter(&self) -> Entry<'_> {
        let mut state = self.state();
        state.begun += 1;
        let (number, has_company) = (state.begun, !state.alive.is_empty());
        let name = format!("{}{number}", self.own);
        let create = || File::create(self.folder.join(&name));
        let file = create().or_else(|_| fs::create_dir(&self.folder).and_then(|()| create()));
        if number == 1 {
            // A file server has a clock of its own.
            let now = || SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as Moment;
            let metadata = file.or_else(|_| create()).and_then(|file| file.metadata());
            state.started_at = metadata.map_or_else(|_| now(), |metadata| changed_at(&metadata));
            state.inherited = self.others();
        }
        state.has_overlapped |= has_company;
        state.alive.insert(name.clone());
        Entry { roster: self, number, name, has_company }
    }

    pub(super) fn census(&self) -> Census {
        let (others, mut state) = (self.others(), self.state());
        let has_overlapped = state.has_overlapped;
        state.has_overlapped = state.alive.len() > 1;
        let has_newcomer = |start: &String| {
            others.difference(&state.inherited).any(|name| name.starts_with(start))
        };
        Census {
            has_own_overlap: has_overlapped,
            has_kin: has_newcomer(&self.kin),
            has_cousins: self.cousins.as_ref().is_some_and(has_newcomer),
            has_strangers: others.iter().any(|name| !name.starts_with(&self.kin)),
            alive: others.union(&state.alive).cloned().collect(),
            begun: state.begun,
            latest_ended: state.latest_ended,
            started_at: state.started_at,
        }
    }

    /// The entries of other processes. Stale ones are removed.
    fn others(&self) -> HashSet<String> {
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let fresh = entries.filter_map(|entry| {
            let name = entry.file_name().into_string().ok();
            let name = name.filter(|name| !name.starts_with(&self.own))?;
            let metadata = entry.metadata().ok().filter(|metadata| metadata.len() == 0)?;
            if metadata.modified().ok()?.elapsed().is_ok_and(|age| age > STALE) {
                let _ = fs::remove_file(entry.path());
                return None;
            }
            Some(name)
        });
        fresh.collect()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Roster {
    fn drop(&mut self) {
        // That fails while another process has a run in it.
        let _ = fs::remove_dir(&self.folder);
    }
}

impl Entry<'_> {
    pub(super) async fn keep_fresh(&self) -> Infallible {
        loop {
            tokio::time::sleep(REFRESH_GAP).await;
            let file = File::create(self.roster.folder.join(&self.name));
            let _ = file.and_then(|file| file.set_modified(SystemTime::now()));
        }
    }
}

impl Drop for Entry<'_> {
    fn drop(&mut self) {
        let _ = fs::remove_file(self.roster.folder.join(&self.name));
        let mut state = self.roster.state();
        state.alive.remove(&self.name);
        state.latest_ended = state.latest_ended.max(self.number);
    }
}
