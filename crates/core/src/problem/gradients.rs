//! From the gradients of a run's outputs to those of its costs, its excesses and their curves.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::{Judge, Observation, Outputs, VALUE};
use crate::base::limits::MAX_WORK;
use crate::space::Point;

/// By output, such as `value` or `stress[3]`, its slope by each of the domain's numbers. NaN is not given.
pub type Gradients = BTreeMap<String, Vec<f64>>;

/// The most slopes that the curves of one result keep.
const MOST_OF_CURVES: usize = 1 << 14;
/// The step of a difference, as a share of a number's size.
const STEP: f64 = 1e-6;

/// A run's outputs, to be moved.
#[derive(Clone)]
struct Moved {
    numbers: BTreeMap<String, f64>,
    series: BTreeMap<String, Vec<f64>>,
}

impl Moved {
    fn entry(&mut self, name: &str) -> Option<&mut f64> {
        let Self { numbers, series } = self;
        numbers.get_mut(name).or_else(|| {
            let (whole, index) = name.strip_suffix(']')?.rsplit_once('[')?;
            series.get_mut(whole)?.get_mut(index.parse::<usize>().ok()?)
        })
    }

    fn all(&mut self) -> impl Iterator<Item = &mut f64> {
        self.numbers.values_mut().chain(self.series.values_mut().flatten())
    }
}

impl Judge {
    /// Gives the `observation` of a run the gradients that follow from those of its outputs.
    ///
    /// The chain rule goes by differences of [`judge`](Self::judge) itself, which are cheap and have
    /// no noise. So it holds for every kind of formula and measurement.
    pub fn differentiate(
        &self,
        observation: &mut Observation,
        (point, outputs): (&Point, Outputs),
        gradients: &Gradients,
    ) {
        let size = point.numbers.len();
        let given = || gradients.iter().filter(|(_, own)| own.len() == size);
        if !observation.is_sound() || observation.lacks_costs || given().next().is_none() {
            return;
        }
        let (all, quantities) = (observation.entries().count(), observation.quantities().count());
        let count = if (all - quantities) * size <= MOST_OF_CURVES { all } else { quantities };
        let mut rows = vec![vec![f64::NAN; size]; count];
        let mut told = Moved { numbers: outputs.numbers.clone(), series: outputs.series.clone() };
        let entries = |point: &Point, Moved { numbers, series }: &Moved| {
            let verdict = self.judge(point, Outputs { numbers, series, ..outputs }).ok()?;
            Some(verdict.observation.entries().collect::<Vec<f64>>()).filter(|own| own.len() == all)
        };
        let is_affordable = size * (told.all().count() + self.work(outputs)) <= MAX_WORK;
        for j in (0..size).filter(|_| is_affordable) {
            let slopes =
                || given().map(|(name, own)| (name, own[j])).filter(|own| own.1.is_finite());
            if slopes().next().is_none() {
                continue;
            }
            let step = STEP
                * self.sizes[j].unwrap_or(point.numbers[j]).min(point.numbers[j].abs().max(1.0));
            let at = |by: f64, shakes_others: bool| {
                let (mut point, mut moved) = (point.clone(), told.clone());
                point.numbers[j] += by;
                for (k, own) in moved.all().enumerate().filter(|_| shakes_others) {
                    *own += STEP * (1.5 + (k as f64).sin()) * own.abs().max(1.0);
                }
                for (name, slope) in slopes() {
                    if let (Some(own), Some(&[told])) =
                        (moved.entry(name), outputs.get(name).as_deref())
                    {
                        *own = told + by * slope;
                    }
                }
                entries(&point, &moved)
            };
            let (Some(up), Some(down), Some(shaken)) =
                (at(step, false), at(-step, false), at(step, true))
            else {
                continue;
            };
            // What an output without this slope has a part in, has none either.
            for (k, row) in rows.iter_mut().enumerate().filter(|own| shaken[own.0] == up[own.0]) {
                row[j] = (up[k] - down[k]) / (2.0 * step);
            }
        }
        if let Some((_, own)) =
            given().find(|own| own.0 == VALUE && self.problem().errors.is_some())
        {
            rows[0].clone_from(own);
        }
        let row = |mut row: Vec<f64>| {
            row.iter_mut().filter(|own| own.abs() > 1e150).for_each(|own| *own = f64::NAN);
            if row.iter().all(|own| own.is_nan()) { Arc::default() } else { row.into() }
        };
        observation.gradients = rows.into_iter().map(row).collect();
    }
}

impl Observation {
    /// Its quantities, then the entries of one curve after another.
    pub(crate) fn entries(&self) -> impl Iterator<Item = f64> {
        self.quantities().chain(self.curves.iter().flat_map(|(_, own)| own.entries()).copied())
    }

    /// Which of those are the curve behind quantity `k`.
    pub(crate) fn entries_behind(&self, k: usize) -> Range<usize> {
        let before =
            self.curves.iter().take_while(|own| own.0 != k).map(|own| own.1.entries().len());
        let first = self.costs.len() + self.excesses.len() + before.sum::<usize>();
        first..first + self.curve(k).map_or(0, |own| own.entries().len())
    }

    /// That of one of its entries, by the domain's numbers. Some of its slopes may be NaN.
    pub(crate) fn gradient(&self, entry: usize) -> Option<&[f64]> {
        self.gradients.get(entry).map(|own| &**own).filter(|own| !own.is_empty())
    }

    /// Whether any of its costs or excesses has a slope.
    #[doc(hidden)]
    pub fn has_gradients(&self) -> bool {
        (0..self.quantities().count()).any(|k| self.gradient(k).is_some())
    }

    /// Sets the slope of one of its entries that has a gradient, by a number.
    pub(crate) fn set_slope(&mut self, entry: usize, number: usize, slope: f64) {
        let Some(row) = self.gradients.get_mut(entry).filter(|own| !own.is_empty()) else { return };
        Arc::make_mut(row)[number] = slope;
    }

    /// Forgets the slopes of quantity `k` and of its curve by some `numbers`.
    pub(crate) fn forget_slopes(&mut self, k: usize, numbers: &[usize]) {
        for entry in self.entries_behind(k).chain([k]) {
            numbers.iter().for_each(|&number| self.set_slope(entry, number, f64::NAN));
            if self.gradient(entry).is_some_and(|own| own.iter().all(|slope| slope.is_nan())) {
                self.gradients[entry] = Arc::default();
            }
        }
    }

    /// What its gradients expect after short `steps` along some numbers. What they cannot tell is NaN.
    pub(crate) fn extrapolated(&self, steps: &[(usize, f64)]) -> Self {
        let change = |own: &[f64]| steps.iter().map(|&(number, by)| own[number] * by).sum::<f64>();
        let mut moved = self
            .entries()
            .enumerate()
            .map(|(k, own)| own + self.gradient(k).map_or(f64::NAN, change));
        let mut next = |count: usize| moved.by_ref().take(count).collect::<Vec<f64>>();
        let (costs, excesses) = (next(self.costs.len()), next(self.excesses.len()));
        let curves = self.curves.iter().map(|(k, own)| (*k, own.with(next(own.entries().len()))));
        Self { costs, excesses, curves: curves.collect(), ..self.fitness.into() }
    }
}

/// The weighted sum of quantity `k`'s gradients in some runs. It is empty if one has none.
pub(super) fn weighted_gradient<'a>(
    k: usize,
    runs: impl Iterator<Item = (f64, Option<&'a Observation>)>,
) -> Arc<[f64]> {
    let mut sum = Vec::new();
    for (weight, run) in runs.filter(|own| own.0 > 0.0) {
        let Some(own) = run.and_then(|own| own.gradient(k)) else { return Arc::default() };
        sum.resize(own.len(), 0.0);
        crate::math::linalg::add_scaled(&mut sum, weight, own);
    }
    sum.into()
}
