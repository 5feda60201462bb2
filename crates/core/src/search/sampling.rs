//! Points that owe nothing to any value: the start, then a scrambled Sobol sequence, and later the
//! emptiest places.

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::local::first_length;
use super::variation::uniform;
use super::{Proposal, SearchContext, Searcher};
use crate::math::linalg::{norm, scale};
use crate::model::{MOST_MODELLED, WideFit};
use crate::space::{Cube, Point, Site, sobol, start_point};

/// The length of the library's sequence.
const SEQUENCE: u64 = 1 << 16;
/// Results with nothing to tell them apart, after which the box begins to widen.
const WIDENS_AFTER: f64 = 20.0;
/// The least share of the way from the middle of the known constraints to their surface.
const LEAST_REACH: f64 = 0.3;
/// The random sites of which the loneliest is taken.
const RIVALS: usize = 30;
/// With more points out than these, that takes too long.
const MOST_AVOIDED: usize = 256;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Sampling {
    drawn: u64,
    scramble: u32,
}

impl Searcher for Sampling {
    type Note = ();

    fn propose(&mut self, _: usize, context: &mut SearchContext) -> Option<Proposal<()>> {
        if let Some(point) = context.best_moved_inside() {
            return Some(Proposal::new(point, ()));
        }
        self.drawn += 1;
        let Some(place) = self.drawn.checked_sub(2) else {
            let start = start_point(context.encoding, context.rng);
            let (axes, constraints) =
                (&context.encoding.domain.numbers, &context.encoding.constraints);
            let is_arbitrary = axes.iter().all(|axis| axis.start.is_none());
            // An equality's nearest point has equal shares, where the anchor has uneven ones.
            let start = context.encoding.repair(start);
            let anchor =
                constraints.anchor().filter(|_| is_arbitrary && constraints.is_cramped(&start));
            return Some(Proposal::new(anchor.cloned().unwrap_or(start), ()));
        };
        let variables = context.cube.variables();
        if let Some(site) = beside_start(place, context) {
            return Some(Proposal::new(context.cube.point(&site), ()));
        }
        let is_late = place > 2 && context.archive.results() > 2 * (variables as u64 + 2);
        let is_cheap =
            variables <= MOST_MODELLED && context.archive.pending_count() <= MOST_AVOIDED;
        if is_late && is_cheap && !context.archive.is_flat() {
            return Some(Proposal::new(inside(loneliest(context)?, context.cube, context), ()));
        }
        let index = (place % SEQUENCE) as u32;
        if index == 0 {
            self.scramble = context.rng.random();
        }
        let cube = context.cube;
        let (archive, results) = (context.archive, context.archive.results());
        let widening = (results as f64 / WIDENS_AFTER).powi(2).floor();
        let margin = if archive.is_flat() { widening } else { 0.0 };
        let sides = cube.first_box().into_iter().zip(&cube.walls);
        let sides = sides
            .map(|((from, to), wall)| ((from - margin).max(wall.0), (to + margin).min(wall.1)));
        let is_lost = archive.is_flat() && results > 1 || archive.leader().is_none() && results > 0;
        let is_early = place <= 4 + cube.walls.len() as u64;
        let reach = if is_early && !is_lost { context.tuning.first_reach } else { 1.0 };
        let mut site = cube.within(sides, &mut sobol(index, self.scramble));
        scale(&mut site.x, reach);
        Some(Proposal::new(inside(site, cube, context), ()))
    }
}

/// In many variables, most of a farm's first runs probe the slopes at the start while that is out.
fn beside_start(place: u64, context: &mut SearchContext) -> Option<Site> {
    let is_wide = context.encoding.reals().count() > MOST_MODELLED
        && !context.problem.has_front()
        && !context.noisy;
    let mut site = context
        .pending()
        .next()
        .filter(|_| is_wide && context.archive.results() == 0 && place % 8 < 7)?;
    let (cube, size) = (context.cube, site.x.len());
    let direction = WideFit::new(size).draw(context.rng);
    let reach = first_length(&site, cube) * (size as f64).sqrt() / norm(&direction);
    (0..size)
        .filter(|&j| !cube.is_integer(j))
        .for_each(|j| site.x[j] += cube.inward(j, site.x[j], reach * direction[j]));
    Some(site)
}

/// Of some random sites, the one that is farthest from all that are known.
fn loneliest(context: &mut SearchContext) -> Option<Site> {
    let (cube, known) = (context.cube, context.known_sites());
    let draw = |_| {
        let site = uniform(&cube.first_box(), cube, context.rng);
        (known.iter().map(|other| other.squared_distance(&site)).fold(f64::MAX, f64::min), site)
    };
    (0..RIVALS).map(draw).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, site)| site)
}

/// A site that breaks a known constraint goes to a random depth within them, since repairs alone
/// would put all such points on the region's surface.
fn inside(site: Site, cube: &Cube, context: &mut SearchContext) -> Point {
    let (point, constraints) = (cube.point(&site), &context.encoding.constraints);
    let Some(anchor) = constraints.anchor().filter(|_| constraints.broken_by(&point).is_some())
    else {
        return point;
    };
    let (mut site, share) = (cube.repair(site), context.rng.random_range(LEAST_REACH..1.0));
    site.x
        .iter_mut()
        .zip(cube.site(anchor).x)
        .for_each(|(x, from)| *x = from + share * (*x - from));
    cube.point(&site)
}
