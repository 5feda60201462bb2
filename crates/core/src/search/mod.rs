//! Which point next. Each searcher proposes from the archive, and is shown every result, whoever
//! asked for it.

mod breeding;
mod descent;
mod elitist;
mod ensemble;
mod evolution;
mod global;
mod local;
mod posterior;
mod sampling;
mod tuning;
mod variation;

use rand_chacha::ChaCha8Rng;

pub(crate) use self::breeding::{Breeding, Variation};
pub(crate) use self::descent::Descent;
pub(crate) use self::elitist::Elitist;
pub(crate) use self::ensemble::Ensemble;
pub(crate) use self::evolution::Evolution;
pub(crate) use self::global::GlobalSearch;
pub(crate) use self::local::{ConstrainedWalk, EllipsoidWalk, FrontSearch, LocalSearch};
pub(crate) use self::posterior::PosteriorSampling;
pub(crate) use self::sampling::Sampling;
pub(crate) use self::tuning::SearchTuning;
use crate::acquire::{ExpectedGain, Gain, Promise, ScaledFront};
use crate::archive::{Archive, Design};
use crate::model::{GlobalModel, Processes};
use crate::problem::Problem;
use crate::space::{Cube, Encoding, Point, Site};

pub(crate) trait Searcher {
    /// What it notes of a proposal, and gets back with the result.
    type Note;

    /// A point to evaluate, unless it has none for now. So many `others` of its own are out.
    fn propose(
        &mut self,
        others: usize,
        context: &mut SearchContext,
    ) -> Option<Proposal<Self::Note>>;

    /// Takes a result, which the archive already has.
    fn learn(
        &mut self,
        _news: News,
        _source: Source<Self::Note>,
        _others: usize,
        _context: &mut SearchContext,
    ) {
    }

    /// Whether it has started afresh since the last call, which voids its earlier notes.
    fn take_restart(&mut self) -> bool {
        false
    }
}

pub(crate) struct Proposal<N> {
    pub(crate) point: Point,
    pub(crate) note: N,
    pub(crate) promise: Option<Promise>,
}

impl<N> Proposal<N> {
    fn new(point: Point, note: N) -> Self {
        Self { point, note, promise: None }
    }
}

/// A design that has just become complete.
#[derive(Clone, Copy)]
pub(crate) struct News<'a> {
    pub(crate) design: &'a Design,
    /// It is now the archive's leader.
    pub(crate) leads: bool,
    /// The logarithm of how far it has lowered the best value, or of the volume that it has added
    /// to the front. It is unknown for the first feasible design, and for a point from elsewhere.
    pub(crate) log_gain: Option<f64>,
}

/// Who asked for a result.
pub(crate) enum Source<N> {
    /// This searcher, with its note.
    Own(N),
    /// This searcher, in an earlier optimizer of the same session.
    Predecessor,
    /// Another searcher, or this one before it restarted.
    Peer,
    /// The user.
    Elsewhere,
}

/// What a searcher works with.
pub(crate) struct SearchContext<'a> {
    pub(crate) encoding: &'a Encoding,
    pub(crate) cube: &'a Cube<'a>,
    pub(crate) problem: &'a Problem,
    pub(crate) archive: &'a Archive,
    pub(crate) global_model: &'a mut GlobalModel,
    pub(crate) tuning: &'a SearchTuning,
    pub(crate) rng: &'a mut ChaCha8Rng,
    /// How many more designs may be asked for, where there is a budget.
    pub(crate) remaining: Option<u64>,
    /// The same point may give another value.
    pub(crate) noisy: bool,
}

impl<'a> SearchContext<'a> {
    /// The model of the whole space, fitted to any new results.
    pub(crate) fn fit_global_model(&mut self) -> Option<Processes> {
        self.global_model.fit(self.archive, self.problem, self.cube)
    }

    /// The point of `site`, unless that has been paid for.
    fn if_new(&self, site: &Site) -> Option<Point> {
        let point = self.encoding.repair(self.cube.point(site));
        (self.noisy || self.archive.seen.get(&point).is_none()).then_some(point)
    }

    fn pending(&self) -> impl Iterator<Item = Site> + use<'a> {
        let cube = self.cube;
        self.archive.pending().map(move |point| cube.site(point))
    }

    /// The sites of the designs, best first, then those that are out.
    fn known_sites(&self) -> Vec<Site> {
        let designs = self.archive.ranked().iter().map(|design| self.cube.site(&design.point));
        designs.chain(self.pending()).collect()
    }

    /// The front, with the region in which gains count.
    fn open_front(&mut self, is_far: bool) -> Option<ScaledFront<'a>> {
        let front = ScaledFront::new(self.archive, self.problem)?;
        Some(front.opened(is_far, self.tuning.floor_belief, self.rng))
    }

    /// The best new point among sites that a maximizer has `ranked`.
    fn choose(&self, ranked: Vec<(f64, Site)>, acquisition: &ExpectedGain) -> Option<Proposal<()>> {
        let Gain::Hypervolume(front) = acquisition.gain else {
            return ranked.iter().find_map(|(_, site)| Some(Proposal::new(self.if_new(site)?, ())));
        };
        let exact = self.archive.sound().filter(|_| self.tuning.corrects_promises && !self.noisy);
        let exact: Vec<_> = exact.map(|design| (self.cube.site(&design.point), design)).collect();
        let mut best: Option<(Point, Promise)> = None;
        for (worth, site) in ranked {
            // A correction can only lower a site's worth.
            if best.as_ref().is_some_and(|(_, best)| best.log_gain >= worth + front.log_unit()) {
                break;
            }
            let Some(point) = self.if_new(&site) else { continue };
            let apart =
                exact.iter().map(|(other, design)| (other.squared_distance(&site), *design));
            let nearest = apart.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, design)| design);
            let promise = acquisition.promise(&site, nearest, front);
            if best.as_ref().is_none_or(|(_, best)| promise.log_gain > best.log_gain) {
                best = Some((point, promise));
            }
        }
        best.map(|(point, promise)| Proposal { point, note: (), promise: Some(promise) })
    }
}
