//! Ask and tell, for any algorithm by name.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::catalog::Engine;
use crate::archive::{
    Advice, Context, Elsewhere, Ending, Plan, Progress, Purse, Run, Start, Strategy, Ticket,
};
use crate::auto::Tuning;
use crate::base::limits::MAX_FULL_DIMENSIONS;
use crate::base::{Distribution, IterationRecord, Settings, SettingsError};
use crate::problem::{Fitness, Observation, Problem, Setup};
use crate::space::{Constraints, Domain, Encoding, Ladders, Point};

/// A point to evaluate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sample<P = Point> {
    /// To be given back with the result.
    pub ticket: Ticket,
    /// The point, in the user's units.
    pub point: P,
    /// Which of `auto`'s searchers proposed it. Empty under the other algorithms.
    pub searcher: &'static str,
    pub(super) setup: Setup,
}

/// A minimizer. It serializes with its generator, and then continues exactly as it would have.
///
/// A later release reads the state of a named algorithm, from a format that has field names. It
/// does not read that of `auto`: keep the results, and let a new optimizer observe them.
#[derive(Clone, Serialize, Deserialize)]
pub struct Optimizer {
    encoding: Encoding,
    engine: Engine,
    rng: ChaCha8Rng,
    asked: u64,
    remaining: Option<u64>,
    #[serde(default)]
    pub(super) plan: Plan,
    #[serde(default)]
    pub(super) purse: Purse,
    records: Vec<IterationRecord>,
    warnings: Vec<String>,
    #[serde(default)]
    ladders: Ladders,
    #[serde(default)]
    progress: Progress,
}

impl Optimizer {
    /// Starts the algorithm that `settings` describe on `domain`.
    pub fn new(domain: Domain, settings: &Settings, seed: u64) -> Result<Self, SettingsError> {
        Self::constrained(domain, Constraints::default(), settings, seed)
    }

    /// Like [`new`](Self::new), under `constraints` that were made for this domain. No sample breaks
    /// one on parameters alone. For the others, give results to [`tell_measured`](Self::tell_measured).
    pub fn constrained(
        domain: Domain,
        constraints: Constraints,
        settings: &Settings,
        seed: u64,
    ) -> Result<Self, SettingsError> {
        Self::with_objectives(domain, constraints, &[None], settings, seed)
    }

    /// Like [`constrained`](Self::constrained), with one objective for each of the `worsts`. From
    /// two to eight, it searches for their Pareto front, and takes results from
    /// [`Constraints::measure_all`]. It does not seek values above an objective's worst.
    pub fn with_objectives(
        domain: Domain,
        constraints: Constraints,
        worsts: &[Option<f64>],
        settings: &Settings,
        seed: u64,
    ) -> Result<Self, SettingsError> {
        Self::start(domain, &Problem::new(worsts, constraints), settings, Tuning::default(), seed)
    }

    pub(super) fn start(
        domain: Domain,
        problem: &Problem,
        settings: &Settings,
        tuning: Tuning,
        seed: u64,
    ) -> Result<Self, SettingsError> {
        problem.check()?;
        let (encoding, ladders) = Encoding::of(domain, problem.constraints.clone())?;
        let (mut rng, mut warnings) = (ChaCha8Rng::seed_from_u64(seed), encoding.warnings());
        let start = Start {
            encoding: &encoding,
            settings,
            problem,
            rng: &mut rng,
            warnings: &mut warnings,
        };
        let engine = Engine::new(start, tuning)?;
        Ok(Self {
            progress: Progress::new(problem, encoding.variables()),
            encoding,
            engine,
            rng,
            asked: 0,
            remaining: None,
            plan: Plan::default(),
            purse: Purse::default(),
            records: Vec::new(),
            warnings,
            ladders,
        })
    }

    /// Says how many more samples will be asked for, so that the algorithm can plan. It is no limit.
    pub fn plan_for(&mut self, remaining: Option<u64>) {
        self.remaining = remaining;
    }

    /// Draws a sample. `None` means that results are needed first, or that there is an
    /// [`ending`](Self::ending); such a call changes nothing.
    pub fn ask(&mut self) -> Option<Sample> {
        let ticket = Some(Ticket(self.asked)).filter(|_| !self.has_converged())?;
        let (strategy, mut context) = self.parts();
        let Run { point, setup, searcher } = strategy.ask(ticket, &mut context)?;
        self.asked += 1;
        self.purse.hold(ticket, self.strategy().cost(setup.below));
        self.remaining = self.remaining.map(|remaining| remaining.saturating_sub(1));
        Some(Sample {
            ticket,
            point: self.encoding.users(point, &self.ladders),
            searcher,
            setup: setup.mapped(|design| self.encoding.users(design.clone(), &self.ladders)),
        })
    }

    /// Takes a sample's result, however late. A second result for a ticket is ignored.
    pub fn tell(&mut self, ticket: Ticket, fitness: impl Into<Fitness>) {
        self.tell_measured(ticket, fitness.into().into());
    }

    /// Like [`tell`](Self::tell), with what the result says of the constraints.
    pub fn tell_measured(&mut self, ticket: Ticket, result: Observation) {
        self.purse.settle(ticket, result.charge);
        let (strategy, mut context) = self.parts();
        strategy.tell(ticket, result, &mut context);
    }

    /// Forgets a sample that will never have a result.
    pub fn withdraw(&mut self, ticket: Ticket) {
        self.purse.settle(ticket, None);
        let (strategy, mut context) = self.parts();
        strategy.withdraw(ticket, &mut context);
    }

    /// Learns from a point of the domain that this optimizer did not draw.
    ///
    /// # Panics
    /// It may, if `point` is not a member of the domain.
    pub fn observe(&mut self, point: &Point, fitness: impl Into<Fitness>) {
        self.observe_measured(point, fitness.into().into());
    }

    /// Like [`observe`](Self::observe), with what the result says of the constraints.
    pub fn observe_measured(&mut self, point: &Point, result: Observation) {
        self.observe_run(point, &Setup::default(), None, result);
    }

    /// Takes the result of a point whose numbers may lie beyond the bounds, or between their
    /// values. It is never the best. Only `auto`'s model of the whole space learns from it.
    ///
    /// # Panics
    /// It may, if the point's choices or sizes do not fit the domain.
    pub fn observe_outside(&mut self, point: &Point, result: Observation) {
        let point = self.as_searched(point);
        let (strategy, mut context) = self.parts();
        strategy.observe_outside(point, result, &mut context);
    }

    pub(super) fn observe_run(
        &mut self,
        point: &Point,
        setup: &Setup,
        searcher: Option<&str>,
        result: Observation,
    ) {
        let run = Elsewhere { searcher, ..self.elsewhere(point, setup) };
        let (strategy, mut context) = self.parts();
        strategy.observe(run, result, &mut context);
    }

    fn elsewhere(&self, point: &Point, setup: &Setup) -> Elsewhere<'static> {
        let setup = setup.clone().mapped(|design| self.as_searched(design));
        Elsewhere { point: self.as_searched(point), setup, searcher: None }
    }

    fn as_searched(&self, point: &Point) -> Point {
        self.encoding.searched(point, &self.ladders)
    }

    /// Notes that a point will be [observed](Self::observe), so that `auto` does not draw it too.
    pub fn reserve(&mut self, point: &Point) {
        self.reserve_run(point, &Setup::default());
    }

    pub(super) fn reserve_run(&mut self, point: &Point, setup: &Setup) {
        let run = self.elsewhere(point, setup);
        let (strategy, mut context) = self.parts();
        strategy.reserve(run, &mut context);
    }

    /// Why there will be no more samples, once that is so.
    pub fn ending(&self) -> Option<Ending> {
        self.strategy().ending(self.plan).or(self.has_converged().then_some(Ending::Converged))
    }

    fn has_converged(&self) -> bool {
        self.remaining.is_none()
            && self.purse.left.is_none()
            && self.progress.has_converged()
            && self.strategy().is_settled()
    }

    pub(super) fn strategy(&self) -> &dyn Strategy {
        self.engine.strategy()
    }

    pub(super) fn advice(&self) -> Option<Advice> {
        self.progress.advice()
    }

    /// Theta.
    pub fn distribution(&self, with_covariance: bool) -> Distribution {
        // Fixed numbers cost the algorithm nothing, but each would add a row and a column here.
        let fits = self.encoding.domain.numbers.len() <= MAX_FULL_DIMENSIONS;
        self.encoding.describe(self.strategy().distribution(with_covariance && fits))
    }

    /// The distribution's centre in the user's units: under noise, a better guess than the luckiest
    /// sample. There `auto` gives the point that the results support best, and spends the end of a
    /// [planned](Self::plan_for) budget on evaluating it.
    pub fn centre(&self) -> Point {
        let answer = self.strategy().recommendation();
        answer
            .map_or_else(|| self.mode(), |point| self.encoding.users(point.clone(), &self.ladders))
    }

    pub(super) fn mode(&self) -> Point {
        let mode = self.strategy().distribution(false).mode(&self.encoding.domain);
        self.encoding.users(self.encoding.realize(&mode).0, &self.ladders)
    }

    /// Removes and returns the records of the updates since the last call.
    pub fn take_records(&mut self) -> Vec<IterationRecord> {
        std::mem::take(&mut self.records)
    }

    /// Settings or symptoms that the user should know of.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn parts(&mut self) -> (&mut dyn Strategy, Context<'_>) {
        let context = Context {
            encoding: &self.encoding,
            rng: &mut self.rng,
            remaining: self.remaining.into_iter().chain(self.purse.full_runs_left()).min(),
            samples_left: self.remaining,
            purse: &self.purse,
            plan: self.plan,
            progress: &mut self.progress,
            records: &mut self.records,
            warnings: &mut self.warnings,
        };
        (self.engine.strategy_mut(), context)
    }
}
