//! Lending the optimizer out for a [`Job`], and taking in what it has done.

use std::sync::Arc;

use igo_core::internal::{setup, warn_once};

use crate::job::Event;
use crate::{Candidate, Demand, Finish, Job, Now, Origin, Session, Standing, limits, snapshot};

pub(crate) const PANICKED: &str =
    "the algorithm failed and was rebuilt from the results; the server's log has the details";
/// After so many panics in a row, a rebuild learns only the best result...
pub(crate) const PANICS_TO_FORGET: u32 = 2;
/// ...and after so many the session finishes, so that no worker waits for ever.
const PANICS_TO_END: u32 = 3;
const HOPELESS: &str = "the algorithm fails even when it starts afresh";

impl Session {
    /// Whether [`lend`](Self::lend) has an optimizer to give.
    pub fn can_lend(&self) -> bool {
        self.search.is_some() && !self.needs_rebuild()
    }

    /// Whether the optimizer has something to learn.
    pub fn has_news(&self) -> bool {
        !self.events.is_empty()
    }

    /// Whether the optimizer is out, and drawing samples.
    pub fn is_drawing(&self) -> bool {
        self.drawing > 0
    }

    /// Whether the optimizer has panicked. The owner must store the changes, and then go on with a
    /// [`Recovery`](crate::Recovery).
    pub fn needs_rebuild(&self) -> bool {
        self.search.as_ref().is_some_and(|search| search.broken)
            && self.summary.progress.panics < PANICS_TO_END
    }

    /// Gives the optimizer out, to learn all that has happened and draw the samples in `demand`.
    /// Meanwhile the session takes any request.
    pub fn lend(&mut self, demand: &Demand) -> Option<Job> {
        if !self.can_lend() {
            return None;
        }
        self.snapshot_if_due();
        self.drawing = demand.samples;
        Some(Job {
            search: self.search.take()?,
            space: Arc::clone(&self.space),
            has_events: self.has_news(),
            events: std::mem::take(&mut self.events),
            remaining: self.planned(),
            costs: self.level_costs(),
            plan: self.summary.plan(),
            wanted: demand.samples,
            next_iteration: self.summary.progress.iterations,
            samples: Vec::new(),
            iterations: Vec::new(),
        })
    }

    /// Takes the optimizer back. Its samples are then ready for an [`ask`](Self::ask).
    pub fn take_back(&mut self, job: Job, now: Now) {
        let has_advanced = job.has_advanced();
        let Job { search, wanted, samples, iterations, .. } = job;
        (self.drawing, self.is_dry) = (0, samples.len() < wanted && !search.broken);
        let progress = &mut self.summary.progress;
        progress.drawn = search.drawn;
        if has_advanced && progress.panics < PANICS_TO_END {
            progress.panics = 0;
        }
        for mut iteration in iterations {
            iteration.time = now.wall;
            if self.summary.definition.spec.maximizes() {
                iteration.record.quantiles.iter_mut().for_each(|value| *value = -*value);
            }
            if iteration.record.restarted {
                progress.restarts.push(iteration.evaluations);
                progress.restarts.drain(..progress.restarts.len().saturating_sub(limits::RESTARTS));
            }
            progress.iterations += 1;
            self.unstored.iterations.push(iteration);
        }
        for (number, sample) in samples {
            let setup = setup(&sample).clone();
            let candidate = Candidate {
                standing: Standing::Drawn,
                // Unlike any other, an empty one takes no allocation.
                searcher: if sample.searcher.is_empty() {
                    Arc::default()
                } else {
                    sample.searcher.into()
                },
                known: Some(search.learned),
                ..self.new_candidate(Arc::new(sample.point), setup, Origin::Sampled(number))
            };
            self.leases.insert(candidate, now.steady);
        }
        self.search = Some(search);
        self.refresh();
    }

    /// Keeps an event for the next job.
    pub(super) fn note(&mut self, event: Event) {
        let progress = &mut self.summary.progress;
        progress.is_snapshot_stale |= !event.is_replayable();
        progress.is_assessment_due |=
            event.is_replayable() && self.summary.definition.spec.measures_answer();
        let is_undone = |own: &mut Finish| {
            own.is_convergence() || matches!((own, &event), (Finish::Target(_), Event::Budget))
        };
        progress.ending.take_if(is_undone);
        self.events.push(event);
    }

    /// Ends a rebuild: the optimizer has [relearned](crate::search::Search::relearn) the results,
    /// and now learns of the open candidates and the budget.
    pub(crate) fn adopt_rebuilt(&mut self) {
        let remaining = self.planned();
        let Some(search) = &mut self.search else { return };
        for open in self.leases.iter().filter(|open| open.is_awaited()) {
            search.reserve(&open.point, &open.setup, &self.space);
        }
        search.plan_for(remaining, self.summary.plan());
        self.summary.progress.is_snapshot_stale = true;
        self.refresh();
    }

    /// Brings the progress up to date with the optimizer.
    pub(crate) fn refresh(&mut self) {
        self.refresh_answer();
        let (Some(search), progress) = (&mut self.search, &mut self.summary.progress) else {
            return;
        };
        let advice = search.advice();
        progress.sources = search.source_reports().unwrap_or_default();
        if let Some(findings) = search.wrong_slopes() {
            progress.slopes.note_wrong(&findings, &self.summary.definition.spec, &self.space);
        }
        if search.broken {
            progress.panics = PANICS_TO_END.min(progress.panics + 1);
            progress.is_snapshot_stale = true;
            warn_once(&mut progress.warnings, PANICKED);
        }
        let ending = match progress.panics {
            PANICS_TO_END.. => Some(Finish::Degenerate(HOPELESS.to_owned())),
            _ if search.broken => None,
            _ => search.ending(&self.summary.definition.spec, progress.goal.target),
        };
        // What the optimizer has yet to learn may undo that.
        let ending = ending.filter(|ending| match ending {
            Finish::Converged(_) => self.events.is_empty(),
            Finish::Target(_) => !self.events.iter().any(|own| matches!(own, Event::Budget)),
            _ => true,
        });
        progress.advice = advice.filter(|_| ending.as_ref().is_none_or(Finish::is_convergence));
        // An Ask that finds no point left is not replayed.
        progress.is_snapshot_stale |=
            ending == Some(Finish::Exhausted) && ending != progress.ending;
        progress.ending = ending;
        for warning in search.optimizer.warnings() {
            warn_once(&mut progress.warnings, warning);
        }
    }

    /// Takes a snapshot that is wanted, once a replay could go on from it.
    pub(super) fn snapshot_if_due(&mut self) {
        if (self.snapshot_is_due || self.summary.progress.is_snapshot_stale)
            && let Some(search) = self.search.as_ref().filter(|search| !search.broken)
            && self.events.iter().all(Event::is_replayable)
        {
            // It may take the place of one that was needed, and that is not yet stored.
            self.unstored.is_snapshot_optional = !self.summary.progress.is_snapshot_stale
                && (self.unstored.snapshot.is_none() || self.unstored.is_snapshot_optional);
            self.unstored.snapshot =
                Some(snapshot::write(search, &self.digests, &self.summary, &self.space));
            (self.snapshot_is_due, self.summary.progress.is_snapshot_stale) = (false, false);
        }
    }
}
