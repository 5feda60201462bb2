//! Copying a store out, and putting a copy back.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use rusqlite::{Connection, OpenFlags};

use super::file::{beside, check, connect, lock, refuse_foreign_log};
use crate::Error;

fn open_existing(path: &Path) -> Result<Connection, Error> {
    path.metadata()?;
    refuse_foreign_log(path)?;
    let connection = connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    if check(&connection, path)? == 0 { Err(Error::Foreign) } else { Ok(connection) }
}

fn copy_out(connection: &Connection, copy: &Path) -> Result<(), Error> {
    let copy = std::path::absolute(copy)?;
    connection.execute("VACUUM INTO ?", [copy.to_string_lossy()])?;
    Ok(File::open(copy)?.sync_all()?)
}

/// Copies the store at `path` as of one moment, without taking its lock.
pub(super) fn back_up(path: &Path, copy: &Path) -> Result<(), Error> {
    copy_out(&open_existing(path)?, copy)
}

/// Puts a checked copy of `backup` at `path`, and returns the new name of any store that was there.
pub(super) async fn restore(backup: &Path, path: &Path) -> Result<Option<PathBuf>, Error> {
    let _claim = lock(path).await?;
    let source = open_existing(backup)?;
    let verdict: String = source.query_row("PRAGMA integrity_check(1)", [], |row| row.get(0))?;
    if verdict != "ok" {
        return Err(Error::Damaged(verdict));
    }
    // A link to the store goes on leading to it.
    let path = std::path::absolute(beside(path, ""))?;
    let ready = beside(&path, ".restoring");
    if_present(fs::remove_file(&ready))?;
    copy_out(&source, &ready)
        .and_then(|()| skip_ids(&ready))
        .inspect_err(|_| drop(fs::remove_file(&ready)))?;
    drop(source);
    fs::set_permissions(&ready, path.metadata().or_else(|_| ready.metadata())?.permissions())?;

    let kept = set_aside(&path)?;
    fs::rename(&ready, &path)?;
    File::open(path.parent().unwrap_or(&path))?.sync_all()?;
    Ok(kept)
}

/// Workers may still hold ids that were given out after the backup, which must not come to mean
/// other points. The gap is random, since a backup may be restored more than once.
fn skip_ids(store: &Path) -> Result<(), Error> {
    let sql = "UPDATE progress SET progress = json_set(
                   progress, '$.ids', (progress ->> '$.ids') + 100000000 + abs(random() % 400000000)
               )";
    connect(store, OpenFlags::SQLITE_OPEN_READ_WRITE)?.execute(sql, [])?;
    Ok(())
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

/// Whether there was a file to act on.
fn if_present(done: std::io::Result<()>) -> Result<bool, Error> {
    match done {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
        done => Ok(done.map(|()| true)?),
    }
}
