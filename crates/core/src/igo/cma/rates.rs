//! Rank weights and learning rates: the defaults of Akimoto and Hansen, "Diagonal Acceleration
//! for Covariance Matrix Adaptation Evolution Strategies" (2020), unless the user gave others.

use serde::{Deserialize, Serialize};

use crate::base::{Settings, SettingsError};
use crate::igo::selection::tied_weights;
use crate::math::linalg::scale;
use crate::problem::Fitness;
use crate::space::Domain;

/// The usual sample size for `dimensions` variables.
pub(crate) fn default_population(dimensions: usize) -> usize {
    4 + (3.0 * (dimensions.max(1) as f64).ln()) as usize
}

/// What the user has fixed.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Overrides {
    pub(crate) population: Option<usize>,
    pub(super) learning_rate: Option<f64>,
    pub(super) mean_learning_rate: Option<f64>,
    pub(super) weights: Vec<f64>,
    pub(super) margin: Option<f64>,
}

impl Overrides {
    /// Refuses what CMA-ES could not honour on `domain`.
    pub(crate) fn checked(settings: &Settings, domain: &Domain) -> Result<Self, SettingsError> {
        let Settings { weights, learning_rate, mean_learning_rate, margin, .. } = settings.clone();
        // Weights are for ranks out of a fixed number, so they stop N from following the farm.
        let usual = default_population(domain.dimensions()).max(weights.len());
        let population = settings.population.map(|population| population as usize);
        let population = population.or((!weights.is_empty()).then_some(usual));
        let require = |holds: bool, field: &str, problem: &str| {
            SettingsError::unless(holds, field, || problem.to_owned())
        };
        let size = population.unwrap_or(usual);
        require(size >= 2, "population", "must be at least 2, so that there is a ranking")?;
        require(weights.len() <= size, "weights", "has more entries than the population")?;
        let positive: f64 = weights.iter().filter(|weight| **weight > 0.0).sum();
        require(weights.is_empty() || positive > 0.0, "weights", "needs a positive entry")?;
        require(
            learning_rate.is_none_or(|rate| rate * positive.max(1.0) <= 1.0 + 1e-9),
            "learning_rate",
            "must be at most 1, also when multiplied by the sum of the positive weights",
        )?;
        let numbers = domain.numbers.iter().any(|axis| axis.fixed().is_none());
        require(
            numbers || mean_learning_rate.is_none(),
            "mean_learning_rate",
            "is for a Gaussian, and this space has no reals or integers",
        )?;
        let counts = domain.choices.iter().map(|axis| axis.count);
        let most = counts.chain(domain.bits.first().map(|_| 2)).max();
        if let Some(margin) = margin.filter(|&margin| margin > 0.0) {
            require(most.is_some(), "margin", "is for bits and choices, and this space has none")?;
            let fits = most.is_none_or(|count| margin * f64::from(count) <= 1.0);
            require(fits, "margin", "times the number of choices must be at most 1")?;
        }
        Ok(Self {
            population,
            learning_rate,
            mean_learning_rate: mean_learning_rate.or(learning_rate),
            weights,
            margin: margin.filter(|_| most.is_some()),
        })
    }

    /// Whether the user has set any part of the update rule.
    pub(crate) fn fix_the_update(&self) -> bool {
        self.mean_learning_rate.is_some() || !self.weights.is_empty() || self.margin.is_some()
    }
}

/// The weights of one ranked generation.
pub(super) struct Weights {
    /// These move the mean. By default they sum to one.
    pub(super) positive: Vec<f64>,
    /// These only shrink the covariance. By default they sum to minus one, before [`CovarianceRates`] scale them.
    pub(super) negative: Vec<f64>,
    /// The variance effective selection mass μ_w of each kind.
    pub(super) mass: f64,
    negative_mass: f64,
    given: bool,
}

impl Weights {
    pub(super) fn new(ranked: &[Fitness], overrides: &Overrides) -> Self {
        let given = !overrides.weights.is_empty();
        let middle = (ranked.len() as f64 + 1.0) / 2.0;
        let raw: Vec<f64> = (0..ranked.len())
            .map(|rank| match given {
                true => overrides.weights.get(rank).copied().unwrap_or(0.0),
                false => (middle / (rank + 1) as f64).ln(),
            })
            .collect();
        let tied = ranked.windows(2).any(|pair| pair[0] == pair[1]);
        let part = |sign: f64| {
            let mut part: Vec<f64> = raw.iter().map(|w| sign * (sign * w).max(0.0)).collect();
            let total = if given { 1.0 } else { sign * part.iter().sum::<f64>() };
            scale(&mut part, total.recip());
            if tied { tied_weights(&part, ranked.iter().copied()) } else { part }
        };
        let (positive, negative) = (part(1.0), part(-1.0));
        Self { mass: mass(&positive), negative_mass: mass(&negative), positive, negative, given }
    }
}

fn mass(weights: &[f64]) -> f64 {
    let total: f64 = weights.iter().sum();
    let squares: f64 = weights.iter().map(|weight| (weight / total).powi(2)).sum();
    if squares > 0.0 { squares.recip() } else { 1.0 }
}

/// The learning rates of one part of the covariance: its correlations or its diagonal.
pub(super) struct CovarianceRates {
    pub(super) rank_one: f64,
    pub(super) rank_mu: f64,
    pub(super) path: f64,
    /// Multiplies the negative weights.
    pub(super) active: f64,
}

impl CovarianceRates {
    /// For a part with `freedom` degrees of freedom for each of `n` coordinates.
    pub(super) fn new(n: f64, freedom: f64, weights: &Weights, fixed: Option<f64>) -> Self {
        let (mass, population) = (weights.mass, weights.positive.len() as f64);
        let rank_one = 1.0 / (2.0 * (freedom + 1.0) * (n + 1.0).powf(0.75) + mass / 2.0);
        let gain = mass + 1.0 / mass - 2.0 + population / (2.0 * population + 10.0);
        let rank_mu = fixed.unwrap_or((rank_one * gain).min(1.0 - rank_one));
        let active =
            (1.0 + rank_one / rank_mu).min(1.0 + 2.0 * weights.negative_mass / (mass + 2.0));
        Self {
            rank_one: rank_one.min(1.0 - rank_mu),
            rank_mu,
            path: (mass * rank_one).sqrt() / 2.0,
            active: if weights.given { 1.0 } else { active },
        }
    }
}
