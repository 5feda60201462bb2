//! The results that a model is fitted to. A search heaps them up around its best point, so they are
//! thinned evenly.

use crate::archive::spread_out;
use crate::model::far_above;
use crate::space::Site;

/// The most that are kept: so many, and so many more for each variable.
const MOST: (usize, usize) = (180, 2);
/// Two results closer than this share of the usual distance in the first box count as one.
const CROWDED: f64 = 0.05;

pub(super) struct Data {
    pub(super) sites: Vec<Site>,
    pub(super) values: Vec<f64>,
    /// Where a result was a failure or a penalty.
    pub(super) lost: Vec<Site>,
    /// How many of those were penalties.
    pub(super) penalties: usize,
}

impl Data {
    pub(super) fn new(results: impl Iterator<Item = (Site, f64)>, variables: usize) -> Self {
        let (finite, failed): (Vec<_>, Vec<_>) = results.partition(|(_, value)| value.is_finite());
        let (sites, values): (Vec<Site>, Vec<f64>) = finite.into_iter().unzip();
        let crowded = CROWDED.powi(2) * variables as f64 / 6.0;
        let mut kept: Vec<usize> = Vec::new();
        for index in spread_out(&sites, MOST.0 + MOST.1 * variables) {
            if kept.iter().all(|&other| sites[other].squared_distance(&sites[index]) > crowded) {
                kept.push(index);
            }
        }
        let ceiling = far_above(kept.iter().map(|&index| values[index]));
        // The gap below a penalty is wide, and results that were thinned out may lie in it.
        let beyond = kept.iter().map(|&index| values[index]).filter(|&value| value > ceiling);
        let floor = beyond.fold(f64::INFINITY, f64::min);
        kept.retain(|&index| values[index] < floor);
        let penalized = sites.iter().zip(&values).filter(|&(_, &value)| value >= floor);
        let mut lost: Vec<Site> = penalized.map(|(site, _)| site.clone()).collect();
        let penalties = lost.len();
        lost.extend(failed.into_iter().map(|(site, _)| site));
        let (sites, values) =
            kept.into_iter().map(|index| (sites[index].clone(), values[index])).unzip();
        Self { sites, values, lost, penalties }
    }
}
