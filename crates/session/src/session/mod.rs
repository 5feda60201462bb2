//! The state machine. Each of its submodules handles one kind of request.

mod asking;
mod control;
mod evaluator;
mod importing;
mod lapsing;
mod leading;
mod revising;
mod shelving;
mod telling;

use std::sync::Arc;
use std::time::Duration;

use igo_core::Distribution;
use igo_core::internal::warn_once;

pub use self::asking::{Ask, Grant};
pub use self::control::Control;
pub use self::revising::{Change, Revision};
pub use self::telling::{Answer, Told, Verdict};
use crate::leases::Leases;
use crate::search::Search;
use crate::{
    Candidate, Changes, Definition, Error, Finish, Goal, Iteration, Marginals, Now, Objective,
    Origin, Progress, Space, Standing, Summary, limits,
};

/// One optimization, from its first Ask to its last result.
pub struct Session {
    summary: Summary,
    space: Arc<Space>,
    search: Search,
    leases: Leases,
    /// New rows since the last [`take_changes`](Self::take_changes).
    unstored: Changes,
    stored_progress: Progress,
    snapshot_is_due: bool,
}

impl Session {
    /// Starts a session, unless its spec or goal is wrong.
    pub fn new(definition: Definition, goal: Goal) -> Result<Self, Error> {
        limits::short_text("name", &definition.spec.name)?;
        if definition.spec.name.contains('\0') {
            return Err(Error::invalid("name", "it contains a NUL character"));
        }
        goal.check(&definition.spec)?;
        let space = Arc::new(Space::new(&definition.spec)?);
        let mut search = Search::new(&definition, &space, 0, 0)?;
        search.optimizer.plan_for(goal.budget);
        let progress = Progress { goal, ..Progress::default() };
        let summary =
            Summary { definition: Arc::new(definition), progress, best: None, closest: None };
        let mut session = Self::assemble(summary, space, search, Leases::default());
        if let [Objective { worst: Some(_), .. }] = session.summary.definition.spec.objectives[..] {
            session.warn("`worst` has no effect with one objective; a constraint can set a limit");
        }
        session.refresh();
        Ok(session)
    }

    pub(crate) fn assemble(
        summary: Summary,
        space: Arc<Space>,
        search: Search,
        leases: Leases,
    ) -> Self {
        let stored_progress = summary.progress.clone();
        Self {
            summary,
            space,
            search,
            leases,
            unstored: Changes::default(),
            stored_progress,
            snapshot_is_due: false,
        }
    }

    /// The session as it is now.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The candidates that still take a result, by id.
    pub fn candidates(&self) -> impl Iterator<Item = &Candidate> {
        self.leases.iter()
    }

    /// Theta.
    pub fn distribution(&self, with_covariance: bool) -> Distribution {
        self.search.optimizer.distribution(with_covariance)
    }

    /// When [`expire`](Self::expire) next has something to do, on the steady clock.
    pub fn next_deadline(&self) -> Option<Duration> {
        self.leases.first_deadline().map(|(deadline, _)| deadline)
    }

    /// Makes the next changes carry a snapshot of the optimizer, which shortens the next recovery.
    pub fn request_snapshot(&mut self) {
        self.snapshot_is_due = true;
    }

    /// What must be stored before any reply so far is sent.
    pub fn take_changes(&mut self) -> Option<Changes> {
        self.summary.progress.returned = self.leases.returned().len() as u64;
        if !self.leases.has_changes()
            && !self.snapshot_is_due
            && self.summary.progress == self.stored_progress
        {
            return None;
        }
        let is_noisy = self.summary.definition.spec.algorithm.noisy;
        if is_noisy && self.summary.best.is_some() && !self.space.criteria().are_several() {
            let centre = self.search.centre().map(Arc::new);
            self.summary.progress.recommendation =
                centre.or(self.stored_progress.recommendation.take());
            self.refresh();
        }
        self.stored_progress = self.summary.progress.clone();
        let (candidates, closed) = self.leases.take_changes();
        let snapshot =
            std::mem::take(&mut self.snapshot_is_due).then(|| self.search.to_snapshot(&self.space));
        let progress = self.summary.progress.clone();
        Some(Changes {
            progress,
            candidates,
            closed,
            snapshot,
            ..std::mem::take(&mut self.unstored)
        })
    }

    /// The size that a snapshot would have. Measuring it takes about as long as making one.
    pub fn snapshot_bytes(&self) -> usize {
        self.search.to_snapshot(&self.space).len()
    }

    /// Roughly the memory that the open candidates take.
    pub fn candidate_bytes(&self) -> usize {
        self.leases.len() * self.bytes_per_candidate()
    }

    /// The point, the optimizer's draw, their copies in a commit, and the entries that index them.
    fn bytes_per_candidate(&self) -> usize {
        4 * size_of::<f64>() * self.space.domain().dimensions() + 1024
    }

    fn next_id(&mut self) -> u64 {
        self.summary.progress.ids += 1;
        self.summary.definition.id_base + self.summary.progress.ids
    }

    fn new_candidate(&mut self, point: igo_core::Point, origin: Origin) -> Candidate {
        let (id, point) = (self.next_id(), Arc::new(point));
        Candidate { id, point, origin, standing: Standing::Queued, offers: Vec::new(), strikes: 0 }
    }

    /// Refuses ids that no worker can have been given.
    fn check_ids(
        &self,
        field: &str,
        mut ids: impl ExactSizeIterator<Item = u64>,
    ) -> Result<(), Error> {
        limits::at_most(field, ids.len(), limits::BATCH, "candidates")?;
        let base = self.summary.definition.id_base;
        let is_known = |id: u64| {
            (base + 1..=base + self.summary.progress.ids).contains(&id)
                && self
                    .leases
                    .get(id)
                    .is_none_or(|candidate| candidate.standing != Standing::Queued)
        };
        ids.find(|&id| !is_known(id)).map_or(Ok(()), |id| Err(Error::UnknownCandidate(id)))
    }

    /// Refuses to open `more` candidates than memory allows.
    fn check_room(&self, more: usize) -> Result<(), Error> {
        let dimensions = self.space.domain().dimensions();
        let limit = limits::OPEN_CANDIDATES.min(limits::OPEN_VALUES / dimensions);
        let progress = &self.summary.progress;
        let wanted = (progress.pending() + progress.queued) as usize + more;
        if more > 0 && wanted > limit {
            return Err(Error::TooManyOpen { wanted, dimensions, limit });
        }
        Ok(())
    }

    pub(crate) fn warn(&mut self, warning: &str) {
        warn_once(&mut self.summary.progress.warnings, warning);
    }

    /// Tells the optimizer the budget. No replay would repeat that, so it needs a snapshot.
    pub(crate) fn replan(&mut self) {
        self.search.optimizer.plan_for(self.summary.progress.remaining_samples());
        self.request_snapshot();
    }

    /// Brings the progress up to date with the optimizer.
    pub(crate) fn refresh(&mut self) {
        if self.search.broken {
            self.replace_optimizer();
        }
        let progress = &mut self.summary.progress;
        let ending = self.search.ending();
        // An Ask that finds no point left is not replayed.
        self.snapshot_is_due |= ending == Some(Finish::Exhausted) && ending != progress.ending;
        progress.ending = ending;
        self.search
            .optimizer
            .warnings()
            .iter()
            .for_each(|warning| warn_once(&mut progress.warnings, warning));
    }

    fn replace_optimizer(&mut self) {
        let Summary { definition, progress, .. } = &self.summary;
        let Ok(mut search) =
            Search::new(definition, &self.space, progress.drawn, progress.evaluations)
        else {
            return;
        };
        if let Some(leader) = self.summary.leader() {
            search.learn(leader, &self.space);
        }
        self.leases.iter().for_each(|candidate| search.reserve(&candidate.point, &self.space));
        search.front = std::mem::take(&mut self.search.front);
        self.search = search;
        self.warn("the algorithm failed and was started afresh; the server's log has the details");
        self.replan();
    }

    /// Records the updates of theta that the last call to the optimizer made.
    fn record_iterations(&mut self, now: Now) {
        for mut record in self.search.optimizer.take_records() {
            if self.summary.definition.spec.maximizes() {
                record.quantiles.iter_mut().for_each(|value| *value = -*value);
            }
            let progress = &mut self.summary.progress;
            let (position, evaluations) = (progress.iterations, progress.evaluations);
            if record.restarted {
                progress.restarts.push(evaluations);
                progress.restarts.drain(..progress.restarts.len().saturating_sub(limits::RESTARTS));
            }
            let marginals =
                Marginals::are_kept(position).then(|| self.search.marginals()).flatten();
            self.unstored.iterations.push(Iteration {
                position,
                evaluations,
                time: now.wall,
                record,
                marginals,
            });
            progress.iterations += 1;
        }
    }
}
