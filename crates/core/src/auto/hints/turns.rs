//! The level of the next design. Each full run gives the cheap levels a credit to spend before the next.

use super::{Hints, in_use};
use crate::archive::{Context, fits_a_run};
use crate::auto::search::Search;
use crate::space::{Cube, Point};

/// That credit in full runs, where they are wholly trusted: at the end of a budget, and more at its
/// start, when guesses need be only rough.
const LAST_CREDIT: f64 = 0.4;
const EARLY_CREDIT: f64 = 5.0;
/// It lapses after so many cheap runs without a gain, for each variable and two more.
const STALL: f64 = 1.2;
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
        let (archive, cube) = (&search.archive, Cube::new(context.encoding));
        let mut tests = in_use(&self.studies).filter_map(|(_, own)| own.test_point(archive, &cube));
        if let Some(point) = tests.find(|point| archive.pending().all(|own| own != *point)) {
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
        // On a farm, no cheap result may be in yet.
        let lowest = levels.last().copied().filter(|&own| is_affordable(&own) && may_search(own));
        let is_awaited = |below: &u32| archive.out.values().any(|own| own.below == *below);
        promotion(0).unwrap_or(Turn::Search(lowest.filter(is_awaited).unwrap_or(0)))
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
        let runs = self.levels[&below].credit / self.cost(below);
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
        let credit =
            (LAST_CREDIT + EARLY_CREDIT * left * left) / in_use(&self.levels).count() as f64;
        for below in in_use(&self.levels).map(|own| own.0).collect::<Vec<_>>() {
            let cost = self.cost(below);
            self.levels
                .entry(below)
                .and_modify(|own| own.credit = own.credit.min(cost) + credit * own.trust());
        }
    }
}
