//! Samples and step sizes for many dimensions, where cumulative adaptation takes hundreds of
//! generations to react.
//!
//! Each generation begins with a step forwards and one backwards along the mean's last move, and
//! their ranks set the step size (two-point adaptation; Hansen, Atamna and Auger 2014). The other
//! samples come in mirrored pairs, which cancels much of the noise in the next move.

use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use crate::igo::cma::{Cma, CmaDraw};
use crate::math::linalg::{norm, scale};
use crate::problem::Fitness;

/// The weight of the newest comparison in their average.
const RATE: f64 = 0.3;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct TwoPoint {
    /// Whitened steps to hand out, the next last, each with its place in the pair if it is in that.
    queue: Vec<(Vec<f64>, Option<usize>)>,
    /// The results forwards and backwards.
    results: [Option<Fitness>; 2],
    /// The average advantage of going forwards.
    advantage: f64,
}

impl TwoPoint {
    pub(super) fn sample(&mut self, cma: &Cma, rng: &mut ChaCha8Rng) -> (CmaDraw, Option<usize>) {
        let (z, place) = self.queue.pop().unwrap_or_else(|| {
            let z = cma.gaussian.standard_normal(rng);
            self.queue.push((mirrored(&z), None));
            (z, None)
        });
        (cma.draw_at(z, rng), place)
    }

    pub(super) fn learn(&mut self, place: usize, fitness: Fitness) {
        self.results[place] = Some(fitness);
    }

    /// The factor for the deviations, from the pair's places among `ranked` results.
    pub(super) fn growth(&mut self, ranked: &[Fitness], dimensions: usize) -> f64 {
        let [Some(forwards), Some(backwards)] = self.results else { return 1.0 };
        let rank = |fitness| ranked.partition_point(|&other| other < fitness) as f64;
        let lead = (rank(backwards) - rank(forwards)) / (ranked.len() - 1) as f64;
        self.results = [None; 2];
        self.advantage += RATE * (lead.abs().sqrt().copysign(lead) - self.advantage);
        (self.advantage / (0.7 + 2.0 * (dimensions as f64).ln())).exp()
    }

    /// Queues the pair for a mean that has come from `before`.
    pub(super) fn follow(&mut self, cma: &Cma, before: &[f64]) {
        let mut backwards = cma.gaussian.whiten(before);
        let stretch = (before.len() as f64).sqrt() / norm(&backwards);
        if stretch.is_normal() {
            scale(&mut backwards, stretch);
            self.queue = vec![(mirrored(&backwards), Some(0)), (backwards, Some(1))];
        }
    }
}

fn mirrored(z: &[f64]) -> Vec<f64> {
    z.iter().map(|entry| -entry).collect()
}
