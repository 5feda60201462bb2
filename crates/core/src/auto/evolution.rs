//! One run of CMA-ES, which evaluates only as much of each generation as its surrogate needs.
//!
//! The model's errors on new points decide how much that is. While they are small the model ranks
//! the generation, and only its favourites are evaluated. When they are large, the run is plain
//! CMA-ES on true results.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::farm::Farm;
use super::kernel::Tuner;
use super::progress::{Progress, window};
use super::surrogate::{self, Datum, Surrogate, Warp};
use crate::cma::{Cma, Draw};
use crate::encoding::Encoding;
use crate::strategy::{Context, Evaluated, Method};
use crate::{Fitness, Point};

/// The share of a generation that is evaluated is the square of the model's error over this,
/// where errors are in deviations of the model's predictions.
const USELESS_ERROR: f64 = 0.9;
/// Above this share, the model is set aside.
const MOST_SHARE: f64 = 0.7;
/// What a failure counts as, and any larger error.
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
/// And the deviations', which lifts the differences between samples above the noise.
const NOISE_WIDENING: f64 = 1.5;
/// The part of a window for which the results must be level to show that.
const NOISE_SPAN: f64 = 0.5;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Evolution {
    pub(super) cma: Cma,
    /// The population, unless the farm or the user asks for another.
    wanted: usize,
    pub(super) progress: Progress,
    updates: u64,
    /// The samples that the model will rank for the next update.
    generation: Vec<Draw>,
    /// Samples to hand out, the most promising last.
    queue: Vec<(Draw, Option<Forecast>)>,
    /// Results since the last update.
    arrived: Vec<Evaluated<Draw>>,
    /// The latest results. Absent where no model is wanted.
    archive: Option<VecDeque<Datum>>,
    model: Option<Surrogate>,
    tuner: Tuner,
    error: f64,
}

/// What the model expected of a sample.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Forecast {
    value: f64,
    /// The deviation of the predictions in its generation.
    spread: f64,
    warp: Warp,
}

/// A sample that is being evaluated.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Offspring {
    draw: Draw,
    drawn_at: u64,
    forecast: Option<Forecast>,
}

impl Evolution {
    pub(super) fn new(cma: Cma, wanted: usize, modelled: bool) -> Self {
        Self {
            cma,
            wanted,
            progress: Progress::default(),
            updates: 0,
            generation: Vec::new(),
            queue: Vec::new(),
            arrived: Vec::new(),
            archive: modelled.then(VecDeque::new),
            model: None,
            tuner: Tuner::default(),
            error: USELESS_ERROR,
        }
    }

    pub(super) fn can_model(encoding: &Encoding) -> bool {
        !encoding.coordinates.is_empty() && surrogate::width(encoding) <= WIDEST_MODEL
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

    pub(super) fn propose(&mut self, farm: &Farm, context: &mut Context) -> (Point, Offspring) {
        if self.queue.is_empty() {
            self.breed(farm, context);
        }
        let (draw, forecast) = self.queue.pop().unwrap_or_else(|| (self.cma.sample(context), None));
        (
            context.encoding.decode(&draw.genotype),
            Offspring { draw, drawn_at: self.updates, forecast },
        )
    }

    /// Draws a generation and queues the part that is to be evaluated.
    fn breed(&mut self, farm: &Farm, context: &mut Context) {
        let Some(model) = &self.model else { return };
        let (population, quota) = self.sizes(farm, context.encoding);
        self.generation = (0..population).map(|_| self.cma.sample(context)).collect();
        let predict = |draw: &Draw| model.predict(&draw.genotype, context.encoding);
        let values: Vec<f64> = self.generation.iter().map(predict).collect();
        let mean = values.iter().sum::<f64>() / population as f64;
        let variance =
            values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / population as f64;
        let mut order: Vec<usize> = (0..population).collect();
        if quota < population {
            order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        }
        let queued = |&index: &usize| {
            let forecast =
                Forecast { value: values[index], spread: variance.sqrt(), warp: model.warp };
            (self.generation[index].clone(), Some(forecast))
        };
        self.queue = order[..quota].iter().rev().map(queued).collect();
    }

    pub(super) fn learn(
        &mut self,
        offspring: Offspring,
        fitness: Fitness,
        farm: &Farm,
        context: &mut Context,
    ) {
        let Offspring { draw, drawn_at, forecast } = offspring;
        if let Some(Forecast { value, spread, warp }) = forecast {
            let error = fitness.value().map(|truth| (warp.apply(truth) - value).abs() / spread);
            let rate = ERROR_RATE.min(2.0 / farm.workers() as f64);
            self.error += rate * (error.unwrap_or(WORST_ERROR).min(WORST_ERROR) - self.error);
        }
        self.receive(
            Evaluated { draw, fitness, age: Some(self.updates - drawn_at) },
            farm,
            context,
        );
    }

    /// Takes the result of a point that this run did not draw.
    pub(super) fn adopt(
        &mut self,
        point: &Point,
        fitness: Fitness,
        farm: &Farm,
        context: &mut Context,
    ) {
        let mut genotype = context.encoding.encode(point);
        self.cma.bring_near(&mut genotype.numbers, context.encoding);
        self.receive(
            Evaluated { draw: self.cma.adopt(genotype), fitness, age: None },
            farm,
            context,
        );
    }

    fn receive(&mut self, result: Evaluated<Draw>, farm: &Farm, context: &mut Context) {
        if let Some(archive) = &mut self.archive {
            if archive.len() >= 2 * surrogate::capacity(context.encoding) {
                archive.pop_front();
            }
            archive.push_back((result.draw.genotype.clone(), result.fitness));
        }
        self.arrived.push(result);
        let (population, quota) = self.sizes(farm, context.encoding);
        if self.arrived.len() >= quota {
            self.update(population, context);
        }
    }

    fn update(&mut self, population: usize, context: &mut Context) {
        let encoding = context.encoding;
        self.model = self.archive.as_ref().and_then(|archive| {
            Surrogate::fit(archive.iter(), &self.cma.gaussian, &mut self.tuner, encoding)
        });
        let mut ranked = std::mem::take(&mut self.arrived);
        if ranked.len() < population && self.model.is_none() {
            self.arrived = ranked;
            return;
        }
        let own = ranked.iter().filter(|result| result.age.is_some());
        self.progress.note(own.map(|result| result.fitness).collect());
        if let Some(model) = self.model.as_ref().filter(|_| ranked.len() < population) {
            // The results, however late, now act through the model.
            let mut generation = std::mem::take(&mut self.generation);
            generation.resize_with(population, || self.cma.sample(context));
            let predicted = |draw: Draw| {
                let fitness = Fitness::new(model.predict(&draw.genotype, encoding));
                Evaluated { draw, fitness, age: Some(0) }
            };
            ranked = generation.into_iter().map(predicted).collect();
        }
        ranked.sort_by_key(|result| result.fitness);
        self.cma.advance(&ranked, encoding);
        self.updates += 1;
        self.generation.clear();
        self.queue.clear();
    }
}
