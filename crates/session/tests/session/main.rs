//! The state machine, on simulated time and a simulated store.

mod front;
mod jobs;
mod leases;
mod rebuilding;
mod recovery;
mod revisions;
mod rig;
mod simulation;
