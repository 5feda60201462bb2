//! The parsers of the `igo` command, in a library so that they can be fuzzed. Not an interface:
//! programs should use `igo-client`.

#![doc(hidden)]
#![allow(missing_docs)]

pub mod objective;
pub mod spec_file;
pub mod text;
