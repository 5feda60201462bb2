//! Which results lead: the best, the closest, and the front.

use igo_core::Fitness;

use crate::{Evaluation, Session};

impl Session {
    /// Under several objectives, the positions of the results on the front, from the best in the
    /// first objective to the worst.
    pub fn front(&self) -> Vec<u64> {
        self.digests.front.positions()
    }

    /// The position of the best result, if the summary still has an earlier one. A front's balanced
    /// point may move to an old result, which only the store has.
    pub fn missing_best(&self) -> Option<u64> {
        let held = self.summary.best.as_ref().map(|best| best.position);
        self.summary.progress.best.filter(|&position| Some(position) != held)
    }

    /// Takes the result at [`missing_best`](Self::missing_best).
    pub fn supply_best(&mut self, best: Evaluation) {
        self.summary.best = Some(best.into_design());
    }

    /// Takes a new result that has a value, without its series.
    pub(super) fn let_compete(&mut self, new: &Evaluation, fitness: Fitness) {
        let (summary, criteria) = (&mut self.summary, self.space.criteria());
        self.digests.note_design(new, criteria);
        if criteria.are_several() && !new.infeasible {
            let front = &mut self.digests.front;
            if front.admit(new, criteria) {
                (summary.progress.front, summary.progress.best) =
                    (front.len() as u64, front.balanced());
                (summary.progress.closest, summary.closest) = (None, None);
            }
            if summary.progress.best == Some(new.position) {
                summary.best = Some(new.clone());
            }
            return;
        }
        // The earlier candidate wins a tie, so that the order of arrival does not matter.
        let rank = |result: &Evaluation| (criteria.fitness(result), result.id);
        if summary.leader().is_none_or(|leader| (fitness, new.id) < rank(leader)) {
            summary.best = (!new.infeasible).then(|| new.clone());
            summary.closest = new.infeasible.then(|| new.clone());
            [summary.progress.best, summary.progress.closest] = [&summary.best, &summary.closest]
                .map(|leader| leader.as_ref().map(|it| it.position));
        }
    }
}
