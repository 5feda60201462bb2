//! What each algorithm does where the user has not said.

use super::Shape;
use crate::igo::family::{CovarianceRule, ScaleRule, mutation_among};
use crate::igo::selection::Selection;
use crate::igo::step::MeanRate;
use crate::space::Encoding;

pub(crate) struct Defaults {
    pub(super) population: usize,
    /// The population grows to the number of samples in flight.
    pub(super) follows_farm: bool,
    pub(super) selection: Selection,
    /// At the default population. It changes with the square root of another, up to `max_dt`.
    pub(super) dt: f64,
    pub(super) max_dt: f64,
    pub(super) mean: MeanRate,
}

impl Defaults {
    fn new(population: f64, selection: Selection, dt: f64, max_dt: f64) -> Self {
        let population = population as usize;
        Self { population, follows_farm: true, selection, dt, max_dt, mean: MeanRate::Shared }
    }

    /// The Gaussian's defaults, at no higher a rate than any bits and choices can bear.
    pub(super) fn mixed(shape: Shape, Encoding { domain, coordinates, .. }: &Encoding) -> Self {
        if coordinates.is_empty() {
            return Self::pbil(domain.dimensions());
        }
        let discrete = domain.choices.len() + domain.bits.len();
        let gaussian = Self::gaussian(shape, coordinates.len(), coordinates.len() + discrete);
        if discrete == 0 {
            return gaussian;
        }
        let pbil = Self::pbil(domain.dimensions());
        let bearable = pbil.dt * (gaussian.population as f64 / pbil.population as f64).sqrt();
        Self { dt: gaussian.dt.min(bearable), max_dt: gaussian.max_dt.min(pbil.max_dt), ..gaussian }
    }

    fn gaussian(shape: Shape, numbers: usize, dimensions: usize) -> Self {
        let d = numbers as f64;
        // Hansen's (2016) population, whose mean moves all the way to the weighted best.
        let small = |selection, dt, max_dt| Self {
            mean: MeanRate::Full,
            ..Self::new(4.0 + 3.0 * (dimensions as f64).ln(), selection, dt, max_dt)
        };
        // Rules with one rate for mean and covariance need a population that can bear a large one.
        let large = (20.0 + 4.0 * dimensions as f64).min(1000.0);
        let one_rate = |dt, max_dt| Self::new(large, Selection::Truncation(0.25), dt, max_dt);
        let bearable = large / (d + 2.0).powi(2);
        // The rates of the natural evolution strategies are those of Wierstra et al. (2014).
        let nes_rate = (3.0 + d.ln()) / (5.0 * d.sqrt());
        match shape {
            Shape::Full(CovarianceRule::Exponential) => {
                small(Selection::ZeroSum(0.5), 3.0 * nes_rate / d, 1.0)
            }
            Shape::Diagonal(ScaleRule::Separable) => small(Selection::ZeroSum(0.5), nes_rate, 1.0),
            Shape::Diagonal(ScaleRule::Isotropic) => small(Selection::ZeroSum(0.5), 1.0, 1.0),
            Shape::Full(CovarianceRule::RankMu) => {
                small(Selection::Logarithmic(0.5), 8.0 / ((d + 2.0).powi(2) + 20.0), 0.5)
            }
            // Well below the critical step, which is 0.53 at this quantile.
            Shape::Full(CovarianceRule::MaximumLikelihood) => one_rate(0.4 * bearable, 0.25),
            Shape::Full(CovarianceRule::Geodesic) => one_rate(0.5 * bearable, 0.4),
            // The smoothing that de Boer et al. (2005) recommend lies between 0.4 and 0.9.
            Shape::Full(CovarianceRule::CrossEntropy) => {
                Self::new((100.0 + 10.0 * d).min(1000.0), Selection::Truncation(0.25), 0.7, 0.7)
            }
        }
    }

    /// A chance drifts by dt each step and is selected by about dt / √d, so dt falls as 1 / √d.
    pub(super) fn pbil(dimensions: usize) -> Self {
        let d = dimensions.max(1) as f64;
        Self::new(8.0 + 3.0 * d.ln(), Selection::Logarithmic(0.5), 2.0 / d.sqrt(), 0.3)
    }

    /// A virtual population of about √d ln d (Sudholt and Witt 2019).
    pub(super) fn cga(dimensions: usize) -> Self {
        let d = dimensions.max(1) as f64;
        let dt = 1.0 / (d.sqrt() * d.ln()).max(10.0);
        Self { follows_farm: false, ..Self::new(2.0, Selection::Tournament, dt, 0.1) }
    }

    /// The paper's selection and step (Appendix B.3), with a population fit for costly evaluations.
    pub(crate) fn monte_carlo(parameters: usize) -> Self {
        Self::new(20.0 + parameters as f64, Selection::Truncation(0.2), 0.2, 0.2)
    }

    pub(super) fn random() -> Self {
        Self::new(10.0, Selection::Explicit(Vec::new()), 0.0, 0.0)
    }
}

/// The least chance that a bit or a choice differs from its likeliest value.
pub(super) fn mutation_chance(Encoding { domain, coordinates, .. }: &Encoding) -> f64 {
    let axes = domain.choices.len() + domain.bits.len();
    // A Gaussian learns best from samples without a mutation, so beside one most are left without
    // (Hamano et al. 2024). Otherwise there is one in each sample, on average.
    if coordinates.is_empty() { 1.0 / axes.max(4) as f64 } else { mutation_among(axes) }
}
