//! What has been tried, and what is out. Every searcher reads it, so each learns from every result.
//!
//! It is part of each snapshot, so it is bounded: it keeps the best results, the latest, and a
//! spread of the rest.

mod farm;
mod ranking;
mod seen;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub(crate) use self::farm::Farm;
pub use self::ranking::{Fitness, Measurement};
pub(crate) use self::seen::Seen;
use crate::Point;
use crate::space::{Cube, Encoding, Site};

/// The most results that are kept, and the fewest on spaces whose points are large.
const CAPACITY: [usize; 2] = [1024, 16];
/// The most entries in all the points that are kept.
const MOST_ENTRIES: usize = 65_536;
/// The shares of the capacity that the best, the latest and a spread keep when it is reached.
const KEPT: [f64; 3] = [0.125, 0.375, 0.25];

/// Names a sample from its ask to its tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Ticket(pub(crate) u64);

/// A point with its result.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Trial {
    pub(crate) point: Point,
    pub(crate) fitness: Fitness,
    /// The number of results before it.
    pub(crate) serial: u64,
    /// The objective's value where the result is infeasible.
    #[serde(default)]
    value: Option<f64>,
    /// How far each learned condition is broken. Empty for a failure.
    #[serde(default)]
    pub(crate) excesses: Vec<f64>,
}

impl Trial {
    pub(crate) fn new(point: Point, measurement: Measurement, serial: u64) -> Self {
        let Measurement { fitness, value, excesses } = measurement;
        Self { point, fitness, serial, value, excesses }
    }

    /// The objective's value, feasible or not, if arithmetic can use it and the excesses.
    pub(crate) fn objective(&self) -> Option<f64> {
        let value = self.fitness.value().or(self.value)?;
        (value.is_finite() && self.excesses.iter().all(|excess| excess.is_finite()))
            .then_some(value)
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Archive {
    /// Best first, and the earlier first among ties.
    ranked: Vec<Trial>,
    /// Samples without a result.
    pub(crate) out: BTreeMap<Ticket, Point>,
    /// Points from elsewhere without a result, by their key.
    pub(crate) reserved: BTreeMap<u64, Point>,
    pub(crate) seen: Seen,
    pub(crate) farm: Farm,
}

impl Archive {
    /// The results that are kept, best first.
    pub(crate) fn ranked(&self) -> &[Trial] {
        &self.ranked
    }

    /// The best result that has a finite value.
    pub(crate) fn best(&self) -> Option<&Trial> {
        self.ranked.iter().find(|trial| trial.fitness.finite().is_some())
    }

    /// The best result, or until there is one, the least infeasible.
    pub(crate) fn leader(&self) -> Option<&Trial> {
        self.best().or_else(|| self.ranked.iter().find(|trial| trial.objective().is_some()))
    }

    /// The best finite value, or infinity.
    pub(crate) fn record(&self) -> f64 {
        self.best().and_then(|best| best.fitness.finite()).unwrap_or(f64::INFINITY)
    }

    /// Whether the results so far prefer no point to another.
    pub(crate) fn is_flat(&self) -> bool {
        let worst = self.ranked.last().map(|worst| worst.fitness);
        self.leader().is_none_or(|best| Some(best.fitness) == worst)
    }

    /// The number of results ever added.
    pub(crate) fn results(&self) -> u64 {
        self.farm.now
    }

    /// The points that are being evaluated.
    pub(crate) fn pending(&self) -> impl Iterator<Item = &Point> {
        self.out.values().chain(self.reserved.values())
    }

    /// Adds a result. A value takes the place of a failure at the same point.
    pub(crate) fn add(
        &mut self,
        point: Point,
        measurement: Measurement,
        encoding: &Encoding,
    ) -> Trial {
        let fitness = measurement.fitness;
        self.reserved.remove(&point.key());
        if self.seen.get(&point) == Some(Some(Fitness::FAILURE)) {
            self.ranked.retain(|old| old.fitness != Fitness::FAILURE || old.point != point);
        }
        self.seen.insert(&point, Some(fitness), &encoding.domain);
        let capacity =
            (MOST_ENTRIES / encoding.domain.dimensions().max(1)).clamp(CAPACITY[1], CAPACITY[0]);
        if self.ranked.len() >= capacity {
            self.thin(KEPT.map(|share| (share * capacity as f64) as usize), encoding);
        }
        let trial = Trial::new(point, measurement, self.results());
        let place = self.ranked.partition_point(|old| old.fitness <= fitness);
        self.ranked.insert(place, trial.clone());
        self.farm.note_result();
        trial
    }

    fn thin(&mut self, [best, latest, spread]: [usize; 3], encoding: &Encoding) {
        let recent = self.results().saturating_sub(latest as u64);
        let ranked = self.ranked.iter().enumerate();
        let mut kept: Vec<bool> =
            ranked.map(|(rank, trial)| rank < best || trial.serial >= recent).collect();
        let rest: Vec<usize> = (0..kept.len()).filter(|&rank| !kept[rank]).collect();
        let cube = Cube::new(encoding);
        let sites: Vec<Site> =
            rest.iter().map(|&rank| cube.site(&self.ranked[rank].point)).collect();
        spread_out(&sites, spread).into_iter().for_each(|index| kept[rest[index]] = true);
        let mut kept = kept.into_iter();
        self.ranked.retain(|_| kept.next() == Some(true));
    }
}

/// The indices of `count` sites: the first, then each time the farthest from those so far.
pub(crate) fn spread_out(sites: &[Site], count: usize) -> Vec<usize> {
    let mut gaps = vec![f64::INFINITY; sites.len()];
    let mut take_farthest = || {
        let taken = (0..gaps.len()).rev().max_by(|&a, &b| gaps[a].total_cmp(&gaps[b]))?;
        for (gap, site) in gaps.iter_mut().zip(sites) {
            *gap = gap.min(site.squared_distance(&sites[taken]));
        }
        gaps[taken] = -1.0;
        Some(taken)
    };
    (0..count.min(sites.len())).filter_map(|_| take_farthest()).collect()
}
