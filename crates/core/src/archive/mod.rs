//! What has been tried, and what is out. Every searcher reads it, so each learns from every result.
//!
//! It is part of each snapshot, so it is bounded: it keeps the best results, the latest, and a
//! spread of the rest.

mod dominance;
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
const KEPT_BESIDE_FRONT: [f64; 3] = [0.625, 0.125, 0.125];

/// The most results outside the domain that are kept, and how far out, in sides of the first box.
const OUTSIDE: (usize, f64) = (32, 1.0);

/// Names a sample from its ask to its tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Ticket(pub(crate) u64);

/// A point with its result.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Trial {
    pub(crate) point: Point,
    /// Under several objectives, a feasible result's is the number of results that dominate it.
    pub(crate) fitness: Fitness,
    /// The number of results before it.
    pub(crate) serial: u64,
    /// The objective's value where the result is infeasible.
    #[serde(default)]
    value: Option<f64>,
    /// How far each learned condition is broken. Empty for a failure.
    #[serde(default)]
    pub(crate) excesses: Vec<f64>,
    /// Every objective's value, where there are several.
    #[serde(default)]
    pub(crate) objectives: Vec<f64>,
}

impl Trial {
    pub(crate) fn new(point: Point, measurement: Measurement, serial: u64) -> Self {
        let Measurement { fitness, value, excesses, objectives } = measurement;
        Self { point, fitness, serial, value, excesses, objectives }
    }

    /// The objective's value, feasible or not, if arithmetic can use it and the excesses.
    pub(crate) fn objective(&self) -> Option<f64> {
        let value = self.fitness.value().or(self.value)?;
        let mut all = [&value].into_iter().chain(&self.excesses).chain(&self.objectives);
        all.all(|number| number.is_finite()).then_some(value)
    }

    /// The same for objective `k`, of one or of several.
    pub(crate) fn cost(&self, k: usize) -> Option<f64> {
        self.objective().map(|only| self.objectives.get(k).copied().unwrap_or(only))
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Archive {
    /// Best first, and the earlier first among ties.
    ranked: Vec<Trial>,
    /// The best results just outside the domain, best first.
    #[serde(default)]
    pub(crate) outside: Vec<Trial>,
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

    /// Under several objectives, the feasible results that no other dominates.
    pub(crate) fn front(&self) -> impl Iterator<Item = &Trial> + Clone {
        self.ranked.iter().take_while(|trial| dominance::is_on_front(trial))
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
        let Some((best, worst)) = self.leader().zip(self.ranked.last()) else { return true };
        let is_alike = |trial: &Trial| trial.objectives == best.objectives;
        best.fitness == worst.fitness
            && (best.objectives.is_empty() || self.ranked.iter().all(is_alike))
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
            self.thin(capacity, encoding);
        }
        let mut trial = Trial::new(point, measurement, self.results());
        dominance::admit(&mut trial, &mut self.ranked);
        let place = self.ranked.partition_point(|old| old.fitness <= trial.fitness);
        self.ranked.insert(place, trial.clone());
        self.farm.note_result();
        trial
    }

    /// Keeps a result outside the domain, if it is near enough to say something of the inside.
    pub(crate) fn add_outside(
        &mut self,
        point: Point,
        measurement: Measurement,
        encoding: &Encoding,
    ) {
        let (cube, domain) = (Cube::new(encoding), &encoding.domain);
        let mut sides = cube.site(&point).x.into_iter().zip(&cube.walls);
        let is_near =
            sides.all(|(x, (low, high))| x.is_finite() && (low - x).max(x - high) <= OUTSIDE.1);
        let mut numbers = domain.numbers.iter().zip(&point.numbers);
        let is_comparable = numbers.all(|(axis, &x)| axis.fixed().is_none_or(|only| only == x));
        let trial = Trial::new(point, measurement, self.results());
        if is_near && is_comparable && trial.objective().is_some() {
            let place = self.outside.partition_point(|old| old.fitness <= trial.fitness);
            self.outside.insert(place, trial);
            self.outside.truncate(OUTSIDE.0.min(MOST_ENTRIES / domain.dimensions().max(1)));
        }
    }

    fn thin(&mut self, capacity: usize, encoding: &Encoding) {
        let has_front = self.front().next().is_some();
        let shares = if has_front { KEPT_BESIDE_FRONT } else { KEPT };
        let [best, latest, spread] = shares.map(|share| (share * capacity as f64) as usize);
        let recent = self.results().saturating_sub(latest as u64);
        let mut kept: Vec<bool> = self.ranked.iter().map(|trial| trial.serial >= recent).collect();
        dominance::most_telling(&self.ranked, best).into_iter().for_each(|rank| kept[rank] = true);
        let rest: Vec<usize> = (0..kept.len()).filter(|&rank| !kept[rank]).collect();
        let cube = Cube::new(encoding);
        let sites: Vec<Site> =
            rest.iter().map(|&rank| cube.site(&self.ranked[rank].point)).collect();
        spread_out(&sites, spread).into_iter().for_each(|index| kept[rest[index]] = true);
        let mut kept = kept.into_iter();
        self.ranked.retain(|_| kept.next() == Some(true));
        if has_front {
            dominance::recount(&mut self.ranked);
        }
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
