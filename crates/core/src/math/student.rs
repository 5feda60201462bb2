//! Student's t distribution.

use std::f64::consts::FRAC_2_PI;

use super::standard_normal;

/// Beyond so many degrees of freedom it is taken to be normal.
const MOST_FREEDOM: usize = 2_000;

/// The chance of a value within ±t (Abramowitz and Stegun 1964, equations 26.7.3 and 26.7.4).
fn within(t: f64, freedom: usize) -> f64 {
    let angle = (t / (freedom as f64).sqrt()).atan();
    let (is_odd, (sine, cosine)) = (freedom % 2 == 1, angle.sin_cos());
    let (mut term, mut sum) = (if is_odd { cosine } else { 1.0 }, 0.0);
    for power in (freedom % 2..freedom - 1).step_by(2) {
        sum += term;
        term *= cosine * cosine * (power + 1) as f64 / (power + 2) as f64;
    }
    if is_odd { FRAC_2_PI * (angle + sine * sum) } else { sine * sum }
}

/// For a `level` from a half to 0.999, and at least one degree of freedom.
pub(crate) fn quantile(level: f64, freedom: usize) -> f64 {
    if freedom > MOST_FREEDOM {
        return standard_normal::quantile(level);
    }
    let halve = |(low, high): (f64, f64), _| {
        let middle = low.midpoint(high);
        if within(middle, freedom) < 2.0 * level - 1.0 { (middle, high) } else { (low, middle) }
    };
    (0..50).fold((0.0, 400.0), halve).0
}

#[cfg(test)]
mod tests {
    #[test]
    fn quantiles_match_the_tables() {
        for (freedom, known) in [(1, 12.7062), (2, 4.3027), (5, 2.5706), (30, 2.0423), (9999, 1.96)]
        {
            assert!((super::quantile(0.975, freedom) - known).abs() < 1e-4, "{freedom}");
        }
    }
}
