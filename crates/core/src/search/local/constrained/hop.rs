//! A step to other integers or choices, with the reals that suit them.

use rand::Rng;
use rand::seq::SliceRandom;

use super::plan::Planner;
use crate::acquire::Optimum;
use crate::search::SearchContext;
use crate::search::local::merit::Merit;
use crate::space::Site;

/// The neighbours that are weighed for one hop.
const NEIGHBOURS: usize = 8;
/// The deviations by which a neighbour is given the benefit of the doubt.
const OPTIMISM: f64 = 1.0;
/// The deviations that a hop keeps inside each learned constraint.
const CAUTION: f64 = 0.5;

/// The most promising site with other discrete values than the centre's, and how it is to be judged.
pub(super) fn hop(
    planner: &Planner,
    radius: f64,
    context: &mut SearchContext,
) -> Option<(Site, Merit)> {
    let (cube, centre) = (planner.cube, &planner.model.centre);
    let integers: Vec<usize> = (0..centre.x.len()).filter(|&j| cube.is_integer(j)).collect();
    let mut walls = planner.model.walls(radius, cube);
    cube.admit_neighbours(&mut walls, centre);
    let relaxed = planner.plan(centre.clone(), &walls);
    let merit = planner.merit(&relaxed);

    // Each neighbour fixes one variable at another value, and lets the models choose the rest.
    let mut moves: Vec<(usize, f64)> =
        integers.iter().flat_map(|&j| [(j, -1.0), (j, 1.0)]).collect();
    moves.extend((0..centre.labels.len()).flat_map(|j| [(centre.x.len() + j, 0.0); 2]));
    moves.shuffle(context.rng);
    let mut plans = vec![relaxed];
    for (variable, by) in moves.into_iter().take(NEIGHBOURS) {
        let (mut from, mut walls) = (centre.clone(), walls.clone());
        let moves_alone = context.rng.random_bool(0.5);
        integers
            .iter()
            .filter(|_| moves_alone)
            .for_each(|&j| walls[j] = (centre.x[j], centre.x[j]));
        if let Some(j) = variable.checked_sub(centre.x.len()) {
            from.labels[j] = context.rng.random_range(0..cube.counts[j]);
        } else {
            from.x[variable] = cube.shifted(variable, centre.x[variable], by);
            walls[variable] = (from.x[variable], from.x[variable]);
        }
        plans.push(planner.plan(from, &walls));
    }

    let known = context.known_sites();
    let is_alike =
        |a: &Site, b: &Site| a.labels == b.labels && integers.iter().all(|&j| a.x[j] == b.x[j]);
    let most_visits = 1 + 2 * (centre.x.len() - integers.len());
    let promise = |plan: Optimum| {
        let site = cube.repair(plan.site.clone());
        let visits = known.iter().filter(|other| is_alike(other, &site)).count();
        let gain = planner.promise(&site, &merit, OPTIMISM);
        let is_worthwhile = visits == 0 || gain > 0.0 && visits < most_visits;
        (is_worthwhile && !is_alike(&site, centre) && !gain.is_nan()).then_some((gain, plan))
    };
    let (_, best) = plans.into_iter().filter_map(promise).max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some((planner.careful(&best, context.tuning.caution * CAUTION), merit))
}
