//! The site at which some models expect the front to gain the most.

use nalgebra::DMatrix;

use super::{Intent, Outlook, Proposal};
use crate::archive::Trial;
use crate::linalg::add_scaled;
use crate::model::{Estimate, log_chance_below_zero};
use crate::search::Scene;
use crate::sequential::{self, Linear};
use crate::space::{Cube, Site};

/// The most predictions in a climb without constraints, and its first step, as a share of the box.
const CLIMB: (usize, f64) = (30, 0.2);
/// A climb adds this share of the front's spacing to each deviation. Otherwise an exact model would
/// show it cliffs and no slopes.
const BLUR: f64 = 0.03;
/// The deviations that a climb keeps inside each learned constraint.
const CAUTION: f64 = 0.7;

pub(super) struct Prospect<'a> {
    /// The objectives at a site, then what should be below zero; with gradients if asked.
    pub(super) models: &'a dyn Fn(&Site, bool) -> Vec<Estimate>,
    pub(super) outlook: &'a Outlook<'a>,
    pub(super) cube: &'a Cube<'a>,
    pub(super) walls: &'a [(f64, f64)],
}

impl Prospect<'_> {
    /// The best new point among the `candidates`, and where the best few of them climb to.
    pub(super) fn best(
        &self,
        candidates: Vec<Site>,
        climbs: usize,
        scene: &Scene,
    ) -> Option<Proposal> {
        let weigh = |mut site: Site| {
            self.cube.snap(&mut site);
            let site = self.cube.repair(site);
            Some((self.worth(&(self.models)(&site, false)), site))
                .filter(|(worth, _)| !worth.is_nan())
        };
        let mut ranked: Vec<(f64, Site)> = candidates.into_iter().filter_map(weigh).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranked.dedup_by(|a, b| a.1 == b.1);
        let climbed =
            ranked.iter().take(climbs).filter_map(|(_, site)| weigh(self.climb(site.clone())));
        ranked.extend(climbed.collect::<Vec<_>>());
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let known = scene
            .archive
            .ranked()
            .iter()
            .filter(|trial| !scene.noisy && trial.objective().is_some());
        let known: Vec<(Site, &Trial)> =
            known.map(|trial| (self.cube.site(&trial.point), trial)).collect();
        let mut best: Option<Proposal> = None;
        for (worth, site) in ranked {
            let unit = self.outlook.log_unit();
            if best.as_ref().is_some_and(|best| best.intent.promise >= worth + unit) {
                break;
            }
            let Some(point) = scene.first_new([site.clone()], self.cube) else { continue };
            let mut estimates = (self.models)(&site, false);
            self.anchor(&site, &mut estimates, &known);
            let promise = worth.min(self.worth(&estimates)) + unit;
            if best.as_ref().is_none_or(|best| promise > best.intent.promise) {
                let forecast =
                    estimates[..self.outlook.scales.len()].iter().map(|own| own.mean).collect();
                best = Some(Proposal { point, intent: Intent { forecast, promise, parent: None } });
            }
        }
        best
    }

    /// Corrects the objectives by their errors at the nearest result. A model that smooths over its
    /// data would otherwise promise a gain beside that result, again and again.
    fn anchor(&self, site: &Site, estimates: &mut [Estimate], known: &[(Site, &Trial)]) {
        let apart = known.iter().map(|known| (known.0.squared_distance(site), known));
        let Some((_, (nearest, trial))) = apart.min_by(|a, b| a.0.total_cmp(&b.0)) else { return };
        let there = (self.models)(nearest, false);
        for ((own, there), value) in estimates.iter_mut().zip(there).zip(&trial.objectives) {
            // How alike the two errors are: wholly where the model is no less sure here than there.
            let shared = (there.deviation / own.deviation).powi(2).min(1.0);
            let moved = (own.mean - there.mean).abs();
            own.mean += shared * (value - there.mean);
            own.deviation = own.deviation.min((own.deviation * (1.0 - shared).sqrt()).max(moved));
        }
    }

    /// The logarithm of the expected gain, times the chance of a feasible result.
    fn worth(&self, estimates: &[Estimate]) -> f64 {
        let (objectives, hazards) = estimates.split_at(self.outlook.scales.len());
        let safety = |own: &Estimate| log_chance_below_zero(own.mean, own.deviation.max(1e-150))[0];
        hazards.iter().map(safety).sum::<f64>() - self.loss(objectives, 1e-12).value
    }

    /// Minus the logarithm of the expected gain, with `blur` added to each deviation on the scale.
    fn loss(&self, objectives: &[Estimate], blur: f64) -> Linear {
        let gradient = vec![0.0; objectives[0].gradients[0].len()];
        let mut loss = Linear { value: 0.0, gradient, is_equality: false };
        let Some(vacancy) = &self.outlook.vacancy else { return loss };
        let scaled = objectives.iter().zip(&self.outlook.scales);
        let values = scaled.clone().map(|(own, (lowest, range))| {
            ((own.mean - lowest) / range, (own.deviation / range).hypot(blur))
        });
        let values: Vec<(f64, f64)> = values.collect();
        if !values.iter().all(|(mean, deviation)| (mean + deviation).is_finite()) {
            return Linear { value: f64::NAN, ..loss };
        }
        let expected = vacancy.expect(&values);
        for (((own, (_, range)), slopes), (_, blurred)) in scaled.zip(expected.slopes).zip(values) {
            let sharpness = own.deviation / range / blurred;
            add_scaled(&mut loss.gradient, -slopes[0] / range, &own.gradients[0]);
            add_scaled(&mut loss.gradient, -slopes[1] / range * sharpness, &own.gradients[1]);
        }
        Linear { value: -expected.log_gain, ..loss }
    }

    /// Over all numbers as if they were reals, then over the reals once the integers are rounded.
    fn climb(&self, site: Site) -> Site {
        let numbers = 0..self.walls.len();
        let numbers: Vec<usize> = numbers.filter(|&j| self.walls[j].1 > self.walls[j].0).collect();
        let reals: Vec<usize> =
            numbers.iter().copied().filter(|&j| !self.cube.is_integer(j)).collect();
        let mut site = self.climb_along(site, &numbers);
        if reals.len() < numbers.len() {
            self.cube.snap(&mut site);
            site = self.climb_along(site, &reals);
        }
        site
    }

    fn climb_along(&self, from: Site, free: &[usize]) -> Site {
        if free.is_empty() {
            return from;
        }
        let unit = |j: usize| (self.walls[j].1 - self.walls[j].0) / 2.0;
        let site_at = |x: &[f64]| {
            let mut site = from.clone();
            for (&j, x) in free.iter().zip(x) {
                site.x[j] = (from.x[j] + x * unit(j)).max(self.walls[j].0).min(self.walls[j].1);
            }
            site
        };
        let functions = |x: &[f64]| {
            let site = site_at(x);
            let mut estimates = (self.models)(&site, true);
            let hazards = estimates.split_off(self.outlook.scales.len()).into_iter().map(|own| {
                let [mut gradient, of_deviation] = own.gradients;
                add_scaled(&mut gradient, CAUTION, &of_deviation);
                Linear { value: own.mean + CAUTION * own.deviation, gradient, is_equality: false }
            });
            let loss = self.loss(&estimates, BLUR * self.outlook.spacing());
            let all = [loss].into_iter().chain(hazards).chain(self.cube.tangents(&site));
            let along = |own: Linear| Linear {
                gradient: free.iter().map(|&j| own.gradient[j] * unit(j)).collect(),
                ..own
            };
            all.map(along).collect::<Vec<Linear>>()
        };
        let room = |&j: &usize| {
            let [down, up] =
                [self.walls[j].0, self.walls[j].1].map(|wall| (wall - from.x[j]) / unit(j));
            (down.min(0.0), up.max(0.0))
        };
        let (room, mut x): (Vec<_>, _) = (free.iter().map(room).collect(), vec![0.0; free.len()]);
        if functions(&x).len() > 1 {
            sequential::minimize(functions, &mut x, &room);
        } else {
            let loss = |x: &[f64]| {
                let loss = functions(x).swap_remove(0);
                (loss.value, loss.gradient)
            };
            let metric = DMatrix::identity(free.len(), free.len());
            crate::quadratic::minimize(loss, &mut x, &room, (&metric, CLIMB.1), CLIMB.0);
        }
        site_at(&x)
    }
}
