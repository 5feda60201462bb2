//! How requests reach a session's task.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use igo_core::Distribution;
use igo_session::{Ask, Change, Grant, Novelty, Now, Optimum, Session, Space, State, Summary};
use igo_store::{SessionKey, Store};
use tokio::sync::{mpsc, oneshot, watch};
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use super::insights::{Findings, Results};
use super::latest::{Freshness, Latest};
use super::term::Term;
use crate::error::Error;
use crate::sifting::Sieve;

pub(super) type Reply<T> = oneshot::Sender<Result<T, Error>>;
/// Sends a reply, once it is known whether the changes behind it were stored.
pub(super) type Deferred = Box<dyn FnOnce(Result<(), Error>) + Send>;
/// Work on the session, or else the reason that it could not be loaded.
pub(super) type Call = Box<dyn FnOnce(Result<(&mut Session, Now), Error>) -> Deferred + Send>;

pub(super) enum Command {
    Call(Call),
    Ask(Waiter),
    Read(Reader),
    AddPrior(Box<Novelty>, Reply<u32>),
    /// With whether it is a dry run.
    Revise(Change, bool, Reply<Vec<u64>>),
    Delete(Reply<()>),
}

/// An Ask without an answer yet.
pub(super) struct Waiter {
    pub(super) ask: Ask,
    pub(super) may_wait: bool,
    pub(super) reply: Reply<Vec<Grant>>,
}

/// A request for theta.
pub(super) struct Reader {
    pub(super) with_covariance: bool,
    pub(super) reply: Reply<Distribution>,
}

/// A session in use. Dropping a request's future never interrupts the work that it asked for.
pub(crate) struct Handle {
    pub(crate) id: Uuid,
    pub(crate) key: SessionKey,
    pub(crate) space: Arc<Space>,
    pub(crate) sieve: Arc<Sieve>,
    pub(crate) term: Term,
    pub(super) findings: Latest<Findings>,
    pub(super) optima: Latest<Vec<Optimum>>,
    pub(super) mailbox: mpsc::UnboundedSender<Command>,
    pub(super) committed: watch::Receiver<Summary>,
    pub(super) draining: CancellationToken,
    pub(super) is_deleted: Arc<AtomicBool>,
}

impl Handle {
    /// The session as last stored. This never waits for an update of theta.
    pub(crate) fn summary(&self) -> Summary {
        self.committed.borrow().clone()
    }

    /// The state of that summary.
    pub(crate) fn state(&self) -> State {
        self.committed.borrow().state()
    }

    /// Follows [`summary`](Self::summary), until the session is [`gone`](Self::gone).
    pub(crate) fn watch(&self) -> watch::Receiver<Summary> {
        self.committed.clone()
    }

    /// Runs `work` on the session, and returns once what it changed is stored.
    pub(crate) async fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Session, Now) -> Result<T, igo_session::Error> + Send + 'static,
    ) -> Result<T, Error> {
        self.send(|reply| Command::Call(call(work, reply))).await
    }

    pub(crate) async fn ask(&self, ask: Ask, may_wait: bool) -> Result<Vec<Grant>, Error> {
        self.send(|reply| Command::Ask(Waiter { ask, may_wait, reply })).await
    }

    /// Theta, once every earlier result is learned.
    pub(crate) async fn distribution(&self, with_covariance: bool) -> Result<Distribution, Error> {
        self.send(|reply| Command::Read(Reader { with_covariance, reply })).await
    }

    /// Adds what the session does not have yet, and says how much that was.
    pub(crate) async fn add_prior(&self, novelty: Novelty) -> Result<u32, Error> {
        self.send(|reply| Command::AddPrior(Box::new(novelty), reply)).await
    }

    /// Returns the ids of the results that a retry or a discard selects.
    pub(crate) async fn revise(&self, change: Change, is_dry: bool) -> Result<Vec<u64>, Error> {
        self.send(|reply| Command::Revise(change, is_dry, reply)).await
    }

    /// Which parameters matter, for each objective. The session's task has no part in this.
    pub(crate) async fn findings(
        &self,
        store: &dyn Store,
        freshness: Freshness,
    ) -> Result<Arc<Findings>, Error> {
        let summary = self.summary();
        self.findings
            .get(&summary.progress, freshness, self.results(store, &summary).findings())
            .await
    }

    /// The distinct optima, best first, without their outputs. Nor has the task a part in this.
    pub(crate) async fn optima(
        &self,
        store: &dyn Store,
        freshness: Freshness,
    ) -> Result<Arc<Vec<Optimum>>, Error> {
        let summary = self.summary();
        self.optima.get(&summary.progress, freshness, self.results(store, &summary).optima()).await
    }

    fn results<'a>(&'a self, store: &'a dyn Store, summary: &'a Summary) -> Results<'a> {
        Results { store, key: self.key, space: &self.space, term: &self.term, summary }
    }

    pub(crate) async fn delete(&self) -> Result<(), Error> {
        self.send(Command::Delete).await
    }

    pub(crate) fn is_alive(&self) -> bool {
        !self.mailbox.is_closed()
    }

    /// Why the session's task has ended.
    pub(crate) fn gone(&self) -> Error {
        if self.is_deleted.load(Ordering::Acquire) {
            Error::UnknownSession(self.id.to_string())
        } else if let Err(amended) = self.term.check() {
            amended
        } else if self.draining.is_cancelled() {
            Error::ShuttingDown
        } else {
            Error::Panicked
        }
    }

    async fn send<T>(&self, command: impl FnOnce(Reply<T>) -> Command) -> Result<T, Error> {
        let (reply, result) = oneshot::channel();
        // A command that cannot be sent is dropped, and its reply with it.
        let _ = self.mailbox.send(command(reply));
        result.await.unwrap_or_else(|_| Err(self.gone()))
    }
}

pub(super) fn call<T: Send + 'static>(
    work: impl FnOnce(&mut Session, Now) -> Result<T, igo_session::Error> + Send + 'static,
    reply: Reply<T>,
) -> Call {
    Box::new(|loaded| {
        let result = loaded.and_then(|(session, now)| Ok(work(session, now)?));
        Box::new(|stored| drop(reply.send(stored.and(result))))
    })
}
