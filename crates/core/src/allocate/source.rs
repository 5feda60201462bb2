//! The results of one cheap level or one earlier study, and the guesses at the truth that they give.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::archive::{RunResult, capacity, mean_of};
use crate::model::{Discrepancy, Emulator, Guess, Pair, nearest};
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
/// The most runs that are kept of one point in each scenario.
const MOST_REPEATS: usize = 16;

/// What is known of the truth, or guessed by a better source, by the keys of its points.
pub(crate) type Truths = BTreeMap<u64, (Point, Guess, u64)>;

#[derive(Clone, Serialize, Deserialize)]
struct Record {
    point: Point,
    site: Site,
    /// Its result is only what an emulator of a study expects.
    is_emulated: bool,
    /// Only while some scenario has none, or there may be more.
    runs: Vec<RunResult>,
    result: Option<Observation>,
    serial: u64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Source {
    records: BTreeMap<u64, Record>,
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
        let (site, runs) = (cube.site(&point), Vec::new());
        let new = Record { point, site, is_emulated: false, runs, result: None, serial };
        self.records.entry(new.point.key()).or_insert(new)
    }

    /// Takes the result of a study for a whole design. Without one, it is to be
    /// [emulated](Self::emulate). Any result that the point has stays.
    pub(crate) fn add(
        &mut self,
        point: Point,
        result: Option<Observation>,
        serial: u64,
        cube: &Cube,
    ) {
        let record = self.record(point, serial, cube);
        if record.result.is_none() {
            (record.is_emulated, record.result) = (result.is_none(), result);
        }
        self.thin(&Truths::new(), 4 * capacity(cube.encoding));
    }

    /// Gives new results to the points that are to be emulated.
    pub(crate) fn emulate(&mut self, emulator: &Emulator, problem: &Problem) {
        for own in self.records.values_mut().filter(|own| own.is_emulated) {
            own.result = Some(emulator.at(&own.site, problem));
        }
    }

    /// That of a point which has a result.
    pub(crate) fn guess(&self, point: &Point, problem: &Problem) -> Option<Guess> {
        let record = self.records.get(&point.key())?;
        Some(self.model.guess(&record.site, record.result.as_ref()?, problem))
    }

    /// Takes runs. Their design has a result once they cover every scenario.
    pub(crate) fn add_runs(
        &mut self,
        (point, runs): (Point, Vec<RunResult>),
        serial: u64,
        problem: &Problem,
        cube: &Cube,
    ) {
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

    /// Learns how it differs from the `truths`, most exactly around the `centre`.
    pub(crate) fn compare(
        &mut self,
        truths: &Truths,
        centre: &Site,
        problem: &Problem,
        cube: &Cube,
    ) {
        self.thin(truths, capacity(cube.encoding) / 2);
        let located = self.records.iter().filter_map(|(key, own)| {
            let truth = Some(&truths.get(key)?.1.result).filter(|own| own.is_sound())?;
            Some((
                own.site.squared_distance(centre),
                Pair { site: &own.site, hint: own.result.as_ref()?, truth },
            ))
        });
        let pairs =
            nearest(located, MOST_COMPARED, 0.0, |_, _| f64::INFINITY).into_iter().map(|own| own.1);
        let pairs: Vec<Pair> = pairs.collect();
        let hints: Vec<&Observation> = self.hints().collect();
        self.model = Discrepancy::fit(&pairs[..pairs.len().min(MOST_PAIRS)], &hints, problem);
        let mean = |all: &mut dyn Iterator<Item = f64>| {
            let (sum, count) = all.fold((0.0, 0.0), |(sum, count), own| (sum + own, count + 1.0));
            (count > 0.0).then(|| sum / count)
        };
        let (costs, all) = (problem.objectives.len(), problem.quantities().min(MOST_AGREEING));
        let kinds = [0..costs, costs..all]
            .map(|own| mean(&mut own.filter_map(|k| self.model.agreement(&pairs, k))));
        self.agreement = mean(&mut kinds.into_iter().flatten());
        self.compared = pairs.iter().filter(|own| own.hint.has_numbers()).count();
    }

    /// Adds its guesses to the `truths`, for the points that those lack.
    pub(crate) fn extend(&self, truths: &mut Truths, problem: &Problem) {
        for (key, own) in &self.records {
            if let Some(hint) = own.result.as_ref().filter(|_| !truths.contains_key(key)) {
                truths.insert(
                    *key,
                    (own.point.clone(), self.model.guess(&own.site, hint, problem), own.serial),
                );
            }
        }
    }
}
