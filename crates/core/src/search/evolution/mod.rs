//! Runs of CMA-ES, restarted with growing populations for as long as the session lasts.

mod run;
mod stagnation;
mod two_point;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use self::run::{Offspring, Run};
use super::{Scene, Searcher};
use crate::archive::Trial;
use crate::igo::cma::{Cma, CmaGaussian, Overrides, default_population};
use crate::space::{Encoding, anywhere};
use crate::strategy::Method;
use crate::{Point, Ticket};

/// Numbers beyond which CMA-ES keeps only the covariance's diagonal.
const MOST_FULL: usize = 300;
/// Evaluations that a run needs, for each member of its population and each dimension.
const RUN_LENGTH: f64 = 15.0;
/// The first population as a multiple of the usual one: at least, and with a large budget.
const FIRST_POPULATION: [f64; 2] = [1.5, 3.0];
/// The population's growth from one run to the next (Auger and Hansen 2005).
const GROWTH: f64 = 2.0;
/// The deviations, in first spreads, of a run that moves to a better point from elsewhere.
const HINT_WIDTH: f64 = 0.25;
/// The deviations, in first spreads, with which a run goes on after it has collapsed under noise.
const SETTLED_WIDTH: f64 = 1e-5;

/// Under noise, the most samples between two evaluations of the centre.
const CHECK_PERIOD: usize = 64;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Evolution {
    overrides: Overrides,
    run: Run,
    started: bool,
    /// The current run's samples that are out.
    out: BTreeMap<Ticket, Offspring>,
    restarted: bool,
    /// Under noise, the samples since the centre was last evaluated, and any ticket of that.
    check: (usize, Option<Ticket>),
    checked_centre: Option<Trial>,
}

impl Evolution {
    pub(crate) fn new(encoding: &Encoding, overrides: Overrides) -> Self {
        let cma = Cma::new(encoding, overrides.clone(), encoding.coordinates.len() <= MOST_FULL);
        let run = Run::new(cma, 0, true, encoding);
        Self {
            overrides,
            run,
            started: false,
            out: BTreeMap::new(),
            restarted: false,
            check: (0, None),
            checked_centre: None,
        }
    }

    /// The current run's distribution.
    pub(crate) fn cma(&self) -> &Cma {
        &self.run.cma
    }

    /// Under noise, the latest centre whose result was sound.
    pub(crate) fn checked_centre(&self) -> Option<&Trial> {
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

    fn start_first_run(&mut self, scene: &Scene) {
        let usual = default_population(scene.encoding.domain.dimensions()) as f64;
        let [least, most] = FIRST_POPULATION.map(|multiple| multiple * usual);
        let wanted = affordable(scene).map_or(least, |all| (all / 2.0).clamp(least, most));
        let cma = match scene.archive.best() {
            Some(best) => self.cma_at(&best.point, 1.0, true, scene.encoding),
            None => self.run.cma.clone(),
        };
        self.start_run(cma, if self.overrides.fix_the_update() { usual } else { wanted }, scene);
    }

    /// A run with the `wanted` population, or the largest that can converge within the budget.
    fn start_run(&mut self, cma: Cma, wanted: f64, scene: &Scene) {
        let population = affordable(scene).map_or(wanted, |most| wanted.min(most)) as usize;
        self.run = Run::new(cma, population, self.overrides.fix_the_update(), scene.encoding);
        self.restarted = std::mem::replace(&mut self.started, true);
        self.out.clear();
    }

    fn review_run(&mut self, scene: &mut Scene) {
        let (encoding, farm) = (scene.encoding, &scene.archive.farm);
        let population = self.run.population(farm, encoding) as f64;
        let degenerate = self.run.has_degenerated();
        if let Some(best) = scene.archive.best().filter(|_| scene.noisy) {
            self.run.outgrow_noise(farm, encoding);
            if degenerate {
                let numbers = self.run.cma.gaussian.mean.clone();
                let centre = encoding.decode(&Point { numbers, ..best.point.clone() });
                self.start_run(
                    self.cma_at(&centre, SETTLED_WIDTH, true, encoding),
                    population,
                    scene,
                );
            }
        } else if degenerate || self.run.is_spent(scene.archive.record(), farm, encoding) {
            let cma = self.cma_at(&anywhere(encoding, scene.rng), 1.0, false, encoding);
            self.start_run(cma, GROWTH * population, scene);
        }
    }
}

impl Searcher for Evolution {
    fn propose(&mut self, ticket: Ticket, scene: &mut Scene) -> Option<Point> {
        if !self.started {
            self.start_first_run(scene);
        }
        self.check.0 += 1;
        let period = 2 * self.run.population(&scene.archive.farm, scene.encoding);
        if scene.noisy && (self.check.0 > period.min(CHECK_PERIOD) || scene.remaining == Some(1)) {
            self.check = (0, Some(ticket));
            return Some(
                scene
                    .encoding
                    .decode(&self.run.cma.distribution(false).mode(&scene.encoding.domain)),
            );
        }
        let (point, offspring) = self.run.propose(scene);
        self.out.insert(ticket, offspring);
        Some(point)
    }

    fn learn(&mut self, ticket: Option<Ticket>, trial: &Trial, scene: &mut Scene) {
        let leads = scene.archive.best().is_some_and(|best| best.serial == trial.serial);
        if let Some(offspring) = ticket.and_then(|ticket| self.out.remove(&ticket)) {
            self.run.learn(offspring, trial.fitness, scene);
            self.review_run(scene);
        } else if ticket.is_some() && ticket == self.check.1 {
            if self.run.is_typical(trial.fitness) {
                self.checked_centre = Some(trial.clone());
            }
        } else if self.started
            && leads
            && ticket.is_none()
            && !scene.noisy
            && !self.run.cma.covers(&trial.point, scene.encoding)
        {
            self.start_run(self.cma_at(&trial.point, HINT_WIDTH, true, scene.encoding), 0.0, scene);
        }
    }

    fn forget(&mut self, ticket: Ticket) {
        self.out.remove(&ticket);
    }

    fn take_restart(&mut self) -> bool {
        std::mem::take(&mut self.restarted)
    }
}

/// The largest population that can converge within the budget, if there is one.
fn affordable(scene: &Scene) -> Option<f64> {
    Some(scene.remaining? as f64 / (RUN_LENGTH * scene.encoding.domain.dimensions() as f64))
}
