//! More runs to measure a finished session's recommendation.

use crate::job::Event;
use crate::{Error, Purchase, Session, State, limits};

impl Session {
    /// Has so many `repeats` made in each scenario, beyond the budget.
    pub(super) fn confirm(&mut self, repeats: u32) -> Result<(), Error> {
        limits::at_most("confirm", repeats as usize, limits::CONFIRMING_RUNS, "runs")?;
        let (spec, progress) = (&self.summary.definition.spec, &self.summary.progress);
        let obstacle = match self.summary.state() {
            _ if !spec.measures_answer() => Some(
                "only a recommendation can be confirmed, which takes the algorithm auto with `seeded`, with scatter, or with `noisy` and one objective",
            ),
            _ if progress.results() == progress.failures => {
                Some("the session has no value yet, and so nothing to recommend")
            }
            State::Finished(_) => None,
            _ if progress.purchase.is_some() => None,
            _ => Some(
                "the session has not finished, so its recommendation may still change; stop it first, or let it spend its budget",
            ),
        };
        if let Some(obstacle) = obstacle {
            return Err(Error::Unsuited(obstacle.to_owned()));
        }
        if repeats < 2 && progress.assessment.is_none() {
            return Err(Error::invalid("confirm", "an interval takes at least two runs"));
        }
        // Candidates that were waiting go out first.
        let waiting = progress.queued + self.leases.drawn().len() as u64;
        let runs = u64::from(repeats) * self.space.criteria().problem().scenarios as u64;
        let progress = &mut self.summary.progress;
        let (until, was_stopped) = (
            progress.spent() + progress.pending() + waiting,
            std::mem::take(&mut progress.stopped),
        );
        let purchase = progress.purchase.get_or_insert(Purchase { runs: 0, until, was_stopped });
        let more = runs.saturating_sub(purchase.runs);
        (purchase.runs, purchase.until) = (purchase.runs + more, purchase.until + more);
        (progress.bought, progress.paused) = (progress.bought + more, false);
        self.note(Event::Budget);
        Ok(())
    }

    /// Gives up any of those runs that have not been handed out. The session is then as it was.
    pub(super) fn end_purchase(&mut self) {
        let progress = &mut self.summary.progress;
        let unused = progress.remaining().unwrap_or(0);
        if let Some(purchase) = progress.purchase.take() {
            (progress.bought, progress.stopped) =
                (progress.bought - unused.min(purchase.runs), purchase.was_stopped);
            self.note(Event::Budget);
        }
    }

    /// Brings the recommendation, and what is known of it, up to date with the optimizer.
    pub(super) fn refresh_answer(&mut self) {
        let (Some(search), spec) = (&mut self.search, &self.summary.definition.spec) else {
            return;
        };
        let progress = &mut self.summary.progress;
        if let Some((assessment, seeds)) =
            spec.measures_answer().then(|| search.assessment()).flatten()
        {
            (progress.assessment, progress.seeds) = (assessment.map(Into::into), seeds);
        }
        let has_answer = self.summary.best.is_some() || progress.assessment.is_some();
        if spec.confirms_target() && !search.broken {
            progress.recommendation = search.recommendation(false).map(Into::into);
        } else if spec.algorithm.noisy && has_answer && !self.space.criteria().are_several() {
            progress.recommendation =
                search.recommendation(true).map(Into::into).or(progress.recommendation.take());
        }
        progress.is_assessment_due &= !self.events.is_empty();
        if progress.remaining() == Some(0) && progress.pending() == 0 && !progress.is_assessment_due
        {
            self.end_purchase();
        }
    }
}
