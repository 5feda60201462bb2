//! Steps within a trust region, by a model of the results nearest to its centre.
//!
//! With one objective, a walk goes down one basin, and the next starts in another. On a front, each
//! member has a region of its own (`front`).
//!
//! There are two walks, since neither does the other's job. `ellipsoid` explores by expected
//! improvement, and bears ripples. `constrained` goes to its models' optimum, through infeasible
//! points where that is shorter, which takes exact values.

mod constrained;
mod course;
mod ellipsoid;
mod front;
mod history;
mod merit;
mod newton;
mod siblings;
mod trust_region;

use rand::Rng;
use serde::{Deserialize, Serialize};

pub(crate) use self::constrained::ConstrainedWalk;
use self::course::{Course, Patience};
pub(crate) use self::ellipsoid::EllipsoidWalk;
pub(crate) use self::front::FrontSearch;
use self::history::{History, SAME_BASIN, SAME_VALUE};
pub(crate) use self::newton::{GradientWalk, ProbingWalk, first_length};
use self::siblings::Siblings;
use super::{News, Proposal, SearchContext, Searcher, Source};
use crate::archive::Design;
use crate::model::MOST_MODELLED;
use crate::problem::{Fitness, Problem};
use crate::space::{Cube, Point};

/// A walk goes on for gains of this share of the tolerance. Without one, a walk to an alternative
/// goes on for the second share of all that has been gained.
const OF_TOLERANCE: f64 = 0.3;
const OF_GAINED: f64 = 3e-4;
/// One that is behind only goes on for gains of this share of its lag.
const OF_LAG: f64 = 0.03;

/// One local search, from its first centre until it is spent.
pub(crate) trait Walk {
    /// What it notes of a step.
    type Step;
    /// Whether its centre may break constraints.
    const CROSSES_CONSTRAINTS: bool;
    /// Whether it gains its last digits in a few steps, and so can afford a poor start too.
    const IS_QUICK: bool = Self::CROSSES_CONSTRAINTS;

    fn new(centre: &Design, outset: Outset, context: &mut SearchContext) -> Self;

    fn centre(&self) -> &Design;

    /// Its next step, beside so many `others` that are out.
    fn step(&mut self, others: usize, context: &mut SearchContext) -> Option<Proposal<Self::Step>>;

    /// Takes the result of its own step.
    fn judge(&mut self, step: Self::Step, design: &Design, others: usize, context: &SearchContext);

    /// Moves to a new leader that it did not ask for, unless its own centre promises more.
    fn follow(&mut self, leader: &Design, cube: &Cube) -> bool;

    /// Goes on from a `centre` after the guesses have changed. If it `widens`, it looks farther again.
    fn rebase(&mut self, centre: &Design, widens: bool);

    fn patience(&self, variables: usize, others: usize) -> Patience;
}

/// Why a walk starts where it does. One that crosses constraints has only the first and the last.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Outset {
    /// No walk has been near.
    Fresh,
    /// At the leader once more, on another scale. On rugged ground the last walk may have been caught
    /// in a ripple.
    Again,
    /// Beside the leader, with another value of this label, which it keeps.
    Beside(usize),
    /// Where it was parked.
    Resumed,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Errand<S> {
    Step(S),
    /// A point from which a walk may start.
    Scout,
}

/// One walk after another. Each ends once it has no gain left that matters. Those at the best optima
/// are parked, and go on for their digits when the search has looked elsewhere.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LocalSearch<W> {
    walk: Option<W>,
    outset: Outset,
    course: Course,
    /// The last walk that held the record ended without settling.
    is_rugged: bool,
    /// Best first.
    parked: Vec<W>,
    history: History,
    siblings: Siblings,
    restarted: bool,
}

impl<W: Walk> LocalSearch<W> {
    pub(crate) fn new() -> Self {
        let (walk, is_rugged, parked, history, siblings, restarted) = Default::default();
        let (outset, course) = (Outset::Fresh, Course::from(Fitness::FAILURE));
        Self { walk, outset, course, is_rugged, parked, history, siblings, restarted }
    }

    /// The best result of the walk that is under way.
    pub(crate) fn record(&self) -> Option<Fitness> {
        self.walk.as_ref().map(|_| self.course.record())
    }

    fn start(&mut self, walk: W, outset: Outset) {
        self.course = Course::from(walk.centre().fitness());
        (self.walk, self.outset) = (Some(walk), outset);
    }

    /// Starts the next walk, or gives a point that must be evaluated before that.
    fn set_out(&mut self, others: usize, context: &mut SearchContext) -> Option<Point> {
        let may_return = !W::CROSSES_CONSTRAINTS && self.history.ends() > 0;
        let sibling =
            may_return.then(|| self.siblings.next(self.history.ends(), context)).flatten();
        let is_worth_retrying = may_return && self.is_rugged && context.problem.alternatives == 1;
        let (centre, outset) = if let Some(sibling) = sibling {
            if let Some(untried) = context.if_new(&sibling.site).filter(|_| others == 0) {
                return Some(untried);
            }
            self.siblings.note_walk(&sibling);
            (sibling.best, Outset::Beside(sibling.label))
        } else if is_worth_retrying && context.rng.random_bool(context.tuning.again) {
            (context.archive.leader()?, Outset::Again)
        } else {
            (self.history.next_centre(W::CROSSES_CONSTRAINTS, context)?, Outset::Fresh)
        };
        self.history.note(context.cube.site(&centre.point), None);
        self.start(W::new(centre, outset, context), outset);
        None
    }

    /// Goes on with the worst of the parked walks, so that the best has all that is left.
    fn resume(&mut self, context: &mut SearchContext) {
        let least = self.bar(context) + context.progress.least_gain();
        self.parked.retain(|own| own.centre().fitness().finite() <= Some(least));
        let Some(mut walk) = self.parked.pop() else { return };
        self.end(false, context);
        self.history.forget(&context.cube.site(&walk.centre().point));
        if let Some(leader) =
            context.archive.leader().filter(|own| is_near(walk.centre(), own, context))
        {
            walk.follow(leader, context.cube);
        }
        self.start(walk, Outset::Resumed);
    }

    /// The value that a walk must hope to beat: the record, or that of the last alternative.
    fn bar(&self, context: &SearchContext) -> f64 {
        match context.problem.alternatives {
            1 => context.archive.record(),
            count => self.history.optima(context).get(count - 1).copied().unwrap_or(f64::INFINITY),
        }
    }

    /// The least gain that the walk goes on for, unless it is to go on until it is spent.
    fn precision(&self, context: &SearchContext) -> Option<f64> {
        let Problem { tolerance, alternatives, .. } = *context.problem;
        let record = self.course.record().finite()?;
        let (lag, is_resumed) = (record - context.archive.record(), self.outset == Outset::Resumed);
        let fine = match tolerance {
            0.0 if alternatives > 1 => OF_GAINED * context.progress.gained(),
            0.0 => context.progress.least_gain(),
            _ => OF_TOLERANCE * tolerance,
        };
        let is_last =
            context.wants_digits() && self.parked.is_empty() && (is_resumed || alternatives == 1);
        let is_quick = W::IS_QUICK && alternatives == 1;
        if tolerance == 0.0 && (is_quick || is_last && lag <= fine) {
            return None;
        }
        let is_alternative = alternatives > 1 && record <= self.bar(context);
        Some(if is_alternative && (is_resumed || tolerance > 0.0) {
            fine
        } else {
            fine.max(OF_LAG * lag)
        })
    }

    fn has_settled(&self, context: &SearchContext) -> bool {
        let steps = context.cube.variables() + 2;
        self.precision(context).is_some_and(|precision| match W::CROSSES_CONSTRAINTS {
            true => self.course.creeps(if W::IS_QUICK { 2 * steps + 2 } else { steps }, precision),
            false => self.course.is_level(steps, precision),
        })
    }

    /// Whether the walk goes to a new leader. It does not if that only has more digits in a basin
    /// that has been searched, or if the walk's own basin is wanted as an alternative.
    fn is_drawn_to(&self, walk: &W, leader: &Design, context: &SearchContext) -> bool {
        let settled = self.history.optima(context).first().copied();
        let is_polish = settled.zip(leader.fitness().finite()).is_some_and(|(settled, value)| {
            let lead = self.course.record().finite().map(|own| own - value);
            settled - value < lead.map_or(SAME_VALUE * settled.abs(), |lead| 0.01 * lead)
        });
        !is_polish && (context.problem.alternatives == 1 || is_near(walk.centre(), leader, context))
    }

    /// Takes the result of the walk's own step, and ends the walk if that is due.
    fn review(&mut self, design: &Design, others: usize, context: &mut SearchContext) {
        let Some(walk) = &self.walk else { return };
        let patience = walk.patience(context.cube.variables(), others);
        // An infinite value is no centre to go on from.
        let fitness = if design.result.is_sound() { design.fitness() } else { Fitness::FAILURE };
        self.course.note(fitness, patience);
        let (site, record) = (context.cube.site(&walk.centre().point), self.course.record());
        let is_spent = self.course.is_spent(patience, self.bar(context))
            || matches!(self.outset, Outset::Fresh | Outset::Resumed)
                && self.history.has_searched(&site, record, context);
        if is_spent || self.has_settled(context) {
            if record.finite() == Some(context.archive.record()) {
                self.is_rugged = is_spent;
            }
            self.end(!is_spent && self.outset != Outset::Resumed, context);
        }
    }

    fn end(&mut self, may_resume: bool, context: &mut SearchContext) {
        let Some(walk) = self.walk.take() else { return };
        let (site, record) = (context.cube.site(&walk.centre().point), self.course.record());
        let least = self.bar(context) - context.progress.least_gain();
        // A new alternative is a gain, though the best value stays.
        if record.finite().is_some_and(|value| value < least)
            && !self.history.has_searched(&site, record, context)
        {
            context.progress.note_gain();
        }
        self.history.note(site, Some(record));
        self.restarted = true;
        if may_resume {
            self.parked
                .insert(self.parked.partition_point(|own| own.centre().fitness() <= record), walk);
            self.parked.truncate(context.problem.alternatives);
        }
    }
}

fn is_near(one: &Design, other: &Design, context: &SearchContext) -> bool {
    let [here, there] = [one, other].map(|own| context.cube.site(&own.point));
    context.global_model.metric(context.cube).features(&here, &there).square
        < (4.0 * SAME_BASIN).powi(2)
}

impl<W: Walk> Searcher for LocalSearch<W> {
    type Note = Errand<W::Step>;

    fn propose(
        &mut self,
        others: usize,
        context: &mut SearchContext,
    ) -> Option<Proposal<Self::Note>> {
        if context.global_model.is_stale(context.archive)
            && context.cube.variables() <= MOST_MODELLED
        {
            context.fit_global_model();
        }
        let leads = |walk: &W| {
            walk.centre().fitness().finite()
                <= Some(
                    self.bar(context).min(context.archive.record() + context.progress.least_gain()),
                )
        };
        if context.wants_digits()
            && self.walk.as_ref().is_none_or(|own| self.outset != Outset::Resumed && !leads(own))
        {
            self.resume(context);
        }
        if self.walk.is_none()
            && let Some(point) = self.set_out(others, context)
        {
            return Some(Proposal::new(point, Errand::Scout));
        }
        let step = self.walk.as_mut()?.step(others, context);
        if step.is_none() && others == 0 {
            self.end(false, context);
        }
        step.map(|Proposal { point, note, promise }| Proposal {
            point,
            note: Errand::Step(note),
            promise,
        })
    }

    fn learn(
        &mut self,
        news: News,
        source: Source<Self::Note>,
        others: usize,
        context: &mut SearchContext,
    ) {
        let (Some(walk), design) = (&self.walk, news.design) else { return };
        let is_drawn = news.leads && self.is_drawn_to(walk, design, context);
        let Some(walk) = &mut self.walk else { return };
        if let Source::Own(Errand::Step(step)) = source {
            walk.judge(step, design, others, context);
            self.review(design, others, context);
        } else if is_drawn && walk.follow(design, context.cube) {
            self.course.adopt(design.fitness());
        }
    }

    /// A walk near the leader goes on from that. Any other goes on with its own basin.
    fn reconsider(&mut self, context: &mut SearchContext) {
        let Some(leader) = context.archive.leader() else { return };
        let Some(mut walk) = self.walk.take_if(|own| own.centre().is_hinted || leader.is_hinted)
        else {
            return;
        };
        let own = context.archive.ranked().iter().find(|own| own.point == walk.centre().point);
        match own.filter(|_| !is_near(walk.centre(), leader, context)) {
            Some(centre) => {
                self.course.shift(centre.fitness());
                walk.rebase(centre, false);
                self.walk = Some(walk);
            }
            None => {
                // Where walks have ended says little of the new guesses.
                (self.history, self.parked) = Default::default();
                walk.rebase(leader, true);
                self.start(walk, Outset::Fresh);
            }
        }
    }

    fn take_restart(&mut self) -> bool {
        std::mem::take(&mut self.restarted)
    }
}
