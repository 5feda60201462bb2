//! What a session stores, apart from its optimizer. Their serde form is part of the store's format.

use std::sync::Arc;
use std::time::Duration;

use igo_core::internal::Setup;
use igo_core::{IterationRecord, Point};
use serde::{Deserialize, Serialize};

use crate::{Gradients, Judged, Outputs, Series, Timestamp, limits, point_size};

/// Where a point came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Origin {
    /// The optimizer's sample of this number, counted from zero.
    Sampled(u64),
    /// A user queued it.
    Queued,
    /// It was evaluated elsewhere.
    Imported,
}

/// A point that still takes a result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Candidate {
    /// Never zero.
    pub id: u64,
    /// Stored apart, in binary.
    #[serde(skip)]
    pub point: Arc<Point>,
    /// Its scenario, its seed and its level.
    #[serde(default, skip_serializing_if = "Setup::is_plain")]
    pub setup: Setup,
    /// Where it came from.
    pub origin: Origin,
    /// Which of `auto`'s searchers proposed it, if any did.
    #[serde(default, skip_serializing_if = "str::is_empty")]
    pub searcher: Arc<str>,
    /// How many results the optimizer knew when it drew this sample. `None` before format 4.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub known: Option<u64>,
    /// Who has it.
    pub standing: Standing,
    /// Its latest offers, oldest first.
    pub offers: Vec<Offer>,
    /// Offers that expired or asked for a retry.
    pub strikes: u32,
    /// Once it is [abandoned](Standing::Abandoned), what it was charged and whether it was stopped.
    #[serde(default, skip_serializing_if = "Effort::is_plain")]
    pub effort: Effort,
}

/// Who has a candidate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Standing {
    /// A user's point, waiting for its first offer.
    Queued,
    /// A sample, waiting for its first offer. It is stored like this only if its Ask has gone, or
    /// the session has changed, while it was being drawn. It holds no budget.
    Drawn,
    /// With the worker of its latest offer.
    Leased,
    /// Its lease ran out. That worker may still claim it, until another is offered it.
    Expired,
    /// Handed back, or to be retried.
    Returned,
    /// Out of offers or stopped, and recorded as such at this position, which a value may still replace.
    Abandoned(u64),
    /// Outside the space since an amendment, and so not offered. It holds no budget, but a worker
    /// that once had it may still tell its result.
    Shelved,
}

/// One handing out of a candidate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Offer {
    /// One for the first.
    pub number: u32,
    /// The worker's label.
    pub worker: Arc<str>,
    /// Empty if the Ask had none.
    pub request_id: Arc<str>,
    /// When it was made.
    pub started_at: Timestamp,
    /// The same on the steady clock, which means nothing to a later process.
    #[serde(skip)]
    pub(crate) started: Option<Duration>,
    /// The lease's length.
    pub lease: Duration,
}

/// How an evaluation ended.
#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    /// Never NaN, once recorded.
    Value(f64),
    /// With a message, which is for people and decides nothing.
    Failure(FailureKind, String),
}

/// Why a result has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FailureKind {
    /// The evaluation failed, whatever outputs it left.
    Evaluation,
    /// It lacks an output that the session needs.
    MissingOutput,
    /// Such an output, or its value, is NaN, or a series has the wrong shape.
    NanOutput,
}

/// A point with its result.
#[derive(Clone, Debug, PartialEq)]
pub struct Evaluation {
    /// How many results came before it.
    pub position: u64,
    /// The candidate's id.
    pub id: u64,
    /// What was evaluated.
    pub point: Arc<Point>,
    /// Its scenario, its seed and its level.
    pub setup: Setup,
    /// What came of it.
    pub outcome: Outcome,
    /// The named numbers that came with it.
    pub outputs: Outputs,
    /// The series that came with it. They are stored once, and read only on request.
    pub series: Series,
    /// The gradients that came with it. They are stored and read with the series.
    pub gradients: Gradients,
    /// What the spec makes of the two.
    pub judged: Judged,
    /// It has a value, and breaks a constraint.
    pub infeasible: bool,
    /// Why it cannot be the best, whatever its value.
    pub aside: Option<Aside>,
    /// Where the point came from.
    pub origin: Origin,
    /// As in its [`Candidate`].
    pub searcher: Arc<str>,
    /// As in its [`Candidate`].
    pub known: Option<u64>,
    /// The worker of the offer that was answered.
    pub worker: Arc<str>,
    /// When that offer was made.
    pub started_at: Option<Timestamp>,
    /// When the result came.
    pub finished_at: Option<Timestamp>,
    /// How many times the candidate was handed out.
    pub offers: u32,
    /// How many samples the session had by then. With this and `known`, asks and tells can be
    /// replayed in order.
    pub drawn: u64,
    /// The best value before this position, so that a thinned history still shows the exact progress.
    /// `None` if there was none, or if this value took the place of a failure.
    pub best_before: Option<f64>,
    /// How far it went, and at what cost.
    pub effort: Effort,
}

/// How far a run went, and at what cost. By default it was a full one that gave no reports.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Effort {
    /// Its share of a full run, unless that is one.
    pub share: Option<f64>,
    /// It ended at its last report.
    pub is_stopped: bool,
    /// Some of its reports, in order.
    pub reports: Vec<Report>,
}

/// The numbers of a run at one step. None is NaN.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Report {
    /// As the worker counts them.
    pub step: u32,
    /// Any value is among them.
    pub outputs: Outputs,
}

impl Effort {
    /// Whether it says nothing.
    pub fn is_plain(&self) -> bool {
        *self == Self::default()
    }
}

/// Why a result is set aside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aside {
    /// The space has been amended, and no longer has its point.
    Outside,
    /// A user took it back.
    Discarded,
    /// A user took it back, and had its point offered again.
    Retried,
}

/// An offer that ended without a result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Lapse {
    /// How many lapses came before it.
    pub position: u64,
    /// The candidate's id.
    pub id: u64,
    /// The offer's worker.
    pub worker: Arc<str>,
    /// When the offer was made.
    pub started_at: Timestamp,
    /// When it ended.
    pub ended_at: Timestamp,
    /// Why it ended.
    pub cause: LapseCause,
}

/// Why an offer ended without a result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LapseCause {
    /// Its lease ran out.
    Expired,
    /// Its worker asked for a retry, with this message.
    Retry(String),
    /// Its worker handed it back.
    Released,
}

/// One update of theta.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Iteration {
    /// How many updates came before it.
    pub position: u64,
    /// The session's number of results at the time.
    pub evaluations: u64,
    /// When it happened.
    pub time: Timestamp,
    /// What it saw and did, with quantiles of the user's own values, best first.
    pub record: IterationRecord,
    /// Theta afterwards, where [`Marginals::are_kept`].
    pub marginals: Option<Marginals>,
}

/// Theta, one axis at a time, for the first [`Marginals::AXES`] axes of each kind.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Marginals {
    /// Each number's mean, in the user's units.
    pub centres: Vec<f64>,
    /// Each number's standard deviation, in search coordinates.
    pub deviations: Vec<f64>,
    /// The chance of each bit being set.
    pub bits: Vec<f64>,
    /// The chance of each choice.
    pub choices: Vec<Vec<f64>>,
}

impl Marginals {
    /// The most axes of one kind that are kept.
    pub const AXES: usize = 1000;

    /// Whether the iteration at `position` keeps its marginals: the first 256 do, then 128 for each
    /// doubling of the run. Those at multiples of a power of two above `position / 256` always do.
    pub fn are_kept(position: u64) -> bool {
        position.is_multiple_of((position / 256 + 1).next_power_of_two())
    }
}

impl Outcome {
    /// The failure of an evaluation itself.
    pub fn failed(message: impl Into<String>) -> Self {
        Self::Failure(FailureKind::Evaluation, message.into())
    }

    /// The value, unless this is a failure.
    pub fn value(&self) -> Option<f64> {
        match self {
            Self::Value(value) => Some(*value),
            Self::Failure(..) => None,
        }
    }

    /// The outcome as it is recorded.
    pub(crate) fn normalized(self) -> Self {
        match self {
            Self::Value(value) if value.is_nan() => {
                Self::Failure(FailureKind::NanOutput, "the value was NaN".to_owned())
            }
            Self::Failure(kind, message) => {
                Self::Failure(kind, limits::abridge(message, limits::MESSAGE_BYTES))
            }
            value => value,
        }
    }
}

impl Evaluation {
    /// Its value, if that may count as the best.
    pub fn feasible_value(&self) -> Option<f64> {
        self.outcome
            .value()
            .filter(|_| !self.infeasible && self.aside.is_none() && !self.is_partial())
    }

    /// Whether it is less than a finished run of this session's full simulation.
    pub fn is_partial(&self) -> bool {
        self.setup.is_hint() || self.effort.is_stopped
    }

    /// What it was charged, in full runs.
    pub fn cost(&self) -> f64 {
        if self.origin == Origin::Imported { 0.0 } else { self.effort.share.unwrap_or(1.0) }
    }

    /// One of its own numbers, or a derived one, which comes first.
    pub fn output(&self, name: &str) -> Option<f64> {
        self.judged.derived.get(name).or(self.outputs.get(name)).copied()
    }

    /// All of those.
    pub fn all_outputs(&self) -> Outputs {
        let all = self.outputs.iter().chain(&self.judged.derived);
        all.map(|(name, &number)| (name.clone(), number)).collect()
    }

    /// Roughly what its point, its outputs, its series, its gradients and its message take in a store.
    pub fn bytes(&self) -> usize {
        let names = self.outputs.keys().chain(self.judged.derived.keys()).chain(self.series.keys());
        let names = names.chain(self.effort.reports.iter().flat_map(|own| own.outputs.keys()));
        let names = names.chain(self.gradients.values().flat_map(|own| own.keys()));
        let names: usize = names.map(|name| name.len() + size_of::<f64>()).sum();
        let lists = self.series.values().chain([&self.judged.margins]);
        let lists = lists.chain(self.gradients.values().flat_map(|own| own.values()));
        let lists: usize = lists.map(|list| size_of_val(&list[..])).sum();
        let message = if let Outcome::Failure(_, text) = &self.outcome { text.len() } else { 0 };
        point_size(&self.point) + names + lists + message
    }

    /// Whether it is only on record, and counts for nothing.
    pub fn is_taken_back(&self) -> bool {
        matches!(self.aside, Some(Aside::Discarded | Aside::Retried))
    }
}

impl Candidate {
    /// The offer of this number where it is still known, and else the latest.
    pub fn offer(&self, number: u32) -> Option<&Offer> {
        self.offers.iter().find(|offer| offer.number == number).or(self.offers.last())
    }

    /// Whether a result is expected for it.
    pub(crate) fn is_awaited(&self) -> bool {
        !matches!(self.standing, Standing::Abandoned(_) | Standing::Shelved)
    }

    /// How many times it has been handed out.
    pub fn times_offered(&self) -> u32 {
        self.offers.last().map_or(0, |offer| offer.number)
    }
}
