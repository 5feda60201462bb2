//! All that can be said of a session without its optimizer or its candidates.
//! The serde form of [`Definition`] and [`Progress`] is part of the store's format.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use igo_core::internal::{
    Advice, Assessment, Assurance, Plan, SeedReport, SourceReport, fits_a_run, useful_workers,
};
use igo_core::{Fitness, Point};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::{Evaluation, Expenses, Goal, Outcome, Slopes, Space, Spec, Study, Timestamp};

const NO_EFFECT: &str = "the seed has no effect: other seeds gave the same results, so igo has stopped repeating runs. If the simulation is random, check that it uses the seed";
const UNREPEATABLE: &str = "one point and seed gave two results, so the simulation has randomness that the seed does not fix. The estimates still hold, but comparisons take more runs";
const BROKEN: &str = "fresh runs show that the recommendation does not meet its constraints; a larger budget may find a design that does";

/// What is settled when a session is created or amended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Definition {
    /// Its id.
    pub id: Uuid,
    /// What was submitted.
    pub spec: Spec,
    /// The seed in use.
    pub seed: u64,
    /// Candidate ids count up from the one after this.
    pub id_base: u64,
    /// When it was created.
    pub created_at: Timestamp,
}

/// What changes as a session runs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Progress {
    /// When to finish.
    pub goal: Goal,
    /// A user paused it.
    pub paused: bool,
    /// A user stopped it.
    pub stopped: bool,
    /// Candidate ids given out, whatever their origin.
    pub ids: u64,
    /// Samples drawn from the optimizer.
    pub drawn: u64,
    /// Distinct candidates handed out: what the budget limits.
    pub handed_out: u64,
    /// Those of them that were handed back or whose lease ran out, and that no worker has now.
    pub returned: u64,
    /// Users' points that wait for their first offer.
    pub queued: u64,
    /// Results on record: failures, imports and those that were taken back included.
    pub evaluations: u64,
    /// Results without a value.
    pub failures: u64,
    /// Failures that a value has since replaced, or that were taken back.
    pub replaced_failures: u64,
    /// Results from elsewhere.
    pub imported: u64,
    /// Results that were discarded or retried.
    pub taken_back: u64,
    /// Those of them that were imported, and so free no budget.
    pub imports_taken_back: u64,
    /// Results that lie outside the space as it is now.
    pub outside: u64,
    /// The number of updates of theta at the latest change of the spec, if there was one.
    pub amended_at: Option<u64>,
    /// After an amendment, the number of results until which it does not finish on its tolerance.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub grace_until: Option<u64>,
    /// What evaluates the candidates, by its part, as a worker has described it.
    pub evaluator: Arc<BTreeMap<String, String>>,
    /// The parts that the evaluations themselves change, and that are not compared.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub varying_parts: Vec<String>,
    /// Causes to doubt the results, as workers have reported them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub doubts: Vec<String>,
    /// Offers that ended without a result.
    pub lapses: u64,
    /// Updates of theta.
    pub iterations: u64,
    /// The number of results at each of the latest restarts of the search.
    pub restarts: Vec<u64>,
    /// The position of the best result. Under several objectives, that is the front's balanced one.
    pub best: Option<u64>,
    /// Until there is one, the position of the result that comes closest to the constraints.
    pub closest: Option<u64>,
    /// Under several objectives, the results on the front.
    pub front: u64,
    /// Results that break a constraint.
    pub infeasible: u64,
    /// The names of the outputs that results have had, in order of their first appearance.
    pub outputs: Arc<Vec<String>>,
    /// The same for their series.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub series: Arc<Vec<String>>,
    /// The longest evaluation that gave a value.
    pub longest_evaluation: Option<Duration>,
    /// Why the optimizer has no more samples.
    pub ending: Option<Finish>,
    /// The optimizer's panics in a row, with no new sample or result between them.
    pub panics: u32,
    /// Something has happened since the last snapshot that no replay repeats. Until the next one, a
    /// recovery rebuilds the optimizer.
    pub is_snapshot_stale: bool,
    /// Settings or symptoms that the user should know of.
    pub warnings: Vec<String>,
    /// By the name of a parameter, a warning about the first result with an output that contradicts it.
    pub contradictions: Arc<BTreeMap<String, String>>,
    /// Under noise or scatter, a better answer than the best result.
    pub recommendation: Option<Arc<Point>>,
    /// Whether going on is likely to pay.
    pub advice: Option<Advice>,
    /// What fresh runs say of the recommendation.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub assessment: Option<Arc<Assessment>>,
    /// Some results are not in that yet, so the session has not finished even if they were its last.
    pub is_assessment_due: bool,
    /// What the runs have shown of the seed.
    pub seeds: SeedReport,
    /// The runs that have been added to confirm a recommendation. They use no budget.
    pub bought: u64,
    /// Until the latest of them have their results.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub purchase: Option<Purchase>,
    /// What the results have cost.
    pub expenses: Expenses,
    /// The earlier studies whose results are among the imported ones.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub studies: Vec<Study>,
    /// How far those and the cheap levels have helped.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sources: Vec<SourceReport>,
    /// What has come of the results' gradients.
    #[serde(skip_serializing_if = "Slopes::is_empty")]
    pub slopes: Slopes,
}

/// Runs for which a finished session runs again.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Purchase {
    /// How many there are.
    pub runs: u64,
    /// The results that count against the budget, once they are all in.
    pub until: u64,
    /// A user had stopped the session.
    pub was_stopped: bool,
}

/// A session at one moment.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    /// What never changes.
    pub definition: Arc<Definition>,
    /// What does.
    pub progress: Progress,
    /// The result at `progress.best`.
    pub best: Option<Evaluation>,
    /// The result at `progress.closest`.
    pub closest: Option<Evaluation>,
}

/// Whether a session hands out candidates.
#[derive(Clone, Debug, PartialEq)]
pub enum State {
    /// It does.
    Running,
    /// Not until it is resumed.
    Paused,
    /// No more.
    Finished(Finish),
}

/// Why a session has finished.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Finish {
    /// This budget is spent.
    Budget(u64),
    /// No full run fits in this limit of cost any more.
    Cost(f64),
    /// This target is reached.
    Target(f64),
    /// Every point has a result.
    Exhausted,
    /// A user stopped it.
    Stopped,
    /// The distribution degenerated, in the way described.
    Degenerate(String),
    /// There is no budget, and a gain of this tolerance has become unlikely.
    Converged(f64),
}

impl Definition {
    /// Defines a session. `random` supplies its id, its candidates' ids and, if needed, its seed.
    pub fn new(spec: Spec, created_at: Timestamp, mut random: impl FnMut() -> Uuid) -> Self {
        // The last 53 bits of a version 4 UUID are random, and any JSON reader holds them exactly.
        let mut number = || random().as_u64_pair().1 % (1 << 53);
        let seed = spec.seed.unwrap_or_else(&mut number);
        // A counter would restart with a new store, and a late Tell could then hit another point.
        // Spreadsheets save a number of more than 11 digits rounded, as they show it.
        let id_base = 10_000_000_000 + number() % 80_000_000_000;
        Self { id: random(), spec, seed, id_base, created_at }
    }

    /// How `submitted` differs from this session's spec, in words. Empty if it may join.
    pub fn differences(&self, mut submitted: Spec) -> Vec<String> {
        // A client may send back the spec that it was shown, with the seed that the server drew.
        if submitted.seed == Some(self.seed) {
            submitted.seed = self.spec.seed;
        }
        // Only the server knows these.
        for (given, own) in submitted.parameters.iter_mut().zip(&self.spec.parameters) {
            given.details.retired.clone_from(&own.details.retired);
        }
        self.spec.differences(&submitted)
    }

    /// An outcome as the optimizer, which minimizes, sees it.
    pub fn fitness(&self, outcome: &Outcome) -> Fitness {
        let sign = if self.spec.maximizes() { -1.0 } else { 1.0 };
        outcome.value().map_or(Fitness::FAILURE, |value| Fitness::new(sign * value))
    }
}

impl Progress {
    /// The position of the best result, or else of the closest.
    pub fn leader(&self) -> Option<u64> {
        self.best.or(self.closest)
    }

    /// Candidates handed out and still without a result.
    pub fn pending(&self) -> u64 {
        self.handed_out - (self.evaluations - self.imported)
    }

    /// Results that count, but for those of earlier studies.
    pub fn results(&self) -> u64 {
        self.evaluations - self.taken_back - self.earlier()
    }

    /// Imported results among those.
    pub fn imports(&self) -> u64 {
        self.imported - self.imports_taken_back - self.earlier()
    }

    fn earlier(&self) -> u64 {
        self.studies.iter().map(|own| own.results).sum()
    }

    /// What the results that count against the budget have cost, in full runs.
    pub fn cost(&self) -> f64 {
        // Rounding keeps a sum of shares as a person would write it.
        ((self.spent() as f64 - self.expenses.discount).max(0.0) * 1e10).round() / 1e10
    }

    /// What the limit of cost leaves for the candidates that have no result. Runs that have been
    /// bought are beyond it.
    pub(crate) fn cost_left(&self) -> Option<f64> {
        Some(self.full_cost().filter(|_| self.purchase.is_none())? - self.cost())
    }

    /// The limit of cost, with the runs that have been bought beyond it.
    pub fn full_cost(&self) -> Option<f64> {
        self.goal.cost.map(|limit| limit + self.bought as f64)
    }

    /// Results that count against the budget.
    pub fn spent(&self) -> u64 {
        self.results() - self.imports()
    }

    /// The budget, with the runs that have been bought beyond it.
    pub fn full_budget(&self) -> Option<u64> {
        self.goal.budget.map(|budget| budget.saturating_add(self.bought))
    }

    /// How many more candidates the budget allows.
    pub fn remaining(&self) -> Option<u64> {
        let budget = self.purchase.map(|own| own.until).or(self.full_budget());
        budget.map(|budget| budget.saturating_sub(self.spent() + self.pending()))
    }
}

impl Summary {
    /// The best result, or else the closest.
    pub fn leader(&self) -> Option<&Evaluation> {
        self.best.as_ref().or(self.closest.as_ref())
    }

    /// What the optimizer plans by, besides the budget.
    pub(crate) fn plan(&self) -> Plan {
        let cost = |target| self.definition.fitness(&Outcome::Value(target)).value();
        Plan {
            target: self.progress.goal.target.and_then(cost),
            only_confirms: self.progress.purchase.is_some(),
        }
    }

    /// Under `auto` and a budget, the most workers that still bring the answer sooner.
    pub fn useful_workers(&self, space: &Space) -> Option<u64> {
        let Goal { budget, cost, .. } = self.progress.goal;
        let budget = budget.into_iter().chain(cost.map(|own| own as u64)).min()?;
        self.definition.spec.is_auto().then(|| useful_workers(space.domain().dimensions(), budget))
    }

    /// The standing warnings, then any about the best point as it is now, the results or the spec.
    pub fn warnings(&self, space: &Space) -> Vec<String> {
        let mut all = self.progress.warnings.clone();
        all.extend_from_slice(&self.progress.doubts);
        let answer =
            self.progress.recommendation.as_ref().or(self.best.as_ref().map(|own| &own.point));
        all.extend(answer.and_then(|point| space.bound_warning(point)));
        let (seeds, assurance) =
            (self.progress.seeds, self.progress.assessment.as_ref().and_then(|own| own.assurance));
        let symptoms = [
            (seeds.has_no_effect, NO_EFFECT),
            (seeds.is_unrepeatable, UNREPEATABLE),
            (assurance == Some(Assurance::Broken), BROKEN),
        ];
        all.extend(symptoms.into_iter().filter(|own| own.0).map(|own| own.1.to_owned()));
        let empty = self.progress.studies.iter().filter(|own| own.results == 0);
        all.extend(empty.map(|own| format!("the earlier study {:?} gave no result to learn from. Its results are copied only once", own.name)));
        all.extend(self.progress.contradictions.values().cloned());
        all.extend(self.progress.slopes.warnings(&self.definition.spec));
        all.extend_from_slice(space.criteria().problem().constraints.warnings());
        all
    }

    /// The state follows from the facts, so a new budget or target reopens a session by itself.
    pub fn state(&self) -> State {
        let progress = &self.progress;
        let fitness = |outcome: &Outcome| self.definition.fitness(outcome);
        let reached = |&target: &f64| {
            let is_met =
                |best: &Evaluation| fitness(&best.outcome) <= fitness(&Outcome::Value(target));
            self.best.as_ref().is_some_and(is_met) && !self.definition.spec.confirms_target()
        };
        let is_quiet = progress.pending() == 0 && !progress.is_assessment_due;
        let spent = |_: &u64| progress.remaining() == Some(0) && is_quiet;
        let paid = |_: &f64| progress.cost_left().is_some_and(|left| !fits_a_run(left)) && is_quiet;
        // A result that is still out may be the gain that lets it go on, so its workers stay.
        let stands = |ending: &Finish| {
            progress.queued == 0 && (progress.pending() == 0 || !ending.is_convergence())
        };
        let finish = (progress.goal.target.filter(reached).map(Finish::Target))
            .or_else(|| progress.ending.clone().filter(|own| matches!(own, Finish::Target(_))))
            .or_else(|| progress.goal.budget.filter(spent).map(Finish::Budget))
            .or_else(|| progress.goal.cost.filter(paid).map(Finish::Cost))
            .or_else(|| progress.ending.clone().filter(stands))
            .or_else(|| progress.stopped.then_some(Finish::Stopped));
        match finish.filter(|_| progress.purchase.is_none()) {
            Some(finish) => State::Finished(finish),
            None if progress.paused => State::Paused,
            None => State::Running,
        }
    }
}

impl Finish {
    /// Whether it is [`Converged`](Self::Converged), which any news may undo.
    pub fn is_convergence(&self) -> bool {
        matches!(self, Self::Converged(_))
    }
}

impl fmt::Display for Finish {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Budget(budget) => write!(out, "the budget of {budget} evaluations is spent"),
            Self::Cost(cost) => write!(out, "no further full run fits in the max_cost of {cost}"),
            Self::Target(target) => write!(out, "the target of {target:?} is reached"),
            Self::Exhausted => write!(out, "the space is exhausted: every point has a result"),
            Self::Stopped => write!(out, "a user stopped it"),
            Self::Degenerate(how) => write!(out, "the distribution degenerated: {how}"),
            Self::Converged(tolerance) => {
                write!(out, "a further gain of {tolerance:?}, the tolerance, has become unlikely")
            }
        }
    }
}
