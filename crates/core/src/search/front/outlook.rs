//! The front as a searcher sees it: on a scale of its own ranges, so that units do not matter.

use rand::Rng;

use crate::archive::{Archive, Trial};
use crate::linalg::squared_distance;
use crate::model::far_above;
use crate::volume::Vacancy;

/// How far beyond the front's worst values a gain still counts, in its ranges: usually, and at most.
const MARGINS: (f64, f64) = (0.1, 1.0);
/// How far below its best values. A model's wildest hopes would otherwise outweigh all else.
const DEPTH: f64 = 1.0;
/// Values within this share of a range count as the same.
const LEVEL: f64 = 1e-9;
/// So many results that share an objective's lowest value suggest that it has none lower.
const FLOOR_RESULTS: usize = 2;
/// The chance that a proposal does not believe in such a floor.
const FLOOR_DOUBT: f64 = 0.1;
/// Until a result is feasible, searchers start from so many of the least infeasible.
const LEAST_INFEASIBLE: usize = 3;

pub(crate) struct Outlook<'a> {
    /// The results to start from.
    pub(super) members: Vec<&'a Trial>,
    /// Their values on the scale.
    pub(super) places: Vec<Vec<f64>>,
    /// Each objective's lowest value on the front, and its range there.
    pub(super) scales: Vec<(f64, f64)>,
    /// There is none until a result is feasible.
    pub(super) vacancy: Option<Vacancy>,
    corner: Vec<f64>,
}

impl<'a> Outlook<'a> {
    /// Without a vacancy.
    pub(crate) fn new(archive: &'a Archive, worsts: &[Option<f64>]) -> Option<Self> {
        let is_wanted = |trial: &&Trial| {
            trial
                .objectives
                .iter()
                .zip(worsts)
                .all(|(y, worst)| worst.is_none_or(|worst| *y < worst))
        };
        let sound = || archive.ranked().iter().filter(|trial| trial.objective().is_some());
        let mut members: Vec<&Trial> = archive.front().filter(is_wanted).collect();
        if members.is_empty() {
            members = archive.front().collect();
        }
        if members.is_empty() {
            members = sound().take(LEAST_INFEASIBLE).collect();
        }
        members.first()?;
        let scale = |k: usize| {
            let values = members.iter().map(|member| member.objectives[k]);
            let lowest = values.clone().fold(f64::MAX, f64::min);
            let range = values.fold(lowest, f64::max) - lowest;
            // A front with no extent takes that of the results behind it.
            let behind = || {
                let gaps = sound().map(|trial| (trial.objectives[k] - lowest).abs());
                let gaps = gaps.filter(|gap| gap.is_normal()).take(5);
                gaps.reduce(f64::max).unwrap_or(1.0)
            };
            (lowest, if range > 1e-12 * lowest.abs() { range.min(f64::MAX) } else { behind() })
        };
        let scales: Vec<(f64, f64)> = (0..worsts.len()).map(scale).collect();
        let corner = worsts.iter().zip(&scales).map(|(worst, (lowest, range))| {
            worst.map_or(f64::INFINITY, |worst| (worst - lowest) / range)
        });
        let corner = corner.collect();
        let mut outlook = Self { members, places: Vec::new(), scales, vacancy: None, corner };
        outlook.places = outlook.members.iter().map(|own| outlook.place(&own.objectives)).collect();
        Some(outlook)
    }

    /// Works out what is open, as if the `forecasts` for the points that are out had come true.
    /// If it `is_far`, gains count up to a random place on the way to the worst results.
    pub(crate) fn survey<'b>(
        &mut self,
        archive: &Archive,
        forecasts: impl Iterator<Item = &'b Vec<f64>>,
        is_far: bool,
        rng: &mut impl Rng,
    ) {
        if archive.front().next().is_none() {
            return;
        }
        let margin = MARGINS.0 * (MARGINS.1 / MARGINS.0).powf(rng.random::<f64>().powi(2));
        let floor = |k: usize| match self.has_floor(k, archive) && !rng.random_bool(FLOOR_DOUBT) {
            true => 0.0,
            false => self.corner[k].min(0.0) - DEPTH,
        };
        let floors: Vec<f64> = (0..self.scales.len()).map(floor).collect();
        let mut taken = self.places.clone();
        taken.extend(forecasts.filter(|own| !own.is_empty()).map(|values| self.place(values)));
        let mut corner = self.corner(margin);
        for (k, corner) in corner.iter_mut().enumerate().filter(|_| is_far) {
            let stretch = (self.highest(k, archive) / *corner).max(1.0);
            *corner = (*corner * stretch.powf(rng.random::<f64>().sqrt())).min(self.corner[k]);
        }
        self.vacancy = Some(Vacancy::new(&taken, &corner, &floors));
    }

    /// Whether objective `k` seems to stop at its lowest value, as a count or a violation does.
    fn has_floor(&self, k: usize, archive: &Archive) -> bool {
        let feasible = archive.ranked().iter().filter(|own| own.fitness.finite().is_some());
        let (lowest, range) = self.scales[k];
        let heights = feasible.filter_map(|trial| Some((trial.cost(k)? - lowest) / range));
        heights.clone().filter(|height| *height <= LEVEL).count() >= FLOOR_RESULTS
            && heights.clone().all(|height| height >= -LEVEL)
            && heights.clone().any(|height| height > LEVEL)
            && self.corner[k] > 0.0
    }

    /// The highest value of objective `k` that is no penalty, on the scale.
    fn highest(&self, k: usize, archive: &Archive) -> f64 {
        let values = archive.ranked().iter().filter_map(|trial| trial.cost(k));
        let ceiling = far_above(values.clone());
        let highest = values.filter(|value| *value <= ceiling).fold(f64::MIN, f64::max);
        (highest - self.scales[k].0) / self.scales[k].1
    }

    /// The logarithm of the volume that the archive's newest result has added, in the objectives'
    /// own units. Until one is feasible, coming closest counts as a unit.
    pub(crate) fn log_gain(&self, newest: &Trial, archive: &Archive) -> f64 {
        if !self.members.iter().any(|member| member.serial == newest.serial) {
            return f64::NEG_INFINITY;
        }
        if newest.fitness.is_infeasible() {
            let leads = self.members[0].serial == newest.serial;
            return if leads { self.log_unit() } else { f64::NEG_INFINITY };
        }
        // Those that only it dominates were on the front before.
        let before = archive.ranked().iter().take_while(|own| own.fitness <= 1.0.into());
        let before = before.filter(|own| own.serial != newest.serial);
        let before: Vec<Vec<f64>> = before.map(|own| self.place(&own.objectives)).collect();
        let mut corner = self.corner(MARGINS.0);
        // While no result is of interest, any step towards those that are counts.
        if self.places.iter().all(|place| place.iter().zip(&corner).any(|(y, corner)| y >= corner))
        {
            corner.fill(1.0 + MARGINS.0);
        }
        Vacancy::new(&before, &corner, &[]).gain(&self.place(&newest.objectives)).ln()
            + self.log_unit()
    }

    /// The logarithm of a unit of volume on the scale, in the objectives' own units.
    pub(super) fn log_unit(&self) -> f64 {
        self.scales.iter().map(|(_, range)| range.ln()).sum()
    }

    /// About the distance between neighbours on the front.
    pub(super) fn spacing(&self) -> f64 {
        (self.members.len() as f64).powf(-1.0 / (self.scales.len() - 1) as f64)
    }

    /// The indices of the members other than `own`, nearest in their values first.
    pub(super) fn neighbours(&self, own: usize, count: usize) -> Vec<usize> {
        let others = (0..self.members.len()).filter(|&other| other != own);
        let apart = |other: usize| squared_distance(&self.places[own], &self.places[other]);
        let mut others: Vec<(f64, usize)> = others.map(|other| (apart(other), other)).collect();
        others.sort_by(|a, b| a.0.total_cmp(&b.0));
        others.into_iter().take(count).map(|(_, other)| other).collect()
    }

    fn place(&self, values: &[f64]) -> Vec<f64> {
        values.iter().zip(&self.scales).map(|(y, (lowest, range))| (y - lowest) / range).collect()
    }

    fn corner(&self, margin: f64) -> Vec<f64> {
        self.corner.iter().map(|worst| worst.min(1.0 + margin)).collect()
    }
}
