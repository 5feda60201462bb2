//! The results that a model is fitted to. A search heaps them up around its best point, so they are
//! thinned evenly.

use crate::model::far_above;
use crate::space::{Site, spread_out};

/// The most that are kept: so many, and so many more for each variable.
const MOST: usize = 180;
const MORE_PER_VARIABLE: usize = 2;
/// Two results closer than this share of the usual distance in the first box count as one.
const CROWDED: f64 = 0.05;
/// The curves also get so many of the results near the best...
const MOST_NEAR: usize = 60;
/// ...each at least this share of its distance from the best away from any other...
const NEAR_SPACING: f64 = 0.5;
/// ...down to this distance from the best.
const NEAREST: f64 = 0.002;

pub(super) struct Data {
    pub(super) sites: Vec<Site>,
    pub(super) values: Vec<f64>,
    /// More results, which show the objective around the best point at ever finer scales.
    near: Vec<(Site, f64)>,
    /// Where a result was a failure or a penalty.
    pub(super) lost: Vec<Site>,
    /// How many of those were penalties.
    pub(super) penalties: usize,
}

impl Data {
    /// The first result is the best.
    pub(super) fn new(results: impl Iterator<Item = (Site, f64)>, variables: usize) -> Self {
        let (finite, failed): (Vec<_>, Vec<_>) = results.partition(|(_, value)| value.is_finite());
        let (sites, values): (Vec<Site>, Vec<f64>) = finite.into_iter().unzip();
        let crowded = CROWDED.powi(2) * variables as f64 / 6.0;
        let mut kept: Vec<usize> = Vec::new();
        for index in spread_out(&sites, MOST + MORE_PER_VARIABLE * variables) {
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
        let near = near_the_first(&sites, &kept, |index| values[index] < floor);
        let near = near.into_iter().map(|index| (sites[index].clone(), values[index])).collect();
        let (sites, values) =
            kept.into_iter().map(|index| (sites[index].clone(), values[index])).unzip();
        Self { sites, values, near, lost, penalties }
    }

    /// All that have a value. Penalties cannot be told from a search's first values here.
    pub(super) fn unthinned(results: impl Iterator<Item = (Site, f64)>) -> Self {
        let (sites, values) = results.filter(|(_, value)| value.is_finite()).unzip();
        Self { sites, values, near: Vec::new(), lost: Vec::new(), penalties: 0 }
    }

    /// The sites and the values, with those near the best.
    pub(super) fn in_detail(&self) -> (Vec<Site>, Vec<f64>) {
        let even = self.sites.iter().cloned().zip(self.values.iter().copied());
        even.chain(self.near.iter().cloned()).unzip()
    }
}

fn near_the_first(sites: &[Site], kept: &[usize], is_usable: impl Fn(usize) -> bool) -> Vec<usize> {
    let square = |index: usize| sites[index].squared_distance(&sites[0]);
    let mut others: Vec<usize> = (0..sites.len())
        .filter(|&index| is_usable(index) && square(index) > NEAREST.powi(2))
        .collect();
    others.sort_by(|&a, &b| square(b).total_cmp(&square(a)));
    let mut near = Vec::new();
    for index in others {
        let room = NEAR_SPACING.powi(2) * square(index);
        let is_apart = |&other: &usize| sites[other].squared_distance(&sites[index]) > room;
        if near.len() < MOST_NEAR && kept.iter().chain(&near).all(is_apart) {
            near.push(index);
        }
    }
    near
}
