//! One turn of a session: the requests that have gathered, applied together for one commit.

use std::collections::VecDeque;

use igo_session::{Grant, Now, Session, State};

use super::handle::{Call, Deferred, Waiter};
use crate::error::Error;
use crate::memory::Claim;

/// Requests on their way through a session.
#[derive(Default)]
pub(super) struct Batch {
    pub(super) calls: Vec<Call>,
    /// Asks that have not been tried yet.
    pub(super) asks: Vec<Waiter>,
    /// Asks that found nothing, oldest first. They stay from turn to turn.
    pub(super) waiting: VecDeque<Waiter>,
    replies: Vec<Deferred>,
    answered: Vec<(Waiter, Result<Vec<Grant>, Error>)>,
}

impl Batch {
    /// Asks go last, so that each reflects every result that came with it.
    pub(super) fn apply(&mut self, session: &mut Session, claim: &mut Claim, now: Now) {
        session.expire(now);
        for call in self.calls.drain(..) {
            self.replies.push(call(Ok((session, now))));
        }
        // If the first in line must still wait, so must the thousands behind it.
        if let Some(first) = self.waiting.pop_front() {
            match self.try_ask(first, session, claim, now) {
                Some(first) => self.waiting.push_front(first),
                None => self.asks.splice(..0, self.waiting.drain(..)).for_each(drop),
            }
        }
        for waiter in std::mem::take(&mut self.asks) {
            if let Some(waiter) = self.try_ask(waiter, session, claim, now) {
                self.park(waiter);
            }
        }
    }

    /// Answers an Ask, or gives it back if it must wait.
    fn try_ask(
        &mut self,
        waiter: Waiter,
        session: &mut Session,
        claim: &mut Claim,
        now: Now,
    ) -> Option<Waiter> {
        if waiter.reply.is_closed() {
            return None;
        }
        let mut ask = || {
            claim.grow(session.bytes_needed(&waiter.ask)?)?;
            Ok(session.ask(&waiter.ask, now)?)
        };
        let grants: Result<_, Error> = ask();
        let is_finished = || matches!(session.summary().state(), State::Finished(_));
        if waiter.may_wait && grants.as_ref().is_ok_and(Vec::is_empty) && !is_finished() {
            return Some(waiter);
        }
        self.answered.push((waiter, grants));
        None
    }

    fn park(&mut self, waiter: Waiter) {
        // Workers that time out and ask again must not make the line grow for ever.
        if self.waiting.len() == self.waiting.capacity() {
            self.waiting.retain(|waiter| !waiter.reply.is_closed());
        }
        self.waiting.push_back(waiter);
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
        self.waiting.extend(self.asks.drain(..));
        self.dismiss_waiting(error);
    }

    pub(super) fn dismiss_waiting(&mut self, error: &Error) {
        self.waiting.drain(..).for_each(|waiter| drop(waiter.reply.send(Err(error.clone()))));
    }

    /// Asks for a turn with no request in it, in which leases run out.
    pub(super) fn wake(&mut self) {
        self.calls.push(Box::new(|_| Box::new(drop)));
    }

    /// Whether a turn would have anything new to do.
    pub(super) fn has_work(&self) -> bool {
        !self.calls.is_empty() || !self.asks.is_empty()
    }
}
