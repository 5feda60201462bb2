//! The leader with another value of one choice or bit. That value is only judged fairly with numbers
//! of its own, so it gets a walk (the extended poll of Audet and Dennis 2001).

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::archive::Design;
use crate::search::SearchContext;
use crate::space::Site;

/// Each walk that a value has had makes it count as so many times farther behind.
const HANDICAP: f64 = 10.0;

pub(super) struct Sibling<'a> {
    pub(super) site: Site,
    pub(super) label: usize,
    /// The best design that has this value.
    pub(super) best: &'a Design,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Siblings {
    /// By label and value.
    walks: BTreeMap<(usize, u32), i32>,
}

impl Siblings {
    pub(super) fn note_walk(&mut self, sibling: &Sibling) {
        *self.walks.entry((sibling.label, sibling.site.labels[sibling.label])).or_default() += 1;
    }

    /// The one that is least behind, unless they have had their share of the walks that have `ended`.
    pub(super) fn next<'a>(
        &self,
        ended: usize,
        context: &SearchContext<'a>,
    ) -> Option<Sibling<'a>> {
        let (cube, leader) = (context.cube, &context.archive.best()?.point);
        let due = context.tuning.sibling_share * (ended + 2) as f64;
        if cube.reals_on(leader).is_empty() || f64::from(self.walks.values().sum::<i32>()) >= due {
            return None;
        }
        let (mut site, mut bests) = (cube.site(leader), BTreeMap::new());
        for design in context.archive.sound() {
            let Some(cost) = design.fitness().finite() else { break };
            let own = cube.site(&design.point).labels;
            for j in (0..cube.counts.len()).filter(|&j| own[j] != site.labels[j]) {
                bests.entry((j, own[j])).or_insert((cost - context.archive.record(), design));
            }
        }
        // A label that has no effect here ties with the leader.
        let weighed =
            bests.into_iter().filter(|(_, (lag, _))| *lag > 0.0).map(|(key, (lag, best))| {
                let handicap = HANDICAP.powi(self.walks.get(&key).copied().unwrap_or(0));
                (handicap * (lag + context.progress.least_gain()), key, best)
            });
        let (_, (label, value), best) = weighed.min_by(|a, b| a.0.total_cmp(&b.0))?;
        site.labels[label] = value;
        Some(Sibling { site, label, best })
    }
}
