//! The state machine. Each of its submodules handles one kind of request.

mod asking;
mod charging;
mod confirming;
mod control;
mod evaluator;
mod importing;
mod lapsing;
mod leading;
mod lending;
mod reporting;
mod revising;
mod shelving;
mod telling;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use igo_core::internal::{Setup, warn_once};
use igo_core::{Distribution, Point};

pub use self::asking::{Ask, Demand, Grant};
pub use self::control::Control;
pub(crate) use self::lending::{PANICKED, PANICS_TO_FORGET};
use self::reporting::Course;
pub use self::revising::{Change, Revision};
pub use self::telling::{Answer, Told, Verdict};
use crate::digests::Digests;
use crate::job::Event;
use crate::leases::Leases;
use crate::search::Search;
use crate::{
    Candidate, Changes, Definition, Effort, Error, Goal, Objective, Origin, Progress, Space,
    Standing, Summary, limits, snapshot,
};

/// One optimization, from its first Ask to its last result.
pub struct Session {
    summary: Summary,
    space: Arc<Space>,
    /// `None` while it is lent.
    search: Option<Search>,
    /// What the optimizer has yet to learn, in order.
    events: Vec<Event>,
    /// The samples that it is out to draw.
    drawing: usize,
    /// Its last job gave fewer samples than were wanted.
    is_dry: bool,
    digests: Digests,
    leases: Leases,
    /// The reports of the runs that are out, by their ids. They are stored only with a result.
    courses: HashMap<u64, Course>,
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
        let digests = Digests::new(&definition.spec, &space)?;
        let progress = Progress { goal, ..Progress::default() };
        let summary =
            Summary { definition: Arc::new(definition), progress, best: None, closest: None };
        search.plan_for((goal.budget, goal.cost), summary.plan());
        let mut session = Self::assemble(summary, space, search, digests, Leases::default());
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
        digests: Digests,
        leases: Leases,
    ) -> Self {
        let stored_progress = summary.progress.clone();
        Self {
            summary,
            space,
            search: Some(search),
            events: Vec::new(),
            drawing: 0,
            is_dry: false,
            digests,
            leases,
            courses: HashMap::new(),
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

    /// Theta, unless the optimizer is lent or must be rebuilt.
    pub fn distribution(&self, with_covariance: bool) -> Option<Distribution> {
        let search = self.search.as_ref().filter(|_| !self.needs_rebuild())?;
        Some(search.optimizer.distribution(with_covariance))
    }

    /// When [`expire`](Self::expire) next has something to do, on the steady clock.
    pub fn next_deadline(&self) -> Option<Duration> {
        self.leases.first_deadline().map(|(deadline, _)| deadline)
    }

    /// Has the changes carry a snapshot as soon as they can, which shortens the next recovery.
    pub fn request_snapshot(&mut self) {
        self.snapshot_is_due = true;
    }

    /// What must be stored before any reply so far is sent.
    pub fn take_changes(&mut self) -> Option<Changes> {
        self.summary.progress.returned = self.leases.returned().len() as u64;
        self.snapshot_if_due();
        if !self.leases.has_changes()
            && self.unstored.snapshot.is_none()
            && self.summary.progress == self.stored_progress
        {
            return None;
        }
        self.stored_progress = self.summary.progress.clone();
        let (candidates, closed) = self.leases.take_changes();
        let progress = self.summary.progress.clone();
        Some(Changes { progress, candidates, closed, ..std::mem::take(&mut self.unstored) })
    }

    /// The size that a snapshot would have, unless the optimizer is lent. Measuring it takes about
    /// as long as making one.
    pub fn snapshot_bytes(&self) -> Option<usize> {
        Some(
            snapshot::write(self.search.as_ref()?, &self.digests, &self.summary, &self.space).len(),
        )
    }

    /// Roughly the memory that the open candidates take, with those that are being drawn.
    pub fn candidate_bytes(&self) -> usize {
        (self.leases.len() + self.limited(self.drawing)) * self.bytes_per_candidate()
    }

    /// The same for what the optimizer has yet to learn.
    pub fn news_bytes(&self) -> usize {
        self.events.len() * self.bytes_per_candidate()
    }

    /// The point, the optimizer's draw, their copies in a commit, and the entries that index them.
    fn bytes_per_candidate(&self) -> usize {
        4 * size_of::<f64>() * self.space.domain().dimensions() + 1024
    }

    fn next_id(&mut self) -> u64 {
        self.summary.progress.ids += 1;
        self.summary.definition.id_base + self.summary.progress.ids
    }

    fn new_candidate(&mut self, point: Arc<Point>, setup: Setup, origin: Origin) -> Candidate {
        Candidate {
            id: self.next_id(),
            point,
            setup,
            origin,
            searcher: Arc::default(),
            known: None,
            standing: Standing::Queued,
            offers: Vec::new(),
            strikes: 0,
            effort: Effort::default(),
        }
    }

    /// How many more samples the budget allows. Queued points and earlier samples go first.
    fn remaining_samples(&self) -> Option<u64> {
        let progress = &self.summary.progress;
        let waiting = progress.queued + self.leases.drawn().len() as u64;
        progress.remaining().map(|remaining| remaining.saturating_sub(waiting))
    }

    /// How many more samples the optimizer is to plan for, and at what cost. Only with neither does it converge.
    fn planned(&self) -> (Option<u64>, Option<f64>) {
        let progress = &self.summary.progress;
        let grace = |until: u64| until.saturating_sub(progress.evaluations + progress.pending());
        let cost = self.cost_for_samples();
        (
            self.remaining_samples().or(progress.grace_until.filter(|_| cost.is_none()).map(grace)),
            cost,
        )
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
                && self.leases.get(id).is_none_or(|candidate| {
                    !matches!(candidate.standing, Standing::Queued | Standing::Drawn)
                })
        };
        ids.find(|&id| !is_known(id)).map_or(Ok(()), |id| Err(Error::UnknownCandidate(id)))
    }

    /// Refuses to open `more` candidates than memory allows.
    fn check_room(&self, more: usize) -> Result<(), Error> {
        let dimensions = self.space.domain().dimensions();
        let limit = limits::OPEN_CANDIDATES.min(limits::OPEN_VALUES / dimensions);
        let progress = &self.summary.progress;
        let samples = self.leases.drawn().len() + self.limited(self.drawing);
        let wanted = (progress.pending() + progress.queued) as usize + samples + more;
        if more > 0 && wanted > limit {
            return Err(Error::TooManyOpen { wanted, dimensions, limit });
        }
        Ok(())
    }

    pub(crate) fn warn(&mut self, warning: &str) {
        warn_once(&mut self.summary.progress.warnings, warning);
    }
}
