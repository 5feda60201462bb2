//! Searchers of one shape. Each proposes from the archive, and is shown every result, whoever asked
//! for it.

mod boundary;
mod chart;
mod descent;
mod design;
mod elite;
mod elitist;
mod evolution;
pub(crate) mod front;
mod global;
mod recommendation;
mod region;

use rand_chacha::ChaCha8Rng;

pub(crate) use self::boundary::Boundary;
pub(crate) use self::descent::Descent;
pub(crate) use self::design::Design;
pub(crate) use self::elite::fit_to_elite;
pub(crate) use self::elitist::Elitist;
pub(crate) use self::evolution::Evolution;
pub(crate) use self::global::Global;
pub(crate) use self::recommendation::Recommendation;
pub(crate) use self::region::Region;
use crate::archive::{Archive, Trial};
use crate::model::Survey;
use crate::space::{Cube, Encoding, Site};
use crate::{Point, Ticket};

/// What a searcher works with.
pub(crate) struct Scene<'a> {
    pub(crate) encoding: &'a Encoding,
    pub(crate) archive: &'a Archive,
    /// The model of the whole space, which the searchers share.
    pub(crate) survey: &'a mut Survey,
    pub(crate) rng: &'a mut ChaCha8Rng,
    /// How many more samples may be asked for, where there is a budget.
    pub(crate) remaining: Option<u64>,
    /// The same point may give another value.
    pub(crate) noisy: bool,
}

pub(crate) trait Searcher {
    /// A point to evaluate under `ticket`, unless it has none for now.
    fn propose(&mut self, ticket: Ticket, scene: &mut Scene) -> Option<Point>;

    /// Takes a result. The `ticket` may be another searcher's, and a point from elsewhere has none.
    fn learn(&mut self, _ticket: Option<Ticket>, _trial: &Trial, _scene: &mut Scene) {}

    /// Drops what it noted for a ticket that will have no result.
    fn forget(&mut self, _ticket: Ticket) {}

    /// Whether it has started afresh since the last call.
    fn take_restart(&mut self) -> bool {
        false
    }
}

impl Scene<'_> {
    /// The samples to plan for. Without a budget, a session is taken to be half over.
    pub(crate) fn horizon(&self) -> u64 {
        self.remaining.unwrap_or(self.archive.results())
    }

    /// The first of the `sites` that has not been paid for.
    fn first_new(&self, sites: impl IntoIterator<Item = Site>, cube: &Cube) -> Option<Point> {
        let mut points = sites.into_iter().map(|site| self.encoding.repair(cube.point(&site)));
        points.find(|point| self.noisy || self.archive.seen.get(point).is_none())
    }

    fn pending<'a>(&'a self, cube: &'a Cube) -> impl Iterator<Item = Site> {
        self.archive.pending().map(|point| cube.site(point))
    }
}
