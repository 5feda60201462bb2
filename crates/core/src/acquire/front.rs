//! The Pareto front on a scale of its own ranges, so that units do not matter, and what a result
//! adds to its hypervolume.

use rand::Rng;

use crate::archive::{Archive, Design};
use crate::math::Estimate;
use crate::math::linalg::squared_distance;
use crate::math::sequential::Linear;
use crate::math::volume::UndominatedRegion;
use crate::model::far_above;
use crate::problem::{Problem, Rank};

/// How far beyond the front's worst values a gain still counts, in its ranges: usually, and at most.
const USUAL_MARGIN: f64 = 0.1;
const WIDEST_MARGIN: f64 = 1.0;
/// How far below its best values a gain counts. A model's wildest hopes would otherwise outweigh all else.
const DEPTH: f64 = 1.0;
/// Values within this share of a range count as the same.
const LEVEL: f64 = 1e-9;
/// So many designs that share an objective's lowest value suggest that it has none lower.
const FLOOR_DESIGNS: usize = 2;
/// Until a design is feasible, so many of the least infeasible stand for the front.
const LEAST_INFEASIBLE: usize = 3;

/// One objective's lowest value on the front, and its range there.
#[derive(Clone, Copy)]
struct Scale {
    lowest: f64,
    range: f64,
}

impl Scale {
    fn of(self, cost: f64) -> f64 {
        (cost - self.lowest) / self.range
    }
}

pub(crate) struct ScaledFront<'a> {
    archive: &'a Archive,
    /// The designs to start from.
    pub(crate) members: Vec<&'a Design>,
    /// Their costs on the scale.
    pub(crate) places: Vec<Vec<f64>>,
    scales: Vec<Scale>,
    /// The worst cost of interest of each objective, on the scale.
    worsts: Vec<f64>,
    /// Where gains count, once that has been [worked out](Self::opened) and a design is feasible.
    undominated: Option<UndominatedRegion>,
}

impl<'a> ScaledFront<'a> {
    /// There is none until a design is sound.
    pub(crate) fn new(archive: &'a Archive, problem: &Problem) -> Option<Self> {
        let is_wanted = |design: &&Design| {
            let mut costs = design.result.costs.iter().zip(&problem.objectives);
            costs.all(|(cost, objective)| objective.worst.is_none_or(|worst| *cost < worst))
        };
        let mut members: Vec<&Design> = archive.front().iter().filter(is_wanted).collect();
        if members.is_empty() {
            members = archive.front().iter().collect();
        }
        if members.is_empty() {
            members = archive.sound().take(LEAST_INFEASIBLE).collect();
        }
        members.first()?;
        let scale = |k: usize| {
            let costs = members.iter().map(|member| member.result.costs[k]);
            let lowest = costs.clone().fold(f64::MAX, f64::min);
            let range = costs.fold(lowest, f64::max) - lowest;
            // A front with no extent takes that of the designs behind it.
            let behind = || {
                let gaps = archive
                    .sound()
                    .filter_map(|design| Some((design.result.cost(k)? - lowest).abs()));
                gaps.filter(|gap| gap.is_normal()).take(5).reduce(f64::max).unwrap_or(1.0)
            };
            let range = if range > 1e-12 * lowest.abs() { range.min(f64::MAX) } else { behind() };
            Scale { lowest, range }
        };
        let scales: Vec<Scale> = (0..problem.objectives.len()).map(scale).collect();
        let worsts = problem.objectives.iter().zip(&scales);
        let worsts = worsts.map(|(own, scale)| own.worst.map_or(f64::INFINITY, |y| scale.of(y)));
        let (worsts, places) = (worsts.collect(), Vec::new());
        let mut front = Self { archive, members, places, scales, worsts, undominated: None };
        front.places = front.members.iter().map(|own| front.place(&own.result.costs)).collect();
        Some(front)
    }

    /// Works out where gains count, as if the forecasts for the designs that are out had come true.
    /// If it `is_far`, they count up to a random place on the way to the worst results. An objective
    /// that seems to have a floor is taken to have one with the chance `floor_belief`.
    pub(crate) fn opened(mut self, is_far: bool, floor_belief: f64, rng: &mut impl Rng) -> Self {
        if self.archive.front().is_empty() {
            return self;
        }
        let margin =
            USUAL_MARGIN * (WIDEST_MARGIN / USUAL_MARGIN).powf(rng.random::<f64>().powi(2));
        let floor = |k: usize| match self.has_floor(k) && rng.random_bool(floor_belief) {
            true => 0.0,
            false => self.worsts[k].min(0.0) - DEPTH,
        };
        let floors: Vec<f64> = (0..self.scales.len()).map(floor).collect();
        let forecasts = self.archive.out.values().filter(|open| !open.forecast.is_empty());
        let mut taken = self.places.clone();
        taken.extend(forecasts.map(|open| self.place(&open.forecast)));
        let mut corner = self.corner(margin);
        for (k, corner) in corner.iter_mut().enumerate().filter(|_| is_far) {
            let stretch = (self.highest(k) / *corner).max(1.0);
            *corner = (*corner * stretch.powf(rng.random::<f64>().sqrt())).min(self.worsts[k]);
        }
        self.undominated = Some(UndominatedRegion::new(&taken, &corner, &floors));
        self
    }

    /// Whether objective `k` seems to stop at its lowest value, as a count or a violation does.
    fn has_floor(&self, k: usize) -> bool {
        let feasible = self.archive.sound().filter(|design| !design.fitness().is_infeasible());
        let heights = feasible.map(|design| self.scales[k].of(design.result.costs[k]));
        heights.clone().filter(|height| *height <= LEVEL).count() >= FLOOR_DESIGNS
            && heights.clone().all(|height| height >= -LEVEL)
            && heights.clone().any(|height| height > LEVEL)
            && self.worsts[k] > 0.0
    }

    /// The highest cost of objective `k` that is no penalty, on the scale.
    fn highest(&self, k: usize) -> f64 {
        let costs = self.archive.sound().filter_map(|design| design.result.cost(k));
        let ceiling = far_above(costs.clone());
        self.scales[k].of(costs.filter(|cost| *cost <= ceiling).fold(f64::MIN, f64::max))
    }

    /// Takes from `loss` the logarithm of the volume that these costs are expected to add, with
    /// `blur` added to each deviation on the scale.
    pub(super) fn subtract_log_gain(&self, costs: &[Estimate], blur: f64, loss: &mut Linear) {
        let Some(undominated) = &self.undominated else { return };
        let scaled = || costs.iter().zip(&self.scales);
        let normal = |(cost, scale): (&Estimate, &Scale)| {
            (scale.of(cost.mean), (cost.deviation / scale.range).hypot(blur))
        };
        let normals: Vec<(f64, f64)> = scaled().map(normal).collect();
        if !normals.iter().all(|(mean, deviation)| (mean + deviation).is_finite()) {
            loss.value = f64::NAN;
            return;
        }
        let expected = undominated.expect(&normals);
        loss.value -= expected.log_gain;
        for (((cost, scale), [by_mean, by_blurred]), (_, blurred)) in
            scaled().zip(expected.slopes).zip(normals)
        {
            let by_deviation = by_blurred * (cost.deviation / scale.range / blurred);
            cost.chain(&mut loss.gradient, -by_mean / scale.range, -by_deviation / scale.range);
        }
    }

    /// The logarithm of the volume that the archive's newest design has added, in the objectives'
    /// own units. Until one is feasible, coming closest counts as a unit.
    pub(crate) fn log_gain(&self, newest: &Design) -> f64 {
        if !self.members.iter().any(|member| member.serial == newest.serial) {
            return f64::NEG_INFINITY;
        }
        if newest.fitness().is_infeasible() {
            let leads = self.members[0].serial == newest.serial;
            return if leads { self.log_unit() } else { f64::NEG_INFINITY };
        }
        // Those that only it dominates were on the front before.
        let before =
            self.archive.ranked().iter().take_while(|own| own.rank <= Rank::DominatedBy(1));
        let before = before.filter(|own| own.serial != newest.serial);
        let before: Vec<Vec<f64>> = before.map(|own| self.place(&own.result.costs)).collect();
        let mut corner = self.corner(USUAL_MARGIN);
        // While no design is of interest, any step towards those that are counts.
        if self.places.iter().all(|place| place.iter().zip(&corner).any(|(y, end)| y >= end)) {
            corner.fill(1.0 + USUAL_MARGIN);
        }
        let undominated = UndominatedRegion::new(&before, &corner, &[]);
        undominated.gain(&self.place(&newest.result.costs)).ln() + self.log_unit()
    }

    /// The logarithm of a unit of volume on the scale, in the objectives' own units.
    pub(crate) fn log_unit(&self) -> f64 {
        self.scales.iter().map(|scale| scale.range.ln()).sum()
    }

    /// About the distance between neighbours on the front.
    pub(super) fn spacing(&self) -> f64 {
        (self.members.len() as f64).powf(-1.0 / (self.scales.len() - 1) as f64)
    }

    /// The indices of the members other than `own`, nearest in their costs first.
    pub(crate) fn neighbours(&self, own: usize, count: usize) -> Vec<usize> {
        let others = (0..self.members.len()).filter(|&other| other != own);
        let apart = |other: usize| squared_distance(&self.places[own], &self.places[other]);
        let mut others: Vec<(f64, usize)> = others.map(|other| (apart(other), other)).collect();
        others.sort_by(|a, b| a.0.total_cmp(&b.0));
        others.into_iter().take(count).map(|(_, other)| other).collect()
    }

    fn place(&self, costs: &[f64]) -> Vec<f64> {
        costs.iter().zip(&self.scales).map(|(&cost, scale)| scale.of(cost)).collect()
    }

    fn corner(&self, margin: f64) -> Vec<f64> {
        self.worsts.iter().map(|worst| worst.min(1.0 + margin)).collect()
    }
}
