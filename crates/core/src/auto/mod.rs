//! `auto`: which searcher proposes next. See docs/auto.md.

mod several;
mod single;
mod takings;
mod turns;

pub(crate) use self::several::Several;
pub(crate) use self::single::Single;
use crate::archive::Trial;
use crate::igo::cma::{Overrides, Theta};
use crate::strategy::{Context, Start};
use crate::{Distribution, IterationRecord, Point, SettingsError, Ticket};

/// Variables beyond which a model of the objective costs too much, and learns too slowly.
const MOST_MODELLED: usize = 64;

/// A team of searchers, and the rule by which they take turns.
pub(crate) trait Scheduler: Sized {
    fn new(start: &Start, overrides: Overrides) -> Result<Self, SettingsError>;

    fn propose(&mut self, ticket: Ticket, context: &mut Context) -> Option<Point>;

    /// Takes a new result, which has lowered the archive's record by `gain`.
    fn learn(&mut self, ticket: Option<Ticket>, trial: &Trial, gain: f64, context: &mut Context);

    /// Answers a proposal with the result that its point had before.
    fn recall(&mut self, ticket: Ticket, trial: &Trial, context: &mut Context);

    fn forget(&mut self, ticket: Ticket);

    fn recommendation(&self) -> Option<&Point> {
        None
    }

    /// Brings theta up to date, and fills in what a record says of it. It was `before` at the last.
    fn describe(&mut self, before: Option<Theta>, record: &mut IterationRecord, context: &Context);

    fn theta(&self) -> Option<Theta>;

    fn distribution(&self, with_covariance: bool) -> Distribution;
}
