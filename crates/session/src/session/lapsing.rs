//! Leases that are renewed, run out or are handed back.

use std::sync::Arc;

use crate::{Effort, Error, Lapse, LapseCause, Now, Outcome, Session, Standing, limits};

impl Session {
    /// Starts leases again, and returns the ids that are not worth finishing.
    pub fn renew(&mut self, mut ids: Vec<u64>, now: Now) -> Result<Vec<u64>, Error> {
        self.check_ids("candidate_ids", ids.iter().copied())?;
        ids.iter().for_each(|&id| self.leases.renew(id, now.steady));
        let is_answered = |id| {
            self.leases.get(id).is_none_or(|open| matches!(open.standing, Standing::Abandoned(_)))
        };
        ids.retain(|&id| self.summary.progress.stopped || is_answered(id));
        Ok(ids)
    }

    /// Starts every running lease again, after a time in which no worker could have renewed one.
    pub fn restart_leases(&mut self, now: Now) {
        let leased = self.leases.iter().filter(|candidate| candidate.standing == Standing::Leased);
        for id in leased.map(|candidate| candidate.id).collect::<Vec<_>>() {
            self.leases.renew(id, now.steady);
        }
    }

    /// Takes back offers, given as a candidate's id and an offer's number, and counts those it took.
    pub fn release(&mut self, offers: &[(u64, u32)], now: Now) -> Result<u32, Error> {
        self.check_ids("releases", offers.iter().map(|&(id, _)| id))?;
        let released = offers
            .iter()
            .filter_map(|&(id, offer)| self.lapse(id, offer, LapseCause::Released, now));
        Ok(released.count() as u32)
    }

    /// Ends the leases that have run out. Call it before any request that comes at `now`.
    pub fn expire(&mut self, now: Now) {
        while let Some((_, id)) =
            self.leases.first_deadline().filter(|&(deadline, _)| deadline <= now.steady)
        {
            self.lapse(id, 0, LapseCause::Expired, now);
        }
    }

    /// Ends an offer without a result, if it is the current one, and returns the new standing.
    pub(super) fn lapse(
        &mut self,
        id: u64,
        offer: u32,
        cause: LapseCause,
        now: Now,
    ) -> Option<Standing> {
        let candidate =
            self.leases.get(id).filter(|candidate| candidate.standing == Standing::Leased)?;
        let current =
            candidate.offers.last().filter(|current| offer == 0 || offer == current.number)?;
        let (worker, started_at) = (Arc::clone(&current.worker), current.started_at);
        let mut candidate = self.leases.remove(id)?;
        candidate.strikes += u32::from(cause != LapseCause::Released);
        let effort = Effort { share: self.share(&candidate, None, now), ..Effort::default() };
        let mut abandon = |last: &str| {
            let message =
                format!("offered {} times without a result; the last time: {last}", limits::OFFERS);
            Standing::Abandoned(self.close(
                &candidate,
                (0, effort.clone()),
                Outcome::failed(message).into(),
                Default::default(),
                now,
            ))
        };
        let standing = match (&cause, candidate.strikes >= limits::OFFERS) {
            (LapseCause::Expired, true) => abandon("the lease expired"),
            (LapseCause::Retry(message), true) => abandon(message),
            (LapseCause::Expired, false) => Standing::Expired,
            (LapseCause::Retry(_), false) | (LapseCause::Released, _) => Standing::Returned,
        };
        candidate.standing = standing;
        if matches!(standing, Standing::Abandoned(_)) {
            candidate.effort = effort;
        }
        self.leases.insert(candidate, now.steady);
        let position = self.summary.progress.lapses;
        self.unstored.lapses.push(Lapse {
            position,
            id,
            worker,
            started_at,
            ended_at: now.wall,
            cause,
        });
        self.summary.progress.lapses += 1;
        Some(standing)
    }
}
