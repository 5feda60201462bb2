//! The Gaussian of active dd-CMA (Akimoto and Hansen 2020): x = m + D·L·z.
//!
//! The global step size is folded into the deviations D, and paths are measured in deviations.

use nalgebra::DMatrix;
use rand::Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::correlations::Correlations;
use super::directions::{Directions, RANK};
use super::rates::{CovarianceRates, Overrides, Weights};
use crate::base::GaussianMoments;
use crate::igo::family::normal::plausible_length;
use crate::math::linalg::{Lower, add_scaled, dot, norm, scale};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct CmaGaussian {
    pub(crate) mean: Vec<f64>,
    pub(crate) deviations: Vec<f64>,
    /// Absent in the separable form.
    shape: Option<Correlations>,
    /// In the place of that, in the form of low rank.
    #[serde(default)]
    directions: Option<Directions>,
    size_path: Path,
    shape_path: Path,
    diagonal_path: Path,
}

/// A sample as the update sees it.
pub(super) struct WhitenedStep {
    /// Whitened by the current distribution.
    pub(super) z: Vec<f64>,

    /// Whether a bad rank may shrink the distribution along it.
    pub(super) repels: bool,
}

/// A fading sum of the mean's steps.
#[derive(Clone, Serialize, Deserialize)]
struct Path {
    sum: Vec<f64>,
    /// The variance that it would have under random selection.
    variance: f64,
}

impl Path {
    fn advance(&mut self, rate: f64, step: Option<&[f64]>) {
        scale(&mut self.sum, 1.0 - rate);
        self.variance *= (1.0 - rate).powi(2);
        if let Some(step) = step {
            add_scaled(&mut self.sum, (rate * (2.0 - rate)).sqrt(), step);
            self.variance += rate * (2.0 - rate);
        }
    }
}

impl CmaGaussian {
    pub(crate) fn new(mean: Vec<f64>, deviations: Vec<f64>, full: bool) -> Self {
        let path = Path { sum: vec![0.0; mean.len()], variance: 0.0 };
        Self {
            shape: (full && mean.len() > 1).then(|| Correlations::new(Lower::identity(mean.len()))),
            directions: None,
            mean,
            deviations,
            size_path: path.clone(),
            shape_path: path.clone(),
            diagonal_path: path,
        }
    }

    /// Lets a separable one learn a few long directions.
    pub(crate) fn learn_directions(&mut self) {
        self.directions =
            (self.shape.is_none() && self.mean.len() > RANK).then(Directions::default);
    }

    /// With the given `correlations`, if they are positive definite.
    pub(crate) fn correlated(
        mean: Vec<f64>,
        deviations: Vec<f64>,
        correlations: DMatrix<f64>,
    ) -> Self {
        let mut gaussian = Self::new(mean, deviations, true);
        if let (Some(shape), Some(factor)) = (&mut gaussian.shape, Lower::factor(correlations)) {
            *shape = Correlations::new(factor);
        }
        gaussian
    }

    pub(crate) fn standard_normal(&self, rng: &mut impl Rng) -> Vec<f64> {
        self.mean.iter().map(|_| rng.sample(StandardNormal)).collect()
    }

    /// The point whose whitened step is `z`.
    pub(crate) fn colour(&self, z: &[f64]) -> Vec<f64> {
        let mut x = self.correlate(z.to_vec());
        for ((x, mean), deviation) in x.iter_mut().zip(&self.mean).zip(&self.deviations) {
            *x = mean + deviation * *x;
        }
        x
    }

    /// The inverse of [`colour`](Self::colour).
    pub(crate) fn whiten(&self, x: &[f64]) -> Vec<f64> {
        let step = x.iter().zip(&self.mean).zip(&self.deviations);
        self.decorrelate(step.map(|((x, mean), deviation)| (x - mean) / deviation).collect())
    }

    /// The whitened step to a point drawn from another distribution, shortened to a length that
    /// this one could have drawn.
    pub(super) fn clipped_step(&self, x: &[f64]) -> Vec<f64> {
        let mut z = self.whiten(x);
        let length = norm(&z);
        if length.is_finite() {
            scale(&mut z, (plausible_length(x.len()) / length).min(1.0));
        } else {
            z.fill(0.0);
        }
        z
    }

    fn correlate(&self, mut v: Vec<f64>) -> Vec<f64> {
        self.shape.iter().for_each(|shape| shape.factor.multiply(&mut v));
        self.directions.iter().for_each(|own| own.stretch(&mut v, 1));
        v
    }

    fn decorrelate(&self, mut v: Vec<f64>) -> Vec<f64> {
        self.shape.iter().for_each(|shape| shape.factor.solve(&mut v));
        self.directions.iter().for_each(|own| own.stretch(&mut v, -1));
        v
    }

    /// One generation, ranked best first. Returns the rank-μ learning rate.
    pub(super) fn update(
        &mut self,
        mut steps: Vec<WhitenedStep>,
        weights: &Weights,
        growth: Option<f64>,
        overrides: &Overrides,
    ) -> f64 {
        let n = self.mean.len() as f64;
        let mut z = vec![0.0; self.mean.len()];
        for (step, &weight) in steps.iter().zip(&weights.positive).filter(|(_, w)| **w > 0.0) {
            add_scaled(&mut z, weight, &step.z);
        }
        let mut y = self.correlate(z.clone());
        let mean_rate = overrides.mean_learning_rate.unwrap_or(1.0);
        for ((mean, deviation), y) in self.mean.iter_mut().zip(&self.deviations).zip(&y) {
            *mean += mean_rate * deviation * y;
        }

        let to_unit_variance = weights.mass.sqrt() / weights.positive.iter().sum::<f64>();
        scale(&mut z, to_unit_variance);
        scale(&mut y, to_unit_variance);
        let growth = growth.unwrap_or(self.adapt_size(&z, weights.mass));
        // While the step size is far too small, a long path says nothing about the shape.
        let Path { sum, variance } = &self.size_path;
        let steady = dot(sum, sum) < variance * (2.0 + 4.0 / (n + 1.0)) * n;

        // Steps of one length bound what the negative weights can take away.
        for (step, _) in steps.iter_mut().zip(&weights.positive).filter(|(_, w)| **w == 0.0) {
            let length = norm(&step.z).max(f64::MIN_POSITIVE.sqrt());
            scale(&mut step.z, n.sqrt() / length);
        }
        let rate = self.adapt_covariance(&steps, steady.then_some(&y), weights, overrides);
        scale(&mut self.deviations, growth);
        rate
    }

    /// Cumulative step-size adaptation. Returns the factor for all deviations.
    fn adapt_size(&mut self, step: &[f64], mass: f64) -> f64 {
        let n = step.len() as f64;
        let rate = (mass + 2.0) / (n + mass + 5.0);
        let damping = 1.0 + rate + 2.0 * (((mass - 1.0) / (n + 1.0)).sqrt() - 1.0).max(0.0);
        let expected = n.sqrt() * (1.0 - 1.0 / (4.0 * n) + 1.0 / (21.0 * n * n));
        self.size_path.advance(rate, Some(step));
        let excess = norm(&self.size_path.sum) / expected - self.size_path.variance.sqrt();
        (rate / damping * excess).clamp(-1.0, 1.0).exp()
    }

    fn adapt_covariance(
        &mut self,
        steps: &[WhitenedStep],
        mean_step: Option<&[f64]>,
        weights: &Weights,
        overrides: &Overrides,
    ) -> f64 {
        let n = self.mean.len() as f64;
        let fixed = overrides.learning_rate;
        let diagonal = CovarianceRates::new(n, 1.0, weights, fixed);
        let freedom = if self.directions.is_some() { RANK as f64 } else { (n + 1.0) / 2.0 };
        let full = CovarianceRates::new(n, freedom, weights, fixed);
        self.diagonal_path.advance(diagonal.path, mean_step);
        self.shape_path.advance(full.path, mean_step);

        let mut growth = vec![0.0; self.mean.len()];
        // A time step from the user is for the whole covariance, so the diagonal gets no second one.
        if fixed.is_none() || self.shape.is_none() {
            let path = self.decorrelate(self.diagonal_path.sum.clone());
            let (terms, decay) = terms(&diagonal, &path, &self.diagonal_path, steps, weights);
            growth.fill(-decay);
            for (weight, v) in terms {
                growth.iter_mut().zip(v).for_each(|(sum, v)| *sum += weight * v * v);
            }
        }
        // Strong correlations slow the diagonal down, since rescaling would disturb them.
        let damping = 2.0 * (self.elongation() - 1.0).max(1.0);
        growth.iter_mut().for_each(|change| *change = (*change / damping).clamp(-1.0, 1.0).exp());

        let path = self.decorrelate(self.shape_path.sum.clone());
        if let Some(shape) = &mut self.shape {
            let (terms, decay) = terms(&full, &path, &self.shape_path, steps, weights);
            let lengths = shape.learn(&terms, decay, full.rank_one + full.rank_mu);
            growth.iter_mut().zip(lengths.iter().flatten()).for_each(|(a, b)| *a *= b);
        }
        if let Some(directions) = &mut self.directions {
            let (terms, decay) = terms(&full, &path, &self.shape_path, steps, weights);
            scale(&mut growth, directions.learn(&terms, decay).unwrap_or(1.0));
        }
        for (j, growth) in growth.into_iter().enumerate() {
            self.deviations[j] *= growth;
            self.shape_path.sum[j] /= growth;
            self.diagonal_path.sum[j] /= growth;
        }
        if self.shape.is_some() { full.rank_mu } else { diagonal.rank_mu }
    }

    /// The ratio of the correlation matrix' longest principal axis to its shortest.
    pub(super) fn elongation(&self) -> f64 {
        let of_low_rank = self.directions.as_ref().map_or(1.0, Directions::elongation);
        self.shape.as_ref().map_or(of_low_rank, |shape| shape.elongation)
    }

    /// The logarithm of the geometric mean of the deviations along the principal axes.
    pub(crate) fn log_spread(&self) -> f64 {
        let of_low_rank = self.directions.as_ref().map_or(0.0, Directions::log_determinant);
        let correlations =
            self.shape.as_ref().map_or(of_low_rank, |shape| shape.factor.log_determinant());
        let diagonal: f64 = self.deviations.iter().map(|deviation| deviation.ln()).sum();
        (diagonal + correlations) / self.mean.len() as f64
    }

    /// Whether [`divergence_from`](Self::divergence_from) costs no more than an update does.
    pub(super) fn has_cheap_divergence(&self) -> bool {
        self.shape.is_none() && self.directions.is_none() || self.mean.len() <= 64
    }

    /// ½ (‖A₀⁻¹A‖² + ‖A₀⁻¹(m − m₀)‖² − n) − ln det A₀⁻¹A, where the covariance is AAᵀ.
    pub(super) fn divergence_from(&self, old: &Self) -> f64 {
        let n = self.mean.len();
        let ratios: Vec<f64> =
            self.deviations.iter().zip(&old.deviations).map(|(new, old)| new / old).collect();
        let column = |j: usize| {
            let mut column = self.correlate((0..n).map(|i| f64::from(i == j)).collect());
            column.iter_mut().zip(&ratios).for_each(|(entry, ratio)| *entry *= ratio);
            let column = old.decorrelate(column);
            dot(&column, &column)
        };
        let is_diagonal = self.shape.is_none() && old.shape.is_none();
        let trace = if is_diagonal { dot(&ratios, &ratios) } else { (0..n).map(column).sum() };
        let shift = old.whiten(&self.mean);
        (trace + dot(&shift, &shift) - n as f64) / 2.0
            - n as f64 * (self.log_spread() - old.log_spread())
    }

    pub(crate) fn moments(&self, with_covariance: bool) -> GaussianMoments {
        let deviations = &self.deviations;
        let covariance = match &self.shape {
            Some(shape) if with_covariance => {
                let scaled =
                    |i: usize, j: usize, entry: f64| entry * (deviations[i] * deviations[j]);
                shape.factor.square().map_with_location(scaled).data.into()
            }
            _ => Vec::new(),
        };
        let of_low_rank = |j: usize| self.directions.as_ref().map_or(1.0, |own| own.variance(j));
        let variances =
            deviations.iter().enumerate().map(|(j, own)| own * own * of_low_rank(j)).collect();
        GaussianMoments { mean: self.mean.clone(), variances, covariance }
    }
}

/// The natural gradient step ∑ weight · vvᵀ − decay · I, as its terms and its decay.
fn terms<'a>(
    rates: &CovarianceRates,
    whitened_path: &'a [f64],
    path: &Path,
    steps: &'a [WhitenedStep],
    weights: &Weights,
) -> (Vec<(f64, &'a [f64])>, f64) {
    let mut terms = Vec::with_capacity(steps.len() + 1);
    for ((step, positive), negative) in steps.iter().zip(&weights.positive).zip(&weights.negative) {
        let weight = positive + if step.repels { rates.active * negative } else { 0.0 };
        if weight != 0.0 {
            terms.push((rates.rank_mu * weight, step.z.as_slice()));
        }
    }
    let decay = terms.iter().map(|(weight, _)| weight).sum::<f64>();
    terms.push((rates.rank_one, whitened_path));
    (terms, decay + rates.rank_one * path.variance)
}

/// The answers are NumPy's, from the paper's Algorithm 1 with σ, D and C kept apart.
#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::Fitness;

    /// After so many `generations` whose whitened steps rank the same.
    fn moments_after(generations: usize, full: bool) -> GaussianMoments {
        let best_first = [
            [0.9, -0.4, 0.3],
            [1.2, 0.5, -0.7],
            [-0.2, -1.1, 0.6],
            [0.1, 0.8, 1.4],
            [-1.5, 0.3, -0.2],
            [-0.6, 1.3, -0.9],
        ];
        let ranked: Vec<Fitness> = (0..6).map(|rank| Fitness::new(rank.into())).collect();
        let overrides = Overrides::default();
        let mut gaussian = CmaGaussian::new(vec![1.0, 2.0, 3.0], vec![0.5, 1.0, 2.0], full);
        for _ in 0..generations {
            let steps = best_first.map(|z| WhitenedStep { z: z.into(), repels: true });
            gaussian.update(steps.into(), &Weights::new(&ranked, &overrides), None, &overrides);
        }
        gaussian.moments(true)
    }

    #[track_caller]
    fn assert_close(actual: &[f64], expected: &[f64]) {
        assert_eq!(actual.len(), expected.len());
        let close = actual.iter().zip(expected).all(|(a, e)| (a - e).abs() < 1e-8);
        assert!(close, "{actual:?} is not {expected:?}");
    }

    #[test]
    fn one_generation_gives_the_papers_mean_and_covariance() {
        let moments = moments_after(1, true);
        assert_close(&moments.mean, &[1.449572594, 1.801242212, 3.077891788]);
        let rows = [
            [0.225470312, 0.022736423, -0.041119242],
            [0.022736423, 0.801865310, 0.066736263],
            [-0.041119242, 0.066736263, 3.429077801],
        ];
        assert_close(&moments.covariance, rows.as_flattened());
    }

    /// The paths gather, so that σ grows to 2.374002895.
    #[test]
    fn steps_in_one_direction_give_the_papers_step_size() {
        let moments = moments_after(8, false);
        assert_close(&moments.mean, &[7.798607570, 0.289917654, 3.702765184]);
        assert_close(&moments.variances, &[8.710713077, 2.672333990, 12.082039362]);
    }
}
