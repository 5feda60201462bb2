//! The requests that have gathered for a session, on their way through it.
//!
//! Most are applied at once. Asks and reads of theta wait for the optimizer's next job, and are
//! answered when it is back, so that each reflects every result that came before it.

use std::collections::VecDeque;

use igo_session::{Demand, Grant, Job, Now, Session, State};

use super::handle::{Call, Deferred, Reader, Waiter};
use crate::error::Error;
use crate::memory::Claim;

#[derive(Default)]
pub(super) struct Batch {
    pub(super) calls: Vec<Call>,
    /// These two wait for the next job...
    pub(super) asks: Vec<Waiter>,
    pub(super) readers: Vec<Reader>,
    /// ...and these for the one that is under way.
    asks_in_job: Vec<Waiter>,
    readers_in_job: Vec<Reader>,
    /// Asks that found nothing, oldest first.
    pub(super) waiting: VecDeque<Waiter>,
    /// Calls have come since the last job began, so a waiting Ask may now find something.
    has_changed: bool,
    replies: Vec<Deferred>,
    answered: Vec<(Waiter, Result<Vec<Grant>, Error>)>,
}

/// What came of trying an Ask.
enum Tried {
    Done,
    NeedsSamples(Waiter),
    MustWait(Waiter),
}

impl Batch {
    /// Applies the calls. Then, if a job is `done`, answers those that waited for it.
    pub(super) fn apply(&mut self, session: &mut Session, done: Option<Job>, now: Now) {
        session.expire(now);
        self.has_changed |= !self.calls.is_empty();
        for call in self.calls.drain(..) {
            self.replies.push(call(Ok((session, now))));
        }
        if let Some(job) = done {
            session.take_back(job, now);
            self.answer_asks(session, now);
            self.answer_readers(session);
        }
    }

    /// The optimizer's next job, if it has one and is free for it.
    pub(super) fn next_job(&mut self, session: &mut Session, claim: &mut Claim) -> Option<Job> {
        if !(self.has_changed || self.needs_optimizer() || session.has_news())
            || !session.can_lend()
        {
            return None;
        }
        self.has_changed = false;
        self.readers_in_job.append(&mut self.readers);
        let mut demand = Demand::default();
        let mut admit = |waiter: Waiter| {
            if waiter.reply.is_closed() {
                return None;
            }
            let added = session.add_demand(&mut demand, &waiter.ask, |bytes| claim.grow(bytes));
            let Err(error) = added else { return Some(waiter) };
            self.answered.push((waiter, Err(error)));
            None
        };
        // If the first in line must still wait, so must the thousands behind it. So it tries alone.
        match std::iter::from_fn(|| self.waiting.pop_front()).find_map(&mut admit) {
            Some(first) => {
                self.waiting.push_front(first);
                self.asks_in_job.append(&mut self.asks);
            }
            None => self.asks_in_job.extend(self.asks.drain(..).filter_map(admit)),
        }
        session.lend(&demand)
    }

    /// Asks that need more samples go to the next job, in their order, ahead of any new ones.
    fn answer_asks(&mut self, session: &mut Session, now: Now) {
        let mut again = Vec::new();
        if let Some(first) = self.waiting.pop_front() {
            match self.try_ask(first, session, now) {
                Tried::MustWait(first) => self.waiting.push_front(first),
                tried => {
                    if let Tried::NeedsSamples(first) = tried {
                        again.push(first);
                    }
                    again.extend(self.waiting.drain(..).chain(self.asks_in_job.drain(..)));
                }
            }
        }
        let mut asks = std::mem::take(&mut self.asks_in_job).into_iter();
        while let Some(waiter) = asks.next() {
            match self.try_ask(waiter, session, now) {
                Tried::Done => {}
                Tried::NeedsSamples(waiter) => again.extend([waiter].into_iter().chain(&mut asks)),
                Tried::MustWait(waiter) => self.park(waiter),
            }
        }
        self.asks.splice(..0, again);
    }

    fn try_ask(&mut self, waiter: Waiter, session: &mut Session, now: Now) -> Tried {
        if waiter.reply.is_closed() {
            return Tried::Done;
        }
        let Some(grants) = session.ask(&waiter.ask, now).transpose() else {
            return Tried::NeedsSamples(waiter);
        };
        let is_finished = || matches!(session.summary().state(), State::Finished(_));
        if waiter.may_wait && grants.as_ref().is_ok_and(Vec::is_empty) && !is_finished() {
            return Tried::MustWait(waiter);
        }
        self.answered.push((waiter, grants.map_err(Error::from)));
        Tried::Done
    }

    fn park(&mut self, waiter: Waiter) {
        // Workers that time out and ask again must not make the line grow for ever.
        if self.waiting.len() == self.waiting.capacity() {
            self.waiting.retain(|waiter| !waiter.reply.is_closed());
        }
        self.waiting.push_back(waiter);
    }

    fn answer_readers(&mut self, session: &Session) {
        for reader in self.readers_in_job.drain(..).filter(|reader| !reader.reply.is_closed()) {
            match session.distribution(reader.with_covariance) {
                Some(theta) => self
                    .replies
                    .push(Box::new(|stored| drop(reader.reply.send(stored.map(|()| theta))))),
                None => self.readers.push(reader),
            }
        }
    }

    /// Sends the replies, now that the changes are stored or have failed to be.
    pub(super) fn reply(&mut self, stored: &Result<(), Error>) {
        self.replies.drain(..).for_each(|reply| reply(stored.clone()));
        for (Waiter { ask, reply, .. }, grants) in self.answered.drain(..) {
            // Without a request id, nobody will come back for candidates whose asker has left.
            if let Err(Ok(grants)) = reply.send(stored.clone().and(grants))
                && ask.request_id.is_empty()
            {
                let offers: Vec<_> = grants.iter().map(|grant| (grant.id, grant.offer)).collect();
                let nobody = tokio::sync::oneshot::channel().0;
                self.calls.push(super::handle::call(
                    move |session, now| session.release(&offers, now),
                    nobody,
                ));
            }
        }
    }

    /// Ends every request with `error`.
    pub(super) fn fail(&mut self, error: &Error) {
        self.calls.drain(..).for_each(|call| call(Err(error.clone()))(Ok(())));
        for reader in self.readers.drain(..).chain(self.readers_in_job.drain(..)) {
            let _ = reader.reply.send(Err(error.clone()));
        }
        self.waiting.extend(self.asks.drain(..).chain(self.asks_in_job.drain(..)));
        self.dismiss_waiting(error);
    }

    pub(super) fn dismiss_waiting(&mut self, error: &Error) {
        self.waiting.drain(..).for_each(|waiter| drop(waiter.reply.send(Err(error.clone()))));
    }

    /// Asks for a turn with no request in it, in which leases run out or a job comes back.
    pub(super) fn wake(&mut self) {
        self.calls.push(Box::new(|_| Box::new(drop)));
    }

    /// Whether some request waits for a job that has not begun.
    pub(super) fn needs_optimizer(&self) -> bool {
        !self.asks.is_empty() || !self.readers.is_empty()
    }
}
