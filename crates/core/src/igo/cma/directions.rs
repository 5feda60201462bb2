//! Correlations of low rank, for more numbers than a full matrix can learn or afford: a few
//! orthogonal directions are longer than the rest (VkD-CMA; Akimoto and Hansen 2016).
//!
//! A sample and an update both take time linear in the numbers.

use serde::{Deserialize, Serialize};

use crate::math::linalg::{add_scaled, columns, dot, eigenpairs, inner_products, scale};

/// The most that are kept.
pub(super) const RANK: usize = 8;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Directions {
    /// Each has length one, and comes with its deviation, which is above one. The longest is first.
    axes: Vec<(f64, Vec<f64>)>,
}

impl Directions {
    /// Multiplies `v` by this power of the symmetric square root of the correlations.
    pub(super) fn stretch(&self, v: &mut [f64], power: i32) {
        for (deviation, axis) in &self.axes {
            add_scaled(v, (deviation.powi(power) - 1.0) * dot(axis, v), axis);
        }
    }

    pub(super) fn elongation(&self) -> f64 {
        self.axes.first().map_or(1.0, |own| own.0)
    }

    /// That of the square root.
    pub(super) fn log_determinant(&self) -> f64 {
        self.axes.iter().map(|own| own.0.ln()).sum()
    }

    /// That of one number.
    pub(super) fn variance(&self, j: usize) -> f64 {
        1.0 + self
            .axes
            .iter()
            .map(|(deviation, axis)| (deviation * deviation - 1.0) * axis[j] * axis[j])
            .sum::<f64>()
    }

    /// Takes the natural gradient step whose whitened `terms` have positive weights, and projects the
    /// result back on to this form (section 3.2). Returns the factor for all deviations.
    pub(super) fn learn(&mut self, terms: &[(f64, &[f64])], decay: f64) -> Option<f64> {
        let negative: f64 = terms.iter().map(|own| own.0.min(0.0)).sum();
        let (size, kept) = (terms.first()?.1.len(), (1.0 - decay + negative).max(0.1));
        let scaled =
            |weight: f64, v: &[f64]| v.iter().map(|own| weight.sqrt() * own).collect::<Vec<f64>>();
        let old = self
            .axes
            .iter()
            .map(|(deviation, axis)| scaled(kept * (deviation * deviation - 1.0), axis));
        let new = terms.iter().filter(|own| own.0 > 0.0).map(|&(weight, z)| {
            let mut own = scaled(weight, z);
            self.stretch(&mut own, 1);
            own
        });
        let all: Vec<Vec<f64>> = old.chain(new).collect();
        let matrix = columns(size, all.iter().map(Vec::as_slice));
        let mut pairs = eigenpairs(&inner_products(&matrix, &matrix))?;
        let lost: f64 = pairs.drain(RANK.min(pairs.len())..).map(|own| own.0.max(0.0)).sum();
        let rest = kept + lost / (size - pairs.len()) as f64;
        let axis = |(variance, mix): (f64, Vec<f64>)| {
            let mut axis = vec![0.0; size];
            all.iter().zip(mix).for_each(|(own, by)| add_scaled(&mut axis, by, own));
            scale(&mut axis, variance.sqrt().recip());
            (((kept + variance) / rest).sqrt(), axis)
        };
        let faintest = 1e-10 * pairs.first()?.0;
        self.axes = pairs
            .into_iter()
            .filter(|own| own.0 > faintest && kept + own.0 > rest)
            .map(axis)
            .collect();
        Some(rest.sqrt())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 0.9·I + 0.1·zzᵀ has the variance 0.9 + 0.1·25 along z, and 0.9 across it.
    #[test]
    fn a_step_of_rank_one_is_exact() {
        let (mut directions, mut z) = (Directions::default(), vec![0.0; 20]);
        (z[0], z[1]) = (3.0, 4.0);
        let growth = directions.learn(&[(0.1, &z)], 0.1).unwrap();
        assert!((growth * growth - 0.9).abs() < 1e-12);
        assert!((0.9 * directions.variance(1) - (0.9 + 0.1 * 16.0)).abs() < 1e-12);
        directions.stretch(&mut z, 2);
        assert!((0.9 * z[0] - 3.0 * 3.4).abs() < 1e-12);
    }
}
