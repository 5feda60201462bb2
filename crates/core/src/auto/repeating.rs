//! Under noise, which seeds the next design gets, and when it is one that is known already.

use serde::{Deserialize, Serialize};

use super::search::{Occasion, Search};
use crate::allocate::{SeedCheck, Seeds, challenger, finalists};
use crate::archive::{Context, Design};
use crate::model::NoisyModel;
use crate::search::optimum;
use crate::space::{Cube, Encoding, Point};

/// A design has at most one seed more for each so many runs so far, which keeps the model's data few.
const RUNS_PER_SEED: u64 = 100;
/// On a farm, it has at least one for each so many workers.
const WORKERS_PER_SEED: usize = 24;
/// The finalists have this share as many runs as will measure the answer, in so many rounds.
const FINAL_SHARE: f64 = 0.6;
const FINAL_ROUNDS: u64 = 2;
/// The optimum keeps so many deviations more inside each limit, so that the next model finds it feasible too.
const SPARE_MARGIN: f64 = 0.3;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Repeating {
    pub(super) seeds: Seeds,
    pub(super) check: SeedCheck,
    /// The finalists that have yet to run on this block, the next last.
    finalists: Vec<Point>,
    blocks: u32,
}

impl Repeating {
    pub(super) fn most_seeds(&self, runs: u64, search: &Search) -> usize {
        1 + (runs / search.problem.scenarios as u64 / RUNS_PER_SEED) as usize
    }

    /// Readies the `occasion` for the next design, which may have up to `most` seeds. If that is not
    /// for a searcher to choose, gives it with its number of seeds. Under a budget, `runs` are those
    /// that the search has left, and those that are reserved.
    pub(super) fn prepare(
        &mut self,
        occasion: &mut Occasion,
        most: usize,
        runs: Option<(u64, u64)>,
        search: &mut Search,
        context: &mut Context,
    ) -> Option<(Point, usize)> {
        let (cube, seeded) = (Cube::new(context.encoding), search.problem.seeded);
        let (model, limits) = (search.smooth(&cube), search.is_limited());
        let Search { archive, problem, traits, team, .. } = &*search;
        let mut advance = |own: &mut Self, size: usize| {
            own.seeds.advance(size, limits, seeded, context.rng);
            own.blocks += 1;
        };
        let local = model.as_ref().filter(|_| !traits.has_front && !traits.has_scatter);
        let is_final =
            |&(left, reserved): &(u64, u64)| left as f64 <= FINAL_SHARE * reserved as f64;
        if let Some(((_, reserved), model)) =
            runs.filter(is_final).zip(local).filter(|_| self.finalists.is_empty())
        {
            self.finalists = Some(finalists(model, archive, problem, &cube))
                .filter(|all| all.len() > 1)
                .unwrap_or_default();
            if let Some(size) = reserved
                .checked_div(FINAL_ROUNDS * (self.finalists.len() * problem.scenarios) as u64)
            {
                advance(self, (size as usize).min(4 * most - 3));
            }
        }
        if let Some(finalist) = self.finalists.pop() {
            return Some((finalist, self.seeds.size));
        }

        let rests_on_seeds = model.as_ref().is_some_and(NoisyModel::rests_on_seeds);
        let is_spent = self.seeds.is_spent(traits.variables, limits, rests_on_seeds)
            && traits.noisy
            && archive.results() > 0;
        let is_fresh = is_spent || !self.seeds.has_begun();
        if is_fresh {
            let wanted = team.refining().map_or(1.0, |own| own.repeats().min(most as f64)) as usize;
            advance(
                self,
                wanted
                    .max(archive.farm.workers() * self.seeds.size / WORKERS_PER_SEED)
                    .min(4 * most - 3),
            );
        }
        let probe = (seeded && self.blocks > 1).then(|| self.check.probe(archive)).flatten();
        let repeat = match (probe, local) {
            (Some(probe), _) => Some((probe, 1)),
            // The optimum opens each block, so that the others have it to be compared with.
            (None, Some(model)) if is_fresh => {
                let site = optimum(model, NoisyModel::MARGIN + SPARE_MARGIN, &cube);
                Some((cube.encoding.repair(cube.point(&site)), self.seeds.size))
            }
            (None, Some(model)) => challenger(model, archive, problem).map(|point| (point, 1)),
            (None, None) => None,
        };
        (occasion.model, occasion.seeds) = (model, (self.seeds.block, self.seeds.size));
        repeat
    }

    /// Takes note of a design's `latest` runs. Where the seed has no effect, the search needs no model of noise.
    pub(super) fn note(
        &mut self,
        design: &Design,
        latest: usize,
        search: &mut Search,
        encoding: &Encoding,
    ) {
        self.check.note(design, latest);
        if self.check.report().has_no_effect == search.traits.noisy {
            search.take_for(!search.traits.noisy, encoding);
        }
    }
}
