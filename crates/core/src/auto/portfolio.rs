//! Which search gets the next worker, on spaces with numbers.
//!
//! A local search has the first claim, since it is the fastest on smooth objectives. Runs of CMA-ES
//! take every worker that it leaves, and restart for as long as the session lasts.

use serde::{Deserialize, Serialize};

use super::evolution::{Evolution, Offspring};
use super::farm::Farm;
use super::local::{Descent, Frame, Local, Probe, Stage, Stencil};
use super::progress::window;
use super::seen::anywhere;
use crate::cma::{Cma, Gaussian, Overrides, default_population};
use crate::encoding::Encoding;
use crate::strategy::{Context, Method};
use crate::{Distribution, Fitness, IterationRecord, Point};

/// Numbers beyond which CMA-ES keeps only the covariance's diagonal.
const MOST_FULL: usize = 300;
/// Reals beyond which there is no local search.
const MOST_LOCAL: usize = 200;
/// Workers for each real, beyond which a descent's serial steps cannot keep up with CMA-ES.
const DESCENT_WORKERS: f64 = 100.0;
/// Evaluations that a run needs, for each member of its population and each dimension.
const RUN_LENGTH: f64 = 15.0;
/// The first population, as a multiple of the usual one, where the budget allows.
const FIRST_POPULATION: f64 = 2.0;
const GROWTH: f64 = 2.0;
const LARGEST_POPULATION: usize = 1024;
/// Evaluations for new descents, for each one that a run of CMA-ES took: while descents have done
/// as well as it, and otherwise.
const LEADING_SHARE: f64 = 1.0;
const TRAILING_SHARE: f64 = 0.1;
const FIRST_WIDTH: f64 = 1.0;
const NOISE_GROWTH: f64 = 1.5;
const NOISE_SPAN: f64 = 0.5;
const LOCAL: f64 = 1.0;
const FROM_BEST: f64 = 1.0;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Portfolio {
    overrides: Overrides,
    noisy: bool,
    local: Option<Local>,
    evolution: Evolution,
    /// Counts runs of CMA-ES. Zero until the first has drawn a sample.
    run: u64,
    best: Option<(Point, Fitness)>,
    /// The best result of any local search.
    local_best: Fitness,
    /// Evaluations that new descents may still take.
    credit: f64,
    opened: bool,
    restarted: bool,
    /// Where the local search stands, while it alone is running.
    focus: Option<Gaussian>,
}

/// Which search asked for a point.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Errand {
    Local(u64, Probe),
    Evolution(u64, Offspring),
}

impl Portfolio {
    pub(super) fn new(encoding: &Encoding, overrides: Overrides, noisy: bool) -> Self {
        let cma = Cma::new(encoding, overrides.clone(), encoding.coordinates.len() <= MOST_FULL);
        Self {
            evolution: Evolution::new(cma, 0, false),
            overrides,
            noisy,
            local: None,
            run: 0,
            best: None,
            local_best: Fitness::FAILURE,
            credit: 0.0,
            opened: false,
            restarted: false,
            focus: None,
        }
    }

    pub(super) fn propose(&mut self, farm: &Farm, context: &mut Context) -> (Point, Errand) {
        if !std::mem::replace(&mut self.opened, true) {
            self.open(context);
        }
        if self.credit > 0.0
            && self.local.as_ref().is_some_and(|local| matches!(local.stage, Stage::Over))
        {
            self.descend_from(anywhere(context.encoding, context.rng), context.encoding);
        }
        if let Some(local) = &mut self.local {
            if matches!(local.stage, Stage::Descent(_))
                && farm.workers() as f64
                    > DESCENT_WORKERS * context.encoding.coordinates.len() as f64
            {
                (local.stage, self.credit) = (Stage::Over, 0.0);
            }
            if let Some((point, probe)) = local.propose(farm) {
                self.credit = (self.credit - 1.0).max(0.0);
                return (point, Errand::Local(local.serial, probe));
            }
        }
        if self.run == 0 {
            let best = self
                .best
                .as_ref()
                .filter(|(_, fitness)| *fitness != Fitness::FAILURE && FROM_BEST > 0.0);
            self.start_run(best.map(|(point, _)| point.clone()), FIRST_WIDTH, context);
        }
        let (point, offspring) = self.evolution.propose(farm, context);
        (point, Errand::Evolution(self.run, offspring))
    }

    /// Starts the local search at the best point known, or else at the start.
    fn open(&mut self, context: &mut Context) {
        let encoding = context.encoding;
        let reals = encoding.coordinates.iter().filter(|c| !c.axis.integer).count();
        let affordable = LOCAL > 0.0
            && context.remaining.is_none_or(|remaining| remaining > 2 * reals as u64 + 2);
        if self.noisy
            || self.overrides.fix_the_update()
            || !(1..=MOST_LOCAL).contains(&reals)
            || !affordable
        {
            return;
        }
        let known = self.best.clone().filter(|(_, fitness)| *fitness != Fitness::FAILURE);
        let base = known.map_or_else(|| start_point(context), |(point, _)| point);
        let frame = Frame::new(base.clone(), encoding);
        let stage = Stage::Stencil(Stencil::new(frame.position(&base), &frame, context.rng));
        self.local = Some(Local { frame, stage, serial: 0 });
    }

    fn descend_from(&mut self, point: Point, encoding: &Encoding) {
        if let Some(local) = &mut self.local {
            let frame = Frame::new(point.clone(), encoding);
            let stage = Stage::Descent(Descent::new(frame.position(&point), None));
            *local = Local { frame, stage, serial: local.serial + 1 };
        }
    }

    /// A new run around `centre`, or the start, with `width` times the first spreads.
    fn start_run(&mut self, centre: Option<Point>, width: f64, context: &mut Context) {
        let encoding = context.encoding;
        let genotype = centre.map(|centre| encoding.encode(&centre));
        let start = || encoding.coordinates.iter().map(|c| c.start()).collect();
        let mean = genotype.as_ref().map_or_else(start, |genotype| genotype.numbers.clone());
        let deviations = encoding.coordinates.iter().map(|c| width * c.spread).collect();
        let gaussian = Gaussian::new(mean, deviations, encoding.coordinates.len() <= MOST_FULL);
        // The local search never varies choices and bits, so its best point says nothing of them.
        let favoured = genotype.as_ref().filter(|_| self.local.is_none() || width < 1.0);
        let cma = Cma::around(gaussian, favoured, encoding, self.overrides.clone());

        let dimensions = encoding.domain.dimensions();
        let wanted = match self.run {
            0 => FIRST_POPULATION * default_population(dimensions) as f64,
            _ => GROWTH * self.evolution.cma.population(self.evolution.population) as f64,
        };
        let remaining = context.remaining.map_or(f64::INFINITY, |remaining| remaining as f64);
        let affordable = remaining / (RUN_LENGTH * dimensions as f64);
        let population = (wanted.min(affordable) as usize).min(largest_population(dimensions));
        let modelled = Evolution::can_model(encoding) && !self.overrides.fix_the_update();
        self.evolution = Evolution::new(cma, population, modelled);
        (self.restarted, self.focus) = (self.run > 0, None);
        self.run += 1;
    }

    pub(super) fn learn(
        &mut self,
        errand: Errand,
        result: (Point, Fitness),
        farm: &Farm,
        context: &mut Context,
    ) {
        let improved = self.note(&result);
        let (point, fitness) = result;
        let record = self.record();
        match (errand, &mut self.local) {
            (Errand::Local(serial, probe), Some(local)) => {
                self.local_best = self.local_best.min(fitness);
                if serial == local.serial {
                    local.learn(probe, &point, fitness, record);
                }
            }
            (Errand::Evolution(run, offspring), _) if run == self.run => {
                self.evolution.learn(offspring, fitness, farm, context);
                self.review_run(farm, context);
            }
            // A run that has ended may still turn out to have found the best point.
            _ if improved => self.evolution.adopt(&point, fitness, farm, context),
            _ => {}
        }
    }

    /// Takes the result of a point from elsewhere. A new best draws the search to it.
    pub(super) fn adopt(&mut self, result: (Point, Fitness), farm: &Farm, context: &mut Context) {
        let improved = self.note(&result) && result.1 != Fitness::FAILURE;
        let (point, fitness) = result;
        if improved {
            self.descend_from(point.clone(), context.encoding);
        }
        if self.run == 0 {
            if improved {
                self.look_at_best(1.0, context.encoding);
            }
            return;
        }
        if improved && !self.noisy && !self.evolution.cma.covers(&point, context.encoding) {
            self.start_run(Some(point.clone()), 0.25, context);
        }
        self.evolution.adopt(&point, fitness, farm, context);
        self.review_run(farm, context);
    }

    fn note(&mut self, result: &(Point, Fitness)) -> bool {
        let improved = self.best.as_ref().is_none_or(|(_, best)| result.1 < *best);
        if improved {
            self.best = Some(result.clone());
        }
        improved
    }

    fn record(&self) -> f64 {
        self.best.as_ref().and_then(|(_, best)| best.value()).unwrap_or(f64::INFINITY)
    }

    fn review_run(&mut self, farm: &Farm, context: &mut Context) {
        let (record, encoding) = (self.record(), context.encoding);
        let Evolution { cma, population, progress, .. } = &mut self.evolution;
        let dimensions = encoding.domain.dimensions();
        let size = cma.population((*population).max(farm.workers()));
        let window = window(dimensions, size);
        if self.noisy {
            // Noise has swamped the ranking, and a larger sample averages it out.
            if progress.level_for((NOISE_SPAN * window as f64) as usize) {
                *population =
                    ((NOISE_GROWTH * size as f64) as usize).min(largest_population(dimensions));
                progress.forget_medians();
            }
            if cma.degeneracy().is_some() {
                // The centre is the recommendation, so the search stays near it.
                let centre = self.best.clone().map(|(point, _)| point);
                self.start_run(centre, 1e-6, context);
            }
        } else if cma.degeneracy().is_some() || progress.is_spent(window, record) {
            let leads = progress.best.is_none_or(|best| self.local_best <= best);
            self.credit +=
                progress.results as f64 * if leads { LEADING_SHARE } else { TRAILING_SHARE };
            let centre = anywhere(encoding, context.rng);
            self.start_run(Some(centre), 1.0, context);
        }
    }

    /// Until CMA-ES runs, theta is a ball around the best point, `width` first spreads wide.
    fn look_at_best(&mut self, width: f64, encoding: &Encoding) {
        if let Some((best, _)) = &self.best {
            let deviations = encoding.coordinates.iter().map(|c| width * c.spread).collect();
            let full = encoding.coordinates.len() <= MOST_FULL;
            let gaussian = Gaussian::new(encoding.encode(best).numbers, deviations, full);
            self.evolution.cma = Cma::around(gaussian, None, encoding, self.overrides.clone());
        }
    }

    pub(super) fn describe(&mut self, record: &mut IterationRecord, encoding: &Encoding) {
        if self.run == 0 {
            let width = match self.local.as_ref().map(|local| &local.stage) {
                Some(Stage::Descent(descent)) => descent.stride.clamp(1e-14, 1.0),
                _ => 1.0,
            };
            self.look_at_best(width, encoding);
        }
        self.evolution.cma.describe(record);
        record.restarted = std::mem::take(&mut self.restarted);
    }

    pub(super) fn distribution(&self, with_covariance: bool) -> Distribution {
        self.evolution.cma.distribution(with_covariance)
    }
}

fn largest_population(dimensions: usize) -> usize {
    LARGEST_POPULATION.min(1_000_000 / dimensions.max(1))
}

/// The user's start, with random choices and bits where there is none.
fn start_point(context: &mut Context) -> Point {
    let encoding = context.encoding;
    let mut point = super::seen::with_starts(anywhere(encoding, context.rng), &encoding.domain);
    for c in &encoding.coordinates {
        point.numbers[c.index] = c.axis.start.unwrap_or_else(|| c.decode(c.start()));
    }
    point
}
