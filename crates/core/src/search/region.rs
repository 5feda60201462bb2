//! Steps within a trust region, by a model of the results nearest to its centre.
//!
//! The model learns a full metric, so the region turns and narrows to fit a valley. A region that
//! has converged, or will not catch up with the best result, gives way to one in another basin.

use std::collections::{BTreeMap, VecDeque};

use nalgebra::DVector;
use rand::Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::{Scene, Searcher};
use crate::archive::Trial;
use crate::model::{Acquisition, Bounds, Fit, Metric, Prior, by_powers, far_above, nearest};
use crate::space::{Cube, Site};
use crate::{Point, Ticket};

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Region {
    current: Option<Basin>,
    /// Where earlier regions began and ended.
    visited: VecDeque<Site>,
    /// The best value at which a region has ended.
    settled: Option<f64>,
    /// For each sample of the current region that is out, its step as a share of the radius.
    out: BTreeMap<Ticket, f64>,
    restarted: bool,
}

#[derive(Clone, Serialize, Deserialize)]
struct Basin {
    centre: Site,
    value: f64,
    /// Scaled so that the median datum of the last model was one from the centre.
    metric: Metric,
    radius: f64,
    fit: Fit,
    /// The number of results at the last fit.
    fitted_at: u64,
    /// The centre's value after each of the latest steps, the newest first.
    values: VecDeque<f64>,
    first_value: f64,
    /// The steps since the last gain that gave the centre's own value.
    ties: usize,
}

fn priors() -> [Prior; 4] {
    [
        Prior { median: t!("LLEN", 1.5), log_deviation: t!("LLENSD", 1.0) },
        Prior { median: t!("LQ", 0.2), log_deviation: t!("LQSD", 3.0) },
        Prior { median: t!("LNOISE", 1e-4), log_deviation: t!("LNOISESD", 4.0) },
        Prior { median: t!("LB", 0.4), log_deviation: t!("LBSD", 3.0) },
    ]
}

impl Basin {
    fn new(centre: Site, value: f64, metric: Metric) -> Self {
        let (fit, values) = (Fit::new(priors(), true), VecDeque::new());
        Self { centre, value, metric, radius: t!("R0", 0.5), fit, fitted_at: 0, values, first_value: value, ties: 0 }
    }

    fn variables(&self) -> usize {
        self.centre.x.len() + self.centre.labels.len()
    }

    fn distance_to(&self, site: &Site) -> f64 {
        self.metric.features(site, &self.centre).square.sqrt()
    }

    fn acquisition(&mut self, scene: &Scene, cube: &Cube) -> Option<Acquisition> {
        let d = self.variables() as f64;
        let count = (t!("LTERMS", 1.0) * (d + 1.0) * (d + 2.0) / 2.0 + t!("LPLUS", 12)).min(t!("LDATA", 150));
        let located = scene.archive.ranked().iter().map(|trial| {
            let site = cube.site(&trial.point);
            let features = self.metric.features(&site, &self.centre);
            (features.square, (features, site, trial.fitness.finite()))
        });
        // The probes of a gradient are too close to tell a model anything.
        let located = located.filter(|(square, _)| *square == 0.0 || *square > (1e-3 * self.radius).powi(2));
        let near = nearest(located, count as usize, t!("LCROWD", 0.02), |a, b| self.metric.between(&a.0, &b.0));
        let unit = Some(near.get(near.len() / 2)?.0.sqrt()).filter(|unit| unit.is_normal())?;
        self.metric.scale(unit.recip());
        self.radius = (self.radius / unit).min(t!("RMAX", 4.0));

        let (sites, values): (Vec<Site>, Vec<Option<f64>>) = near.into_iter().map(|(_, (_, site, value))| (site, value)).unzip();
        let ceiling = far_above(values.iter().flatten().copied());
        let failed: Vec<bool> = values.iter().map(|value| value.is_none_or(|value| value > ceiling)).collect();
        let sound = sites.iter().zip(&values).zip(&failed).filter(|(_, failed)| !**failed);
        let (sound, sound_values): (Vec<Site>, Vec<f64>) = sound.filter_map(|((site, value), _)| Some((site.clone(), (*value)?))).unzip();
        let warps = by_powers(&sound_values);
        let mut process = self.fit.process(self.metric.clone(), &self.centre, &sound, &warps)?;
        if std::mem::replace(&mut self.fitted_at, scene.archive.results()) != self.fitted_at {
            let usual = scene.survey.metric(cube);
            for _ in 0..(t!("LSTEPS", 60) as usize / sound.len()).min(4) {
                self.fit.adapt(&process, priors(), &mut self.metric, &usual);
                process = self.fit.process(self.metric.clone(), &self.centre, &sound, &warps)?;
            }
            // The last step is for the next model, which saves one factorization.
            self.fit.adapt(&process, priors(), &mut self.metric, &usual);
        }
        if t!("DEBUG", 0) > 0.0 { eprintln!("  region n={} radius={:.3} unit={:.3} {} value={:e}", sound.len(), self.radius, unit, self.fit.show(), self.value); }
        let mut acquisition = Acquisition::new(process, scene.pending(cube));
        acquisition.avoid(&sites, &failed);
        Some(acquisition)
    }

    /// Random sites of the region, at all distances from its centre.
    fn candidates(&self, cube: &Cube, rng: &mut impl Rng) -> Vec<Site> {
        let size = self.centre.x.len();
        let spread = self.metric.numbers.clone().try_inverse().unwrap_or_else(|| self.metric.numbers.clone());
        let draw = |_| {
            let mut site = self.centre.clone();
            let mut left = (self.radius * 0.1_f64.powf(rng.random::<f64>().powi(2))).powi(2);
            for ((label, &count), gap) in site.labels.iter_mut().zip(&cube.counts).zip(&self.metric.gaps) {
                if gap * gap < left && rng.random_bool(1.0 / (1.0 + cube.counts.len() as f64)) {
                    (*label, left) = (rng.random_range(0..count), left - gap * gap);
                }
            }
            let direction = DVector::from_fn(size, |_, _| rng.sample::<f64, _>(StandardNormal));
            crate::linalg::add_scaled(&mut site.x, left.sqrt() / direction.norm(), (&spread * &direction).as_slice());
            cube.snap(&mut site);
            site
        };
        (0..t!("LCAND", 60) as usize).map(draw).collect()
    }

    /// Whether it has converged, or will not catch up with `record`.
    fn is_spent(&self, record: f64) -> bool {
        if self.ties as f64 > t!("TIES", 3) + self.variables() as f64 / 4.0 { return true; }
        let Some(before) = self.values.get(self.window()) else { return false };
        let progress = before - self.value;
        progress <= t!("SPENT", 1e-7) * (self.first_value - self.value) || self.value - record > t!("HOPELESS", 3.0) * progress
    }

    fn window(&self) -> usize {
        (t!("WINDOW", 2.0) * self.variables() as f64 + t!("WINDOW0", 10.0)) as usize
    }
}

impl Region {
    /// The best result, unless a region has ended there. Then a good one far from any better.
    fn next_centre(&self, scene: &Scene, cube: &Cube) -> Option<(Site, f64)> {
        let ranked = scene.archive.ranked().iter();
        let results: Vec<(Site, f64)> = ranked.filter_map(|trial| Some((cube.site(&trial.point), trial.fitness.finite()?))).collect();
        let metric = scene.survey.metric(cube);
        let origin = &results.first()?.0;
        if self.settled.is_none() {
            return results.into_iter().next();
        }
        let features = |site: &Site| metric.features(site, origin);
        let mut better: Vec<_> = self.visited.iter().map(features).collect();
        let mut seclusions = Vec::new();
        for (site, _) in &results {
            let own = features(site);
            let seclusion = better.iter().map(|other| metric.between(&own, other)).fold(f64::INFINITY, f64::min);
            if seclusion > 1e-3 {
                better.push(own);
            }
            seclusions.push(seclusion.sqrt() / (better.len() as f64).powf(t!("GREED", 1.0)));
        }
        results.into_iter().zip(seclusions).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(result, _)| result)
    }

    fn abandon(&mut self) {
        if let Some(basin) = self.current.take() {
            self.settled = Some(self.settled.map_or(basin.value, |settled| settled.min(basin.value)));
            self.visited.push_front(basin.centre);
            self.visited.truncate(64);
            self.out.clear();
            self.restarted = true;
        }
    }
}

impl Searcher for Region {
    fn propose(&mut self, ticket: Ticket, scene: &mut Scene) -> Option<Point> {
        let cube = Cube::new(scene.encoding);
        if scene.survey.is_stale(scene.archive) {
            scene.survey.process(scene.archive, &cube);
        }
        if self.current.is_none() {
            let (centre, value) = self.next_centre(scene, &cube)?;
            self.visited.push_front(centre.clone());
            self.current = Some(Basin::new(centre, value, scene.survey.metric(&cube)));
        }
        let basin = self.current.as_mut()?;
        let point = basin.acquisition(scene, &cube).and_then(|acquisition| {
            let bounds = Bounds { cube: &cube, walls: &cube.walls, radius: basin.radius };
            let mut candidates = basin.candidates(&cube, scene.rng);
            candidates.push(acquisition.bottom(&bounds));
            let ranked = acquisition.rank(candidates, &bounds, t!("LCLIMBS", 1) as usize, scene.rng);
            scene.first_new(ranked, &cube)
        });
        match &point {
            Some(point) => drop(self.out.insert(ticket, basin.distance_to(&cube.site(point)) / basin.radius)),
            None if self.out.is_empty() => self.abandon(),
            None => {}
        }
        point
    }

    fn learn(&mut self, ticket: Option<Ticket>, trial: &Trial, scene: &mut Scene) {
        let own = ticket.and_then(|ticket| self.out.remove(&ticket));
        let Some(basin) = &mut self.current else { return };
        let value = trial.fitness.finite().unwrap_or(f64::INFINITY);
        let record = scene.archive.record();
        let improved = value < basin.value;
        if improved && (own.is_some() || value <= record) {
            let cube = Cube::new(scene.encoding);
            let site = cube.site(&trial.point);
            let distance = basin.distance_to(&site);
            let known = own.is_none() && self.settled.is_some_and(|settled| settled - value < 0.01 * (basin.value - value));
            if known {
                return;
            }
            basin.radius = match own {
                Some(_) => (t!("GROW", 1.4) * distance).max(t!("KEEP", 1.0) * basin.radius),
                None => (t!("JUMP", 0.5) * distance).max(basin.radius),
            };
            (basin.centre, basin.value, basin.ties) = (site, value, 0);
        } else if own.is_some() && value == basin.value {
            basin.ties += 1;
            basin.radius *= t!("TIEGROW", 1.3);
        } else if own.is_some() {
            let patience = (t!("PATIENCE", 0.5) * basin.variables() as f64).max(3.0).max(self.out.len() as f64);
            basin.radius *= 0.5_f64.powf(patience.recip());
        }
        if own.is_some() {
            basin.values.push_front(basin.value);
            basin.values.truncate(basin.window() + 1);
            if basin.is_spent(record) {
                self.abandon();
            }
        }
    }

    fn forget(&mut self, ticket: Ticket) {
        self.out.remove(&ticket);
    }

    fn take_restart(&mut self) -> bool {
        std::mem::take(&mut self.restarted)
    }
}
