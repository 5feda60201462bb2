//! Independent unordered choices: the Bernoulli family with any number of outcomes.
//!
//! The chances are expectation parameters, so the natural gradient is that of Theorem 12.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::chance::{divergence_term, entropy_term, first_chances, is_admissible, ratio};
use super::{Condition, Family, Metric, OnDomain, Rates, Step};
use crate::base::Distribution;
use crate::space::{ChoiceAxis, Point};

/// The line along which the chances move.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum ChoiceRule {
    /// Straight in the chances (equation 34).
    Linear,
    /// A great circle of the sphere on which their square roots lie.
    Geodesic,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Categorical {
    rule: ChoiceRule,
    axes: Vec<Axis>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Axis {
    /// The least chance of any choice.
    margin: f64,
    chances: Vec<f64>,
}

impl Categorical {
    /// `margin` gives the least chance of a choice among so many.
    pub(crate) fn new(rule: ChoiceRule, margin: impl Fn(u32) -> f64, axes: &[ChoiceAxis]) -> Self {
        let first = |axis: &ChoiceAxis| {
            let chances = first_chances(axis.count as usize, axis.start.map(|i| i as usize));
            Axis::within_margin(chances, margin(axis.count))
        };
        Self { rule, axes: axes.iter().map(first).collect() }
    }

    fn chances(&self) -> impl Iterator<Item = f64> {
        self.axes.iter().flat_map(|axis| &axis.chances).copied()
    }
}

impl Axis {
    /// Raises each chance to the margin, at the cost of what the others have above it
    /// (Hamano et al. 2024, CatCMA). This also keeps rounding from moving the sum off one.
    fn within_margin(mut chances: Vec<f64>, margin: f64) -> Self {
        let excess = |chance: f64| (chance - margin).max(0.0);
        let available = (1.0 - margin * chances.len() as f64).max(0.0);
        let scale = ratio(available, chances.iter().copied().map(excess).sum());
        for chance in &mut chances {
            *chance = (margin + excess(*chance) * scale).min(1.0);
        }
        Self { margin, chances }
    }

    fn sample(&self, rng: &mut ChaCha8Rng) -> u32 {
        let mut rest: f64 = rng.random();
        let drawn = self.chances.iter().position(|chance| {
            rest -= chance;
            rest < 0.0
        });
        let last_possible = || self.chances.iter().rposition(|&chance| chance > 0.0);
        drawn.or_else(last_possible).unwrap_or(0) as u32
    }

    fn step(&self, rule: ChoiceRule, velocity: &[f64], dt: f64) -> Option<Self> {
        let changes = || self.chances.iter().zip(velocity).map(|(&chance, v)| (chance, dt * v));
        let chances: Vec<f64> = match rule {
            ChoiceRule::Linear => changes().map(|(chance, change)| chance + change).collect(),
            ChoiceRule::Geodesic => {
                let roots =
                    || changes().map(|(p, change)| (p.sqrt(), ratio(change, 2.0 * p.sqrt())));
                let angle = roots().map(|(_, speed)| speed * speed).sum::<f64>().sqrt();
                let (along, across) = (angle.cos(), ratio(angle.sin(), angle));
                roots().map(|(root, speed)| (root * along + speed * across).powi(2)).collect()
            }
        };
        let admissible = chances.iter().all(|&chance| is_admissible(chance, self.margin));
        admissible.then(|| Self::within_margin(chances, self.margin))
    }
}

impl Family for Categorical {
    type Sample = Vec<u32>;
    /// For each axis, the velocity of each chance.
    type Gradient = Vec<Vec<f64>>;

    fn dimension(&self) -> usize {
        self.axes.iter().map(|axis| axis.chances.len() - 1).sum()
    }

    fn sample(&self, rng: &mut ChaCha8Rng) -> Vec<u32> {
        self.axes.iter().map(|axis| axis.sample(rng)).collect()
    }

    fn log_density(&self, sample: &Vec<u32>) -> f64 {
        self.axes.iter().zip(sample).map(|(axis, &i)| axis.chances[i as usize].ln()).sum()
    }

    fn gradient(&self, weighted: &[(f64, &Vec<u32>)], metric: Metric) -> Vec<Vec<f64>> {
        let total_weight: f64 = weighted.iter().map(|(weight, _)| weight).sum();
        let velocity = |(index, axis): (usize, &Axis)| {
            let mut velocity: Vec<f64> = axis.chances.iter().map(|p| -total_weight * p).collect();
            for (weight, sample) in weighted {
                velocity[sample[index] as usize] += weight;
            }
            if metric == Metric::Euclidean {
                // The partial derivatives, projected on the plane where the chances sum to one.
                velocity.iter_mut().zip(&axis.chances).for_each(|(v, &p)| *v = ratio(*v, p));
                let mean = velocity.iter().sum::<f64>() / velocity.len() as f64;
                velocity.iter_mut().for_each(|v| *v -= mean);
            }
            velocity
        };
        self.axes.iter().enumerate().map(velocity).collect()
    }

    fn step(&self, gradient: &Vec<Vec<f64>>, rates: Rates) -> Option<Step<Self>> {
        let axes = self.axes.iter().zip(gradient);
        let axes = axes.map(|(axis, velocity)| axis.step(self.rule, velocity, rates.dt));
        let theta = Self { rule: self.rule, axes: axes.collect::<Option<_>>()? };
        let pairs = theta.chances().zip(self.chances());
        let divergence = pairs.map(|(new, old)| divergence_term(new, old)).sum();
        Some(Step { theta, divergence })
    }

    fn displacement(&self, other: &Self) -> Vec<f64> {
        self.chances()
            .zip(other.chances())
            .map(|(from, to)| ratio(to - from, from.sqrt()))
            .collect()
    }

    fn entropy(&self) -> Option<f64> {
        Some(self.chances().map(entropy_term).sum())
    }

    fn condition(&self) -> Condition {
        let escape = |axis: &Axis| 1.0 - axis.chances.iter().copied().fold(0.0, f64::max);
        Condition::from_escape_chance(self.axes.iter().map(escape).sum())
    }
}

impl OnDomain for Categorical {
    fn write(&self, sample: &Vec<u32>, genotype: &mut Point) {
        genotype.choices.clone_from(sample);
    }

    fn read(&self, genotype: &Point) -> Vec<u32> {
        genotype.choices.clone()
    }

    fn describe(&self, _with_covariance: bool, distribution: &mut Distribution) {
        distribution.categoricals = self.axes.iter().map(|axis| axis.chances.clone()).collect();
    }
}
