//! A k-d tree of results by their costs, so that a question about dominance visits few of them.
//!
//! A subtree is built afresh when it grows lopsided (Galperin and Rivest 1993, "Scapegoat trees").

use igo_core::internal::dominates;
use serde::{Deserialize, Serialize};

/// The most members in a leaf.
const LEAF: usize = 16;
/// The greatest share of a node's members that one half may have.
const LOPSIDED: f64 = 0.75;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Member {
    /// Each objective's value, with lower being better. None is NaN.
    pub(super) costs: Vec<f64>,
    pub(super) id: u64,
    pub(super) position: u64,
}

/// Stored as a plain list.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(from = "Vec<Member>", into = "Vec<Member>")]
pub(super) struct Tree {
    pub(super) count: usize,
    /// The corners of the box around the members. Empty while there is none.
    pub(super) low: Vec<f64>,
    pub(super) high: Vec<f64>,
    least_id: u64,
    /// A leaf has members. Any other node has two halves, with the lower costs in `axis` first.
    members: Vec<Member>,
    halves: Vec<Tree>,
    axis: usize,
}

/// The members' costs on either side of a cut in one objective.
pub(super) struct Gap {
    /// The greatest up to the cut, and the least beyond it.
    pub(super) below: f64,
    pub(super) above: f64,
    pub(super) count_above: usize,
}

impl Tree {
    fn new(mut members: Vec<Member>, axis: usize) -> Self {
        let mut tree = Self { axis, ..Self::default() };
        if members.len() > LEAF {
            let (middle, next) = (members.len() / 2, (axis + 1) % members[0].costs.len());
            members.select_nth_unstable_by(middle, |a, b| a.costs[axis].total_cmp(&b.costs[axis]));
            let upper = members.split_off(middle);
            tree.halves = vec![Self::new(members, next), Self::new(upper, next)];
        } else {
            tree.members = members;
        }
        tree.mend();
        tree
    }

    pub(super) fn dominates(&self, costs: &[f64]) -> bool {
        self.count > 0
            && dominates(&self.low, costs)
            && (self.members.iter().any(|member| dominates(&member.costs, costs))
                || self.halves.iter().any(|half| half.dominates(costs)))
    }

    pub(super) fn remove_dominated_by(&mut self, costs: &[f64]) {
        if self.count > 0 && dominates(costs, &self.high) {
            self.members.retain(|member| !dominates(costs, &member.costs));
            self.halves.iter_mut().for_each(|half| half.remove_dominated_by(costs));
            if self.count_afresh() < self.count {
                self.mend();
            }
        }
    }

    pub(super) fn insert(&mut self, member: Member) {
        match &mut self.halves[..] {
            [lower, upper] => {
                let (cost, edge) = (member.costs[self.axis], upper.low[self.axis]);
                let is_lower = cost < edge || cost == edge && lower.count < upper.count;
                if is_lower { lower } else { upper }.insert(member);
            }
            _ => self.members.push(member),
        }
        self.mend();
    }

    /// The member with the least `key`, and among those the least id. The key must not fall as a
    /// cost rises, so that a box's low corner bounds all within it.
    pub(super) fn least<K: PartialOrd>(&self, key: &impl Fn(&[f64]) -> K) -> Option<&Member> {
        let mut best: Option<((K, u64), &Member)> = None;
        let bound = |tree: &Self| (key(&tree.low), tree.least_id);
        let mut open = vec![(bound(self), self)];
        while let Some((least, tree)) = open.pop() {
            if best.as_ref().is_some_and(|(best, _)| *best < least) {
                continue;
            }
            for member in &tree.members {
                let own = (key(&member.costs), member.id);
                if best.as_ref().is_none_or(|(best, _)| own < *best) {
                    best = Some((own, member));
                }
            }
            if let [lower, upper] = &tree.halves[..] {
                let [lower, upper] = [lower, upper].map(|half| (bound(half), half));
                open.extend(if lower.0 < upper.0 { [upper, lower] } else { [lower, upper] });
            }
        }
        best.map(|(_, member)| member)
    }

    pub(super) fn gap_at(&self, axis: usize, cut: f64) -> Gap {
        let mut gap = Gap { below: f64::NEG_INFINITY, above: f64::INFINITY, count_above: 0 };
        self.cover(&mut |low, high, count| {
            if high[axis] <= cut {
                gap.below = gap.below.max(high[axis]);
            } else if low[axis] > cut {
                (gap.above, gap.count_above) = (gap.above.min(low[axis]), gap.count_above + count);
            }
            high[axis] <= cut || low[axis] > cut
        });
        gap
    }

    /// The corners of the box around the members that are nowhere above `ceilings`, if there are any.
    pub(super) fn corners_within(&self, ceilings: &[f64]) -> Option<[Vec<f64>; 2]> {
        let mut corners: Option<[Vec<f64>; 2]> = None;
        self.cover(&mut |low, high, _| {
            if is_within(high, ceilings) {
                let [least, most] = corners.get_or_insert_with(|| [low.to_vec(), high.to_vec()]);
                least.iter_mut().zip(low).for_each(|(own, other)| *own = own.min(*other));
                most.iter_mut().zip(high).for_each(|(own, other)| *own = own.max(*other));
            }
            is_within(high, ceilings) || !is_within(low, ceilings)
        });
        corners
    }

    /// Shows `settles` the corners and the count of each box, and of what is in any that it leaves open.
    fn cover(&self, settles: &mut impl FnMut(&[f64], &[f64], usize) -> bool) {
        if self.count > 0 && !settles(&self.low, &self.high, self.count) {
            for member in &self.members {
                settles(&member.costs, &member.costs, 1);
            }
            self.halves.iter().for_each(|half| half.cover(settles));
        }
    }

    pub(super) fn gather<'a>(&'a self, all: &mut Vec<&'a Member>) {
        all.extend(&self.members);
        self.halves.iter().for_each(|half| half.gather(all));
    }

    fn count_afresh(&self) -> usize {
        self.members.len() + self.halves.iter().map(|half| half.count).sum::<usize>()
    }

    /// Restores the balance and the box, after a change just below.
    fn mend(&mut self) {
        self.count = self.count_afresh();
        let is_heavy = |half: &Self| half.count as f64 >= LOPSIDED * self.count as f64;
        if self.members.len() > LEAF || self.halves.iter().any(is_heavy) {
            let axis = self.axis;
            *self = Self::new(std::mem::take(self).into(), axis);
            return;
        }
        let members = self.members.iter().map(|own| (&own.costs, &own.costs, own.id));
        let mut boxes =
            members.chain(self.halves.iter().map(|own| (&own.low, &own.high, own.least_id)));
        let Some((low, high, id)) = boxes.next() else {
            *self = Self { axis: self.axis, ..Self::default() };
            return;
        };
        self.low.clone_from(low);
        self.high.clone_from(high);
        self.least_id = id;
        for (low, high, id) in boxes {
            self.low.iter_mut().zip(low).for_each(|(own, other)| *own = own.min(*other));
            self.high.iter_mut().zip(high).for_each(|(own, other)| *own = own.max(*other));
            self.least_id = self.least_id.min(id);
        }
    }
}

pub(super) fn is_within(costs: &[f64], ceilings: &[f64]) -> bool {
    costs.iter().zip(ceilings).all(|(cost, ceiling)| cost <= ceiling)
}

impl From<Vec<Member>> for Tree {
    fn from(members: Vec<Member>) -> Self {
        Self::new(members, 0)
    }
}

impl From<Tree> for Vec<Member> {
    fn from(tree: Tree) -> Self {
        let mut members = tree.members;
        tree.halves.into_iter().for_each(|half| members.append(&mut half.into()));
        members
    }
}
