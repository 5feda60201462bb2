//! Copying the log into the file beside the writer.
//!
//! The writer still ends each checkpoint itself, since only then can the log start over. It finds
//! little left to do, so a session that writes much does not hold up the others' commits for it.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rusqlite::{Connection, OpenFlags};

use super::file::{Access, connect};
use super::thread::ConnectionThread;
use crate::Error;

/// What may be written before it is copied.
const BACKLOG_BYTES: usize = 64 << 10;

pub(super) struct Checkpointer {
    thread: ConnectionThread,
    file: Arc<File>,
    backlog: Arc<AtomicUsize>,
}

impl Checkpointer {
    pub(super) fn spawn(path: &Path, file: Arc<File>) -> Result<Self, Error> {
        let connection = connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE, Access::Shared)?;
        connection.execute_batch("PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;")?;
        Ok(Self {
            thread: ConnectionThread::spawn(connection, || Ok(()))?,
            file,
            backlog: Arc::default(),
        })
    }

    /// Counts bytes that have gone to the log.
    pub(super) fn note(&self, bytes: usize) {
        let before = self.backlog.fetch_add(bytes, Relaxed);
        if before < BACKLOG_BYTES && before + bytes >= BACKLOG_BYTES {
            let (file, backlog) = (Arc::clone(&self.file), Arc::clone(&self.backlog));
            self.thread.start(move |connection: &Connection| {
                backlog.store(0, Relaxed);
                // What fails here is left to the writer's own checkpoint.
                let _ = connection.execute_batch("PRAGMA wal_checkpoint(PASSIVE)");
                // SQLite flushes the file only when it has copied the whole log.
                let _ = file.sync_data();
            });
        }
    }

    pub(super) async fn close(&self) {
        self.thread.close().await;
    }
}
