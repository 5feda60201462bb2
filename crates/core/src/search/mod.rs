//! Which point next. Each searcher proposes from the archive, and is shown every result, whoever
//! asked for it.

mod audit;
mod axes;
mod breeding;
mod descent;
mod elitist;
mod evolution;
mod global;
mod local;
mod posterior;
mod refining;
mod robust;
mod sampling;
mod tuning;
mod variation;

use rand_chacha::ChaCha8Rng;

pub(crate) use self::audit::Audit;
pub(crate) use self::axes::AxisSearch;
pub(crate) use self::breeding::{Breeding, Variation};
pub(crate) use self::descent::Descent;
pub(crate) use self::elitist::Elitist;
pub(crate) use self::evolution::Evolution;
pub(crate) use self::global::GlobalSearch;
pub(crate) use self::local::{
    ConstrainedWalk, EllipsoidWalk, FrontSearch, GradientWalk, LocalSearch, ProbingWalk,
};
pub(crate) use self::posterior::PosteriorSampling;
pub(crate) use self::refining::{Refining, optimum};
pub(crate) use self::robust::RobustSearch;
pub(crate) use self::sampling::Sampling;
pub(crate) use self::tuning::SearchTuning;
use crate::acquire::{ExpectedGain, Gain, Promise, ScaledFront};
use crate::archive::{Archive, Design, Progress};
use crate::igo::cma::Cma;
use crate::model::{GlobalModel, NoisyModel, Processes};
use crate::problem::Problem;
use crate::space::{Cube, Encoding, Point, Site};

/// Digits are wanted in this last share of a budget, or after this share of the results has gained nothing.
const DIGITS_SHARE: f64 = 0.3;
const DIGITS_STALL: f64 = 0.4;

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

    /// Takes note that the guesses in the archive have changed.
    fn reconsider(&mut self, _context: &mut SearchContext) {}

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
    /// Theta of the latest local step.
    pub(crate) theta: &'a mut Cma,
    pub(crate) progress: &'a mut Progress,
    pub(crate) tuning: &'a SearchTuning,
    pub(crate) rng: &'a mut ChaCha8Rng,
    /// How many more designs may be asked for, where there is a budget.
    pub(crate) remaining: Option<u64>,
    /// The same point may give another value.
    pub(crate) noisy: bool,
    /// Under noise, the model around the leader, until a searcher takes it.
    pub(crate) noisy_model: Option<NoisyModel>,
    /// The block of seeds that the next design will have, and how many of them.
    pub(crate) seeds: (u32, usize),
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

    /// The point nearest to the best design outside the domain, if that beats all inside and is untried.
    pub(crate) fn best_moved_inside(&self) -> Option<Point> {
        let leader = self.archive.leader();
        let best = self
            .archive
            .outside
            .first()
            .filter(|own| leader.is_none_or(|inside| own.rank < inside.rank))?;
        let point = self.encoding.repair(self.cube.point(&self.cube.site(&best.point)));
        self.archive.seen.get(&point).is_none().then_some(point)
    }

    /// Whether it is time to refine the best point beyond the gains that matter: at the end of the
    /// budget, or without one, after a long look elsewhere. Digits in a false basin would be lost.
    pub(crate) fn wants_digits(&self) -> bool {
        let results = self.archive.results() as f64;
        self.problem.tolerance == 0.0
            && match self.remaining {
                Some(left) => left as f64 <= DIGITS_SHARE * (results + left as f64),
                None => self.progress.since_gain() as f64 >= DIGITS_STALL * results,
            }
    }

    /// How far the best value has fallen in the latest results, as a share of all that has been gained.
    pub(crate) fn recent_gain(&self) -> f64 {
        let since = self.archive.results().saturating_sub(2 * (self.cube.variables() as u64 + 2));
        let before = self
            .archive
            .sound()
            .find(|design| design.serial < since)
            .and_then(|own| own.fitness().finite());
        let share = before.map(|before| (before - self.archive.record()) / self.progress.gained());
        share.filter(|own| own.is_finite()).unwrap_or(1.0)
    }

    /// The results since the last gain that matters, for each variable and two more.
    pub(crate) fn stall(&self) -> f64 {
        self.progress.since_gain() as f64 / (self.cube.variables() + 2) as f64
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
        let is_exact = self.tuning.corrects_promises && !self.noisy;
        let exact = self.archive.sound().filter(|own| is_exact && !own.result.lacks_costs);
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
