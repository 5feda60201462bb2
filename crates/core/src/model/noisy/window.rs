//! The data of a noisy model: the runs nearest to its centre, by design and by block of seeds.

use std::collections::BTreeSet;

use crate::archive::{Archive, Design, RunResult, mean_of};
use crate::math::linalg::dot;
use crate::model::kernel::Features;
use crate::model::{Metric, far_above, nearest};
use crate::problem::{Observation, Problem};
use crate::space::{Cube, Site};

/// The seeds of one block lie this prime apart. A design takes a block's seeds in order, so the mean
/// of its runs there can be one datum.
pub(crate) const SEED_STRIDE: u32 = 16_777_213;
/// The data that say how loud a place is.
const NEIGHBOURS: usize = 8;
/// A block shows how its seeds tilt the values once it has so many data.
const FULL_BLOCK: usize = 3;
/// Two exact data closer than this share of their distance from the centre say nearly the same.
const CROWDED: f64 = 0.1;
/// In deviations of the least scatter.
const CELL: f64 = 0.7;
/// Without so many of its last bits, a number has about two digits.
const COARSE_BITS: u32 = 45;

/// One design's runs on one block of seeds, or all of them where there are no seeds.
pub(super) struct Datum {
    /// The design's place in the archive.
    pub(super) place: usize,
    pub(super) key: u64,
    pub(super) block: u32,
    /// In each scenario.
    pub(super) runs: f64,
    pub(super) result: Observation,
    pub(super) features: Features,
}

pub(super) struct Window {
    pub(super) centre: Site,
    /// Under it the median datum is one from the centre.
    pub(super) metric: Metric,
    /// Those that have values, nearest first.
    pub(super) data: Vec<Datum>,
    pub(super) sites: Vec<Site>,
    /// The sites of those that have none, or only a penalty.
    pub(super) failures: Vec<Site>,
    /// For each datum the nearest few, itself among them.
    pub(super) neighbours: Vec<Vec<usize>>,
    /// Each two data that share seeds, with their covariance under a unit offset, tilt and ripple.
    pub(super) pairs: Vec<(usize, usize, [f64; 3])>,
    /// Whether there are enough blocks to show each of those three.
    pub(super) shows: [bool; 3],
    /// A seed may well tilt the values along a direction in which their mean is level, so its part
    /// goes by a round metric. Under this one too, the median datum is one from the centre.
    round: Metric,
}

fn block_of(run: &RunResult) -> u32 {
    run.seed.checked_sub(1).map_or(0, |seed| 1 + seed % SEED_STRIDE)
}

impl Window {
    /// Of about `count` data. Under several objectives those are the front and the latest.
    pub(super) fn new(
        centre: Site,
        mut metric: Metric,
        count: usize,
        archive: &Archive,
        problem: &Problem,
        cube: &Cube,
    ) -> Option<Self> {
        let (mut all, mut filled) = (Vec::new(), BTreeSet::new());
        let cell = cell_size(&centre, problem, cube).filter(|_| !archive.is_noisy());
        for (place, design) in archive.ranked().iter().enumerate() {
            let site = cube.site(&design.point);
            let cell_of =
                |size: f64| site.x.iter().map(|x| (x / size).round() as i64).collect::<Vec<_>>();
            if cell.is_some_and(|size| !filled.insert((cell_of(size), site.labels.clone()))) {
                continue;
            }
            let features = metric.features(&site, &centre);
            let mut blocks: Vec<u32> = design.runs.iter().map(block_of).collect();
            blocks.sort_unstable();
            blocks.dedup();
            blocks.resize(blocks.len().max(1), 0);
            all.extend(
                blocks
                    .into_iter()
                    .map(|block| (features.square, (place, block, site.clone(), features.clone()))),
            );
        }
        if problem.has_front() {
            let designs = archive.ranked();
            let is_kept = |place: usize| place < count / 2 && designs[place].is_on_front();
            all.sort_by_key(|(_, own)| std::cmp::Reverse((is_kept(own.0), designs[own.0].serial)));
            all.truncate(count);
        }
        let crowded = if archive.is_noisy() { 0.0 } else { CROWDED };
        let near = nearest(all.into_iter(), count, crowded, |a, b| metric.between(&a.3, &b.3));
        let apart = &near[near.partition_point(|own| own.0 == 0.0)..];
        metric.scale(
            Some(apart.get(apart.len() / 2)?.0.sqrt().recip()).filter(|own| own.is_normal())?,
        );

        let datum = |(_, (place, block, site, _)): (f64, (usize, u32, Site, Features))| {
            let (design, features) = (&archive.ranked()[place], metric.features(&site, &centre));
            let (runs, result) = mean_on(block, design, problem);
            let key = design.point.key() ^ u64::from(block);
            (Datum { place, key, block, runs, result, features }, site)
        };
        let data: Vec<(Datum, Site)> = near.into_iter().map(datum).collect();
        let costs = || data.iter().filter_map(|(own, _)| own.result.cost(0));
        let least = costs().fold(f64::INFINITY, f64::min);
        // A penalty with noise on it must count as one value, however many have it.
        let coarse = |cost: f64| f64::from_bits((cost - least).to_bits() & u64::MAX << COARSE_BITS);
        let ceiling = far_above(costs().map(coarse));
        let count = archive.leader()?.result.quantities().count();
        let (data, failed): (Vec<_>, Vec<_>) =
            data.into_iter().partition(|(Datum { result, .. }, _)| {
                result.is_sound()
                    && result.quantities().count() == count
                    && result.cost(0).map(coarse) <= Some(ceiling)
            });
        let (data, sites): (Vec<Datum>, Vec<Site>) = data.into_iter().unzip();
        let failures = failed.into_iter().map(|(_, site)| site).collect();
        let mut round = Metric::round(cube);
        let mut squares: Vec<f64> = sites
            .iter()
            .map(|site| round.features(site, &centre).square)
            .filter(|&own| own > 0.0)
            .collect();
        squares.sort_by(f64::total_cmp);
        round.scale(squares.get(squares.len() / 2)?.sqrt().recip());
        let seen: Vec<Features> = sites.iter().map(|site| round.features(site, &centre)).collect();
        let (neighbours, pairs) = (neighbours(&data, &metric), pairs(&data, &seen, &round));
        let shows = shows(&data);
        (data.len() > 1).then_some(Self {
            centre,
            metric,
            data,
            sites,
            failures,
            neighbours,
            pairs,
            shows,
            round,
        })
    }

    /// The datum that is nearest to a site, and the site's distance from the centre.
    pub(super) fn locate(&self, site: &Site) -> (usize, f64) {
        let own = self.metric.features(site, &self.centre);
        let squares = self.data.iter().map(|datum| self.metric.between(&own, &datum.features));
        (
            squares.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |own| own.0),
            self.round.features(site, &self.centre).square.sqrt(),
        )
    }
}

/// Under scatter, the side of the cells that each give one exact datum. Otherwise the results with
/// which the search converged would leave no room for those as far out as the parts.
fn cell_size(centre: &Site, problem: &Problem, cube: &Cube) -> Option<f64> {
    let point = cube.point(centre);
    let sizes = problem.scatter.iter().filter_map(|own| {
        let (j, value) = (cube.coordinate_of(own.number)?, point.numbers[own.number]);
        Some(CELL * own.deviation(value) / cube.slope(j, value)).filter(|own| own.is_normal())
    });
    sizes.reduce(f64::min)
}

/// How many repeats a design has on a block, and what they come to.
fn mean_on(block: u32, design: &Design, problem: &Problem) -> (f64, Observation) {
    let runs = design.runs.iter().filter(|run| block_of(run) == block);
    if design.runs.is_empty() || !design.result.is_sound() {
        return (1.0, design.result.clone());
    }
    let mut scenarios: Vec<usize> =
        runs.clone().filter(|run| run.result.is_sound()).map(|run| run.scenario).collect();
    let count = scenarios.len() as f64;
    scenarios.sort_unstable();
    scenarios.dedup();
    let (repeats, mut result) = ((count / scenarios.len() as f64).max(1.0), mean_of(runs, problem));
    result.lacks_costs |= design.result.lacks_costs;
    (repeats, result)
}

fn neighbours(data: &[Datum], metric: &Metric) -> Vec<Vec<usize>> {
    let around = |own: &Datum| {
        let squares = data.iter().map(|other| metric.between(&own.features, &other.features));
        let (mut all, count) =
            (squares.zip(0..).collect::<Vec<(f64, usize)>>(), NEIGHBOURS.min(data.len()));
        all.select_nth_unstable_by(count - 1, |a, b| a.0.total_cmp(&b.0));
        all[..count].sort_by(|a, b| a.0.total_cmp(&b.0));
        all[..count].iter().map(|own| own.1).collect()
    };
    data.iter().map(around).collect()
}

fn pairs(data: &[Datum], seen: &[Features], metric: &Metric) -> Vec<(usize, usize, [f64; 3])> {
    let mut pairs = Vec::new();
    for (i, own) in data.iter().enumerate() {
        for (j, other) in data[..=i].iter().enumerate() {
            if i == j || own.block == other.block && own.block > 0 {
                let (a, b) = (&seen[i], &seen[j]);
                let shapes = [1.0, dot(&a.offset, &b.offset), (-metric.between(a, b).sqrt()).exp()];
                pairs.push((i, j, shapes.map(|shape| shape / own.runs.max(other.runs))));
            }
        }
    }
    pairs
}

fn shows(data: &[Datum]) -> [bool; 3] {
    let mut blocks: Vec<u32> = data.iter().map(|own| own.block).filter(|&own| own > 0).collect();
    blocks.sort_unstable();
    let sizes = || blocks.chunk_by(|a, b| a == b).map(<[u32]>::len);
    let has_shapes = sizes().filter(|&size| size >= FULL_BLOCK).count() > 1;
    [sizes().count() > 1, has_shapes, has_shapes]
}
