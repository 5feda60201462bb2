//! The level of the next design. Each full run gives the cheap levels a credit to spend before the next.

use super::{Hints, in_use};
use crate::archive::{Archive, Context, fits_a_run};
use crate::auto::search::Search;
use crate::space::{Cube, Point};

/// That credit in full runs, where they are wholly trusted: at the end of a budget, and more at its
/// start, when guesses need be only rough.
const LAST_CREDIT: f64 = 0.4;
const EARLY_CREDIT: f64 = 5.0;
/// What is left of the early part after each full run in a row that gains nothing.
const FADING: f64 = 0.6;
/// It lapses after so many cheap runs without a gain, for each variable and two more.
const STALL: f64 = 1.2;
/// Until a level has been tested, this share of a farm makes full runs.
const TESTING_WORKERS: f64 = 0.37;
/// So many of the best full runs get a cheap one beside them, if they have none.
const PAIRED: usize = 3;

/// What the next design is to be.
pub(in crate::auto) enum Turn {
    /// A searcher's, so many levels below the last.
    Search(u32),
    /// This known one, likewise.
    Run(Point, u32),
}

impl Hints {
    /// With `is_drained`, the searchers have no new point.
    pub(in crate::auto) fn turn(
        &self,
        is_drained: bool,
        search: &Search,
        context: &Context,
    ) -> Turn {
        let runs = search.problem.scenarios as f64;
        // A full run must follow, so the last of a budget goes to one.
        let is_affordable = |&below: &u32| {
            context.purse.left.is_none_or(|left| fits_a_run(left / runs - self.cost(below)))
                && context
                    .samples_left
                    .is_none_or(|left| left as f64 >= 2.0 * runs && self.burst < left / 2)
        };
        let levels: Vec<u32> = in_use(&self.levels).map(|own| own.0).collect();
        let mut affordable = levels.iter().copied().filter(is_affordable);
        if let Some(turn) =
            affordable.find_map(|below| Some(Turn::Run(self.unpaired(below, search)?, below)))
        {
            return turn;
        }
        if let Some(point) =
            self.test_of_study(levels.is_empty(), &search.archive, &Cube::new(context.encoding))
        {
            return Turn::Run(point.clone(), 0);
        }
        let under = |below: u32| levels.iter().copied().find(|&other| other > below);
        let promotion = |below: u32| {
            Some(Turn::Run(self.most_promising(below, under(below), search, context)?, below))
        };
        let may_search = |below: u32| under(below).is_none() && !is_drained;
        for below in levels.iter().rev().copied().filter(is_affordable) {
            let turn = self
                .has_credit(below, under(below).is_none(), search, context)
                .then(|| promotion(below).or(may_search(below).then_some(Turn::Search(below))));
            if let Some(turn) = turn.flatten() {
                return turn;
            }
        }
        // Where no new point is left, the best cannot wait for a middle level's credit.
        let any = || {
            levels.iter().copied().filter(is_affordable).filter(|_| is_drained).find_map(promotion)
        };
        // On a farm, all that is worth a full run may be out already.
        let lowest = levels.last().copied().filter(|&own| is_affordable(&own) && may_search(own));
        let is_awaited = |below: &u32| {
            !self.levels[below].is_untested()
                && search.archive.out.values().any(|own| own.below == *below)
        };
        promotion(0).or_else(any).unwrap_or(Turn::Search(lowest.filter(is_awaited).unwrap_or(0)))
    }

    /// A point whose full run is to show whether a study misleads. While none has been tested, and
    /// `no_level` is in use, half of a farm starts as the study did.
    fn test_of_study<'a>(
        &'a self,
        no_level: bool,
        archive: &'a Archive,
        cube: &Cube,
    ) -> Option<&'a Point> {
        let is_free = |point: &&Point| archive.pending().all(|own| own != *point);
        let hedges = no_level
            && in_use(&self.studies).all(|own| own.1.is_untested())
            && archive.out.len() % 2 == 1;
        let open = archive.sound().filter(|own| hedges && own.is_hinted && is_free(&&own.point));
        let mut tests = in_use(&self.studies).filter_map(|(_, own)| own.test_point(archive, cube));
        tests.find(is_free).or_else(|| Some(&open.min_by_key(|own| own.serial)?.point))
    }

    /// A full run says how a level errs only beside a run of that level.
    fn unpaired(&self, below: u32, Search { archive, .. }: &Search) -> Option<Point> {
        let out_at = |below| {
            archive.out.values().filter(move |own| own.below == below).map(|own| &own.point)
        };
        let best = archive
            .unhinted()
            .filter(|own| own.result.is_sound())
            .take(PAIRED)
            .map(|own| &own.point);
        let lacks = |point: &&Point| {
            !self.levels[&below].source.has(point) && out_at(below).all(|own| own != *point)
        };
        best.chain(out_at(0)).find(lacks).cloned()
    }

    fn has_credit(&self, below: u32, is_lowest: bool, search: &Search, context: &Context) -> bool {
        let (level, archive) = (&self.levels[&below], &search.archive);
        // Until the first full runs are in, more of them would go to points that are no better.
        let full = archive.out.values().filter(|own| own.below == 0).count();
        if is_lowest
            && level.is_untested()
            && full > 0
            && full as f64 >= TESTING_WORKERS * archive.farm.workers() as f64
        {
            return true;
        }
        let runs = level.credit / self.cost(below);
        // Half a gradient is worth nothing once the guesses have changed.
        if is_lowest && search.team.descent().is_some_and(|own| own.is_mid_step()) {
            return runs > -((search.traits.reals + 3) as f64);
        }
        let stall = context.progress.since_gain().min(self.burst) as f64
            / (search.traits.variables + 2) as f64;
        runs >= 0.5 && !(is_lowest && stall > STALL)
    }

    /// Books a design that has been started at this level.
    pub(in crate::auto) fn spend(&mut self, below: u32, context: &Context) {
        let cost = self.cost(below);
        self.spent += cost;
        if let Some(level) = self.levels.get_mut(&below) {
            (level.credit, self.burst) = (level.credit - cost, self.burst + 1);
            return;
        }
        self.burst = 0;
        let left = context.remaining.map_or(0.5, |left| left as f64 / (left as f64 + self.spent));
        let credit = (LAST_CREDIT + EARLY_CREDIT * left * left * FADING.powf(self.futile as f64))
            / in_use(&self.levels).count() as f64;
        for below in in_use(&self.levels).map(|own| own.0).collect::<Vec<_>>() {
            let cost = self.cost(below);
            self.levels
                .entry(below)
                .and_modify(|own| own.credit = own.credit.min(cost) + credit * own.trust());
        }
    }
}
