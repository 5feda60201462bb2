//! Gaussian processes as a surrogate: one for each output, and regressions on what goes wrong.

use super::kernel::Kernel;
use super::warp::{Warped, around_zero};
use super::{GaussianProcess, Metric, Surrogate, Wanted, nearest};
use crate::math::Estimate;
use crate::problem::Observation;
use crate::space::Site;

/// Of the points that are out, a model heeds the nearest so many.
pub(crate) const MOST_PENDING: usize = 256;
/// The kernel of the regression on where evaluations fail.
pub(super) const FAILURES: Kernel =
    Kernel { length: 2.0, quadratic: 0.01, noise: 1e-3, bowl: 0.0, axes: 0.0, local: false };
/// The kernel of the regression on a constraint's excess.
const CONSTRAINT: Kernel = Kernel { quadratic: 0.3, noise: 1e-5, ..FAILURES };
/// The most constraints that have a regression of their own.
const MOST_CONSTRAINTS: usize = 5;

pub(crate) struct Processes {
    outputs: Vec<GaussianProcess>,
    /// They share the first output's centre and metric.
    hazards: Vec<GaussianProcess>,
}

impl Processes {
    /// There must be an output, and all must have one centre.
    pub(crate) fn new(outputs: Vec<GaussianProcess>) -> Self {
        Self { outputs, hazards: Vec::new() }
    }

    pub(crate) fn centre(&self) -> &Site {
        &self.outputs[0].centre
    }

    pub(crate) fn metric(&self) -> &Metric {
        &self.outputs[0].metric
    }

    /// Takes the nearest `pending` sites to have given their predicted outputs, and returns them.
    pub(crate) fn believe(&mut self, pending: impl Iterator<Item = Site>) -> Vec<Site> {
        let located =
            pending.map(|site| (self.metric().features(&site, self.centre()).square, site));
        let near = nearest(located, MOST_PENDING, 0.0, |_, _| f64::INFINITY);
        let near: Vec<Site> = near.into_iter().map(|(_, site)| site).collect();
        let exact: Vec<_> = near.iter().map(|site| (site, 0.0)).collect();
        self.outputs.iter_mut().for_each(|process| process.believe(&exact));
        near
    }

    /// Adds a regression on which of the sites `failed`.
    pub(crate) fn model_failures(&mut self, sites: &[Site], failed: &[bool]) {
        if failed.contains(&true) {
            let signs = failed.iter().map(|&failed| if failed { 1.0 } else { -1.0 });
            self.add_hazard(FAILURES, sites, signs.collect());
        }
    }

    /// Adds a regression on the excess of each learned condition that the `data` break most often.
    pub(crate) fn model_constraints<'a>(
        &mut self,
        data: impl Iterator<Item = (&'a Site, &'a Observation)>,
    ) {
        let sound = data.filter(|(_, result)| result.is_sound() && !result.excesses.is_empty());
        let (sites, results): (Vec<Site>, Vec<&Observation>) =
            sound.map(|(site, result)| (site.clone(), result)).unzip();
        let count = results.iter().map(|result| result.excesses.len()).min().unwrap_or(0);
        let excesses = |k: usize| results.iter().map(move |result| result.excesses[k]);
        let breaks = |k: usize| excesses(k).filter(|&excess| excess > 0.0).count();
        let mut broken: Vec<usize> = (0..count).filter(|&k| breaks(k) > 0).collect();
        broken.sort_by_cached_key(|&k| std::cmp::Reverse(breaks(k)));
        let mut columns: Vec<Vec<f64>> =
            broken.iter().map(|&k| around_zero(excesses(k).collect())).collect();
        // The rest are modelled as one: the worst of them at each site.
        let worst =
            |a: Vec<f64>, b: Vec<f64>| a.into_iter().zip(b).map(|(a, b)| a.max(b)).collect();
        let rest = columns.split_off(columns.len().min(MOST_CONSTRAINTS)).into_iter().reduce(worst);
        let kernel = Kernel { local: self.outputs[0].kernel.local, ..CONSTRAINT };
        columns.into_iter().chain(rest).for_each(|values| self.add_hazard(kernel, &sites, values));
    }

    fn add_hazard(&mut self, kernel: Kernel, sites: &[Site], values: Vec<f64>) {
        let (metric, values) = (self.metric().clone(), [Warped::plain(values)]);
        self.hazards.extend(GaussianProcess::new(kernel, metric, self.centre(), sites, &values));
    }
}

impl Surrogate for Processes {
    fn estimates(&self, site: &Site, wanted: Wanted) -> Vec<Estimate> {
        let all = self.outputs.iter().chain(&self.hazards);
        all.map(|process| process.estimate(site, wanted)).collect()
    }

    fn unwarped(&self, k: usize, warped: f64) -> (f64, f64) {
        self.outputs[k].warp.map_or((warped, 1.0), |warp| warp.undo(warped))
    }
}
