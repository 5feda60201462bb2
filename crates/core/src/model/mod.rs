//! Models of the objective, fitted to the archive.

mod acquisition;
mod estimate;
mod fit;
mod kernel;
mod maximize;
mod neighbours;
mod panorama;
mod portrait;
mod process;
mod rough;
pub(crate) mod surrogate;
mod survey;
mod taylor;
mod tuner;
mod warp;

pub(crate) use acquisition::{Acquisition, log_chance_below_zero};
pub(crate) use estimate::Estimate;
pub(crate) use fit::{Fit, Prior, Priors};
pub(crate) use kernel::Metric;
pub(crate) use maximize::Bounds;
pub(crate) use neighbours::nearest;
pub(crate) use panorama::Panorama;
pub(crate) use portrait::Portrait;
pub(crate) use survey::Survey;
pub(crate) use taylor::{Column, Taylor};
pub(crate) use tuner::Tuner;
pub(crate) use warp::{by_powers, far_above};
