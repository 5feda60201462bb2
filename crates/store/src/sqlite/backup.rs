//! Copying a store out, and putting a copy back.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::{Connection, OpenFlags};
use tempfile::TempDir;

use super::claim::Holder;
use super::file::{
    Access, beside, check, connect, folder_of, if_present, refuse_foreign_log, sync_folder_of,
};
use super::lock::Lock;
use super::{copy, volume};
use crate::Error;

/// A store to read, which may be in use.
struct Source {
    connection: Connection,
    _scratch: Option<TempDir>,
}

impl Source {
    /// Where another host may have the store, this reads a copy of its files, made beside `output`.
    fn open(path: &Path, output: &Path) -> Result<Self, Error> {
        let is_local = volume::is_local(&File::open(path)?) && Holder::of(path).is_none();
        refuse_foreign_log(path)?;
        let (path, access, _scratch) = if is_local {
            (path.to_owned(), Access::Shared, None)
        } else {
            let scratch = TempDir::with_prefix_in(".igo-copy", folder_of(output))?;
            let copy = scratch.path().join("store");
            copy::of_one_moment(path, &copy)?;
            (copy, Access::Unlocked, Some(scratch))
        };
        let connection = connect(&path, OpenFlags::SQLITE_OPEN_READ_WRITE, access)?;
        if check(&connection, &path)? == 0 {
            return Err(Error::Foreign);
        }
        Ok(Self { connection, _scratch })
    }

    fn copy_to(self, copy: &Path) -> Result<(), Error> {
        let copy = std::path::absolute(copy)?;
        // Nobody else has the new file, and its file system may have no locks.
        let name = percent_encode(copy.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC);
        self.connection.execute("VACUUM INTO ?", [format!("file:{name}?nolock=1")])?;
        Ok(File::open(copy)?.sync_all()?)
    }
}

/// Copies the store at `path` as of one moment, without taking its lock.
pub(super) fn back_up(path: &Path, copy: &Path) -> Result<(), Error> {
    Source::open(path, copy)?.copy_to(copy)
}

/// Puts a checked copy of `backup` at `path`, and returns the new name of any store that was there.
pub(super) async fn restore(backup: &Path, path: &Path) -> Result<Option<PathBuf>, Error> {
    let lock = Lock::take(path).await?;
    let source = Source::open(backup, path)?;
    let verdict: String =
        source.connection.query_row("PRAGMA integrity_check(1)", [], |row| row.get(0))?;
    if verdict != "ok" {
        return Err(Error::Damaged(verdict));
    }
    // A link to the store goes on leading to it.
    let path = std::path::absolute(beside(path, ""))?;
    let ready = beside(&path, ".restoring");
    if_present(fs::remove_file(&ready))?;
    source.copy_to(&ready).inspect_err(|_| drop(fs::remove_file(&ready)))?;
    fs::set_permissions(&ready, path.metadata().or_else(|_| ready.metadata())?.permissions())?;

    lock.confirm()?;
    let kept = set_aside(&path)?;
    fs::rename(&ready, &path)?;
    sync_folder_of(&path)?;
    Ok(kept)
}

/// Renames the store with its log, which may hold its latest results.
fn set_aside(path: &Path) -> Result<Option<PathBuf>, Error> {
    let is_free = |name: &PathBuf| !name.exists() && !beside(name, "-wal").exists();
    let mut names = (1..).map(|number: u64| beside(path, &format!(".replaced-{number}")));
    let kept = names.find(is_free).expect("the numbers do not run out");
    // The log goes first, since SQLite deletes one that has no database.
    if_present(fs::rename(beside(path, "-wal"), beside(&kept, "-wal")))?;
    if_present(fs::remove_file(beside(path, "-shm")))?;
    Ok(if_present(fs::rename(path, &kept))?.then_some(kept))
}
