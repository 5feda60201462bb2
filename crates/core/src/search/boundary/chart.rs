//! The models of the objective and of each learned constraint around one result, and the best step
//! by them.

use nalgebra::{DMatrix, DVector};

use super::merit::Merit;
use crate::archive::Trial;
use crate::linalg::{dot, norm};
use crate::model::{Column, Taylor, far_above, nearest};
use crate::search::Scene;
use crate::sequential::{Linear, minimize};
use crate::space::{Cube, Site};

/// A model has this share of a datum for each term of a full quadratic, and so many more, within a
/// limit. More would reach too far for an output that ripples.
const DATA: (f64, usize) = (0.7, 8);
const MOST_DATA: usize = 80;
/// Two data closer than this share of their distance from the centre say nearly the same.
const CROWDED: f64 = 0.02;
/// The distance between two labels, in sides of the first box.
const LABEL_GAP: f64 = 0.3;
/// A number's logarithm is taken from this far below zero, in sides of the first box.
const BELOW_ZERO: f64 = 1e-3;
/// A step goes at most this share of the way to a failure.
const SHORT_OF_FAILURE: f64 = 0.6;
/// A number's width as a multiple of its distance from zero, and its least, in sides of the first box.
const WIDTH: (f64, f64) = (3.0, 0.1);
/// A deviation counts for at most this share of what a step changes. A step counts as at least the
/// second share of the region.
const MOST_MARGIN: f64 = 0.2;
const LEAST_STRIDE: f64 = 0.1;
/// How fast a datum beyond the radius stops telling the slope at the centre.
const FADING: f64 = 0.3;

pub(super) struct Chart<'a> {
    pub(super) cube: &'a Cube<'a>,
    pub(super) centre: Site,
    /// The change of each number that counts as a distance of one.
    pub(super) widths: Vec<f64>,
    /// The distance that the model takes for one.
    unit: f64,
    /// The labels that the data have and the centre has not, each with its position.
    labels: Vec<(usize, u32)>,
    model: Taylor,
    /// The sites of the data, and of the failures among them.
    sites: Vec<Site>,
    failures: Vec<Site>,
}

/// A step, and what the models say of it.
pub(super) struct Plan {
    pub(super) site: Site,
    walls: Vec<(f64, f64)>,
    /// For the objective and each learned constraint.
    multipliers: Vec<f64>,
}

/// A number near zero moves in steps of its own size, since its effect is often by a power.
pub(super) fn widths(centre: &Site, cube: &Cube) -> Vec<f64> {
    let width = |(j, x): (usize, &f64)| {
        cube.zero(j).map_or(1.0, |zero| (WIDTH.0 * (x - zero)).clamp(WIDTH.1, 1.0))
    };
    centre.x.iter().enumerate().map(width).collect()
}

pub(super) fn distance(a: &Site, b: &Site, widths: &[f64]) -> f64 {
    let numbers = a.x.iter().zip(&b.x).zip(widths).map(|((a, b), width)| ((a - b) / width).powi(2));
    let labels = a.labels.iter().zip(&b.labels).filter(|(a, b)| a != b).count();
    (numbers.sum::<f64>() + labels as f64 * LABEL_GAP * LABEL_GAP).sqrt()
}

impl<'a> Chart<'a> {
    /// For steps of about `radius`.
    pub(super) fn new(
        origin: &Trial,
        radius: f64,
        scene: &Scene,
        cube: &'a Cube<'a>,
    ) -> Option<Self> {
        let centre = cube.site(&origin.point);
        let (widths, variables) = (widths(&centre, cube), centre.x.len() + centre.labels.len());
        let terms = (variables + 1) * (variables + 2) / 2;
        let count =
            ((DATA.0 * terms as f64) as usize + DATA.1).min(MOST_DATA.max(variables * 3 / 2));
        let located = scene.archive.ranked().iter().map(|trial| {
            let site = cube.site(&trial.point);
            (distance(&site, &centre, &widths).powi(2), (site, trial))
        });
        // Results from a far finer search would crowd out those that show the shape at this scale.
        let located = located.filter(|(square, _)| *square > (CROWDED * radius).powi(2));
        let near = nearest(located, count, CROWDED, |a, b| distance(&a.0, &b.0, &widths).powi(2));
        let values = near.iter().filter_map(|(_, (_, trial))| trial.objective());
        let ceiling = far_above(values.chain(origin.objective()));
        let is_sound = |trial: &Trial| {
            trial.objective().is_some_and(|value| value <= ceiling)
                && trial.excesses.len() == origin.excesses.len()
        };
        let (sound, failed): (Vec<_>, Vec<_>) =
            near.into_iter().partition(|(_, (_, trial))| is_sound(trial));
        let unit = sound.get(sound.len().min(2 * variables + 2) / 2)?.0.sqrt();
        let data =
            [(centre.clone(), origin)].into_iter().chain(sound.into_iter().map(|near| near.1));
        let (sites, trials): (Vec<Site>, Vec<&Trial>) = data.unzip();

        let labels = sites.iter().flat_map(|site| site.labels.iter().copied().enumerate());
        let mut labels: Vec<_> = labels.filter(|&(j, label)| label != centre.labels[j]).collect();
        labels.sort_unstable();
        labels.dedup();
        let bend = |j: usize| {
            cube.zero(j).map_or(0.0, |zero| {
                let zero = zero.min(cube.walls[j].0 - BELOW_ZERO);
                unit * widths[j] / (centre.x[j] - zero)
            })
        };
        let bends = (0..widths.len()).map(bend).chain(labels.iter().map(|_| 0.0)).collect();
        let values = trials.iter().filter_map(|trial| trial.objective()).collect();
        let objective = Column { values, level: origin.objective()?, zero: 0.0 };
        let limits = scene.encoding.constraints.limits().take(origin.excesses.len()).enumerate();
        let constraints = limits.map(|(k, limit)| Column {
            values: trials.iter().map(|trial| trial.excesses[k]).collect(),
            level: 0.0,
            zero: limit,
        });
        let columns: Vec<Column> = [objective].into_iter().chain(constraints).collect();
        let points: Vec<_> =
            sites.iter().map(|site| features(site, &centre, &widths, unit, &labels)).collect();
        let model = Taylor::fit(&points, bends, &columns)?;
        let failures = failed.into_iter().map(|(_, (site, _))| site).collect();
        Some(Self { cube, centre, widths, unit, labels, model, sites, failures })
    }

    fn features(&self, site: &Site) -> Vec<f64> {
        features(site, &self.centre, &self.widths, self.unit, &self.labels)
    }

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

    /// The box of the trust region, within the bounds.
    pub(super) fn walls(&self, radius: f64) -> Vec<(f64, f64)> {
        let sides = self.centre.x.iter().zip(&self.widths).zip(&self.cube.walls);
        sides
            .map(|((x, width), wall)| {
                ((x - radius * width).max(wall.0), (x + radius * width).min(wall.1))
            })
            .collect()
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
            all.extend(self.failures.iter().map(|failure| {
                let away = self.features(failure);
                let value = dot(&away, &point) - SHORT_OF_FAILURE * dot(&away, &away);
                Linear { value, gradient: away, is_equality: false }
            }));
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

fn features(
    site: &Site,
    centre: &Site,
    widths: &[f64],
    unit: f64,
    labels: &[(usize, u32)],
) -> Vec<f64> {
    let numbers =
        site.x.iter().zip(&centre.x).zip(widths).map(|((x, from), width)| (x - from) / width);
    let labels =
        labels.iter().map(|&(j, label)| if site.labels[j] == label { LABEL_GAP } else { 0.0 });
    numbers.chain(labels).map(|offset| offset / unit).collect()
}
