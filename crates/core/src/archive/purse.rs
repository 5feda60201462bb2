//! What runs cost, in full runs, and what the cheap ones have been worth.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Ticket;

/// What a run is taken to cost beside one at the level above, until that has been measured.
pub const UNMEASURED: f64 = 0.1;
/// Sums of shares are not exact.
const ROUND_OFF: f64 = 1e-9;
/// No plan is for more, so that sums of counts cannot overflow.
const MOST_RUNS: f64 = 1e15;
/// The weight of the latest run in the usual cost of one.
const RECENCY: f64 = 0.1;

/// Whether a full run fits in the cost that is `left`. No run is made after that, since a cheap one
/// gives no answer.
pub fn fits_a_run(left: f64) -> bool {
    left >= 1.0 - ROUND_OFF
}

/// How far a level or an earlier study has helped. Its serde form is part of the store's format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SourceReport {
    /// As in a run's [`Setup`](crate::internal::Setup).
    pub below: u32,
    /// Likewise.
    pub study: u32,
    /// How well it orders points as the truth does, from −1 to 1.
    pub agreement: Option<f64>,
    /// The points behind that.
    pub compared: u32,
    /// Why the search goes by it no more.
    pub dropped: Option<Dropped>,
}

/// Why a search goes by a level or a study no more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Dropped {
    /// It disagrees with the truth.
    Misleading,
    /// None of its runs has a value.
    Failing,
    /// It costs nearly as much as a full run.
    Dear,
    /// What it has suggested lately was no gain.
    Spent,
    /// The runs that are left must be full ones.
    Late,
}

/// An optimizer's own account of a budget in cost. It is there to plan by, and is no limit.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Purse {
    pub(crate) left: Option<f64>,
    /// What has been set aside for the cheap runs that are out.
    held: BTreeMap<Ticket, f64>,
    /// What the latest runs have cost less than a full one, on average.
    discount: f64,
}

impl Purse {
    pub(crate) fn hold(&mut self, ticket: Ticket, cost: f64) {
        self.held.extend((cost != 1.0).then_some((ticket, cost)));
        self.left = self.left.map(|left| left - cost);
    }

    pub(crate) fn settle(&mut self, ticket: Ticket, charge: Option<f64>) {
        let held = self.held.remove(&ticket).unwrap_or(1.0);
        let charge = charge.unwrap_or(held);
        self.left = self.left.map(|left| left + held - charge);
        self.discount += RECENCY * (1.0 - charge.min(1.0) - self.discount);
    }

    pub(crate) fn full_runs_left(&self) -> Option<u64> {
        self.left.map(|left| (left + ROUND_OFF).min(MOST_RUNS) as u64)
    }

    /// How many runs the cost of a full one has lately paid for.
    pub(crate) fn runs_per_cost(&self) -> f64 {
        (1.0 - self.discount).max(0.1).recip()
    }
}
