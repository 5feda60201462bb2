//! The likeliest point of a distribution.

use super::family::likeliest_bits;
use crate::base::Distribution;
use crate::space::{Domain, Point};

impl Distribution {
    /// The likeliest genotype.
    pub(crate) fn mode(self, domain: &Domain) -> Point {
        let likeliest = |chances: &Vec<f64>| {
            (0..chances.len()).max_by(|&i, &j| chances[i].total_cmp(&chances[j]))
        };
        let mut bits: Vec<bool> =
            self.bernoulli.iter().flatten().map(|&chance| chance > 0.5).collect();
        bits.extend(self.rbm.iter().flat_map(likeliest_bits));
        bits.resize(domain.bits.len(), false);
        let mut choices: Vec<u32> =
            self.categoricals.iter().filter_map(likeliest).map(|i| i as u32).collect();
        choices.resize(domain.choices.len(), 0);
        Point::new(self.gaussian.unwrap_or_default().mean, choices, bits)
    }
}
