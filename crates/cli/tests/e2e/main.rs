//! The `igo` binary, as users run it: real processes, real sockets, real files.

mod commands;
mod contract;
mod creation;
mod dashboard;
#[path = "../../../store/tests/store/database.rs"]
mod database;
mod failure_kinds;
mod faults;
mod formats;
mod fronts;
mod harness;
mod http;
mod libpq;
mod lifecycle;
mod limits;
mod load;
#[cfg(target_os = "linux")]
mod machine;
#[cfg(target_os = "linux")]
mod memory;
mod objective;
mod outputs;
mod parsers;
mod prior;
mod restore;
mod revisions;
mod run;
mod security;
mod solver;
mod spaces;
mod specs;
mod tables;
mod takeover;
mod transfer;
