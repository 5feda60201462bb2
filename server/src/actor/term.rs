//! Telling whether an amendment has moved the stored points.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::Error;

/// The time for which a handle's `space` is that of the stored points. An amendment ends it.
#[derive(Clone, Default)]
pub(crate) struct Term(Arc<AtomicBool>);

impl Term {
    /// Call it after reading points from the store, and before using them.
    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.0.load(Ordering::SeqCst) { Err(Error::Amended) } else { Ok(()) }
    }

    pub(super) fn end(&self) {
        self.0.store(true, Ordering::SeqCst);
    }
}
