//! The set that is searched, and the coordinates in which algorithms see it.

mod constraint;
mod cube;
mod distinct;
mod domain;
mod encoding;
mod ladder;
mod ordering;
mod points;
mod recoding;
mod switch;

pub(crate) use constraint::{Check, Named, Scope};
pub use constraint::{ConstraintError, Constraints, Symbol};
pub(crate) use cube::{Cube, Site, spread_out};
pub use domain::{BitAxis, ChoiceAxis, Domain, NumberAxis, Point};
pub(crate) use encoding::{Coordinate, Encoding};
pub(crate) use ladder::Ladder;
pub(crate) use ordering::{Arrangement, Ordering};
pub(crate) use points::{anywhere, nth, sobol, start_point};
pub(crate) use recoding::Ladders;
use recoding::Picks;
pub use switch::Axis;
use switch::When;
