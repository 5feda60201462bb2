//! Steps within a trust region, by a model of the results nearest to its centre.
//!
//! The model learns a full metric, so the region turns and narrows to fit a valley. A region that
//! has converged, or will not catch up with the best result, gives way to one in another basin.

use std::collections::{BTreeSet, VecDeque};

use nalgebra::DVector;
use rand::Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::{Scene, Searcher};
use crate::archive::Trial;
use crate::model::{
    Acquisition, Bounds, Fit, Metric, Prior, Priors, by_powers, far_above, nearest,
};
use crate::space::{Cube, Site};
use crate::{Point, Ticket};

const PRIORS: Priors = Priors {
    length: Prior { median: 1.5, log_deviation: 1.0 },
    quadratic: Prior { median: 0.2, log_deviation: 3.0 },
    noise: Prior { median: 1e-4, log_deviation: 4.0 },
    bowl: Prior { median: 0.4, log_deviation: 3.0 },
    axes: Prior { median: 0.2, log_deviation: 3.0 },
};
/// A model has a datum for each term of a full quadratic and some to spare, within a limit.
const SPARE_DATA: usize = 12;
const MOST_DATA: usize = 150;
/// Two data closer than this share of their distance from the centre say nearly the same.
const CROWDED: f64 = 0.02;
/// Extra steps of the fit, times the number of data. Few data are cheap, and change the most.
const FITTING_EFFORT: usize = 60;
/// The random sites that are weighed for a step.
const CANDIDATES: usize = 60;
/// The first radius, under the survey's metric, and the largest, in distances of the median datum.
const FIRST_RADIUS: f64 = 0.5;
const MOST_RADIUS: f64 = 4.0;
/// The radius after a gain, as a multiple of the step: its own, or another searcher's.
const AFTER_GAIN: f64 = 1.4;
const AFTER_JUMP: f64 = 0.5;
/// The radius's growth after an equal value, which means that the step was too short to show.
const AFTER_TIE: f64 = 1.3;
/// A step shorter than this share of the radius shows that the model's bottom is near. It pulls the
/// radius in, at most to the second share of what it was.
const SHORT_STEP: (f64, f64) = (0.15, 0.3);
/// A region that comes this near to a better end, under the survey's metric, is in the same basin.
const SAME_BASIN: f64 = 0.05;
/// A region is hopeless when the best result is ahead by so many times what its latest steps give.
const HOPELESS: f64 = 3.0;
/// The most earlier starts and ends that a new region keeps away from.
const MOST_VISITED: usize = 64;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Region {
    current: Option<Basin>,
    /// Where earlier regions began and ended.
    visited: VecDeque<Site>,
    /// Where the latest regions ended, and with what value.
    ends: VecDeque<(Site, f64)>,
    /// The best value at which a region has ended.
    settled: Option<f64>,
    /// The current region's samples that are out.
    out: BTreeSet<Ticket>,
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
    /// The steps since the last gain that gave the centre's own value.
    ties: usize,
}

impl Basin {
    fn new(centre: Site, value: f64, metric: Metric) -> Self {
        let (fit, values) = (Fit::local(PRIORS), VecDeque::new());
        Self { centre, value, metric, radius: FIRST_RADIUS, fit, fitted_at: 0, values, ties: 0 }
    }

    fn variables(&self) -> usize {
        self.centre.x.len() + self.centre.labels.len()
    }

    fn distance_to(&self, site: &Site) -> f64 {
        self.metric.features(site, &self.centre).square.sqrt()
    }

    fn acquisition(&mut self, scene: &Scene, cube: &Cube) -> Option<Acquisition> {
        let terms = (self.variables() + 1) * (self.variables() + 2) / 2;
        let count = (terms + SPARE_DATA).min(MOST_DATA);
        let located = scene.archive.ranked().iter().map(|trial| {
            let site = cube.site(&trial.point);
            let features = self.metric.features(&site, &self.centre);
            (features.square, (features, site, trial))
        });
        // The probes of a gradient are too close to tell a model anything.
        let located =
            located.filter(|(square, _)| *square == 0.0 || *square > (1e-3 * self.radius).powi(2));
        let near = nearest(located, count, CROWDED, |a, b| self.metric.between(&a.0, &b.0));
        let unit = Some(near.get(near.len() / 2)?.0.sqrt()).filter(|unit| unit.is_normal())?;
        self.metric.scale(unit.recip());
        self.radius = (self.radius / unit).min(MOST_RADIUS);

        let results: Vec<_> = near.into_iter().map(|(_, (_, site, trial))| (site, trial)).collect();
        let (sites, values): (Vec<Site>, Vec<Option<f64>>) =
            results.iter().map(|(site, trial)| (site.clone(), trial.objective())).unzip();
        let ceiling = far_above(values.iter().flatten().copied());
        let failed: Vec<bool> =
            values.iter().map(|value| value.is_none_or(|value| value > ceiling)).collect();
        let sound = sites.iter().zip(&values).zip(&failed).filter(|(_, failed)| !**failed);
        let (sound, sound_values): (Vec<Site>, Vec<f64>) =
            sound.filter_map(|((site, value), _)| Some((site.clone(), (*value)?))).unzip();
        let warps = by_powers(&sound_values);
        let mut process = self.fit.process(self.metric.clone(), &self.centre, &sound, &warps)?;
        if std::mem::replace(&mut self.fitted_at, scene.archive.results()) != self.fitted_at {
            let usual = scene.survey.metric(cube);
            process = self.fit.leap(process, sound.len() > terms, &sound, &warps);
            for _ in 0..(FITTING_EFFORT / sound.len()).min(4) {
                self.fit.adapt(&process, PRIORS, &mut self.metric, &usual);
                process = self.fit.process(self.metric.clone(), &self.centre, &sound, &warps)?;
            }
            // The last step is for the next model, which saves one factorization.
            self.fit.adapt(&process, PRIORS, &mut self.metric, &usual);
        }
        let mut acquisition = Acquisition::new(process, scene.pending(cube));
        acquisition.avoid(&sites, &failed);
        acquisition.respect(&results);
        Some(acquisition)
    }

    /// Random sites of the region, at all distances from its centre.
    fn candidates(&self, cube: &Cube, rng: &mut impl Rng) -> Vec<Site> {
        let size = self.centre.x.len();
        let spread = self
            .metric
            .numbers
            .clone()
            .try_inverse()
            .unwrap_or_else(|| self.metric.numbers.clone());
        let draw = |_| {
            let mut site = self.centre.clone();
            let mut left = (self.radius * 0.1_f64.powf(rng.random::<f64>().powi(2))).powi(2);
            for ((label, &count), gap) in
                site.labels.iter_mut().zip(&cube.counts).zip(&self.metric.gaps)
            {
                if gap * gap < left && rng.random_bool(1.0 / (1.0 + cube.counts.len() as f64)) {
                    (*label, left) = (rng.random_range(0..count), left - gap * gap);
                }
            }
            let direction = DVector::from_fn(size, |_, _| rng.sample::<f64, _>(StandardNormal));
            crate::linalg::add_scaled(
                &mut site.x,
                left.sqrt() / direction.norm(),
                (&spread * &direction).as_slice(),
            );
            cube.snap(&mut site);
            site
        };
        (0..CANDIDATES).map(draw).collect()
    }

    /// Whether it has converged, or will not catch up with `record`.
    fn is_spent(&self, record: f64) -> bool {
        if self.ties as f64 > 3.0 + self.variables() as f64 / 4.0 {
            return true;
        }
        let Some(before) = self.values.get(self.window()) else { return false };
        self.value - record >= HOPELESS * (before - self.value)
    }

    /// Whether it has come to where an earlier region ended.
    fn repeats(&self, ends: &VecDeque<(Site, f64)>, metric: &Metric) -> bool {
        ends.iter().any(|(end, value)| {
            *value <= self.value && metric.features(end, &self.centre).square < SAME_BASIN.powi(2)
        })
    }

    /// The number of latest steps by which its progress is judged.
    fn window(&self) -> usize {
        2 * self.variables() + 10
    }
}

impl Region {
    /// The best result, unless a region has ended there. Then a good one far from any better.
    fn next_centre(&self, scene: &Scene, cube: &Cube) -> Option<(Site, f64)> {
        let ranked = scene.archive.ranked().iter();
        let results: Vec<(Site, f64)> = ranked
            .filter_map(|trial| Some((cube.site(&trial.point), trial.fitness.finite()?)))
            .collect();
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
            let seclusion = better
                .iter()
                .map(|other| metric.between(&own, other))
                .fold(f64::INFINITY, f64::min);
            if seclusion > 1e-3 {
                better.push(own);
            }
            seclusions.push(seclusion.sqrt() / better.len() as f64);
        }
        results
            .into_iter()
            .zip(seclusions)
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(result, _)| result)
    }

    fn abandon(&mut self) {
        if let Some(basin) = self.current.take() {
            self.settled =
                Some(self.settled.map_or(basin.value, |settled| settled.min(basin.value)));
            self.ends.push_front((basin.centre.clone(), basin.value));
            self.ends.truncate(MOST_VISITED);
            self.visited.push_front(basin.centre);
            self.visited.truncate(MOST_VISITED);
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
            let ranked = acquisition.rank(candidates, &bounds, 1, scene.rng);
            scene.first_new(ranked, &cube)
        });
        if point.is_some() {
            self.out.insert(ticket);
        } else if self.out.is_empty() {
            self.abandon();
        }
        point
    }

    fn learn(&mut self, ticket: Option<Ticket>, trial: &Trial, scene: &mut Scene) {
        let own = ticket.is_some_and(|ticket| self.out.remove(&ticket));
        let Some(basin) = &mut self.current else { return };
        let value = trial.fitness.finite().unwrap_or(f64::INFINITY);
        let record = scene.archive.record();
        if !own && (value >= basin.value || value > record) {
            return;
        }
        let cube = Cube::new(scene.encoding);
        let site = cube.site(&trial.point);
        let (distance, before) = (basin.distance_to(&site), basin.value);
        if value < before {
            // More digits in a basin that has been searched are no reason to go back to it.
            let known = !own
                && self
                    .settled
                    .is_some_and(|settled| settled - value < 0.01 * (basin.value - value));
            if known {
                return;
            }
            basin.radius = basin.radius.max(distance * if own { AFTER_GAIN } else { AFTER_JUMP });
            (basin.centre, basin.value, basin.ties) = (site, value, 0);
        } else if value == before {
            basin.ties += 1;
            basin.radius *= AFTER_TIE;
        } else {
            // So many misses halve the radius.
            let patience = (basin.variables() as f64 / 2.0).max(3.0).max(self.out.len() as f64);
            basin.radius *= 0.5_f64.powf(patience.recip());
        }
        if own {
            if value != before && distance < SHORT_STEP.0 * basin.radius {
                basin.radius = (distance / SHORT_STEP.0).max(SHORT_STEP.1 * basin.radius);
            }
            basin.values.push_front(basin.value);
            basin.values.truncate(basin.window() + 1);
            if basin.is_spent(record) || basin.repeats(&self.ends, &scene.survey.metric(&cube)) {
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
