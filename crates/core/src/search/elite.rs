//! Theta as users read it while several searchers are at work: the distribution of the best results,
//! whoever asked for them. That is maximum-likelihood IGO with a step of one.

use nalgebra::DMatrix;

use crate::Point;
use crate::archive::Archive;
use crate::igo::cma::{Cma, CmaGaussian, default_population};
use crate::igo::selection::{Selection, tied_weights};
use crate::linalg::add_scaled;
use crate::space::Encoding;

/// The least deviation, in first spreads.
const NARROWEST: f64 = 1e-14;
/// Numbers beyond which it leaves out their correlations.
const MOST_CORRELATED: usize = 64;

pub(crate) fn fit_to_elite(archive: &Archive, encoding: &Encoding) -> Cma {
    let count = 4 * default_population(encoding.domain.dimensions());
    // All of a front ties for the first place.
    let count = count.max(archive.front().count());
    let ranked = &archive.ranked()[..count.min(archive.ranked().len())];
    let by_rank = Selection::Logarithmic(0.5).rank_weights(ranked.len(), 1.0);
    let weights = tied_weights(&by_rank, ranked.iter().map(|trial| trial.fitness));
    let elite: Vec<(f64, Point)> = weights
        .into_iter()
        .zip(ranked)
        .map(|(weight, trial)| (weight, encoding.encode(&trial.point)))
        .collect();

    let mut mean = vec![0.0; encoding.coordinates.len()];
    elite.iter().for_each(|(weight, genotype)| add_scaled(&mut mean, *weight, &genotype.numbers));
    let mut steps = DMatrix::from_fn(mean.len(), elite.len(), |j, i| {
        elite[i].0.sqrt() * (elite[i].1.numbers[j] - mean[j]) / encoding.coordinates[j].spread
    });
    let mut deviations = Vec::new();
    for (mut row, c) in steps.row_iter_mut().zip(&encoding.coordinates) {
        let deviation = row.norm().clamp(NARROWEST, NARROWEST.recip());
        row /= deviation;
        deviations.push(deviation * c.spread);
    }
    if mean.len() > MOST_CORRELATED {
        return Cma::fitted(CmaGaussian::new(mean, deviations, false), &elite, encoding);
    }
    // So few points overstate correlations, and alone would leave them singular.
    let trust = elite.len() as f64 / (elite.len() + 2 * mean.len()) as f64;
    let mut correlations = trust * &steps * steps.transpose();
    correlations.fill_diagonal(1.0);
    Cma::fitted(CmaGaussian::correlated(mean, deviations, correlations), &elite, encoding)
}
