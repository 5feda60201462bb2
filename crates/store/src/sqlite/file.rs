//! Opening an SQLite file: the format check and the settings for durability.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags};

use super::lock::Lock;
use crate::{APPLICATION_ID, Error, FORMAT, id_gap};

/// What makes each format of the one before it.
const MIGRATIONS: [&str; FORMAT as usize] = [
    include_str!("format-1.sql"),
    include_str!("format-2.sql"),
    include_str!("format-3.sql"),
    include_str!("format-4.sql"),
    include_str!("format-5.sql"),
    include_str!("format-6.sql"),
    include_str!("format-7.sql"),
    include_str!("format-8.sql"),
    include_str!("format-9.sql"),
];

/// Without a second connection, a backup must copy the file before the log starts over.
const EXCLUSIVE_LOG_PAGES: u32 = 10_000;

/// How a connection keeps out of the way of others.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    /// By locks, and an index of the log in shared memory, which works only on one host.
    Shared,
    /// It is the only one, and so keeps that index to itself.
    Exclusive,
    /// The same, and it takes no lock.
    Unlocked,
}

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

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes a rename last. Some network file systems have no such call, and need none.
pub(super) fn sync_folder_of(path: &Path) -> Result<(), Error> {
    match File::open(folder_of(path))?.sync_all() {
        Err(error) if matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => {
            Ok(())
        }
        done => Ok(done?),
    }
}

/// Whether there was a file to act on.
pub(super) fn if_present<T>(done: std::io::Result<T>) -> Result<bool, Error> {
    match done {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
        done => Ok(done.map(|_| true)?),
    }
}

pub(super) fn connect(path: &Path, flags: OpenFlags, access: Access) -> Result<Connection, Error> {
    // An absolute path is never taken for `:memory:` or a URI.
    let connection = Connection::open_with_flags_and_vfs(
        std::path::absolute(path)?,
        flags | OpenFlags::SQLITE_OPEN_NO_MUTEX,
        if access == Access::Unlocked { "unix-none" } else { "unix" },
    )?;
    if access != Access::Shared {
        // Only before the first read does this keep SQLite from shared memory.
        connection.pragma_update(None, "locking_mode", "EXCLUSIVE")?;
    }
    connection.set_prepared_statement_cache_capacity(32);
    Ok(connection)
}

/// Opens or makes the store. Anything but a store of ours is left as it was.
pub(super) fn open_for_writing(path: &Path, lock: &Lock) -> Result<Connection, Error> {
    refuse_foreign_log(path)?;
    let had_log = beside(path, "-wal").exists();
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE;
    let connection = connect(path, flags, lock.access())?;
    let keep_log =
        |keep| connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, keep);
    // Closing would otherwise fold a log that is not ours into the file.
    let format = check(&connection, path).inspect_err(|_| drop(keep_log(had_log)))?;
    if lock.access() != Access::Shared {
        // Closing deletes the log by its name, which after a takeover is that of another's log.
        keep_log(true)?;
        connection.pragma_update(None, "wal_autocheckpoint", EXCLUSIVE_LOG_PAGES)?;
    }
    lock.confirm()?;
    connection.execute_batch("PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;")?;
    migrate(&connection, format)?;
    skip_ids_in_a_backup(&connection)?;
    connection.execute_batch("PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = 67108864;")?;
    Ok(connection)
}

/// A backup keeps no log until it is first opened as a store, however it was put in place.
fn skip_ids_in_a_backup(connection: &Connection) -> Result<(), Error> {
    if connection.query_row("PRAGMA journal_mode", [], |row| row.get::<_, String>(0))? != "wal" {
        let sql = "UPDATE progress SET progress = json_set(progress, '$.ids', (progress ->> '$.ids') + ?)";
        connection.execute(sql, [id_gap()])?;
    }
    Ok(())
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
