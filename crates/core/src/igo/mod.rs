//! The paper: families, selection, the step, pacing and the named rules, with CMA-ES beside them.

pub(crate) mod cma;
pub(crate) mod family;
pub(crate) mod method;
mod mode;
pub(crate) mod named;
pub(crate) mod pacing;
pub(crate) mod selection;
pub(crate) mod step;
