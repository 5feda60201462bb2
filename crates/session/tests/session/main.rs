//! The state machine, on simulated time and a simulated store.

mod beyond_limit;
mod designs;
mod farm;
mod front;
mod jobs;
mod leases;
mod levels;
mod orderings;
mod rebuilding;
mod recovery;
mod reports;
mod revisions;
mod rig;
mod simulation;
mod stopping;
