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
mod trust_region;

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

pub(crate) use self::constrained::ConstrainedWalk;
pub(crate) use self::ellipsoid::EllipsoidWalk;
pub(crate) use self::front::FrontSearch;
pub(super) use self::trust_region::{EXPLOITING, TrustRegion, Verdict};
use super::{News, Proposal, SearchContext, Searcher, Source};
use crate::archive::Design;
use crate::problem::Fitness;
use crate::space::{Cube, Site};

/// Two sites this near to each other, under the global model's metric, are in the same basin.
const SAME_BASIN: f64 = 0.05;
/// A value that is better than another by less than this share only has more digits.
const SAME_VALUE: f64 = 1e-6;
/// A walk is hopeless when the best result is ahead by so many times what its latest steps gave.
const HOPELESS: f64 = 3.0;
/// The most earlier starts and ends that a new walk keeps away from.
const MOST_VISITED: usize = 64;

/// One local search, from its first centre until it is spent.
pub(crate) trait Walk {
    /// What it notes of a step.
    type Step;
    /// Whether its centre may break constraints.
    const CROSSES_CONSTRAINTS: bool;

    fn new(centre: &Design, context: &SearchContext) -> Self;

    fn centre(&self) -> &Design;

    /// Its next step, beside so many `others` that are out.
    fn step(&mut self, others: usize, context: &mut SearchContext) -> Option<Proposal<Self::Step>>;

    /// Takes the result of its own step.
    fn judge(&mut self, step: Self::Step, design: &Design, others: usize, context: &SearchContext);

    /// Moves to a new leader that it did not ask for, unless its own centre promises more.
    fn follow(&mut self, leader: &Design, cube: &Cube) -> bool;

    fn patience(&self, variables: usize, others: usize) -> Patience;
}

/// How long a walk is given to make progress, in its own steps.
pub(crate) struct Patience {
    /// Its rate of gain is measured over so many.
    window: usize,
    /// It is spent after so many with no gain at all.
    level: usize,
}

/// One walk after another.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LocalSearch<W> {
    walk: Option<W>,
    /// Its best result after each of its latest steps, the newest first.
    records: VecDeque<Fitness>,
    /// Where earlier walks began and ended, and the best result of each that ended.
    visited: VecDeque<(Site, Option<Fitness>)>,
    /// The best value at which any has ended.
    settled: Option<f64>,
    restarted: bool,
}

impl<W: Walk> LocalSearch<W> {
    pub(crate) fn new() -> Self {
        let (records, visited) = Default::default();
        Self { walk: None, records, visited, settled: None, restarted: false }
    }

    /// The leader at first. Then a good design that is far from any better, and from earlier walks.
    fn next_centre<'a>(&self, context: &SearchContext<'a>) -> Option<&'a Design> {
        let (cube, metric) = (context.cube, context.global_model.metric(context.cube));
        let origin = cube.site(&context.archive.leader()?.point);
        let features = |site: &Site| metric.features(site, &origin);
        let mut better: Vec<_> = self.visited.iter().map(|(site, _)| features(site)).collect();
        let may_start = |own: &&Design| W::CROSSES_CONSTRAINTS || !own.fitness().is_infeasible();
        let secluded = context.archive.sound().filter(may_start).map(|design| {
            let own = features(&cube.site(&design.point));
            let squares = better.iter().map(|other| metric.between(&own, other));
            let square = squares.fold(f64::INFINITY, f64::min);
            better.extend((square > 1e-3).then_some(own));
            (square.sqrt() / better.len() as f64, design)
        });
        let (seclusion, design) = secluded.max_by(|a, b| a.0.total_cmp(&b.0))?;
        (seclusion > 0.0).then_some(design)
    }

    /// Whether an earlier walk has ended near `centre`, with as good a result as this one has.
    fn retraces(&self, centre: &Design, context: &SearchContext) -> bool {
        let (site, metric) =
            (context.cube.site(&centre.point), context.global_model.metric(context.cube));
        let is_as_good = |old: Fitness| {
            let values = old.finite().zip(self.records[0].finite());
            old <= self.records[0]
                || values.is_some_and(|(old, new)| old - new < SAME_VALUE * old.abs())
        };
        self.visited.iter().any(|(end, record)| {
            record.is_some_and(is_as_good)
                && metric.features(end, &site).square < SAME_BASIN.powi(2)
        })
    }

    /// Whether the walk has converged, or will not catch up with the `best` value.
    fn is_spent(&self, Patience { window, level }: Patience, best: f64) -> bool {
        let record = self.records[0];
        let crawls = |(before, value): (f64, f64)| {
            let gain = before - value;
            gain > 0.0 && (value - best > HOPELESS * gain || gain < 1e-11 * value.abs())
        };
        let values =
            self.records.get(window).and_then(|before| before.finite().zip(record.finite()));
        self.records.get(level) == Some(&record) || values.is_some_and(crawls)
    }

    /// Whether a new leader only has more digits in a basin that has been searched.
    fn is_mere_polish(&self, leader: &Design) -> bool {
        self.settled.zip(leader.fitness().finite()).is_some_and(|(settled, value)| {
            let lead = self.records[0].finite().map(|own| own - value);
            settled - value < lead.map_or(SAME_VALUE * settled.abs(), |lead| 0.01 * lead)
        })
    }

    fn abandon(&mut self, cube: &Cube) {
        let Some(walk) = self.walk.take() else { return };
        self.settled = self.settled.into_iter().chain(self.records[0].finite()).reduce(f64::min);
        self.visited.push_front((cube.site(&walk.centre().point), Some(self.records[0])));
        self.visited.truncate(MOST_VISITED);
        self.restarted = true;
    }
}

impl<W: Walk> Searcher for LocalSearch<W> {
    type Note = W::Step;

    fn propose(&mut self, others: usize, context: &mut SearchContext) -> Option<Proposal<W::Step>> {
        if context.global_model.is_stale(context.archive) {
            context.fit_global_model();
        }
        if self.walk.is_none() {
            let centre = self.next_centre(context)?;
            self.visited.push_front((context.cube.site(&centre.point), None));
            (self.walk, self.records) = (Some(W::new(centre, context)), [centre.fitness()].into());
        }
        let step = self.walk.as_mut()?.step(others, context);
        if step.is_none() && others == 0 {
            self.abandon(context.cube);
        }
        step
    }

    fn learn(
        &mut self,
        news: News,
        source: Source<W::Step>,
        others: usize,
        context: &mut SearchContext,
    ) {
        let (Some(mut walk), design) = (self.walk.take(), news.design) else { return };
        let mut is_over = false;
        if let Source::Own(step) = source {
            walk.judge(step, design, others, context);
            let patience = walk.patience(context.cube.variables(), others);
            // An infinite value is no centre to go on from.
            let fitness =
                if design.result.is_sound() { design.fitness() } else { Fitness::FAILURE };
            self.records.push_front(self.records[0].min(fitness));
            self.records.truncate(4 * patience.window);
            is_over = self.is_spent(patience, context.archive.record())
                || self.retraces(walk.centre(), context);
        } else if news.leads && !self.is_mere_polish(design) && walk.follow(design, context.cube) {
            self.records[0] = design.fitness();
        }
        self.walk = Some(walk);
        if is_over {
            self.abandon(context.cube);
        }
    }

    fn take_restart(&mut self) -> bool {
        std::mem::take(&mut self.restarted)
    }
}
