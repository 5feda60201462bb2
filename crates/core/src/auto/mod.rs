//! `auto`: a team of searchers on one archive, for any problem. See docs/how-auto-works.md.

mod answering;
mod hints;
mod pacing;
mod repeating;
mod roles;
mod scheduler;
mod search;
mod team;

use serde::{Deserialize, Serialize};

pub(crate) use self::pacing::Auto;
use self::roles::Role;
pub use self::roles::purpose;
use crate::search::SearchTuning;

/// `auto`'s constants that the benchmarks can switch off, and the searchers that it does without.
#[derive(Clone, Serialize, Deserialize)]
pub struct Tuning {
    search: SearchTuning,
    /// The most turns that searchers can earn by their gains, as a share of all. The rest keep
    /// those going that have had no luck yet.
    earned_share: f64,
    absent: Vec<Role>,
}

impl Default for Tuning {
    fn default() -> Self {
        Self { search: SearchTuning::default(), earned_share: 0.85, absent: Vec::new() }
    }
}

impl Tuning {
    /// Without the searcher or the constant of this name, if there is one.
    pub fn without(mut self, part: &str) -> Option<Self> {
        match Role::named(part) {
            Some(role) => self.absent.push(role),
            None if part == "earned_share" => self.earned_share = 0.0,
            None => self.search.switch_off(part)?,
        }
        Some(self)
    }
}
