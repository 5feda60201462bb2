//! Minimizes a sum of squares or a maximum of smooth functions, under constraints.

use nalgebra::{DMatrix, DVector};

use super::linalg::{add_scaled, dot, norm, plus_identity, scale};
use super::quadratic::box_step;
use super::sequential::{self, Linear, Scaling, quadratic_step};

const MOST_STEPS: usize = 40;
const BACKTRACKS: usize = 4;
/// The most by which the ridge falls in a step, and the least that is worth a step.
const FASTEST_FALL: f64 = 8.0;
const SLOWEST_FALL: f64 = 1.2;
/// It ends when all that the ridge can hold back is less than this share of the gain.
const SETTLED: f64 = 1e-6;

/// How the first of some functions make the one that is minimized. The rest are constraints.
#[derive(Clone, Copy)]
pub(crate) enum Loss {
    Smooth,
    /// The sum of the squares of so many.
    Squares(usize),
    /// The greatest of so many.
    Greatest(usize),
}

impl Loss {
    /// As [`sequential::minimize`].
    pub(crate) fn minimize(
        self,
        functions: impl Fn(&[f64]) -> Vec<Linear>,
        x: &mut Vec<f64>,
        walls: &[(f64, f64)],
    ) -> Vec<f64> {
        match self {
            Self::Smooth => sequential::minimize(&functions, x, walls),
            Self::Squares(count) => squares(&functions, count, x, walls),
            Self::Greatest(count) => greatest(&functions, count, x, walls),
        }
    }
}

/// The least bound on all of them, which is one more variable (Nocedal and Wright 2006, equation 12.8).
fn greatest(
    functions: &dyn Fn(&[f64]) -> Vec<Linear>,
    count: usize,
    x: &mut Vec<f64>,
    walls: &[(f64, f64)],
) -> Vec<f64> {
    let first = functions(x);
    let Some(top) = first[..count].iter().max_by(|a, b| a.value.total_cmp(&b.value)) else {
        return Vec::new();
    };
    let (size, unit) = (x.len(), norm(&top.gradient).max(f64::MIN_POSITIVE));
    let bounded = |x: &[f64]| {
        let (mut all, bound) = (functions(&x[..size]), x[size]);
        for (k, own) in all.iter_mut().enumerate() {
            if k < count {
                own.value = (own.value - top.value) / unit - bound;
                scale(&mut own.gradient, unit.recip());
            }
            own.gradient.push(-f64::from(k < count));
        }
        let gradient = (0..=size).map(|j| f64::from(j == size)).collect();
        all.insert(0, Linear { value: bound, gradient, is_equality: false });
        all
    };
    x.push(0.0);
    let reach = 100.0 * size as f64;
    let mut multipliers = sequential::minimize(&bounded, x, &[walls, &[(-reach, reach)]].concat());
    x.pop();
    multipliers.drain(1..=count);
    multipliers
}

/// Gauss-Newton steps under a ridge about zero, which falls until the steps leave a ball or gain no
/// more (Moré 1978). So directions that hardly matter are hardly moved along.
fn squares(
    functions: &dyn Fn(&[f64]) -> Vec<Linear>,
    count: usize,
    x: &mut Vec<f64>,
    walls: &[(f64, f64)],
) -> Vec<f64> {
    let (size, first) = (x.len(), functions(x));
    let summed = |mut all: Vec<Linear>| {
        let residuals: Vec<Linear> = all.drain(..count).collect();
        let mut sum = Linear { value: 0.0, gradient: vec![0.0; size], is_equality: false };
        for (own, first) in residuals.iter().zip(&first) {
            sum.value += (own.value - first.value) * (own.value + first.value);
            add_scaled(&mut sum.gradient, 2.0 * own.value, &own.gradient);
        }
        all.insert(0, sum);
        (all, DMatrix::from_fn(size, count, |j, k| residuals[k].gradient[j]))
    };
    let scaling = Scaling::new(&summed(first.clone()).0);
    let at = |x: &[f64]| {
        let (all, slopes) = summed(functions(x));
        (scaling.apply(all), slopes * (2.0 * scaling.of_loss()).sqrt())
    };
    let ((mut here, mut slopes), mut multipliers) = (at(x), Vec::new());
    let mut radius = 1.0_f64;
    let (mut ridge, mut fall) = (radius.recip(), FASTEST_FALL);
    for stage in 0..MOST_STEPS {
        let hessian = &slopes * slopes.transpose();
        let least_ridge = 1e-13 * hessian.trace();
        ridge = ridge.max(least_ridge);
        let ridged = |all: &[Linear], x: &[f64]| {
            let mut all = all.to_vec();
            all[0].value += ridge * dot(x, x) / 2.0;
            add_scaled(&mut all[0].gradient, ridge, x);
            all
        };
        let room: Vec<_> =
            walls.iter().zip(&*x).map(|(wall, x)| (wall.0 - x, wall.1 - x)).collect();
        let (hessian, from) = (plus_identity(hessian, ridge), ridged(&here, x));
        let found = match &from[..] {
            [alone] => box_step(&hessian, &alone.gradient, &room).map(|step| (step, vec![1.0])),
            all => quadratic_step(&hessian, all, &room),
        };
        let Some((step, found)) = found else { break };
        let price = sequential::price(&found);
        let tried = (0..BACKTRACKS).map(|k| {
            let there = DVector::from_column_slice(x)
                + DVector::from_column_slice(&step) * 0.35_f64.powi(k as i32);
            let there: Vec<f64> =
                there.iter().zip(walls).map(|(x, wall)| x.max(wall.0).min(wall.1)).collect();
            (at(&there), there)
        });
        let before = sequential::merit(&from, price);
        let better = { tried }
            .find(|((all, _), there)| sequential::merit(&ridged(all, there), price) < before);
        match better {
            // Constraints may demand a longer step than the ball allows.
            Some((_, there)) if stage > 0 && norm(&there) > radius => {
                fall = fall.sqrt();
                ridge *= fall;
                if fall < SLOWEST_FALL {
                    break;
                }
                continue;
            }
            Some((found, there)) => ((here, slopes), *x) = (found, there),
            None if ridge <= least_ridge => break,
            None => {}
        }
        (multipliers, radius) = (found, radius.max(1.05 * norm(x) * f64::from(stage == 0)));
        if ridge * radius * radius < SETTLED * here[0].value.abs() {
            break;
        }
        ridge /= fall;
    }
    multipliers
}
