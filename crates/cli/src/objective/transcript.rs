//! What a command prints: the end of each stream in memory, and all of it in a folder that is kept.

use std::fs::File;
use std::io::Write;
use std::path::Path;

const TAIL_BYTES: usize = 4096;

#[derive(Default)]
pub struct Transcript {
    pub(super) stdout: Stream,
    pub(super) stderr: Stream,
}

#[derive(Default)]
pub(super) struct Stream {
    tail: Vec<u8>,
    copy: Option<File>,
}

impl Transcript {
    pub(super) fn kept_in(folder: &Path) -> std::io::Result<Self> {
        let stream = |name| {
            File::create(folder.join(name))
                .map(|file| Stream { tail: Vec::new(), copy: Some(file) })
        };
        Ok(Self { stdout: stream("igo-stdout.txt")?, stderr: stream("igo-stderr.txt")? })
    }

    /// The name and the end of each stream that has anything in it.
    pub fn ends(&self) -> impl Iterator<Item = (&'static str, String)> {
        let end = |stream: &Stream| {
            String::from_utf8_lossy(&stream.tail).replace("\r\n", "\n").trim().to_owned()
        };
        let both = [("standard output", end(&self.stdout)), ("standard error", end(&self.stderr))];
        both.into_iter().filter(|(_, end)| !end.is_empty())
    }

    /// What the command said, to follow a failure's message.
    pub(super) fn log(&self) -> String {
        let ends: Vec<_> =
            self.ends().map(|(name, end)| format!("its {name} ends with:\n{end}")).collect();
        ends.join("\n")
    }

    /// `problem`, followed by that.
    pub(super) fn explain(&self, problem: &str) -> String {
        let log = self.log();
        if log.is_empty() { problem.to_owned() } else { format!("{problem}; {log}") }
    }
}

impl Stream {
    pub(super) fn feed(&mut self, bytes: &[u8]) {
        self.tail.extend_from_slice(&bytes[bytes.len().saturating_sub(TAIL_BYTES)..]);
        self.tail.drain(..self.tail.len().saturating_sub(TAIL_BYTES));
        // A full disk must not cost the result.
        if let Some(Err(error)) = self.copy.as_mut().map(|copy| copy.write_all(bytes)) {
            tracing::warn!("the command's output cannot be kept: {error}");
            self.copy = None;
        }
    }
}
