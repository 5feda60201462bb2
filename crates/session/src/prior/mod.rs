//! Prior knowledge from users, and telling which of it a session does not have yet.

mod essence;
mod index;
mod novelty;
mod rounding;
mod tallies;

use std::sync::Arc;

use igo_core::Point;
use igo_core::internal::Setup;

use self::essence::Essence;
pub use self::index::ResultIndex;
pub use self::novelty::Novelty;
use crate::{Gradients, Judged, Outcome, Outputs, Series, Timestamp};

/// A point that was evaluated elsewhere.
#[derive(Clone, Debug)]
pub struct Imported {
    /// Its id in the session that it came from, or zero.
    pub id: u64,
    /// A member of the session's space.
    pub point: Point,
    /// Its scenario, and its seed if that is known.
    pub setup: Setup,
    /// What came of it, as [settled](crate::Criteria::settle_imported).
    pub outcome: Outcome,
    /// The named numbers that came with it.
    pub outputs: Outputs,
    /// The series that came with it.
    pub series: Series,
    /// The gradients that came with it, not yet checked.
    pub gradients: Gradients,
    /// What the spec makes of the two.
    pub judged: Judged,
    /// Who evaluated it.
    pub worker: Arc<str>,
    /// When that began.
    pub started_at: Option<Timestamp>,
    /// When it ended.
    pub finished_at: Option<Timestamp>,
    /// How many times it was handed out there.
    pub offers: u32,
    /// The name of the earlier study that it is from, if any. Its point may then lie outside the space.
    pub study: Option<Arc<str>>,
}

/// What a user knows beforehand.
#[derive(Clone, Debug)]
pub enum Prior {
    /// Results to record. Equal ones are separate evaluations, as a named algorithm makes them.
    Evaluations(Vec<Imported>),
    /// Members of the space to try first. Equal ones count as one, unless the session is noisy.
    Points(Vec<Point>),
}

/// For a later part of a list, how many times its earlier parts had each item.
///
/// Clients count results by their point and first objective alone. So a count includes results
/// that differ in another output, and is held against all that the session has of that kind.
#[derive(Clone, Debug, Default)]
pub struct EarlierCopies {
    /// One for each item, or none.
    pub counts: Vec<u32>,
    /// The client knew no values, and has counted all results at a point.
    pub are_of_points: bool,
}

impl Prior {
    fn point(&self, item: usize) -> &Point {
        match self {
            Self::Evaluations(items) => &items[item].point,
            Self::Points(points) => &points[item],
        }
    }

    fn len(&self) -> usize {
        match self {
            Self::Evaluations(items) => items.len(),
            Self::Points(points) => points.len(),
        }
    }
}

impl EarlierCopies {
    /// What the client has compared.
    fn compared<'a>(&self, essence: Essence<'a>) -> Essence<'a> {
        essence.cut_to(usize::from(!self.are_of_points))
    }
}
