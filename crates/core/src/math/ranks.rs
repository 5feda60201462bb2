//! How well two orders agree.

/// Spearman's coefficient, with ties at their mean rank. It takes three pairs, not all tied.
pub(crate) fn rank_correlation(pairs: &[[f64; 2]]) -> Option<f64> {
    // A rank less the mean rank, times two.
    let rank = |own: &[f64; 2], k: usize| -> f64 {
        pairs.iter().map(|other| f64::from(own[k] > other[k]) - f64::from(own[k] < other[k])).sum()
    };
    let (mut product, mut squares) = (0.0, [0.0; 2]);
    for [first, second] in pairs.iter().map(|own| [rank(own, 0), rank(own, 1)]) {
        product += first * second;
        squares = [squares[0] + first * first, squares[1] + second * second];
    }
    Some(product / (squares[0] * squares[1]).sqrt())
        .filter(|own| own.is_finite() && pairs.len() > 2)
}

#[cfg(test)]
mod tests {
    use super::rank_correlation;

    #[test]
    fn it_is_the_correlation_of_the_ranks() {
        // Ranks 1 2 3 4 5 against 2 1 4 3 5: 1 − 6·4/(5·24).
        let pairs = [[1.0, 20.0], [2.0, 10.0], [3.0, 1e9], [4.0, 30.0], [9.0, 2e9]];
        assert!((rank_correlation(&pairs).unwrap() - 0.8).abs() < 1e-12);
        // Ranks 1 2 3 against 1.5 1.5 3.
        let tied = rank_correlation(&[[1.0, 0.0], [2.0, 0.0], [3.0, 1.0]]).unwrap();
        assert!((tied - 0.75_f64.sqrt()).abs() < 1e-12);
        assert_eq!(rank_correlation(&[[1.0, 0.0], [2.0, 0.0], [3.0, 0.0]]), None);
    }
}
