//! The model of noisy results around one site, from single runs.
//!
//! It gives each design in the archive the result that it expects of it, so that all searchers go by
//! true values rather than by luck.

mod noise;
mod quantity;
mod ranking;
mod window;

use serde::{Deserialize, Serialize};

use self::quantity::{Quantity, QuantityFit, variance};
pub(crate) use self::window::SEED_STRIDE;
use self::window::Window;
use super::kernel::Kernel;
use super::processes::FAILURES;
use super::warp::Warped;
use super::{GaussianProcess, Metric, Surrogate, Wanted, Whole};
use crate::archive::Archive;
use crate::math::Estimate;
use crate::problem::Problem;
use crate::space::{Cube, Site};

/// A model has at least a datum for each term of a full quadratic and some to spare, within a limit.
const SPARE_DATA: usize = 20;
const MOST_DATA: usize = 200;
/// Extra steps of the fit, times the number of data, and the most at once.
const FITTING_EFFORT: usize = 60;
const MOST_STEPS: usize = 6;
/// The learned conditions that are modelled. They are those nearest to their limits.
const MOST_CONDITIONS: usize = 12;
/// Runs may fail by chance, so one failure says less than it does without noise.
const FAILURE_NOISE: f64 = 0.1;
/// A limit is loud if its noise is this share of its data's deviation.
const LOUD: f64 = 0.3;
/// A run that is out counts as known, but for this share of its noise.
const BELIEVED_NOISE: f64 = 0.5;
const SPREAD: Wanted = Wanted { deviations: true, gradients: false };

/// The state of the fit, from which the model is conditioned afresh when it is needed.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Smoother {
    metric: Option<Metric>,
    quantities: Vec<QuantityFit>,
    /// The data that the model takes, if that is more than the least.
    count: usize,
    /// The number of results at the last step of the fit.
    fitted_at: u64,
    /// The centre lay at a limit whose noise hid where it is.
    is_at_loud_limit: bool,
}

pub(crate) struct NoisyModel {
    window: Window,
    /// Where steps start from. The leader may have moved since the window was chosen.
    centre: Site,
    costs: Vec<Quantity>,
    conditions: Vec<Quantity>,
    failures: Option<GaussianProcess>,
}

impl Smoother {
    /// Whether more than this `share` of the results have come since the last fit.
    pub(crate) fn is_stale(&self, archive: &Archive, share: f64) -> bool {
        archive.results() as f64 > self.fitted_at as f64 * (1.0 + share)
    }

    /// The model around `centre`, after fitting it to any new results. There is none while some
    /// cost's values are all alike. While noise `limits` the search, each new result widens it.
    /// Otherwise it narrows, to follow the search down to a finer scale.
    pub(crate) fn fit(
        &mut self,
        (centre, usual): (&Site, &Metric),
        limits: bool,
        archive: &Archive,
        problem: &Problem,
        cube: &Cube,
    ) -> Option<NoisyModel> {
        let fresh = (archive.results() - std::mem::replace(&mut self.fitted_at, archive.results()))
            as usize;
        let least = (cube.variables() + 1) * (cube.variables() + 2) / 2 + SPARE_DATA;
        let limits = limits || self.is_at_loud_limit;
        let count = if limits { self.count + 2 * fresh } else { self.count.saturating_sub(fresh) };
        self.count = count.min(archive.results() as usize).max(least).min(MOST_DATA);
        let size = self.count.min(archive.ranked().len()).max(1);
        // After many results at once, as in a rebuild, the fit has far to go.
        let steps = (FITTING_EFFORT.max(20 * fresh) / size).clamp(1, MOST_STEPS);
        let mut model = None;
        for _ in 0..if fresh > 0 { steps } else { 1 } {
            let metric = self.metric.take().unwrap_or_else(|| usual.clone());
            let window = Window::new(centre.clone(), metric, self.count, archive, problem, cube)?;
            model = self.model(window, Some(usual).filter(|_| fresh > 0), archive, problem);
        }
        self.is_at_loud_limit = model.as_ref().is_some_and(NoisyModel::is_at_loud_limit);
        model
    }

    /// Given the `usual` metric, it takes a step for the next model.
    fn model(
        &mut self,
        window: Window,
        usual: Option<&Metric>,
        archive: &Archive,
        problem: &Problem,
    ) -> Option<NoisyModel> {
        let (metric, mut slopes) = (self.metric.insert(window.metric.clone()), Vec::new());
        self.quantities.resize(window.data[0].result.quantities().count(), QuantityFit::default());
        let mut model = |k: usize| {
            self.quantities[k].model(k, &window, archive, problem, usual.map(|_| &mut slopes))
        };
        let costs = (0..problem.objectives.len()).map(&mut model).collect::<Option<_>>()?;
        let conditions = nearest_conditions(&window).map(|k| problem.objectives.len() + k);
        let conditions = conditions.filter_map(model).collect();
        for (slopes, usual) in slopes.into_iter().take(3).zip(usual.into_iter().cycle()) {
            // A few seeds may all be blind to a variable, and a metric that learned so would never look again.
            if problem.seeded {
                *metric = usual.clone();
            } else {
                metric.adapt(slopes, usual);
            }
        }
        let failures = failures(&window);
        Some(NoisyModel { centre: window.centre.clone(), window, costs, conditions, failures })
    }
}

/// By how many of their deviations the data near the centre lie inside each.
fn nearest_conditions(window: &Window) -> impl Iterator<Item = usize> + use<> {
    let depth = |k: usize| {
        let near = window.neighbours[0].iter().map(|&i| window.data[i].result.excesses[k]);
        let deviation = variance(&near.collect::<Vec<_>>()).unwrap_or(0.0).sqrt();
        (-window.data[0].result.excesses[k] / deviation.max(f64::MIN_POSITIVE), k)
    };
    let mut all: Vec<_> = (0..window.data[0].result.excesses.len()).map(depth).collect();
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    all.into_iter().take(MOST_CONDITIONS).map(|(_, k)| k)
}

fn failures(Window { sites, failures, metric, centre, .. }: &Window) -> Option<GaussianProcess> {
    failures.first()?;
    let signs = sites.iter().map(|_| -1.0).chain(failures.iter().map(|_| 1.0)).collect();
    let (kernel, sites) =
        (Kernel { noise: FAILURE_NOISE, ..FAILURES }, [&sites[..], failures].concat());
    GaussianProcess::new(kernel, metric.clone(), centre, &sites, &[Warped::plain(signs)])
}

impl NoisyModel {
    pub(crate) fn centre(&self) -> &Site {
        &self.centre
    }

    pub(crate) fn around(self, centre: Site) -> Self {
        Self { centre, ..self }
    }

    /// Under it the median datum is one from the centre.
    pub(crate) fn metric(&self) -> &Metric {
        &self.window.metric
    }

    pub(crate) fn has_failures(&self) -> bool {
        self.failures.is_some()
    }

    /// The deviation of one run at the centre, in each of the [estimates](Surrogate::estimates) but
    /// that of failures.
    pub(crate) fn noises(&self) -> impl Iterator<Item = f64> {
        self.costs.iter().chain(&self.conditions).map(|own| own.noise)
    }

    /// What it expects of each condition that it models, by that one's place among the quantities.
    pub(crate) fn excesses(&self, site: &Site) -> Vec<(usize, Estimate)> {
        self.conditions.iter().map(|own| (own.index, hazard(own, site, SPREAD))).collect()
    }

    /// The correlation of the first cost's noise under one seed, over the median datum's distance.
    pub(crate) fn shared_share(&self) -> Option<f64> {
        let noise = &self.costs[0].parts[0].noise;
        let (own, shared) = (noise.own_beside(0), noise.shared_at_centre());
        let lost = (own + noise.shared_over(1.0) / 2.0) / (own + shared);
        self.window.shows[1].then(|| (1.0 - lost).max(0.0))
    }

    /// Whether the answer lies at a limit whose noise is mostly its seed's. Only more seeds then say
    /// on which side it is.
    pub(crate) fn rests_on_seeds(&self) -> bool {
        let mut noises = self.binding().map(|own| &own.parts[0].noise);
        noises.any(|noise| noise.shared_at_centre() > noise.own_beside(0))
    }

    fn is_at_loud_limit(&self) -> bool {
        self.binding().any(|own| {
            let values =
                self.window.data.iter().filter_map(|it| it.result.quantities().nth(own.index));
            let values: Vec<f64> = values.map(|y| own.softening.apply(y)).collect();
            variance(&values).is_some_and(|all| own.noise > LOUD * all.sqrt())
        })
    }

    /// The conditions whose limits are within the noise of the centre.
    fn binding(&self) -> impl Iterator<Item = &Quantity> {
        self.conditions.iter().filter(|own| {
            let here = hazard(own, self.centre(), SPREAD);
            here.mean > -own.noise - 4.0 * here.deviation
        })
    }

    /// Makes the costs' deviations those of their differences from `anchor`, once the `pending` sites
    /// have had so many `runs` each. A `block` of seeds has no more to say where it has been.
    pub(crate) fn anchor(&mut self, anchor: &Site, pending: &[Site], runs: usize, block: u32) {
        let visited = self.window.data.iter().zip(&self.window.sites);
        let visited =
            visited.filter(|(own, _)| block > 0 && own.block == block).map(|(_, site)| site);
        let sites: Vec<&Site> = pending.iter().chain(visited.take(2 * anchor.x.len())).collect();
        for part in self.costs.iter_mut().flat_map(|own| &mut own.parts) {
            let noise = |site: &Site| {
                BELIEVED_NOISE * part.noise.own_beside(self.window.locate(site).0) / runs as f64
            };
            let all: Vec<_> = [(anchor, 0.0)]
                .into_iter()
                .chain(sites.iter().map(|&own| (own, noise(own))))
                .collect();
            part.process.believe(&all);
        }
    }

    /// The deviation of the noise in the first cost's difference between a run at `site` and one at
    /// the centre, on the same seed.
    pub(crate) fn noise_of_difference(&self, site: &Site) -> f64 {
        match &self.costs[0] {
            Quantity { whole: Whole::Squares(_), noise, .. } => *noise,
            Quantity { parts, .. } => {
                (parts[0].process.variance * self.relative_noise(site)).sqrt()
            }
        }
    }

    fn relative_noise(&self, site: &Site) -> f64 {
        let ((datum, distance), noise) = (self.window.locate(site), &self.costs[0].parts[0].noise);
        noise.own_beside(datum) + noise.shared_over(distance)
    }

    /// For each of the `sites`, the variance of the first cost at `target` that so many `runs` there
    /// would remove.
    pub(crate) fn worth_of_runs(&self, target: &Site, sites: &[Site], runs: usize) -> Vec<f64> {
        let process = &self.costs[0].parts[0].process;
        let target = process.predict(target);
        sites
            .iter()
            .map(|site| process.told_by(&target, site, self.relative_noise(site) / runs as f64))
            .collect()
    }
}

/// Below zero where the condition holds.
fn hazard(condition: &Quantity, site: &Site, wanted: Wanted) -> Estimate {
    let estimate = condition.estimate(site, wanted);
    Estimate { mean: estimate.mean - condition.softening.apply(0.0), ..estimate }
}

impl Surrogate for NoisyModel {
    fn estimates(&self, site: &Site, wanted: Wanted) -> Vec<Estimate> {
        let costs = self.costs.iter().map(|own| own.estimate(site, wanted));
        let conditions = self.conditions.iter().map(|own| hazard(own, site, wanted));
        costs
            .chain(conditions)
            .chain(self.failures.iter().map(|own| own.estimate(site, wanted)))
            .collect()
    }

    /// Near the centre a cost is as it was.
    fn unwarped(&self, _: usize, warped: f64) -> (f64, f64) {
        (warped, 1.0)
    }
}
