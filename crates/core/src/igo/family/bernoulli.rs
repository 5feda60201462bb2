//! Independent bits (Section 5.1).

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::chance::{divergence_term, entropy_term, first_chances, is_admissible, ratio, sigmoid};
use super::{Condition, Family, Metric, OnDomain, Rates, Step};
use crate::base::Distribution;
use crate::space::{BitAxis, Point};

/// The line along which a probability moves.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum BitRule {
    /// Straight in the probability: PBIL and the compact genetic algorithm (equation 36).
    Linear,
    /// Straight in the log-odds (equation 40).
    Logit,
    /// Straight in arcsin √θ, in which the Fisher metric is constant.
    Geodesic,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Bernoulli {
    rule: BitRule,
    /// The least chance of either value.
    margin: f64,
    /// The chance of each bit being set.
    chances: Vec<f64>,
}

impl Bernoulli {
    pub(crate) fn new(rule: BitRule, margin: f64, axes: &[BitAxis]) -> Self {
        let first = |axis: &BitAxis| first_chances(2, axis.start.map(usize::from))[1];
        let chances = axes.iter().map(|axis| first(axis).clamp(margin, 1.0 - margin)).collect();
        Self { rule, margin, chances }
    }
}

impl BitRule {
    /// Where `chance` ends up if it sets out with velocity `change` for a unit of time.
    fn follow(self, chance: f64, change: f64) -> f64 {
        let variance = chance * (1.0 - chance);
        match self {
            Self::Linear => chance + change,
            Self::Logit => sigmoid((chance / (1.0 - chance)).ln() + ratio(change, variance)),
            Self::Geodesic => {
                (chance.sqrt().asin() + ratio(change, 2.0 * variance.sqrt())).sin().powi(2)
            }
        }
    }
}

impl Family for Bernoulli {
    type Sample = Vec<bool>;
    /// The velocity of each chance.
    type Gradient = Vec<f64>;

    fn dimension(&self) -> usize {
        self.chances.len()
    }

    fn sample(&self, rng: &mut ChaCha8Rng) -> Vec<bool> {
        self.chances.iter().map(|&chance| rng.random::<f64>() < chance).collect()
    }

    fn log_density(&self, sample: &Vec<bool>) -> f64 {
        let chance_of = |(&bit, &chance): (&bool, &f64)| if bit { chance } else { 1.0 - chance };
        sample.iter().zip(&self.chances).map(chance_of).map(f64::ln).sum()
    }

    fn gradient(&self, weighted: &[(f64, &Vec<bool>)], metric: Metric) -> Vec<f64> {
        let mut gradient = vec![0.0; self.chances.len()];
        for &(weight, sample) in weighted.iter().filter(|(weight, _)| *weight != 0.0) {
            for ((entry, &bit), chance) in gradient.iter_mut().zip(sample).zip(&self.chances) {
                *entry += weight * (f64::from(bit) - chance);
            }
        }
        if metric == Metric::Euclidean {
            // The Fisher information is the variance for a logit, and its inverse for a chance.
            for (entry, chance) in gradient.iter_mut().zip(&self.chances) {
                let variance = chance * (1.0 - chance);
                let is_logit = self.rule == BitRule::Logit;
                *entry = if is_logit { *entry * variance } else { ratio(*entry, variance) };
            }
        }
        gradient
    }

    fn step(&self, gradient: &Vec<f64>, rates: Rates) -> Option<Step<Self>> {
        let mut theta = self.clone();
        let mut divergence = 0.0;
        for (chance, velocity) in theta.chances.iter_mut().zip(gradient) {
            let (old, new) = (*chance, self.rule.follow(*chance, rates.dt * velocity));
            if !is_admissible(new, self.margin) {
                return None;
            }
            *chance = new.clamp(self.margin, 1.0 - self.margin);
            divergence += divergence_term(*chance, old) + divergence_term(1.0 - *chance, 1.0 - old);
        }
        Some(Step { theta, divergence })
    }

    fn displacement(&self, other: &Self) -> Vec<f64> {
        let standardized =
            |(from, to): (&f64, &f64)| ratio(to - from, (from * (1.0 - from)).sqrt());
        self.chances.iter().zip(&other.chances).map(standardized).collect()
    }

    fn entropy(&self) -> Option<f64> {
        Some(self.chances.iter().map(|&p| entropy_term(p) + entropy_term(1.0 - p)).sum())
    }

    fn condition(&self) -> Condition {
        Condition::from_escape_chance(self.chances.iter().map(|p| p.min(1.0 - p)).sum())
    }
}

impl OnDomain for Bernoulli {
    fn write(&self, sample: &Vec<bool>, genotype: &mut Point) {
        genotype.bits.clone_from(sample);
    }

    fn read(&self, genotype: &Point) -> Vec<bool> {
        genotype.bits.clone()
    }

    fn describe(&self, _with_covariance: bool, distribution: &mut Distribution) {
        distribution.bernoulli = (!self.chances.is_empty()).then(|| self.chances.clone());
    }
}
