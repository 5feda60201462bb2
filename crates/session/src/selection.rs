//! Which results a user means.

use std::collections::BTreeSet;

use crate::{Evaluation, Origin, Outcome, Timestamp};

/// A result is selected if it fits every part that is given.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Selection {
    /// Candidates' ids.
    pub ids: BTreeSet<u64>,
    /// A worker's label, or whole pieces of it between `@`, `:` and `/`.
    pub worker: Option<String>,
    /// The earliest time of arrival.
    pub since: Option<Timestamp>,
    /// The latest.
    pub until: Option<Timestamp>,
    /// Text in a failure's message.
    pub message: Option<String>,
    /// Only imported results.
    pub imported: bool,
}

impl Selection {
    pub(crate) fn fits(&self, result: &Evaluation) -> bool {
        let says = |text: &String| matches!(&result.outcome, Outcome::Failure(_, message) if message.contains(text));
        let pieces = |label: &str| format!("/{}/", label.replace(['@', ':'], "/"));
        (!self.imported || result.origin == Origin::Imported)
            && (self.ids.is_empty() || self.ids.contains(&result.id))
            && self
                .worker
                .as_ref()
                .is_none_or(|worker| pieces(&result.worker).contains(&pieces(worker)))
            && self.since.is_none_or(|since| result.finished_at.is_some_and(|time| time >= since))
            && self.until.is_none_or(|until| result.finished_at.is_some_and(|time| time <= until))
            && self.message.as_ref().is_none_or(says)
    }
}
