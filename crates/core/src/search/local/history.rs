//! Where walks have begun and ended, and so where the next should go.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::archive::Design;
use crate::problem::Fitness;
use crate::search::SearchContext;
use crate::space::Site;

/// Two sites this near to each other, under the global model's metric, are in the same basin.
pub(super) const SAME_BASIN: f64 = 0.05;
/// A value that is better than another by less than this share only has more digits.
pub(super) const SAME_VALUE: f64 = 1e-6;
/// How much more a new centre's rank counts than its seclusion. A walk that crosses
/// constraints is quick, and can afford a worse start.
const GREED: f64 = 1.5;
/// The most earlier starts and ends that a new walk keeps away from.
const MOST_VISITED: usize = 128;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct History {
    /// The newest first. An end has the best result of its walk.
    visited: VecDeque<(Site, Option<Fitness>)>,
}

impl History {
    pub(super) fn note(&mut self, site: Site, end: Option<Fitness>) {
        self.visited.push_front((site, end));
        self.visited.truncate(MOST_VISITED);
    }

    /// For a walk that goes on from where it had ended.
    pub(super) fn forget(&mut self, end: &Site) {
        self.visited.retain(|(site, _)| site != end);
    }

    pub(super) fn ends(&self) -> usize {
        self.visited.iter().filter(|(_, end)| end.is_some()).count()
    }

    /// The leader at first. Then a good design that is far from any better, and from earlier walks.
    pub(super) fn next_centre<'a>(
        &self,
        may_be_infeasible: bool,
        context: &SearchContext<'a>,
    ) -> Option<&'a Design> {
        let (cube, metric) = (context.cube, context.global_model.metric(context.cube));
        let origin = cube.site(&context.archive.leader()?.point);
        let features = |site: &Site| metric.features(site, &origin);
        let mut better: Vec<_> = self.visited.iter().map(|(site, _)| features(site)).collect();
        let greed = if may_be_infeasible { 1.0 } else { GREED };
        let may_start = |own: &&Design| may_be_infeasible || !own.fitness().is_infeasible();
        let secluded = context.archive.sound().filter(may_start).map(|design| {
            let own = features(&cube.site(&design.point));
            let squares = better.iter().map(|other| metric.between(&own, other));
            let square = squares.fold(f64::INFINITY, f64::min);
            better.extend((square > 1e-3).then_some(own));
            (square.sqrt() / (better.len() as f64).powf(greed), design)
        });
        let (seclusion, design) = secluded.max_by(|a, b| a.0.total_cmp(&b.0))?;
        (seclusion > 0.0).then_some(design)
    }

    /// Whether a walk has ended in the basin of `site`, with a result as good as `record`.
    pub(super) fn has_searched(
        &self,
        site: &Site,
        record: Fitness,
        context: &SearchContext,
    ) -> bool {
        let metric = context.global_model.metric(context.cube);
        let is_as_good = |old: Fitness| {
            let values = old.finite().zip(record.finite());
            old <= record || values.is_some_and(|(old, new)| old - new < SAME_VALUE * old.abs())
        };
        let mut ends = self.visited.iter().filter(|(_, end)| end.is_some_and(is_as_good));
        ends.any(|(end, _)| metric.features(end, site).square < SAME_BASIN.powi(2))
    }

    /// The values at which walks have ended in different basins, best first.
    pub(super) fn optima(&self, context: &SearchContext) -> Vec<f64> {
        let ends = self.visited.iter().filter_map(|(site, end)| Some(((*end)?.finite()?, site)));
        let (mut ends, metric) =
            (ends.collect::<Vec<_>>(), context.global_model.metric(context.cube));
        ends.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut optima: Vec<(f64, &Site)> = Vec::new();
        for (value, site) in ends {
            let is_apart =
                |other: &(f64, &Site)| metric.features(other.1, site).square > SAME_BASIN.powi(2);
            if optima.len() < context.problem.alternatives && optima.iter().all(is_apart) {
                optima.push((value, site));
            }
        }
        optima.into_iter().map(|(value, _)| value).collect()
    }
}
