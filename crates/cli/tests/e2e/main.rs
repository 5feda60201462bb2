//! The `igo` binary, as users run it: real processes, real sockets, real files.

mod commands;
mod contract;
mod dashboard;
mod faults;
mod harness;
mod lifecycle;
mod limits;
mod objective;
mod parsers;
mod prior;
mod run;
mod specs;
mod tables;
mod transfer;
