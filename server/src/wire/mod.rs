//! Wire types become domain types here, once, with errors that name the field; and back again.

pub(crate) mod advice;
pub(crate) mod answer;
pub(crate) mod insights;
pub(crate) mod parameter;
pub(crate) mod prior;
pub(crate) mod replies;
pub(crate) mod requests;
pub(crate) mod sources;
pub(crate) mod spec;
mod values;
