//! Steps within a trust region, by a model of the results nearest to its centre.
//!
//! With one objective, a walk goes down one basin, and the next starts in another. On a front, each
//! member has a region of its own (`front`).
//!
//! There are two walks, since neither does the other's job. `ellipsoid` explores by expected
//! improvement, and bears noise. `constrained` goes to its models' optimum, through infeasible
//! points where that is shorter, which takes exact values.

mod constrained;
mod ellipsoid;
mod front;
mod history;
mod trust_region;

use std::collections::VecDeque;

use rand::Rng;
use serde::{Deserialize, Serialize};

pub(crate) use self::constrained::ConstrainedWalk;
pub(crate) use self::ellipsoid::EllipsoidWalk;
pub(crate) use self::front::FrontSearch;
use self::history::{History, SAME_BASIN, SAME_VALUE};
pub(super) use self::trust_region::{EXPLOITING, TrustRegion, Verdict};
use super::{News, Proposal, SearchContext, Searcher, Source};
use crate::archive::Design;
use crate::problem::{Fitness, Problem};
use crate::space::{Cube, Site};

/// A walk is hopeless when the best result is ahead by so many times what its latest steps gave.
const HOPELESS: f64 = 3.0;

/// One local search, from its first centre until it is spent.
pub(crate) trait Walk {
    /// What it notes of a step.
    type Step;
    /// Whether its centre may break constraints.
    const CROSSES_CONSTRAINTS: bool;

    fn new(centre: &Design, outset: Outset, context: &mut SearchContext) -> Self;

    fn centre(&self) -> &Design;

    /// Its next step, beside so many `others` that are out.
    fn step(&mut self, others: usize, context: &mut SearchContext) -> Option<Proposal<Self::Step>>;

    /// Takes the result of its own step.
    fn judge(&mut self, step: Self::Step, design: &Design, others: usize, context: &SearchContext);

    /// Moves to a new leader that it did not ask for, unless its own centre promises more.
    fn follow(&mut self, leader: &Design, cube: &Cube) -> bool;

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
    /// Beside the leader, with another value of this label, which it keeps. That value is only
    /// judged fairly with numbers of its own (the extended poll of Audet and Dennis 2001).
    Beside(usize),
    /// Where it was parked.
    Resumed,
}

/// How long a walk is given to make progress, in its own steps.
pub(crate) struct Patience {
    /// Its rate of gain is measured over so many.
    window: usize,
    /// It is spent after so many with no gain at all.
    level: usize,
}

/// One walk after another. Each ends once it has no gain left that matters. Those at the best optima
/// are parked, and go on for their digits when the search has looked elsewhere.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LocalSearch<W> {
    walk: Option<W>,
    outset: Outset,
    /// The record holder's last walk ended without settling.
    is_rugged: bool,
    /// Its best result after each of its latest steps, and their own values, the newest first.
    records: VecDeque<Fitness>,
    latest: VecDeque<f64>,
    /// Best first.
    parked: Vec<W>,
    history: History,
    restarted: bool,
}

impl<W: Walk> LocalSearch<W> {
    pub(crate) fn new() -> Self {
        let (records, latest, parked, history) = Default::default();
        Self { walk: None, outset: Outset::Fresh, is_rugged: false, records, latest, parked, history, restarted: false }
    }

    fn start(&mut self, walk: W, outset: Outset) {
        (self.records, self.latest) = ([walk.centre().fitness()].into(), VecDeque::new());
        (self.walk, self.outset) = (Some(walk), outset);
    }

    /// Goes on with the worst of the parked walks, so that the best has all that is left.
    fn resume(&mut self, context: &mut SearchContext) -> Option<()> {
        let least = self.bar(context) + context.progress.least_gain();
        self.parked.retain(|own| own.centre().fitness().finite() <= Some(least));
        let mut walk = self.parked.pop()?;
        self.end(false, context);
        self.history.forget(&context.cube.site(&walk.centre().point));
        if let Some(leader) = context.archive.leader().filter(|own| is_near(walk.centre(), own, context)) {
            walk.follow(leader, context.cube);
        }
        self.start(walk, Outset::Resumed);
        Some(())
    }

    /// The value that a walk must hope to beat: the record, or that of the last alternative.
    fn bar(&self, context: &SearchContext) -> f64 {
        match context.problem.alternatives {
            1 => context.archive.record(),
            count => self.history.optima(context).get(count - 1).copied().unwrap_or(f64::INFINITY),
        }
    }

    /// Whether the walk has converged, or will not catch up with the `bar`.
    fn is_spent(&self, Patience { window, level }: Patience, bar: f64) -> bool {
        let record = self.records[0];
        let crawls = |(before, value): (f64, f64)| {
            let gain = before - value;
            gain > 0.0 && (value - bar > knob!("hope", 3.0) * gain || gain < 1e-11 * value.abs())
        };
        let values =
            self.records.get(window).and_then(|before| before.finite().zip(record.finite()));
        self.records.get(level) == Some(&record) || values.is_some_and(crawls)
    }

    /// The least gain that the walk goes on for, if it is not to go on until it is spent.
    fn precision(&self, record: f64, context: &SearchContext) -> Option<f64> {
        let (Problem { tolerance, alternatives, errors, .. }, progress) = (context.problem, &context.progress);
        let (lag, is_alternative) = (record - context.archive.record(), *alternatives > 1 && record <= self.bar(context));
        let fine = match *tolerance {
            0.0 if *alternatives > 1 => knob!("fine", 3e-4) * progress.gained(),
            0.0 => progress.least_gain(),
            tolerance => knob!("tol", 0.3) * tolerance,
        };
        if context.noisy {
            None
        } else if lag <= fine && *tolerance == 0.0 && (errors.is_some() || context.wants_digits() && self.parked.is_empty() && (self.outset == Outset::Resumed || *alternatives == 1)) {
            None
        } else if is_alternative && (self.outset == Outset::Resumed || *tolerance > 0.0) {
            Some(fine)
        } else {
            Some(fine.max(knob!("lag", 0.03) * lag))
        }
    }

    /// Whether most of its latest steps came this near to its `record`, or all of them gained less.
    fn has_settled(&self, record: f64, precision: f64, variables: usize) -> bool {
        let count = variables + knob!("set", 2.0) as usize;
        if W::CROSSES_CONSTRAINTS {
            let gain = self.records.get(2 * count).and_then(|own| own.finite()).map(|before| before - record);
            return gain.is_some_and(|gain| gain > 0.0 && gain < precision);
        }
        2 * self.latest.iter().take(count).filter(|&&value| value - record < precision).count() > count
    }

    /// Whether the walk goes to a new leader. It does not if that only has more digits in a basin
    /// that has been searched, or if the walk's own basin is wanted as an alternative.
    fn is_drawn_to(&self, walk: &W, leader: &Design, context: &SearchContext) -> bool {
        let settled = self.history.optima(context).first().copied();
        let is_polish = settled.zip(leader.fitness().finite()).is_some_and(|(settled, value)| {
            let lead = self.records[0].finite().map(|own| own - value);
            settled - value < lead.map_or(SAME_VALUE * settled.abs(), |lead| 0.01 * lead)
        });
        !is_polish && (context.problem.alternatives == 1 || is_near(walk.centre(), leader, context))
    }

    /// Takes the result of the walk's own step, and ends the walk if that is due.
    fn review(&mut self, design: &Design, others: usize, context: &mut SearchContext) -> Option<()> {
        let (walk, variables) = (self.walk.as_ref()?, context.cube.variables());
        let patience = walk.patience(variables, others);
        // An infinite value is no centre to go on from.
        let fitness = if design.result.is_sound() { design.fitness() } else { Fitness::FAILURE };
        self.records.push_front(self.records[0].min(fitness));
        self.records.truncate(4 * patience.window);
        self.latest.push_front(fitness.finite().unwrap_or(f64::INFINITY));
        self.latest.truncate(patience.window);
        let site = context.cube.site(&walk.centre().point);
        let end = self.history.nearest_as_good(&site, self.records[0], context);
        if matches!(self.outset, Outset::Fresh | Outset::Resumed) && end.is_some_and(|(_, distance)| distance < SAME_BASIN) || self.is_spent(patience, self.bar(context)) {
            if self.records[0].finite() <= Some(context.archive.record()) {
                self.is_rugged = true;
            }
            self.end(false, context);
        } else {
            let record = self.records[0].finite()?;
            if self.has_settled(record, self.precision(record, context)?, variables) {
                if record <= context.archive.record() {
                    self.is_rugged = false;
                }
                self.end(self.outset != Outset::Resumed, context);
            }
        }
        Some(())
    }

    fn end(&mut self, may_resume: bool, context: &mut SearchContext) {
        let Some(walk) = self.walk.take() else { return };
        let (site, record) = (context.cube.site(&walk.centre().point), self.records[0]);
        let is_new = self.history.nearest_as_good(&site, record, context).is_none_or(|(_, distance)| distance > SAME_BASIN);
        let beats_bar = record.finite().is_some_and(|value| value < self.bar(context) - context.progress.least_gain());
        if is_new && beats_bar {
            context.progress.note_gain();
        }
        self.history.note(site, Some(record));
        self.restarted = true;
        if may_resume {
            self.parked.insert(self.parked.partition_point(|own| own.centre().fitness() <= record), walk);
            self.parked.truncate(context.problem.alternatives);
        }
    }
}

fn is_near(one: &Design, other: &Design, context: &SearchContext) -> bool {
    let [here, there] = [one, other].map(|own| context.cube.site(&own.point));
    context.global_model.metric(context.cube).features(&here, &there).square < (4.0 * SAME_BASIN).powi(2)
}

impl<W: Walk> Searcher for LocalSearch<W> {
    /// A point that is to be the centre of a walk has none.
    type Note = Option<W::Step>;

    fn propose(&mut self, others: usize, context: &mut SearchContext) -> Option<Proposal<Self::Note>> {
        if context.global_model.is_stale(context.archive) {
            context.fit_global_model();
        }
        let leads = |walk: &W| walk.centre().fitness().finite() <= Some(self.bar(context).min(context.archive.record() + context.progress.least_gain()));
        if context.wants_digits() && self.walk.as_ref().is_none_or(|own| self.outset != Outset::Resumed && !leads(own)) {
            self.resume(context);
        }
        if self.walk.is_none() {
            let is_free = !W::CROSSES_CONSTRAINTS && !self.history.optima(context).is_empty();
            let sibling = self.history.next_sibling(context).filter(|_| is_free);
            let (centre, outset) = match sibling {
                Some(sibling) if others == 0 && context.if_new(&sibling.site).is_some() => {
                    return Some(Proposal::new(context.if_new(&sibling.site)?, None));
                }
                Some(sibling) => {
                    self.history.note_sibling(&sibling);
                    (sibling.best, Outset::Beside(sibling.label))
                }
                None if is_free && context.problem.alternatives == 1 && context.rng.random_bool(if self.is_rugged { knob!("again", 0.75) } else { knob!("again2", 0.0) }) => (context.archive.leader()?, Outset::Again),
                None => (self.history.next_centre(W::CROSSES_CONSTRAINTS, context)?, Outset::Fresh),
            };
            self.history.note(context.cube.site(&centre.point), None);
            self.start(W::new(centre, outset, context), outset);
        }
        let step = self.walk.as_mut()?.step(others, context);
        if step.is_none() && others == 0 {
            self.end(false, context);
        }
        step.map(|Proposal { point, note, promise }| Proposal { point, note: Some(note), promise })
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
        if let Source::Own(Some(step)) = source {
            walk.judge(step, design, others, context);
            self.review(design, others, context);
        } else if is_drawn && walk.follow(design, context.cube) {
            self.records[0] = design.fitness();
        }
    }

    fn take_restart(&mut self) -> bool {
        std::mem::take(&mut self.restarted)
    }
}
