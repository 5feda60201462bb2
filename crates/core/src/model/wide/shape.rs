//! What is expected of a gradient in many variables before it is measured: a covariance Σ that is a
//! mixture. The numbers may all count alike, or a few far more, or neighbours may have like slopes.

use std::f64::consts::PI;

use rand::Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use crate::math::linalg::{add_scaled, scale};

/// The least share of a part, from which it can still recover.
const LEAST_SHARE: f64 = 1e-4;

/// Each has a trace equal to the number of variables.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Part {
    Alike,
    Few(Vec<usize>),
    /// The square of a smoothing along the numbers, or along both sides of the square that they fill.
    Smooth {
        waves: f64,
        side: usize,
        is_square: bool,
    },
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Shape {
    size: usize,
    /// With shares that add up to one.
    pub(super) parts: Vec<(f64, Part)>,
}

/// A part that is ready to be applied.
pub(super) struct Root<'a> {
    part: &'a Part,
    /// For a smoothing, its stiffness τ and the inverse pivots of I + τ·Laplacian.
    stiffness: f64,
    pivots: Vec<f64>,
    /// What gives the part its trace.
    gain: f64,
}

impl Part {
    pub(super) fn root(&self, size: usize) -> Root<'_> {
        let (stiffness, pivots, gain) = match *self {
            Self::Alike => (0.0, Vec::new(), 1.0),
            Self::Few(ref few) => (0.0, Vec::new(), (size as f64 / few.len() as f64).sqrt()),
            Self::Smooth { waves, side, is_square } => {
                let stiffness = (side as f64 / (PI * waves)).powi(2);
                let mut last = 0.0;
                let pivot = |j: usize| {
                    let neighbours = f64::from(j > 0) + f64::from(j + 1 < side);
                    last = (1.0 + stiffness * (neighbours - stiffness * last)).recip();
                    last
                };
                // The eigenvectors are the cosines.
                let kept = |k| {
                    (1.0 + stiffness * (2.0 - 2.0 * (PI * k as f64 / side as f64).cos())).powi(-2)
                };
                let mean = (0..side).map(kept).sum::<f64>() / side as f64;
                (
                    stiffness,
                    (0..side).map(pivot).collect(),
                    if is_square { mean } else { mean.sqrt() }.recip(),
                )
            }
        };
        Root { part: self, stiffness, pivots, gain }
    }
}

impl Root<'_> {
    /// Multiplies `v` by the part's symmetric square root.
    pub(super) fn apply(&self, v: &mut [f64]) {
        match *self.part {
            Part::Alike => return,
            Part::Few(ref few) => {
                let kept: Vec<f64> = few.iter().map(|&j| v[j]).collect();
                v.fill(0.0);
                few.iter().zip(kept).for_each(|(&j, own)| v[j] = own);
            }
            Part::Smooth { side, is_square, .. } => {
                v.chunks_exact_mut(side).for_each(|row| self.smooth(row, 1));
                (0..side)
                    .filter(|_| is_square)
                    .for_each(|column| self.smooth(&mut v[column..], side));
            }
        }
        scale(v, self.gain);
    }

    /// Thomas's algorithm, on every so many entries.
    fn smooth(&self, v: &mut [f64], stride: usize) {
        let mut last = 0.0;
        for (j, pivot) in self.pivots.iter().enumerate() {
            last = (v[j * stride] + self.stiffness * last) * pivot;
            v[j * stride] = last;
        }
        last = 0.0;
        for (j, pivot) in self.pivots.iter().enumerate().rev() {
            last = v[j * stride] + self.stiffness * pivot * last;
            v[j * stride] = last;
        }
    }
}

impl Shape {
    pub(super) fn new(size: usize) -> Self {
        let line = |waves: f64| (0.15, Part::Smooth { waves, side: size, is_square: false });
        let mut parts = vec![(1.0, Part::Alike), line(3.0), line(size as f64 / 8.0)];
        let side = size.isqrt();
        parts.extend(
            (side * side == size)
                .then_some((0.15, Part::Smooth { waves: 2.0, side, is_square: true })),
        );
        let mut shape = Self { size, parts };
        shape.normalize();
        shape
    }

    pub(super) fn size(&self) -> usize {
        self.size
    }

    pub(super) fn normalize(&mut self) {
        let total: f64 = self.parts.iter().map(|own| own.0).sum();
        self.parts.iter_mut().for_each(|own| own.0 = (own.0 / total).max(LEAST_SHARE));
    }

    /// The numbers that count far more than the rest.
    pub(super) fn few(&self) -> &[usize] {
        if let Some((_, Part::Few(few))) = self.parts.last() { few } else { &[] }
    }

    pub(super) fn add_to_few(&mut self, more: Vec<usize>) {
        match self.parts.last_mut() {
            Some((_, Part::Few(few))) => few.extend(more),
            _ => self.parts.push((more.len() as f64, Part::Few(more))),
        }
        self.normalize();
    }

    /// Each number's variance, about. Their mean is one.
    pub(super) fn variances(&self) -> Vec<f64> {
        let few = self.few();
        let share = if few.is_empty() { 0.0 } else { self.parts[self.parts.len() - 1].0 };
        let mut variances = vec![(1.0 - share).max(LEAST_SHARE); self.size];
        few.iter().for_each(|&j| variances[j] += share * self.size as f64 / few.len() as f64);
        variances
    }

    /// Σ times each vector in `all`.
    pub(super) fn times(&self, all: &[f64]) -> Vec<f64> {
        let (mut sums, mut own) = (vec![0.0; all.len()], vec![0.0; self.size]);
        for (share, part) in &self.parts {
            let root = part.root(self.size);
            for (sum, v) in sums.chunks_exact_mut(self.size).zip(all.chunks_exact(self.size)) {
                own.copy_from_slice(v);
                (0..2).for_each(|_| root.apply(&mut own));
                add_scaled(sum, *share, &own);
            }
        }
        sums
    }

    /// A random direction. It favours what Σ does, but less, since a steep direction is mostly a
    /// stiff one too, and soon has no more to give.
    pub(super) fn draw(&self, rng: &mut impl Rng) -> Vec<f64> {
        let mut sum = vec![0.0; self.size];
        for (share, part) in &self.parts {
            let mut own: Vec<f64> = (0..self.size).map(|_| rng.sample(StandardNormal)).collect();
            let root = part.root(self.size);
            root.apply(&mut own);
            add_scaled(&mut sum, (share.sqrt() / root.gain).sqrt(), &own);
        }
        sum
    }
}
