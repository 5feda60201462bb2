//! A session's results as CSV and JSON Lines: written exactly, and read as people save them.
//! Also columns of numbers, as solvers write them and as measured data come.
//!
//! This crate is a part of the `igo` command and server, and not an interface of its own.

mod columns;
pub mod digits;
mod formula;
pub mod gradients;
pub mod inputs;
pub mod optima;
mod parts;
mod read;
pub mod scale;
pub mod values;
mod write;

pub use parts::{Part, Parts, Rows};
pub use read::{Columns, Content, DecimalMark, Error, Meaning, Options, Table, read};
pub use write::{Format, Writer};
