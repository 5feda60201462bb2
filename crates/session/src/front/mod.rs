//! The exact Pareto front of a session with several objectives, and its balanced point.

mod penalties;
mod tree;

use serde::{Deserialize, Serialize};

pub use self::penalties::penalty_ceilings;
use self::tree::{Member, Tree, is_within};
use crate::{Criteria, Evaluation};

/// The feasible results that no other dominates. Equal results are all on it.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Front {
    /// Those that are finite, and nowhere worse than an objective's `worst`.
    wanted: Tree,
    others: Tree,
}

impl Front {
    /// Takes a result, and says whether it has joined. Under one objective, none does.
    pub(crate) fn admit(&mut self, result: &Evaluation, criteria: &Criteria) -> bool {
        if !criteria.are_several() || result.feasible_value().is_none() {
            return false;
        }
        let costs = criteria.costs(result);
        if self.wanted.dominates(&costs) || self.others.dominates(&costs) {
            return false;
        }
        self.wanted.remove_dominated_by(&costs);
        self.others.remove_dominated_by(&costs);
        let is_wanted = costs
            .iter()
            .zip(criteria.problem().worsts())
            .all(|(cost, worst)| cost.is_finite() && worst.is_none_or(|worst| *cost <= worst));
        let tree = if is_wanted { &mut self.wanted } else { &mut self.others };
        tree.insert(Member { costs, id: result.id, position: result.position });
        true
    }

    pub(crate) fn len(&self) -> usize {
        self.wanted.count + self.others.count
    }

    /// The members' positions, from the best in the first objective to the worst.
    pub(crate) fn positions(&self) -> Vec<u64> {
        let mut all = Vec::with_capacity(self.len());
        self.wanted.gather(&mut all);
        self.others.gather(&mut all);
        all.sort_by(|a, b| a.costs[0].total_cmp(&b.costs[0]).then(a.id.cmp(&b.id)));
        all.into_iter().map(|member| member.position).collect()
    }

    /// The position of the member whose greatest shortfall is least. A shortfall runs from zero at
    /// the best value among the members to one at the worst. Their sum breaks a tie, then the id.
    /// Members with a penalty count only if there are no others.
    pub(crate) fn balanced(&self) -> Option<u64> {
        let tree = if self.wanted.count > 0 { &self.wanted } else { &self.others };
        let [low, high] = tree
            .corners_within(&penalties::ceilings(tree))
            .unwrap_or_else(|| [tree.low.clone(), tree.high.clone()]);
        // Halves of finite numbers have a finite difference.
        let half = |cost: f64| cost.clamp(f64::MIN, f64::MAX) / 2.0;
        let key = |costs: &[f64]| {
            if !is_within(costs, &high) {
                return (f64::INFINITY, f64::INFINITY);
            }
            let shortfalls = costs.iter().zip(&low).zip(&high).map(|((&own, &low), &high)| {
                (half(own) - half(low)) / (half(high) - half(low)).max(f64::MIN_POSITIVE)
            });
            shortfalls.fold((0.0, 0.0), |(most, sum), own| (own.max(most), sum + own))
        };
        tree.least(&key).map(|member| member.position)
    }
}
