//! The distinct optima among any set of results.

use super::MOST_EXPLAINED;
use crate::base::limits::MAX_OPTIMA;
use crate::model::{Basins, GlobalModel};
use crate::space::{Axis, Constraints, Cube, Domain, Encoding, Point, Site};

/// The most results that are looked at. The best keep half of those places.
const MOST_RESULTS: usize = 4000;
/// A smaller share of a range is no difference to speak of.
const NOTICEABLE: f64 = 0.02;

/// The index of the best result of each distinct optimum, best first.
///
/// `results` are members of the domain with values to minimize, sorted best first. One that has
/// failed or is infeasible has the value infinity. It may take a second.
pub fn optima(domain: &Domain, results: &[(&Point, f64)]) -> Vec<usize> {
    let best =
        Vec::from_iter(results.first().filter(|(_, value)| *value < f64::INFINITY).map(|_| 0));
    let Ok((encoding, ladders)) = Encoding::of(domain.clone(), Constraints::default()) else {
        return best;
    };
    let cube = Cube::new(&encoding);
    if best.is_empty() || !(1..=MOST_EXPLAINED).contains(&cube.variables()) {
        return best;
    }
    let (half, count) = (MOST_RESULTS / 2, results.len());
    let rest = (half..count).step_by(count.saturating_sub(half).div_ceil(half).max(1));
    let kept: Vec<usize> = (0..half.min(count)).chain(rest).collect();
    let datum = |&index: &usize| {
        let (point, value) = results[index];
        (cube.site(&encoding.searched(point, &ladders)), Some(value).filter(|own| own.is_finite()))
    };
    let data: Vec<(Site, Option<f64>)> = kept.iter().map(datum).collect();
    let Some(metric) = GlobalModel::metric_of(&data, &cube) else { return best };
    Basins::new(&data, metric, &cube).bottoms(MAX_OPTIMA).into_iter().map(|own| kept[own]).collect()
}

/// The axes in which `other` differs noticeably from `best`, each with the difference as a share
/// of its range, the largest first. That of a choice or a bit is one.
pub fn differences(domain: &Domain, best: &Point, other: &Point) -> Vec<(Axis, f64)> {
    let share = |axis: Axis| {
        let (from, to) = (axis.at(best), axis.at(other));
        let Axis::Number(index) = axis else { return f64::from(from != to) };
        let (own, size) = (domain.numbers[index], from.abs().max(to.abs()));
        let scaled = |value: f64| if own.log { value.ln() } else { value };
        let range = own.min.zip(own.max).map_or(size, |(min, max)| scaled(max) - scaled(min));
        let range = own.spread.map_or(range, |spread| range.min(5.0 * spread));
        if from == to { 0.0 } else { ((scaled(to) - scaled(from)).abs() / range).min(1.0) }
    };
    let mut all: Vec<(Axis, f64)> = domain.axes().map(|axis| (axis, share(axis))).collect();
    all.sort_by(|a, b| b.1.total_cmp(&a.1));
    let least = all.first().map_or(0.0, |(_, largest)| NOTICEABLE.min(largest / 2.0));
    all.retain(|&(_, share)| share > least);
    all
}
