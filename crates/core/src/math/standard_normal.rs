//! The standard normal distribution.

use std::f64::consts::{SQRT_2, TAU};

pub(crate) fn density(z: f64) -> f64 {
    (-z * z / 2.0).exp() / TAU.sqrt()
}

/// The chance of a value below `z`.
pub(crate) fn probability(z: f64) -> f64 {
    libm::erfc(-z / SQRT_2) / 2.0
}

/// By Newton's method from the inflection point, from which it approaches monotonically.
pub(crate) fn quantile(level: f64) -> f64 {
    let mut z = 0.0;
    loop {
        let correction = (probability(z) - level) / density(z);
        z -= correction;
        if correction.abs() < 1e-8 {
            return z;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::quantile;

    #[test]
    fn quantiles_match_the_tables() {
        assert!((quantile(0.975) - 1.959_964).abs() < 1e-6);
        assert!((quantile(0.001) + 3.090_232).abs() < 1e-6);
        assert!((quantile(1e-7) + 5.199_338).abs() < 1e-6);
    }
}
