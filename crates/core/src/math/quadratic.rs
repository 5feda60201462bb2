//! Quadratic models: how one learns from gradients, and where it is lowest within a box.

use nalgebra::{DMatrix, DVector};

use crate::math::linalg::{Lower, add_scaled, dot, norm, scale};

/// A minimization ends when a step promises less than this share of the gain so far.
const SETTLED: f64 = 1e-9;

/// The Cholesky factor of `hessian` once the `apart` variables are cut loose from all others.
pub(crate) fn decoupled(hessian: &DMatrix<f64>, apart: &[bool]) -> Option<Lower> {
    let cut =
        |i: usize, j: usize, entry| if i != j && (apart[i] || apart[j]) { 0.0 } else { entry };
    Lower::factor(hessian.map_with_location(cut))
}

/// The step d within `room` that minimizes g·d + dᵀHd/2. Zero must be within `room`.
/// A primal active-set method.
pub(crate) fn box_step(
    hessian: &DMatrix<f64>,
    gradient: &[f64],
    room: &[(f64, f64)],
) -> Option<Vec<f64>> {
    let size = gradient.len();
    let mut step = DVector::zeros(size);
    let slopes = |step: &DVector<f64>| hessian * step + DVector::from_column_slice(gradient);
    let blocked = |(&(down, up), &slope): (&(f64, f64), &f64)| {
        if slope > 0.0 { down >= 0.0 } else { up <= 0.0 }
    };
    let mut held: Vec<bool> = room.iter().zip(gradient).map(blocked).collect();
    for _ in 0..3 * size + 3 {
        let mut newton =
            slopes(&step).map_with_location(|j, _, slope| if held[j] { 0.0 } else { -slope });
        decoupled(hessian, &held)?.solve_square(newton.as_mut_slice());

        let wall = |j: usize| if newton[j] > 0.0 { room[j].1 } else { room[j].0 };
        let hits =
            (0..size).filter(|&j| newton[j] != 0.0).map(|j| (j, (wall(j) - step[j]) / newton[j]));
        if let Some((j, share)) = hits.filter(|hit| hit.1 < 1.0).min_by(|a, b| a.1.total_cmp(&b.1))
        {
            step += share * &newton;
            (step[j], held[j]) = (wall(j), true);
            continue;
        }
        step += newton;
        let slopes = slopes(&step);
        let pull = |j: usize| {
            let inward = if step[j] >= room[j].1 { slopes[j] } else { -slopes[j] };
            (j, inward / hessian[(j, j)].sqrt())
        };
        let pulls = (0..size)
            .filter(|&j| held[j] && room[j].0 < room[j].1)
            .map(pull)
            .filter(|pull| pull.1 > 0.0);
        match pulls.max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((j, _)) => held[j] = false,
            None => break,
        }
    }
    Some(step.data.into())
}

/// What the BFGS update adds to a Hessian, as weights of outer products, with Powell's damping. Over
/// a `step`, the Hessian `expected` one change in the gradient, and there was another.
pub(super) fn bfgs_terms(
    step: &[f64],
    mut expected: Vec<f64>,
    mut change: Vec<f64>,
) -> [(f64, Vec<f64>); 2] {
    let (assumed, measured) = (dot(step, &expected), dot(step, &change));
    if measured <= 1e-8 * assumed {
        let kept = 0.8 * assumed / (assumed - measured);
        scale(&mut change, kept);
        add_scaled(&mut change, 1.0 - kept, &expected);
    }
    // Dividing first keeps the products within range for values of any size.
    let measured = dot(step, &change);
    scale(&mut expected, assumed.sqrt().recip());
    scale(&mut change, measured.sqrt().recip());
    [(-1.0, expected), (1.0, change)]
}

pub(crate) fn bfgs(hessian: &mut DMatrix<f64>, step: DVector<f64>, change: DVector<f64>) {
    let expected = (&*hessian * &step).data.into();
    for (weight, term) in bfgs_terms(step.as_slice(), expected, change.data.into()) {
        let term = DVector::from(term);
        hessian.ger(weight, &term, &term, 1.0);
    }
}

/// Quasi-Newton steps from `x` within `walls`, for at most so many `calls` of `cost`, which gives
/// a value and its gradient. The first step is `reach` long under `metric`.
pub(crate) fn minimize(
    cost: impl Fn(&[f64]) -> (f64, Vec<f64>),
    x: &mut Vec<f64>,
    walls: &[(f64, f64)],
    (metric, reach): (&DMatrix<f64>, f64),
    calls: usize,
) -> Option<()> {
    let (mut value, mut gradient) = cost(x);
    let mut whitened = gradient.clone();
    Lower::factor(metric.clone())?.solve(&mut whitened);
    let mut hessian = metric * Some(norm(&whitened) / reach).filter(|scale| scale.is_normal())?;
    let mut calls = 0..calls;
    let first = value;
    loop {
        let room: Vec<_> =
            walls.iter().zip(&*x).map(|(wall, x)| (wall.0 - x, wall.1 - x)).collect();
        let mut step = box_step(&hessian, &gradient, &room)?;
        loop {
            calls.next()?;
            let slope =
                Some(dot(&gradient, &step)).filter(|slope| *slope < -SETTLED * (first - value))?;
            let there: Vec<f64> = x.iter().zip(&step).map(|(x, step)| x + step).collect();
            let (new_value, new_gradient) = cost(&there);
            if new_value < value {
                let change = DVector::from_fn(x.len(), |j, _| new_gradient[j] - gradient[j]);
                bfgs(&mut hessian, step.into(), change);
                (*x, value, gradient) = (there, new_value, new_gradient);
                break;
            }
            // To the bottom of the parabola through both values and the slope.
            scale(&mut step, (slope / (2.0 * (slope + value - new_value))).max(0.01));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slides_along_a_wall_and_leaves_one_that_stops_pushing() {
        let hessian = DMatrix::from_row_slice(2, 2, &[2.0, 1.0, 1.0, 2.0]);
        let close =
            |step: Vec<f64>, x: f64, y: f64| (step[0] - x).abs() + (step[1] - y).abs() < 1e-12;
        // Free, the minimum is (2, 2). With x at 1, 2y + 1 - 6 = 0.
        let step = box_step(&hessian, &[-6.0, -6.0], &[(-9.0, 1.0), (-9.0, 9.0)]).unwrap();
        assert!(close(step, 1.0, 2.5));
        // The gradient pushes x into its wall, but the minimum (1, -3) is off it.
        let step = box_step(&hessian, &[1.0, 5.0], &[(0.0, 9.0), (-9.0, 9.0)]).unwrap();
        assert!(close(step, 1.0, -3.0));
    }
}
