//! The part of the domain that an insight speaks of, and the sites in it at which a model is asked.

use std::collections::BTreeSet;

use super::data::Data;
use crate::space::{Axis, Cube, Encoding, Ladders, Ordering, Site, sobol};

/// The places along a real, besides the best point's own.
const PLACES: u32 = 33;
/// So many failures beyond the last value show that a range gives no values there.
const BARREN: usize = 2;

pub(super) struct Region<'a> {
    encoding: &'a Encoding,
    cube: &'a Cube<'a>,
    ladders: &'a Ladders,
    best: &'a Site,
    data: &'a [Site],
    /// Each number's range.
    pub(super) sides: Vec<(f64, f64)>,
}

/// Each of the user's axes that has more than one value, with its place among a site's numbers and
/// labels. An ordering has only its first.
pub(super) fn free_axes(encoding: &Encoding, cube: &Cube) -> Vec<(usize, Axis)> {
    let (numbers, choices) = (encoding.coordinates.len(), encoding.domain.choices.len());
    let plain = (0..cube.counts.len()).filter(|&j| cube.counts[j] > 1);
    let labels = plain.chain(cube.orderings.iter().map(|own| own.first)).map(|j| {
        let source = cube.sources[j];
        let chosen = || encoding.picks.users(Axis::Choice(source), choices);
        (numbers + j, source.checked_sub(choices).map_or_else(chosen, Axis::Bit))
    });
    encoding.coordinates.iter().map(|c| Axis::Number(c.index)).enumerate().chain(labels).collect()
}

impl<'a> Region<'a> {
    /// A number ranges between its bounds. Where it lacks one, or they are so wide that the search
    /// began in a part of them, it ranges as far as the `data` do. So it does towards a side that fails.
    pub(super) fn new(
        encoding: &'a Encoding,
        cube: &'a Cube,
        ladders: &'a Ladders,
        best: &'a Site,
        data: &'a Data,
    ) -> Self {
        let side = |(j, &(low, high)): (usize, &(f64, f64))| {
            let own = (best.x[j], best.x[j]);
            let (from, to) = data
                .sites
                .iter()
                .fold(own, |(from, to), site| (from.min(site.x[j]), to.max(site.x[j])));
            let lost = || data.lost.iter().map(|site| site.x[j]);
            match high - low {
                _ if from == to => ((from - 1.0).max(low), (to + 1.0).min(high)),
                ..=1.001 => (
                    if lost().filter(|&x| x < from).count() < BARREN { low } else { from },
                    if lost().filter(|&x| x > to).count() < BARREN { high } else { to },
                ),
                _ => (from, to),
            }
        };
        let sides = cube.walls.iter().enumerate().map(side).collect();
        Self { encoding, cube, ladders, best, data: &data.sites, sides }
    }

    /// Pairs of independent sites that fill it evenly, moved to where the known constraints allow.
    pub(super) fn sample(&self, pairs: u32) -> Vec<[Site; 2]> {
        let pair = |index: u32| {
            let mut shares = sobol(index, 0);
            [(); 2].map(|()| {
                let mut site = self.cube.within(self.sides.iter().copied(), &mut shares);
                self.cube.snap(&mut site);
                self.cube.repair(site)
            })
        };
        (0..pairs).map(pair).collect()
    }

    /// The share of a `variable`'s range in `sample`, or of its values, that the data span.
    pub(super) fn covered(&self, variable: usize, sample: &[[Site; 2]]) -> f64 {
        let span = |sites: &[Site]| match variable.checked_sub(self.sides.len()) {
            None => {
                let all = || sites.iter().map(|site| site.x[variable]);
                all().fold(f64::MIN, f64::max) - all().fold(f64::MAX, f64::min)
            }
            Some(label) => {
                sites.iter().map(|site| site.labels[label]).collect::<BTreeSet<_>>().len() as f64
                    - 1.0
            }
        };
        (span(self.data) / span(sample.as_flattened())).min(1.0)
    }

    pub(super) fn is_at_best(&self, site: &Site, variable: usize) -> bool {
        self.crossed(self.best, site, variable) == self.crossed(self.best, self.best, variable)
    }

    /// `site` with one `variable` as `other` has it.
    pub(super) fn crossed(&self, site: &Site, other: &Site, variable: usize) -> Site {
        let mut site = site.clone();
        match variable.checked_sub(site.x.len()) {
            None => site.x[variable] = other.x[variable],
            Some(label) => {
                let labels = self.ordering(variable).map_or(label..label + 1, Ordering::labels);
                site.labels[labels.clone()].copy_from_slice(&other.labels[labels]);
            }
        }
        self.settled(site)
    }

    fn ordering(&self, variable: usize) -> Option<Ordering> {
        self.cube.orderings.iter().copied().find(|own| self.sides.len() + own.first == variable)
    }

    /// Sites along an axis through the best one, each with the axis' value in the user's units. A
    /// choice has only those of its values that were tried, and an ordering has none.
    pub(super) fn line(&self, variable: usize, axis: Axis) -> Vec<(f64, Site)> {
        let is_off =
            self.encoding.domain.off_at(&self.cube.point(self.best)).any(|off| off == axis);
        if is_off || self.ordering(variable).is_some() {
            return Vec::new();
        }
        let even = (0..PLACES).filter_map(|place| {
            let (from, to) = self.sides.get(variable)?;
            let mut site = self.best.clone();
            site.x[variable] = from + (to - from) * f64::from(place) / f64::from(PLACES - 1);
            self.cube.snap(&mut site);
            Some(site)
        });
        let tried = self.data.iter().filter(|_| variable >= self.sides.len()).cloned();
        let placed = |other: Site| {
            let site = self.crossed(self.best, &other, variable);
            (axis.at(&self.encoding.users(self.cube.point(&site), self.ladders)), site)
        };
        let mut line: Vec<_> = even.chain(tried).chain([self.best.clone()]).map(placed).collect();
        line.sort_by(|a, b| a.0.total_cmp(&b.0));
        line.dedup_by_key(|(at, _)| *at);
        line
    }

    /// With what is off at its start, as in every result.
    fn settled(&self, site: Site) -> Site {
        if self.encoding.domain.switches.is_empty() {
            return site;
        }
        self.cube.site(&self.encoding.domain.settled(self.cube.point(&site)))
    }
}
