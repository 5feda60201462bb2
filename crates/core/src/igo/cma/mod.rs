//! `cma` and `sep-cma`: active CMA-ES with diagonal decoding, on any mix of parameters.

mod bounds;
mod correlations;
mod directions;
mod discrete;
mod elite;
mod gaussian;
mod rates;
mod theta;

use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use self::discrete::Discrete;
pub(crate) use self::gaussian::CmaGaussian;
use self::gaussian::WhitenedStep;
use self::rates::Weights;
pub(crate) use self::rates::{Overrides, default_population};
pub(crate) use self::theta::Theta;
use crate::archive::{Context, Start};
use crate::base::limits::check_full_matrix;
use crate::base::{Distribution, IterationRecord, SettingsError};
use crate::igo::family::normal;
use crate::igo::method::{Evaluated, Method};
use crate::igo::pacing::Paced;
use crate::math::linalg::norm;
use crate::problem::Fitness;
use crate::space::{Coordinate, Encoding, Point};

/// A deviation this far below its first value, or below the mean's last digits, has collapsed.
const COLLAPSED: f64 = 1e-14;
/// Beyond this growth the objective has no minimum in sight.
const DIVERGED: f64 = 1e30;
/// Its square is still finite.
const WIDEST: f64 = 1e153;
/// The ratio of principal axes beyond which the short ones are lost to rounding.
const LONGEST_SHAPE: f64 = 1e10;
/// Widens a distribution whose samples all tie, so that it may find the plateau's edge.
const PLATEAU_GROWTH: f64 = 1.3;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Cma {
    pub(crate) gaussian: CmaGaussian,
    discrete: Discrete,
    overrides: Overrides,
    least_population: usize,
    /// The latest generation's best result, and for how many generations it has been the same.
    level: (Fitness, usize),
    degeneracy: Option<String>,
}

/// A genotype, and the standard normal vector behind it where it was drawn here.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct CmaDraw {
    pub(crate) genotype: Point,
    z: Option<Vec<f64>>,
}

/// Starts `cma`, or without a `full` matrix `sep-cma`.
pub(crate) fn start(start: Start, full: bool) -> Result<Paced<Cma>, SettingsError> {
    let Start { encoding, settings, .. } = start;
    if full {
        check_full_matrix(encoding.coordinates.len())?;
    }
    let cma = Cma::new(encoding, Overrides::checked(settings, &encoding.domain)?, full);
    Ok(Paced::new(cma, settings.pacing))
}

impl Cma {
    /// At the domain's start, with a full covariance matrix or only its diagonal.
    pub(crate) fn new(encoding: &Encoding, overrides: Overrides, full: bool) -> Self {
        let mean = encoding.coordinates.iter().map(Coordinate::start).collect();
        let deviations = encoding.coordinates.iter().map(|c| c.spread).collect();
        Self::around(CmaGaussian::new(mean, deviations, full), None, encoding, overrides)
    }

    /// With the given Gaussian, and a head start for the choices and bits of `favoured`.
    pub(crate) fn around(
        mut gaussian: CmaGaussian,
        favoured: Option<&Point>,
        encoding: &Encoding,
        overrides: Overrides,
    ) -> Self {
        bounds::confine(&mut gaussian, encoding);
        Self {
            gaussian,
            discrete: Discrete::new(encoding, favoured, &overrides),
            overrides,
            least_population: default_population(encoding.domain.dimensions()),
            level: (Fitness::FAILURE, 0),
            degeneracy: None,
        }
    }

    /// With another Gaussian, and the same choices, bits and orderings.
    pub(crate) fn restart(&mut self, gaussian: CmaGaussian, encoding: &Encoding) {
        self.gaussian = gaussian;
        bounds::confine(&mut self.gaussian, encoding);
    }

    pub(crate) fn draw(&self, rng: &mut ChaCha8Rng) -> CmaDraw {
        self.draw_at(self.gaussian.standard_normal(rng), rng)
    }

    /// The sample whose whitened step is `z`.
    pub(crate) fn draw_at(&self, z: Vec<f64>, rng: &mut ChaCha8Rng) -> CmaDraw {
        let (choices, bits) = self.discrete.sample(rng);
        CmaDraw { genotype: Point::new(self.gaussian.colour(&z), choices, bits), z: Some(z) }
    }

    /// Moves a genotype from elsewhere to the mirror image that is nearest to the mean.
    pub(crate) fn bring_near(&self, numbers: &mut [f64], encoding: &Encoding) {
        for ((x, &mean), c) in
            numbers.iter_mut().zip(&self.gaussian.mean).zip(&encoding.coordinates)
        {
            *x = bounds::image_near(c, *x, mean);
        }
    }

    /// Multiplies the deviations, as far as the bounds and floating point allow.
    pub(crate) fn widen(&mut self, factor: f64, encoding: &Encoding) {
        for deviation in &mut self.gaussian.deviations {
            *deviation = (*deviation * factor).clamp(f64::MIN_POSITIVE, WIDEST);
        }
        bounds::confine(&mut self.gaussian, encoding);
    }

    /// Whether the Gaussian could well have drawn `point`.
    pub(crate) fn covers(&self, point: &Point, encoding: &Encoding) -> bool {
        let mut x = encoding.encode(point).numbers;
        self.bring_near(&mut x, encoding);
        norm(&self.gaussian.whiten(&x)) <= (x.len() as f64).sqrt() + 3.0
    }

    /// Moves theta by results that are ranked best first, and returns the learning rate. A `growth`
    /// for the deviations takes the place of cumulative step-size adaptation.
    pub(crate) fn advance(
        &mut self,
        ranked: &[Evaluated<CmaDraw>],
        growth: Option<f64>,
        encoding: &Encoding,
    ) -> f64 {
        let results: Vec<Fitness> = ranked.iter().map(|result| result.fitness).collect();
        let weights = Weights::new(&results, &self.overrides);
        let points = ranked.iter().map(|result| &result.draw.genotype);
        let mut rate = self.discrete.update(points, &weights, &self.overrides);
        if !encoding.coordinates.is_empty() {
            let steps = ranked.iter().zip(&weights.positive);
            let steps = steps.map(|(result, &w)| self.step(result, w > 0.0, encoding)).collect();
            rate = self.gaussian.update(steps, &weights, growth, &self.overrides);
            self.widen(
                if results.first() == results.last() { PLATEAU_GROWTH } else { 1.0 },
                encoding,
            );
        }
        let repeats = if results[0] == self.level.0 { self.level.1 } else { 0 };
        self.level = (results[0], repeats + 1);
        self.degeneracy = self.diagnose(ranked.len(), encoding);
        rate
    }

    fn step(
        &self,
        result: &Evaluated<CmaDraw>,
        selected: bool,
        encoding: &Encoding,
    ) -> WhitenedStep {
        let CmaDraw { genotype, z } = &result.draw;
        let mut x = genotype.numbers.clone();
        if result.age.is_none() {
            self.bring_near(&mut x, encoding);
        }
        let moved = selected && bounds::centre_integers(&mut x, &self.gaussian.mean, encoding);
        let z = match (z, result.age) {
            (Some(own), Some(0)) if !moved => own.clone(),
            // Measured from here, late samples pull the mean back and keep the step size up. Their
            // own steps would repeat a move that has been made. Halfway between does neither.
            (Some(own), Some(1..)) => {
                let from_here = self.gaussian.clipped_step(&x);
                from_here.iter().zip(own).map(|(a, &b)| a.midpoint(b)).collect()
            }
            _ => self.gaussian.clipped_step(&x),
        };
        WhitenedStep { z, repels: result.age.is_some_and(|age| age <= 1) }
    }

    fn diagnose(&self, population: usize, encoding: &Encoding) -> Option<String> {
        let CmaGaussian { mean, deviations, .. } = &self.gaussian;
        let axes = || encoding.coordinates.iter().zip(mean).zip(deviations);
        let collapsed = |((c, mean), &deviation): ((&Coordinate, &f64), &f64)| {
            deviation < (COLLAPSED * c.spread).max(f64::EPSILON * mean.abs())
        };
        let sound = |((c, mean), &deviation): ((&Coordinate, &f64), &f64)| {
            mean.is_finite() && deviation < (DIVERGED * c.spread).min(WIDEST)
        };
        let mut reals = axes().filter(|((c, _), _)| !c.axis.integer).peekable();
        let has_reals = reals.peek().is_some();
        // Discrete variables still change at their margin's pace, which takes longer to rule out.
        let patience = if has_reals { 30 } else { 300 };
        let flat = self.level.1 > 10 + patience * encoding.domain.dimensions() / population;
        let reason = if !axes().all(sound) {
            "the distribution has diverged: the objective seems to have no minimum"
        } else if has_reals && reals.all(collapsed) {
            "the distribution has collapsed to a point"
        } else if self.gaussian.elongation() > LONGEST_SHAPE {
            "the covariance matrix has become singular"
        } else if flat && self.level.0 == Fitness::FAILURE {
            "every recent evaluation has failed"
        } else if flat {
            "the best value has been the same in every recent generation"
        } else {
            return None;
        };
        Some(reason.to_owned())
    }

    /// A copy to measure later steps from, unless measuring would cost more than taking them.
    pub(crate) fn theta(&self) -> Option<Theta> {
        let gaussian = (!self.gaussian.mean.is_empty()).then_some(&self.gaussian);
        self.gaussian
            .has_cheap_divergence()
            .then(|| Theta::new(gaussian.cloned(), self.discrete.distribution()))
    }

    /// Fills in what a record says of the distribution, which was `before` at the last record.
    pub(crate) fn describe(&self, before: Option<Theta>, record: &mut IterationRecord) {
        record.kl_divergence = before.and_then(|before| self.theta()?.divergence_from(&before));
        let n = self.gaussian.mean.len();
        let log_spread = (n > 0).then(|| self.gaussian.log_spread());
        let gaussian_entropy = log_spread.map_or(0.0, |log| normal::entropy(n, n as f64 * log));
        record.spread = log_spread.map(f64::exp);
        record.entropy = Some(gaussian_entropy + self.discrete.entropy());
    }
}

impl Method for Cma {
    type Draw = CmaDraw;

    fn population(&self, in_flight: usize) -> usize {
        // With fewer, most results would be several updates late.
        self.overrides.population.unwrap_or(self.least_population.max(in_flight))
    }

    fn sample(&mut self, context: &mut Context) -> CmaDraw {
        self.draw(context.rng)
    }

    fn genotype(&self, draw: &CmaDraw) -> Point {
        draw.genotype.clone()
    }

    fn adopt(&self, genotype: Point) -> CmaDraw {
        CmaDraw { genotype, z: None }
    }

    fn update(
        &mut self,
        ranked: &[Evaluated<CmaDraw>],
        record: &mut IterationRecord,
        context: &mut Context,
    ) {
        let before = self.theta();
        record.learning_rate = Some(self.advance(ranked, None, context.encoding));
        self.describe(before, record);
    }

    fn degeneracy(&self) -> Option<String> {
        self.degeneracy.clone()
    }

    fn distribution(&self, with_covariance: bool) -> Distribution {
        let gaussian =
            (!self.gaussian.mean.is_empty()).then(|| self.gaussian.moments(with_covariance));
        Distribution { gaussian, ..self.discrete.distribution() }
    }
}
