//! The curves behind one quantity, as a few parts that can each be modelled.

use nalgebra::{DMatrix, DVector};

use crate::math::Estimate;
use crate::math::linalg::{dot, eigenpairs, inner_products, norm, scale};
use crate::problem::{Curve, Observation};

/// The most peaks of a maximum that are modelled.
const MOST_PEAKS: usize = 10;
/// A direction with less than this share of the first one's variance is lost in rounding.
const FAINTEST: f64 = 1e-14;

/// How parts make their quantity.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Whole {
    /// The one part is the quantity.
    Plain,
    /// It is the sum of their squares, plus this.
    Squares(f64),
    Greatest,
}

pub(super) struct Reduction {
    pub(super) whole: Whole,
    /// Each part's value at each result. A peak is NaN where its scenario has not run.
    pub(super) rows: Vec<Vec<f64>>,
}

impl Reduction {
    /// Of quantity `k` of sound results, nearest to the first of them first. A sum of squares takes
    /// about so many `directions`.
    pub(super) fn new(k: usize, results: &[&Observation], directions: usize) -> Self {
        let values: Vec<f64> = results.iter().filter_map(|own| own.quantities().nth(k)).collect();
        let reduced = results[0].curve(k).and_then(|first| {
            let alike = results.iter().map(|own| own.curve(k).filter(|own| own.is_like(first)));
            let curves: Vec<&[f64]> =
                alike.map(|own| Some(own?.entries())).collect::<Option<_>>()?;
            let Curve::Residuals { weights, .. } = first else {
                return Some(Self { whole: Whole::Greatest, rows: binding_peaks(&curves) });
            };
            let rows = principal_components(&curves, weights, directions)?;
            let modelled: f64 = rows.iter().map(|row| row[0] * row[0]).sum();
            Some(Self { whole: Whole::Squares(values[0] - modelled), rows })
        });
        reduced.unwrap_or(Self { whole: Whole::Plain, rows: vec![values] })
    }
}

/// Those that are the greatest in some curve, then the next greatest in the first that has them.
/// Two that never differ, as when an output is the same in all scenarios, become one.
fn binding_peaks(curves: &[&[f64]]) -> Vec<Vec<f64>> {
    let count = curves[0].len();
    let greatest = |own: &&[f64]| {
        (0..count).filter(|&peak| !own[peak].is_nan()).max_by(|&a, &b| own[a].total_cmp(&own[b]))
    };
    let heights = (0..count).map(|peak| curves.iter().map(|own| own[peak]).find(|y| !y.is_nan()));
    let mut by_height: Vec<(usize, f64)> =
        heights.enumerate().filter_map(|(peak, y)| Some((peak, y?))).collect();
    by_height.sort_by(|a, b| b.1.total_cmp(&a.1));
    let by_height: Vec<usize> = by_height.into_iter().map(|(peak, _)| peak).collect();
    let (highest, rest) = by_height.split_at(by_height.len().min(MOST_PEAKS / 3));
    let binding = curves.iter().filter_map(greatest);
    let (mut rows, mut is_met) = (Vec::<Vec<f64>>::new(), vec![false; count]);
    for peak in highest.iter().copied().chain(binding).chain(rest.iter().copied()) {
        if std::mem::replace(&mut is_met[peak], true) {
            continue;
        }
        let row: Vec<f64> = curves.iter().map(|curve| curve[peak]).collect();
        let is_twin = |other: &Vec<f64>| {
            let mut pairs = row.iter().zip(other).filter(|(a, b)| !(*a + *b).is_nan()).peekable();
            pairs.peek().is_some() && pairs.all(|(a, b)| a == b)
        };
        match rows.iter().position(is_twin) {
            Some(twin) => {
                rows[twin].iter_mut().zip(row).for_each(|(own, other)| *own = own.max(other))
            }
            None if rows.len() < MOST_PEAKS => rows.push(row),
            None => {}
        }
    }
    rows
}

/// Fills in the peaks that too few results near the first have for a plane through so many `variables`.
/// Such a peak is taken to follow the best known one, at the gap of the nearest result that has it.
pub(super) fn fill_scarce(
    rows: &mut [Vec<f64>],
    variables: usize,
    distance: impl Fn(usize, usize) -> f64,
) {
    let near = 2 * (variables + 1);
    let known = |row: &[f64]| row.iter().take(near).filter(|y| !y.is_nan()).count();
    let Some(lead) = rows.iter().rev().max_by_key(|row| known(row)).cloned() else { return };
    let nearest = |row: &[f64], to: usize| {
        (0..row.len())
            .filter(|&i| !row[i].is_nan())
            .min_by(|&a, &b| distance(a, to).total_cmp(&distance(b, to)))
    };
    for row in rows.iter_mut().filter(|row| known(row) < (variables + 1).min(known(&lead))) {
        let gaps: Vec<f64> = (0..row.len())
            .map(|i| nearest(&lead, i).map_or(f64::NAN, |j| row[i] - lead[j]))
            .collect();
        for (i, own) in row.iter_mut().enumerate().filter(|(_, own)| own.is_nan()) {
            *own = nearest(&gaps, i).map_or(f64::NAN, |j| lead[i] + gaps[j]);
        }
    }
}

/// The weighted residuals along the main directions in which they differ from the first. A rotation
/// keeps sums of squares, and the cost of all that follows no longer grows with the curves' length.
pub(crate) fn principal_components(
    curves: &[&[f64]],
    weights: &[f64],
    directions: usize,
) -> Option<Vec<Vec<f64>>> {
    let (count, length) = (curves.len(), curves[0].len());
    let roots: Vec<f64> = weights.iter().map(|weight| weight.sqrt()).cycle().take(length).collect();
    let first: Vec<f64> = curves[0].iter().zip(&roots).map(|(r, root)| r * root).collect();
    // Each difference counts alike, however large, so that a wild result takes only one direction.
    let (mut differences, mut sizes) = (DMatrix::zeros(length, count), Vec::new());
    for (difference, curve) in differences.as_mut_slice().chunks_exact_mut(length).zip(curves) {
        for (((entry, own), first), root) in
            difference.iter_mut().zip(*curve).zip(curves[0]).zip(&roots)
        {
            *entry = (own - first) * root;
        }
        let size = norm(difference);
        scale(difference, if size.is_normal() { size.recip() } else { 0.0 });
        sizes.push(size);
    }
    let towards_first = differences.as_slice().chunks_exact(length).map(|own| dot(own, &first));
    let towards_first = DVector::from_iterator(count, towards_first);
    let eigen = eigenpairs(&inner_products(&differences, &differences))?;
    let faintest = FAINTEST * eigen[0].0;
    let clear = eigen.into_iter().filter(|own| own.0 > faintest);

    let row = |at_first: f64, changes: DVector<f64>| -> Vec<f64> {
        changes.iter().zip(&sizes).map(|(change, size)| at_first + change * size).collect()
    };
    let (mut rows, mut left, mut towards_left) =
        (Vec::new(), dot(&first, &first), towards_first.clone());
    for (variance, direction) in clear.take(directions.min(length)) {
        let (direction, deviation) = (&DVector::from(direction), variance.sqrt());
        let at_first = direction.dot(&towards_first) / deviation;
        rows.push(row(at_first, direction * deviation));
        left -= at_first * at_first;
        towards_left -= direction * (deviation * at_first);
    }
    // With what those leave of the first curve as a last direction, the gradient there is whole.
    if left > 1e-8 * dot(&first, &first) && rows.len() < length {
        rows.push(row(left.sqrt(), towards_left / left.sqrt()));
    }
    Some(rows).filter(|all| !all.is_empty() && all.iter().flatten().all(|y| y.is_finite()))
}

impl Whole {
    /// From estimates of the parts, whose errors are independent.
    pub(crate) fn of(self, mut parts: Vec<Estimate>) -> Estimate {
        let Self::Squares(rest) = self else {
            let greatest =
                (0..parts.len()).max_by(|&a, &b| parts[a].mean.total_cmp(&parts[b].mean));
            return parts.swap_remove(greatest.unwrap_or(0));
        };
        // The variance of a normal's square is 4μ²σ² + 2σ⁴.
        let variance = |own: &Estimate| {
            2.0 * own.deviation.powi(2) * (2.0 * own.mean.powi(2) + own.deviation.powi(2))
        };
        let mut sum = Estimate {
            mean: rest + parts.iter().map(|own| own.mean * own.mean).sum::<f64>(),
            deviation: parts.iter().map(variance).sum::<f64>().sqrt().max(f64::MIN_POSITIVE),
            mean_gradient: vec![0.0; parts[0].mean_gradient.len()],
            deviation_gradient: vec![0.0; parts[0].deviation_gradient.len()],
        };
        for own in &parts {
            let (mean, deviation) = (own.mean, own.deviation);
            own.chain(&mut sum.mean_gradient, 2.0 * mean, 0.0);
            let factor = 4.0 * deviation / sum.deviation;
            own.chain(
                &mut sum.deviation_gradient,
                factor * mean * deviation,
                factor * (mean * mean + deviation * deviation),
            );
        }
        sum
    }
}
