//! The seeds that designs share, and what their runs show of them.
//!
//! Designs that follow each other run on one block of seeds, so that their differences are sharp. A
//! block soon has no more to say, and the next takes its place, so that no answer fits a few seeds.

use std::collections::BTreeMap;

use rand::Rng;
use serde::{Deserialize, Serialize};

use crate::archive::{Archive, Design, SeedReport};
use crate::model::SEED_STRIDE;
use crate::problem::{Observation, Setup};
use crate::space::Point;

/// The most seeds of one block.
const LONGEST_BLOCK: u32 = Setup::MOST_SEED / SEED_STRIDE;
/// A block has a design for each two variables and so many more, or only so many where a limit rests on its seeds.
const SPARE_DESIGNS: usize = 5;
const FEWEST_DESIGNS: usize = 3;
/// So many blocks are of that length, however slight the noise seems.
const EVEN_BLOCKS: u32 = 2;
/// Two results are the same within this share of their size.
const SAME: f64 = 1e-9;
/// A seed has no effect once so many designs, with different values, gave the same on two. Whole
/// numbers tie by chance, and take more.
const TIES: usize = 3;
const WHOLE_TIES: usize = 6;
/// The most runs in a row that only test that. One follows each time that the results grow by this factor.
const MOST_PROBES: usize = 8;
const PROBING_GROWTH: u64 = 2;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Seeds {
    /// The first seed of the block. Zero where the simulation takes none.
    pub(crate) block: u32,
    /// How many of them a local step takes.
    pub(crate) size: usize,
    /// By a point's key, how many of them it has had.
    taken: BTreeMap<u64, u32>,
    designs: usize,
    /// The blocks in a row that have ended while the gains were far above the noise.
    quiet_blocks: u32,
}

impl Seeds {
    /// Whether the block has had its designs. While the noise does not `limit` the search, each later block
    /// lasts twice as long as the one before.
    pub(crate) fn is_spent(&self, variables: usize, limits: bool, rests_on_seeds: bool) -> bool {
        let usual = variables / 2 + SPARE_DESIGNS;
        self.designs
            >= match (limits, rests_on_seeds) {
                (true, true) => FEWEST_DESIGNS,
                (true, false) => usual,
                (false, _) => usual << self.quiet_blocks.saturating_sub(EVEN_BLOCKS).min(20),
            }
    }

    pub(crate) fn has_begun(&self) -> bool {
        self.size > 0
    }

    /// Begins a block.
    pub(crate) fn advance(&mut self, size: usize, limits: bool, seeded: bool, rng: &mut impl Rng) {
        let block = if seeded { rng.random_range(1..=SEED_STRIDE) } else { 0 };
        let quiet_blocks = if limits { 0 } else { self.quiet_blocks + 1 };
        *self = Self {
            block,
            size: size.clamp(1, LONGEST_BLOCK as usize / 2),
            quiet_blocks,
            ..Self::default()
        };
    }

    /// The next `count` seeds of the block that a point has not had.
    pub(crate) fn take(&mut self, point: &Point, count: usize, rng: &mut impl Rng) -> Vec<u32> {
        self.designs += 1;
        if self.block == 0 {
            return vec![0; count];
        }
        if self.taken.get(&point.key()).is_some_and(|&had| had + count as u32 > LONGEST_BLOCK)
            || self.taken.len() > 4096 && self.designs > 2 * self.taken.len()
        {
            self.advance(self.size, true, true, rng);
        }
        let had = self.taken.entry(point.key()).or_default();
        *had += count as u32;
        (*had - count as u32..*had).map(|place| self.block + place * SEED_STRIDE).collect()
    }
}

/// Finds out whether the seed has any effect, and whether it fixes the result.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct SeedCheck {
    has_effect: bool,
    /// The costs of the designs that gave the same on two seeds.
    ties: Vec<f64>,
    /// Whether one point and seed gave the same twice, once that is known.
    repeats_itself: Option<bool>,
    has_replayed: bool,
    probes: usize,
    /// The number of results at the last probe.
    probed_at: u64,
}

fn are_same(a: &Observation, b: &Observation) -> bool {
    a.quantities().zip(b.quantities()).all(|(a, b)| (a - b).abs() <= SAME * a.abs().max(b.abs()))
}

impl SeedCheck {
    /// Compares so many of a design's `latest` runs with those before them.
    pub(crate) fn note(&mut self, design: &Design, latest: usize) {
        let is_telling = |place: &usize| design.runs[*place].is_repeatable();
        for place in
            (design.runs.len().saturating_sub(latest)..design.runs.len()).filter(is_telling)
        {
            let new = &design.runs[place];
            for old in (0..place)
                .filter(is_telling)
                .map(|own| &design.runs[own])
                .filter(|own| own.scenario == new.scenario)
            {
                let (is_same, cost) = (are_same(&old.result, &new.result), new.result.costs[0]);
                if old.seed == new.seed {
                    self.repeats_itself = Some(is_same && self.repeats_itself != Some(false));
                } else if !is_same {
                    self.has_effect = true;
                } else if new.scenario == 0
                    && self.ties.len() < WHOLE_TIES
                    && !self.ties.contains(&cost)
                {
                    self.ties.push(cost);
                }
            }
        }
    }

    pub(crate) fn report(&self) -> SeedReport {
        let enough =
            if self.ties.iter().all(|cost| cost.fract() == 0.0) { WHOLE_TIES } else { TIES };
        SeedReport {
            has_no_effect: !self.has_effect && self.ties.len() >= enough,
            is_unrepeatable: self.repeats_itself == Some(false),
            shared: None,
        }
    }

    /// A design to run on another seed, while no seed has made a difference. The first is the leader,
    /// and the rest are of all ranks, since part of a space may be without noise.
    pub(crate) fn probe(&mut self, archive: &Archive) -> Option<Point> {
        let is_due = match self.report().has_no_effect || self.probes >= MOST_PROBES {
            true => archive.results() >= PROBING_GROWTH * self.probed_at,
            false => {
                self.probes == self.ties.len()
                    || archive.results() > self.probed_at + archive.farm.workers() as u64
            }
        };
        if self.has_effect || !is_due {
            return None;
        }
        let untied: Vec<&Design> = archive
            .sound()
            .filter(|own| !own.result.is_guess)
            .filter(|own| own.runs.iter().all(|run| run.seed == own.runs[0].seed))
            .collect();
        let share =
            if self.report().has_no_effect { 0 } else { [0, 4, 7, 2, 6, 1, 5, 3][self.probes % 8] };
        let design = untied.get(share * untied.len() / 8)?;
        (self.probes, self.probed_at) = (self.probes + 1, archive.results());
        Some(design.point.clone())
    }

    /// Once, a run to make again just as it was.
    pub(crate) fn replay(&mut self, archive: &Archive) -> Option<(Point, Setup)> {
        let leader = archive
            .leader()
            .filter(|_| self.has_effect && !self.has_replayed && self.repeats_itself.is_none())?;
        let run = leader.runs.iter().find(|run| run.is_repeatable())?;
        self.has_replayed = true;
        Some((
            leader.point.clone(),
            Setup { scenario: run.scenario as u32, seed: run.seed, ..Setup::default() },
        ))
    }
}
