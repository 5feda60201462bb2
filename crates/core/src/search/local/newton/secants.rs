//! A Hessian from the gradients at some nearby points.

use crate::math::linalg::{add_scaled, dot, norm, scale, squared_distance};
use crate::math::low_rank::LowRank;

/// A pair agrees with those before it if what is new in it is so many times their disagreement.
const AGREEMENT: f64 = 20.0;

pub(super) struct Datum {
    pub(super) x: Vec<f64>,
    pub(super) gradient: Vec<f64>,
}

/// A step of length one, and the change in the gradient over it.
#[derive(Clone)]
struct Pair {
    step: Vec<f64>,
    change: Vec<f64>,
}

/// Each of the `data` with the nearest of those before it. Along a path, that gives its steps.
fn pairs(data: &[Datum]) -> Vec<Pair> {
    let pair = |(k, from): (usize, &Datum)| {
        let apart = |own: &&Datum| squared_distance(&own.x, &from.x);
        let to = data[..k].iter().min_by(|a, b| apart(a).total_cmp(&apart(b)))?;
        let length = Some(apart(&to).sqrt()).filter(|own| own.is_normal())?;
        let between =
            |to: &[f64], from: &[f64]| to.iter().zip(from).map(|(a, b)| (a - b) / length).collect();
        Some(Pair { step: between(&to.x, &from.x), change: between(&to.gradient, &from.gradient) })
    };
    data.iter().enumerate().filter_map(pair).collect()
}

/// Each number's own curvature: its changes over its steps, as root mean squares. It is scaled to the
/// first pair (Shanno and Phua 1978), and is nearly even while the pairs are few.
fn diagonal(pairs: &[Pair]) -> Option<Vec<f64>> {
    let curvature = |own: &Pair| (dot(&own.step, &own.change).abs() * norm(&own.change)).sqrt();
    let first = pairs.iter().find(|own| curvature(own).is_normal())?;
    let squares = |of: fn(&Pair) -> &[f64]| {
        let mut sums = vec![(first.step.len() as f64).recip(); first.step.len()];
        for own in pairs.iter().map(of) {
            let square = dot(own, own).max(f64::MIN_POSITIVE);
            sums.iter_mut().zip(own).for_each(|(sum, own)| *sum += own * own / square);
        }
        sums
    };
    let ratios = squares(|own| &own.change).into_iter().zip(squares(|own| &own.step));
    let mut diagonal: Vec<f64> = ratios.map(|(change, step)| (change / step).sqrt()).collect();
    let along: f64 = diagonal.iter().zip(&first.step).map(|(own, step)| own * step * step).sum();
    scale(&mut diagonal, curvature(first) / along);
    Some(diagonal)
}

/// The first pairs, as far as one parabola could have given them, each less its part along those
/// before. BFGS keeps to all such conjugate pairs at once, where it would otherwise keep only to the
/// last (Nocedal and Wright 2006, theorem 6.4).
fn conjugates(pairs: &[Pair]) -> Vec<Pair> {
    let mut found: Vec<Pair> = Vec::new();
    for mut pair in pairs.iter().take(pairs[0].step.len() + 2).cloned() {
        let mut doubt = 1e-9 * dot(&pair.step, &pair.change).abs();
        for Pair { step, change } in &found {
            let (one, other) = (dot(change, &pair.step), dot(step, &pair.change));
            let along = one / dot(step, change);
            doubt += (along.abs() + (one - other).abs() / dot(step, change)) * (one - other).abs();
            add_scaled(&mut pair.step, -along, step);
            add_scaled(&mut pair.change, -along, change);
        }
        if dot(&pair.step, &pair.change) > AGREEMENT * doubt {
            found.push(pair);
        }
    }
    found
}

/// By BFGS, from the last of the `data` to the first. With one datum it is zero.
pub(super) fn secant_hessian(data: &[Datum]) -> LowRank {
    let pairs = pairs(data);
    let Some(mut hessian) = diagonal(&pairs).map(LowRank::diagonal) else {
        return LowRank::diagonal(vec![0.0; data[0].x.len()]);
    };
    let conjugates = conjugates(&pairs);
    let all = pairs.iter().rev().chain(conjugates.iter().rev().filter(|_| conjugates.len() > 1));
    all.for_each(|own| hessian.learn(&own.step, own.change.clone()));
    hessian
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parabola_is_exact_from_a_step_for_each_variable() {
        let truth = [[400.0, 30.0, -8.0], [30.0, 9.0, 1.0], [-8.0, 1.0, 2.0]];
        let datum = |x: [f64; 3]| Datum {
            x: x.to_vec(),
            gradient: truth.iter().map(|row| dot(row, &x)).collect(),
        };
        let data = [[0.0, 0.0, 0.1], [0.1, 0.2, 0.0], [0.3, 0.1, 0.4], [0.9, -0.5, 0.2]].map(datum);
        let column = secant_hessian(&data).times(&[0.0, 1.0, 0.0]);
        column.iter().zip(truth[1]).for_each(|(a, b)| assert!((a - b).abs() < 1e-7, "{column:?}"));
    }
}
