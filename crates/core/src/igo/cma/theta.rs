//! A copy of the search distribution, to measure later how far it has moved.

use serde::{Deserialize, Serialize};

use super::CmaGaussian;
use crate::base::Distribution;
use crate::igo::family::divergence_term;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Theta {
    gaussian: Option<CmaGaussian>,
    /// Of every value of every choice and bit.
    chances: Vec<f64>,
}

impl Theta {
    /// The product of a Gaussian and the choices and bits of `discrete`.
    pub(crate) fn new(gaussian: Option<CmaGaussian>, discrete: Distribution) -> Self {
        let bits = discrete.bernoulli.into_iter().flatten().flat_map(|set| [set, 1.0 - set]);
        Self {
            gaussian,
            chances: discrete.categoricals.into_iter().flatten().chain(bits).collect(),
        }
    }

    /// The Kullback-Leibler divergence from `old`, in nats, unless it overflows.
    pub(crate) fn divergence_from(&self, old: &Self) -> Option<f64> {
        let gaussians = self.gaussian.iter().zip(&old.gaussian);
        let numbers = gaussians.map(|(new, old)| new.divergence_from(old));
        let chances = self.chances.iter().zip(&old.chances);
        let nats: f64 = numbers.chain(chances.map(|(&new, &old)| divergence_term(new, old))).sum();
        nats.is_finite().then(|| nats.max(0.0))
    }
}
