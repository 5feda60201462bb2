//! How much a point is worth evaluating: its expected improvement, times its chance of success.

use super::kernel::Kernel;
use super::process::Process;
use super::warp::{Warped, around_zero};
use crate::archive::Trial;
use crate::linalg::add_scaled;
use crate::space::Site;
use crate::standard_normal::{density, probability};

/// Of the points that are out, a model heeds the nearest so many.
const MOST_PENDING: usize = 64;
/// Below this, the normal's tail is taken from its series.
const TAIL: f64 = -20.0;
/// The kernel of the regression on where evaluations fail.
const HAZARD: Kernel =
    Kernel { length: 2.0, quadratic: 0.01, noise: 1e-3, bowl: 0.0, axes: 0.0, local: false };
/// And that on a constraint's excess, and the most constraints that have a regression of their own.
const CONSTRAINT: Kernel = Kernel { quadratic: 0.3, noise: 1e-5, ..HAZARD };
const MOST_CONSTRAINTS: usize = 5;

pub(crate) struct Acquisition {
    pub(super) objective: Process,
    /// What an improvement is measured from.
    incumbent: f64,
    /// Each is below zero where an evaluation will succeed.
    pub(super) hazards: Vec<Process>,
}

impl Acquisition {
    /// Measures improvement from the process' centre, or from what a `pending` site promises.
    pub(crate) fn new(mut objective: Process, pending: impl Iterator<Item = Site>) -> Self {
        let mut incumbent = objective.predict(&objective.centre).mean;
        let located =
            pending.map(|site| (objective.metric.features(&site, &objective.centre).square, site));
        for (_, site) in super::nearest(located, MOST_PENDING, 0.0, |_, _| f64::INFINITY) {
            incumbent = incumbent.min(objective.predict(&site).mean);
            objective.believe(&site);
        }
        Self { objective, incumbent, hazards: Vec::new() }
    }

    /// Counts only what improves by more than `margin` deviations of the warped values.
    pub(crate) fn demand(&mut self, margin: f64) {
        self.incumbent -= margin;
    }

    /// Steers clear of the sites that `failed`, by a regression on that alone.
    pub(crate) fn avoid(&mut self, sites: &[Site], failed: &[bool]) {
        let values = failed.iter().map(|&failed| if failed { 1.0 } else { -1.0 }).collect();
        let (metric, centre) = (self.objective.metric.clone(), &self.objective.centre);
        if failed.contains(&true) {
            self.hazards.extend(Process::new(
                HAZARD,
                metric,
                centre,
                sites,
                &[Warped::plain(values)],
            ));
        }
    }

    /// Steers clear of the learned constraints that the `results` break most often, by a regression
    /// on each one's excess.
    pub(crate) fn respect(&mut self, results: &[(Site, &Trial)]) {
        let measured = results.iter().filter(|(_, trial)| trial.objective().is_some());
        let count = measured.clone().map(|(_, trial)| trial.excesses.len()).min().unwrap_or(0);
        if count == 0 {
            return;
        }
        let (sites, trials): (Vec<Site>, Vec<&Trial>) = measured.cloned().unzip();
        let breaks = |k: usize| trials.iter().filter(|trial| trial.excesses[k] > 0.0).count();
        let mut broken: Vec<usize> = (0..count).filter(|&k| breaks(k) > 0).collect();
        broken.sort_by_cached_key(|&k| std::cmp::Reverse(breaks(k)));
        let column =
            |&k: &usize| around_zero(trials.iter().map(|trial| trial.excesses[k]).collect());
        let mut columns: Vec<Vec<f64>> = broken.iter().map(column).collect();
        // The rest are modelled as one: the worst of them at each site.
        let worst =
            |a: Vec<f64>, b: Vec<f64>| a.into_iter().zip(b).map(|(a, b)| a.max(b)).collect();
        let rest = columns.split_off(columns.len().min(MOST_CONSTRAINTS)).into_iter().reduce(worst);
        let Process { metric, centre, kernel, .. } = &self.objective;
        let kernel = Kernel { local: kernel.local, ..CONSTRAINT };
        self.hazards.extend(columns.into_iter().chain(rest).filter_map(|values| {
            Process::new(kernel, metric.clone(), centre, &sites, &[Warped::plain(values)])
        }));
    }

    /// The logarithm of a site's worth.
    pub(crate) fn worth(&self, site: &Site) -> f64 {
        self.assess(site, None)
    }

    /// The same, adding its gradient over the numbers to any `gradient`.
    pub(super) fn assess(&self, site: &Site, mut gradient: Option<&mut Vec<f64>>) -> f64 {
        let mut term = |process: &Process, figure: &dyn Fn(f64, f64) -> [f64; 3]| {
            let prediction = process.predict(site);
            let [value, by_mean, by_deviation] = figure(prediction.mean, prediction.deviation);
            if let Some(gradient) = &mut gradient {
                add_scaled(gradient, 1.0, &process.gradient(prediction, by_mean, by_deviation));
            }
            value
        };
        let improvement = term(&self.objective, &|mean, deviation| {
            log_improvement(mean - self.incumbent, deviation)
        });
        improvement
            + self.hazards.iter().map(|hazard| term(hazard, &log_chance_below_zero)).sum::<f64>()
    }
}

/// Φ(z)/φ(z) = −(1 − rest)/z, where `rest` is what this returns (Abramowitz and Stegun 26.2.12).
fn tail_series(z: f64) -> f64 {
    let w = (z * z).recip();
    w * (1.0 - 3.0 * w * (1.0 - 5.0 * w * (1.0 - 7.0 * w)))
}

fn log_density(z: f64) -> f64 {
    density(0.0).ln() - z * z / 2.0
}

/// ln E max(0, −y) for a normal y, and its derivatives by the mean and the deviation (Ament et
/// al. 2023, "Unexpected Improvements to Expected Improvement", equation 8).
fn log_improvement(mean: f64, deviation: f64) -> [f64; 3] {
    let z = -mean / deviation;
    let (log_h, slope) = if z > TAIL {
        let h = density(z) + z * probability(z);
        (h.ln(), probability(z) / h)
    } else {
        let rest = tail_series(z);
        (log_density(z) + rest.ln(), (rest - 1.0) / (z * rest))
    };
    [deviation.ln() + log_h, -slope / deviation, (1.0 - z * slope) / deviation]
}

/// ln P(y < 0) for a normal y, and its derivatives by the mean and the deviation.
pub(crate) fn log_chance_below_zero(mean: f64, deviation: f64) -> [f64; 3] {
    let z = -mean / deviation;
    let (log_chance, slope) = if z > TAIL {
        (probability(z).ln(), density(z) / probability(z))
    } else {
        let ratio = (tail_series(z) - 1.0) / z;
        (log_density(z) + ratio.ln(), ratio.recip())
    };
    [log_chance, -slope / deviation, -z * slope / deviation]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::process::tests::{assert_close, local_example, site};

    /// The answers are mpmath's, at sixty digits.
    #[test]
    fn the_logarithms_are_right_far_into_the_tail() {
        assert_close(&log_improvement(-1.0, 2.0), &[0.333319497, -0.495461359, 0.252269320]);
        assert_close(&log_improvement(0.5, 0.25), &[-6.155077885, -10.717667536, 25.435335072]);
        assert_close(&log_improvement(9.0, 0.5), &[-169.401990439, -36.220207760, 653.963739681]);
        assert_close(&log_improvement(30.0, 0.5), &[-1809.801607, -120.066611219, 7205.996673]);
        assert_close(
            &log_chance_below_zero(-1.0, 2.0),
            &[-0.368946415, -0.254580217, -0.127290108],
        );
        assert_close(
            &log_chance_below_zero(30.0, 0.5),
            &[-1805.013561, -120.033314840, 7201.998890],
        );
    }

    #[test]
    fn the_gradient_is_that_of_the_worth() {
        let mut acquisition = Acquisition::new(local_example(), [site(0.0, 0.5, 1)].into_iter());
        let sites = [site(0.1, 0.2, 0), site(0.6, 0.0, 1), site(-0.2, 0.4, 2)];
        acquisition.avoid(&sites, &[false, true, false]);
        let mut gradient = vec![0.0; 2];
        acquisition.assess(&site(-0.1, -0.2, 1), Some(&mut gradient));
        let worth = |dx: f64, dy: f64| acquisition.worth(&site(-0.1 + dx, -0.2 + dy, 1));
        let h = 1e-5;
        let differences = [worth(h, 0.0) - worth(-h, 0.0), worth(0.0, h) - worth(0.0, -h)];
        assert_close(&gradient, &differences.map(|difference| difference / (2.0 * h)));
    }
}
