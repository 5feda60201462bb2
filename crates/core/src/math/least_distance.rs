//! The shortest vector within linear constraints, by the dual active-set method of Goldfarb and
//! Idnani (1983). Any strictly convex quadratic program becomes this once its Hessian is whitened.

use crate::math::linalg::{add_scaled, dot, norm, scale};
use crate::math::low_rank::MOST_DENSE;

/// An ascent ends once a sweep moves by less than this share of the whole.
const SETTLED: f64 = 1e-9;
const MOST_SWEEPS: usize = 300;
/// A row is met if it is broken by no more than this share of the sizes involved.
const ROUNDING: f64 = 1e-13;
/// A normal that is this near to the span of the active ones lies in it.
const DEPENDENT: f64 = 1e-10;

/// normal · x <= bound, or equal to it.
#[derive(Clone)]
pub(crate) struct Row {
    normal: Vec<(usize, f64)>,
    length: f64,
    bound: f64,
    is_equality: bool,
}

pub(crate) struct Solution {
    pub(crate) x: Vec<f64>,
    /// For each row: x = −∑ multiplier · normal.
    pub(crate) multipliers: Vec<f64>,
}

impl Row {
    /// Entries for the same index add up.
    pub(crate) fn new(
        entries: impl Iterator<Item = (usize, f64)>,
        bound: f64,
        is_equality: bool,
    ) -> Self {
        let mut normal: Vec<(usize, f64)> = entries.collect();
        normal.sort_by_key(|entry| entry.0);
        normal.dedup_by(|next, kept| {
            kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
            next.0 == kept.0
        });
        normal.retain(|entry| entry.1 != 0.0);
        let length = normal.iter().fold(0.0, |length: f64, entry| length.hypot(entry.1));
        Self { normal, length, bound, is_equality }
    }

    /// The rows for finite bounds on one entry.
    pub(crate) fn walls(index: usize, low: f64, high: f64) -> impl Iterator<Item = Self> {
        let walls = [(-1.0, -low), (1.0, high)].into_iter().filter(|wall| wall.1.is_finite());
        walls.map(move |(sign, bound)| Self::new([(index, sign)].into_iter(), bound, false))
    }

    pub(crate) fn tightened(self, by: f64) -> Self {
        Self { bound: self.bound - by, ..self }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.normal.is_empty()
    }

    /// How far `x` lies beyond it.
    fn distance(&self, x: &[f64]) -> f64 {
        (self.normal.iter().map(|&(j, entry)| entry * x[j]).sum::<f64>() - self.bound) / self.length
    }
}

/// As [`least_distance`], within `walls` too. Where most of many walls may be met, active sets take
/// a cubic time, and an ascent of the rows' multipliers in turn a linear one (Hildreth 1957).
pub(crate) fn least_distance_within(rows: &[Row], walls: &[(f64, f64)]) -> Option<Vec<f64>> {
    let by_ascent = (walls.len() > MOST_DENSE).then(|| ascend(rows, walls)).flatten();
    by_ascent.or_else(|| {
        let movable = walls.iter().enumerate().filter(|(_, (low, high))| low < high);
        let of_walls = movable.flat_map(|(j, &(low, high))| Row::walls(j, low, high));
        let all: Vec<Row> = rows.iter().cloned().chain(of_walls).collect();
        Some(least_distance(walls.len(), &all)?.x)
    })
}

fn ascend(rows: &[Row], walls: &[(f64, f64)]) -> Option<Vec<f64>> {
    let within = |j: usize, x: f64| x.max(walls[j].0).min(walls[j].1);
    let (mut free, mut multipliers) = (vec![0.0; walls.len()], vec![0.0_f64; rows.len()]);
    for _ in 0..MOST_SWEEPS {
        let mut longest: f64 = 0.0;
        for (row, multiplier) in rows.iter().zip(&mut multipliers) {
            // It falls as the multiplier grows.
            let excess = |by: f64| {
                let terms =
                    row.normal.iter().map(|&(j, entry)| entry * within(j, free[j] - by * entry));
                terms.sum::<f64>() - row.bound
            };
            let is_slack = !row.is_equality && excess(-*multiplier) <= 0.0;
            let by = if is_slack { -*multiplier } else { root(excess, row.length.powi(-2))? };
            *multiplier += by;
            row.normal.iter().for_each(|&(j, entry)| free[j] -= by * entry);
            longest = longest.max(by.abs() * row.length);
        }
        if rows.len() == 1 || longest <= SETTLED * norm(&free) {
            return Some(free.into_iter().enumerate().map(|(j, x)| within(j, x)).collect());
        }
    }
    None
}

/// Of a `falling` function of straight pieces, which takes at least `reach` to fall by one.
fn root(falling: impl Fn(f64) -> f64, reach: f64) -> Option<f64> {
    let mut near = (0.0, falling(0.0));
    let tries = (0..60).map(|k| near.1 * reach * 4.0_f64.powi(k)).map(|at| (at, falling(at)));
    let mut far = { tries }.find(|own| own.1 * near.1 <= 0.0)?;
    // Secants end on a straight piece at once, and halving gets them there.
    for k in 0..100 {
        if far.1 == 0.0 || (far.0 - near.0).abs() <= f64::EPSILON * far.0.abs() {
            break;
        }
        let share = if k % 2 == 0 { near.1 / (near.1 - far.1) } else { 0.5 };
        let at = near.0 + share * (far.0 - near.0);
        let there = (at, falling(at));
        if k % 2 == 0 && there.1.abs() <= ROUNDING * (near.1 - far.1).abs() {
            return Some(at);
        }
        *if there.1 * near.1 > 0.0 { &mut near } else { &mut far } = there;
    }
    Some(far.0)
}

/// A row that holds with equality, with its column of the active normals' QR factorization.
struct Active {
    row: usize,
    /// An equality's normal is turned to face the point that broke it.
    sign: f64,
    multiplier: f64,
    basis: Vec<f64>,
    column: Vec<f64>,
}

/// `None` if the rows contradict each other, or are not finite.
pub(crate) fn least_distance(size: usize, rows: &[Row]) -> Option<Solution> {
    let is_sound = |row: &Row| {
        row.length.is_finite()
            && (row.length > 0.0 || row.bound >= 0.0 && !row.is_equality)
            && !row.bound.is_nan()
    };
    rows.iter().all(is_sound).then_some(())?;
    let (mut x, mut active) = (vec![0.0; size], Vec::<Active>::new());
    let mut is_active = vec![false; rows.len()];
    for _ in 0..10 * (size + rows.len()) + 10 {
        let tolerance = ROUNDING * norm(&x);
        let open = rows.iter().enumerate().filter(|(k, row)| !is_active[*k] && row.length > 0.0);
        let broken = open.map(|(k, row)| (k, row.distance(&x), row.is_equality));
        let broken =
            broken.filter(|&(_, by, is_equality)| by > tolerance || is_equality && by < -tolerance);
        let Some((row, distance, _)) = broken.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) else {
            let mut multipliers = vec![0.0; rows.len()];
            for Active { row, sign, multiplier, .. } in active {
                multipliers[row] = sign * multiplier / rows[row].length;
            }
            return x.iter().all(|x| x.is_finite()).then_some(Solution { x, multipliers });
        };
        enter(rows, row, distance.signum(), &mut x, &mut active)?;
        is_active.fill(false);
        active.iter().for_each(|own| is_active[own.row] = true);
    }
    None
}

/// Moves `x` onto a row, and drops the active ones whose multipliers reach zero on the way.
fn enter(
    rows: &[Row],
    row: usize,
    sign: f64,
    x: &mut [f64],
    active: &mut Vec<Active>,
) -> Option<()> {
    let mut multiplier = 0.0;
    loop {
        let (mut direction, mut column) = (vec![0.0; x.len()], vec![0.0; active.len()]);
        rows[row]
            .normal
            .iter()
            .for_each(|&(j, entry)| direction[j] = sign * entry / rows[row].length);
        // Gram-Schmidt, twice, which is enough to keep the basis orthogonal.
        for _ in 0..2 {
            for (own, entry) in active.iter().zip(&mut column) {
                let along = dot(&own.basis, &direction);
                add_scaled(&mut direction, -along, &own.basis);
                *entry += along;
            }
        }
        let mut rates = column.clone();
        for (k, own) in active.iter().enumerate().rev() {
            let (above, rest) = rates.split_at_mut(k);
            rest[0] /= own.column[k];
            add_scaled(above, -rest[0], &own.column[..k]);
        }
        let falling =
            (0..active.len()).filter(|&k| rates[k] > 0.0 && !rows[active[k].row].is_equality);
        let blocked = falling
            .map(|k| (active[k].multiplier / rates[k], k))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        let length = norm(&direction);
        let full = (length > DEPENDENT).then(|| sign * rows[row].distance(x) / (length * length));
        let step =
            [full, blocked.map(|blocked| blocked.0)].into_iter().flatten().reduce(f64::min)?;
        if full.is_some() {
            add_scaled(x, -step, &direction);
        }
        active.iter_mut().zip(&rates).for_each(|(own, rate)| own.multiplier -= step * rate);
        multiplier += step;
        if full == Some(step) {
            scale(&mut direction, length.recip());
            column.push(length);
            active.push(Active { row, sign, multiplier, basis: direction, column });
            return Some(());
        }
        drop_row(active, blocked?.1);
    }
}

/// Removes a column, and makes the factor triangular again by Givens rotations.
fn drop_row(active: &mut Vec<Active>, index: usize) {
    let mut spare = active.remove(index).basis;
    for k in index..active.len() {
        let (upper, lower) = (active[k].column[k], active[k].column[k + 1]);
        let (cosine, sine) = (upper / upper.hypot(lower), lower / upper.hypot(lower));
        let rotated = |a: f64, b: f64| (cosine * a + sine * b, cosine * b - sine * a);
        for later in &mut active[k..] {
            (later.column[k], later.column[k + 1]) = rotated(later.column[k], later.column[k + 1]);
        }
        active[k].column.pop();
        for (spare, own) in spare.iter_mut().zip(&mut active[k].basis) {
            (*own, *spare) = rotated(*spare, *own);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    fn row(normal: &[f64], bound: f64, is_equality: bool) -> Row {
        Row::new(normal.iter().copied().enumerate(), bound, is_equality)
    }

    #[test]
    fn finds_the_nearest_point_or_the_contradiction() {
        // On x + y + z = 3 with z <= 0, by symmetry.
        let rows = [row(&[1.0, 1.0, 1.0], 3.0, true), row(&[0.0, 0.0, 2.0], 0.0, false)];
        let Solution { x, multipliers } = least_distance(3, &rows).unwrap();
        let mut errors = x.iter().chain(&multipliers).zip([1.5, 1.5, 0.0, -1.5, 0.75]);
        assert!(
            errors.all(|(found, right)| (found - right).abs() < 1e-12),
            "{x:?} {multipliers:?}"
        );
        assert!(
            least_distance(3, &[&rows[..], &[row(&[1.0, 1.0, 0.0], 2.0, false)]].concat())
                .is_none()
        );
    }

    /// The conditions of Karush, Kuhn and Tucker prove a convex program's solution.
    #[test]
    fn random_programs_end_at_their_optimum() {
        let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for size in (1..8).cycle().take(300) {
            let mut draw = || (0..size).map(|_| rng.random_range(-1.0..1.0)).collect::<Vec<f64>>();
            let inside = draw();
            let normals: Vec<Vec<f64>> = (0..3 * size).map(|_| draw()).collect();
            let rows = normals.iter().enumerate().map(|(k, normal)| {
                row(normal, dot(normal, &inside) + 0.05 * (k / 2) as f64, k == 0)
            });
            let rows: Vec<Row> = rows.collect();
            let Solution { x, multipliers } = least_distance(size, &rows).unwrap();
            let mut residual = x.clone();
            for ((row, normal), multiplier) in rows.iter().zip(&normals).zip(multipliers) {
                add_scaled(&mut residual, multiplier, normal);
                assert!(row.distance(&x) < 1e-10 && (multiplier * row.distance(&x)).abs() < 1e-9);
                assert!(multiplier >= 0.0 || row.is_equality);
            }
            assert!(norm(&residual) < 1e-9);
        }
    }
}
