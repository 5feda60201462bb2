//! Second thoughts: retrying, discarding and amending.
//!
//! Each goes through the whole history once, into a new session whose optimizer is rebuilt on the
//! way. The old one is untouched until the end, so a refusal changes nothing.

use std::collections::BTreeSet;
use std::sync::Arc;

use igo_core::Point;
use igo_core::internal::Setup;

use crate::amendment::Amendment;
use crate::digests::Digests;
use crate::leases::Leases;
use crate::search::Search;
use crate::{
    Aside, Definition, Error, Evaluation, Goal, GoalChange, Now, Origin, Outcome, Progress,
    Selection, Session, Slopes, Spec, Study, Summary,
};

/// The results for each dimension, and two more, in which an amended session may show a new gain.
const GRACE: u64 = 4;

/// What a user wants changed.
pub enum Change {
    /// Take failures back, and offer their points again.
    Retry(Selection),
    /// Take results back.
    Discard(Selection),
    /// Go on under another spec. A goal without a budget keeps the session's.
    Amend(Box<Spec>, Goal),
    /// Amend only what is asked of the search, and undo a stop. `None` leaves a part as it is.
    Aim {
        /// The new tolerance.
        tolerance: Option<f64>,
        /// The new number of alternatives.
        alternatives: Option<u32>,
        /// What changes with them.
        goal: GoalChange,
    },
}

impl Change {
    /// Whether it gives the session another spec.
    pub fn is_amendment(&self) -> bool {
        matches!(self, Self::Amend(..) | Self::Aim { .. })
    }
}

enum Plan {
    TakeBack(Selection, Aside),
    Amend(Box<Amendment>),
}

/// A session on its way through a [`Change`].
pub struct Revision {
    plan: Plan,
    session: Session,
    next_position: u64,
    selected: Vec<u64>,
    /// The runs to offer again.
    retried: Vec<(Arc<Point>, Setup)>,
    /// The ids that were asked for, and have not been met.
    unmet: BTreeSet<u64>,
    had_values: bool,
    /// Why the first result that has lost its value is now a failure.
    first_loss: Option<String>,
}

impl Session {
    /// Begins a change, unless it is wrong in itself.
    pub fn begin_revision(&self, change: Change) -> Result<Revision, Error> {
        let old = &self.summary.progress;
        let (mut definition, mut space) =
            (Arc::clone(&self.summary.definition), Arc::clone(&self.space));
        let amend = |spec| Amendment::new(&definition.spec, Arc::clone(&space), spec);
        let mut progress = Progress {
            failures: 0,
            infeasible: 0,
            outside: 0,
            front: 0,
            panics: 0,
            best: None,
            closest: None,
            recommendation: None,
            assessment: None,
            seeds: Default::default(),
            contradictions: Arc::default(),
            expenses: Default::default(),
            slopes: Slopes { flaws: Arc::clone(&old.slopes.flaws), ..Slopes::default() },
            studies: old.studies.iter().map(|own| Study { results: 0, ..own.clone() }).collect(),
            ..old.clone()
        };
        let plan = match change {
            Change::Retry(selection) => Plan::TakeBack(selection, Aside::Retried),
            Change::Discard(selection) if selection == Selection::default() => {
                return Err(Error::invalid(
                    "selection",
                    "say which results: by their ids, worker, time or message",
                ));
            }
            Change::Discard(selection) => Plan::TakeBack(selection, Aside::Discarded),
            Change::Amend(spec, goal) => {
                progress.goal = Goal {
                    budget: goal.budget.or(old.goal.budget),
                    cost: goal.cost.or(old.goal.cost),
                    ..goal
                };
                Plan::Amend(Box::new(amend(*spec)?))
            }
            Change::Aim { tolerance, alternatives, goal } => {
                let mut spec = definition.spec.clone();
                spec.tolerance = tolerance.unwrap_or(spec.tolerance);
                spec.alternatives = alternatives.unwrap_or(spec.alternatives);
                (progress.goal, progress.stopped) = (old.goal.changed(goal), false);
                Plan::Amend(Box::new(amend(spec)?))
            }
        };
        if let Plan::Amend(amendment) = &plan {
            progress.goal.check(&amendment.spec)?;
            if let Some(purchase) = progress.purchase.take() {
                progress.bought -= old.remaining().unwrap_or(0).min(purchase.runs);
            }
            // A long time without a gain says little of a finer tolerance, or of a wider space.
            let has_grace = amendment.spec.tolerance > 0.0
                && amendment.spec.tolerance <= definition.spec.tolerance;
            let grace = GRACE * (amendment.new.domain().dimensions() as u64 + 2);
            progress.grace_until = has_grace.then_some(old.evaluations + grace);
            let (spec, seed) =
                (amendment.spec.clone(), amendment.spec.seed.unwrap_or(definition.seed));
            definition = Arc::new(Definition { spec, seed, ..*definition });
            space = Arc::clone(&amendment.new);
            (progress.amended_at, progress.warnings) = (Some(old.iterations), Vec::new());
            progress.slopes = Slopes::default();
        }
        let search = Search::new(&definition, &space, old.drawn, old.evaluations)?;
        let digests = Digests::new(&definition.spec, &space)?;
        let summary = Summary { definition, progress, best: None, closest: None };
        Ok(Revision {
            unmet: if let Plan::TakeBack(selection, _) = &plan {
                selection.ids.clone()
            } else {
                BTreeSet::new()
            },
            plan,
            session: Session::assemble(summary, space, search, digests, Leases::default()),
            next_position: 0,
            selected: Vec::new(),
            retried: Vec::new(),
            had_values: old.results() > old.failures,
            first_loss: None,
        })
    }
}

impl Revision {
    /// The position of the next result to [review](Self::review), until there are no more.
    pub fn next_position(&self) -> Option<u64> {
        Some(self.next_position).filter(|&next| next < self.session.summary.progress.evaluations)
    }

    /// Takes the result at [`next_position`](Self::next_position), with its series.
    pub fn review(&mut self, stored: &Evaluation) -> Result<(), Error> {
        self.next_position += 1;
        let mut result = stored.clone();
        match &self.plan {
            Plan::Amend(amendment) => amendment.apply(&mut result),
            Plan::TakeBack(selection, how) => {
                let (how, is_named) = (*how, self.unmet.remove(&result.id));
                if selection.fits(&result)
                    && self.may_take_back(&result, selection, how, is_named)?
                {
                    let progress = &mut self.session.summary.progress;
                    if !result.is_taken_back() {
                        progress.taken_back += 1;
                        progress.imports_taken_back += u64::from(result.origin == Origin::Imported);
                        progress.replaced_failures += u64::from(result.outcome.value().is_none());
                    }
                    result.aside = Some(how);
                    self.selected.push(result.id);
                    if how == Aside::Retried {
                        self.retried.push((Arc::clone(&result.point), result.setup.clone()));
                        self.session.check_room(self.retried.len())?;
                    }
                }
            }
        }
        if let (Outcome::Value(_), Outcome::Failure(_, message)) =
            (&stored.outcome, &result.outcome)
        {
            self.first_loss.get_or_insert_with(|| message.clone());
        }
        (result.best_before, result.judged.design) = (self.session.best_so_far(), None);
        if result.effort.is_stopped {
            self.session.digests.guess_again(&mut result, self.session.space.criteria());
        }
        if result.is_taken_back() {
            self.session.note_names(&result);
        } else {
            self.session.judge(&mut result);
        }
        if let Some(search) = &mut self.session.search {
            search.relearn(&result, &self.session.space);
        }
        // An output may be NaN, which equals nothing, so those are compared by their names.
        let judged =
            |own: &Evaluation| (own.infeasible, own.aside, own.best_before, own.outputs.len());
        if (&result.point, &result.setup) != (&stored.point, &stored.setup)
            || result.outcome != stored.outcome
            || result.judged != stored.judged
            || judged(&result) != judged(stored)
        {
            // They never change, and the store has them.
            result.series.clear();
            result.gradients.clear();
            self.session.unstored.evaluations.push(result);
        }
        Ok(())
    }

    /// Hands over the results that have changed so far, so that they need not all be held. The
    /// caller must stage them in the store, where they wait for the session's next commit.
    pub fn take_changed(&mut self) -> Vec<Evaluation> {
        let unstored = &mut self.session.unstored;
        unstored.with_staged |= !unstored.evaluations.is_empty();
        std::mem::take(&mut unstored.evaluations)
    }

    /// The ids of the results that the change selects so far, in the order of their arrival.
    pub fn selected(&self) -> Result<Vec<u64>, Error> {
        self.unmet.first().map_or(Ok(self.selected.clone()), |&id| Err(Error::NoResult(id)))
    }

    /// Puts the revised session in the place of the `old`, unless there is nothing to change.
    /// Returns what it has [selected](Self::selected).
    pub fn finish(self, old: &mut Session, now: Now) -> Result<Vec<u64>, Error> {
        let ids = self.selected()?;
        let Self { plan, mut session, retried, had_values, first_loss, .. } = self;
        let progress = &session.summary.progress;
        match &plan {
            Plan::TakeBack(..) if ids.is_empty() => return Ok(ids),
            Plan::Amend(_) if had_values && progress.results() == progress.failures => {
                let (needed, why) =
                    (session.space.criteria().needed(), first_loss.unwrap_or_default());
                let problem = format!(
                    "no result has all of the outputs {needed:?} as this spec needs them. In the first, {why}. Check the spec, or give it a new name to start afresh"
                );
                return Err(Error::invalid("spec", problem));
            }
            _ => {}
        }
        session.leases = std::mem::take(&mut old.leases);
        if let Plan::Amend(amendment) = &plan {
            let seed = session.fresh_seed();
            session.leases.move_runs(|own| {
                amendment.move_run(&mut own.point, &mut own.setup);
                // A worker that has it now was given no seed. Any later one needs one.
                own.setup.seed = if own.setup.seed == 0 { seed } else { own.setup.seed };
            });
            session.unstored.definition = Some(Arc::clone(&session.summary.definition));
        } else {
            session.courses = std::mem::take(&mut old.courses);
        }
        // Samples that nobody has seen go with the optimizer that drew them.
        for id in ids.iter().chain(&session.leases.drawn().clone()) {
            session.leases.remove(*id);
        }
        session.sort_candidates();
        for (point, mut setup) in retried {
            setup.seed = if setup.seed == 0 { session.fresh_seed() } else { setup.seed };
            session.enqueue((point, setup), now);
        }
        session.adopt_rebuilt();
        *old = session;
        Ok(ids)
    }

    /// A result that is named by its id and cannot be taken back is an error. Others are passed over.
    fn may_take_back(
        &self,
        result: &Evaluation,
        selection: &Selection,
        how: Aside,
        is_named: bool,
    ) -> Result<bool, Error> {
        let obstacle = match (how, result.aside) {
            (_, Some(Aside::Retried)) | (Aside::Discarded, Some(Aside::Discarded)) => {
                return Ok(false);
            }
            (Aside::Discarded, _) => return Ok(true),
            _ if result.setup.study > 0 => "is from an earlier study",
            _ if !self.session.space.allows(&result.point) => {
                "lies outside the space or its constraints"
            }
            (_, None) if result.outcome.value().is_some() => {
                "has a value; to evaluate it again, discard it first"
            }
            // These would cost an evaluation, or were given up on purpose.
            (_, aside) => {
                return Ok(is_named
                    || aside.is_none()
                        && (selection.imported || result.origin != Origin::Imported));
            }
        };
        if is_named {
            Err(Error::invalid("ids", format!("result {} {obstacle}", result.id)))
        } else {
            Ok(false)
        }
    }
}
