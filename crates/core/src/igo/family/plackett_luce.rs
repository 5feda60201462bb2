//! Orderings, as the model of Plackett (1975) and Luce (1959) draws them: each place goes to one of
//! the items that are left, with a chance in proportion to its worth.
//!
//! Theta is the logarithms of the worths. The Fisher matrix has no closed form, so it is estimated
//! on the samples (Section 2.3). Its product with a vector takes time linear in the items, and
//! conjugate gradients need nothing more.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Exp1};
use serde::{Deserialize, Serialize};

use crate::math::linalg::{add_scaled, dot, scale};

/// Added to the Fisher matrix, which is singular: a constant added to theta changes nothing.
const RIDGE: f64 = 1e-3;
const MOST_ITERATIONS: usize = 50;
/// The longest step, as a Kullback-Leibler divergence for each place.
const LONGEST_STEP: f64 = 0.1;
/// The draws from which the chances of each place are estimated.
const DRAWS: usize = 128;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct PlackettLuce {
    log_worths: Vec<f64>,
    /// How many of the items are picked.
    size: usize,
    /// The most by which the logarithms of two worths that are next in size differ. It is the margin
    /// that keeps the ordering changing.
    widest_gap: f64,
}

/// One sample, as the draw went.
struct Stages<'a> {
    sample: &'a [u32],
    /// By item, the last stage at which it was left, and its chance there.
    last: Vec<(usize, f64)>,
    /// By stage, the share of the worth that was left after it.
    kept: Vec<f64>,
}

impl PlackettLuce {
    /// Two items that are next in worth change places with at least the chance `margin`. Any
    /// `favoured` items have a head start, in their order.
    pub(crate) fn new(count: u32, size: usize, margin: f64, favoured: &[u32]) -> Self {
        let mut log_worths = vec![0.0; count as usize];
        for (&item, place) in favoured.iter().rev().zip(1..) {
            log_worths[item as usize] = 0.5 * f64::from(place);
        }
        Self { log_worths, size, widest_gap: (margin.max(1e-9).recip() - 1.0).max(1.0).ln() }
    }

    /// Items race, each with an exponential time whose rate is its worth.
    pub(crate) fn sample(&self, rng: &mut ChaCha8Rng) -> Vec<u32> {
        let time = |log_worth: &f64| Distribution::<f64>::sample(&Exp1, rng).ln() - log_worth;
        let mut times: Vec<(f64, u32)> = self.log_worths.iter().map(time).zip(0..).collect();
        times.sort_by(|a, b| a.0.total_cmp(&b.0));
        times.into_iter().take(self.size).map(|(_, item)| item).collect()
    }

    /// For each place, the chance of each item.
    pub(crate) fn marginals(&self) -> Vec<Vec<f64>> {
        let (mut chances, rng) =
            (vec![vec![0.0; self.log_worths.len()]; self.size], &mut ChaCha8Rng::seed_from_u64(0));
        for _ in 0..DRAWS {
            for (place, item) in chances.iter_mut().zip(self.sample(rng)) {
                place[item as usize] += 1.0 / DRAWS as f64;
            }
        }
        chances
    }

    fn stages<'a>(&self, sample: &'a [u32]) -> Stages<'a> {
        let mut last = vec![self.size; self.log_worths.len()];
        sample.iter().enumerate().for_each(|(stage, &item)| last[item as usize] = stage);
        // The logarithm of the worth that is left at each stage, and after the last.
        let add = |a: f64, b: f64| a.max(b) + (-(a - b).abs()).exp().ln_1p();
        let unpicked = self.log_worths.iter().zip(&last).filter(|(_, own)| **own == self.size);
        let mut left = vec![unpicked.fold(f64::MIN, |sum, (&own, _)| add(sum, own)); self.size + 1];
        for (stage, &item) in sample.iter().enumerate().rev() {
            left[stage] = add(left[stage + 1], self.log_worths[item as usize]);
        }
        let chance =
            |(own, stage): (&f64, usize)| (stage, (own - left[stage.min(self.size - 1)]).exp());
        Stages {
            sample,
            last: self.log_worths.iter().zip(last).map(chance).collect(),
            kept: left.windows(2).map(|pair| (pair[1] - pair[0]).exp()).collect(),
        }
    }

    /// Equation 17, with a Fisher matrix from all of the samples, whatever their weights. Also gives
    /// its squared length in that metric.
    fn natural_gradient(&self, weighted: &[(f64, &[u32])]) -> (Vec<f64>, f64) {
        let all: Vec<Stages> = weighted.iter().map(|(_, sample)| self.stages(sample)).collect();
        let mut residual = vec![0.0; self.log_worths.len()];
        for (stages, &(weight, sample)) in all.iter().zip(weighted) {
            add_scaled(&mut residual, -weight, &stages.by_chances(&vec![1.0; self.size]));
            sample.iter().for_each(|&item| residual[item as usize] += weight);
        }
        let (vanilla, mut direction) = (residual.clone(), residual.clone());
        let mut natural = vec![0.0; residual.len()];
        for _ in 0..MOST_ITERATIONS {
            let square = dot(&residual, &residual);
            if square <= 1e-12 * dot(&vanilla, &vanilla) {
                break;
            }
            let mut product = direction.clone();
            scale(&mut product, RIDGE);
            for stages in &all {
                add_scaled(&mut product, 1.0 / all.len() as f64, &stages.fisher_times(&direction));
            }
            let length = square / dot(&direction, &product);
            add_scaled(&mut natural, length, &direction);
            add_scaled(&mut residual, -length, &product);
            scale(&mut direction, dot(&residual, &residual) / square);
            add_scaled(&mut direction, 1.0, &residual);
        }
        let square = dot(&natural, &vanilla);
        (natural, square)
    }

    /// One step of at most `dt` along the natural gradient.
    pub(crate) fn step(&mut self, weighted: &[(f64, &[u32])], dt: f64) {
        let (gradient, square) = self.natural_gradient(weighted);
        if !square.is_normal() {
            return;
        }
        let longest = (2.0 * LONGEST_STEP * self.size as f64 / square).sqrt();
        add_scaled(&mut self.log_worths, dt.min(longest), &gradient);
        let mut order: Vec<(usize, f64)> = self.log_worths.iter().copied().enumerate().collect();
        order.sort_by(|a, b| b.1.total_cmp(&a.1));
        self.log_worths[order[0].0] = 0.0;
        for pair in order.windows(2) {
            self.log_worths[pair[1].0] =
                self.log_worths[pair[0].0] - (pair[0].1 - pair[1].1).min(self.widest_gap);
        }
    }
}

impl Stages<'_> {
    /// By item, the sum over the stages of its chance there, times that stage's `factor`.
    fn by_chances(&self, factors: &[f64]) -> Vec<f64> {
        let mut sums = factors.to_vec();
        (1..sums.len()).for_each(|stage| sums[stage] += self.kept[stage - 1] * sums[stage - 1]);
        self.last.iter().map(|&(stage, chance)| chance * sums[stage.min(sums.len() - 1)]).collect()
    }

    /// The sum over the stages of (diag p − ppᵀ)v, for each stage's chances p.
    fn fisher_times(&self, v: &[f64]) -> Vec<f64> {
        let size = self.sample.len();
        let mut means = vec![0.0; size];
        for (&(stage, chance), entry) in self.last.iter().zip(v) {
            means[stage.min(size - 1)] += chance * entry;
        }
        (1..size).rev().for_each(|stage| means[stage - 1] += self.kept[stage - 1] * means[stage]);
        let (chances, means) = (self.by_chances(&vec![1.0; size]), self.by_chances(&means));
        chances
            .iter()
            .zip(v)
            .zip(means)
            .map(|((chance, entry), mean)| chance * entry - mean)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    /// By differences of the logarithm of the chance, as the definition gives that.
    fn score(log_worths: &[f64], sample: &[u32]) -> DVector<f64> {
        let log_chance = |item: usize, by: f64| {
            let mut worths: Vec<f64> = log_worths.iter().map(|own| own.exp()).collect();
            worths[item] *= by.exp();
            let stage = |&item: &u32| {
                let left: f64 = worths.iter().sum();
                (std::mem::take(&mut worths[item as usize]) / left).ln()
            };
            sample.iter().map(stage).sum::<f64>()
        };
        DVector::from_fn(log_worths.len(), |item, _| {
            (log_chance(item, 1e-5) - log_chance(item, -1e-5)) / 2e-5
        })
    }

    #[test]
    fn the_natural_gradient_is_the_mean_score_over_its_covariance() {
        for size in [2, 4] {
            let family =
                PlackettLuce { log_worths: vec![0.3, -0.8, 1.1, 0.0], size, widest_gap: 9.0 };
            let rng = &mut ChaCha8Rng::seed_from_u64(1);
            let samples: Vec<Vec<u32>> = (0..20_000).map(|_| family.sample(rng)).collect();
            let weight = |sample: &[u32]| f64::from(sample[1] == 2) / 20_000.0;
            let (mut fisher, mut vanilla) = (DMatrix::identity(4, 4) * RIDGE, DVector::zeros(4));
            for sample in &samples {
                let score = score(&family.log_worths, sample);
                fisher += &score * score.transpose() / 20_000.0;
                vanilla += weight(sample) * score;
            }
            let weighted: Vec<_> = samples.iter().map(|own| (weight(own), &own[..])).collect();
            let (found, expected) = (
                DVector::from(family.natural_gradient(&weighted).0),
                fisher.lu().solve(&vanilla).unwrap(),
            );
            assert!(
                (&found - &expected).norm() < 0.04 * expected.norm(),
                "{found} is not {expected}"
            );
        }
    }
}
