//! From ranks to weights (Section 2.2).

use serde::{Deserialize, Serialize};

/// A selection scheme: a weight for each rank, never increasing.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Selection {
    /// Equal weights up to a quantile (equation 14), scaled to sum to one.
    Truncation(f64),
    /// Weights that fall with the rank's logarithm to zero at a quantile, and sum to one.
    Logarithmic(f64),
    /// The logarithmic weights less their mean: the utilities of Glasmachers et al. (2010).
    ZeroSum(f64),
    /// PBIL's (1 - dt)^(rank - 1) up to a quantile (Proposition 14).
    Geometric(f64),
    /// Equal weights for so many of the best, summing to one: (mu + lambda) selection.
    Best(usize),
    /// One for the best and minus one for the worst: the compact genetic algorithm.
    Tournament,
    /// As given, and zero beyond the list.
    Explicit(Vec<f64>),
}

impl Selection {
    /// The weights of `count` ranks, best first, for a step of length `dt`.
    pub(crate) fn rank_weights(&self, count: usize, dt: f64) -> Vec<f64> {
        // Equation 14 places rank i at (i - 1/2) / N. The best is always selected.
        let within = |quantile: f64| ((quantile * count as f64 + 0.5 + 1e-9) as usize).max(1);
        let mut weights = match *self {
            Self::Truncation(quantile) => normalized(vec![1.0; within(quantile).min(count)]),
            Self::Logarithmic(quantile) => logarithmic(quantile, count),
            Self::ZeroSum(quantile) => {
                logarithmic(quantile, count).iter().map(|w| w - 1.0 / count as f64).collect()
            }
            Self::Geometric(quantile) => {
                (0..within(quantile)).map(|rank| (1.0 - dt).max(0.0).powi(rank as i32)).collect()
            }
            Self::Best(selected) => normalized(vec![1.0; selected.min(count)]),
            Self::Tournament => {
                (1..=count).map(|rank| f64::from(rank == 1) - f64::from(rank == count)).collect()
            }
            Self::Explicit(ref weights) => weights.clone(),
        };
        weights.resize(count, 0.0);
        weights
    }
}

fn logarithmic(quantile: f64, count: usize) -> Vec<f64> {
    let first_zero = (quantile * count as f64 + 1.0).max(2.0);
    normalized((1..=count).map(|rank| (first_zero / rank as f64).ln().max(0.0)).collect())
}

fn normalized(weights: Vec<f64>) -> Vec<f64> {
    let total: f64 = weights.iter().sum();
    weights.into_iter().map(|weight| weight / total).collect()
}

/// The weight of each result in `ranked`, which is sorted best first. Tied results share the mean
/// of their ranks' weights, and ranks beyond `rank_weights` weigh zero.
pub(crate) fn tied_weights<R: PartialEq>(
    rank_weights: &[f64],
    ranked: impl IntoIterator<Item = R>,
) -> Vec<f64> {
    let ranked: Vec<_> = ranked.into_iter().map(|rank| (rank, 1.0)).collect();
    let mut rank_weights = rank_weights.to_vec();
    rank_weights.resize(ranked.len(), 0.0);
    quantile_weights(&rank_weights, &ranked)
}

/// The weight of each result in `ranked`, which is sorted best first and gives each its importance.
///
/// The results divide the ranks among them in proportion to their importance, and each group of
/// ties collects the weight of the stretch that it covers (equation 15).
pub(crate) fn quantile_weights<R: PartialEq>(
    rank_weights: &[f64],
    ranked: &[(R, f64)],
) -> Vec<f64> {
    let importance_of = |results: &[(R, f64)]| results.iter().map(|r| r.1).sum::<f64>();
    let ranks_per_importance = rank_weights.len() as f64 / importance_of(ranked);
    let mut weights = Vec::with_capacity(ranked.len());
    let mut start = 0.0;
    for ties in ranked.chunk_by(|left, right| left.0 == right.0) {
        let importance = importance_of(ties);
        let end = start + importance * ranks_per_importance;
        let overlap = |rank: usize| end.min(rank as f64 + 1.0) - start.max(rank as f64);
        let covered = start as usize..(end.ceil() as usize).min(rank_weights.len());
        let total: f64 = covered.map(|rank| rank_weights[rank] * overlap(rank)).sum();
        let share = |own: f64| if own > 0.0 { own / importance } else { 0.0 };
        weights.extend(ties.iter().map(|result| total * share(result.1)));
        start = end;
    }
    weights
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::Fitness;

    fn assert_close(actual: &[f64], expected: &[f64]) {
        assert_eq!(actual.len(), expected.len());
        let close = actual.iter().zip(expected).all(|(a, e)| (a - e).abs() < 1e-6);
        assert!(close, "{actual:?} is not {expected:?}");
    }

    #[test]
    fn each_scheme_gives_its_weights() {
        let weights = |selection: Selection| selection.rank_weights(4, 0.1);
        assert_close(&weights(Selection::Truncation(0.5)), &[0.5, 0.5, 0.0, 0.0]);
        assert_close(&weights(Selection::Truncation(0.01)), &[1.0, 0.0, 0.0, 0.0]);
        // ln 3 and ln 1.5, over ln 4.5.
        assert_close(&weights(Selection::Logarithmic(0.5)), &[0.730423, 0.269577, 0.0, 0.0]);
        assert_close(&weights(Selection::ZeroSum(0.5)), &[0.480423, 0.019577, -0.25, -0.25]);
        assert_close(&weights(Selection::Geometric(0.75)), &[1.0, 0.9, 0.81, 0.0]);
        assert_close(&weights(Selection::Best(9)), &[0.25; 4]);
        assert_close(&weights(Selection::Tournament), &[1.0, 0.0, 0.0, -1.0]);
        assert_close(&weights(Selection::Explicit(vec![3.0, 2.0])), &[3.0, 2.0, 0.0, 0.0]);
    }

    #[test]
    fn ties_share_their_ranks_and_failures_tie_for_last() {
        let results = [1.0, 2.0, 2.0, f64::INFINITY, f64::NAN, f64::NAN].map(Fitness::new);
        let weights = tied_weights(&[8.0, 5.0, 3.0, 2.0, 1.0], results);
        assert_eq!(weights, [8.0, 4.0, 4.0, 2.0, 0.5, 0.5]);
    }

    #[test]
    fn importance_stretches_a_result_over_the_ranks() {
        let ranked = [(1.0, 0.5), (2.0, 0.0), (3.0, 2.5), (4.0, 1.0)];
        let ranked = ranked.map(|(value, importance)| (Fitness::new(value), importance));
        // The four cover a quarter of the first rank, nothing, the next 1.25, and the last half.
        assert_close(&quantile_weights(&[4.0, 2.0], &ranked), &[1.0, 0.0, 4.0, 1.0]);
    }
}
