//! Information-Geometric Optimization (Ollivier, Arnold, Auger and Hansen, JMLR 18, 2017).
//!
//! An [`Optimizer`] holds a distribution over a [`Domain`], hands out samples, and moves the
//! distribution along the natural gradient of their ranked results. It does no I/O and reads no
//! clock: the same calls with the same seed give the same points, also after serialization.
//!
//! ```
//! use igo_core::{Domain, NumberAxis, Optimizer, Settings};
//!
//! let domain = Domain::new(vec![NumberAxis::real(-5.0, 5.0); 2], vec![], vec![]);
//! let mut optimizer = Optimizer::new(domain, &Settings::named("xnes"), 0)?;
//! while let Some(sample) = optimizer.ask() {
//!     let x = &sample.point.numbers;
//!     optimizer.tell(sample.ticket, (x[0] - 1.0).abs() + (x[1] - 2.0).abs());
//! }
//! assert!((optimizer.centre().numbers[1] - 2.0).abs() < 1e-9);
//! # Ok::<(), igo_core::SettingsError>(())
//! ```
//!
//! For a space of your own, implement [`Model`] and use a [`ModelOptimizer`].

// The rooms. Each uses only those before it in docs/architecture.md, and a test holds that order.
mod acquire;
mod allocate;
mod api;
mod archive;
mod auto;
mod base;
mod expr;
mod igo;
mod insight;
mod math;
mod model;
mod problem;
mod search;
mod space;

#[doc(hidden)]
pub use api::internal;
pub use api::{AlgorithmInfo, ModelOptimizer, Optimizer, Sample, algorithms};
pub use archive::{Ending, Ticket};
pub use base::limits::MAX_OBJECTIVES;
pub use base::{
    Distribution, GaussianMoments, IterationRecord, OptionInfo, OptionValue, Pacing, RbmWeights,
    Settings, SettingsError,
};
pub use igo::family::Model;
pub use insight::{Doubt, Effect, Expectation, Insight};
pub use math::volume::hypervolumes;
pub use problem::{Fitness, Observation as Measurement};
pub use space::{
    Axis, BitAxis, ChoiceAxis, ConstraintError, Constraints, Domain, NumberAxis, Point, Symbol,
};
