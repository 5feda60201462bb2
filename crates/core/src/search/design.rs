//! Points that owe nothing to any result: the start, then a scrambled Sobol sequence.

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::{Scene, Searcher};
use crate::space::{Cube, Site, start_point};
use crate::{Point, Ticket};

/// The length of the library's sequence.
const SEQUENCE: u64 = 1 << 16;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Design {
    pub(crate) drawn: u64,
    scramble: u32,
}

impl Searcher for Design {
    fn propose(&mut self, _: Ticket, scene: &mut Scene) -> Option<Point> {
        self.drawn += 1;
        let Some(place) = self.drawn.checked_sub(2) else {
            return Some(start_point(scene.encoding, scene.rng));
        };
        let index = (place % SEQUENCE) as u32;
        if index == 0 {
            self.scramble = scene.rng.random();
        }
        let mut shares = (0_u32..).map(|axis| {
            let (group, axis) = (axis / sobol_burley::NUM_DIMENSIONS, axis % sobol_burley::NUM_DIMENSIONS);
            f64::from(sobol_burley::sample(index, axis, self.scramble.wrapping_add(group)))
        });
        let cube = Cube::new(scene.encoding);
        // Where nothing tells the points apart, the box widens as far as the bounds allow.
        let margin = if scene.archive.is_flat() { (scene.archive.results() as f64 / 20.0).powi(2) } else { 0.0 };
        let margin = margin.floor();
        let sides = cube.first_box().into_iter().zip(&cube.walls);
        let sides = sides.map(|((from, to), wall)| ((from - margin).max(wall.0), (to + margin).min(wall.1)));
        let shrink = if scene.archive.is_flat() && scene.archive.results() > 1 || scene.archive.best().is_none() && scene.archive.results() > 0 || place > 4 + cube.walls.len() as u64 { 1.0 } else { t!("DSHRINK", 0.4) };
        let x = sides.zip(&mut shares).map(|((from, to), share)| shrink * (from + (to - from) * share)).collect();
        let labels = cube.counts.iter().zip(shares).map(|(&count, share)| (share * f64::from(count)) as u32);
        Some(cube.point(&Site { x, labels: labels.collect() }))
    }
}
