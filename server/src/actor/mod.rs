//! The task that owns one session.
//!
//! It takes every request that has gathered, applies them off the async threads, commits their
//! changes together, and only then replies. If the commit fails it drops the session from memory,
//! so nobody ever sees a state that is ahead of the store. While the optimizer works on a long job,
//! the task goes on with the requests that do not need it.

mod batch;
mod handle;
mod insights;
mod latest;
mod loaded;
mod revising;
mod roster;
mod storing;
mod term;
mod turn;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use igo_session::{Space, State, Summary};
use igo_store::{SessionKey, StoredSession};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep_until};
use tracing::Instrument;

use self::batch::Batch;
pub(crate) use self::handle::Handle;
use self::handle::{Command, Reply};
pub(crate) use self::insights::Findings;
pub(crate) use self::latest::Freshness;
use self::loaded::{Done, Loaded};
pub(crate) use self::roster::Roster;
pub(crate) use self::term::Term;
use self::turn::Turn;
use crate::compute::offload;
use crate::error::Error;
use crate::paging::result_at;
use crate::purge;
use crate::resources::Resources;
use crate::sifting::Sieve;

/// How long a session with no lease out stays in memory after its last request.
const IDLE: Duration = Duration::from_secs(60);
/// An alarm this late means that the process was suspended, and could not hear renewals.
const FROZEN: Duration = Duration::from_millis(400);
const COMMANDS_PER_TURN: usize = 4096;
/// An import waits for the optimizer once so much is still to be learned.
const MOST_NEWS_BYTES: usize = 64 << 20;

struct Actor {
    resources: Arc<Resources>,
    roster: Arc<Roster>,
    key: SessionKey,
    space: Arc<Space>,
    sieve: Arc<Sieve>,
    mailbox: mpsc::UnboundedReceiver<Command>,
    committed: watch::Sender<Summary>,
    loaded: Option<Box<Loaded>>,
    batch: Batch,
    /// Stores a snapshot beside the session's commits.
    snapshotting: Option<JoinHandle<()>>,
    /// When stored leases start again: at the server's start, or else when the session is next loaded.
    leases_from: Option<Duration>,
    is_deleted: Arc<AtomicBool>,
    term: Term,
}

/// Starts a session's task.
pub(crate) fn spawn(
    resources: &Arc<Resources>,
    roster: &Arc<Roster>,
    stored: StoredSession,
    space: Arc<Space>,
) -> Arc<Handle> {
    let StoredSession { key, summary } = stored;
    let id = summary.definition.id;
    let (sender, mailbox) = mpsc::unbounded_channel();
    let (committed, receiver) = watch::channel(summary);
    let (is_deleted, term) = (Arc::default(), Term::default());
    let was_amended = roster.amended.remove(&id).is_some();
    let sieve = Arc::new(Sieve::new(key));
    let actor = Actor {
        resources: Arc::clone(resources),
        roster: Arc::clone(roster),
        key,
        space: Arc::clone(&space),
        sieve: Arc::clone(&sieve),
        mailbox,
        committed,
        loaded: None,
        batch: Batch::default(),
        snapshotting: None,
        leases_from: (!was_amended).then_some(Duration::ZERO),
        term: term.clone(),
        is_deleted: Arc::clone(&is_deleted),
    };
    resources
        .tasks
        .spawn(actor.run().instrument(tracing::info_span!(parent: None, "session", %id)));
    let draining = resources.draining.clone();
    Arc::new(Handle {
        id,
        key,
        space,
        sieve,
        term,
        findings: Default::default(),
        optima: Default::default(),
        mailbox: sender,
        committed: receiver,
        draining,
        is_deleted,
    })
}

impl Actor {
    async fn run(mut self) {
        let resources = Arc::clone(&self.resources);
        // Leases must run out even if nobody asks.
        if self.committed.borrow().progress.pending() > 0 {
            self.turn().await;
        }
        let mut commands = Vec::new();
        loop {
            let deadline = self.loaded.as_ref().and_then(|loaded| loaded.session.next_deadline());
            let alarm = deadline.map_or_else(
                || Instant::now() + IDLE,
                |deadline| resources.clock.instant(deadline),
            );
            let could_leave = self.loaded.is_some() && deadline.is_none() && !self.has_job_away();
            if could_leave && resources.memory.is_short() {
                self.unload().await;
                continue;
            }
            let due = alarm.max(Instant::now());
            tokio::select! {
                biased;
                () = resources.closing.cancelled() => break,
                () = resources.draining.cancelled(), if !self.batch.waiting.is_empty() => {
                    self.batch.dismiss_waiting(&Error::ShuttingDown);
                }
                done = job_of(&mut self.loaded) => self.receive(done),
                _ = self.mailbox.recv_many(&mut commands, COMMANDS_PER_TURN) => {
                    for command in commands.drain(..) {
                        self.accept(command).await;
                    }
                }
                () = resources.memory.pressure.notified(), if could_leave => self.unload().await,
                () = sleep_until(alarm) => match deadline {
                    Some(_) => self.batch.wake(),
                    None if self.has_job_away() => {}
                    None => self.rest().await,
                }
            }
            if let Some(loaded) = self.loaded.as_mut().filter(|_| due.elapsed() > FROZEN) {
                loaded.session.restart_leases(resources.clock.now());
            }
            self.work().await;
            if self.mailbox.is_closed() {
                break;
            }
        }
        self.mailbox.close();
        self.batch = Batch::default();
        self.settle().await;
        self.unload().await;
    }

    async fn accept(&mut self, command: Command) {
        match command {
            _ if self.mailbox.is_closed() => {}
            Command::Call(call) => self.batch.calls.push(call),
            Command::Ask(waiter) => self.batch.asks.push(waiter),
            Command::Read(reader) => self.batch.readers.push(reader),
            Command::AddPrior(mut novelty, reply) => {
                // It is compared with the stored results, so no other may be on its way there.
                self.work().await;
                if self.loaded.as_ref().is_some_and(|it| it.session.news_bytes() > MOST_NEWS_BYTES)
                {
                    self.settle().await;
                }
                match self.sieve.catch_up(&*self.resources.store, &mut novelty).await {
                    Ok(()) => self
                        .batch
                        .calls
                        .push(handle::call(|session, now| session.add_prior(*novelty, now), reply)),
                    Err(error) => drop(reply.send(Err(error))),
                }
            }
            Command::Revise(change, is_dry, reply) => {
                self.settle().await;
                self.revise(change, is_dry, reply).await;
            }
            Command::Delete(reply) => {
                self.work().await;
                match self.delete().await {
                    Ok(()) => self.purge_and_reply(reply),
                    Err(error) => drop(reply.send(Err(error))),
                }
            }
        }
    }

    /// Takes turns until all that is left waits for a job that is away.
    async fn work(&mut self) {
        while !self.batch.calls.is_empty() || self.batch.needs_optimizer() && !self.has_job_away() {
            self.turn().await;
        }
    }

    /// The same until the optimizer is back, and has learned everything.
    async fn settle(&mut self) {
        self.work().await;
        while self.has_job_away() {
            let done = job_of(&mut self.loaded).await;
            self.receive(done);
            self.work().await;
        }
    }

    fn has_job_away(&self) -> bool {
        self.loaded.as_ref().is_some_and(|loaded| loaded.away.is_some())
    }

    fn receive(&mut self, done: Option<Done>) {
        match (&mut self.loaded, done) {
            (Some(loaded), Some(done)) => {
                (loaded.away, loaded.done) = (None, Some(done));
                self.batch.wake();
            }
            _ => self.fail(&Error::Panicked),
        }
    }

    async fn turn(&mut self) {
        if let Err(error) = self.try_turn().await {
            self.fail(&error);
        }
    }

    fn fail(&mut self, error: &Error) {
        tracing::error!(%error, "requests failed; the session will be reloaded");
        (self.loaded, self.leases_from) = (None, None);
        self.batch.reply(&Err(error.clone()));
        self.batch.fail(error);
    }

    async fn try_turn(&mut self) -> Result<(), Error> {
        let (store, clock) = (Arc::clone(&self.resources.store), self.resources.clock);
        let (loaded, mailbox) = (self.take_loaded().await?, &self.mailbox);
        let turn = Turn { loaded, batch: std::mem::take(&mut self.batch), clock };
        let (Turn { mut loaded, batch, .. }, changes) = turn.take(|| !mailbox.is_empty()).await?;
        self.batch = batch;
        if let Some(changes) = changes {
            self.commit_soon(changes).await?;
        }
        if let Some(position) = loaded.session.missing_best() {
            let best = result_at(&*store, self.key, position, false).await?;
            loaded.session.supply_best(best);
        }
        self.publish(loaded.session.summary());
        self.batch.reply(&Ok(()));
        if loaded.session.needs_rebuild() {
            // Loading it again does that.
            self.leases_from = None;
            self.batch.wake();
        } else {
            self.loaded = Some(loaded);
        }
        Ok(())
    }

    async fn take_loaded(&mut self) -> Result<Box<Loaded>, Error> {
        if let Some(loaded) = self.loaded.take() {
            return Ok(loaded);
        }
        let id = self.committed.borrow().definition.id;
        let leases_from = self.leases_from.unwrap_or_else(|| self.resources.clock.now().steady);
        Loaded::load(&self.resources, id, &self.space, leases_from).await
    }

    fn publish(&self, summary: &Summary) {
        self.committed.send_if_modified(|published| {
            if published.progress == summary.progress {
                return false;
            }
            if let (State::Running | State::Paused, State::Finished(reason)) =
                (published.state(), summary.state())
            {
                tracing::info!(%reason, "session finished");
            }
            published.clone_from(summary);
            true
        });
    }

    async fn delete(&mut self) -> Result<(), Error> {
        self.await_snapshot().await;
        let definition = Arc::clone(&self.committed.borrow().definition);
        let _membership = self.roster.membership.write().await;
        self.resources.store.delete(self.key).await?;
        self.roster.forget_if(&definition, |_| true);
        self.is_deleted.store(true, Ordering::Release);
        self.loaded = None;
        self.mailbox.close();
        tracing::info!("session deleted");
        Ok(())
    }

    /// In a task of its own, so that this one can end and its waiting Asks with it.
    fn purge_and_reply(&self, reply: Reply<()>) {
        let (resources, key) = (Arc::clone(&self.resources), self.key);
        let rows = purge::rows_per_step(&self.space, &self.committed.borrow().progress);
        self.resources.tasks.spawn(async move {
            purge::session(&resources, key, rows).await;
            let _ = reply.send(Ok(()));
        });
    }

    /// Leaves memory. The task goes too, unless a request, a waiting Ask or a watch still holds it.
    async fn rest(&mut self) {
        self.unload().await;
        // A new task would count these leases from the server's start, and not from the store's return.
        if self.leases_from.is_none() && self.committed.borrow().progress.pending() > 0 {
            return;
        }
        let definition = Arc::clone(&self.committed.borrow().definition);
        self.roster.forget_if(&definition, |handle| {
            Arc::strong_count(handle) == 1 && self.mailbox.is_empty()
        });
    }

    async fn unload(&mut self) {
        self.await_snapshot().await;
        let Some(loaded) = self.loaded.take() else { return };
        if let Ok(Some(changes)) = offload(move || loaded.into_last_changes()).await
            && let Err(error) = self.commit(changes).await
        {
            tracing::warn!(%error, "the snapshot was not stored; the next load will take longer");
        }
    }
}

/// Waits for the job that is away, or for ever if none is. `None` if its thread has panicked.
async fn job_of(loaded: &mut Option<Box<Loaded>>) -> Option<Done> {
    match loaded.as_mut().and_then(|loaded| loaded.away.as_mut()) {
        Some(away) => away.await.ok(),
        None => std::future::pending().await,
    }
}
