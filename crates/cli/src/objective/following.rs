//! Following a command while it runs, for `--progress`.

use std::convert::Infallible;
use std::io::SeekFrom;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once, PoisonError};
use std::time::{Duration, Instant};

use regex::bytes::Regex;
use tokio::io::{AsyncReadExt, AsyncSeekExt};
use tokio::process::Command;

use super::reports::{Log, Report, ReportFinder};
use super::results::RunFiles;

/// Python and gfortran would keep their output back until a buffer is full.
const UNBUFFERED: [&str; 2] = ["PYTHONUNBUFFERED", "GFORTRAN_UNBUFFERED_PRECONNECTED"];
/// A file is read at a hundredth of the run's age, within these bounds.
const SHORTEST_GAP: Duration = Duration::from_millis(5);
const LONGEST_GAP: Duration = Duration::from_secs(1);
/// A shorter run may spend most of its time on starting up.
const LONG_RUN: Duration = Duration::from_secs(2);

/// Where the runs of a command say how they are going.
pub(super) struct Following {
    patterns: Vec<Regex>,
    /// The log, if that is not what the command prints.
    pub(super) file: RunFiles,
    has_warned: Once,
}

/// Follows one run.
pub(super) struct Follower<'a> {
    following: &'a Following,
    file: Option<PathBuf>,
    pass_on: &'a (dyn Fn(&Report) + Sync),
    began: Instant,
    found: Mutex<Found<'a>>,
    /// What has been read of the file, and how many bytes that is.
    read: tokio::sync::Mutex<(Log, u64)>,
}

struct Found<'a> {
    finder: ReportFinder<'a>,
    count: u64,
    /// How long after the start the first came.
    first: Option<Duration>,
}

impl Following {
    pub(super) fn new(
        patterns: Vec<Regex>,
        file: Option<PathBuf>,
        do_runs_overlap: bool,
    ) -> anyhow::Result<Self> {
        let file = RunFiles::new("--progress-file", Vec::from_iter(file), do_runs_overlap)?;
        Ok(Self { patterns, file, has_warned: Once::new() })
    }

    pub(super) fn is_on(&self) -> bool {
        !self.patterns.is_empty()
    }

    pub(super) fn unbuffer(&self, command: &mut Command) {
        let unset = UNBUFFERED.into_iter().filter(|name| std::env::var_os(name).is_none());
        command.envs(unset.filter(|_| self.is_on()).map(|name| (name, "1")));
    }

    /// For a run in this `folder`, in a session with these `needed` outputs.
    pub(super) fn begin<'a>(
        &'a self,
        folder: &Path,
        needed: &[String],
        pass_on: &'a (dyn Fn(&Report) + Sync),
    ) -> Follower<'a> {
        let finder = ReportFinder::new(&self.patterns, needed);
        Follower {
            following: self,
            file: self.file.paths.first().map(|path| folder.join(path)),
            pass_on,
            began: Instant::now(),
            found: Mutex::new(Found { finder, count: 0, first: None }),
            read: Default::default(),
        }
    }
}

impl Follower<'_> {
    /// Takes what the command has printed to the stream with this `log`.
    pub(super) fn hear(&self, log: &mut Log, bytes: &[u8]) {
        if self.following.is_on() && self.file.is_none() {
            self.feed(log, bytes);
        }
    }

    pub(super) async fn keep_reading(&self) -> Infallible {
        while self.file.is_some() {
            tokio::time::sleep((self.began.elapsed() / 100).clamp(SHORTEST_GAP, LONGEST_GAP)).await;
            self.read_on().await;
        }
        std::future::pending().await
    }

    /// After a run that has succeeded, warns if it could not have been stopped.
    pub(super) async fn finish(self) {
        self.read_on().await;
        let Found { count, first, .. } =
            self.found.into_inner().unwrap_or_else(PoisonError::into_inner);
        let (took, following) = (self.began.elapsed(), self.following);
        let place = following.file.paths.first();
        let place = place.map_or("what it printed".to_owned(), |path| path.display().to_string());
        let warning = match first {
            None if following.is_on() => format!(
                "a run has finished, and --progress found no number in {place}; --check shows what it finds"
            ),
            Some(first) if count > 2 && took > LONG_RUN && first > took.mul_f64(0.98) => {
                "a run's reports all came as it ended, too late to stop it. Have the command flush its \
                 output after each line, or start it with `stdbuf -oL`"
                    .to_owned()
            }
            _ => return,
        };
        following.has_warned.call_once(|| tracing::warn!("{warning}"));
    }

    /// Reads what the file has gained. It may not be there yet.
    async fn read_on(&self) -> Option<()> {
        let (path, mut read) = (self.file.as_ref()?, self.read.lock().await);
        let length = tokio::fs::metadata(path).await.ok().filter(|own| own.is_file())?.len();
        if length < read.1 {
            *read = Default::default();
        }
        let ((log, position), mut buffer) = (&mut *read, vec![0; 64 << 10]);
        let mut file = tokio::fs::File::open(path).await.ok()?;
        file.seek(SeekFrom::Start(*position)).await.ok()?;
        while *position < length {
            let count = file.read(&mut buffer).await.ok().filter(|&count| count > 0)?;
            *position += count as u64;
            self.feed(log, &buffer[..count]);
        }
        Some(())
    }

    fn feed(&self, log: &mut Log, bytes: &[u8]) {
        let mut found = self.found.lock().unwrap_or_else(PoisonError::into_inner);
        let Found { finder, count, first } = &mut *found;
        finder.feed(log, bytes, |report| {
            *count += 1;
            first.get_or_insert_with(|| self.began.elapsed());
            (self.pass_on)(report);
        });
    }
}
