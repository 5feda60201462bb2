//! Order statistics.

use std::collections::BTreeSet;

/// The values that these shares of `values` lie below, if there are any.
pub(super) fn quantiles<const N: usize>(
    values: impl IntoIterator<Item = f64>,
    shares: [f64; N],
) -> Option<[f64; N]> {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    let last = values.len().checked_sub(1)? as f64;
    Some(shares.map(|share| values[(share * last).round() as usize]))
}

pub(super) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    quantiles(values, [0.5]).map(|[median]| median)
}

/// The least and the greatest of the finite values.
pub(super) fn extent(values: impl IntoIterator<Item = f64>) -> Option<[f64; 2]> {
    quantiles(values.into_iter().filter(|value| value.is_finite()), [0.0, 1.0])
}

/// At most one more than `most`, evenly spaced, with both ends.
pub(super) fn thinned<T>(all: &[T], most: usize) -> impl Iterator<Item = &T> {
    let step = all.len().div_ceil(most).max(1);
    let is_kept = move |index: usize| index.is_multiple_of(step) || index + 1 == all.len();
    all.iter().enumerate().filter(move |(index, _)| is_kept(*index)).map(|(_, item)| item)
}

/// The lowest and the highest of each of about `most` runs of places, so that a curve keeps its peaks.
pub(super) fn outline(places: &[(f64, f64)], most: usize) -> impl Iterator<Item = (f64, f64)> {
    places.chunks(places.len().div_ceil(most).max(1)).flat_map(|run| {
        let known = || (0..run.len()).filter(|&k| !run[k].1.is_nan());
        let by_height = |a: &usize, b: &usize| run[*a].1.total_cmp(&run[*b].1);
        let ends = [known().min_by(by_height), known().max_by(by_height)];
        ends.into_iter().flatten().collect::<BTreeSet<_>>().into_iter().map(|k| run[k])
    })
}
