//! Which design deserves a run at a better level.

use super::Hints;
use crate::acquire::log_gain;
use crate::archive::{Archive, Context, Design};
use crate::auto::search::Search;
use crate::model::Guess;
use crate::problem::Problem;
use crate::space::{Cube, Point, Site};

/// Within this squared distance of a point that has run, even a rough level errs as it did there.
const TWIN: f64 = 1e-5;
/// The share of a doubt that counts. With all of it, too many full runs go to far and poor points.
const HEEDED_DOUBT: f64 = 0.6;
/// The better half of the feasible designs are weighed, or at least so many of any kind.
const FEWEST_WEIGHED: usize = 4;

impl Hints {
    /// Of the designs that have not run at this level or above, the one whose run there promises the most.
    /// Where it has a level `under` it, they must have run at that.
    pub(super) fn most_promising(
        &self,
        below: u32,
        under: Option<u32>,
        search: &Search,
        context: &Context,
    ) -> Option<Point> {
        let (Search { archive, problem, .. }, cube) = (search, Cube::new(context.encoding));
        let has_run = |point: &Point, level: u32| self.levels[&level].source.has(point);
        let is_done =
            |own: &Design| !own.is_hinted || (1..=below).any(|level| has_run(&own.point, level));
        let pending = archive.out.values().filter(|own| own.below <= below).map(|own| &own.point);
        let is_taken =
            |own: &Design| is_done(own) || pending.clone().any(|point| *point == own.point);
        // With no level under this one, only a study has guesses. The searchers step from those, once the best has run.
        if under.is_none() && archive.leader().is_none_or(is_taken) {
            return None;
        }
        let answers = Archive::undominated(
            archive.sound().filter(|own| is_taken(own) && !own.fitness().is_infeasible()),
        );
        let done: Vec<Site> = archive
            .ranked()
            .iter()
            .filter(|own| is_done(own))
            .map(|own| cube.site(&own.point))
            .collect();
        let (under_way, units) = (
            pending.clone().map(|own| cube.site(own)).collect::<Vec<_>>(),
            units(archive, problem),
        );
        let worth = |design: &Design| {
            let site = cube.site(&design.point);
            let gap = |all: &[Site]| {
                all.iter().map(|own| own.squared_distance(&site)).fold(f64::MAX, f64::min)
            };
            // A run that is out will remove most of the doubt around it.
            let share = HEEDED_DOUBT
                * ((gap(&under_way) / gap(&done)).min(1.0) * (gap(&done) / TWIN).min(1.0)).sqrt();
            let doubts = self
                .doubts
                .get(&design.point.key())?
                .iter()
                .map(|own| if own.is_finite() { share * own } else { 0.0 });
            let guess =
                Guess { result: design.result.clone().without_curves(), doubts: doubts.collect() };
            Some(log_gain(&guess, &answers, &units))
                .filter(|own| !own.is_nan() && !design.result.lacks_costs)
        };
        let is_open =
            |own: &&Design| !is_taken(own) && under.is_none_or(|level| has_run(&own.point, level));
        let open: Vec<&Design> = archive.sound().filter(is_open).collect();
        // Far from the best, a guess is too poor to promise anything.
        let count = (open.iter().filter(|own| !own.fitness().is_infeasible()).count() / 2)
            .max(FEWEST_WEIGHED);
        let weighed = open.into_iter().take(count).rev().filter_map(|own| Some((worth(own)?, own)));
        weighed.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, own)| own.point.clone())
    }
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
