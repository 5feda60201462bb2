//! Having a store that other hosts can reach, where a lock may be missing or hold on one host alone.
//!
//! The folder `STORE.claim` has one file, whose name says who has the store. Its holder keeps
//! renaming it, and a process that sees it keep one name for long renames it to its own. A rename is
//! decided by the file server, whatever a host has cached, and only one rename of a name succeeds.
//! So no clocks are compared, and a holder whose rename succeeds had the store until then.
//!
//! A silent holder may only be suspended. So whoever takes over first replaces the store's files by
//! copies, and what the old holder writes when it wakes goes to files that have no name.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use super::copy::{self, PARTS};
use super::file::{beside, folder_of, if_present, sync_folder_of};
use super::volume;
use crate::Error;

const BEAT: Duration = Duration::from_millis(500);
/// Waits are counted in looks, so that time in which the file server is stalled does not count.
const LOOK_PAUSE: Duration = Duration::from_millis(100);
/// Fifteen seconds.
const LOOKS_BEFORE_TAKEOVER: u32 = 150;
/// Enough to see a holder that is well.
const LOOKS_FOR_A_BEAT: u32 = 15;
const SCRATCH: &str = ".taking-over-";

/// Let go when dropped.
pub(super) struct Claim {
    pulse: Arc<Pulse>,
    /// The last holder may still have the store's files open, so the next must not find the store free.
    is_unfenced: bool,
}

/// What a claim shares with the thread that keeps it.
struct Pulse {
    folder: PathBuf,
    holder: Mutex<Holder>,
    lost: CancellationToken,
}

/// The name of the claim's file: these, with commas between.
#[derive(Clone, PartialEq)]
pub(super) struct Holder {
    host: String,
    /// Where it has the store's lock. Empty if it has none.
    mount: String,
    token: String,
    beats: u64,
}

impl Claim {
    /// Takes the store at `path`, unless a living process has it. `is_locked` says that this process has its lock.
    pub(super) async fn take(path: &Path, is_locked: bool) -> Result<Self, Error> {
        let folder = std::path::absolute(folder(path))?;
        let own = Holder {
            host: this_host(),
            mount: volume::mount_of(folder_of(&folder)).filter(|_| is_locked).unwrap_or_default(),
            token: Uuid::new_v4().simple().to_string(),
            beats: 0,
        };
        let last = Holder::of(path);
        let is_taken = match &last {
            None => create(&folder, &own)?,
            // If it lived, it would have the lock that this process has.
            Some(last) if !own.mount.is_empty() && last.mount == own.mount => {
                rename(&folder, last, &own)?
            }
            Some(last) => last.stays_silent(path).await && rename(&folder, last, &own)?,
        };
        if !is_taken {
            return Err(Error::InUse(path.to_owned(), last.and_then(Holder::other_host)));
        }
        let pulse = Arc::new(Pulse { folder, holder: own.into(), lost: CancellationToken::new() });
        let mut claim = Self { pulse: Arc::clone(&pulse), is_unfenced: last.is_some() };
        std::thread::Builder::new().name("claim".to_owned()).spawn(move || {
            // Any other failure is tried again.
            while !matches!(pulse.beat(), Err(Error::Displaced)) {
                std::thread::sleep(BEAT);
            }
        })?;
        if claim.is_unfenced {
            claim.fence(path)?;
            claim.is_unfenced = false;
        }
        Ok(claim)
    }

    /// Succeeds only if nobody has taken the store over.
    pub(super) fn confirm(&self) -> Result<(), Error> {
        self.pulse.beat()
    }

    /// Cancelled once somebody has.
    pub(super) fn lost(&self) -> CancellationToken {
        self.pulse.lost.clone()
    }

    fn fence(&self, path: &Path) -> Result<(), Error> {
        let path = beside(path, "");
        remove_scratch(&path)?;
        if !path.exists() {
            return Ok(());
        }
        let scratch = beside(&path, &format!("{SCRATCH}{}", Uuid::new_v4().simple()));
        let replace = || {
            copy::of_one_moment(&path, &scratch)?;
            for part in PARTS {
                if_present(File::open(beside(&scratch, part)).and_then(|copy| copy.sync_all()))?;
            }
            self.confirm()?;
            for part in PARTS {
                if_present(fs::rename(beside(&scratch, part), beside(&path, part)))?;
            }
            sync_folder_of(&path)
        };
        replace().inspect_err(|_| {
            PARTS.iter().for_each(|part| drop(fs::remove_file(beside(&scratch, part))));
        })
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let Pulse { folder, holder, lost } = &*self.pulse;
        let holder = holder.lock().unwrap_or_else(PoisonError::into_inner);
        lost.cancel();
        if !self.is_unfenced && fs::remove_file(folder.join(holder.name())).is_ok() {
            let _ = fs::remove_dir(folder);
        }
    }
}

impl Pulse {
    fn beat(&self) -> Result<(), Error> {
        let mut holder = self.holder.lock().unwrap_or_else(PoisonError::into_inner);
        let next = Holder { beats: holder.beats + 1, ..holder.clone() };
        if self.lost.is_cancelled() || !rename(&self.folder, &holder, &next)? {
            self.lost.cancel();
            return Err(Error::Displaced);
        }
        *holder = next;
        Ok(())
    }
}

impl Holder {
    /// Who has the store at `path`, or had it and never let go.
    pub(super) fn of(path: &Path) -> Option<Self> {
        let mut entries = fs::read_dir(folder(path)).ok()?;
        entries.find_map(|entry| Self::parse(entry.ok()?.file_name().to_str()?))
    }

    /// Its host, unless that is this one.
    pub(super) fn other_host(self) -> Option<String> {
        Some(self.host).filter(|host| *host != this_host())
    }

    /// Whether it shows within a moment that it lives.
    pub(super) fn is_beating(&self, path: &Path) -> bool {
        let mut seen = (0..LOOKS_FOR_A_BEAT).map(|_| {
            std::thread::sleep(LOOK_PAUSE);
            Self::of(path)
        });
        seen.find(|now| now.as_ref() != Some(self)).flatten().is_some()
    }

    async fn stays_silent(&self, path: &Path) -> bool {
        for look in 0..LOOKS_BEFORE_TAKEOVER {
            if look == LOOKS_FOR_A_BEAT {
                let (path, host) = (path.display(), &self.host);
                tracing::warn!(
                    "the process on {host} that had {path} is silent; waiting to take over"
                );
            }
            tokio::time::sleep(LOOK_PAUSE).await;
            if Self::of(path).as_ref() != Some(self) {
                return false;
            }
        }
        true
    }

    fn name(&self) -> String {
        format!("{},{},{},{}", self.host, self.mount, self.token, self.beats)
    }

    fn parse(name: &str) -> Option<Self> {
        let [host, mount, token, beats] = name.split(',').collect::<Vec<_>>()[..] else {
            return None;
        };
        let (host, mount, token) = (host.into(), mount.into(), token.into());
        Some(Self { host, mount, token, beats: beats.parse().ok()? })
    }
}

fn folder(path: &Path) -> PathBuf {
    beside(path, ".claim")
}

fn this_host() -> String {
    whoami::hostname().unwrap_or_default().replace([',', '/'], "_")
}

/// Whether there was no claim. The folder gets its name only once it has its file, and no rename
/// replaces a folder that has one.
fn create(folder: &Path, holder: &Holder) -> io::Result<bool> {
    let ready = beside(folder, &format!("-{}", holder.token));
    fs::create_dir(&ready)?;
    let created = File::create(ready.join(holder.name())).map(drop);
    let Err(error) = created.and_then(|()| fs::rename(&ready, folder)) else { return Ok(true) };
    let _ = fs::remove_dir_all(&ready);
    match error.kind() {
        ErrorKind::AlreadyExists | ErrorKind::DirectoryNotEmpty => Ok(false),
        _ if folder.join(holder.name()).exists() => Ok(true),
        _ => Err(error),
    }
}

/// Whether the claim was still `from`'s.
fn rename(folder: &Path, from: &Holder, to: &Holder) -> io::Result<bool> {
    let to = folder.join(to.name());
    match fs::rename(folder.join(from.name()), &to) {
        // NFS repeats a request whose reply was lost, and the repeat then fails.
        Err(error)
            if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::StaleNetworkFileHandle) =>
        {
            Ok(to.exists())
        }
        done => done.map(|()| true),
    }
}

/// Removes the copies of a takeover that never ended, which could otherwise yet replace the store.
fn remove_scratch(path: &Path) -> Result<(), Error> {
    let prefix = beside(path, SCRATCH);
    let prefix = prefix.file_name().unwrap_or_default().as_encoded_bytes();
    for entry in fs::read_dir(folder_of(path))? {
        let entry = entry?;
        if entry.file_name().as_encoded_bytes().starts_with(prefix) {
            if_present(fs::remove_file(entry.path()))?;
        }
    }
    Ok(())
}
