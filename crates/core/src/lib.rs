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

mod archive;
mod auto;
mod catalog;
mod conductor;
mod distribution;
mod igo;
mod insight;
#[doc(hidden)]
pub mod internal;
mod least_distance;
mod limits;
mod linalg;
mod model;
mod model_optimizer;
mod optimizer;
mod options;
mod quadratic;
mod record;
mod search;
mod sequential;
mod settings;
mod space;
mod standard_normal;
mod strategy;
mod volume;

pub use archive::{Fitness, Measurement, Ticket};
pub use catalog::{AlgorithmInfo, algorithms};
pub use distribution::{Distribution, GaussianMoments, RbmWeights};
pub use igo::family::Model;
pub use insight::{Doubt, Effect, Expectation, Insight};
pub use limits::MAX_OBJECTIVES;
pub use model_optimizer::ModelOptimizer;
pub use optimizer::{Optimizer, Sample};
pub use options::OptionInfo;
pub use record::IterationRecord;
pub use settings::{OptionValue, Pacing, Settings, SettingsError};
pub use space::{
    Axis, BitAxis, ChoiceAxis, ConstraintError, Constraints, Domain, NumberAxis, Point, Symbol,
};
pub use strategy::Ending;
pub use volume::hypervolumes;
