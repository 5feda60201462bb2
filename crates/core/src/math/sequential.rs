//! Sequential quadratic programming, for functions that are cheap and have exact gradients
//! (Nocedal and Wright 2006, chapter 18).

use nalgebra::DMatrix;

use crate::math::least_distance::{Row, least_distance};
use crate::math::linalg::{Lower, add_scaled, dot, norm, scale};
use crate::math::low_rank::{LowRank, MOST_DENSE};

const MOST_STEPS: usize = 40;
const MOST_LARGE_STEPS: usize = 8;
const BACKTRACKS: usize = 8;
/// The first Hessian, with which a free step is a few times the distance to the walls.
const FIRST_CURVATURE: f64 = 0.2;
/// The price of a unit of violation, where the constraints' tangents contradict each other.
pub(super) const ELASTIC_PRICE: f64 = 300.0;
/// A constraint that is this far from zero, going by its gradient, cannot be changed from here.
const OUT_OF_REACH: f64 = 1e4;

/// A function's value and gradient at a point.
#[derive(Clone)]
pub(crate) struct Linear {
    pub(crate) value: f64,
    pub(crate) gradient: Vec<f64>,
    /// For a constraint: it must be zero, and not just at most zero.
    pub(crate) is_equality: bool,
}

impl Linear {
    fn violation(&self) -> f64 {
        if self.is_equality { self.value.abs() } else { self.value.max(0.0) }
    }
}

/// The factors that give some functions gradients of length one, where they start.
pub(super) struct Scaling(Vec<f64>);

impl Scaling {
    pub(super) fn new(first: &[Linear]) -> Self {
        let unit = |(k, own): (usize, &Linear)| {
            let length = norm(&own.gradient);
            let is_usable =
                length.is_normal() && (k == 0 || own.value.abs() < OUT_OF_REACH * length);
            if is_usable { length.recip() } else { 0.0 }
        };
        Self(first.iter().enumerate().map(unit).collect())
    }

    pub(super) fn of_loss(&self) -> f64 {
        self.0[0]
    }

    pub(super) fn apply(&self, mut all: Vec<Linear>) -> Vec<Linear> {
        for (own, &unit) in all.iter_mut().zip(&self.0) {
            for entry in own.gradient.iter_mut().chain([&mut own.value]) {
                *entry = if unit > 0.0 { *entry * unit } else { 0.0 };
            }
        }
        all
    }
}

/// A price of violation at which a step with these multipliers lowers the merit.
pub(super) fn price(multipliers: &[f64]) -> f64 {
    0.1 + 1.5 * multipliers[1..].iter().map(|own| own.abs()).sum::<f64>()
}

/// The first function, plus the `price` of the worst violation among the others.
pub(super) fn merit(all: &[Linear], price: f64) -> f64 {
    let worst = all[1..].iter().map(Linear::violation).fold(0.0, f64::max);
    if all.iter().any(|own| own.value.is_nan()) { f64::NAN } else { all[0].value + price * worst }
}

/// Minimizes the first of the `functions` under the others, from `x`, within `walls` that are about
/// one away. If they cannot all be met, it breaks them as little as it can. Returns each function's
/// multiplier, as if all had gradients of length one.
pub(crate) fn minimize(
    functions: &dyn Fn(&[f64]) -> Vec<Linear>,
    x: &mut Vec<f64>,
    walls: &[(f64, f64)],
) -> Vec<f64> {
    let first = functions(x);
    let scaling = Scaling::new(&first);
    let mut multipliers = vec![0.0; first.len()];
    let mut here = scaling.apply(first);
    let mut hessian = LowRank::diagonal(vec![FIRST_CURVATURE; x.len()]);
    let mut price: f64 = 0.0;
    for _ in 0..if x.len() > MOST_DENSE { MOST_LARGE_STEPS } else { MOST_STEPS } {
        let room: Vec<_> =
            walls.iter().zip(&*x).map(|(wall, x)| (wall.0 - x, wall.1 - x)).collect();
        let Some((mut step, found)) = hessian.step(&here, &room) else { break };
        multipliers = found;
        let needed = self::price(&multipliers);
        price = needed.max(price.midpoint(needed));
        if norm(&step) < 1e-9 {
            break;
        }
        let found = (0..BACKTRACKS).find_map(|_| {
            let there = x
                .iter()
                .zip(&step)
                .zip(walls)
                .map(|((x, step), wall)| (x + step).max(wall.0).min(wall.1));
            let there: Vec<f64> = there.collect();
            let all = scaling.apply(functions(&there));
            scale(&mut step, 0.35);
            (merit(&all, price) < merit(&here, price)).then_some((there, all))
        });
        let Some((there, all)) = found else { break };
        let mut change = vec![0.0; x.len()];
        for ((new, old), &multiplier) in all.iter().zip(&here).zip(&multipliers) {
            add_scaled(&mut change, multiplier, &new.gradient);
            add_scaled(&mut change, -multiplier, &old.gradient);
        }
        let taken: Vec<f64> = there.iter().zip(&*x).map(|(new, old)| new - old).collect();
        hessian.learn(&taken, change);
        (*x, here) = (there, all);
    }
    multipliers
}

/// The step to the minimum of a parabola within the constraints' tangents, and the multipliers.
pub(super) fn quadratic_step(
    hessian: &DMatrix<f64>,
    at: &[Linear],
    room: &[(f64, f64)],
) -> Option<(Vec<f64>, Vec<f64>)> {
    let (factor, size) = (Lower::factor(hessian.clone())?, room.len());
    let whitened = |mut vector: Vec<f64>| {
        factor.solve(&mut vector);
        vector
    };
    // With v = Lᵀs + L⁻¹g the cost is ½‖v‖². An entry beyond those of v stands for the violation t,
    // whose cost is price · (t + t²/2).
    let (shift, root) = (whitened(at[0].gradient.clone()), ELASTIC_PRICE.sqrt());
    let row = |normal: Vec<f64>, bound: f64, is_equality: bool, is_elastic: bool| {
        let mut normal = whitened(normal);
        let bound = bound + dot(&normal, &shift) - f64::from(is_elastic);
        normal.extend(is_elastic.then_some(-root.recip()));
        Row::new(normal.into_iter().enumerate(), bound, is_equality)
    };
    let solve = |is_elastic: bool| {
        let constraint = |own: &Linear| {
            let is_equality = own.is_equality && norm(&own.gradient) > 0.0;
            row(own.gradient.clone(), -own.value, is_equality, is_elastic && !is_equality)
        };
        let mut rows: Vec<Row> = at[1..].iter().map(constraint).collect();
        for (j, &(low, high)) in room.iter().enumerate() {
            let axis = |sign: f64| (0..size).map(|k| if k == j { sign } else { 0.0 }).collect();
            rows.extend([row(axis(-1.0), -low, false, false), row(axis(1.0), high, false, false)]);
        }
        rows.extend(Row::walls(size, root, f64::INFINITY).filter(|_| is_elastic));
        least_distance(size + 1, &rows)
    };
    let is_affordable =
        |multipliers: &[f64]| multipliers[..at.len() - 1].iter().sum::<f64>() < ELASTIC_PRICE;
    let mut solution =
        solve(false).filter(|found| is_affordable(&found.multipliers)).or_else(|| solve(true))?;
    solution.x.truncate(size);
    add_scaled(&mut solution.x, -1.0, &shift);
    factor.solve_transposed(&mut solution.x);
    let multipliers = [1.0].into_iter().chain(solution.multipliers).take(at.len());
    Some((solution.x, multipliers.collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn linear(value: f64, gradient: [f64; 2]) -> Linear {
        Linear { value, gradient: gradient.into(), is_equality: false }
    }

    #[test]
    fn follows_a_curved_constraint_or_breaks_it_least() {
        // The least x + 2y in the disc of radius ½ around (a, 0).
        let solve = |a: f64| {
            let functions = |p: &[f64]| {
                let disc =
                    linear((p[0] - a).powi(2) + p[1] * p[1] - 0.25, [2.0 * (p[0] - a), 2.0 * p[1]]);
                vec![linear(p[0] + 2.0 * p[1], [1.0, 2.0]), disc]
            };
            let mut x = vec![0.9, 0.6];
            minimize(&functions, &mut x, &[(-1.0, 1.0); 2]);
            x
        };
        let (x, step) = (solve(0.0), 0.5 / 5_f64.sqrt());
        assert!((x[0] + step).hypot(x[1] + 2.0 * step) < 1e-6, "{x:?}");
        let x = solve(3.0);
        assert!((x[0] - 1.0).hypot(x[1]) < 0.02, "{x:?}");
    }
}
