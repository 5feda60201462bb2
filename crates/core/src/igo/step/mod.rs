//! The IGO algorithm (Definition 5): a family, a selection scheme and a step.

mod memory;
mod schedule;

use rand_chacha::ChaCha8Rng;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub(crate) use memory::{Draw, Reuse};
use memory::{Entry, Memory};
pub(crate) use schedule::{MeanRate, Schedule};

use crate::archive::Context;
use crate::base::{Distribution, IterationRecord, warn_once};
use crate::igo::family::{Condition, Family, Metric, OnDomain, Rates, Step};
use crate::igo::method::{Evaluated, Method};
use crate::igo::selection::{Selection, quantile_weights};
use crate::math::linalg::dot;
use crate::space::Point;

/// A step that is still too long after so many halvings is not taken.
const MAX_HALVINGS: i32 = 60;

const SHORTENED: &str = "a step would have left the family (a covariance no longer positive, a \
    probability outside [0, 1], or an overflow) and was shortened; lower learning_rate or raise \
    population";

const STALE: &str = "most results in an update were two or more updates late, which slows a \
    Gaussian down or stalls it; raise population to the number of workers, or leave it unset";

/// Everything about an IGO algorithm but its family.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Plan {
    /// The sample size N.
    pub(crate) population: usize,
    /// How far N may grow to match the samples in flight.
    pub(crate) max_population: usize,
    pub(crate) selection: Selection,
    pub(crate) schedule: Schedule,
    pub(crate) metric: Metric,
    pub(crate) reuse: Reuse,
}

impl Plan {
    /// The weights of the ranks, for `fresh` new results and `reused` old ones.
    pub(crate) fn rank_weights(&self, fresh: usize, reused: usize) -> Vec<f64> {
        // Given weights are for N ranks. Recycling only refines who holds those ranks.
        let given = matches!(self.selection, Selection::Explicit(_));
        let recycles = matches!(self.reuse, Reuse::Recycle(_));
        let ranks = if given && recycles { fresh } else { fresh + reused };
        self.selection.rank_weights(ranks, self.schedule.dt(fresh))
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(bound(
    serialize = "F: Serialize, F::Sample: Serialize",
    deserialize = "F: DeserializeOwned, F::Sample: DeserializeOwned"
))]
pub(crate) struct Igo<F: Family> {
    plan: Plan,
    theta: F,
    /// Theta before the last step, where the learning rate adapts.
    previous: Option<F>,
    memory: Memory<F::Sample>,
    degeneracy: Option<String>,
}

impl<F: Family> Igo<F> {
    pub(crate) fn new(theta: F, plan: Plan) -> Self {
        Self { plan, theta, previous: None, memory: Memory::default(), degeneracy: None }
    }

    pub(crate) fn theta(&self) -> &F {
        &self.theta
    }

    /// Late results only help while they are about one update old, so a default N follows the farm.
    pub(crate) fn sample_size(&self, in_flight: usize) -> usize {
        in_flight.min(self.plan.max_population).max(self.plan.population)
    }

    pub(crate) fn draw(&self, rng: &mut ChaCha8Rng) -> Draw<F::Sample> {
        let sample = self.theta.sample(rng);
        let recycles = matches!(self.plan.reuse, Reuse::Recycle(_));
        Draw { log_density: recycles.then(|| self.theta.log_density(&sample)), sample }
    }

    /// How the distribution has degenerated, if it has.
    pub(crate) fn ended(&self) -> Option<&str> {
        self.degeneracy.as_deref()
    }

    /// One iteration (equation 16), described in `record`. `ranked` is sorted best first.
    pub(crate) fn iterate(
        &mut self,
        ranked: &[Evaluated<Draw<F::Sample>>],
        record: &mut IterationRecord,
        warnings: &mut Vec<String>,
    ) {
        let memory = std::mem::take(&mut self.memory);
        let pool = memory.pool(&self.theta, ranked);
        let rank_weights = self.plan.rank_weights(ranked.len(), pool.len() - ranked.len());
        let weights = weigh(&self.theta, &rank_weights, &pool);
        let weighted: Vec<_> = weights.into_iter().zip(pool.iter().map(Entry::sample)).collect();
        let gradient = self.theta.gradient(&weighted, self.plan.metric);
        self.memory = memory.after(self.plan.reuse, ranked, &pool);

        let late = pool.iter().filter(|entry| entry.late).count();
        let rates = self.plan.schedule.rates(ranked.len(), late);
        let (step, dt) = self.step_within_family(&gradient, rates);
        let stale = self.is_starved_of_fresh_results(ranked).then_some(STALE);
        let shortened = (dt < rates.dt).then_some(SHORTENED);
        for warning in [stale, shortened, self.theta.warning()].into_iter().flatten() {
            warn_once(warnings, warning);
        }
        if let Some(cosine) = self.cosine_with_last_step(&step.theta) {
            self.plan.schedule.adapt(cosine, ranked.len(), self.theta.dimension(), &rank_weights);
        }
        let previous = std::mem::replace(&mut self.theta, step.theta);
        self.previous = self.plan.schedule.is_adaptive().then_some(previous);
        self.degeneracy = match self.theta.condition() {
            Condition::Searching => None,
            Condition::Settled => Some("the distribution has collapsed onto a single point".into()),
            Condition::Degenerate(reason) => Some(reason.into()),
        };

        // Rounding can leave the divergence of a very short step below zero.
        record.kl_divergence = Some(step.divergence.max(0.0));
        record.learning_rate = Some(dt);
        record.entropy = self.theta.entropy();
        record.spread = self.theta.spread();
    }

    /// Whether a population that cannot follow the farm is far too small for it.
    fn is_starved_of_fresh_results(&self, ranked: &[Evaluated<Draw<F::Sample>>]) -> bool {
        let stale = ranked.iter().filter(|result| result.age >= Some(2)).count();
        let is_fixed = self.plan.population == self.plan.max_population;
        is_fixed && self.theta.can_overshoot() && 2 * stale > ranked.len()
    }

    /// The step, halved until it stays within the family, and its dt.
    fn step_within_family(&self, gradient: &F::Gradient, rates: Rates) -> (Step<F>, f64) {
        (0..=MAX_HALVINGS)
            .map(|halvings| rates.scaled(0.5_f64.powi(halvings)))
            .find_map(|rates| Some((self.theta.step(gradient, rates)?, rates.dt)))
            .unwrap_or_else(|| (Step { theta: self.theta.clone(), divergence: 0.0 }, 0.0))
    }

    /// The cosine between the last step and the one to `next`, in the Fisher metric at theta.
    fn cosine_with_last_step(&self, next: &F) -> Option<f64> {
        let back = self.theta.displacement(self.previous.as_ref()?);
        let forth = self.theta.displacement(next);
        let cosine = -dot(&back, &forth) / (dot(&back, &back) * dot(&forth, &forth)).sqrt();
        cosine.is_finite().then_some(cosine)
    }
}

/// The weight of each entry of `pool`.
fn weigh<F: Family>(theta: &F, rank_weights: &[f64], pool: &[Entry<F::Sample>]) -> Vec<f64> {
    let ranked: Vec<_> = pool.iter().map(|entry| (entry.fitness, entry.importance)).collect();
    let total: f64 = rank_weights.iter().sum();
    let shift = if F::NEEDS_ZERO_SUM { total / rank_weights.len() as f64 } else { 0.0 };
    let shifted: Vec<f64> = rank_weights.iter().map(|weight| weight - shift).collect();
    let mut weights = quantile_weights(&shifted, &ranked);
    if theta.can_overshoot() {
        for (weight, _) in weights.iter_mut().zip(pool).filter(|(_, entry)| entry.late) {
            *weight = weight.max(0.0);
        }
    }
    weights
}

impl<F: OnDomain<Sample: Serialize + DeserializeOwned>> Method for Igo<F> {
    type Draw = Draw<F::Sample>;

    fn population(&self, in_flight: usize) -> usize {
        self.sample_size(in_flight)
    }

    fn sample(&mut self, context: &mut Context) -> Self::Draw {
        self.draw(context.rng)
    }

    fn genotype(&self, draw: &Self::Draw) -> Point {
        let mut genotype = Point::default();
        self.theta.write(&draw.sample, &mut genotype);
        genotype
    }

    fn adopt(&self, genotype: Point) -> Self::Draw {
        Draw { sample: self.theta.read(&genotype), log_density: None }
    }

    fn update(
        &mut self,
        ranked: &[Evaluated<Self::Draw>],
        record: &mut IterationRecord,
        context: &mut Context,
    ) {
        self.iterate(ranked, record, context.warnings);
    }

    fn degeneracy(&self) -> Option<String> {
        self.degeneracy.clone()
    }

    fn distribution(&self, with_covariance: bool) -> Distribution {
        let mut distribution = Distribution::default();
        self.theta.describe(with_covariance, &mut distribution);
        distribution
    }
}
