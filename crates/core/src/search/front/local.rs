//! Steps from the members of the front, each within a trust region of its own, by local models.
//!
//! A model costs too much to fit at every member. So each remembers what its last one promised, and
//! only the most promising are fitted again (lazy greedy selection; Minoux 1978).

use std::collections::BTreeMap;

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::breeding::between;
use super::prospect::Prospect;
use super::{Intent, Outlook, Proposal};
use crate::archive::Trial;
use crate::search::Scene;
use crate::search::chart::Chart;
use crate::search::global::varied;
use crate::space::{Cube, Site};

/// The first radius, the least and the largest, in each number's width.
const RADII: [f64; 3] = [0.3, 1e-9, 1.0];
/// The members that are fitted for one step. The last is a random one.
const CHARTS: usize = 3;
/// The sites that are weighed around each, and how many of the best then climb.
const CANDIDATES: usize = 32;
const CLIMBS: usize = 2;
/// A step that gains this share of its promise is a success.
const SUCCESS: f64 = 0.3;
/// The factor on a member's promises after each miss.
const DISTRUST: f64 = 0.6;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Local {
    /// By the serial of their member.
    regions: BTreeMap<u64, Region>,
}

/// Volumes are logarithms, in the objectives' own units, since the front's ranges change.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Region {
    radius: f64,
    promise: f64,
    /// What is added to its promises for the ones that it has broken.
    trust: f64,
}

impl Local {
    fn region(&self, serial: u64) -> Region {
        let unknown = Region { radius: RADII[0], promise: f64::MAX, trust: 0.0 };
        self.regions.get(&serial).copied().unwrap_or(unknown)
    }

    pub(crate) fn propose(&mut self, outlook: &Outlook, scene: &mut Scene) -> Option<Proposal> {
        let cube = Cube::new(scene.encoding);
        let hope = |index: usize| {
            let region = self.region(outlook.members[index].serial);
            (region.promise + region.trust, index)
        };
        let mut order: Vec<(f64, usize)> = (0..outlook.members.len()).map(hope).collect();
        order.sort_by(|a, b| b.0.total_cmp(&a.0));
        if order.len() > CHARTS {
            let any = scene.rng.random_range(CHARTS - 1..order.len());
            order.swap(CHARTS - 1, any);
        }
        let proposals = order.into_iter().take(CHARTS).filter_map(|(_, index)| {
            let serial = outlook.members[index].serial;
            let mut region = self.region(serial);
            let proposal = step(index, region.radius, outlook, &cube, scene);
            region.promise =
                proposal.as_ref().map_or(f64::MIN, |own| own.intent.promise.max(f64::MIN));
            self.regions.insert(serial, region);
            Some((region.promise + region.trust, proposal?))
        });
        proposals.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, proposal)| proposal)
    }

    /// Takes a result that has added a volume with this logarithm. It has an `intent` if it is of
    /// one of these steps.
    pub(crate) fn learn(
        &mut self,
        intent: Option<&Intent>,
        trial: &Trial,
        log_gain: f64,
        outlook: &Outlook,
    ) {
        let mut heir = Region { promise: log_gain.max(f64::MIN), ..self.region(trial.serial) };
        if let Some(&Intent { promise, parent: Some((serial, length)), .. }) = intent {
            let mut region = self.region(serial);
            if log_gain >= promise + SUCCESS.ln() {
                region.radius = (2.0 * length).max(0.8 * region.radius).min(RADII[2]);
                region.trust /= 2.0;
            } else {
                let share = (0.7 * length / region.radius).clamp(0.4, 0.8);
                region.radius = (share * region.radius).max(RADII[1]);
                region.trust += DISTRUST.ln();
            }
            (heir.radius, heir.trust) = (region.radius, region.trust / 2.0);
            self.regions.insert(serial, region);
        }
        self.regions.insert(trial.serial, heir);
        let kept = outlook.members.iter().filter_map(|own| self.regions.remove_entry(&own.serial));
        self.regions = kept.collect();
    }
}

/// The best step from the member at `index`.
fn step(
    index: usize,
    radius: f64,
    outlook: &Outlook,
    cube: &Cube,
    scene: &mut Scene,
) -> Option<Proposal> {
    let member = outlook.members[index];
    let chart = Chart::new(member, radius, scene, cube)?;
    let (centre, mut walls) = (&chart.centre, chart.walls(radius));
    for (j, wall) in walls.iter_mut().enumerate().filter(|(j, _)| cube.is_integer(*j)) {
        let [below, above] = [-1.0, 1.0].map(|by| cube.shifted(j, centre.x[j], by));
        *wall = (wall.0.min(below), wall.1.max(above));
    }
    let neighbours = outlook.neighbours(index, 3 * outlook.scales.len());
    let neighbours: Vec<Site> =
        neighbours.iter().map(|&other| cube.site(&outlook.members[other].point)).collect();
    let candidate = |count: usize| {
        let mut site = match neighbours.get(count / 2).filter(|_| count.is_multiple_of(2)) {
            Some(other) => between(centre, other, scene.rng),
            None => varied(centre, &walls, cube, scene.rng),
        };
        site.x.iter_mut().zip(&walls).for_each(|(x, wall)| *x = x.max(wall.0).min(wall.1));
        site
    };
    let candidates = (0..CANDIDATES).map(candidate).collect();
    let models = |site: &Site, with_gradients| chart.estimates(site, with_gradients);
    let prospect = Prospect { models: &models, outlook, cube, walls: &walls };
    let mut proposal = prospect.best(candidates, CLIMBS, scene)?;
    let moves = cube.site(&proposal.point).x.into_iter().zip(&centre.x).zip(&chart.widths);
    let length = moves.map(|((to, from), width)| (to - from).abs() / width).fold(0.0, f64::max);
    proposal.intent.parent = Some((member.serial, length));
    Some(proposal)
}
