//! Points that owe nothing to any result: the start, then a scrambled Sobol sequence.

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::{Scene, Searcher};
use crate::linalg::scale;
use crate::space::{Cube, Site, sobol, start_point};
use crate::{Point, Ticket};

/// The length of the library's sequence.
const SEQUENCE: u64 = 1 << 16;
/// The first points lie within this share of the box, around the start. Users' starts and the
/// middles of their ranges are seldom arbitrary, and walls often fail.
const FIRST_REACH: f64 = 0.4;
/// Results with nothing to tell them apart, after which the box begins to widen.
const WIDENS_AFTER: f64 = 20.0;
/// The least share of the way from the middle of the known constraints to their surface.
const LEAST_REACH: f64 = 0.3;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Design {
    drawn: u64,
    scramble: u32,
}

impl Searcher for Design {
    fn propose(&mut self, _: Ticket, scene: &mut Scene) -> Option<Point> {
        self.drawn += 1;
        let Some(place) = self.drawn.checked_sub(2) else {
            let start = start_point(scene.encoding, scene.rng);
            let (axes, constraints) = (&scene.encoding.domain.numbers, &scene.encoding.constraints);
            let is_arbitrary = axes.iter().all(|axis| axis.start.is_none());
            let anchor =
                constraints.anchor().filter(|_| is_arbitrary && constraints.is_cramped(&start));
            return Some(anchor.cloned().unwrap_or(start));
        };
        let index = (place % SEQUENCE) as u32;
        if index == 0 {
            self.scramble = scene.rng.random();
        }
        let cube = Cube::new(scene.encoding);
        let (archive, results) = (scene.archive, scene.archive.results());
        let widening = (results as f64 / WIDENS_AFTER).powi(2).floor();
        let margin = if archive.is_flat() { widening } else { 0.0 };
        let sides = cube.first_box().into_iter().zip(&cube.walls);
        let sides = sides
            .map(|((from, to), wall)| ((from - margin).max(wall.0), (to + margin).min(wall.1)));
        let is_lost = archive.is_flat() && results > 1 || archive.leader().is_none() && results > 0;
        let is_early = place <= 4 + cube.walls.len() as u64;
        let reach = if is_early && !is_lost { FIRST_REACH } else { 1.0 };
        let mut site = cube.within(sides, &mut sobol(index, self.scramble));
        scale(&mut site.x, reach);
        Some(inside(site, &cube, scene))
    }
}

/// A site that breaks a known constraint goes to a random depth within them, since repairs alone
/// would put all such points on the region's surface.
fn inside(site: Site, cube: &Cube, scene: &mut Scene) -> Point {
    let (point, constraints) = (cube.point(&site), &scene.encoding.constraints);
    let Some(anchor) = constraints.anchor().filter(|_| constraints.broken_by(&point).is_some())
    else {
        return point;
    };
    let (mut site, share) = (cube.repair(site), scene.rng.random_range(LEAST_REACH..1.0));
    site.x
        .iter_mut()
        .zip(cube.site(anchor).x)
        .for_each(|(x, from)| *x = from + share * (*x - from));
    cube.point(&site)
}
