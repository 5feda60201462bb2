//! The results of one cheap level or one earlier study, and the guesses at the truth that they give.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::archive::{RunResult, capacity, mean_of};
use crate::model::{Discrepancy, Guess, Pair, agreement, nearest};
use crate::problem::{Fitness, Observation, Problem};
use crate::space::{Cube, Point, Site, spread_out};

/// The most pairs in a model, and the most that an agreement is worked out from.
const MOST_PAIRS: usize = 40;
const MOST_COMPARED: usize = 100;
/// The most costs and excesses that it is worked out for.
const MOST_AGREEING: usize = 32;
/// The most numbers in all the results that a source keeps, and the fewest that it keeps whatever their size.
const MOST_NUMBERS: usize = 1 << 20;
const FEWEST_RECORDS: usize = 64;
/// How far beyond the bounds a result says something of the inside, in sides of the first box.
const FARTHEST_OUTSIDE: f64 = 2.0;
/// The most runs that are kept of one point in each scenario.
const MOST_REPEATS: usize = 16;
/// Two data closer than this share of their distance from a model's centre say nearly the same.
const CROWDED: f64 = 0.05;

/// What is known of the truth, or guessed by a better source, by the keys of its points.
pub(crate) type Truths = BTreeMap<u64, (Point, Guess, u64)>;

#[derive(Clone, Serialize, Deserialize)]
struct Record {
    point: Point,
    site: Site,
    /// Its point lies in the domain, and meets the known constraints.
    is_allowed: bool,
    /// Only while some scenario has none, or there may be more.
    runs: Vec<RunResult>,
    result: Option<Observation>,
    serial: u64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Source {
    records: BTreeMap<u64, Record>,
    /// For a study: what it would have given at points that it never tried.
    interpolated: BTreeMap<u64, Observation>,
    model: Discrepancy,
    /// How well it orders points as the truth does, on average over the costs and over the excesses.
    pub(crate) agreement: Option<f64>,
    /// The points behind that.
    pub(crate) compared: usize,
}

impl Source {
    pub(crate) fn len(&self) -> usize {
        self.records.len()
    }

    pub(crate) fn has(&self, point: &Point) -> bool {
        self.records.contains_key(&point.key())
    }

    pub(crate) fn points(&self) -> impl Iterator<Item = &Point> {
        self.records.values().map(|own| &own.point)
    }

    /// Whether any of its results has a number.
    pub(crate) fn has_values(&self) -> bool {
        self.hints().any(Observation::has_numbers)
    }

    /// Whether it differs from the truth by more than smooth changes explain.
    pub(crate) fn is_rough(&self) -> bool {
        self.model.is_rough()
    }

    fn hints(&self) -> impl Iterator<Item = &Observation> {
        self.records.values().filter_map(|own| own.result.as_ref())
    }

    fn record(&mut self, point: Point, serial: u64, cube: &Cube) -> &mut Record {
        self.interpolated.clear();
        let (site, runs) = (cube.site(&point), Vec::new());
        let is_allowed = allowed(&site, cube).1;
        self.records.entry(point.key()).or_insert(Record {
            point,
            site,
            is_allowed,
            runs,
            result: None,
            serial,
        })
    }

    /// Takes a result that stands for a whole design.
    pub(crate) fn add(&mut self, point: Point, result: Observation, serial: u64, cube: &Cube) {
        let site = cube.site(&point);
        let mut sides = site.x.iter().zip(&cube.walls);
        if !sides
            .all(|(x, (low, high))| x.is_finite() && (low - x).max(x - high) <= FARTHEST_OUTSIDE)
        {
            return;
        }
        // A number that is fixed here may have had another value there.
        let (nearest, is_same) = allowed(&site, cube);
        self.record(if is_same { nearest } else { point }, serial, cube).result = Some(result);
        self.thin(&Truths::new(), 4 * capacity(cube.encoding));
    }

    /// Takes runs, and gives the guess for their design once that has a result in every scenario.
    pub(crate) fn add_runs(
        &mut self,
        (point, runs): (Point, Vec<RunResult>),
        serial: u64,
        problem: &Problem,
        cube: &Cube,
    ) -> Option<Guess> {
        let key = point.key();
        let record = self.record(point, serial, cube);
        record.runs.extend(runs);
        record.runs.drain(..record.runs.len().saturating_sub(MOST_REPEATS * problem.scenarios));
        let has_run = |scenario| record.runs.iter().any(|run| run.scenario == scenario);
        if (0..problem.scenarios).all(has_run)
            || record.runs.iter().any(|run| !run.result.is_sound())
        {
            record.result = Some(mean_of(record.runs.iter(), problem));
            record
                .runs
                .iter_mut()
                .for_each(|run| run.result.curves.retain(|_| problem.scenarios > 1));
        }
        let record = &self.records[&key];
        Some(self.model.guess(&record.site, record.result.as_ref()?, problem))
    }

    /// Keeps the best, the latest, a spread of the rest, and those that can be compared with the `truths`.
    fn thin(&mut self, truths: &Truths, most: usize) {
        let size = self.hints().next().map_or(1, |own| own.size().max(1));
        let most = most.min((MOST_NUMBERS / size).max(FEWEST_RECORDS));
        if self.records.len() <= most {
            return;
        }
        let mut rest: Vec<(u64, Record)> = std::mem::take(&mut self.records).into_iter().collect();
        let fitness =
            |own: &Record| own.result.as_ref().map_or(Fitness::FAILURE, |own| own.fitness);
        rest.sort_by_key(|(key, own)| (!truths.contains_key(key), fitness(own)));
        self.records.extend(rest.drain(..most / 3));
        rest.sort_by_key(|(_, own)| std::cmp::Reverse(own.serial));
        self.records.extend(rest.drain(..most / 3));
        let sites: Vec<Site> = rest.iter().map(|(_, own)| own.site.clone()).collect();
        self.records.extend(spread_out(&sites, most / 6).into_iter().map(|k| rest[k].clone()));
    }

    /// What a study would have given at a `site`, by its nearest results.
    fn interpolate(&self, site: &Site, problem: &Problem) -> Observation {
        let known = self.records.values().filter_map(|own| Some((&own.site, own.result.as_ref()?)));
        let located = known.map(|own| (own.0.squared_distance(site), own));
        let near = nearest(located, crate::base::knob("near", 70.0) as usize, CROWDED, |a, b| {
            a.0.squared_distance(b.0)
        });
        let pairs: Vec<_> = near.into_iter().map(|(_, own)| own).collect();
        Discrepancy::interpolate(site, &pairs, problem)
    }

    /// Learns how it differs from the `truths`, most exactly around the `centre`. With `is_study`, it
    /// is interpolated where it has no result.
    pub(crate) fn compare(
        &mut self,
        truths: &Truths,
        (centre, is_study): (&Site, bool),
        problem: &Problem,
        cube: &Cube,
    ) {
        self.thin(truths, capacity(cube.encoding) / 2);
        let located = truths.iter().filter(|(key, _)| is_study || self.records.contains_key(key));
        let located =
            located.filter(|(_, own)| own.1.result.is_sound()).map(|(&key, (point, guess, _))| {
                let site = cube.site(point);
                (site.squared_distance(centre), (key, site, &guess.result))
            });
        let most = if is_study { MOST_PAIRS } else { MOST_COMPARED };
        let near = nearest(located, most, 0.0, |_, _| f64::INFINITY);
        let mut earlier = std::mem::take(&mut self.interpolated);
        for (_, (key, site, _)) in near.iter().filter(|own| !self.records.contains_key(&own.1.0)) {
            let result = earlier.remove(key).unwrap_or_else(|| self.interpolate(site, problem));
            self.interpolated.insert(*key, result);
        }
        let pairs = near.iter().filter_map(|(_, (key, site, truth))| {
            let own = self.records.get(key).and_then(|own| own.result.as_ref());
            Some(Pair { site, hint: own.or(self.interpolated.get(key))?, truth })
        });
        let pairs: Vec<Pair> = pairs.collect();
        let hints: Vec<&Observation> = self.hints().collect();
        self.model = Discrepancy::fit(&pairs[..pairs.len().min(MOST_PAIRS)], &hints, problem);
        let mean = |all: &mut dyn Iterator<Item = f64>| {
            let (sum, count) = all.fold((0.0, 0.0), |(sum, count), own| (sum + own, count + 1.0));
            (count > 0.0).then(|| sum / count)
        };
        let (costs, all) = (problem.objectives.len(), problem.quantities().min(MOST_AGREEING));
        let best = |k: usize| {
            let corrected = self
                .model
                .corrected_agreement(k)
                .filter(|_| pairs.len() as f64 >= crate::base::knob("loo", 5.0));
            agreement(&pairs, k).0.into_iter().chain(corrected).reduce(f64::max)
        };
        let kinds = [0..costs, costs..all].map(|own| mean(&mut own.filter_map(best)));
        self.agreement = mean(&mut kinds.into_iter().flatten());
        self.compared = pairs.iter().filter(|own| own.hint.has_numbers()).count();
    }

    /// Adds its guesses to the `truths`, for the points that those lack.
    pub(crate) fn extend(&self, truths: &mut Truths, problem: &Problem) {
        for (key, own) in self.records.iter().filter(|(_, own)| own.is_allowed) {
            if let Some(hint) = own.result.as_ref().filter(|_| !truths.contains_key(key)) {
                truths.insert(
                    *key,
                    (own.point.clone(), self.model.guess(&own.site, hint, problem), own.serial),
                );
            }
        }
    }

    /// Stands in for the best results that cannot be run here, such as those beyond the bounds, by the
    /// nearest points that can.
    pub(crate) fn move_inside(&mut self, problem: &Problem, cube: &Cube) {
        let outside = self.records.values().filter(|own| !own.is_allowed);
        let moved = outside.filter_map(|own| {
            Some((own.result.as_ref()?.fitness, allowed(&own.site, cube).0, own.serial))
        });
        let mut moved: Vec<_> = moved.collect();
        moved.sort_by_key(|own| own.0);
        let inside = moved.into_iter().take(MOST_PAIRS).filter(|own| !self.has(&own.1));
        let inside: Vec<_> = inside
            .map(|(_, point, serial)| {
                (self.interpolate(&cube.site(&point), problem), point, serial)
            })
            .collect();
        inside
            .into_iter()
            .for_each(|(result, point, serial)| self.add(point, result, serial, cube));
    }
}

/// The nearest point that may be run, and whether that is at the `site` itself.
fn allowed(site: &Site, cube: &Cube) -> (Point, bool) {
    let point = cube.encoding.repair(cube.point(site));
    let is_same = cube.site(&point).squared_distance(site) < 1e-24;
    (point, is_same)
}
