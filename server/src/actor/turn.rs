//! One turn of a session: its requests and its optimizer's jobs, applied together for one commit.
//!
//! All of it runs on one blocking thread. During a job that thread leaves the session in a slot. If
//! the job takes long, the session's task takes the session from there and goes on without the
//! optimizer. The thread then sends the job back once it is done.

use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use igo_session::{Changes, State};
use tokio::sync::oneshot;

use super::batch::Batch;
use super::loaded::{Done, Loaded};
use crate::clock::Clock;
use crate::compute::{offload, offload_brief, timed};
use crate::error::Error;

/// How long a job may keep other requests waiting.
const PATIENCE: Duration = Duration::from_millis(10);

pub(super) struct Turn {
    pub(super) loaded: Box<Loaded>,
    pub(super) batch: Batch,
    pub(super) clock: Clock,
}

#[derive(Default)]
struct Slot(Mutex<Option<Turn>>);

impl Slot {
    fn lock(&self) -> MutexGuard<'_, Option<Turn>> {
        self.0.lock().expect("nothing panics under this lock")
    }
}

impl Turn {
    /// Returns itself, and what to store. `has_mail` says whether new requests are waiting.
    pub(super) async fn take(
        mut self,
        has_mail: impl Fn() -> bool,
    ) -> Result<(Self, Option<Changes>), Error> {
        loop {
            let (slot, (sender, receiver)) = (Arc::<Slot>::default(), oneshot::channel());
            let (is_brief, shared) = (self.loaded.is_brief(), Arc::clone(&slot));
            let work = move || self.run(&shared, sender);
            let mut thread = pin!(async {
                if is_brief { offload_brief(work).await } else { offload(work).await }
            });
            // A Tell that holds nobody up is answered once it is learned, with all that follows from it.
            let holds_up = |turn: &mut Self| turn.loaded.session.is_drawing() || has_mail();
            self = loop {
                match tokio::time::timeout(PATIENCE, &mut thread).await {
                    Ok(ended) => return ended?.ok_or(Error::Panicked),
                    Err(_) if let Some(turn) = slot.lock().take_if(holds_up) => break turn,
                    Err(_) => {}
                }
            };
            self.loaded.away = Some(receiver);
        }
    }

    /// `None` if the session was taken from the `slot`.
    fn run(
        mut self,
        slot: &Slot,
        sender: oneshot::Sender<Done>,
    ) -> Option<(Self, Option<Changes>)> {
        loop {
            if let Some(mut job) = self.loaded.step(&mut self.batch, self.clock.now()) {
                *slot.lock() = Some(self);
                let ((), cost) = timed(|| job.run());
                let Some(turn) = slot.lock().take() else {
                    let _ = sender.send((job, cost));
                    return None;
                };
                self = turn;
                self.loaded.done = Some((job, cost));
            } else if self.is_finishing()
                && let Some(away) = self.loaded.away.take()
            {
                self.loaded.done = Some(away.blocking_recv().ok()?);
            } else {
                let changes = self.loaded.take_changes();
                return Some((self, changes));
            }
        }
    }

    /// Clients read a finished session once, so by then its last results should be learned.
    fn is_finishing(&self) -> bool {
        let session = &self.loaded.session;
        !session.is_drawing() && matches!(session.summary().state(), State::Finished(_))
    }
}
