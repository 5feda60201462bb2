//! The `igo` binary, as users run it: real processes, real sockets, real files.

mod addresses;
mod calibration;
#[cfg(target_os = "linux")]
mod cgroups;
mod columns;
mod commands;
mod contract;
mod creation;
mod dashboard;
#[path = "../../../store/tests/store/database.rs"]
mod database;
mod earlier;
mod failure_kinds;
mod faults;
mod following;
mod formats;
mod fronts;
mod gradients;
mod harness;
#[cfg(target_os = "linux")]
mod hosts;
mod http;
mod importing_again;
mod levels;
mod libpq;
mod lifecycle;
mod limits;
mod load;
mod long_asks;
#[cfg(target_os = "linux")]
mod machine;
#[cfg(target_os = "linux")]
mod memory;
#[cfg(target_os = "linux")]
mod network_folders;
mod notations;
mod objective;
mod optima;
mod orderings;
mod outputs;
mod parsers;
mod pooler;
mod prior;
mod reports;
mod restore;
mod result_files;
mod revisions;
mod rewinding;
mod run;
mod saving_tables;
mod scenario_specs;
mod scenario_tables;
mod scenarios;
mod scripts;
mod searchers;
mod security;
mod seeds;
mod series;
mod shared_folder;
mod shown;
mod solver;
mod spaces;
mod specs;
mod stopping;
mod tables;
mod takeover;
mod transfer;
