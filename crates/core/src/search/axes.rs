//! Looks along each number through the best point, over its whole range. No local step finds a
//! better basin that differs in one parameter, such as another resonance.
//!
//! Each line is searched by Brent-STEP (Baudiš and Pošík 2015). What is known of a line is kept when
//! the best point moves along another, as if their effects added up.

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::{News, Proposal, SearchContext, Searcher, Source};

/// A move of the best point by less than this, in sides of the first box, keeps its line.
const SAME_PLACE: f64 = 0.01;
const MOST_PLACES: usize = 200;
/// How far below the best value it aims, as a share of a line's median height.
const DEPTH: f64 = 0.002;
/// The most turns that luck earns, the luck that earns half of those, and the looks along each line
/// over which luck fades.
const MOST_EARNED: f64 = 0.8;
const HALF_LUCK: f64 = 0.3;
const LUCK_MEMORY: f64 = 10.0;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct AxisSearch {
    lines: Vec<Line>,
    turn: usize,
    /// The looks that have lately found a better value beyond a hill.
    luck: f64,
}

impl AxisSearch {
    /// The share of all turns that its luck has earned.
    pub(crate) fn earned_share(&self) -> f64 {
        MOST_EARNED * self.luck / (self.luck + HALF_LUCK)
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Line {
    /// The best point's place.
    anchor: f64,
    /// In order, each with how far its value lies above the best point's.
    places: Vec<(f64, f64)>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Look {
    number: usize,
    /// The best point's place and value when it was asked for.
    from: (f64, f64),
}

impl Line {
    fn height_at(&self, x: f64) -> Option<f64> {
        self.places.iter().find(|place| place.0 == x).map(|place| place.1)
    }

    fn insert(&mut self, x: f64, height: f64) {
        self.places.retain(|place| place.0 != x);
        self.places.insert(self.places.partition_point(|place| place.0 < x), (x, height));
    }

    fn move_anchor(&mut self, x: f64) {
        let anchor = std::mem::replace(&mut self.anchor, x);
        match self.height_at(x) {
            Some(height) => self.places.iter_mut().for_each(|place| place.1 -= height),
            None if (x - anchor).abs() < SAME_PLACE => {
                self.places.retain(|place| place.0 != anchor)
            }
            None => self.places.clear(),
        }
        self.insert(x, 0.0);
    }

    /// The lowest bottom of a parabola through three neighbours, if that is below `aim`. The best
    /// point's own basin is left to the trust region.
    fn bottom(&self, aim: f64) -> Option<f64> {
        let brackets =
            self.places.windows(3).filter(|three| three[1].1 < three[0].1.min(three[2].1));
        let bottoms = brackets.map(|three| {
            let slope = |k: usize| (three[k + 1].1 - three[k].1) / (three[k + 1].0 - three[k].0);
            let curvature = (slope(1) - slope(0)) / (three[2].0 - three[0].0);
            let x = three[0].0.midpoint(three[1].0) - slope(0) / (2.0 * curvature);
            (x, three[1].1 - curvature * (x - three[1].0).powi(2))
        });
        let is_elsewhere = |x: f64| (x - self.anchor).abs() > SAME_PLACE;
        bottoms
            .filter(|own| own.1 < aim && is_elsewhere(own.0))
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|own| own.0)
    }

    /// The stretch in which the gentlest parabola would reach down to `aim`.
    fn easiest(&self, aim: f64, (low, high): (f64, f64)) -> Option<(f64, f64)> {
        let (first, last) = (self.places.first()?, self.places.last()?);
        let places: Vec<_> = [(low, first.1)]
            .into_iter()
            .chain(self.places.iter().copied())
            .chain([(high, last.1)])
            .collect();
        let root = |place: (f64, f64)| (place.1 - aim).max(0.0).sqrt();
        let ease = |pair: &[(f64, f64)]| (pair[1].0 - pair[0].0) / (root(pair[0]) + root(pair[1]));
        places
            .windows(2)
            .max_by(|a, b| ease(a).total_cmp(&ease(b)))
            .map(|pair| (pair[0].0, pair[1].0))
    }
}

impl Searcher for AxisSearch {
    type Note = Look;

    fn propose(&mut self, _: usize, context: &mut SearchContext) -> Option<Proposal<Look>> {
        let (cube, best, record) =
            (context.cube, context.archive.best()?, context.archive.record());
        let centre = cube.site(&best.point);
        let walls = cube.box_beyond(&centre);
        self.lines.resize_with(centre.x.len(), Line::default);
        (0..centre.x.len()).find_map(|_| {
            self.turn = (self.turn + 1) % centre.x.len();
            let (number, line, mut site) = (self.turn, &mut self.lines[self.turn], centre.clone());
            line.move_anchor(centre.x[number]);
            // Aiming well below the best keeps it from heaping results up there.
            let mut heights: Vec<f64> = line.places.iter().map(|place| place.1).collect();
            heights.sort_by(f64::total_cmp);
            let depth = context.progress.least_gain().max(DEPTH * heights[heights.len() / 2]);
            let (from, to) =
                line.easiest(-depth, walls[number]).filter(|_| heights.len() < MOST_PLACES)?;
            let middle = from + (to - from) * context.rng.random_range(0.4..0.6);
            site.x[number] = line.bottom(-0.1 * depth).unwrap_or(middle);
            let look = Look { number, from: (centre.x[number], record) };
            Some(Proposal::new(context.if_new(&site)?, look))
        })
    }

    fn learn(&mut self, news: News, source: Source<Look>, _: usize, context: &mut SearchContext) {
        let Source::Own(Look { number, from }) = source else { return };
        self.luck *= 1.0 - (LUCK_MEMORY * self.lines.len() as f64).recip();
        let (line, x) = (&mut self.lines[number], context.cube.site(&news.design.point).x[number]);
        let Some(level) = line.height_at(from.0) else { return };
        let worst =
            line.places.iter().map(|place| place.1).fold(context.progress.gained(), f64::max);
        let height = news.design.fitness().finite().map(|value| level + value - from.1);
        let is_hill =
            |place: &(f64, f64)| (place.0 - x) * (place.0 - from.0) < 0.0 && place.1 > level;
        self.luck += f64::from(news.leads && line.places.iter().any(is_hill));
        line.insert(x, height.filter(|own| own.is_finite()).unwrap_or(worst));
    }
}
