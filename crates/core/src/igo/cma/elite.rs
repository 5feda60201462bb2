//! The distribution that fits given points best. For the best results of a search, that is
//! maximum-likelihood IGO with a step of one.

use nalgebra::DMatrix;

use super::{Cma, CmaGaussian, Overrides, default_population};
use crate::archive::Archive;
use crate::igo::selection::{Selection, tied_weights};
use crate::math::linalg::add_scaled;
use crate::space::{Encoding, Point};

/// The least deviation, in first spreads.
const NARROWEST: f64 = 1e-14;
/// Numbers beyond which the elite's correlations are left out.
const MOST_CORRELATED: usize = 64;

impl Cma {
    /// The distribution of the best designs, whoever asked for them.
    pub(crate) fn of_elite(archive: &Archive, encoding: &Encoding) -> Self {
        let count = 4 * default_population(encoding.domain.dimensions());
        // All of a front ties for the first place.
        let count = count.max(archive.front().len());
        let ranked = &archive.ranked()[..count.min(archive.ranked().len())];
        let by_rank = Selection::Logarithmic(0.5).rank_weights(ranked.len(), 1.0);
        let weights = tied_weights(&by_rank, ranked.iter().map(|design| design.rank));
        let genotypes = ranked.iter().map(|design| encoding.encode(&design.point));
        let elite: Vec<(f64, Point)> = weights.into_iter().zip(genotypes).collect();
        let numbers = encoding.coordinates.len();
        // So few points overstate correlations, and alone would leave them singular.
        let trust = elite.len() as f64 / (elite.len() + 2 * numbers) as f64;
        let trust = (numbers <= MOST_CORRELATED).then_some(trust);
        Self::fitted(&elite, trust, encoding, Overrides::default())
    }

    /// Fitted to genotypes whose weights add up to one. Their correlations are multiplied by
    /// `trust`, and without that the Gaussian is separable.
    pub(crate) fn fitted(
        weighted: &[(f64, Point)],
        trust: Option<f64>,
        encoding: &Encoding,
        overrides: Overrides,
    ) -> Self {
        let mut mean = vec![0.0; encoding.coordinates.len()];
        weighted.iter().for_each(|(weight, point)| add_scaled(&mut mean, *weight, &point.numbers));
        let mut steps = DMatrix::from_fn(mean.len(), weighted.len(), |j, i| {
            let (weight, point) = &weighted[i];
            weight.sqrt() * (point.numbers[j] - mean[j]) / encoding.coordinates[j].spread
        });
        let mut deviations = Vec::new();
        for (mut row, c) in steps.row_iter_mut().zip(&encoding.coordinates) {
            let deviation = row.norm().clamp(NARROWEST, NARROWEST.recip());
            row /= deviation;
            deviations.push(deviation * c.spread);
        }
        let gaussian = match trust {
            Some(trust) => {
                let mut correlations = trust * &steps * steps.transpose();
                correlations.fill_diagonal(1.0);
                CmaGaussian::correlated(mean, deviations, correlations)
            }
            None => CmaGaussian::new(mean, deviations, false),
        };
        let mut cma = Self::around(gaussian, None, encoding, overrides);
        cma.discrete.step(weighted.iter().map(|(weight, point)| (*weight, point)), 1.0 - 1e-9);
        cma
    }
}
