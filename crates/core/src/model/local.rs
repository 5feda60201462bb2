//! The models of each cost and each learned constraint around one design, by the curves behind them
//! where there are any.

use super::reduction::{Reduction, Whole, fill_scarce};
use super::taylor::{Column, Taylor};
use super::{Surrogate, Wanted, far_above, flanks, nearest};
use crate::archive::{Archive, Design};
use crate::math::Estimate;
use crate::math::linalg::{dot, norm, scale};
use crate::problem::{Curve, Observation, Problem};
use crate::space::{Cube, Site};

/// A model has this share of a datum for each term of a full quadratic, and some to spare, within a
/// limit. More would reach too far for an output that ripples.
const DATA_PER_TERM: f64 = 0.7;
const SPARE_DATA: usize = 8;
const MOST_DATA: usize = 80;
/// A sum of squares has a part for each variable, and so many more for its curvature.
const SPARE_DIRECTIONS: usize = 8;
/// Its data reach this many times as far as those that fix a plane. Far away, curves level off or
/// repeat, which would mislead a series about its slopes.
const FARTHEST: f64 = 3.0;
/// Two data closer than this share of their distance from the centre say nearly the same.
const CROWDED: f64 = 0.02;
/// The model passes through its data, so it takes a stopped run's guess only after this share of the run.
const LEAST_RUN: f64 = 0.5;
/// The distance between two labels, in sides of the first box.
const LABEL_GAP: f64 = 0.3;
/// A number's logarithm is taken from this far below zero, in sides of the first box.
const BELOW_ZERO: f64 = 1e-3;
/// A step goes at most this share of the way to a failure.
const SHORT_OF_FAILURE: f64 = 0.6;
/// The doubt about where failures begin, as a share of that way.
const FENCE_BLUR: f64 = 0.2;
/// A number's width as a multiple of its distance from zero, and its least, in sides of the first box.
const WIDTH_FACTOR: f64 = 3.0;
const LEAST_WIDTH: f64 = 0.1;

/// The change of each number that counts as a distance of one, near some site.
pub(crate) struct Widths(pub(crate) Vec<f64>);

impl Widths {
    /// A number near zero moves in steps of its own size, since its effect is often by a power.
    pub(crate) fn at(centre: &Site, cube: &Cube) -> Self {
        let width = |(j, x): (usize, &f64)| {
            cube.zero(j).map_or(1.0, |zero| (WIDTH_FACTOR * (x - zero)).clamp(LEAST_WIDTH, 1.0))
        };
        Self(centre.x.iter().enumerate().map(width).collect())
    }

    pub(crate) fn distance(&self, a: &Site, b: &Site) -> f64 {
        let labels = a.labels.iter().zip(&b.labels).filter(|(a, b)| a != b).count();
        let numbers: f64 = self.offsets(a, b).map(|offset| offset * offset).sum();
        (numbers + labels as f64 * LABEL_GAP * LABEL_GAP).sqrt()
    }

    /// The largest move along one number.
    pub(crate) fn longest_move(&self, a: &Site, b: &Site) -> f64 {
        self.offsets(a, b).map(f64::abs).fold(0.0, f64::max)
    }

    fn offsets(&self, to: &Site, from: &Site) -> impl Iterator<Item = f64> {
        to.x.iter().zip(&from.x).zip(&self.0).map(|((to, from), width)| (to - from) / width)
    }
}

/// How sites become the inputs of a Taylor series.
struct Inputs {
    /// The distance that the series takes for one.
    unit: f64,
    /// The labels that the data have and the centre has not, each with its position.
    labels: Vec<(usize, u32)>,
}

impl Inputs {
    fn of(&self, site: &Site, centre: &Site, widths: &Widths) -> Vec<f64> {
        let gap =
            |&(j, label): &(usize, u32)| if site.labels[j] == label { LABEL_GAP } else { 0.0 };
        let offsets = widths.offsets(site, centre).chain(self.labels.iter().map(gap));
        offsets.map(|offset| offset / self.unit).collect()
    }
}

struct Quantity {
    /// Its first column in the series.
    first: usize,
    parts: usize,
    whole: Whole,
}

pub(crate) struct LocalModel {
    pub(crate) centre: Site,
    pub(crate) widths: Widths,
    inputs: Inputs,
    series: Taylor,
    /// Each cost at the centre.
    levels: Vec<f64>,
    /// Each cost, then each learned condition.
    quantities: Vec<Quantity>,
    /// The sites of the data, and of the failures and penalties among them.
    pub(crate) sites: Vec<Site>,
    pub(crate) failures: Vec<Site>,
}

impl LocalModel {
    /// Around a sound design, for steps of about `radius`. Any `stretches` multiply the widths.
    pub(crate) fn fit(
        origin: &Design,
        radius: f64,
        stretches: &[f64],
        archive: &Archive,
        problem: &Problem,
        cube: &Cube,
    ) -> Option<Self> {
        let (centre, variables) = (cube.site(&origin.point), cube.variables());
        let (mut widths, origin) = (Widths::at(&centre, cube), &origin.result);
        widths.0.iter_mut().zip(stretches).for_each(|(width, stretch)| *width *= stretch);
        let terms = (variables + 1) * (variables + 2) / 2;
        let count = (DATA_PER_TERM * terms as f64) as usize + SPARE_DATA;
        let count = count.min(MOST_DATA.max(variables * 3 / 2));
        // One guess without a curve would cost the model the curves of all the rest.
        let has_curves =
            |own: &&Design| !own.result.is_guess || own.result.curves.len() >= origin.curves.len();
        let is_exact_enough =
            |own: &&Design| !own.was_stopped() || own.result.charge >= Some(LEAST_RUN);
        let located =
            archive.ranked().iter().filter(has_curves).filter(is_exact_enough).map(|design| {
                let site = cube.site(&design.point);
                (widths.distance(&site, &centre).powi(2), (site, &design.result))
            });
        // Results from a far finer search would crowd out those that show the shape at this scale.
        let located = located.filter(|(square, _)| *square > (CROWDED * radius).powi(2));
        let mut near = nearest(located, count, CROWDED, |a, b| widths.distance(&a.0, &b.0).powi(2));
        if let (Some(Curve::Residuals { .. }), Some(&(enough, _))) =
            (origin.curve(0), near.get(variables))
        {
            near.retain(|(square, _)| *square <= FARTHEST.powi(2) * enough);
        }
        let ceiling = |(k, &own): (usize, &f64)| {
            far_above(near.iter().filter_map(|(_, (_, result))| result.cost(k)).chain([own]))
        };
        let ceilings: Vec<f64> = origin.costs.iter().enumerate().map(ceiling).collect();
        let is_usable = |result: &Observation| {
            result.is_sound()
                && result.excesses.len() == origin.excesses.len()
                && (result.lacks_costs
                    || origin.lacks_costs
                    || result.costs.iter().zip(&ceilings).all(|(cost, ceiling)| cost <= ceiling))
        };
        let (usable, failed): (Vec<_>, Vec<_>) =
            near.into_iter().partition(|(_, (_, result))| is_usable(result));
        let unit = usable.get(usable.len().min(2 * variables + 2) / 2)?.0.sqrt();
        let data =
            [(centre.clone(), origin)].into_iter().chain(usable.into_iter().map(|own| own.1));
        let (mut sites, mut results): (Vec<Site>, Vec<&Observation>) = data.unzip();
        let (count, mut flanks) =
            (sites.len(), flanks(sites.iter().zip(results.iter().copied()), cube));
        // Residuals are rotated together, so they cannot do without some.
        let is_whole = |own: &Curve| {
            matches!(own, Curve::Peaks(_)) || own.entries().iter().all(|own| !own.is_nan())
        };
        flanks.retain(|own| own.result.curves.iter().all(|own| is_whole(&own.1)));
        sites.extend(flanks.iter().map(|own| own.site.clone()));
        results.extend(flanks.iter().map(|own| &own.result));

        let labels = sites.iter().flat_map(|site| site.labels.iter().copied().enumerate());
        let mut labels: Vec<_> = labels.filter(|&(j, label)| label != centre.labels[j]).collect();
        labels.sort_unstable();
        labels.dedup();
        let bend = |(j, width): (usize, &f64)| {
            cube.zero(j).map_or(0.0, |zero| {
                unit * width / (centre.x[j] - zero.min(cube.walls[j].0 - BELOW_ZERO))
            })
        };
        let bends = widths.0.iter().enumerate().map(bend).chain(labels.iter().map(|_| 0.0));
        let bends = bends.collect();
        let levels = origin.costs.clone();
        let limits = problem.constraints.learned_limits().take(origin.excesses.len());
        let anchors =
            levels.iter().map(|&level| (level, 0.0)).chain(limits.map(|own| (0.0, own.0)));
        let (mut columns, mut quantities) = (Vec::new(), Vec::new());
        for (k, (level, zero)) in anchors.enumerate() {
            // Around a design that lacks its costs they are flat, and only feasibility is sought.
            let is_flat = k < levels.len() && origin.lacks_costs;
            let is_known =
                |&i: &usize| i == 0 || k >= levels.len() || !is_flat && !results[i].lacks_costs;
            let known: Vec<usize> = (0..results.len()).filter(is_known).collect();
            let own: Vec<&Observation> = known.iter().map(|&i| results[i]).collect();
            let only = |row: &[f64]| {
                let known = known.iter().zip(row).filter(|(_, y)| !y.is_nan()).map(|(&i, _)| i);
                Some(known.collect::<Vec<_>>()).filter(|known| known.len() < results.len())
            };
            let Reduction { whole, mut rows } =
                Reduction::new(k, &own, variables + SPARE_DIRECTIONS);
            if problem.scenarios > 1 {
                fill_scarce(&mut rows, variables, |a, b| {
                    widths.distance(&sites[known[a]], &sites[known[b]])
                });
            }
            let (first, parts) = (columns.len(), rows.len());
            if let Whole::Squares(rest) = whole {
                columns.push(Column { only: only(&rows[0]), rows, level: 0.0, zero: None });
                quantities.push(Quantity { first, parts, whole: Whole::Squares(rest - level) });
            } else {
                let column = |mut row: Vec<f64>| {
                    let only = only(&row);
                    row.retain(|y| !y.is_nan());
                    Column { rows: vec![row], level, zero: Some(zero), only }
                };
                columns.extend(rows.into_iter().map(column));
                quantities.push(Quantity { first, parts, whole });
            }
        }
        let inputs = Inputs { unit, labels };
        let points: Vec<_> = sites.iter().map(|site| inputs.of(site, &centre, &widths)).collect();
        let series = Taylor::fit(&points, bends, &columns)?;
        sites.truncate(count);
        let failures = failed.into_iter().map(|(_, (site, _))| site).collect();
        Some(Self { centre, widths, inputs, series, levels, quantities, sites, failures })
    }

    /// The box of a trust region, within the bounds.
    pub(crate) fn walls(&self, radius: f64, cube: &Cube) -> Vec<(f64, f64)> {
        self.walls_around(&self.centre, radius, cube)
    }

    pub(crate) fn walls_around(&self, site: &Site, radius: f64, cube: &Cube) -> Vec<(f64, f64)> {
        let side = |((x, width), (low, high)): ((&f64, &f64), &(f64, f64))| {
            ((x - radius * width).max(*low), (x + radius * width).min(*high))
        };
        site.x.iter().zip(&self.widths.0).zip(&cube.walls).map(side).collect()
    }

    /// How fast an estimate's mean changes with the distance, in its steepest direction.
    pub(crate) fn steepness(&self, estimate: &Estimate) -> f64 {
        let widths = self.widths.0.iter().chain(std::iter::repeat(&1.0));
        let slopes = estimate.mean_gradient.iter().zip(widths).map(|(slope, width)| slope * width);
        norm(&slopes.collect::<Vec<_>>())
    }

    /// The excess that the hazard of learned condition `k` stands for.
    pub(crate) fn excess(&self, k: usize, hazard: f64) -> f64 {
        self.above_level(self.levels.len() + k, hazard).0
    }

    fn above_level(&self, quantity: usize, estimate: f64) -> (f64, f64) {
        match self.quantities[quantity] {
            Quantity { first, whole: Whole::Plain, .. } => self.series.unwarped(first, estimate),
            _ => (estimate, 1.0),
        }
    }

    /// For each cost and each learned condition, how many parts it has, and how they make it.
    pub(crate) fn wholes(&self) -> impl Iterator<Item = (usize, Whole)> {
        self.quantities.iter().map(|own| (own.parts, own.whole))
    }

    /// The parts of each cost and each learned condition, then a fence before each failure. After its
    /// entries for the numbers, a gradient has one for each label that the data have and the centre has not.
    pub(crate) fn parts(&self, site: &Site, wanted: Wanted) -> Vec<(Whole, Vec<Estimate>)> {
        let inputs = |site: &Site| self.inputs.of(site, &self.centre, &self.widths);
        let point = inputs(site);
        let fences = self.failures.iter().map(inputs).map(|away| Estimate {
            mean: dot(&away, &point) - SHORT_OF_FAILURE * dot(&away, &away),
            deviation: FENCE_BLUR * dot(&away, &away),
            mean_gradient: away,
            deviation_gradient: Vec::new(),
        });
        let mut all = self.series.estimates(&point, wanted);
        all.extend(fences);
        for own in &mut all {
            for gradient in [&mut own.mean_gradient, &mut own.deviation_gradient] {
                scale(gradient, self.inputs.unit.recip());
                gradient.iter_mut().zip(&self.widths.0).for_each(|(slope, width)| *slope /= width);
            }
        }
        let mut all = all.into_iter();
        let quantity = |&Quantity { first, parts, whole }: &Quantity| {
            let part = |(k, own): (usize, Estimate)| match whole {
                Whole::Greatest => own.mapped(|y| self.series.unwarped(first + k, y)),
                Whole::Plain | Whole::Squares(_) => own,
            };
            (whole, all.by_ref().take(parts).enumerate().map(part).collect())
        };
        let mut parts: Vec<_> = self.quantities.iter().map(quantity).collect();
        parts.extend(all.map(|fence| (Whole::Plain, vec![fence])));
        parts
    }
}

impl Surrogate for LocalModel {
    fn estimates(&self, site: &Site, wanted: Wanted) -> Vec<Estimate> {
        self.parts(site, wanted).into_iter().map(|(whole, parts)| whole.of(parts)).collect()
    }

    fn unwarped(&self, k: usize, warped: f64) -> (f64, f64) {
        let (change, slope) = self.above_level(k, warped);
        (self.levels[k] + change, slope)
    }
}
