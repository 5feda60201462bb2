//! Where walks have begun and ended, and so where the next should go.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

use crate::archive::Design;
use crate::problem::Fitness;
use crate::search::SearchContext;
use crate::space::Site;

/// Two sites this near to each other, under the global model's metric, are in the same basin.
pub(super) const SAME_BASIN: f64 = 0.05;
/// A value that is better than another by less than this share only has more digits.
pub(super) const SAME_VALUE: f64 = 1e-6;
/// The most earlier starts and ends that a new walk keeps away from.
const MOST_VISITED: usize = 128;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct History {
    /// The newest first. An end has the best result of its walk.
    visited: VecDeque<(Site, Option<Fitness>)>,
    /// The labels and values with which walks have set out beside the leader.
    siblings: Vec<(usize, u32)>,
}

/// The leader with another value of one label.
pub(super) struct Sibling<'a> {
    pub(super) site: Site,
    pub(super) label: usize,
    /// The best design that has this value.
    pub(super) best: &'a Design,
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

    pub(super) fn note_sibling(&mut self, sibling: &Sibling) {
        self.siblings.push((sibling.label, sibling.site.labels[sibling.label]));
    }

    /// That with the best design, of the values that no walk has had. They take most of the walks
    /// at first, and half of them later.
    pub(super) fn next_sibling<'a>(&self, context: &SearchContext<'a>) -> Option<Sibling<'a>> {
        let (cube, leader) = (context.cube, &context.archive.leader()?.point);
        let ends = self.visited.iter().filter(|(_, end)| end.is_some()).count();
        if cube.reals_on(leader).is_empty() || self.siblings.len() as f64 >= knob!("sib", 0.5) * (ends as f64 + knob!("sib0", 2.0)) {
            return None;
        }
        let mut site = cube.site(leader);
        let mut bests: BTreeMap<(usize, u32), (f64, &Design)> = BTreeMap::new();
        for design in context.archive.sound() {
            let Some(cost) = design.fitness().finite() else { break };
            let own = cube.site(&design.point).labels;
            for j in (0..cube.counts.len()).filter(|&j| own[j] != site.labels[j]) {
                bests.entry((j, own[j])).or_insert((cost - context.archive.record(), design));
            }
        }
        let handicap = |(key, (lag, _)): &(_, (f64, _))| {
            let tries = self.siblings.iter().filter(|own| *own == key).count();
            (lag + context.progress.least_gain()) * knob!("sh", 4.0).powi(tries as i32)
        };
        // A label that has no effect here ties with the leader.
        let matter = bests.into_iter().filter(|(_, (lag, _))| *lag > 0.0);
        let ((label, value), (_, best)) = matter.min_by(|a, b| handicap(a).total_cmp(&handicap(b)))?;
        site.labels[label] = value;
        Some(Sibling { site, label, best })
    }

    /// The leader at first. Then a good design that is far from any better, and from earlier walks.
    pub(super) fn next_centre<'a>(&self, may_be_infeasible: bool, context: &SearchContext<'a>) -> Option<&'a Design> {
        let (cube, metric) = (context.cube, context.global_model.metric(context.cube));
        let origin = cube.site(&context.archive.leader()?.point);
        let features = |site: &Site| metric.features(site, &origin);
        let mut better: Vec<_> = self.visited.iter().map(|(site, _)| features(site)).collect();
        let may_start = |own: &&Design| may_be_infeasible || !own.fitness().is_infeasible();
        let secluded = context.archive.sound().filter(may_start).map(|design| {
            let own = features(&cube.site(&design.point));
            let squares = better.iter().map(|other| metric.between(&own, other));
            let square = squares.fold(f64::INFINITY, f64::min);
            better.extend((square > 1e-3).then_some(own));
            let rank = better.len() as f64;
            (square.sqrt() / rank.powf(knob!("sec", 1.5)), design)
        });
        let (seclusion, design) = secluded.max_by(|a, b| a.0.total_cmp(&b.0))?;
        (seclusion > 0.0).then_some(design)
    }

    /// The end that is nearest to `site`, of those as good as `record`, with its distance.
    pub(super) fn nearest_as_good(&self, site: &Site, record: Fitness, context: &SearchContext) -> Option<(&Site, f64)> {
        let metric = context.global_model.metric(context.cube);
        let is_as_good = |old: Fitness| {
            let values = old.finite().zip(record.finite());
            old <= record || values.is_some_and(|(old, new)| old - new < SAME_VALUE * old.abs())
        };
        let ends = self.visited.iter().filter(|(_, end)| end.is_some_and(is_as_good));
        ends.map(|(end, _)| (end, metric.features(end, site).square.sqrt())).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The values at which walks have ended in different basins, best first.
    pub(super) fn optima(&self, context: &SearchContext) -> Vec<f64> {
        let ends = self.visited.iter().filter_map(|(site, end)| Some(((*end)?.finite()?, site)));
        let (mut ends, metric) = (ends.collect::<Vec<_>>(), context.global_model.metric(context.cube));
        ends.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut optima: Vec<(f64, &Site)> = Vec::new();
        for (value, site) in ends {
            let is_apart = |other: &(f64, &Site)| metric.features(other.1, site).square > SAME_BASIN.powi(2);
            if optima.len() < context.problem.alternatives && optima.iter().all(is_apart) {
                optima.push((value, site));
            }
        }
        optima.into_iter().map(|(value, _)| value).collect()
    }
}
