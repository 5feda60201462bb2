//! The subcommands: each one's flags, and what it does.

pub mod algorithms;
pub mod backup;
pub mod by_hand;
pub mod check;
pub mod confirm;
pub mod create;
mod evaluator;
pub mod export;
pub mod health;
pub mod import;
pub mod inspect;
pub mod lifecycle;
pub mod report;
pub mod run;
pub mod serve;
pub mod take_back;
pub mod work;
