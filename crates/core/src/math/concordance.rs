//! How well two orders agree.

/// Kendall's tau, from −1 to 1, where each comparison weighs by how far apart its two items lie on
/// either side. So near ties, as around an optimum, count for little. It is zero if the first side
/// is all ties, and `None` if the second is.
pub(crate) fn concordance(items: &[[f64; 2]]) -> Option<f64> {
    // For each side, the weight of the comparisons, and that less twice the weight of the discordant ones.
    let (mut weights, mut sums) = ([0.0; 2], [0.0; 2]);
    for (k, one) in items.iter().enumerate() {
        for other in &items[..k] {
            let gaps = [0, 1].map(|side| one[side] / 2.0 - other[side] / 2.0);
            let [first, second] = gaps.map(|gap| f64::from(gap > 0.0) - f64::from(gap < 0.0));
            for side in 0..2 {
                // The root keeps one outlier from deciding it all.
                let weight = gaps[side].abs().sqrt();
                weights[side] += weight;
                sums[side] += weight * first * second;
            }
        }
    }
    Some((sums[0] / weights[0].max(f64::MIN_POSITIVE) + sums[1] / weights[1]) / 2.0)
        .filter(|own| own.is_finite())
}

#[cfg(test)]
mod tests {
    use super::concordance;

    #[test]
    fn comparisons_weigh_by_the_roots_of_their_gaps() {
        // The gaps are 9, 25, 16 and 9, 16, 25. Only the first comparison is discordant: (−3 + 5 + 4)/12.
        let found = concordance(&[[0.0, 9.0], [9.0, 0.0], [25.0, 25.0]]).unwrap();
        assert!((found - 0.5).abs() < 1e-12, "{found}");
        assert_eq!(concordance(&[[1.0, f64::MAX], [2.0, f64::MIN]]), Some(-1.0));
        assert_eq!(concordance(&[[1.0, 0.0], [2.0, 0.0], [3.0, 0.0]]), None);
        assert_eq!(concordance(&[[0.0, 1.0], [0.0, 2.0], [0.0, 3.0]]), Some(0.0));
    }
}
