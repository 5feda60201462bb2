//! Finds the site of a region that is most worth evaluating: it weighs candidates, runs IGO from the
//! best of them, and climbs the last of the way.

use nalgebra::DMatrix;
use rand::Rng;
use rand::seq::index;
use rand_chacha::ChaCha8Rng;

use super::{Acquisition, recentre};
use crate::igo::cma::Cma;
use crate::math::linalg::{add_scaled, dot, scale};
use crate::math::low_rank::MOST_DENSE;
use crate::math::sequential::Linear;
use crate::math::{Loss, Stretch, quadratic};
use crate::model::{Metric, Widths};
use crate::space::{Cube, Site};

/// The most other values of one choice that are tried in a climb.
const MOST_ALTERNATIVES: usize = 8;
/// The most predictions in a climb without constraints, and its first step, as a share of the region.
const MOST_CALLS: usize = 25;
const FIRST_STEP: f64 = 0.3;
/// The moves of an ordering that are tried in a climb.
const MOVES_PER_ENTRY: usize = 8;
/// The length of theta's first draws, as a share of the radius, and the radius where there is none.
const FIRST_SPREAD: f64 = 0.5;
const UNBOUNDED_RADIUS: f64 = 0.4;

/// How far theta moves, and from how many of the best sites a gradient is followed after that.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub(crate) generations: usize,
    pub(crate) climbs: usize,
}

/// How a region measures distances.
#[derive(Clone, Copy)]
pub(crate) enum Geometry<'a> {
    /// Each number has a width of its own, and only the walls bound the region.
    Box(&'a Widths),
    /// Sites must also lie within a radius of a centre, which may be infinite.
    Ellipsoid { metric: &'a Metric, centre: &'a Site, radius: f64 },
}

pub(crate) struct Maximizer<'a> {
    pub(crate) cube: &'a Cube<'a>,
    pub(crate) walls: &'a [(f64, f64)],
    pub(crate) geometry: Geometry<'a>,
}

/// Where a climb has ended.
pub(crate) struct Optimum {
    pub(crate) site: Site,
    /// The region's walls, closed in on each integer's value.
    pub(crate) walls: Vec<(f64, f64)>,
    /// Under constraints, the Lagrange multiplier of each term, as if all were equally steep.
    pub(crate) multipliers: Vec<f64>,
}

impl Maximizer<'_> {
    /// Sites with their worth, best first: the `candidates`, the draws of `theta` as it moves on
    /// from the best of them, and where the best of all those climb to.
    pub(crate) fn rank(
        &self,
        acquisition: &dyn Acquisition,
        candidates: Vec<Site>,
        theta: &mut Cma,
        Effort { generations, climbs }: Effort,
        rng: &mut ChaCha8Rng,
    ) -> Vec<(f64, Site)> {
        let sort = |ranked: &mut Vec<(f64, Site)>| {
            ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
            ranked.dedup_by(|a, b| a.1 == b.1);
        };
        let mut ranked: Vec<_> =
            candidates.into_iter().filter_map(|site| self.weigh(acquisition, site)).collect();
        sort(&mut ranked);
        if let Some((_, best)) = ranked.first() {
            recentre(theta, best, self.first_axes(), self.cube);
            let mut drawn: Vec<_> =
                (0..generations).flat_map(|_| self.advance(theta, acquisition, rng)).collect();
            sort(&mut drawn);
            // Theta's best takes the place of its start, so that other candidates still have their climbs.
            if drawn.first().is_some_and(|(worth, _)| *worth > ranked[0].0) {
                std::mem::swap(&mut ranked[0], &mut drawn[0]);
            }
            let climb = |(_, site): &(f64, Site)| {
                self.weigh(acquisition, self.climb_all(acquisition, site.clone(), rng))
            };
            drawn.extend(ranked.iter().take(climbs).filter_map(climb));
            ranked.extend(drawn);
        }
        sort(&mut ranked);
        ranked
    }

    pub(super) fn weigh(
        &self,
        acquisition: &dyn Acquisition,
        mut site: Site,
    ) -> Option<(f64, Site)> {
        self.cube.snap(&mut site);
        let site = self.cube.repair(site);
        Some((acquisition.worth(&site), site)).filter(|(worth, _)| !worth.is_nan())
    }

    /// The shape of the region, at a size with which theta starts.
    pub(crate) fn first_axes(&self) -> Stretch {
        let share = FIRST_SPREAD / (self.walls.len() as f64).sqrt();
        match self.geometry {
            Geometry::Ellipsoid { metric, radius, .. } => {
                let mut axes = metric.numbers.inverse();
                axes.scale(share * if radius.is_finite() { radius } else { UNBOUNDED_RADIUS });
                axes
            }
            Geometry::Box(_) => {
                let sides = self.walls.iter().map(|(low, high)| share * (high - low) / 2.0);
                Stretch::along_axes(&sides.collect::<Vec<_>>())
            }
        }
    }

    /// The nearest site of the region that has the same labels, if there is one.
    pub(super) fn drawn_in(&self, mut site: Site) -> Option<Site> {
        site.x = clamped(&site.x, self.walls);
        if let Geometry::Ellipsoid { metric, centre, radius } = self.geometry {
            let labels = metric.between_labels(&site.labels, &centre.labels);
            let room = Some(radius * radius - labels).filter(|&room| room >= 0.0)?;
            let share = (room / (metric.features(&site, centre).square - labels)).sqrt();
            if share < 1.0 {
                site.x
                    .iter_mut()
                    .zip(&centre.x)
                    .for_each(|(x, from)| *x = from + share * (*x - from));
            }
        }
        Some(site)
    }

    /// Climbs over the numbers, tries other values of each integer and label, and mends the reals.
    fn climb_all(&self, acquisition: &dyn Acquisition, site: Site, rng: &mut impl Rng) -> Site {
        let site = self.climb(acquisition, site).site;
        let (mut best, mut has_moved) = ((acquisition.worth(&site), site), false);
        let mut try_out = |other: Site, best: &mut (f64, Site)| {
            let worth = if self.is_in_reach(&other) { acquisition.worth(&other) } else { f64::NAN };
            if worth > best.0 {
                (*best, has_moved) = ((worth, other), true);
            }
        };
        let variables = self.walls.len() + self.cube.counts.len();
        let first = if variables > MOST_DENSE { rng.random_range(0..variables) } else { 0 };
        for variable in (first..first + variables.min(2 * MOST_DENSE)).map(|own| own % variables) {
            for other in alternatives(&best.1, variable, self.cube, rng) {
                try_out(other, &mut best);
            }
        }
        for own in &self.cube.orderings {
            for _ in 0..MOVES_PER_ENTRY * own.size {
                let mut other = best.1.clone();
                own.shake(&mut other.labels, rng);
                try_out(self.cube.repair(other), &mut best);
            }
        }
        if has_moved { self.climb_reals(acquisition, best.1).site } else { best.1 }
    }

    /// Climbs over all numbers as if they were reals, then rounds the integers and mends the reals.
    pub(crate) fn climb(&self, acquisition: &dyn Acquisition, mut site: Site) -> Optimum {
        let mut walls = self.walls.iter().enumerate();
        if walls.any(|(j, (low, high))| self.cube.is_integer(j) && high > low) {
            site = self.climb_within(acquisition, site, self.walls.to_vec()).site;
        }
        self.cube.snap(&mut site);
        self.climb_reals(acquisition, site)
    }

    fn climb_reals(&self, acquisition: &dyn Acquisition, site: Site) -> Optimum {
        let wall =
            |(j, &x): (usize, &f64)| if self.cube.is_integer(j) { (x, x) } else { self.walls[j] };
        let walls = site.x.iter().enumerate().map(wall).collect();
        self.climb_within(acquisition, site, walls)
    }

    fn is_in_reach(&self, site: &Site) -> bool {
        let Geometry::Ellipsoid { metric, centre, radius } = self.geometry else { return true };
        metric.features(site, centre).square <= radius * radius
    }

    /// By quasi-Newton steps, or under constraints by sequential quadratic programming.
    fn climb_within(
        &self,
        acquisition: &dyn Acquisition,
        mut from: Site,
        walls: Vec<(f64, f64)>,
    ) -> Optimum {
        let free: Vec<usize> = (0..walls.len()).filter(|&j| walls[j].1 > walls[j].0).collect();
        let ellipsoid = Ellipsoid::new(self.geometry, &walls, &from.labels);
        if free.is_empty() || ellipsoid.as_ref().is_some_and(|own| own.squared_radius <= 0.0) {
            return Optimum { site: from, walls, multipliers: Vec::new() };
        }
        from.x = clamped(&from.x, &walls);
        // The solvers' variables are the free numbers, in units that put the walls about one away.
        let width =
            |j: usize| if let Geometry::Box(widths) = self.geometry { widths.0[j] } else { 1.0 };
        let reaches = free.iter().map(|&j| (walls[j].1 - walls[j].0) / (2.0 * width(j)));
        let reach =
            Some(reaches.fold(0.0, f64::max)).filter(|reach| reach.is_finite()).unwrap_or(1.0);
        let units: Vec<f64> = free.iter().map(|&j| reach * width(j)).collect();
        let room = free.iter().zip(&units);
        let room = room
            .map(|(&j, unit)| ((walls[j].0 - from.x[j]) / unit, (walls[j].1 - from.x[j]) / unit));
        let room: Vec<(f64, f64)> = room.collect();
        let site_at = |x: &[f64]| {
            let mut site = from.clone();
            for ((&j, x), unit) in free.iter().zip(x).zip(&units) {
                site.x[j] = (from.x[j] + x * unit).max(walls[j].0).min(walls[j].1);
            }
            let projection = ellipsoid.as_ref().and_then(|ellipsoid| ellipsoid.draw_in(&mut site));
            (site, projection)
        };
        let terms = |x: &[f64]| {
            let (site, projection) = site_at(x);
            let mut terms = acquisition.terms(&site);
            for Linear { gradient, .. } in &mut terms {
                projection.iter().for_each(|projection| projection.pull_back(gradient));
                *gradient = free.iter().zip(&units).map(|(&j, unit)| gradient[j] * unit).collect();
            }
            terms
        };

        let (mut x, mut multipliers) = (vec![0.0; free.len()], Vec::new());
        if walls.len() > MOST_DENSE
            || !matches!(acquisition.loss(), Loss::Smooth)
            || terms(&x).len() > 1
        {
            multipliers = acquisition.loss().minimize(terms, &mut x, &room);
        } else {
            let loss = |x: &[f64]| {
                let loss = terms(x).swap_remove(0);
                (loss.value, loss.gradient)
            };
            let (metric, radius) = match &ellipsoid {
                Some(Ellipsoid { metric: Stretch::Full(own), squared_radius, .. }) => {
                    let own = own.select_columns(&free) * reach;
                    (own.tr_mul(&own), squared_radius.sqrt().min(1.0))
                }
                _ => (DMatrix::identity(free.len(), free.len()), 1.0),
            };
            quadratic::minimize(loss, &mut x, &room, (&metric, FIRST_STEP * radius), MOST_CALLS);
        }
        Optimum { site: site_at(&x).0, walls, multipliers }
    }
}

fn clamped(x: &[f64], walls: &[(f64, f64)]) -> Vec<f64> {
    x.iter().zip(walls).map(|(x, (low, high))| x.max(*low).min(*high)).collect()
}

/// The part of an ellipsoid that has certain labels.
struct Ellipsoid<'a> {
    /// The numbers within the walls that are nearest to its centre.
    inner: Vec<f64>,
    metric: &'a Stretch,
    /// What the labels leave of it.
    squared_radius: f64,
}

/// How a site was drawn in to the surface of an ellipsoid.
struct Projection {
    offset: Vec<f64>,
    /// The surface's normal, whose product with the offset is one.
    normal: Vec<f64>,
    /// The share of the offset that was kept.
    share: f64,
}

impl<'a> Ellipsoid<'a> {
    fn new(geometry: Geometry<'a>, walls: &[(f64, f64)], labels: &[u32]) -> Option<Self> {
        let Geometry::Ellipsoid { metric, centre, radius } = geometry else { return None };
        Some(Self {
            inner: clamped(&centre.x, walls),
            metric: &metric.numbers,
            squared_radius: radius * radius - metric.between_labels(labels, &centre.labels),
        })
    }

    /// Moves a site that lies outside to where its line to the inner site crosses the surface.
    fn draw_in(&self, site: &mut Site) -> Option<Projection> {
        let offset: Vec<f64> = site.x.iter().zip(&self.inner).map(|(x, from)| x - from).collect();
        let mut normal = self.metric.transposed_times(&self.metric.times(&offset));
        let square = dot(&normal, &offset);
        let share = Some((self.squared_radius / square).sqrt()).filter(|&share| share < 1.0)?;
        site.x.clone_from(&self.inner);
        add_scaled(&mut site.x, share, &offset);
        scale(&mut normal, square.recip());
        Some(Projection { offset, normal, share })
    }
}

impl Projection {
    /// Turns a gradient on the surface into that by the site outside.
    fn pull_back(&self, gradient: &mut [f64]) {
        let outward = dot(gradient, &self.offset);
        add_scaled(gradient, -outward, &self.normal);
        scale(gradient, self.share);
    }
}

/// `site` with other values of one variable: an integer's neighbours, or some of a label's.
fn alternatives(site: &Site, variable: usize, cube: &Cube, rng: &mut impl Rng) -> Vec<Site> {
    let changed = |change: &dyn Fn(&mut Site)| {
        let mut other = site.clone();
        change(&mut other);
        other
    };
    match variable.checked_sub(site.x.len()) {
        Some(j) => {
            let count = cube.counts[j] as usize;
            let labels = index::sample(rng, count, count.min(MOST_ALTERNATIVES)).into_iter();
            labels
                .map(|label| changed(&|other| other.labels[j] = label as u32))
                .filter(|other| other != site)
                .collect()
        }
        None if cube.is_integer(variable) => {
            let step = |by| {
                changed(&|other| other.x[variable] = cube.shifted(variable, site.x[variable], by))
            };
            vec![step(-1.0), step(1.0)]
        }
        None => Vec::new(),
    }
}
