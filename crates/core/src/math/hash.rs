//! Hashes of points.

/// A hash of a point, from a word for each of its `numbers`, and its `choices` and `bits`.
///
/// Its halves are two chains of SplitMix64 (Steele, Lea and Flood 2014). Snapshots hold the low
/// one, so that must never change.
#[inline]
pub fn point_hash(numbers: impl Iterator<Item = u64>, choices: &[u32], bits: &[bool]) -> u128 {
    let mix = |state: u64, word: u64| {
        let z = (state ^ word).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    };
    let words = numbers
        .chain(choices.iter().map(|&choice| choice.into()))
        .chain(bits.iter().map(|&bit| bit.into()));
    let (high, low) = words.fold((0, 0), |(high, low), word| {
        let low = mix(low, word);
        (mix(high, low), low)
    });
    u128::from(high) << 64 | u128::from(low)
}

#[cfg(test)]
mod tests {
    use super::point_hash;

    #[test]
    fn the_stored_half_of_a_hash_is_splitmix() {
        // The generator's first output from a seed of zero.
        assert_eq!(point_hash([0].into_iter(), &[], &[]) as u64, 0xe220_a839_7b1d_cdaf);
    }

    #[test]
    fn points_that_share_the_low_half_differ_in_the_high() {
        let first = |word| point_hash([word].into_iter(), &[], &[]) as u64;
        let [one, other] = [1, 2].map(|word| point_hash([word, first(word)].into_iter(), &[], &[]));
        assert_eq!(one as u64, other as u64);
        assert_ne!(one, other);
    }
}
