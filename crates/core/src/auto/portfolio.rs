//! Which search gets the next worker, on spaces with numbers.
//!
//! A local search has the first claim, since it is the fastest on smooth objectives. Runs of CMA-ES
//! take every worker that it leaves, and restart for as long as the session lasts.

use serde::{Deserialize, Serialize};

use super::evolution::{Evolution, Offspring};
use super::farm::Farm;
use super::local::{Local, Probe};
use super::points::{anywhere, has_start, start_point};
use crate::cma::{Cma, Gaussian, Overrides, Theta, default_population};
use crate::encoding::Encoding;
use crate::strategy::{Context, Method};
use crate::{Distribution, Fitness, IterationRecord, Point};

/// Numbers beyond which CMA-ES keeps only the covariance's diagonal.
const MOST_FULL: usize = 300;
/// Evaluations that a run needs, for each member of its population and each dimension.
const RUN_LENGTH: f64 = 15.0;
/// The first population as a multiple of the usual one: at least, and with a large budget.
const FIRST_POPULATION: [f64; 2] = [1.5, 3.0];
/// The population's growth from one run to the next (Auger and Hansen 2005).
const GROWTH: f64 = 2.0;
/// Evaluations for new descents, for each one that a run of CMA-ES took, while descents do as well.
const LEADING_SHARE: f64 = 1.0;
/// And once CMA-ES has done better.
const TRAILING_SHARE: f64 = 0.1;
/// Evaluations for new descents, for each dimension or worker, if the first finds the objective smooth.
const SMOOTH_CREDIT: f64 = 30.0;
/// The deviations of a run at a good point from elsewhere, in first spreads.
const HINT_WIDTH: f64 = 0.25;
/// And of one that carries on under noise, where the centre is the recommendation and must stay.
const SETTLED_WIDTH: f64 = 1e-5;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Portfolio {
    overrides: Overrides,
    noisy: bool,
    /// Whether the first point has been asked for.
    opened: bool,
    local: Option<Local>,
    /// Evaluations that new descents may still take. Absent until the first local search is over.
    credit: Option<f64>,
    local_best: Fitness,
    /// Before the first run, it only holds the distribution that users see.
    evolution: Evolution,
    /// The number of the current run, from one.
    run: u64,
    /// Whether a run has started afresh since the last record.
    restarted: bool,
    best: Option<(Point, Fitness)>,
    /// The best point from elsewhere, where the first run starts.
    hint: Option<Point>,
}

/// Which search asked for a point, with that search's serial number.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Errand {
    Start,
    Local(u64, Probe),
    Evolution(u64, Offspring),
}

impl Portfolio {
    pub(super) fn new(encoding: &Encoding, overrides: Overrides, noisy: bool) -> Self {
        let cma = Cma::new(encoding, overrides.clone(), encoding.coordinates.len() <= MOST_FULL);
        Self {
            overrides,
            noisy,
            opened: false,
            local: None,
            credit: None,
            local_best: Fitness::FAILURE,
            evolution: Evolution::new(cma, 0, false),
            run: 0,
            restarted: false,
            best: None,
            hint: None,
        }
    }

    pub(super) fn propose(&mut self, farm: &Farm, context: &mut Context) -> (Point, Errand) {
        let encoding = context.encoding;
        let plain = self.overrides.fix_the_update();
        if !std::mem::replace(&mut self.opened, true) && !plain {
            let start = start_point(encoding, context.rng);
            if !self.noisy {
                self.local = Local::open(self.hint.as_ref().unwrap_or(&start), context);
            }
            // A local search without a hint begins with the start anyway.
            if has_start(&encoding.domain) && (self.local.is_none() || self.hint.is_some()) {
                return (start, Errand::Start);
            }
        }
        if let Some(local) = &mut self.local {
            if let Some(smooth) = local.verdict() {
                let size = encoding.coordinates.len().max(farm.workers());
                let first = f64::from(smooth) * SMOOTH_CREDIT * size as f64;
                if *self.credit.get_or_insert(first) > 0.0 {
                    local.descend_from(&anywhere(encoding, context.rng), encoding);
                }
            }
            if let Some((point, probe)) = local.propose(farm, context.rng) {
                self.credit = self.credit.map(|credit| (credit - 1.0).max(0.0));
                return (point, Errand::Local(local.serial, probe));
            }
        }
        if self.run == 0 {
            let usual = default_population(encoding.domain.dimensions()) as f64;
            let cma = self.cma_at(self.hint.as_ref(), 1.0, self.hint.is_some(), encoding);
            let [least, most] = FIRST_POPULATION.map(|multiple| multiple * usual);
            let wanted = affordable(context).map_or(least, |all| (all / 2.0).clamp(least, most));
            self.start_run(cma, if plain { usual } else { wanted }, context);
        }
        let (point, offspring) = self.evolution.propose(farm, context);
        (point, Errand::Evolution(self.run, offspring))
    }

    /// CMA-ES at `centre`, or at the start, `width` first spreads wide. If `trusted`, the centre's
    /// choices and bits get a head start.
    fn cma_at(
        &self,
        centre: Option<&Point>,
        width: f64,
        trusted: bool,
        encoding: &Encoding,
    ) -> Cma {
        let start = || encoding.coordinates.iter().map(|c| c.start()).collect();
        let mean = centre.map_or_else(start, |centre| encoding.encode(centre).numbers);
        let deviations = encoding.coordinates.iter().map(|c| width * c.spread).collect();
        let gaussian = Gaussian::new(mean, deviations, encoding.coordinates.len() <= MOST_FULL);
        Cma::around(gaussian, centre.filter(|_| trusted), encoding, self.overrides.clone())
    }

    /// A run with the `wanted` population, or the largest that can converge within the budget.
    fn start_run(&mut self, cma: Cma, wanted: f64, context: &Context) {
        let population = affordable(context).map_or(wanted, |most| wanted.min(most)) as usize;
        let modelled = Evolution::can_model(context.encoding) && !self.overrides.fix_the_update();
        self.evolution = Evolution::new(cma, population, modelled);
        self.restarted = self.run > 0;
        self.run += 1;
    }

    pub(super) fn learn(
        &mut self,
        errand: Errand,
        result: (Point, Fitness),
        farm: &Farm,
        context: &mut Context,
    ) {
        match errand {
            Errand::Local(serial, probe) => {
                self.note(&result);
                self.local_best = self.local_best.min(result.1);
                let record = self.record();
                if let Some(local) = self.local.as_mut().filter(|local| local.serial == serial) {
                    local.learn(probe, &result.0, result.1, record);
                }
            }
            Errand::Evolution(run, offspring) if run == self.run => {
                self.note(&result);
                self.evolution.learn(offspring, result.1, farm, context);
                self.review_run(farm, context);
            }
            // A run that has ended may yet turn out to have found the best point.
            Errand::Evolution(..) => {
                if self.note(&result) {
                    self.local
                        .iter_mut()
                        .for_each(|local| local.descend_from(&result.0, context.encoding));
                }
            }
            Errand::Start => self.adopt(result, farm, context),
        }
    }

    /// Takes the result of a point from elsewhere. A new best draws both searches to it.
    pub(super) fn adopt(&mut self, result: (Point, Fitness), farm: &Farm, context: &mut Context) {
        let (encoding, (point, fitness)) = (context.encoding, &result);
        if self.note(&result) {
            self.local.iter_mut().for_each(|local| local.descend_from(point, encoding));
            if self.run == 0 {
                self.evolution.cma = self.cma_at(Some(point), 1.0, true, encoding);
                self.hint = Some(point.clone());
            } else if !self.noisy && !self.evolution.cma.covers(point, encoding) {
                let cma = self.cma_at(Some(point), HINT_WIDTH, true, encoding);
                self.start_run(cma, 0.0, context);
            }
        }
        if self.run > 0 {
            self.evolution.adopt(point, *fitness, farm, context);
            self.review_run(farm, context);
        }
    }

    /// Keeps the result if it is the best value so far, and says whether it is.
    fn note(&mut self, result: &(Point, Fitness)) -> bool {
        let improved = result.1 < self.best.as_ref().map_or(Fitness::FAILURE, |(_, best)| *best);
        if improved {
            self.best = Some(result.clone());
        }
        improved
    }

    fn record(&self) -> f64 {
        self.best.as_ref().and_then(|(_, best)| best.value()).unwrap_or(f64::INFINITY)
    }

    fn review_run(&mut self, farm: &Farm, context: &mut Context) {
        let encoding = context.encoding;
        let population = self.evolution.population(farm, encoding) as f64;
        let degenerate = self.evolution.cma.degeneracy().is_some();
        if self.noisy && self.best.is_some() {
            self.evolution.outgrow_noise(farm, encoding);
            if degenerate {
                let mean = self.evolution.cma.gaussian.mean.clone();
                let centre = self
                    .best
                    .clone()
                    .map(|(best, _)| encoding.decode(&Point { numbers: mean, ..best }));
                let cma = self.cma_at(centre.as_ref(), SETTLED_WIDTH, true, encoding);
                self.start_run(cma, population, context);
            }
        } else if degenerate || self.evolution.is_spent(self.record(), farm, encoding) {
            let progress = &self.evolution.progress;
            let leads = progress.best.is_none_or(|best| self.local_best <= best);
            let earned =
                progress.results as f64 * if leads { LEADING_SHARE } else { TRAILING_SHARE };
            self.credit = self.credit.map(|credit| credit + earned);
            let cma = self.cma_at(Some(&anywhere(encoding, context.rng)), 1.0, false, encoding);
            self.start_run(cma, GROWTH * population, context);
        }
    }

    pub(super) fn describe(
        &mut self,
        before: Option<Theta>,
        record: &mut IterationRecord,
        encoding: &Encoding,
    ) {
        // Until CMA-ES runs, theta is a ball at the best point, as wide as the local search's steps.
        if let (0, Some(local), Some((best, _))) = (self.run, &self.local, &self.best) {
            self.evolution.cma = self.cma_at(Some(best), local.width(), false, encoding);
        }
        self.evolution.cma.describe(before, record);
        record.restarted = std::mem::take(&mut self.restarted);
    }

    pub(super) fn theta(&self) -> Option<Theta> {
        self.evolution.cma.theta()
    }

    pub(super) fn distribution(&self, with_covariance: bool) -> Distribution {
        self.evolution.cma.distribution(with_covariance)
    }
}

/// The largest population that can converge within the budget, if there is one.
fn affordable(context: &Context) -> Option<f64> {
    Some(context.remaining? as f64 / (RUN_LENGTH * context.encoding.domain.dimensions() as f64))
}
