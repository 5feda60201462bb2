//! The ranking under several objectives: by how many results dominate each (Fonseca and Fleming 1993).

use super::{Fitness, Trial, spread_out};
use crate::internal::dominates;
use crate::space::Site;

/// The number of results that dominate it, if it is one that is ranked so.
fn dominators(trial: &Trial) -> Option<f64> {
    trial.fitness.finite().filter(|_| !trial.objectives.is_empty())
}

pub(super) fn is_on_front(trial: &Trial) -> bool {
    dominators(trial) == Some(0.0)
}

/// Gives a `new` result its fitness, and moves back those that it dominates. One with an infinite
/// value goes behind all that arithmetic can use.
pub(super) fn admit(new: &mut Trial, ranked: &mut [Trial]) {
    if new.objectives.is_empty() || new.fitness.value().is_none() {
        return;
    }
    if new.objective().is_none() {
        new.fitness = Fitness::new(f64::INFINITY);
        return;
    }
    let mut ahead = 0.0;
    for old in ranked.iter_mut() {
        let Some(count) = dominators(old) else { continue };
        ahead += f64::from(dominates(&old.objectives, &new.objectives));
        old.fitness = Fitness::new(count + f64::from(dominates(&new.objectives, &old.objectives)));
    }
    new.fitness = Fitness::new(ahead);
    ranked.sort_by_key(|trial| (trial.fitness, trial.serial));
}

/// Ranks the results afresh, after some have gone.
pub(super) fn recount(ranked: &mut [Trial]) {
    let counted = ranked.iter().take_while(|trial| dominators(trial).is_some()).count();
    for rank in 0..counted {
        // Whatever dominates a result is ranked before it.
        let (before, own) = (&ranked[..rank], &ranked[rank].objectives);
        let ahead = before.iter().filter(|other| dominates(&other.objectives, own)).count();
        ranked[rank].fitness = Fitness::new(ahead as f64);
    }
    ranked.sort_by_key(|trial| (trial.fitness, trial.serial));
}

/// The ranks of the best `count` results. Of a larger front, that is its ends and an even spread.
pub(super) fn most_telling(ranked: &[Trial], count: usize) -> Vec<usize> {
    let front = &ranked[..ranked.iter().take_while(|trial| is_on_front(trial)).count()];
    if front.len() <= count {
        return (0..count.min(ranked.len())).collect();
    }
    let mut sites = vec![Site { x: Vec::new(), labels: Vec::new() }; front.len()];
    let mut chosen = Vec::new();
    for k in 0..front[0].objectives.len() {
        let value = |rank: usize| front[rank].objectives[k] / 2.0;
        let mut order: Vec<usize> = (0..front.len()).collect();
        order.sort_by(|&a, &b| value(a).total_cmp(&value(b)));
        let range = (value(order[front.len() - 1]) - value(order[0])).max(f64::MIN_POSITIVE);
        for (rank, site) in sites.iter_mut().enumerate() {
            site.x.push((value(rank) - value(order[0])) / range);
        }
        chosen.push(order[0]);
    }
    chosen.extend(spread_out(&sites, count));
    chosen.truncate(count);
    chosen
}
