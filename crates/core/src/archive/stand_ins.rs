//! Numbers that a simulation gives in the place of a measurement. A model that took them at their
//! word would be misled, so the archive finds them, and keeps what they stand for.

use super::{Design, dominance};
use crate::problem::{Fitness, Observation, Rank};

/// A cost is a penalty if it lies so many times the range of the rest beyond them, and either
/// recurs or is a number that a person would write.
const CLIFF: f64 = 10.0;
/// The results on each side that must be alike before a condition is taken to pass or fail.
const ALIKE: usize = 2;

/// Reads the `new` design, and any of the `ranked` ones that it casts light on.
pub(super) fn unmask(new: &mut Design, ranked: &mut [Design], noisy: bool) {
    if new.fitness().is_infeasible() && new.result.is_sound() {
        find_placeholders(new, ranked);
    }
    // Under noise, passes and failures have a mean, which changes smoothly.
    for k in (0..new.result.excesses.len()).filter(|_| !noisy) {
        if is_pass_or_fail(k, ranked.iter().chain([&*new])) {
            // Such a condition says no more than a failure does. The rank still counts it.
            let results = ranked.iter_mut().chain([&mut *new]).map(|own| &mut own.result);
            results
                .filter(|own| own.excesses.get(k) > Some(&0.0))
                .for_each(|own| own.costs.clear());
        }
    }
    for k in (0..new.result.costs.len()).filter(|_| new.result.costs.len() > 1).collect::<Vec<_>>()
    {
        find_penalties(k, new, ranked);
    }
}

/// Whether any learned condition shows how far a result is from its limit. Until there are a few
/// results, each may.
pub(super) fn has_slopes(ranked: &[Design]) -> bool {
    let mut sound = ranked.iter().map(|own| &own.result).filter(|own| own.is_sound());
    let first = sound.next();
    sound.clone().count() < ALIKE
        || first.is_some_and(|first| {
            first.excesses.is_empty() || sound.any(|own| own.excesses != first.excesses)
        })
}

fn is_pass_or_fail<'a>(k: usize, designs: impl Iterator<Item = &'a Design>) -> bool {
    let mut sides = [(0.0, 0); 2];
    for &excess in designs.filter_map(|own| own.result.excesses.get(k)) {
        let (value, count) = &mut sides[usize::from(excess > 0.0)];
        if *count > 0 && *value != excess {
            return false;
        }
        (*value, *count) = (excess, *count + 1);
    }
    sides.iter().all(|(_, count)| *count >= ALIKE)
}

/// A cost that only infeasible results have is a placeholder if it is zero, or if it recurs and is
/// the least or the greatest of all. A true cost does that too on a bound, so every result that
/// breaks some one limit must have it.
fn find_placeholders(new: &mut Design, ranked: &mut [Design]) {
    let is_placeholder = |&(k, cost): &(usize, f64)| {
        let others =
            || ranked.iter().filter_map(|own| Some((*own.result.costs.get(k)?, own.fitness())));
        let twins: Vec<Fitness> = others().filter(|own| own.0 == cost).map(|own| own.1).collect();
        let is_extreme = || others().all(|own| own.0 >= cost) || others().all(|own| own.0 <= cost);
        let goes_with = |j: usize| {
            let results = ranked.iter().map(|own| &own.result).filter(|own| own.is_sound());
            let mut beyond = results.filter(|own| own.excesses.get(j) > Some(&0.0));
            new.result.excesses[j] > 0.0
                && beyond.all(|own| own.lacks_costs || own.costs.get(k) == Some(&cost))
        };
        twins.iter().all(|own| own.is_infeasible())
            && (0..new.result.excesses.len()).any(goes_with)
            && (cost == 0.0 || !twins.is_empty() && is_extreme())
    };
    if let Some((k, cost)) = new.result.costs.iter().copied().enumerate().find(is_placeholder) {
        let results = ranked.iter_mut().chain([new]).map(|own| &mut own.result);
        results
            .filter(|own| own.costs.get(k) == Some(&cost))
            .for_each(|own| own.lacks_costs = true);
    }
}

/// Beside other objectives a penalty would put its design on the front, so it becomes infinity.
fn find_penalties(k: usize, new: &mut Design, ranked: &mut [Design]) {
    let cost = |own: &Design| own.result.cost(k).filter(|_| !own.fitness().is_infeasible());
    let mut costs: Vec<f64> = ranked.iter().chain([&*new]).filter_map(cost).collect();
    let greatest = costs.iter().copied().fold(f64::MIN, f64::max);
    let twins = costs.extract_if(.., |own| *own == greatest).count();
    let (low, high) =
        costs.iter().fold((f64::MAX, f64::MIN), |(low, high), &own| (own.min(low), own.max(high)));
    let is_beyond = costs.len() > ALIKE && high > low && (greatest - high) / CLIFF > high - low;
    if is_beyond && (twins > 1 || looks_written(greatest)) {
        for design in ranked.iter_mut().chain([new]).filter(|own| cost(own) == Some(greatest)) {
            make_infinite(&mut design.result, k);
            design.rank = Rank::By(Fitness::new(f64::INFINITY));
        }
        ranked.sort_by_key(|design| (design.rank, design.serial));
        dominance::recount(ranked);
    }
}

fn make_infinite(result: &mut Observation, k: usize) {
    result.costs[k] = f64::INFINITY;
    result.fitness = Fitness::new(result.costs[0]);
}

/// Such as 1e12, 9999 or the greatest number of its type.
fn looks_written(cost: f64) -> bool {
    let text = format!("{:e}", cost.abs());
    let digits: Vec<u8> =
        text.bytes().take_while(|&c| c != b'e').filter(u8::is_ascii_digit).collect();
    digits.iter().all(|&digit| digit == digits[0]) || cost.abs() > 1e30
}
