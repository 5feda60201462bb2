//! A server in a process of its own, and what it costs.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use anyhow::Context;

use crate::idle_server;

/// Gets kill -9 when dropped.
pub struct Server {
    child: Child,
    pub address: String,
}

impl Server {
    /// `igo serve`, on an SQLite file in `folder`.
    pub fn igo(folder: &Path) -> anyhow::Result<Self> {
        let mut command = Command::new(std::env::current_exe()?.with_file_name("igo"));
        Self::start(
            command
                .args(["serve", "--listen", "127.0.0.1:0", "--store"])
                .arg(folder.join("igo.db")),
        )
    }

    /// The server that does nothing.
    pub fn idle() -> anyhow::Result<Self> {
        Self::start(Command::new(std::env::current_exe()?).arg(idle_server::ARGUMENT))
    }

    fn start(command: &mut Command) -> anyhow::Result<Self> {
        let mut child = command.stderr(Stdio::piped()).spawn()?;
        let mut log =
            BufReader::new(child.stderr.take().context("no log")?).lines().map_while(Result::ok);
        let address = log.find_map(|line| Some(line.split_once("listening on ")?.1.to_owned()));
        std::thread::spawn(move || log.for_each(drop));
        Ok(Self { child, address: address.context("the server did not start")? })
    }

    pub fn resident_megabytes(&self) -> anyhow::Result<f64> {
        Ok(self.word_in_proc("status", "VmRSS:", 0)? / 1024.0)
    }

    /// User and system time, which Linux counts in hundredths of a second.
    pub fn cpu_seconds(&self) -> anyhow::Result<f64> {
        Ok((self.word_in_proc("stat", ") ", 11)? + self.word_in_proc("stat", ") ", 12)?) / 100.0)
    }

    fn word_in_proc(&self, file: &str, after: &str, index: usize) -> anyhow::Result<f64> {
        let text = std::fs::read_to_string(format!("/proc/{}/{file}", self.child.id()))?;
        let word = text.split_once(after).and_then(|(_, rest)| rest.split_whitespace().nth(index));
        Ok(word.context("unexpected content in /proc")?.parse()?)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
