//! The subcommands: each one's flags, and what it does.

pub mod algorithms;
pub mod backup;
pub mod by_hand;
pub mod create;
pub mod inspect;
pub mod lifecycle;
pub mod run;
pub mod serve;
pub mod work;
