//! Hypervolumes: how much of the space of objectives, up to a corner, some results dominate.

mod rays;
mod sweep;
mod undominated;

pub(crate) use self::undominated::UndominatedRegion;
use crate::base::limits::MAX_OBJECTIVES;

/// Beyond so many objectives, an exact volume of a large front takes too long.
const MOST_EXACT: usize = 3;

/// For each of the `counts`, the volume below `corner` that so many of the first `points`
/// dominate, where lower values are better. It is exact up to three objectives, and an estimate
/// beyond. A point that is not finite and below the corner adds nothing.
///
/// # Panics
/// If the corner has fewer than two entries or more than eight, or a point has fewer than it.
pub fn hypervolumes(points: &[Vec<f64>], corner: &[f64], counts: &[usize]) -> Vec<f64> {
    assert!((2..=MAX_OBJECTIVES).contains(&corner.len()), "two to eight objectives");
    if corner.len() > MOST_EXACT {
        return rays::estimates(points, corner, counts);
    }
    let exact = |&count: &usize| exact(&points[..count.min(points.len())], corner);
    counts.iter().map(exact).collect()
}

fn is_inside(point: &[f64], corner: &[f64]) -> bool {
    corner.iter().enumerate().all(|(k, &corner)| point[k].is_finite() && point[k] < corner)
}

/// Each box's column is dominated from where the box ends up to the corner.
fn exact(points: &[Vec<f64>], corner: &[f64]) -> f64 {
    let sweep::Partition { edges, sides } = sweep::partition(points, corner, usize::MAX);
    let column = |sides: &[[u32; 2]]| {
        let length = |(k, [from, to]): (usize, &[u32; 2])| match k {
            0 => corner[0] - edges[0][*to as usize],
            _ => edges[k][*to as usize] - edges[k][*from as usize],
        };
        let is_closed = sides[0][1] as usize + 1 < edges[0].len();
        if is_closed { sides.iter().enumerate().map(length).product() } else { 0.0 }
    };
    sides.chunks_exact(corner.len()).map(column).sum()
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// Whole numbers below five, so that many values are equal and cells can be counted.
    pub(super) fn lattice_points(count: usize, size: usize, seed: u64) -> Vec<Vec<f64>> {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut point = |_| (0..size).map(|_| f64::from(rng.random_range(0..5))).collect();
        (0..count).map(&mut point).collect()
    }

    pub(super) fn dominated_cells(points: &[Vec<f64>], size: usize) -> f64 {
        let is_dominated = |cell: &u32| {
            let digit = |k: usize| f64::from(cell / 5_u32.pow(k as u32) % 5);
            points.iter().any(|point| (0..size).all(|k| point[k] <= digit(k)))
        };
        (0..5_u32.pow(size as u32)).filter(is_dominated).count() as f64
    }

    #[test]
    fn the_sweep_counts_the_dominated_cells() {
        for (size, seed) in (2..=6).flat_map(|size| (0..12).map(move |seed| (size, seed))) {
            let points = lattice_points(1 + 4 * seed as usize, size, seed);
            assert_eq!(exact(&points, &vec![5.0; size]), dominated_cells(&points, size));
        }
    }

    #[test]
    fn a_staircase_grows_by_its_steps_and_ignores_what_lies_outside() {
        let points = [[1.0, 3.0], [3.0, 1.0], [0.0, 4.0], [f64::NEG_INFINITY, 0.0], [2.0, 2.0]];
        let volumes = hypervolumes(&points.map(Vec::from), &[4.0, 4.0], &[0, 1, 2, 4, 5, 9]);
        assert_eq!(volumes, [0.0, 3.0, 5.0, 5.0, 6.0, 6.0]);
    }

    #[test]
    fn the_estimate_is_near_the_count_of_cells() {
        for (size, tolerance) in [(4, 0.01), (6, 0.03), (8, 0.05)] {
            let points = lattice_points(40, size, 1);
            let volumes = hypervolumes(&points, &vec![5.0; size], &[10, 40]);
            for (volume, count) in volumes.into_iter().zip([10, 40]) {
                let cells = dominated_cells(&points[..count], size);
                assert!((volume / cells - 1.0).abs() < tolerance, "{size}: {volume} {cells}");
            }
        }
    }
}
