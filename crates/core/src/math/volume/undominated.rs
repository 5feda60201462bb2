//! The region that a front leaves open, and how much of it an uncertain result is expected to take
//! (Yang et al. 2019, "Efficient computation of expected hypervolume improvement").

use super::sweep::{Partition, partition};
use crate::base::limits::MAX_OBJECTIVES;
use crate::math::standard_normal::{density, probability};

/// About the most boxes, which only five objectives or more reach.
const MOST_BOXES: usize = 1500;
/// So many deviations from its mean, a value is taken to be certain.
const CERTAIN: f64 = 6.0;
/// The logarithm of a gain that is too small to compute.
const HOPELESS: f64 = -100.0;

pub(crate) struct UndominatedRegion(Partition);

/// The logarithm of an expected gain, and its derivatives by each objective's mean and deviation.
pub(crate) struct Expectation {
    pub(crate) log_gain: f64,
    pub(crate) slopes: [[f64; 2]; MAX_OBJECTIVES],
}

impl UndominatedRegion {
    /// Nothing is gained by a value below its objective's floor.
    pub(crate) fn new(front: &[Vec<f64>], corner: &[f64], floors: &[f64]) -> Self {
        let mut partition = partition(front, corner, MOST_BOXES);
        for (edges, floor) in partition.edges.iter_mut().zip(floors) {
            edges.iter_mut().for_each(|edge| *edge = edge.max(*floor));
        }
        Self(partition)
    }

    fn boxes(&self) -> impl Iterator<Item = &[[u32; 2]]> {
        self.0.sides.chunks_exact(self.0.edges.len())
    }

    /// The volume that a result with these values adds.
    pub(crate) fn gain(&self, values: &[f64]) -> f64 {
        let length = |((&[from, to], edges), value): ((&[u32; 2], &Vec<f64>), &f64)| {
            (edges[to as usize] - edges[from as usize].max(*value)).max(0.0)
        };
        let taken = |sides: &[[u32; 2]]| -> f64 {
            sides.iter().zip(&self.0.edges).zip(values).map(length).product()
        };
        self.boxes().map(taken).sum()
    }

    /// For independent normal values, each given as its mean and its deviation.
    pub(crate) fn expect(&self, values: &[(f64, f64)]) -> Expectation {
        // At each edge: E max(0, edge − y), and its two derivatives.
        let below = |(edges, &(mean, deviation)): (&Vec<f64>, &(f64, f64))| -> Vec<[f64; 3]> {
            let at = |edge: &f64| match (edge - mean) / deviation {
                CERTAIN.. => [edge - mean, -1.0, 0.0],
                z if z > -CERTAIN => {
                    let (chance, density) = (probability(z), density(z));
                    [deviation * (z * chance + density), -chance, density]
                }
                _ => [0.0; 3],
            };
            edges.iter().map(at).collect()
        };
        let below: Vec<_> = self.0.edges.iter().zip(values).map(below).collect();
        let (mut gain, mut slopes) = (0.0, [[0.0; 2]; MAX_OBJECTIVES]);
        'boxes: for sides in self.boxes() {
            let (mut lengths, mut volume) = ([[0.0; 3]; MAX_OBJECTIVES], 1.0);
            for ((&[from, to], below), length) in sides.iter().zip(&below).zip(&mut lengths) {
                *length = std::array::from_fn(|i| below[to as usize][i] - below[from as usize][i]);
                if length[0] <= 0.0 {
                    continue 'boxes;
                }
                volume *= length[0];
            }
            gain += volume;
            for (slope, length) in slopes.iter_mut().zip(&lengths[..sides.len()]) {
                let others = volume / length[0];
                *slope = [slope[0] + others * length[1], slope[1] + others * length[2]];
            }
        }
        if gain.ln() > HOPELESS {
            return Expectation {
                log_gain: gain.ln(),
                slopes: slopes.map(|own| own.map(|s| s / gain)),
            };
        }
        self.approach(values)
    }

    /// Where no gain is in reach: a stand-in that rises towards the box that is fewest deviations away.
    fn approach(&self, values: &[(f64, f64)]) -> Expectation {
        let shortfall = |sides: &[[u32; 2]], k: usize| {
            let (edges, (mean, deviation)) = (&self.0.edges[k], values[k]);
            ((mean - edges[sides[k][1] as usize]) / deviation).max(0.0)
        };
        let is_real = |sides: &&[[u32; 2]]| {
            sides
                .iter()
                .zip(&self.0.edges)
                .all(|(side, edges)| edges[side[0] as usize] < edges[side[1] as usize])
        };
        let square = |sides| (0..values.len()).map(|k| shortfall(sides, k).powi(2)).sum::<f64>();
        let nearest = self.boxes().filter(is_real).map(|sides| (square(sides), sides));
        let mut found = Expectation { log_gain: HOPELESS, slopes: Default::default() };
        if let Some((square, sides)) = nearest.min_by(|a, b| a.0.total_cmp(&b.0)) {
            found.log_gain -= square.ln_1p();
            for (k, slope) in found.slopes[..values.len()].iter_mut().enumerate() {
                let z = shortfall(sides, k);
                *slope = [-1.0, z].map(|by| by * 2.0 * z / (values[k].1 * (1.0 + square)));
            }
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::volume::tests::{dominated_cells, lattice_points};

    #[test]
    fn a_gain_is_the_cells_that_a_point_adds() {
        for (size, seed) in (2..=5).flat_map(|size| (0..20).map(move |seed| (size, seed))) {
            let points = lattice_points(6, size, seed);
            let undominated = UndominatedRegion::new(&points[1..], &vec![5.0; size], &[]);
            let added = dominated_cells(&points, size) - dominated_cells(&points[1..], size);
            assert_eq!(undominated.gain(&points[0]), added);
        }
    }

    #[test]
    fn the_expectation_is_the_mean_gain_and_has_its_slopes() {
        let front = [vec![1.0, 3.0], vec![2.0, 1.5], vec![3.5, 1.0]];
        let undominated = UndominatedRegion::new(&front, &[4.0, 4.0], &[f64::NEG_INFINITY, 0.5]);
        let steps = || (-300..300).map(|step| (f64::from(step) + 0.5) / 50.0);
        let weighted = |(a, b): (f64, f64)| {
            undominated.gain(&[1.8 + 0.5 * a, 1.2 + 0.9 * b]) * density(a) * density(b) / 2500.0
        };
        let mean: f64 = steps().flat_map(|a| steps().map(move |b| (a, b))).map(weighted).sum();
        let found = undominated.expect(&[(1.8, 0.5), (1.2, 0.9)]);
        assert!((found.log_gain - mean.ln()).abs() < 1e-4);

        let moved = |by: f64, wider: f64| {
            undominated.expect(&[(1.8 + by, 0.5), (1.2, 0.9 + wider)]).log_gain
        };
        assert!((found.slopes[0][0] - (moved(1e-5, 0.0) - moved(-1e-5, 0.0)) / 2e-5).abs() < 1e-6);
        assert!((found.slopes[1][1] - (moved(0.0, 1e-5) - moved(0.0, -1e-5)) / 2e-5).abs() < 1e-6);
    }
}
