//! Steps along constraints: to the best point of a trust region, by a model of the objective and one
//! of each constraint. Its centre may be infeasible, which is often the shorter way.

mod hop;
mod merit;
mod plan;
mod walk;

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

use self::walk::{Stride, Walk};
use super::{Scene, Searcher};
use crate::archive::Trial;
use crate::space::{Cube, Site};
use crate::{Fitness, Point, Ticket};

/// A walk that comes this near to a better end, in sides of the first box, is in the same basin.
const SAME_BASIN: f64 = 0.03;
/// A value that is better than an end's by less than this share only has more digits.
const SAME_VALUE: f64 = 1e-6;
/// The most earlier starts and ends that a new walk keeps away from.
const MOST_VISITED: usize = 64;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Boundary {
    current: Option<Walk>,
    /// Where earlier walks began and ended, and the best result of each that ended.
    visited: VecDeque<(Site, Option<Fitness>)>,
    out: BTreeMap<Ticket, Stride>,
    restarted: bool,
}

impl Boundary {
    /// The best result at first. Then a good one that is far from any better, and from earlier walks.
    fn next_centre(&self, scene: &Scene, cube: &Cube) -> Option<Trial> {
        let usable = scene.archive.ranked().iter().filter(|trial| trial.objective().is_some());
        let mut better: Vec<Site> = self.visited.iter().map(|(site, _)| site.clone()).collect();
        let secluded = usable.map(|trial| {
            let site = cube.site(&trial.point);
            let gap = better
                .iter()
                .map(|other| site.squared_distance(other))
                .fold(f64::INFINITY, f64::min);
            better.extend((gap > SAME_BASIN.powi(2)).then_some(site));
            (gap / better.len() as f64, trial)
        });
        let best = secluded.max_by(|a, b| a.0.total_cmp(&b.0));
        best.filter(|best| best.0 > 0.0).map(|(_, trial)| trial.clone())
    }

    /// Whether a walk has ended near `point` with a result as good as `fitness`.
    fn has_settled(&self, point: &Point, fitness: Fitness, cube: &Cube) -> bool {
        let site = cube.site(point);
        let near =
            self.visited.iter().filter(|(end, _)| end.squared_distance(&site) < SAME_BASIN.powi(2));
        near.filter_map(|(_, record)| *record).any(|record| {
            let values = record.finite().zip(fitness.finite());
            record <= fitness || values.is_some_and(|(old, new)| old - new < SAME_VALUE * old.abs())
        })
    }

    fn abandon(&mut self, walk: &Walk, cube: &Cube) {
        self.visited.push_front((cube.site(&walk.centre.point), Some(walk.record())));
        self.visited.truncate(MOST_VISITED);
        self.out.clear();
        self.restarted = true;
    }
}

impl Searcher for Boundary {
    fn propose(&mut self, ticket: Ticket, scene: &mut Scene) -> Option<Point> {
        let cube = Cube::new(scene.encoding);
        let mut walk = self.current.take().or_else(|| {
            let centre = self.next_centre(scene, &cube)?;
            self.visited.push_front((cube.site(&centre.point), None));
            Some(Walk::new(centre))
        })?;
        let step = walk.step(self.out.len(), scene, &cube);
        if step.is_none() && self.out.is_empty() {
            self.abandon(&walk, &cube);
            return None;
        }
        self.current = Some(walk);
        let (point, stride) = step?;
        self.out.insert(ticket, stride);
        Some(point)
    }

    fn learn(&mut self, ticket: Option<Ticket>, trial: &Trial, scene: &mut Scene) {
        let stride = ticket.and_then(|ticket| self.out.remove(&ticket));
        let leads = scene.archive.leader().is_some_and(|leader| leader.serial == trial.serial);
        let Some(mut walk) = self.current.take_if(|_| stride.is_some() || leads) else { return };
        let cube = Cube::new(scene.encoding);
        if let Some(stride) = stride {
            walk.judge(&stride, trial, self.out.len());
            let window = 2 * (cube.walls.len() + cube.counts.len()) + 8 + 3 * self.out.len();
            let repeats = walk.radius < SAME_BASIN
                && self.has_settled(&walk.centre.point, walk.record(), &cube);
            if repeats || walk.is_spent(window, scene.archive.record()) {
                return self.abandon(&walk, &cube);
            }
        } else if !self.has_settled(&trial.point, trial.fitness, &cube) {
            walk.follow(trial, &cube);
        }
        self.current = Some(walk);
    }

    fn forget(&mut self, ticket: Ticket) {
        self.out.remove(&ticket);
    }

    fn take_restart(&mut self) -> bool {
        std::mem::take(&mut self.restarted)
    }
}
