//! Telling a penalty, such as 9999 for a run that gave up, from the real values of an objective.

use super::tree::{Member, Tree};

/// A penalty lies so many times the range of the real values beyond them...
const FAR: f64 = 20.0;
/// ...or, if they are all one value, so many times its size.
const FAR_FROM_ONE: f64 = 1000.0;

/// For the members of a front with these `costs`: each objective's greatest real cost if it has
/// penalties, and otherwise infinity.
pub fn penalty_ceilings(costs: impl Iterator<Item = Vec<f64>>) -> Vec<f64> {
    let finite = costs.filter(|costs| costs.iter().all(|cost| cost.is_finite()));
    let members: Vec<_> = finite.map(|costs| Member { costs, id: 0, position: 0 }).collect();
    ceilings(&members.into())
}

pub(super) fn ceilings(tree: &Tree) -> Vec<f64> {
    (0..tree.low.len()).map(|axis| ceiling(tree, axis)).collect()
}

/// Goes down from the top, since there may be penalties of several sizes. Each step looks at the
/// one place where a gap of that width can be, so a large front is not sorted.
fn ceiling(tree: &Tree, axis: usize) -> f64 {
    let (low, high) = (tree.low[axis], tree.high[axis]);
    let (mut ceiling, mut top) = (f64::INFINITY, high);
    while top > low && top.is_finite() && low.is_finite() {
        let cut = low + (top / (FAR + 1.0) - low / (FAR + 1.0));
        let gap = tree.gap_at(axis, cut);
        // Most of a front is real, unless it shares one constant.
        if gap.below >= top || 2 * gap.count_above >= tree.count && gap.above < high {
            break;
        }
        let reach = match gap.below - low {
            0.0 if low == 0.0 => f64::INFINITY,
            0.0 => FAR_FROM_ONE * low.abs(),
            range => FAR * range,
        };
        if gap.above - gap.below > reach {
            ceiling = gap.below;
        }
        top = gap.below;
    }
    ceiling
}
