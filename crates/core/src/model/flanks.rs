//! Gradients as data for a model of values. A flank is a site just beside a result, with what that
//! result's gradients expect there (indirect gradient-enhanced kriging; Liu 2003).

use super::warp::Warped;
use crate::math::linalg::{norm, scale};
use crate::problem::Observation;
use crate::space::{Cube, Site};

/// The most flanks of one model, and how many of them may go along all the axes of its first data.
const MOST_FLANKS: usize = 110;
const MOST_ALONG_AXES: usize = 70;
/// A flank's distance, as a share of that of the median datum from the first.
const STEP: f64 = 1e-3;

pub(crate) struct Flank {
    /// The place of its result among the data.
    pub(crate) of: usize,
    pub(crate) site: Site,
    /// What the gradients do not tell is NaN.
    pub(crate) result: Observation,
}

/// The first `data` get a flank along each real. The next get one along the first cost's gradient,
/// and one towards the first datum.
pub(crate) fn flanks<'a>(
    data: impl Iterator<Item = (&'a Site, &'a Observation)>,
    cube: &Cube,
) -> Vec<Flank> {
    let (data, mut flanks): (Vec<_>, _) = (data.collect(), Vec::new());
    let has_gradients = |own: &Observation| own.has_gradients() && own.is_sound();
    if !data.iter().any(|own| has_gradients(own.1)) {
        return flanks;
    }
    let mut squares: Vec<f64> = data.iter().map(|own| own.0.squared_distance(data[0].0)).collect();
    let step = STEP * squares.select_nth_unstable_by(data.len() / 2, f64::total_cmp).1.sqrt();
    for (of, &(site, result)) in data.iter().enumerate().filter(|own| has_gradients(own.1.1)) {
        let (point, size) = (cube.point(site), site.x.len());
        let reals = cube.reals_on(&point);
        let mut directions: Vec<Vec<f64>> = Vec::new();
        if flanks.len() + reals.len() <= MOST_ALONG_AXES || reals.len() < 3 {
            directions
                .extend(reals.iter().map(|&j| (0..size).map(|k| f64::from(j == k)).collect()));
        } else if let Some(gradient) = result.gradient(0).map(|own| cube.gradient(&point, own)) {
            let inward = data[0].0.x.iter().zip(&site.x).map(|(to, from)| to - from).collect();
            for mut own in [gradient.iter().map(|slope| -slope).collect::<Vec<_>>(), inward] {
                let is_idle = |j: usize| gradient[j].is_nan() || reals.binary_search(&j).is_err();
                (0..size).filter(|&j| is_idle(j)).for_each(|j| own[j] = 0.0);
                directions.push(own);
            }
        }
        for mut direction in directions.into_iter().take(MOST_FLANKS - flanks.len()) {
            let Some(stretch) = Some(step / norm(&direction)).filter(|own| own.is_normal()) else {
                continue;
            };
            scale(&mut direction, stretch);
            let (mut site, mut steps) = (site.clone(), Vec::new());
            for (j, by) in direction.into_iter().enumerate().filter(|own| own.1 != 0.0) {
                let (by, number) =
                    (cube.inward(j, site.x[j], by), cube.encoding.coordinates[j].index);
                site.x[j] += by;
                steps.push((number, by * cube.slope(j, point.numbers[number])));
            }
            flanks.push(Flank { of, site, result: result.extrapolated(&steps) });
        }
        if flanks.len() == MOST_FLANKS {
            break;
        }
    }
    flanks
}

/// The `sites` and then the flanks that tell cost `k`, with the `warps` of the sites' `values`
/// extended to them. A value that stands in for its result's gets no flanks.
pub(crate) fn with_flanks(
    (mut sites, values, mut warps): (Vec<Site>, &[f64], Vec<Warped>),
    results: &[&Observation],
    k: usize,
    cube: &Cube,
) -> (Vec<Site>, Vec<Warped>) {
    for Flank { of, site, result } in flanks(sites.iter().zip(results.iter().copied()), cube) {
        let Some(cost) = result.quantity(k).filter(|_| results[of].cost(k) == Some(values[of]))
        else {
            continue;
        };
        warps.iter_mut().for_each(|own| own.add_flank(of, values[of], cost));
        sites.push(site);
    }
    (sites, warps)
}
