//! Opening an SQLite file: the lock, the format check and the settings for durability.

use std::fs::{File, TryLockError};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags};

use crate::{APPLICATION_ID, Error, FORMAT};

/// What makes each format of the one before it.
const MIGRATIONS: [&str; FORMAT as usize] = [
    include_str!("format-1.sql"),
    include_str!("format-2.sql"),
    include_str!("format-3.sql"),
    include_str!("format-4.sql"),
];

/// A killed process takes a moment to let go, and so does a command that only reads.
const LOCK_ATTEMPTS: u32 = 20;
const LOCK_PAUSE: Duration = Duration::from_millis(50);

/// The file beside `path`, or beside what it links to, whose name has `suffix` added.
pub(super) fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.canonicalize().unwrap_or_else(|_| path.to_owned()).into_os_string();
    name.push(suffix);
    name.into()
}

/// Whether a log with pages in it lies beside `path`.
fn has_log(path: &Path) -> bool {
    beside(path, "-wal").metadata().is_ok_and(|log| log.len() > 0)
}

/// Claims the store until the returned file is closed, as it is when a process dies.
/// The lock is on a file of its own, since closing any handle of the database drops SQLite's locks.
pub(super) async fn lock(path: &Path) -> Result<File, Error> {
    if path.is_dir() {
        return Err(std::io::Error::from(std::io::ErrorKind::IsADirectory).into());
    }
    let file = File::options().create(true).append(true).open(beside(path, ".lock"))?;
    for _ in 0..LOCK_ATTEMPTS {
        match file.try_lock() {
            Ok(()) => return Ok(file.set_len(0).map(|()| file)?),
            Err(TryLockError::WouldBlock) => tokio::time::sleep(LOCK_PAUSE).await,
            Err(TryLockError::Error(error)) => return Err(error.into()),
        }
    }
    Err(Error::InUse(path.to_owned()))
}

/// The lock file also says where its holder listens.
pub(super) fn advertise(path: &Path, address: &str) -> std::io::Result<()> {
    std::fs::write(beside(path, ".lock"), address)
}

pub(super) fn last_advertised(path: &Path) -> Option<String> {
    std::fs::read_to_string(beside(path, ".lock")).ok().filter(|address| !address.is_empty())
}

pub(super) fn advertised(path: &Path) -> Option<String> {
    let file = File::open(beside(path, ".lock")).ok()?;
    let is_held = matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock));
    is_held.then(|| last_advertised(path))?
}

pub(super) fn connect(path: &Path, flags: OpenFlags) -> Result<Connection, Error> {
    // An absolute path is never taken for `:memory:` or a URI.
    let connection = Connection::open_with_flags(
        std::path::absolute(path)?,
        flags | OpenFlags::SQLITE_OPEN_NO_MUTEX,
    )?;
    connection.set_prepared_statement_cache_capacity(32);
    Ok(connection)
}

/// Opens or makes the store. Anything but a store of ours is left as it was.
pub(super) fn open_for_writing(path: &Path) -> Result<Connection, Error> {
    refuse_foreign_log(path)?;
    let had_log = beside(path, "-wal").exists();
    let connection =
        connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE)?;
    let format = check(&connection, path).inspect_err(|_| {
        // Closing would otherwise fold a log that is not ours into the file.
        let _ = connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, had_log);
    })?;
    connection.execute_batch("PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;")?;
    migrate(&connection, format)?;
    connection.execute_batch("PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = 67108864;")?;
    Ok(connection)
}

/// SQLite would replay any log onto the file beside it. A backup's header says that it keeps no
/// log, so one that lies there is another file's. This must run before there is a connection,
/// whose locks it would drop.
pub(super) fn refuse_foreign_log(path: &Path) -> Result<(), Error> {
    const WITHOUT_LOG: [u8; 2] = [1, 1];
    let mut header = [0; 72];
    let is_read = File::open(path).and_then(|mut file| file.read_exact(&mut header)).is_ok();
    let is_backup = is_read
        && header[18..20] == WITHOUT_LOG
        && header[68..] == (APPLICATION_ID as u32).to_be_bytes();
    if is_backup && has_log(path) {
        return Err(Error::ForeignLog(beside(path, "-wal")));
    }
    Ok(())
}

/// The database's format, which is zero if it is empty. One that is neither empty nor a store that we read is an error.
pub(super) fn check(connection: &Connection, path: &Path) -> Result<i64, Error> {
    let number = |sql: &str| connection.query_row(sql, [], |row| row.get::<_, i64>(0));
    // A log with pages in it makes good what a full disk kept from reaching the file.
    let has_log = has_log(path);
    let tables = number("SELECT count(*) FROM sqlite_schema")?;
    match (number("PRAGMA application_id")?, number("PRAGMA user_version")?) {
        (0, 0) if tables == 0 => Ok(0),
        // SQLite notices missing pages, but would fill a page that is cut short with zeros.
        (APPLICATION_ID, 1..=FORMAT)
            if path.metadata()?.len() as i64 % number("PRAGMA page_size")? != 0 && !has_log =>
        {
            Err(Error::Damaged("the file is cut short".to_owned()))
        }
        (APPLICATION_ID, format @ 1..=FORMAT) => Ok(format),
        (APPLICATION_ID, format) if format > FORMAT => Err(Error::Newer(format)),
        _ => Err(Error::Foreign),
    }
}

/// Brings a database from `format` to this release's, in one transaction.
pub(super) fn migrate(connection: &Connection, format: i64) -> Result<(), Error> {
    if format == FORMAT {
        return Ok(());
    }
    let steps = MIGRATIONS[format as usize..].concat();
    let marks =
        format!("PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT};");
    connection.execute_batch(&format!("BEGIN IMMEDIATE; {steps} {marks} COMMIT;"))?;
    crate::note_migration(format);
    Ok(())
}
