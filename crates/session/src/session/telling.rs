//! Recording results.

use std::sync::Arc;
use std::time::Duration;

use crate::{
    Candidate, Error, Evaluation, LapseCause, Now, Offer, Outcome, Session, Standing, limits,
};

/// A worker's answer to an offer.
#[derive(Clone, Debug)]
pub struct Answer {
    /// The candidate's id.
    pub id: u64,
    /// The offer's number; zero means the latest.
    pub offer: u32,
    /// What the worker says.
    pub verdict: Verdict,
}

/// What a worker says of a candidate.
#[derive(Clone, Debug)]
pub enum Verdict {
    /// This is its result.
    Final(Outcome),
    /// The worker was at fault, as this message says: offer it again.
    Retry(String),
}

/// What came of a batch of answers. A request to retry that is granted or ignored is neither.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Told {
    /// Results recorded.
    pub accepted: u32,
    /// Answers for candidates that already had a result.
    pub duplicates: u32,
}

impl Session {
    /// Records all the answers or, on an error, none.
    pub fn tell(&mut self, answers: Vec<Answer>, now: Now) -> Result<Told, Error> {
        self.check_ids("results", answers.iter().map(|answer| answer.id))?;
        let mut told = Told::default();
        for Answer { id, offer, verdict } in answers {
            let standing = self.leases.get(id).map(|candidate| candidate.standing);
            let has_result = matches!(standing, None | Some(Standing::Abandoned(_)));
            match verdict {
                Verdict::Retry(_) if has_result => told.duplicates += 1,
                Verdict::Retry(message) => {
                    let cause = LapseCause::Retry(limits::abridge(message, limits::MESSAGE_BYTES));
                    told.accepted += u32::from(matches!(
                        self.lapse(id, offer, cause, now),
                        Some(Standing::Abandoned(_))
                    ));
                }
                Verdict::Final(outcome) => {
                    let outcome = outcome.normalized();
                    let stands = !has_result || outcome.value().is_some();
                    match stands.then(|| self.leases.remove(id)).flatten() {
                        Some(candidate) => {
                            self.close(&candidate, offer, outcome, now);
                            told.accepted += 1;
                        }
                        None => told.duplicates += 1,
                    }
                }
            }
        }
        self.refresh();
        Ok(told)
    }

    /// Records a candidate's result, and returns its position.
    pub(super) fn close(
        &mut self,
        candidate: &Candidate,
        offer: u32,
        outcome: Outcome,
        now: Now,
    ) -> u64 {
        let offer = candidate.offer(offer);
        let progress = &mut self.summary.progress;
        if outcome.value().is_some() {
            progress.longest_evaluation =
                progress.longest_evaluation.max(offer.map(|offer| elapsed(offer, now)));
        }
        let position = match candidate.standing {
            Standing::Abandoned(position) => position,
            _ => progress.evaluations,
        };
        let evaluation = Evaluation {
            position,
            id: candidate.id,
            point: Arc::clone(&candidate.point),
            outcome,
            origin: candidate.origin,
            worker: offer.map(|offer| Arc::clone(&offer.worker)).unwrap_or_default(),
            started_at: offer.map(|offer| offer.started_at),
            finished_at: Some(now.wall),
            offers: candidate.times_offered(),
            drawn: progress.drawn,
            best_before: None,
        };
        self.record(evaluation, now);
        position
    }

    /// Adds a result to the history, or puts a value in the place of a failure, and learns from it.
    pub(super) fn record(&mut self, mut evaluation: Evaluation, now: Now) {
        let summary = &mut self.summary;
        let fitness = summary.definition.fitness(&evaluation.outcome);
        if evaluation.position == summary.progress.evaluations {
            evaluation.best_before = summary.best.as_ref().and_then(|best| best.outcome.value());
            summary.progress.evaluations += 1;
            summary.progress.failures += u64::from(fitness.value().is_none());
            self.search.learned += 1;
        } else {
            summary.progress.failures -= 1;
            summary.progress.replaced_failures += 1;
            // A replay follows the order of positions, so it would learn this value too early.
            self.snapshot_is_due = true;
        }
        // The earlier candidate wins a tie, so that the order of arrival does not matter.
        let rank = |result: &Evaluation| (summary.definition.fitness(&result.outcome), result.id);
        if fitness.value().is_some()
            && summary.best.as_ref().is_none_or(|best| rank(&evaluation) < rank(best))
        {
            summary.progress.best = Some(evaluation.position);
            summary.best = Some(evaluation.clone());
        }
        self.search.learn(evaluation.origin, &evaluation.point, fitness);
        self.unstored.evaluations.push(evaluation);
        self.record_iterations(now);
    }
}

/// Only an offer from before a restart needs the wall clock, which may have jumped.
fn elapsed(offer: &Offer, now: Now) -> Duration {
    match offer.started {
        Some(started) => now.steady.saturating_sub(started),
        None => Duration::from_micros(now.wall.saturating_sub(offer.started_at).max(0) as u64),
    }
}
