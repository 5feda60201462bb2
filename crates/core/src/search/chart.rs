//! The models of each objective and each learned constraint around one result.

use super::Scene;
use crate::archive::Trial;
use crate::linalg::dot;
use crate::model::{Column, Estimate, Taylor, far_above, nearest};
use crate::sequential::Linear;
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
/// The doubt about where failures begin, as a share of that way.
const FENCE_BLUR: f64 = 0.2;
/// A number's width as a multiple of its distance from zero, and its least, in sides of the first box.
const WIDTH: (f64, f64) = (3.0, 0.1);

pub(super) struct Chart<'a> {
    pub(super) cube: &'a Cube<'a>,
    pub(super) centre: Site,
    /// The change of each number that counts as a distance of one.
    pub(super) widths: Vec<f64>,
    /// The distance that the model takes for one.
    pub(super) unit: f64,
    /// The labels that the data have and the centre has not, each with its position.
    labels: Vec<(usize, u32)>,
    pub(super) model: Taylor,
    /// Each objective's value at the centre.
    levels: Vec<f64>,
    /// The sites of the data, and of the failures among them.
    pub(super) sites: Vec<Site>,
    pub(super) failures: Vec<Site>,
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
        let levels = (0..origin.objectives.len().max(1)).map(|k| origin.cost(k));
        let levels: Vec<f64> = levels.collect::<Option<_>>()?;
        let ceiling = |(k, &level): (usize, &f64)| {
            far_above(near.iter().filter_map(|(_, (_, trial))| trial.cost(k)).chain([level]))
        };
        let ceilings: Vec<f64> = levels.iter().enumerate().map(ceiling).collect();
        let is_sound = |trial: &Trial| {
            (0..levels.len()).all(|k| trial.cost(k).is_some_and(|value| value <= ceilings[k]))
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
        let objectives = levels.iter().enumerate().map(|(k, &level)| Column {
            values: trials.iter().filter_map(|trial| trial.cost(k)).collect(),
            level,
            zero: 0.0,
        });
        let limits = scene.encoding.constraints.limits().take(origin.excesses.len()).enumerate();
        let constraints = limits.map(|(k, limit)| Column {
            values: trials.iter().map(|trial| trial.excesses[k]).collect(),
            level: 0.0,
            zero: limit,
        });
        let columns: Vec<Column> = objectives.chain(constraints).collect();
        let points: Vec<_> =
            sites.iter().map(|site| features(site, &centre, &widths, unit, &labels)).collect();
        let model = Taylor::fit(&points, bends, &columns)?;
        let failures = failed.into_iter().map(|(_, (site, _))| site).collect();
        Some(Self { cube, centre, widths, unit, labels, model, levels, sites, failures })
    }

    pub(super) fn features(&self, site: &Site) -> Vec<f64> {
        features(site, &self.centre, &self.widths, self.unit, &self.labels)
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

    /// For each failure, what is above zero at features that come too near it.
    pub(super) fn fences(&self, point: &[f64]) -> impl Iterator<Item = Linear> {
        self.failures.iter().map(move |failure| {
            let away = self.features(failure);
            let value = dot(&away, point) - SHORT_OF_FAILURE * dot(&away, &away);
            Linear { value, gradient: away, is_equality: false }
        })
    }

    /// The objectives in their own units, then what should be below zero. Gradients are by the numbers.
    pub(super) fn estimates(&self, site: &Site, with_gradients: bool) -> Vec<Estimate> {
        let point = self.features(site);
        let modelled = self.model.estimates(&point, with_gradients).into_iter().enumerate();
        let modelled = modelled.map(|(k, estimate)| match self.levels.get(k) {
            Some(level) => {
                let change = self.model.straightened(k, estimate);
                Estimate { mean: level + change.mean, ..change }
            }
            None => estimate,
        });
        let fences = self.fences(&point).map(|Linear { value, gradient, .. }| Estimate {
            mean: value,
            deviation: FENCE_BLUR * dot(&gradient, &gradient),
            gradients: [gradient, vec![0.0; point.len()]],
        });
        let mut all: Vec<Estimate> = modelled.chain(fences).collect();
        for gradient in all.iter_mut().flat_map(|own| &mut own.gradients) {
            gradient.truncate(self.widths.len());
            gradient
                .iter_mut()
                .zip(&self.widths)
                .for_each(|(slope, width)| *slope /= width * self.unit);
        }
        all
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
