//! Steps to wherever the model of the whole space expects the most improvement.

use std::collections::BTreeSet;

use rand::Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::{Scene, Searcher};
use crate::archive::Trial;
use crate::model::{Acquisition, Bounds};
use crate::space::{Cube, Site};
use crate::{Point, Ticket};

/// The most improvement that it demands after a run of misses, in deviations of the warped values.
const BOLDEST: f64 = 0.7;
/// The random sites that are weighed, and how many of the best are then improved.
const CANDIDATES: usize = 200;
const CLIMBS: usize = 2;
/// So many points within this share of the distance between random sites are a crowd. Steps into
/// a crowd are left to the trust region, whose model is finer.
const CROWD: (usize, f64) = (4, 0.1);
/// Once there are so many points for each value of a choice, all of its values are tried.
const LABEL_PATIENCE: usize = 4;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Global {
    /// Its steps since the last one that gave a new best value.
    misses: u32,
    out: BTreeSet<Ticket>,
}

impl Searcher for Global {
    fn propose(&mut self, ticket: Ticket, scene: &mut Scene) -> Option<Point> {
        let cube = Cube::new(scene.encoding);
        let results = scene.archive.ranked().iter().map(|trial| cube.site(&trial.point));
        let known: Vec<Site> = results.chain(scene.pending(&cube)).collect();
        if let Some(point) = scene.first_new(with_untried_labels(&known, &cube), &cube) {
            return Some(point);
        }
        let process = scene.survey.process(scene.archive, &cube)?;
        let best = process.centre.clone();
        let mut acquisition = Acquisition::new(process, scene.pending(&cube));
        if !scene.encoding.constraints.outputs().is_empty() {
            acquisition.respect(&scene.survey.data(scene.archive, &cube));
        }
        let variables = (best.x.len() + best.labels.len()) as f64;
        // A model that keeps missing is too sure of itself, so it is sent farther afield.
        let boldness = (f64::from(self.misses) / (6.0 + 0.5 * variables)).powi(2).min(1.0);
        acquisition.demand(BOLDEST * boldness * scene.rng.random::<f64>().powi(2));
        let walls = reach(&best, &cube);
        let candidates = (0..CANDIDATES).map(|index| {
            let mut site = match index % 3 {
                0 => uniform(&walls, &cube, scene.rng),
                _ => varied(&best, &walls, &cube, scene.rng),
            };
            cube.snap(&mut site);
            site
        });
        let candidates = candidates.collect();
        let bounds = Bounds { cube: &cube, walls: &walls, radius: f64::INFINITY };
        let ranked = acquisition.rank(candidates, &bounds, CLIMBS, scene.rng);
        // Two random sites differ by 1/6 on average, squared, in each variable.
        let near = CROWD.1.powi(2) * variables / 6.0;
        let is_lonely = |site: &Site| {
            known.iter().filter(|other| site.squared_distance(other) < near).count() < CROWD.0
        };
        let point = scene.first_new(ranked.into_iter().filter(is_lonely), &cube)?;
        self.out.insert(ticket);
        Some(point)
    }

    fn learn(&mut self, ticket: Option<Ticket>, trial: &Trial, scene: &mut Scene) {
        if ticket.is_some_and(|ticket| self.out.remove(&ticket)) {
            let leads = scene.archive.best().is_some_and(|best| best.serial == trial.serial);
            self.misses = if leads { 0 } else { self.misses.saturating_add(1) };
        }
    }

    fn forget(&mut self, ticket: Ticket) {
        self.out.remove(&ticket);
    }
}

/// The first of the `known` sites, with each overdue label that none of them has. A model takes such
/// a label for an average one, and may never try it.
pub(super) fn with_untried_labels<'a>(
    known: &'a [Site],
    cube: &'a Cube,
) -> impl Iterator<Item = Site> {
    let counts = cube.counts.iter().enumerate();
    counts
        .filter(|(_, count)| LABEL_PATIENCE * **count as usize <= known.len())
        .flat_map(|(j, &count)| (0..count).map(move |label| (j, label)))
        .filter(|&(j, label)| known.iter().all(|site| site.labels[j] != label))
        .map(|(j, label)| {
            let mut site = known[0].clone();
            site.labels[j] = label;
            site
        })
}

/// The first box, grown to lie well beyond the `best` site where the bounds allow.
pub(super) fn reach(best: &Site, cube: &Cube) -> Vec<(f64, f64)> {
    let sides = cube.first_box().into_iter().zip(&cube.walls).zip(&best.x);
    sides
        .map(|(((from, to), wall), x)| (from.min(2.0 * x).max(wall.0), to.max(2.0 * x).min(wall.1)))
        .collect()
}

pub(super) fn uniform(walls: &[(f64, f64)], cube: &Cube, rng: &mut impl Rng) -> Site {
    let x = walls.iter().map(|(from, to)| from + (to - from) * rng.random::<f64>()).collect();
    Site { x, labels: cube.counts.iter().map(|&count| rng.random_range(0..count)).collect() }
}

/// `site` with some of its variables changed, at a scale from a hundredth of the box to a half.
pub(super) fn varied(site: &Site, walls: &[(f64, f64)], cube: &Cube, rng: &mut impl Rng) -> Site {
    let variables = (site.x.len() + site.labels.len()) as f64;
    let (share, scale) = (variables.powf(-rng.random::<f64>()), 0.5 * 0.02_f64.powf(rng.random()));
    let mut site = site.clone();
    for (x, (from, to)) in site.x.iter_mut().zip(walls) {
        if rng.random_bool(share) {
            *x = (*x + scale * (to - from) * rng.sample::<f64, _>(StandardNormal))
                .max(*from)
                .min(*to);
        }
    }
    for (label, &count) in site.labels.iter_mut().zip(&cube.counts) {
        if rng.random_bool(share / 2.0) {
            *label = rng.random_range(0..count);
        }
    }
    site
}
