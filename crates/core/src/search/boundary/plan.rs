//! The best step by a chart of one objective and its constraints.

use nalgebra::{DMatrix, DVector};

use super::merit::Merit;
use crate::linalg::norm;
use crate::search::chart::{Chart, distance};
use crate::sequential::{Linear, minimize};
use crate::space::Site;

/// A deviation counts for at most this share of what a step changes. A step counts as at least the
/// second share of the region.
const MOST_MARGIN: f64 = 0.2;
const LEAST_STRIDE: f64 = 0.1;
/// How fast a datum beyond the radius stops telling the slope at the centre.
const FADING: f64 = 0.3;

/// A step, and what the models say of it.
pub(super) struct Plan {
    pub(super) site: Site,
    walls: Vec<(f64, f64)>,
    /// For the objective and each learned constraint.
    multipliers: Vec<f64>,
}

impl Chart<'_> {
    /// The objective's change and each excess at `site`, the objective lowered by `optimism` deviations.
    pub(super) fn forecast(&self, site: &Site, optimism: f64) -> Vec<f64> {
        let point = self.features(site);
        let mut values: Vec<f64> = self.model.predict(&point).iter().map(|own| own.value).collect();
        // Under noise the model misses the centre's own value.
        values[0] -= self.model.predict(&self.features(&self.centre))[0].value;
        if optimism > 0.0 {
            values[0] -= optimism * self.model.deviations(&point)[0];
        }
        values.into_iter().enumerate().map(|(k, value)| self.model.unwarped(k, value)).collect()
    }

    /// How the results of steps like `plan` are to be judged.
    pub(super) fn merit(&self, plan: &Plan) -> Merit {
        let slopes = self.model.predict(&self.features(&self.centre));
        Merit::new(slopes.iter().map(|own| norm(&own.gradient)), &plan.multipliers)
    }

    /// The best site within `walls` that has the labels of `from`.
    pub(super) fn plan(&self, mut from: Site, mut walls: Vec<(f64, f64)>) -> Plan {
        let integers: Vec<usize> = (0..walls.len()).filter(|&j| self.cube.is_integer(j)).collect();
        if integers.iter().any(|&j| walls[j].1 > walls[j].0) {
            from = self.solve(from, &walls, &[]).site;
            self.cube.snap(&mut from);
            integers.iter().for_each(|&j| walls[j] = (from.x[j], from.x[j]));
        }
        self.solve(from, &walls, &[])
    }

    /// The same plan, `caution` deviations inside each learned constraint, so that results are
    /// feasible while they converge.
    pub(super) fn careful(&self, plan: &Plan, caution: f64) -> Plan {
        let point = self.features(&plan.site);
        let widest =
            plan.walls.iter().zip(&self.widths).map(|(wall, width)| (wall.1 - wall.0) / width);
        let stride = norm(&point).max(LEAST_STRIDE * widest.fold(0.0, f64::max) / self.unit);
        let margins = self.model.deviations(&point).into_iter().zip(self.model.predict(&point));
        let margins = margins.map(|(deviation, own)| {
            caution * deviation.min(MOST_MARGIN * stride * norm(&own.gradient))
        });
        self.solve(plan.site.clone(), &plan.walls, &margins.collect::<Vec<_>>())
    }

    fn solve(&self, from: Site, walls: &[(f64, f64)], margins: &[f64]) -> Plan {
        let free: Vec<usize> = (0..walls.len()).filter(|&j| walls[j].1 > walls[j].0).collect();
        let reach = |&j: &usize| (walls[j].1 - walls[j].0) / self.widths[j];
        let reach = free.iter().map(reach).fold(0.0, f64::max) / 2.0;
        let steps: Vec<f64> = free.iter().map(|&j| reach * self.widths[j]).collect();
        let site_at = |x: &[f64]| {
            let mut site = from.clone();
            for ((&j, x), step) in free.iter().zip(x).zip(&steps) {
                site.x[j] = (from.x[j] + x * step).max(walls[j].0).min(walls[j].1);
            }
            site
        };
        let functions = |x: &[f64]| {
            let site = site_at(x);
            let point = self.features(&site);
            let mut all = self.model.predict(&point);
            all.iter_mut().zip(margins).skip(1).for_each(|(own, margin)| own.value += margin);
            all.extend(self.fences(&point));
            for own in &mut all {
                own.gradient = free.iter().map(|&j| own.gradient[j] * reach / self.unit).collect();
            }
            all.extend(self.cube.tangents(&site).into_iter().map(|own| Linear {
                gradient:
                    free.iter().zip(&steps).map(|(&j, step)| own.gradient[j] * step).collect(),
                ..own
            }));
            all
        };
        let room = free
            .iter()
            .zip(&steps)
            .map(|(&j, step)| ((walls[j].0 - from.x[j]) / step, (walls[j].1 - from.x[j]) / step));
        let mut x = vec![0.0; free.len()];
        let multipliers = if free.is_empty() {
            Vec::new()
        } else {
            minimize(functions, &mut x, &room.collect::<Vec<_>>())
        };
        Plan { site: site_at(&x), walls: walls.to_vec(), multipliers }
    }

    /// The direction among the reals that the data and the `pending` sites say least of at this
    /// radius, and how much they say: about one for each of them that lies that way.
    pub(super) fn blind_spot(&self, radius: f64, pending: &[Site]) -> Option<(Vec<f64>, f64)> {
        let size = self.widths.len();
        let is_fixed = |j: usize| 1e3 * f64::from(self.cube.is_integer(j));
        let mut known = DMatrix::from_diagonal(&DVector::from_fn(size, |j, _| is_fixed(j)));
        for site in self.sites.iter().chain(pending).chain(&self.failures) {
            let offset = DVector::from_fn(size, |j, _| {
                (site.x[j] - self.centre.x[j]) / (self.widths[j] * radius)
            });
            let square =
                (distance(site, &self.centre, &self.widths) / radius).powi(2) / size as f64;
            known.ger((1.0 + square * square * FADING).recip(), &offset, &offset, 1.0);
        }
        for tangent in self.cube.tangents(&self.centre).iter().filter(|own| own.is_equality) {
            let normal = DVector::from_fn(size, |j, _| tangent.gradient[j] * self.widths[j]);
            let normal = normal.try_normalize(0.0).unwrap_or(normal);
            known.ger(1e3, &normal, &normal, 1.0);
        }
        let is_sound = size > 0 && known.iter().all(|entry| entry.is_finite());
        let eigen = is_sound.then_some(known)?.try_symmetric_eigen(1e-12, 100 * size)?;
        let (index, coverage) = eigen.eigenvalues.argmin();
        let direction = eigen.eigenvectors.column(index);
        Some((direction.iter().zip(&self.widths).map(|(x, width)| x * width).collect(), coverage))
    }
}
