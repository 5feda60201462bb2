//! One igo session as a state machine: its space, candidates, leases, budget and optimizer.
//!
//! A [`Session`] does no I/O and reads no clock. Requests and the time go in; replies and
//! [`Changes`] come out. Its owner must store the changes before it sends the replies. The
//! optimizer works only in a [`Job`], which the owner may run beside the session.
//!
//! This crate is a part of the `igo` server, and not an interface of its own.

mod amendment;
mod changes;
mod criteria;
mod designs;
mod digests;
mod error;
mod expenses;
mod facts;
mod findings;
mod fitting;
mod front;
mod job;
mod leases;
pub mod limits;
mod optima;
mod outputs;
mod point_bytes;
mod prior;
mod recovery;
mod search;
mod selection;
mod session;
mod slopes;
mod snapshot;
mod space;
mod spec;
mod studies;
mod summary;
mod time;

pub use changes::Changes;
pub use criteria::{Criteria, Settled};
pub use designs::WholeDesign;
pub use error::Error;
pub use expenses::{Expenses, LevelUse};
pub use facts::{
    Aside, Candidate, Effort, Evaluation, FailureKind, Iteration, Lapse, LapseCause, Marginals,
    Offer, Origin, Outcome, Report, Standing,
};
pub use findings::Finding;
pub use fitting::Fitting;
pub use front::penalty_ceilings;
pub use job::Job;
pub use optima::Optimum;
pub use outputs::{Gradients, Judged, Outputs, Series, check_outputs, check_series};
pub use point_bytes::{point_from_bytes, point_size, point_to_bytes};
pub use prior::{EarlierCopies, Imported, Novelty, Prior, ResultIndex};
pub use recovery::Recovery;
pub use selection::Selection;
pub use session::{Answer, Ask, Change, Control, Demand, Grant, Revision, Session, Told, Verdict};
pub use slopes::Slopes;
pub use space::{Allowed, Repeat, SEED, Setting, Space, Values};
pub use spec::{Details, Goal, GoalChange, Kind, Level, Measurement, Objective, Parameter, Spec};
pub use studies::Study;
pub use summary::{Definition, Finish, Progress, Purchase, State, Summary};
pub use time::{Now, Timestamp};
