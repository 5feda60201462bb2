//! Keeps the ranks of designs up to date under several objectives.

use super::Design;
use crate::math::dominates;
use crate::problem::{Fitness, Rank};
use crate::space::{Site, spread_out};

/// Gives a `new` design its rank, and moves back those that it dominates.
pub(super) fn admit(new: &mut Design, ranked: &mut [Design]) {
    if new.fitness().value().is_none() {
        return;
    }
    if !new.result.is_sound() {
        // One with an infinite cost goes behind all that arithmetic can use.
        new.rank = Rank::By(Fitness::new(f64::INFINITY));
        return;
    }
    let mut ahead = 0;
    for old in ranked.iter_mut() {
        let Rank::DominatedBy(count) = &mut old.rank else { continue };
        ahead += u32::from(dominates(&old.result.costs, &new.result.costs));
        *count += u32::from(dominates(&new.result.costs, &old.result.costs));
    }
    new.rank = Rank::DominatedBy(ahead);
    ranked.sort_by_key(|design| (design.rank, design.serial));
}

/// Ranks the designs afresh, after their results have changed.
pub(super) fn rank_afresh(designs: &mut [Design]) {
    let is_counted = |own: &Design| own.fitness().value().is_some() && own.result.is_sound();
    for place in 0..designs.len() {
        let (own, counted) = (&designs[place], designs.iter().filter(|other| is_counted(other)));
        if is_counted(own) {
            let ahead = counted.filter(|other| dominates(&other.result.costs, &own.result.costs));
            designs[place].rank = Rank::DominatedBy(ahead.count() as u32);
        }
    }
}

/// The same, more quickly, after some have gone.
pub(super) fn recount(ranked: &mut [Design]) {
    let counted = ranked.partition_point(|design| matches!(design.rank, Rank::DominatedBy(_)));
    for place in 0..counted {
        // Whatever dominates a design is ranked before it.
        let (before, own) = (&ranked[..place], &ranked[place].result.costs);
        let ahead = before.iter().filter(|other| dominates(&other.result.costs, own)).count();
        ranked[place].rank = Rank::DominatedBy(ahead as u32);
    }
    ranked.sort_by_key(|design| (design.rank, design.serial));
}

/// The places of the best `count` designs. Of a larger front, that is its ends and an even spread.
pub(super) fn best_places(ranked: &[Design], count: usize) -> Vec<usize> {
    let front = &ranked[..ranked.partition_point(Design::is_on_front)];
    if front.len() <= count {
        return (0..count.min(ranked.len())).collect();
    }
    let mut sites = vec![Site { x: Vec::new(), labels: Vec::new() }; front.len()];
    let mut chosen = Vec::new();
    for k in 0..front[0].result.costs.len() {
        // Halving keeps the difference of any two doubles finite.
        let value = |place: usize| front[place].result.costs[k] / 2.0;
        let mut order: Vec<usize> = (0..front.len()).collect();
        order.sort_by(|&a, &b| value(a).total_cmp(&value(b)));
        let range = (value(order[front.len() - 1]) - value(order[0])).max(f64::MIN_POSITIVE);
        for (place, site) in sites.iter_mut().enumerate() {
            site.x.push((value(place) - value(order[0])) / range);
        }
        chosen.push(order[0]);
    }
    chosen.extend(spread_out(&sites, count));
    chosen.truncate(count);
    chosen
}
