//! Copying a store's files with no lock, while a process on any host may be writing to them.
//!
//! Every page that SQLite changes in the file is in the log first, and stays there until the log
//! starts over, which changes its header. So the file and then the log are whole together, if that
//! header is the same after the copy as before it.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;
use std::time::SystemTime;

use super::file::{beside, if_present};
use crate::Error;

/// What a store's files add to its name. Only a crash before the log was begun leaves a journal.
pub(super) const PARTS: [&str; 3] = ["", "-wal", "-journal"];
const LOG_HEADER_BYTES: u64 = 32;
const ATTEMPTS: u32 = 10;

/// What stays the same for as long as a copy is good.
#[derive(PartialEq)]
enum Mark {
    LogHeader(Vec<u8>),
    Unlogged { modified: SystemTime, length: u64 },
}

/// Makes `copy` and its log hold every commit that had ended when this was called.
pub(super) fn of_one_moment(path: &Path, copy: &Path) -> Result<(), Error> {
    for _ in 0..ATTEMPTS {
        let before = mark(path)?;
        for part in PARTS {
            if_present(fs::remove_file(beside(copy, part)))?;
            if_present(fs::copy(beside(path, part), beside(copy, part)))?;
        }
        if mark(path)? == before {
            return Ok(());
        }
    }
    let problem =
        "it is written to faster than it can be copied; pause its sessions, and try again";
    Err(io::Error::other(problem).into())
}

/// Each file is opened afresh, which is what makes NFS ask its server.
fn mark(path: &Path) -> Result<Mark, Error> {
    let mut header = Vec::new();
    let log = File::open(beside(path, "-wal"));
    if_present(log.and_then(|log| log.take(LOG_HEADER_BYTES).read_to_end(&mut header)))?;
    if !header.is_empty() {
        return Ok(Mark::LogHeader(header));
    }
    let file = File::open(path)?.metadata()?;
    Ok(Mark::Unlogged { modified: file.modified()?, length: file.len() })
}
