//! Ask and tell, for any algorithm by name.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use crate::catalog::{Engine, Start};
use crate::encoding::Encoding;
use crate::family::likeliest_bits;
use crate::limits::MAX_FULL_DIMENSIONS;
use crate::strategy::{Context, Strategy};
use crate::{Distribution, Domain, Fitness, IterationRecord, Point, Settings, SettingsError};

/// Names a sample from its ask to its tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Ticket(pub(crate) u64);

/// A point to evaluate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sample<P = Point> {
    /// To be given back with the result.
    pub ticket: Ticket,
    /// The point, in the user's units.
    pub point: P,
}

/// Why an optimizer has no more samples.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Ending {
    /// Every point of a finite domain has a result.
    Exhausted,
    /// The distribution has degenerated, in the way described.
    Degenerate(String),
}

/// A minimizer. It serializes with its generator, and then continues exactly as it would have.
#[derive(Clone, Serialize, Deserialize)]
pub struct Optimizer {
    encoding: Encoding,
    engine: Engine,
    rng: ChaCha8Rng,
    asked: u64,
    remaining: Option<u64>,
    records: Vec<IterationRecord>,
    warnings: Vec<String>,
}

impl Optimizer {
    /// Starts the algorithm that `settings` describe on `domain`.
    pub fn new(domain: Domain, settings: &Settings, seed: u64) -> Result<Self, SettingsError> {
        domain.check().map_err(|problem| SettingsError::new("domain", problem))?;
        let encoding = Encoding::new(domain);
        let (mut rng, mut warnings) = (ChaCha8Rng::seed_from_u64(seed), Vec::new());
        let engine = Engine::new(Start {
            encoding: &encoding,
            settings,
            rng: &mut rng,
            warnings: &mut warnings,
        })?;
        Ok(Self { encoding, engine, rng, asked: 0, remaining: None, records: Vec::new(), warnings })
    }

    /// Says how many more samples will be asked for, so that the algorithm can plan. It is no limit.
    pub fn plan_for(&mut self, remaining: Option<u64>) {
        self.remaining = remaining;
    }

    /// Draws a sample. `None` means that results are needed first, or that there is an
    /// [`ending`](Self::ending); such a call changes nothing.
    pub fn ask(&mut self) -> Option<Sample> {
        let ticket = Ticket(self.asked);
        let (strategy, mut context) = self.parts();
        let point = strategy.ask(ticket, &mut context)?;
        self.asked += 1;
        self.remaining = self.remaining.map(|remaining| remaining.saturating_sub(1));
        Some(Sample { ticket, point })
    }

    /// Takes a sample's result, however late. A second result for a ticket is ignored.
    pub fn tell(&mut self, ticket: Ticket, fitness: impl Into<Fitness>) {
        let (strategy, mut context) = self.parts();
        strategy.tell(ticket, fitness.into(), &mut context);
    }

    /// Forgets a sample that will never have a result.
    pub fn withdraw(&mut self, ticket: Ticket) {
        self.engine.strategy_mut().withdraw(ticket);
    }

    /// Learns from a point of the domain that this optimizer did not draw.
    ///
    /// # Panics
    /// It may, if `point` is not a member of the domain.
    pub fn observe(&mut self, point: &Point, fitness: impl Into<Fitness>) {
        let (strategy, mut context) = self.parts();
        strategy.observe(point, fitness.into(), &mut context);
    }

    /// Notes that a point will be [observed](Self::observe), so that `auto` does not draw it too.
    pub fn reserve(&mut self, point: &Point) {
        self.engine.strategy_mut().reserve(point);
    }

    /// Why there will be no more samples, once that is so.
    pub fn ending(&self) -> Option<Ending> {
        self.engine.strategy().ending()
    }

    /// Theta.
    pub fn distribution(&self, with_covariance: bool) -> Distribution {
        // Fixed numbers cost the algorithm nothing, but each would add a row and a column here.
        let fits = self.encoding.domain.numbers.len() <= MAX_FULL_DIMENSIONS;
        let mut distribution = self.engine.strategy().distribution(with_covariance && fits);
        distribution.gaussian = self.encoding.widen(distribution.gaussian.take());
        distribution
    }

    /// The distribution's centre in the user's units: under noise, a better guess than the luckiest sample.
    pub fn centre(&self) -> Point {
        let theta = self.engine.strategy().distribution(false);
        let likeliest = |chances: &Vec<f64>| {
            (0..chances.len()).max_by(|&i, &j| chances[i].total_cmp(&chances[j]))
        };
        let mut bits: Vec<bool> =
            theta.bernoulli.iter().flatten().map(|&chance| chance > 0.5).collect();
        bits.extend(theta.rbm.iter().flat_map(likeliest_bits));
        bits.resize(self.encoding.domain.bits.len(), false);
        let mut choices: Vec<u32> =
            theta.categoricals.iter().filter_map(likeliest).map(|i| i as u32).collect();
        choices.resize(self.encoding.domain.choices.len(), 0);
        self.encoding.decode(&Point::new(theta.gaussian.unwrap_or_default().mean, choices, bits))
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
            remaining: self.remaining,
            records: &mut self.records,
            warnings: &mut self.warnings,
        };
        (self.engine.strategy_mut(), context)
    }
}
