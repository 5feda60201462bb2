//! Logarithms of a normal's expected improvement and of its chance, right far into the tail.

use crate::math::standard_normal::{density, probability};

/// Below this, the normal's tail is taken from its series.
const TAIL: f64 = -20.0;

/// Φ(z)/φ(z) = −(1 − rest)/z, where `rest` is what this returns (Abramowitz and Stegun 26.2.12).
fn tail_series(z: f64) -> f64 {
    let w = (z * z).recip();
    w * (1.0 - 3.0 * w * (1.0 - 5.0 * w * (1.0 - 7.0 * w)))
}

fn log_density(z: f64) -> f64 {
    density(0.0).ln() - z * z / 2.0
}

/// ln E max(0, −y) for a normal y, and its derivatives by the mean and the deviation (Ament et
/// al. 2023, "Unexpected Improvements to Expected Improvement", equation 8).
pub(super) fn log_improvement(mean: f64, deviation: f64) -> [f64; 3] {
    let z = -mean / deviation;
    let (log_h, slope) = if z > TAIL {
        let h = density(z) + z * probability(z);
        (h.ln(), probability(z) / h)
    } else {
        let rest = tail_series(z);
        (log_density(z) + rest.ln(), (rest - 1.0) / (z * rest))
    };
    [deviation.ln() + log_h, -slope / deviation, (1.0 - z * slope) / deviation]
}

/// ln P(y < 0) for a normal y, and its derivatives by the mean and the deviation.
pub(super) fn log_chance_below_zero(mean: f64, deviation: f64) -> [f64; 3] {
    let z = -mean / deviation;
    let (log_chance, slope) = if z > TAIL {
        (probability(z).ln(), density(z) / probability(z))
    } else {
        let ratio = (tail_series(z) - 1.0) / z;
        (log_density(z) + ratio.ln(), ratio.recip())
    };
    [log_chance, -slope / deviation, -z * slope / deviation]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::examples::assert_close;

    /// The answers are mpmath's, at sixty digits.
    #[test]
    fn the_logarithms_are_right_far_into_the_tail() {
        assert_close(&log_improvement(-1.0, 2.0), &[0.333319497, -0.495461359, 0.252269320]);
        assert_close(&log_improvement(0.5, 0.25), &[-6.155077885, -10.717667536, 25.435335072]);
        assert_close(&log_improvement(9.0, 0.5), &[-169.401990439, -36.220207760, 653.963739681]);
        assert_close(&log_improvement(30.0, 0.5), &[-1809.801607, -120.066611219, 7205.996673]);
        assert_close(
            &log_chance_below_zero(-1.0, 2.0),
            &[-0.368946415, -0.254580217, -0.127290108],
        );
        assert_close(
            &log_chance_below_zero(30.0, 0.5),
            &[-1805.013561, -120.033314840, 7201.998890],
        );
    }
}
