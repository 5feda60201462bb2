//! One run of CMA-ES, which evaluates only as much of each generation as its surrogate needs.
//!
//! The model's errors on new points decide how much that is. While they are small the model ranks
//! the generation, and only its favourites are evaluated. When they are large, the run is plain
//! CMA-ES on true results.

use serde::{Deserialize, Serialize};

use super::ranker::{self, Ranker};
use super::stagnation::{Stagnation, window};
use super::two_point::TwoPoint;
use crate::archive::Farm;
use crate::base::limits::MAX_WIDE;
use crate::igo::cma::{Cma, CmaDraw};
use crate::igo::method::{Evaluated, Method, penalize_strays};
use crate::model::{Fit, Power};
use crate::problem::Fitness;
use crate::search::SearchContext;
use crate::space::{Encoding, Point};

/// The share of a generation that is evaluated is the square of the model's error over this,
/// where errors are in deviations of the model's predictions.
const USELESS_ERROR: f64 = 0.9;
/// Above this share, the model is set aside.
const MOST_SHARE: f64 = 0.7;
/// The error that a failure counts as, and the most that any result does.
const WORST_ERROR: f64 = 2.0;
/// The weight of the newest error in their average.
const ERROR_RATE: f64 = 0.1;
/// The most generations that the model may rank in one mean evaluation time.
const MOST_LEAD: f64 = 4.0;
/// Features beyond which no model is fitted.
const WIDEST_MODEL: usize = 64;
/// The most that restarts and noise make a population grow to.
const LARGEST_POPULATION: usize = 512;
/// The population's growth each time that noise has swamped the ranking.
const NOISE_GROWTH: f64 = 1.5;
/// The deviations' growth each time that noise has swamped the ranking. It lifts the differences
/// between samples above the noise.
const NOISE_WIDENING: f64 = 1.5;
/// Noise has swamped the ranking once results have been level for this share of a stagnation window.
const NOISE_SPAN: f64 = 0.5;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct CmaRun {
    pub(super) cma: Cma,
    /// The population, unless the farm or the user asks for another.
    wanted: usize,
    progress: Stagnation,
    updates: u64,
    /// The samples that the model will rank for the next update.
    generation: Vec<CmaDraw>,
    /// Samples to hand out, the most promising last.
    queue: Vec<(CmaDraw, Option<Prediction>)>,
    /// Results since the last update.
    arrived: Vec<Evaluated<CmaDraw>>,
    modelled: bool,
    /// For more numbers than a model can have.
    two_point: Option<TwoPoint>,
    model: Option<Ranker>,
    fit: Fit,
    error: f64,
}

/// What the model expected of a sample.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Prediction {
    value: f64,
    /// The deviation of the predictions in its generation.
    spread: f64,
    warp: Power,
}

/// A sample that is being evaluated.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Offspring {
    draw: CmaDraw,
    drawn_at: u64,
    /// Its place in the pair that sets the step size.
    place: Option<usize>,
    prediction: Option<Prediction>,
    strayed: f64,
}

impl CmaRun {
    /// A `plain` run is CMA-ES and nothing more.
    pub(super) fn new(mut cma: Cma, wanted: usize, plain: bool, encoding: &Encoding) -> Self {
        let numbers = encoding.coordinates.len();
        if !plain && numbers <= MAX_WIDE {
            cma.gaussian.learn_directions();
        }
        Self {
            cma,
            wanted,
            progress: Stagnation::default(),
            updates: 0,
            generation: Vec::new(),
            queue: Vec::new(),
            arrived: Vec::new(),
            modelled: !plain
                && numbers > 0
                && encoding.constraints.is_empty()
                && ranker::width(encoding) <= WIDEST_MODEL,
            two_point: (!plain && numbers > WIDEST_MODEL).then(TwoPoint::default),
            model: None,
            fit: Fit::global(ranker::PRIORS),
            error: USELESS_ERROR,
        }
    }

    /// Whether a result is no worse than the run's recent ones have been.
    pub(super) fn is_typical(&self, fitness: Fitness) -> bool {
        fitness.value().is_some()
            && self.progress.recent_median().is_some_and(|median| fitness <= median)
    }

    pub(super) fn has_degenerated(&self) -> bool {
        self.cma.degeneracy().is_some()
    }

    pub(super) fn population(&self, farm: &Farm, encoding: &Encoding) -> usize {
        let largest = LARGEST_POPULATION.min(1_000_000 / encoding.domain.dimensions().max(1));
        self.cma.population(self.wanted.min(largest).max(farm.workers()))
    }

    /// Whether the run has converged, has stagnated, or will not beat `record`.
    pub(super) fn is_spent(&self, record: f64, farm: &Farm, encoding: &Encoding) -> bool {
        // Nothing changes between updates.
        self.arrived.is_empty()
            && self.progress.is_spent(window(encoding, self.population(farm, encoding)), record)
    }

    /// Once noise has swamped the ranking, a larger and wider sample averages it out.
    pub(super) fn outgrow_noise(&mut self, farm: &Farm, encoding: &Encoding) {
        let population = self.population(farm, encoding);
        if self.progress.level_for((NOISE_SPAN * window(encoding, population) as f64) as usize) {
            self.wanted = (NOISE_GROWTH * population as f64) as usize;
            self.progress.forget_medians();
            self.cma.widen(NOISE_WIDENING, encoding);
        }
    }

    /// The samples in a generation, and how many results an update waits for.
    fn sizes(&self, farm: &Farm, encoding: &Encoding) -> (usize, usize) {
        let workers = farm.workers() as f64;
        let population = self.population(farm, encoding);
        let share = (self.error / USELESS_ERROR).powi(2);
        if self.model.is_none() || share > MOST_SHARE {
            return (population, population);
        }
        let quota = (share * population as f64).max(workers / MOST_LEAD).round() as usize;
        (population, quota.clamp(1, population))
    }

    pub(super) fn propose(&mut self, context: &mut SearchContext) -> (Point, Offspring) {
        if self.queue.is_empty() {
            self.breed(context);
        }
        let ((draw, place), prediction) = match (self.queue.pop(), &mut self.two_point) {
            (Some((draw, prediction)), _) => ((draw, None), prediction),
            (None, Some(two_point)) => (two_point.sample(&self.cma, context.rng), None),
            (None, None) => ((self.cma.draw(context.rng), None), None),
        };
        let (point, strayed) = context.encoding.realize(&draw.genotype);
        (point, Offspring { draw, drawn_at: self.updates, place, prediction, strayed })
    }

    /// Draws a generation and queues the part that is to be evaluated.
    fn breed(&mut self, context: &mut SearchContext) {
        let Some(model) = &self.model else { return };
        let (population, quota) = self.sizes(&context.archive.farm, context.encoding);
        self.generation = (0..population).map(|_| self.cma.draw(context.rng)).collect();
        let predict = |draw: &CmaDraw| model.predict(&draw.genotype, context.encoding);
        let values: Vec<f64> = self.generation.iter().map(predict).collect();
        let mean = values.iter().sum::<f64>() / population as f64;
        let variance =
            values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / population as f64;
        let mut order: Vec<usize> = (0..population).collect();
        if quota < population {
            order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        }
        let queued = |&index: &usize| {
            let prediction =
                Prediction { value: values[index], spread: variance.sqrt(), warp: model.warp };
            (self.generation[index].clone(), Some(prediction))
        };
        self.queue = order[..quota].iter().rev().map(queued).collect();
    }

    pub(super) fn learn(
        &mut self,
        offspring: Offspring,
        fitness: Fitness,
        context: &mut SearchContext,
    ) {
        let (Offspring { draw, drawn_at, place, prediction, strayed }, farm) =
            (offspring, &context.archive.farm);
        if let Some(Prediction { value, spread, warp }) = prediction {
            let error = fitness.value().map(|truth| (warp.apply(truth) - value).abs() / spread);
            let rate = ERROR_RATE.min(2.0 / farm.workers() as f64);
            self.error += rate * (error.unwrap_or(WORST_ERROR).min(WORST_ERROR) - self.error);
        }
        if let (Some(two_point), Some(place)) = (&mut self.two_point, place) {
            two_point.learn(place, fitness);
        }
        self.arrived.push(Evaluated { draw, fitness, age: Some(self.updates - drawn_at), strayed });
        let (population, quota) = self.sizes(farm, context.encoding);
        if self.arrived.len() >= quota {
            self.update(population, context);
        }
    }

    fn update(&mut self, population: usize, context: &mut SearchContext) {
        let encoding = context.encoding;
        if self.modelled && context.tuning.ranks_by_model {
            self.model =
                Ranker::fit(context.archive, &self.cma, &mut self.fit, self.updates, encoding);
        }
        if self.arrived.len() < population && self.model.is_none() {
            return;
        }
        let mut ranked = std::mem::take(&mut self.arrived);
        self.progress.note(ranked.iter().map(|result| result.fitness).collect());
        if let Some(model) = self.model.as_ref().filter(|_| ranked.len() < population) {
            // The results, however late, now act through the model.
            let mut generation = std::mem::take(&mut self.generation);
            generation.resize_with(population, || self.cma.draw(context.rng));
            let predicted = |draw: CmaDraw| {
                let fitness = Fitness::new(model.predict(&draw.genotype, encoding));
                Evaluated { draw, fitness, age: Some(0), strayed: 0.0 }
            };
            ranked = generation.into_iter().map(predicted).collect();
        }
        ranked.sort_by_key(|result| result.fitness);
        penalize_strays(&mut ranked);
        let (before, results) =
            (self.cma.gaussian.mean.clone(), ranked.iter().map(|result| result.fitness));
        let growth = self
            .two_point
            .as_mut()
            .map(|pair| pair.growth(&results.collect::<Vec<_>>(), before.len()));
        self.cma.advance(&ranked, growth, encoding);
        self.two_point.iter_mut().for_each(|pair| pair.follow(&self.cma, &before));
        self.updates += 1;
        self.generation.clear();
        self.queue.clear();
    }
}
