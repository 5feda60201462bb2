//! Noticing runs that overlap in one folder and rewrite a file there, so that one may read another's.
//!
//! This polls. The kernel's notifications would not say who wrote, nor tell a rewrite from an
//! appended line, nor report what another host does to a network folder.

mod inspector;
mod roster;
mod spelling;
mod suspect;
mod walk;

use std::convert::Infallible;
use std::ffi::OsString;
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use tokio::sync::Mutex;
use tokio::sync::mpsc::UnboundedSender;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use self::inspector::Inspector;
pub(super) use self::inspector::Manner;
pub(super) use self::roster::FOLDER as ROSTER_FOLDER;
use self::roster::Roster;
use super::Finding;
use super::scripts::Scripts;
use super::template::Templates;

/// Runs that began at one instant would write at one instant, and that would look like a single write.
const HEAD_START: Duration = Duration::from_millis(100);
const SHORTEST_GAP: Duration = Duration::from_millis(10);
const LONGEST_GAP: Duration = Duration::from_secs(10);
/// How long a result may wait for the look that follows its run.
const PATIENCE: Duration = Duration::from_millis(200);

pub(super) struct SharedFolder {
    roster: Arc<Roster>,
    inspector: Arc<Mutex<Inspector>>,
    /// Held by the one run on whose clock the looks are taken.
    turn: Mutex<()>,
    first_start: OnceLock<Instant>,
}

impl SharedFolder {
    pub(super) fn new(
        folder: &Path,
        words: &[OsString],
        scripts: &Scripts,
        templates: &Templates,
        manner: Manner,
        findings: UnboundedSender<Finding>,
    ) -> Self {
        let roster = Arc::new(Roster::new(folder, words, &scripts.parts()));
        let mut inspector =
            Inspector::new(folder, words, scripts, manner, Arc::clone(&roster), findings);
        // They were read at the start, and their owner may edit them meanwhile.
        inspector.exempt(templates.files.iter().map(|file| folder.join(&file.path)));
        let inspector = Arc::new(Mutex::new(inspector));
        Self { roster, inspector, turn: Mutex::new(()), first_start: OnceLock::new() }
    }

    /// Watches the folder during a `run`.
    pub(super) async fn watch<T>(&self, run: impl Future<Output = T>) -> T {
        let entry = self.roster.enter();
        let first_start = *self.first_start.get_or_init(Instant::now);
        if entry.has_company && first_start.elapsed() < HEAD_START {
            sleep_until(first_start + HEAD_START).await;
        }
        let outcome = tokio::select! {
            biased;
            outcome = run => outcome,
            never = self.keep_looking() => match never {},
            never = entry.keep_fresh() => match never {},
        };
        drop(entry);
        // Before the next run begins, so that what it writes is not taken for this one's.
        let _ = timeout(PATIENCE, self.look()).await;
        outcome
    }

    async fn keep_looking(&self) -> Infallible {
        let (began, _turn) = (Instant::now(), self.turn.lock().await);
        loop {
            sleep((began.elapsed() / 4).clamp(SHORTEST_GAP, LONGEST_GAP)).await;
            self.look().await;
        }
    }

    async fn look(&self) {
        let mut inspector = Arc::clone(&self.inspector).lock_owned().await;
        if inspector.is_due() {
            let _ = tokio::task::spawn_blocking(move || inspector.look()).await;
        }
    }
}
