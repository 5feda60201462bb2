//! Keeping other processes from a store, and telling them where its server listens.

use std::fs::{File, TryLockError};
use std::net::SocketAddr;
use std::path::Path;
use std::time::Duration;

use super::claim::{Claim, Holder};
use super::file::{Access, beside};
use super::volume;
use crate::Error;

/// A killed process takes a moment to let go, and so does a command that only reads.
const ATTEMPTS: u32 = 20;
const PAUSE: Duration = Duration::from_millis(50);

/// A store is this process's until this is dropped.
pub(super) struct Lock {
    /// Where the file's lock is not enough.
    pub(super) claim: Option<Claim>,
    /// A file of its own, since closing any handle of the database drops SQLite's locks.
    file: File,
}

impl Lock {
    pub(super) async fn take(path: &Path) -> Result<Self, Error> {
        if path.is_dir() {
            return Err(std::io::Error::from(std::io::ErrorKind::IsADirectory).into());
        }
        let file = File::options().create(true).append(true).open(beside(path, ".lock"))?;
        let claim = async {
            let is_locked = lock(&file, path).await?;
            // To a file server, the folder that it exports is local.
            if is_locked && volume::is_local(&file) && Holder::of(path).is_none() {
                return Ok(None);
            }
            Claim::take(path, is_locked).await.map(Some)
        };
        let claim = claim.await.map_err(|error| match error {
            Error::InUse(path, Some(host)) if last_advertised(&path).is_some_and(is_loopback) => {
                Error::OutOfReach(path, host)
            }
            other => other,
        })?;
        file.set_len(0)?;
        Ok(Self { claim, file })
    }

    /// Succeeds only if nobody has taken the store over.
    pub(super) fn confirm(&self) -> Result<(), Error> {
        self.claim.as_ref().map_or(Ok(()), Claim::confirm)
    }

    pub(super) fn access(&self) -> Access {
        match self.claim {
            None => Access::Shared,
            // Even so, SQLite's locks keep out programs that know nothing of claims.
            Some(_) if volume::has_locks(&self.file) => Access::Exclusive,
            Some(_) => Access::Unlocked,
        }
    }
}

/// Locks `file` until it is closed, as it is when a process dies. False if its file system has no locks.
async fn lock(file: &File, path: &Path) -> Result<bool, Error> {
    for _ in 0..ATTEMPTS {
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => tokio::time::sleep(PAUSE).await,
            locked => return Ok(locked.is_ok()),
        }
    }
    Err(Error::InUse(path.to_owned(), Holder::of(path).and_then(Holder::other_host)))
}

/// The lock file also says where its holder listens.
pub(super) fn advertise(path: &Path, address: &str) -> std::io::Result<()> {
    std::fs::write(beside(path, ".lock"), address)
}

pub(super) fn last_advertised(path: &Path) -> Option<String> {
    std::fs::read_to_string(beside(path, ".lock")).ok().filter(|address| !address.is_empty())
}

pub(super) fn advertised(path: &Path) -> Option<String> {
    let (address, holder) = (last_advertised(path)?, Holder::of(path));
    // Here, another host's loopback address may be that of some other server.
    if is_loopback(&address) && holder.clone().and_then(Holder::other_host).is_some() {
        return None;
    }
    let lock = File::open(beside(path, ".lock")).ok()?.try_lock_shared();
    let is_held = matches!(lock, Err(TryLockError::WouldBlock))
        || holder.is_some_and(|holder| holder.is_beating(path));
    is_held.then(|| last_advertised(path))?
}

fn is_loopback(address: impl AsRef<str>) -> bool {
    let address = address.as_ref().trim_start_matches("https://");
    address.parse::<SocketAddr>().is_ok_and(|address| address.ip().is_loopback())
}
