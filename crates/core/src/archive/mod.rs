//! The designs that have been tried, and those that are out. Every searcher reads them, so each
//! learns from every result, however late it comes.
//!
//! The archive is part of each snapshot, so it is bounded: it keeps the best designs, the latest,
//! and a spread of the rest.

mod assessment;
mod design;
mod dominance;
mod farm;
mod hinted;
mod progress;
mod purse;
mod scenarios;
mod seen;
mod stand_ins;
mod strategy;
mod trust;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use self::assessment::{Assessment, Assurance, Interval, SeedReport};
pub(crate) use self::design::{Design, OpenDesign, RunResult, mean_of};
pub(crate) use self::farm::Farm;
pub use self::farm::useful_workers;
pub(crate) use self::progress::Progress;
pub use self::progress::{Advice, Outlook};
pub(crate) use self::purse::Purse;
pub use self::purse::{Dropped, SourceReport, UNMEASURED, fits_a_run};
pub(crate) use self::scenarios::Guesses;
pub(crate) use self::seen::Seen;
pub(crate) use self::strategy::{Context, Elsewhere, Run, Start, Strategy};
pub use self::strategy::{Ending, Plan};
pub use self::trust::WrongSlopes;
use crate::base::limits::MAX_WIDE;
use crate::problem::{Observation, Problem, Rank};
use crate::space::{Cube, Encoding, Point, Site, spread_out};

/// The most designs that are kept, and the fewest where they are large.
const MOST_DESIGNS: usize = 1024;
const FEWEST_DESIGNS: usize = 16;
/// The fewest where it is their results that are large: about what a local model takes.
const FEWEST_CURVES: usize = 96;
/// The most entries in all their points, and the most numbers in all their results: 16 MB.
const MOST_ENTRIES: usize = 65_536;
const MOST_NUMBERS: usize = 1 << 21;
/// The most entries where they are mostly reals, of which a model takes as many points as it has variables.
const MOST_REALS: usize = 1 << 20;
/// The most designs outside the domain that are kept, and how far out, in sides of the first box.
const MOST_OUTSIDE: usize = 64;
const FARTHEST_OUTSIDE: f64 = 1.0;

const MOST_GUESSED_AGAIN: usize = 64;

/// The shares of a full archive that stay when it is thinned.
struct Kept {
    best: f64,
    latest: f64,
    spread: f64,
}

const KEPT: Kept = Kept { best: 0.125, latest: 0.375, spread: 0.25 };
const KEPT_BESIDE_FRONT: Kept = Kept { best: 0.625, latest: 0.125, spread: 0.125 };

/// Names a sample from its ask to its tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Ticket(pub(crate) u64);

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Archive {
    /// Best first, and the earlier first among ties.
    ranked: Vec<Design>,
    /// The count of the numbers in their results.
    numbers: usize,
    /// The best designs just outside the domain, best first.
    pub(crate) outside: Vec<Design>,
    /// The designs that are out, by the ticket of their first run.
    pub(crate) out: BTreeMap<Ticket, OpenDesign>,
    /// Points from elsewhere without a result, by their key.
    pub(crate) reserved: BTreeMap<u64, Point>,
    pub(crate) seen: Seen,
    pub(crate) farm: Farm,
    /// Each design keeps even a lone run, since its result will be smoothed.
    noisy: bool,
    wrong_slopes: Vec<WrongSlopes>,
}

/// The most designs that an archive keeps.
pub(crate) fn capacity(encoding: &Encoding) -> usize {
    let dimensions = encoding.domain.dimensions().max(1);
    let is_modelled = 2 * encoding.coordinates.len() > dimensions && dimensions <= MAX_WIDE;
    (if is_modelled { MOST_REALS } else { MOST_ENTRIES } / dimensions)
        .clamp(FEWEST_DESIGNS, MOST_DESIGNS)
}

impl Archive {
    pub(crate) fn new(noisy: bool) -> Self {
        Self { noisy, ..Self::default() }
    }

    pub(crate) fn is_noisy(&self) -> bool {
        self.noisy
    }

    pub(crate) fn find(&self, point: &Point) -> Option<&Design> {
        self.place_of(point).map(|place| &self.ranked[place])
    }

    fn place_of(&self, point: &Point) -> Option<usize> {
        let has_result = matches!(self.seen.get(point), Some(Some(_)));
        has_result.then(|| self.ranked.iter().position(|old| old.point == *point)).flatten()
    }

    /// The designs that are kept, best first.
    pub(crate) fn ranked(&self) -> &[Design] {
        &self.ranked
    }

    /// Those that models can use, best first.
    pub(crate) fn sound(&self) -> impl Iterator<Item = &Design> + Clone {
        self.ranked.iter().filter(|design| design.result.is_sound())
    }

    /// The best sound design, or until one is feasible, the least infeasible.
    pub(crate) fn leader(&self) -> Option<&Design> {
        self.sound().next()
    }

    /// The leader, if it is feasible.
    pub(crate) fn best(&self) -> Option<&Design> {
        self.leader().filter(|leader| !leader.fitness().is_infeasible())
    }

    /// Under several objectives, the feasible designs that no other dominates.
    pub(crate) fn front(&self) -> &[Design] {
        &self.ranked[..self.ranked.partition_point(Design::is_on_front)]
    }

    /// The best design's value, or infinity.
    pub(crate) fn record(&self) -> f64 {
        self.best().and_then(|best| best.fitness().finite()).unwrap_or(f64::INFINITY)
    }

    /// Whether the results so far prefer no point to another.
    pub(crate) fn is_flat(&self) -> bool {
        let Some((best, worst)) = self.leader().zip(self.ranked.last()) else { return true };
        let is_alike = |design: &Design| design.result.costs == best.result.costs;
        best.rank == worst.rank && self.front().iter().all(is_alike)
    }

    /// Whether the constraints say more than that a result passes or fails.
    pub(crate) fn constraints_have_slopes(&self) -> bool {
        stand_ins::has_slopes(&self.ranked)
    }

    /// The number of results ever added.
    pub(crate) fn results(&self) -> u64 {
        self.farm.now
    }

    /// The points that are being evaluated.
    pub(crate) fn pending(&self) -> impl Iterator<Item = &Point> {
        self.out.values().map(|open| &open.point).chain(self.reserved.values())
    }

    pub(crate) fn pending_count(&self) -> usize {
        self.out.len() + self.reserved.len()
    }

    /// Adds the runs of a design, and returns it. They join any that its point has had.
    pub(crate) fn add(
        &mut self,
        point: Point,
        mut runs: Vec<RunResult>,
        problem: &Problem,
        encoding: &Encoding,
    ) -> Design {
        self.reserved.remove(&point.key());
        self.remove_hinted(&point);
        if let Some(place) = self.place_of(&point) {
            runs = self.remove(place).runs_and(runs, problem);
        }
        self.insert(self.design_of(point, runs, problem, encoding), problem, encoding)
    }

    fn insert(&mut self, mut design: Design, problem: &Problem, encoding: &Encoding) -> Design {
        self.seen.insert(&design.point, Some(design.fitness()), &encoding.domain);
        let is_full = self.numbers > MOST_NUMBERS && self.ranked.len() >= FEWEST_CURVES;
        if is_full || self.ranked.len() >= capacity(encoding) {
            self.thin(encoding);
        }
        self.wrong_slopes
            .iter()
            .for_each(|own| design.result.forget_slopes(own.quantity, &own.numbers));
        stand_ins::unmask(&mut design, &mut self.ranked, self.noisy);
        if problem.has_front() {
            dominance::admit(&mut design, &mut self.ranked);
        }
        let place = self.ranked.partition_point(|old| old.rank <= design.rank);
        self.ranked.insert(place, design.clone());
        self.numbers = self.ranked.iter().map(Design::size).sum();
        self.farm.note_result();
        design
    }

    fn design_of(
        &self,
        point: Point,
        mut runs: Vec<RunResult>,
        problem: &Problem,
        encoding: &Encoding,
    ) -> Design {
        let (result, by_scenario) = if problem.scenarios > 1 {
            let guesses = self.guesses(&point, runs.iter(), problem, &Cube::new(encoding));
            (guesses.likely(), guesses.results().iter().map(scenarios::quantities).collect())
        } else if runs.len() > 1 || self.noisy {
            (problem.mean(runs.iter().map(|run| &run.result)), Vec::new())
        } else {
            (runs.remove(0).result, Vec::new())
        };
        Design { runs, by_scenario, ..Design::new(point, result, self.results()) }
    }

    /// Gives some designs other results, by their places in the ranking, and ranks all afresh.
    pub(crate) fn revise(&mut self, results: Vec<(usize, Observation)>, problem: &Problem) {
        for (place, result) in results {
            let design = &mut self.ranked[place];
            (design.rank, design.result) = (Rank::By(result.fitness), result);
        }
        if problem.has_front() {
            dominance::rank_afresh(&mut self.ranked);
        }
        self.ranked.sort_by_key(|design| (design.rank, design.serial));
    }

    /// Guesses again at what the best designs give in the scenarios that they have not run in.
    pub(crate) fn guess_again(&mut self, problem: &Problem, cube: &Cube) {
        let best = self.ranked.iter().enumerate().take(MOST_GUESSED_AGAIN);
        let guessed = best
            .filter(|(_, own)| own.result.is_sound() && own.missing_scenarios().next().is_some())
            .map(|(place, own)| {
                (place, self.guesses(&own.point, own.runs.iter(), problem, cube).likely())
            });
        self.revise(guessed.collect(), problem);
    }

    /// Keeps a result outside the domain, if it is near enough to say something of the inside. A
    /// number that has been fixed since takes its new value.
    pub(crate) fn add_outside(
        &mut self,
        mut point: Point,
        result: Observation,
        encoding: &Encoding,
    ) {
        let (cube, domain) = (Cube::new(encoding), &encoding.domain);
        for (axis, x) in domain.numbers.iter().zip(&mut point.numbers) {
            *x = axis.fixed().unwrap_or(*x);
        }
        let mut sides = cube.site(&point).x.into_iter().zip(&cube.walls);
        let is_near = sides
            .all(|(x, (low, high))| x.is_finite() && (low - x).max(x - high) <= FARTHEST_OUTSIDE);
        let is_known =
            domain.choices.iter().zip(&point.choices).all(|(axis, &own)| own < axis.count);
        if is_near && is_known && domain.repeated_at(&point).is_none() && result.is_sound() {
            let design = Design::new(point, result, self.results());
            let place = self.outside.partition_point(|old| old.rank <= design.rank);
            self.outside.insert(place, design);
            self.outside.truncate(MOST_OUTSIDE.min(MOST_ENTRIES / domain.dimensions().max(1)));
        }
    }

    fn remove(&mut self, place: usize) -> Design {
        let design = self.ranked.remove(place);
        if matches!(design.rank, Rank::DominatedBy(_)) {
            dominance::recount(&mut self.ranked);
        }
        design
    }

    fn thin(&mut self, encoding: &Encoding) {
        let shares = if self.front().is_empty() { KEPT } else { KEPT_BESIDE_FRONT };
        let count = |share: f64| (share * self.ranked.len() as f64) as usize;
        let recent = self.results().saturating_sub(count(shares.latest) as u64);
        let mut kept: Vec<bool> = self.ranked.iter().map(|own| own.serial >= recent).collect();
        // Guesses must not push out the full runs that they rest on.
        let full = self.ranked.iter().enumerate().filter(|own| !own.1.is_hinted);
        full.take(count(shares.best))
            .filter(|_| self.has_hinted())
            .for_each(|own| kept[own.0] = true);
        for place in dominance::best_places(&self.ranked, count(shares.best)) {
            kept[place] = true;
        }
        let rest: Vec<usize> = (0..kept.len()).filter(|&place| !kept[place]).collect();
        let cube = Cube::new(encoding);
        let sites: Vec<Site> =
            rest.iter().map(|&place| cube.site(&self.ranked[place].point)).collect();
        for index in spread_out(&sites, count(shares.spread)) {
            kept[rest[index]] = true;
        }
        let mut kept = kept.into_iter();
        self.ranked.retain(|_| kept.next() == Some(true));
        dominance::recount(&mut self.ranked);
    }
}
