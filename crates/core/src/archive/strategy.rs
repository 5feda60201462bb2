//! What an optimizer asks of an algorithm.

use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::{Assessment, Progress, Purse, SeedReport, SourceReport, Ticket, WrongSlopes};
use crate::base::{Distribution, IterationRecord, Settings};
use crate::problem::{Observation, Problem, Setup};
use crate::space::{Encoding, Point};

/// Why an optimizer has no more samples.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Ending {
    /// Every point of a finite domain has a result.
    Exhausted,
    /// The distribution has degenerated, in the way described.
    Degenerate(String),
    /// There is no budget, and a gain as large as the tolerance has become unlikely.
    Converged,
    /// Runs on fresh seeds have shown that the recommendation meets the target.
    TargetConfirmed,
}

/// What an algorithm may plan by, besides its budget.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Plan {
    /// A first cost that is good enough.
    pub target: Option<f64>,
    /// All runs that are left are to measure the recommendation.
    pub only_confirms: bool,
}

/// What an algorithm starts from. It fits the domain, and has every option that the settings use.
pub(crate) struct Start<'a> {
    pub(crate) encoding: &'a Encoding,
    pub(crate) settings: &'a Settings,
    pub(crate) problem: &'a Problem,
    pub(crate) rng: &'a mut ChaCha8Rng,
    pub(crate) warnings: &'a mut Vec<String>,
}

/// What an [`Optimizer`](crate::Optimizer) lends its strategy for one call.
pub(crate) struct Context<'a> {
    pub(crate) encoding: &'a Encoding,
    pub(crate) rng: &'a mut ChaCha8Rng,
    /// How many more full runs may be asked for, this one included, where there is a budget.
    pub(crate) remaining: Option<u64>,
    /// The same for runs of any cost, where a budget counts those.
    pub(crate) samples_left: Option<u64>,
    pub(crate) purse: &'a Purse,
    pub(crate) plan: Plan,
    /// Is to be told each result.
    pub(crate) progress: &'a mut Progress,
    /// Takes one record for each update of theta.
    pub(crate) records: &'a mut Vec<IterationRecord>,
    pub(crate) warnings: &'a mut Vec<String>,
}

/// One evaluation that is asked for.
pub(crate) struct Run {
    pub(crate) point: Point,
    pub(crate) setup: Setup,
    /// The name of the searcher that proposed it, if the strategy has several.
    pub(crate) searcher: &'static str,
}

/// A run that this optimizer did not ask for.
pub(crate) struct Elsewhere<'a> {
    pub(crate) point: Point,
    pub(crate) setup: Setup,
    /// If an earlier optimizer of the same search did, the name of its searcher, which may be empty.
    pub(crate) searcher: Option<&'a str>,
}

/// An algorithm at the level of single asks and tells.
pub(crate) trait Strategy {
    /// The next run. `None` to wait for results, or after the ending; that changes nothing.
    fn ask(&mut self, ticket: Ticket, context: &mut Context) -> Option<Run>;

    /// Takes the result of a sample. An unknown ticket is ignored.
    fn tell(&mut self, ticket: Ticket, result: Observation, context: &mut Context);

    /// Forgets a sample that will never have a result.
    fn withdraw(&mut self, ticket: Ticket, context: &mut Context);

    /// Takes the result of a run from elsewhere.
    fn observe(&mut self, run: Elsewhere, result: Observation, context: &mut Context);

    /// Takes the result of a point whose numbers may lie beyond the bounds.
    fn observe_outside(&mut self, _point: Point, _result: Observation, _context: &mut Context) {}

    /// Notes that a run from elsewhere is under way, and will be observed.
    fn reserve(&mut self, _run: Elsewhere, _context: &mut Context) {}

    /// The answer to a noisy objective, where there is a better one than theta's centre.
    fn recommendation(&self) -> Option<&Point> {
        None
    }

    /// What fresh runs say of that answer.
    fn assessment(&self) -> Option<&Assessment> {
        None
    }

    fn seed_report(&self) -> SeedReport {
        SeedReport::default()
    }

    /// What a run at this level is expected to cost, in full runs.
    fn cost(&self, _below: u32) -> f64 {
        1.0
    }

    fn source_reports(&self) -> Vec<SourceReport> {
        Vec::new()
    }

    fn wrong_slopes(&self) -> &[WrongSlopes] {
        &[]
    }

    /// Whether its answer needs no more runs to be checked or measured.
    fn is_settled(&self) -> bool {
        true
    }

    /// Why there will be no more samples.
    fn ending(&self, plan: Plan) -> Option<Ending>;

    /// Theta, over the search coordinates.
    fn distribution(&self, with_covariance: bool) -> Distribution;
}
