//! What bounds and integers ask of the Gaussian.

use super::gaussian::CmaGaussian;
use crate::igo::family::mutation_among;
use crate::math::standard_normal::quantile;
use crate::space::{Coordinate, Encoding};

/// The chance that any one discrete variable leaves its likeliest value.
pub(super) fn mutation_chance(encoding: &Encoding) -> f64 {
    let integers = encoding.coordinates.iter().filter(|c| c.axis.integer).count();
    mutation_among(integers + encoding.domain.choices.len() + encoding.domain.bits.len())
}

/// Keeps deviations below a third of their range, beyond which mirror images blur the ranking,
/// and wide enough that each integer still changes with the margin's chance.
pub(super) fn confine(gaussian: &mut CmaGaussian, encoding: &Encoding) {
    let reach = -quantile(mutation_chance(encoding) / 2.0);
    let entries = gaussian.mean.iter_mut().zip(&mut gaussian.deviations);
    for (coordinate, (mean, deviation)) in encoding.coordinates.iter().zip(entries) {
        let widest = ((coordinate.high - coordinate.low) / 3.0).max(coordinate.spread);
        *deviation = deviation.min(widest);
        if let (true, Some(min), Some(max)) =
            (coordinate.axis.integer, coordinate.axis.min, coordinate.axis.max)
        {
            // Beyond the outermost values the mean could hide from every threshold.
            *mean = mean.max(coordinate.encode(min)).min(coordinate.encode(max));
            let value = coordinate.decode(*mean);
            let cell = if coordinate.axis.log { (1.0 / (value - 0.5)).ln_1p() } else { 1.0 };
            *deviation = deviation.max(cell / (2.0 * reach));
        }
    }
}

/// Moves the integers in which `x` differs from the mean to the middle of their cells, so that a
/// successful change pulls the mean across (after Marty et al. 2024). Says whether any moved.
pub(super) fn centre_integers(x: &mut [f64], mean: &[f64], encoding: &Encoding) -> bool {
    let mut moved = false;
    for ((coordinate, x), &mean) in encoding.coordinates.iter().zip(x).zip(mean) {
        if coordinate.axis.integer && coordinate.decode(*x) != coordinate.decode(mean) {
            *x = coordinate.encode(coordinate.decode(*x));
            moved = true;
        }
    }
    moved
}

/// Of the mirror images of `x`, which all decode alike, the one nearest to `mean`.
pub(super) fn image_near(coordinate: &Coordinate, x: f64, mean: f64) -> f64 {
    let (floor, ceiling) = (coordinate.low - coordinate.bend, coordinate.high + coordinate.bend);
    let period = 2.0 * (ceiling - floor);
    let shifted = |x: f64| match period.is_finite() {
        true => x + ((mean - x) / period).round() * period,
        false => x,
    };
    let mirror = if floor.is_finite() { floor } else { ceiling };
    let (direct, mirrored) = (shifted(x), shifted(2.0 * mirror - x));
    if (mirrored - mean).abs() < (direct - mean).abs() { mirrored } else { direct }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::{Domain, NumberAxis};

    #[test]
    fn the_nearest_image_decodes_alike() {
        let domain = Domain::new(vec![NumberAxis::real(0.0, 10.0)], vec![], vec![]);
        let coordinate = Encoding::new(domain).coordinates[0];
        // The mirrors stand at -0.5 and 10.5.
        assert_eq!(image_near(&coordinate, 8.0, 12.0), 13.0);
        assert_eq!(image_near(&coordinate, 8.0, 29.0), 30.0);
        assert_eq!(coordinate.decode(13.0), 8.0);
    }
}
