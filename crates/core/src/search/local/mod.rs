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
    /// The walk that holds the record, while all that it could gain is digits.
    parked: Option<W>,
    /// The values of its latest steps, the newest first.
    latest: VecDeque<f64>,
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
        let (latest, records, visited) = Default::default();
        Self { walk: None, parked: None, latest, records, visited, settled: None, restarted: false }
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
            (square.sqrt() / (better.len() as f64).powf(knob!("sec", 1.0)), design)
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
            gain > 0.0 && (value - best > knob!("hope", 3.0) * gain || gain < 1e-11 * value.abs())
        };
        let values =
            self.records.get(window).and_then(|before| before.finite().zip(record.finite()));
        self.records.get(level) == Some(&record) || values.is_some_and(crawls)
    }

    /// Whether most of its latest steps came so near its record that no gain is left that matters.
    fn has_settled(&self, context: &SearchContext) -> bool {
        let (count, progress) = (knob!("set", 1.0) as usize * (context.cube.variables() + 3), &context.progress);
        let mut least = knob!("lg", 1.0) * progress.least_gain();
        if context.problem.tolerance > 0.0 {
            least *= 0.3;
        } else if context.problem.alternatives > 1 {
            least = 1e-4 * progress.gained();
        }
        let record = self.records[0].finite().unwrap_or(f64::NAN);
        let near = self.latest.iter().take(count).filter(|&&value| value - record < least);
        2 * near.count() > count && !W::CROSSES_CONSTRAINTS || self.records.get(2 * count).and_then(|own| own.finite()).is_some_and(|before| before - record < least && before > record && (W::CROSSES_CONSTRAINTS || knob!("crawl", 0.0) > 0.0))
    }

    /// The values at which walks have ended in different basins, best first.
    fn optima(&self, context: &SearchContext) -> Vec<f64> {
        let mut ends: Vec<(f64, &Site)> = self.visited.iter().filter_map(|(site, end)| Some(((*end)?.finite()?, site))).collect();
        ends.sort_by(|a, b| a.0.total_cmp(&b.0));
        let metric = context.global_model.metric(context.cube);
        let is_apart = |k: &usize| ends[..*k].iter().all(|other| metric.features(other.1, ends[*k].1).square > SAME_BASIN.powi(2));
        (0..ends.len()).filter(is_apart).map(|k| ends[k].0).collect()
    }

    /// The value that a walk must hope to beat: the record, or the last of the alternatives.
    fn bar(&self, context: &SearchContext) -> f64 {
        match context.problem.alternatives {
            1 => context.archive.record(),
            count => self.optima(context).get(count - 1).copied().unwrap_or(f64::INFINITY),
        }
    }

    fn start(&mut self, walk: W) {
        (self.records, self.latest) = ([walk.centre().fitness()].into(), VecDeque::new());
        self.walk = Some(walk);
    }

    /// Whether a walk goes to a new leader. It does not if that only has more digits in a basin
    /// that has been searched, or if the walk's own basin is wanted as an alternative.
    fn is_drawn_to(&self, walk: &W, leader: &Design, context: &SearchContext) -> bool {
        let is_polish = self.settled.zip(leader.fitness().finite()).is_some_and(|(settled, value)| {
            let lead = self.records[0].finite().map(|own| own - value);
            settled - value < lead.map_or(SAME_VALUE * settled.abs(), |lead| 0.01 * lead)
        });
        let [here, there] = [walk.centre(), leader].map(|own| context.cube.site(&own.point));
        let is_near = || context.global_model.metric(context.cube).features(&here, &there).square < (4.0 * SAME_BASIN).powi(2);
        !is_polish && (context.problem.alternatives == 1 || is_near())
    }

    fn abandon(&mut self, context: &mut SearchContext) -> Option<W> {
        let (walk, cube, bar) = (self.walk.take()?, context.cube, self.bar(context));
        let is_new = context.problem.alternatives > 1 && !self.retraces(walk.centre(), context);
        if is_new && self.records[0].finite().is_some_and(|value| value < bar - context.progress.least_gain()) {
            context.progress.note_gain();
        }
        self.settled = self.settled.into_iter().chain(self.records[0].finite()).reduce(f64::min);
        self.visited.push_front((cube.site(&walk.centre().point), Some(self.records[0])));
        self.visited.truncate(MOST_VISITED);
        self.restarted = true;
        Some(walk)
    }
}

impl<W: Walk> Searcher for LocalSearch<W> {
    type Note = W::Step;

    fn propose(&mut self, others: usize, context: &mut SearchContext) -> Option<Proposal<W::Step>> {
        if context.global_model.is_stale(context.archive) {
            context.fit_global_model();
        }
        if let Some(mut walk) = self.parked.take_if(|_| context.wants_digits()) {
            self.abandon(context);
            let end = context.cube.site(&walk.centre().point);
            self.visited.retain(|(site, _)| *site != end);
            walk.follow(context.archive.leader()?, context.cube);
            self.start(walk);
        }
        if self.walk.is_none() {
            let is_again = !self.visited.is_empty() && context.problem.alternatives == 1 && rand::Rng::random_bool(context.rng, knob!("again", 0.0));
            let centre = if is_again { context.archive.leader()? } else { self.next_centre(context)? };
            self.visited.push_front((context.cube.site(&centre.point), None));
            self.start(W::new(centre, context));
        }
        let step = self.walk.as_mut()?.step(others, context);
        if step.is_none() && others == 0 {
            self.abandon(context);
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
        let (mut is_over, mut is_parked) = (false, false);
        if let Source::Own(step) = source {
            walk.judge(step, design, others, context);
            let patience = walk.patience(context.cube.variables(), others);
            // An infinite value is no centre to go on from.
            let fitness =
                if design.result.is_sound() { design.fitness() } else { Fitness::FAILURE };
            self.records.push_front(self.records[0].min(fitness));
            self.records.truncate(4 * patience.window);
            self.latest.push_front(fitness.finite().unwrap_or(f64::INFINITY));
            self.latest.truncate(patience.window);
            is_over = self.is_spent(patience, self.bar(context)) || self.retraces(walk.centre(), context);
            let holds_record = self.records[0].finite().is_some_and(|own| own <= context.archive.record() + context.progress.least_gain());
            let is_polishing = holds_record && (context.wants_digits() || context.problem.errors.is_some() && context.problem.tolerance == 0.0);
            if !is_over && !is_polishing && !context.noisy && self.has_settled(context) {
                (is_over, is_parked) = (true, holds_record);
            }
        } else if news.leads && self.is_drawn_to(&walk, design, context) && walk.follow(design, context.cube) {
            self.records[0] = design.fitness();
        }
        self.walk = Some(walk);
        if is_over {
            let ended = self.abandon(context);
            let is_beaten = |own: &W| own.centre().fitness().finite() > Some(context.archive.record() + context.progress.least_gain());
            self.parked = ended.filter(|_| is_parked).or(self.parked.take().filter(|own| !is_beaten(own)));
        }
    }

    fn take_restart(&mut self) -> bool {
        std::mem::take(&mut self.restarted)
    }
}
