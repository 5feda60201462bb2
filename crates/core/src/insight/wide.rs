//! Effects in more variables than a model of the whole space can explain. They come from the wide
//! model's slopes at some of the results (Sobol and Kucherenko 2009), so they speak only of the
//! part of the space that those cover.

use nalgebra::{DMatrix, DVector};

use super::region::Region;
use super::{Doubt, Effect, Expectation, Insight, LEAST_EXPLAINED, percent};
use crate::math::linalg::{add_scaled, columns};
use crate::model::{WideFit, WideModel};
use crate::space::{Axis, Site, spread_out};

/// The fewest results from which it says anything, and the most in one model.
pub(super) const FEWEST_DATA: usize = 50;
const MOST_DATA: usize = 500;
/// The results at which slopes are taken.
const CENTRES: usize = 4;
/// Only so many of the most important axes get a curve.
const MOST_CURVES: usize = 16;
/// The normal deviate that 2.5% exceed.
const DEVIATE: f64 = 1.96;

/// A site's change from a centre along each of the `axes`, in its range. A label's is zero or one.
fn offset(site: &Site, centre: &Site, axes: &[(usize, Axis)], region: &Region) -> Vec<f64> {
    let along = |&(variable, _): &(usize, Axis)| match region.sides.get(variable) {
        Some((from, to)) => (site.x[variable] - centre.x[variable]) / (to - from),
        None => f64::from(
            site.labels[variable - site.x.len()] != centre.labels[variable - site.x.len()],
        ),
    };
    axes.iter().map(along).collect()
}

/// From `sites` with their `values`, of which the first is the best.
pub(super) fn insight(
    sites: &[Site],
    values: &[f64],
    axes: &[(usize, Axis)],
    region: &Region,
) -> Result<Insight, Doubt> {
    let model_at = |centre: usize, fit: &mut WideFit| -> Option<WideModel> {
        let apart = |other: &usize| sites[*other].squared_distance(&sites[centre]);
        let mut near: Vec<usize> = (0..sites.len()).filter(|other| apart(other) > 0.0).collect();
        near.sort_by_cached_key(|other| apart(other).to_bits());
        near.truncate(MOST_DATA);
        let offsets: Vec<_> =
            near.iter().map(|&other| offset(&sites[other], &sites[centre], axes, region)).collect();
        let changes = DMatrix::from_iterator(
            near.len(),
            1,
            near.iter().map(|&other| values[other] - values[centre]),
        );
        fit.model((&columns(axes.len(), offsets.iter().map(Vec::as_slice)), &changes), 0.0, 2)
    };
    // Slopes are known where results crowd. The worst of those places shows the most, so it is first.
    let mut crowds: Vec<(f64, usize)> = spread_out(sites, 8 * CENTRES)
        .into_iter()
        .map(|centre| {
            let mut squares: Vec<f64> =
                sites.iter().map(|own| own.squared_distance(&sites[centre])).collect();
            (*squares.select_nth_unstable_by(FEWEST_DATA / 4, f64::total_cmp).1, centre)
        })
        .collect();
    crowds.sort_by(|a, b| a.0.total_cmp(&b.0));
    // At a lone result, a model would blame whichever idle axis happens to fit.
    let usual = 3.0 * crowds[crowds.len() / 8].0.max(1e-5 * axes.len() as f64);
    let mut centres: Vec<usize> =
        crowds.into_iter().filter(|own| own.0 <= usual && own.1 > 0).map(|own| own.1).collect();
    centres.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    let centres =
        centres.iter().copied().step_by(centres.len().div_ceil(CENTRES).max(1)).chain([0]);

    let (mut fit, mut squares, mut unknown, mut last) =
        (WideFit::new(axes.len()), vec![0.0; axes.len()], 0.0, None);
    for centre in centres {
        last = model_at(centre, &mut fit);
        let Some(model) = &last else { continue };
        add_scaled(&mut squares, 1.0, model.gradients().map(|slope| slope * slope).as_slice());
        unknown += model.squared_error();
    }
    let (known, at_best) = (squares.iter().sum::<f64>(), last.ok_or(Doubt::Unexplained(0.0))?);
    let explained =
        Some(known / (known + unknown)).filter(|own| own.is_finite()).ok_or(Doubt::Flat)?;
    if explained < LEAST_EXPLAINED {
        return Err(Doubt::Unexplained(explained));
    }
    let mut order: Vec<usize> = (0..axes.len()).collect();
    order.sort_by(|&a, &b| squares[b].total_cmp(&squares[a]));
    let effect = |(place, k): (usize, usize)| {
        let (variable, axis) = axes[k];
        let line = if place < MOST_CURVES { region.line(variable, axis) } else { Vec::new() };
        let offsets: Vec<_> =
            line.iter().map(|own| offset(&own.1, &sites[0], axes, region)).collect();
        let changes = (!line.is_empty())
            .then(|| at_best.predict(&columns(axes.len(), offsets.iter().map(Vec::as_slice))));
        let expectation = |((at, _), (change, deviation)): (&(f64, Site), (DVector<f64>, f64))| {
            let [low, value, high] =
                [-DEVIATE, 0.0, DEVIATE].map(|by| values[0] + change[0] + by * deviation);
            Expectation { at: *at, value, low, high }
        };
        let curve = line.iter().zip(changes.into_iter().flatten()).map(expectation).collect();
        Effect { axis, importance: squares[k] / known, curve }
    };
    let caveat = format!(
        "only a rough guess: with so many parameters it goes by the slopes where the results lie, of which a model accounts for {}%",
        percent(explained)
    );
    let effects = order.into_iter().enumerate().map(effect).collect();
    Ok(Insight { results: sites.len(), explained, effects, caveat: Some(caveat) })
}
