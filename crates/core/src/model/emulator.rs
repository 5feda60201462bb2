//! What an earlier study would have given at points that it never tried.

use super::{Discrepancy, Guess, Pair, nearest};
use crate::problem::{Observation, Problem};
use crate::space::Site;

/// The results that it is fitted to. Two that are closer than the share `CROWDED` of their distance
/// from its centre count as one.
const MOST_DATA: usize = 80;
const CROWDED: f64 = 0.05;

/// The discrepancy of all results from one of them, which so needs no model of its own.
pub(crate) struct Emulator {
    base: Observation,
    model: Discrepancy,
}

impl Emulator {
    /// It is most exact around the `centre`. There must be a result.
    pub(crate) fn fit(
        results: &[(Site, Observation)],
        centre: &Site,
        problem: &Problem,
    ) -> Option<Self> {
        let located = results.iter().map(|own| (own.0.squared_distance(centre), own));
        let near = nearest(located, MOST_DATA, CROWDED, |a, b| a.0.squared_distance(&b.0));
        let (_, (_, base)) = near.iter().find(|own| own.1.1.is_sound()).or(near.first())?;
        let pairs: Vec<Pair> =
            near.iter().map(|(_, (site, truth))| Pair { site, hint: base, truth }).collect();
        Some(Self { model: Discrepancy::fit(&pairs, &[], problem), base: base.clone() })
    }

    /// What the results lack is NaN here too.
    pub(crate) fn at(&self, site: &Site, problem: &Problem) -> Observation {
        let Guess { mut result, doubts } = self.model.guess(site, &self.base, problem);
        let quantities = result.costs.iter_mut().chain(&mut result.excesses).zip(doubts);
        quantities.filter(|own| own.1.is_infinite()).for_each(|own| *own.0 = f64::NAN);
        result
    }
}
