//! Reading and evaluating expressions. What their names stand for is up to the caller.

mod formula;
mod interval;
mod parse;
mod parts;
mod series;
mod tokens;

pub(crate) use self::formula::{Formula, Function, Operator, Term, Valued};
pub(crate) use self::interval::{ANYTHING, Interval};
pub(crate) use self::parse::{Comparison, Vocabulary, parse, parse_name};
pub(crate) use self::parts::Squares;
pub(crate) use self::series::Fold;
pub(crate) use self::tokens::{Fault, names_in};
