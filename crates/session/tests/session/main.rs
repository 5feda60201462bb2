//! The state machine, on simulated time and a simulated store.

mod front;
mod leases;
mod recovery;
mod revisions;
mod rig;
mod simulation;
