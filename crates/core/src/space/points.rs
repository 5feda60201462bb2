//! Points that owe nothing to any result.

use rand::Rng;

use super::Encoding;
use crate::space::{Domain, Point};

/// Uniform between bounds, and within two spreads of the start on an open axis.
pub(crate) fn anywhere(encoding: &Encoding, rng: &mut impl Rng) -> Point {
    let numbers = encoding.coordinates.iter().map(|c| match c.high - c.low {
        range if range.is_finite() => c.low + range * rng.random::<f64>(),
        _ => c.start() + c.spread * rng.random_range(-2.0..2.0),
    });
    let numbers = numbers.collect();
    let domain = &encoding.domain;
    let choices = domain.choices.iter().map(|axis| rng.random_range(0..axis.count)).collect();
    let bits = domain.bits.iter().map(|_| rng.random()).collect();
    encoding.decode(&Point::new(numbers, choices, bits))
}

/// The first mean, with the user's start values. Other choices and bits are random.
pub(crate) fn start_point(encoding: &Encoding, rng: &mut impl Rng) -> Point {
    let (domain, mut point) = (&encoding.domain, anywhere(encoding, rng));
    for c in &encoding.coordinates {
        point.numbers[c.index] = c.axis.start.unwrap_or_else(|| c.decode(c.start()));
    }
    for (choice, axis) in point.choices.iter_mut().zip(&domain.choices) {
        *choice = axis.start.unwrap_or(*choice);
    }
    for (bit, axis) in point.bits.iter_mut().zip(&domain.bits) {
        *bit = axis.start.unwrap_or(*bit);
    }
    point
}

/// The point of a finite domain with this index.
pub(crate) fn nth(domain: &Domain, mut index: u64) -> Point {
    let lowest = domain.numbers.iter().map(|axis| axis.min.unwrap_or(0.0)).collect();
    let mut point =
        Point::new(lowest, vec![0; domain.choices.len()], vec![false; domain.bits.len()]);
    for axis in domain.axes() {
        let base = domain.values_left(axis).unwrap_or(1);
        let value = axis.at(&point) + (index % base) as f64;
        axis.set(&mut point, value);
        index /= base;
    }
    domain.unranked(point)
}

/// The coordinates, from zero to one, of a point of a scrambled Sobol sequence.
pub(crate) fn sobol(index: u32, scramble: u32) -> impl Iterator<Item = f64> {
    (0_u32..).map(move |axis| {
        let (group, axis) =
            (axis / sobol_burley::NUM_DIMENSIONS, axis % sobol_burley::NUM_DIMENSIONS);
        f64::from(sobol_burley::sample(index, axis, scramble.wrapping_add(group)))
    })
}
