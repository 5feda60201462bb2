//! The state machine, on simulated time and a simulated store.

mod beyond_limit;
mod designs;
mod front;
mod jobs;
mod leases;
mod orderings;
mod rebuilding;
mod recovery;
mod revisions;
mod rig;
mod simulation;
mod stopping;
