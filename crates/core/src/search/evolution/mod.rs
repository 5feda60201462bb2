//! Runs of CMA-ES, restarted with growing populations for as long as the session lasts.

mod ranker;
mod run;
mod stagnation;
mod two_point;

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use self::run::{CmaRun, Offspring};
use super::{News, Proposal, SearchContext, Searcher, Source};
use crate::archive::Design;
use crate::igo::cma::{Cma, CmaGaussian, Overrides, default_population};
use crate::igo::method::Method;
use crate::model::MOST_MODELLED;
use crate::space::{Encoding, Point, anywhere};

/// Numbers beyond which CMA-ES keeps only the covariance's diagonal, and a few long directions.
const MOST_FULL: usize = 300;
/// Evaluations that a run needs, for each member of its population and each dimension.
const RUN_LENGTH: f64 = 15.0;
/// The first population as a multiple of the usual one: at least, under noise or with no models, and
/// with a large budget.
const SMALL_FIRST_POPULATION: f64 = 1.5;
const LARGE_FIRST_POPULATION: f64 = 3.0;
/// The population's growth from one run to the next (Auger and Hansen 2005).
const GROWTH: f64 = 2.0;
/// The deviations, in first spreads, of a run that moves to a better point from elsewhere.
const HINT_WIDTH: f64 = 0.25;
/// The deviations, in first spreads, with which a run goes on after it has collapsed under noise.
const SETTLED_WIDTH: f64 = 1e-5;

/// Under noise, the most samples between two evaluations of the centre.
const CHECK_PERIOD: usize = 64;
/// The most entries in the samples from which a rebuilt search takes its distribution.
const MOST_INHERITED: usize = 1 << 20;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Purpose {
    Offspring(Offspring),
    /// Under noise, an evaluation of the centre, which may then be recommended.
    Check,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Evolution {
    overrides: Overrides,
    run: CmaRun,
    started: bool,
    /// Until it has started, the genotypes of the latest samples of an earlier optimizer.
    inherited: VecDeque<Point>,
    restarted: bool,
    /// Under noise, the samples since the centre was last evaluated.
    since_check: usize,
    checked_centre: Option<Design>,
}

impl Evolution {
    pub(crate) fn new(encoding: &Encoding, overrides: Overrides) -> Self {
        let cma = Cma::new(encoding, overrides.clone(), encoding.coordinates.len() <= MOST_FULL);
        let run = CmaRun::new(cma, 0, true, encoding);
        Self {
            overrides,
            run,
            started: false,
            inherited: VecDeque::new(),
            restarted: false,
            since_check: 0,
            checked_centre: None,
        }
    }

    /// The current run's distribution.
    pub(crate) fn cma(&self) -> &Cma {
        &self.run.cma
    }

    /// Under noise, the latest centre whose result was sound.
    pub(crate) fn checked_centre(&self) -> Option<&Design> {
        self.checked_centre.as_ref()
    }

    /// CMA-ES at `centre`, `width` first spreads wide. If `trusted`, the centre's choices and bits
    /// get a head start.
    fn cma_at(&self, centre: &Point, width: f64, trusted: bool, encoding: &Encoding) -> Cma {
        let deviations = encoding.coordinates.iter().map(|c| width * c.spread).collect();
        let full = encoding.coordinates.len() <= MOST_FULL;
        let gaussian = CmaGaussian::new(encoding.encode(centre).numbers, deviations, full);
        Cma::around(gaussian, trusted.then_some(centre), encoding, self.overrides.clone())
    }

    /// CMA-ES with about the distribution that drew these genotypes.
    fn cma_like(&self, genotypes: VecDeque<Point>, encoding: &Encoding) -> Cma {
        let (count, numbers) = (genotypes.len() as f64, encoding.coordinates.len());
        let weighted: Vec<_> = genotypes.into_iter().map(|own| (count.recip(), own)).collect();
        // Correlations from fewer samples than this would be nearly singular by chance.
        let trust = (count / (2 * numbers + 2) as f64).min(1.0 - 1e-12);
        let trust = (numbers <= MOST_FULL).then_some(trust);
        Cma::fitted(&weighted, trust, encoding, self.overrides.clone())
    }

    fn inherit(&mut self, point: &Point, encoding: &Encoding) {
        let dimensions = encoding.domain.dimensions().max(1);
        let wanted = (4 * default_population(dimensions)).max(6 * dimensions.min(MOST_FULL));
        self.inherited.push_front(encoding.encode(point));
        self.inherited.truncate(wanted.min(MOST_INHERITED / dimensions));
    }

    fn start_first_run(&mut self, context: &SearchContext) {
        let usual = default_population(context.encoding.domain.dimensions()) as f64;
        let (least, most) = (
            if context.noisy || context.cube.variables() > MOST_MODELLED {
                SMALL_FIRST_POPULATION
            } else {
                1.0
            } * usual,
            LARGE_FIRST_POPULATION * usual,
        );
        let wanted = affordable(context).map_or(least, |all| (all / 2.0).clamp(least, most));
        let inherited = std::mem::take(&mut self.inherited);
        let cma = match context.archive.best() {
            _ if inherited.len() as f64 >= usual => self.cma_like(inherited, context.encoding),
            Some(best) => self.cma_at(&best.point, 1.0, true, context.encoding),
            None => self.run.cma.clone(),
        };
        self.start_run(cma, if self.overrides.fix_the_update() { usual } else { wanted }, context);
    }

    /// A run with the `wanted` population, or the largest that can converge within the budget.
    fn start_run(&mut self, cma: Cma, wanted: f64, context: &SearchContext) {
        let population = affordable(context).map_or(wanted, |most| wanted.min(most)) as usize;
        self.run = CmaRun::new(cma, population, self.overrides.fix_the_update(), context.encoding);
        self.restarted = std::mem::replace(&mut self.started, true);
    }

    fn review_run(&mut self, context: &mut SearchContext) {
        let (encoding, farm) = (context.encoding, &context.archive.farm);
        let population = self.run.population(farm, encoding) as f64;
        let degenerate = self.run.has_degenerated();
        if let Some(best) = context.archive.best().filter(|_| context.noisy) {
            self.run.outgrow_noise(farm, encoding);
            if degenerate {
                let numbers = self.run.cma.gaussian.mean.clone();
                let centre = encoding.decode(&Point { numbers, ..best.point.clone() });
                self.start_run(
                    self.cma_at(&centre, SETTLED_WIDTH, true, encoding),
                    population,
                    context,
                );
            }
        } else if degenerate || self.run.is_spent(context.archive.record(), farm, encoding) {
            let cma = self.cma_at(&anywhere(encoding, context.rng), 1.0, false, encoding);
            self.start_run(cma, GROWTH * population, context);
        }
    }
}

impl Searcher for Evolution {
    type Note = Purpose;

    fn propose(&mut self, _: usize, context: &mut SearchContext) -> Option<Proposal<Purpose>> {
        if !self.started {
            self.start_first_run(context);
        }
        let encoding = context.encoding;
        let period = CHECK_PERIOD.min(2 * self.run.population(&context.archive.farm, encoding));
        self.since_check += 1;
        if context.noisy && (self.since_check > period || context.remaining == Some(1)) {
            self.since_check = 0;
            let centre = self.run.cma.distribution(false).mode(&encoding.domain);
            return Some(Proposal::new(encoding.decode(&centre), Purpose::Check));
        }
        let (point, offspring) = self.run.propose(context);
        Some(Proposal::new(point, Purpose::Offspring(offspring)))
    }

    fn learn(
        &mut self,
        news: News,
        source: Source<Purpose>,
        _: usize,
        context: &mut SearchContext,
    ) {
        let (design, encoding) = (news.design, context.encoding);
        let is_hint =
            self.started && news.leads && !context.noisy && !design.fitness().is_infeasible();
        match source {
            Source::Own(Purpose::Offspring(offspring)) => {
                self.run.learn(offspring, design.fitness(), context);
                self.review_run(context);
            }
            Source::Own(Purpose::Check) if self.run.is_typical(design.fitness()) => {
                self.checked_centre = Some(design.clone());
            }
            Source::Predecessor if !self.started => self.inherit(&design.point, encoding),
            Source::Elsewhere if is_hint && !self.run.cma.covers(&design.point, encoding) => {
                self.start_run(
                    self.cma_at(&design.point, HINT_WIDTH, true, encoding),
                    0.0,
                    context,
                );
            }
            _ => {}
        }
    }

    fn take_restart(&mut self) -> bool {
        std::mem::take(&mut self.restarted)
    }
}

/// The largest population that can converge within the budget, if there is one.
fn affordable(context: &SearchContext) -> Option<f64> {
    Some(context.remaining? as f64 / (RUN_LENGTH * context.encoding.domain.dimensions() as f64))
}
