//! The set that is searched, and the coordinates in which algorithms see it.

mod cube;
mod domain;
mod encoding;
mod points;

pub(crate) use cube::{Cube, Site};
pub use domain::{BitAxis, ChoiceAxis, Domain, NumberAxis, Point};
pub(crate) use encoding::{Coordinate, Encoding};
pub(crate) use points::{anywhere, nth, start_point};
