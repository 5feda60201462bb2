//! Holding back the open candidates that an amendment leaves outside the space, and bringing them back.

use std::time::Duration;

use crate::{Candidate, Session, Standing};

impl Session {
    /// Shelves the candidates to offer again that the space does not allow, until the first `count`
    /// of them may go out.
    pub(super) fn shelve_returned(&mut self, count: usize) {
        if self.summary.progress.amended_at.is_none() {
            return;
        }
        let (mut allowed, mut outside) = (0, Vec::new());
        for own in self.leases.returned().iter().filter_map(|&id| self.leases.get(id)) {
            match self.space.allows(&own.point) {
                _ if allowed == count => break,
                true => allowed += 1,
                false => outside.push(Candidate { standing: Standing::Shelved, ..own.clone() }),
            }
        }
        for own in outside {
            self.summary.progress.handed_out -= 1;
            self.leases.remove(own.id);
            self.leases.insert(own, Duration::ZERO);
        }
    }

    /// Shelves the queued candidates that the space does not allow. Brings back the shelved ones
    /// that it does, as far as the budget has room, and returns those.
    pub(super) fn sort_candidates(&mut self) -> Vec<Candidate> {
        let is_misplaced = |own: &&Candidate| match own.standing {
            Standing::Queued => !self.space.allows(&own.point),
            Standing::Shelved => self.space.allows(&own.point),
            _ => false,
        };
        let mut back = Vec::new();
        for mut own in self.leases.iter().filter(is_misplaced).cloned().collect::<Vec<_>>() {
            let progress = &mut self.summary.progress;
            match own.standing {
                Standing::Queued => {
                    (own.standing, progress.queued) = (Standing::Shelved, progress.queued - 1)
                }
                _ if own.offers.is_empty() => {
                    (own.standing, progress.queued) = (Standing::Queued, progress.queued + 1)
                }
                _ if progress.remaining() == Some(0) => continue,
                _ => {
                    (own.standing, progress.handed_out) =
                        (Standing::Returned, progress.handed_out + 1)
                }
            }
            back.extend(own.is_awaited().then(|| own.clone()));
            self.leases.remove(own.id);
            // None of these is leased, so the time is of no account.
            self.leases.insert(own, Duration::ZERO);
        }
        back
    }
}
