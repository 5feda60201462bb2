//! An earlier study, which is emulated wherever it is to be compared with a full run.

use super::Helper;
use crate::allocate::Truths;
use crate::archive::Archive;
use crate::math::linalg::norm;
use crate::model::{Emulator, nearest};
use crate::problem::{Observation, Problem};
use crate::space::{Cube, Point, Site};

/// How far beyond the bounds a result says something of the inside, in sides of the first box.
const FARTHEST_OUTSIDE: f64 = 2.0;
/// The most results that are kept of one study, and the most numbers in them.
const MOST_RESULTS: usize = 1024;
const MOST_NUMBERS: usize = 1 << 20;
/// The full runs nearest to the best at which a study is emulated, to compare the two.
const MOST_COMPARED: usize = 40;

impl Helper {
    /// A point that cannot be run here, such as one beyond the bounds, also brings in the nearest that can.
    pub(super) fn add_result(
        &mut self,
        point: &Point,
        result: Observation,
        serial: u64,
        cube: &Cube,
    ) {
        let site = cube.site(point);
        let mut sides = site.x.iter().zip(&cube.walls);
        if !sides
            .all(|(x, (low, high))| x.is_finite() && (low - x).max(x - high) <= FARTHEST_OUTSIDE)
        {
            return;
        }
        let nearest = cube.encoding.repair(cube.point(&site));
        let is_same = cube.site(&nearest).squared_distance(&site) < 1e-24;
        self.source.add(nearest, is_same.then(|| result.clone()), serial, cube);
        let most = (MOST_NUMBERS / (result.size() + site.x.len() + site.labels.len()))
            .clamp(16, MOST_RESULTS);
        self.results.push((site, result));
        if self.results.len() > most {
            self.results.sort_by_key(|own| own.1.fitness);
            let mut places = 0..;
            self.results
                .retain(|_| places.next().is_some_and(|place| place < most / 2 || place % 2 == 0));
        }
    }

    /// The point at which to test a study that seems to mislead, until that has had a full run. Around
    /// its optimum even a close study orders points wrongly, so this is the one nearest to the start.
    pub(super) fn test_point(&self, archive: &Archive, cube: &Cube) -> Option<&Point> {
        let points = self.source.points().filter(|_| !self.results.is_empty() && self.disagrees());
        let from_start = points.map(|own| (norm(&cube.site(own).x), own));
        let (_, nearest) = from_start.min_by(|a, b| a.0.total_cmp(&b.0))?;
        archive.unhinted().all(|own| own.point != *nearest).then_some(nearest)
    }

    /// Learns how it differs from the `truths`, most exactly around their `centre`, or else around its best.
    pub(super) fn compare_study(
        &mut self,
        truths: &Truths,
        centre: Option<&Site>,
        problem: &Problem,
        cube: &Cube,
    ) {
        let best = self.results.iter().min_by_key(|own| own.1.fitness).map(|own| &own.0);
        let Some(centre) = centre.or(best) else { return };

        let located = truths.values().map(|own| (cube.site(&own.0).squared_distance(centre), own));
        for (_, (point, _, serial)) in nearest(located, MOST_COMPARED, 0.0, |_, _| f64::INFINITY) {
            self.source.add(point.clone(), None, *serial, cube);
        }
        if let Some(emulator) = Emulator::fit(&self.results, centre, problem) {
            self.source.emulate(&emulator, problem);
        }
        self.source.compare(truths, centre, problem, cube);
    }
}
