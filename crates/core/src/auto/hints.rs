//! Cheap levels and earlier studies: which of them to go by, and which design deserves a better run.
//!
//! The searchers work at the cheapest level that is in use, on guesses at the truth. Each level above
//! runs the design that promises the most, and every such run corrects all the guesses.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::search::Search;
use crate::acquire::{log_chance, log_gain};
use crate::allocate::{Source, Truths};
use crate::archive::{Archive, Context, Design, RunResult, SourceReport};
use crate::base::knob;
use crate::model::Guess;
use crate::problem::{Observation, Problem, Setup};
use crate::space::{Cube, Point, Site};

/// What a run is taken to cost beside one at the level above, until that has been measured.
const UNMEASURED: f64 = 0.1;

#[derive(Clone, Default, Serialize, Deserialize)]
struct Level {
    source: Source,
    /// As the spec gives it, or zero.
    given_cost: f64,
    /// The runs that have been charged, and their sum.
    charged: (f64, f64),
    /// What it may still spend before the next full run.
    credit: f64,
    is_dropped: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Study {
    source: Source,
    is_dropped: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Hints {
    /// From the top down.
    levels: Vec<Level>,
    studies: BTreeMap<u32, Study>,
    /// The doubts of each hinted design, by the key of its point.
    doubts: BTreeMap<u64, Vec<f64>>,
    /// Results have come that the guesses do not reflect yet, and some of them from a study.
    is_stale: bool,
    has_new_study: bool,
    /// The designs that have had a full run, and how many of the latest were no new answer.
    full: u64,
    futile: u64,
    /// The cheap designs since the last full run was handed out.
    burst: u64,
    spent: f64,
}

/// What the next design is to be.
pub(super) enum Turn {
    /// A searcher's, so many levels below the last.
    Search(u32),
    /// This known one, likewise.
    Run(Point, u32),
}

impl Hints {
    pub(super) fn new(problem: &Problem) -> Self {
        let level = |&given_cost: &f64| Level { given_cost, ..Level::default() };
        Self { levels: problem.cheap_levels.iter().map(level).collect(), ..Self::default() }
    }

    pub(super) fn cost(&self, below: u32) -> f64 {
        match below.checked_sub(1).and_then(|place| self.levels.get(place as usize)) {
            None => 1.0,
            Some(level) if level.given_cost > 0.0 => level.given_cost,
            Some(Level { charged: (0.0, _), .. }) => UNMEASURED * self.cost(below - 1),
            Some(Level { charged: (runs, sum), .. }) => (sum / runs).max(1e-6),
        }
    }

    /// The levels that are in use, from the top down, as runs count them.
    fn levels_in_use(&self) -> Vec<u32> {
        (1..).zip(&self.levels).filter(|own| !own.1.is_dropped).map(|own| own.0).collect()
    }

    /// The study that agrees best, of those that are in use.
    fn study_in_use(&self) -> Option<u32> {
        let agreement = |own: &Study| own.source.agreement.0.unwrap_or(0.5);
        let all = self.studies.iter().filter(|own| !own.1.is_dropped);
        all.max_by(|a, b| agreement(a.1).total_cmp(&agreement(b.1))).map(|own| *own.0)
    }

    pub(super) fn are_in_use(&self) -> bool {
        !self.levels_in_use().is_empty() || self.study_in_use().is_some()
    }

    pub(super) fn reports(&self) -> Vec<SourceReport> {
        let report = |below, study, source: &Source, is_dropped| SourceReport {
            below,
            study,
            agreement: source.agreement.0,
            compared: source.agreement.1 as u32,
            is_dropped,
        };
        let levels = (1..)
            .zip(&self.levels)
            .map(|(below, own)| report(below, 0, &own.source, own.is_dropped));
        let studies =
            self.studies.iter().map(|(&study, own)| report(0, study, &own.source, own.is_dropped));
        levels.chain(studies).collect()
    }

    pub(super) fn note_charge(&mut self, below: u32, charge: Option<f64>) {
        let level = below.checked_sub(1).and_then(|place| self.levels.get_mut(place as usize));
        if let Some((Level { charged: (runs, sum), .. }, charge)) =
            level.zip(charge.filter(|&own| own > 0.0))
        {
            (*runs, *sum) = (*runs + 1.0, *sum + charge);
        }
    }

    /// Takes the runs of a design at a cheap level. Gives its guess, if the searchers are to learn that.
    pub(super) fn add_cheap(
        &mut self,
        below: u32,
        design: (Point, Vec<RunResult>),
        search: &Search,
        cube: &Cube,
    ) -> Option<Observation> {
        let (key, serial) = (design.0.key(), search.archive.results());
        let is_known = search.archive.find(&design.0).is_some_and(|own| !own.is_hinted)
            || self.levels.iter().enumerate().any(|(k, own)| {
                k + 1 != below as usize && !own.is_dropped && own.source.has(&design.0)
            });
        let level = self.levels.get_mut(below as usize - 1)?;
        let Guess { result, doubts } =
            level.source.add_runs(design, serial, &search.problem, cube)?;
        if level.is_dropped {
            return None;
        }
        self.is_stale |= is_known;
        self.doubts.insert(key, doubts);
        Some(result)
    }

    /// Takes a hint that this optimizer did not ask for.
    pub(super) fn add_from_elsewhere(
        &mut self,
        (point, setup): (Point, &Setup),
        run: RunResult,
        search: &mut Search,
        cube: &Cube,
    ) {
        let serial = search.archive.take_serial();
        if setup.study > 0 {
            self.studies
                .entry(setup.study)
                .or_default()
                .source
                .add(point, run.result, serial, cube);
        } else if let Some(level) = self.levels.get_mut(setup.below as usize - 1) {
            level.source.add_runs((point, vec![run]), serial, &search.problem, cube);
        }
        (self.is_stale, self.has_new_study) = (true, self.has_new_study || setup.study > 0);
    }

    /// Takes note of a design that has had a full run, where the costs of the `answers` were known before.
    pub(super) fn note_full(&mut self, design: &Design, answers: &[Vec<f64>]) {
        let covers = |other: &Vec<f64>| other.iter().zip(&design.result.costs).all(|(a, b)| a <= b);
        let is_answer = design.fitness().finite().is_some() && !answers.iter().any(covers);
        (self.full, self.futile) = (self.full + 1, if is_answer { 0 } else { self.futile + 1 });
        self.is_stale = true;
    }

    /// Brings the guesses up to date, and drops what does not help.
    pub(super) fn refresh(&mut self, search: &mut Search, context: &mut Context) {
        if !std::mem::take(&mut self.is_stale) || !self.are_in_use() {
            return;
        }
        let cube = Cube::new(context.encoding);
        if std::mem::take(&mut self.has_new_study) {
            self.studies
                .values_mut()
                .for_each(|own| own.source.move_inside(&search.problem, &cube));
        }
        self.guess_again(search, &cube);
        let patience = (knob("futile", 4.0)
            + knob("futile_n", 0.7) * search.traits.variables as f64) as u64
            + search.archive.farm.workers() as u64 / 2;
        let misleads = |source: &Source| {
            let (agreement, count) = source.agreement;
            let least =
                knob("agree", 0.6) - knob("agree_by", 1.0) / (count.max(2) as f64 - 1.0).sqrt();
            agreement.is_some_and(|own| own < least) || source.len() >= 8 && !source.has_values()
        };
        let (levels, mut has_dropped) = (self.levels_in_use(), false);
        let mut is_futile = self.futile >= patience;
        for study in self.studies.values_mut().filter(|own| !own.is_dropped) {
            study.is_dropped = misleads(&study.source) || is_futile;
            has_dropped |= study.is_dropped;
        }
        for below in levels.into_iter().rev() {
            let is_dear =
                self.cost(below) > 0.8 && self.levels[below as usize - 1].charged.0 >= 3.0;
            let level = &mut self.levels[below as usize - 1];
            level.is_dropped = misleads(&level.source) || is_dear || std::mem::take(&mut is_futile);
            has_dropped |= level.is_dropped;
        }
        if has_dropped {
            self.after_drop(search, context);
        } else {
            search.reconsider(context);
        }
    }

    /// From now on every run is a full one.
    pub(super) fn drop_all(&mut self, search: &mut Search, context: &mut Context) {
        self.levels.iter_mut().for_each(|own| own.is_dropped = true);
        self.studies.values_mut().for_each(|own| own.is_dropped = true);
        self.after_drop(search, context);
    }

    fn after_drop(&mut self, search: &mut Search, context: &mut Context) {
        self.futile = 0;
        self.guess_again(search, &Cube::new(context.encoding));
        for point in
            self.levels.iter().filter(|own| own.is_dropped).flat_map(|own| own.source.points())
        {
            if search.archive.find(point).is_none() && search.archive.seen.get(point) != Some(None)
            {
                search.archive.seen.forget(point);
            }
        }
        search.start_afresh(context.encoding);
        search.reconsider(context);
    }

    /// Each source is compared with what those above it make of the truth.
    fn guess_again(&mut self, search: &mut Search, cube: &Cube) {
        let Search { archive, problem, .. } = search;
        let exact = |own: &Design| {
            let guess = Guess { result: own.unsmoothed(problem), doubts: Vec::new() };
            (own.point.key(), (own.point.clone(), guess, own.serial))
        };
        let mut truths: Truths = archive.unhinted().map(exact).collect();
        let full: Vec<u64> = truths.keys().copied().collect();
        let leader = archive.unhinted().next().or(archive.ranked().first());
        let centre =
            cube.site(&leader.map_or_else(|| cube.point(&origin(cube)), |own| own.point.clone()));
        for level in self.levels.iter_mut().filter(|own| !own.is_dropped) {
            level.source.compare(&truths, (&centre, false), problem, cube);
            level.source.extend(&mut truths, problem);
        }
        for study in self.studies.values_mut().filter(|own| !own.is_dropped) {
            study.source.compare(&truths, (&centre, true), problem, cube);
        }
        if let Some(study) = self.study_in_use() {
            self.studies[&study].source.extend(&mut truths, problem);
        }
        let record = archive
            .unhinted()
            .next()
            .and_then(|own| own.fitness().finite())
            .filter(|_| !problem.has_front());
        let in_use: Vec<u64> = truths.keys().copied().collect();
        let spent = self.levels.iter().filter(|own| own.is_dropped).map(|own| &own.source);
        let spent =
            spent.chain(self.studies.values().filter(|own| own.is_dropped).map(|own| &own.source));
        spent
            .filter(|own| own.agreement.0 > Some(0.4))
            .for_each(|own| own.extend(&mut truths, problem));
        truths.retain(|key, (_, guess, _)| {
            let is_poor = || {
                record.zip(guess.result.cost(0)).is_some_and(|(record, cost)| {
                    guess.doubts[0] < knob("poor", 0.0) * (cost - record)
                })
            };
            in_use.binary_search(key).is_ok() || is_poor()
        });
        truths.retain(|key, _| full.binary_search(key).is_err());
        self.doubts = truths.iter().map(|(&key, own)| (key, own.1.doubts.clone())).collect();
        archive.replace_hinted(
            truths.into_values().map(|(point, guess, serial)| (point, guess.result, serial)),
            problem,
        );
    }

    /// The level of the next design, and its point unless a searcher is to choose that.
    pub(super) fn turn(&self, is_drained: bool, search: &Search, context: &Context) -> Turn {
        let (archive, levels, cube) =
            (&search.archive, self.levels_in_use(), Cube::new(context.encoding));
        let is_out = |point: &Point, below: u32| {
            archive.out.values().any(|own| own.point == *point && own.below == below)
        };
        // A full run must follow, so the last of a budget goes to one.
        let may_afford = |below: u32| {
            let runs = search.problem.scenarios as f64;
            context.purse.left.is_none_or(|left| left - runs * self.cost(below) >= runs - 1e-9)
                && context
                    .samples_left
                    .is_none_or(|left| left as f64 >= 2.0 * runs && self.burst < left / 2)
        };
        // A full run says how a level errs only beside a run of that level.
        for &below in levels.iter().filter(|&&below| may_afford(below)) {
            let source = &self.levels[below as usize - 1].source;
            let under_way = archive.out.values().filter(|own| own.below == 0).map(|own| &own.point);
            let mut best = archive
                .unhinted()
                .filter(|own| own.result.is_sound())
                .take(3)
                .map(|own| &own.point)
                .chain(under_way);
            if let Some(point) = best.find(|own| !source.has(own) && !is_out(own, below)) {
                return Turn::Run(point.clone(), below);
            }
        }
        let stall = knob("stall", 1.5) * (search.traits.variables + 2) as f64;
        let has_stalled = context.progress.since_gain().min(self.burst) as f64 > stall;
        let lowest = levels.last().copied().unwrap_or(0);
        for (place, &below) in levels.iter().enumerate().rev() {
            let is_mid_step =
                below == lowest && search.team.descent().is_some_and(|own| own.is_mid_step());
            let debt = if is_mid_step { (search.traits.reals + 3) as f64 } else { -0.5 };
            let has_credit = self.levels[below as usize - 1].credit >= -debt * self.cost(below);
            if !(has_credit && may_afford(below)) {
                continue;
            } else if below == lowest && (has_stalled && !is_mid_step || is_drained) {
                continue;
            } else if let Some(point) =
                self.most_promising(below, levels.get(place + 1).copied(), search, &cube)
            {
                return Turn::Run(point, below);
            } else if below == lowest {
                return Turn::Search(below);
            }
        }
        self.most_promising(0, levels.first().copied(), search, &cube)
            .map_or(Turn::Search(0), |point| Turn::Run(point, 0))
    }

    /// Books a design that has been started at this level.
    pub(super) fn spend(&mut self, below: u32, context: &Context) {
        let (cost, in_use) = (self.cost(below), self.levels_in_use());
        self.spent += cost;
        if let Some(place) = below.checked_sub(1) {
            self.levels[place as usize].credit -= cost;
            self.burst += 1;
            return;
        }
        self.burst = 0;
        for &below in &in_use {
            let cost = self.cost(below);
            let level = &mut self.levels[below as usize - 1];
            let left =
                context.remaining.map_or(0.5, |left| left as f64 / (left as f64 + self.spent));
            let allowance = knob("allow", 0.5) + knob("first", 4.0) * left.powf(knob("power", 2.0));
            let allowance = allowance * (cost / 0.1).powf(knob("bycost", 0.0));
            level.credit = level.credit.min(cost) + allowance / in_use.len() as f64;
        }
    }

    /// Of the designs that have not run at this level or above, the one whose run there promises the most.
    /// Where it has a level `under` it, they must have run at that.
    fn most_promising(
        &self,
        below: u32,
        under: Option<u32>,
        search: &Search,
        cube: &Cube,
    ) -> Option<Point> {
        let Search { archive, problem, .. } = search;
        let has_run = |point: &Point, below: u32| self.levels[below as usize - 1].source.has(point);
        let is_done =
            |own: &Design| !own.is_hinted || (1..=below).any(|level| has_run(&own.point, level));
        let pending: Vec<&Point> =
            archive.out.values().filter(|own| own.below <= below).map(|own| &own.point).collect();
        let is_taken = |own: &Design| is_done(own) || pending.contains(&&own.point);
        if under.is_none() {
            // Only a study has guesses below this level. Searchers step from those too.
            let is_due = archive.leader().is_some_and(|own| !is_taken(own))
                || self.study_in_use().is_some()
                    && knob("study_every", 2.0) > 0.0
                    && archive.results() % knob("study_every", 2.0) as u64 == 0;
            is_due.then_some(())?;
        }
        let taken = archive.sound().filter(|own| is_taken(own) && !own.fitness().is_infeasible());
        let answers = Archive::undominated(taken);
        let units = units(archive, problem);
        let sites = |wanted: &dyn Fn(&Design) -> bool| -> Vec<Site> {
            archive
                .ranked()
                .iter()
                .filter(|own| wanted(own))
                .map(|own| cube.site(&own.point))
                .collect()
        };
        let (done, pending) =
            (sites(&is_done), pending.iter().map(|own| cube.site(own)).collect::<Vec<_>>());
        let worth = |design: &Design| {
            let site = cube.site(&design.point);
            let gap = |all: &[Site]| {
                all.iter().map(|own| own.squared_distance(&site)).fold(f64::MAX, f64::min)
            };
            // A run that is out will remove most of the doubt around it.
            let share = knob("doubt", 1.0) * (gap(&pending) / gap(&done)).min(1.0).sqrt();
            let doubts = self.doubts.get(&design.point.key())?;
            let share = share * (gap(&done) / knob("twin", 1e-5)).min(1.0).sqrt();
            let doubts = doubts.iter().map(|own| if own.is_finite() { share * own } else { 0.0 });
            let guess =
                Guess { result: design.result.clone().without_curves(), doubts: doubts.collect() };
            let is_far = log_chance(&guess, &answers) < knob("far", 0.05).ln();
            let plain = || Guess {
                doubts: guess.doubts.iter().map(|own| own * 1e-3).collect(),
                ..guess.clone()
            };
            let chosen = if is_far { plain() } else { guess.clone() };
            Some(log_gain(&chosen, &answers, &units))
                .filter(|own| !own.is_nan() && !design.result.lacks_costs)
        };
        let open = archive
            .sound()
            .filter(|own| !is_taken(own) && under.is_none_or(|level| has_run(&own.point, level)));
        let open: Vec<&Design> = open.collect();
        // Far from the best, a guess is too poor to promise anything.
        let feasible = open.iter().filter(|own| !own.fitness().is_infeasible()).count();
        let count = ((knob("top", 0.5) * feasible as f64) as usize + 1).max(if feasible < 4 {
            4
        } else {
            0
        });
        let weighed = open.into_iter().take(count).rev().filter_map(|own| Some((worth(own)?, own)));
        weighed.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, own)| own.point.clone())
    }
}

fn origin(cube: &Cube) -> Site {
    cube.within(cube.first_box().into_iter(), &mut std::iter::repeat(0.5))
}

/// What each objective's gains are measured in: the range of the front.
fn units(archive: &Archive, problem: &Problem) -> Vec<f64> {
    let range = |k: usize| {
        let costs = archive.front().iter().map(|own| own.result.costs[k]);
        let range = costs.clone().fold(f64::MIN, f64::max) - costs.fold(f64::MAX, f64::min);
        if range.is_normal() && range > 0.0 { range } else { 1.0 }
    };
    (0..problem.objectives.len()).map(range).collect()
}
