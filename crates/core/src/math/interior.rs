//! Quadratic programs with many bounds and few other constraints, by a primal-dual interior-point
//! method (Nocedal and Wright 2006, section 16.6). Each iteration takes time linear in the variables.

use nalgebra::DMatrix;

use super::linalg::{add_scaled, columns, dot, inner_products, solve};
use super::low_rank::LowRank;
use super::sequential::{ELASTIC_PRICE, Linear};

const MOST_ITERATIONS: usize = 50;
/// The duality gap at which it ends, for a gradient and a step of about length one.
const SETTLED: f64 = 1e-10;
/// A step goes at most this share of the way to a boundary.
const SHORT_OF_BOUNDARY: f64 = 0.995;
/// Keeps equalities that repeat each other from making a system singular.
const SLACK_OF_EQUALITY: f64 = 1e-13;

/// Two positive numbers whose product must go to zero: a distance from a boundary, and its multiplier.
#[derive(Clone, Copy)]
struct Pair {
    gap: f64,
    price: f64,
}

impl Pair {
    /// The change of both, where that of the gap is known and their product is to be `target`.
    fn moved(self, by: f64, target: f64) -> Self {
        Self { gap: by, price: (target - self.price * by) / self.gap - self.price }
    }

    /// The same from the change of the price.
    fn repriced(self, by: f64, target: f64) -> Self {
        Self { gap: (target - self.gap * by) / self.price - self.gap, price: by }
    }
}

/// The system (D + U·diag(softness)⁻¹·Uᵀ)x = right, in the form that stays sound as a softness
/// goes to zero: Dx + Uy = right, and Uᵀx − softness·y = `aims`. Gives x and y.
fn solve_system(
    diagonal: &[f64],
    vectors: &DMatrix<f64>,
    softness: &[f64],
    (right, aims): (&[f64], &[f64]),
) -> Option<(Vec<f64>, Vec<f64>)> {
    let scaled = vectors.map_with_location(|j, _, entry| entry / diagonal[j]);
    let each = || scaled.as_slice().chunks_exact(diagonal.len());
    let mut small = inner_products(vectors, &scaled);
    softness.iter().enumerate().for_each(|(k, own)| small[(k, k)] += own);
    let y = solve(&small, each().zip(aims).map(|(own, aim)| dot(own, right) - aim).collect())?;
    let mut x: Vec<f64> = right.iter().zip(diagonal).map(|(own, by)| own / by).collect();
    each().zip(&y).for_each(|(own, y)| add_scaled(&mut x, -y, own));
    Some((x, y))
}

/// As [`LowRank::step`]. An inequality may be broken, at a price. Each variable must have some room.
pub(super) fn step(
    hessian: &LowRank,
    at: &[Linear],
    room: &[(f64, f64)],
) -> Option<(Vec<f64>, Vec<f64>)> {
    let (size, rank, (cost, rows)) = (room.len(), hessian.terms.len(), at.split_first()?);
    let vectors = hessian.terms.iter().map(|own| &own.1[..]);
    let vectors = columns(size, vectors.chain(rows.iter().map(|own| &own.gradient[..])));
    let of_terms: Vec<f64> = hessian.terms.iter().map(|own| own.0.recip()).collect();

    let downhill: Vec<f64> = cost.gradient.iter().map(|slope| -slope).collect();
    let (terms, none) = (vectors.columns(0, rank).into(), vec![0.0; rank]);
    let (free, _) = solve_system(&hessian.diagonal, &terms, &of_terms, (&downhill, &none))?;
    let holds = |own: &Linear| !own.is_equality && own.value + dot(&own.gradient, &free) <= 0.0;
    if rows.iter().all(holds) && free.iter().zip(room).all(|(x, own)| (own.0..=own.1).contains(x)) {
        return Some((free, (0..at.len()).map(|k| f64::from(k == 0)).collect()));
    }

    let usual = (size as f64).sqrt().recip();
    let inside = |&(low, high): &(f64, f64)| {
        let inset = 0.3 * (high - low).min(usual);
        0.0_f64.max(low + inset).min(high - inset)
    };
    let mut x: Vec<f64> = room.iter().map(inside).collect();
    let pair = |gap: f64| Pair { gap, price: usual * usual / gap };
    // Each variable's two walls. Then for each inequality its slack, and how far it is broken.
    let mut pairs: Vec<[Pair; 2]> =
        x.iter().zip(room).map(|(x, own)| [x - own.0, own.1 - x].map(pair)).collect();
    let inequalities = || rows.iter().enumerate().filter(|(_, own)| !own.is_equality);
    pairs.extend(inequalities().map(|(_, own)| {
        let excess = own.value + dot(&own.gradient, &x);
        let broken = Pair { gap: excess.max(0.0) + 0.01, price: ELASTIC_PRICE - 1.0 };
        [Pair { gap: broken.gap - excess, price: 1.0 }, broken]
    }));
    let mut multipliers: Vec<f64> = rows.iter().map(|own| f64::from(!own.is_equality)).collect();
    let mut stride: f64 = 0.5;
    for _ in 0..MOST_ITERATIONS {
        let gap: f64 = pairs.as_flattened().iter().map(|own| own.gap * own.price).sum();
        if gap < SETTLED {
            break;
        }
        let target = (1.0 - stride).powi(2).clamp(0.02, 0.5) * gap / (2 * pairs.len()) as f64;
        let (mut right, mut diagonal) = (downhill.clone(), hessian.diagonal.clone());
        add_scaled(&mut right, -1.0, &hessian.times(&x));
        rows.iter()
            .zip(&multipliers)
            .for_each(|(own, by)| add_scaled(&mut right, -by, &own.gradient));
        for ((right, diagonal), [low, high]) in right.iter_mut().zip(&mut diagonal).zip(&pairs) {
            *right += target / low.gap - target / high.gap;
            *diagonal += low.price / low.gap + high.price / high.gap;
        }
        let (mut softness, mut aims) = (of_terms.clone(), none.clone());
        softness.resize(rank + rows.len(), SLACK_OF_EQUALITY);
        aims.extend(rows.iter().map(|own| -own.value - dot(&own.gradient, &x)));
        for ((k, _), [slack, broken]) in inequalities().zip(&pairs[size..]) {
            softness[rank + k] = slack.gap / slack.price + broken.gap / broken.price;
            aims[rank + k] = target / broken.price - broken.gap - target / slack.price + slack.gap;
        }
        let Some((by_x, y)) = solve_system(&diagonal, &vectors, &softness, (&right, &aims)) else {
            break;
        };
        let of_walls = pairs
            .iter()
            .zip(&by_x)
            .map(|([a, b], &by)| [a.moved(by, target), b.moved(-by, target)]);
        let of_rows = inequalities().zip(&pairs[size..]).map(|((k, _), [a, b])| {
            [a.repriced(y[rank + k], target), b.repriced(-y[rank + k], target)]
        });
        let changes: Vec<Pair> = of_walls.chain(of_rows).flatten().collect();
        let falls = pairs.as_flattened().iter().zip(&changes);
        let fastest = falls.map(|(own, by)| (-by.gap / own.gap).max(-by.price / own.price));
        stride = (SHORT_OF_BOUNDARY / fastest.fold(f64::MIN_POSITIVE, f64::max)).min(1.0);
        for (own, by) in pairs.as_flattened_mut().iter_mut().zip(changes) {
            (own.gap, own.price) = (own.gap + stride * by.gap, own.price + stride * by.price);
        }
        add_scaled(&mut x, stride, &by_x);
        add_scaled(&mut multipliers, stride, &y[rank..]);
    }
    for ((x, wall), [low, high]) in x.iter_mut().zip(room).zip(&pairs) {
        let is_on = |own: &Pair| own.gap < 1e-7 * usual && own.gap < own.price;
        *x = if is_on(low) {
            wall.0
        } else if is_on(high) {
            wall.1
        } else {
            *x
        };
    }
    x.iter().all(|x| x.is_finite()).then(|| (x, [1.0].into_iter().chain(multipliers).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::linalg::norm;

    fn wave(size: usize, frequency: f64) -> Vec<f64> {
        let all: Vec<f64> = (0..size).map(|j| (frequency * (j * j + 1) as f64).sin()).collect();
        all.iter().map(|own| own / norm(&all)).collect()
    }

    /// So few variables go to the active sets, which share no code with this.
    #[test]
    fn agrees_with_the_active_sets() {
        let size = 30;
        let mut hessian = LowRank::diagonal((0..size).map(|j| 0.3 + 0.1 * j as f64).collect());
        hessian.terms = vec![(5.0, wave(size, 0.3)), (-0.2, wave(size, 0.7))];
        let row = |value, frequency, is_equality| Linear {
            value,
            gradient: wave(size, frequency),
            is_equality,
        };
        let at = [
            row(0.0, 1.1, false),
            row(0.1, 1.3, false),
            row(-0.9, 1.7, false),
            row(0.05, 1.9, true),
        ];
        let room: Vec<_> = (0..size).map(|j| (-0.05 * (j % 3) as f64, 0.1)).collect();
        for count in 1..=at.len() {
            let (ours, theirs) = (
                step(&hessian, &at[..count], &room).unwrap(),
                hessian.step(&at[..count], &room).unwrap(),
            );
            let pairs = ours.0.iter().chain(&ours.1).zip(theirs.0.iter().chain(&theirs.1));
            pairs.for_each(|(a, b)| assert!((a - b).abs() < 1e-6, "{count}: {a} and {b}"));
            assert!(ours.0.contains(&0.1));
        }
    }
}
