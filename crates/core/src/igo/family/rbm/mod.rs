//! Restricted Boltzmann machines (Appendix B): bits x that depend on each other through hidden bits h.

mod gibbs;
mod machine;

use rand::Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::chance::{first_chances, sigmoid};
use super::{Model, MonteCarlo, OnDomain};
use gibbs::Sampler;
use machine::{Machine, Totals};

use crate::base::{Distribution, RbmWeights};
use crate::space::{BitAxis, Point};

/// Bounds the parameters' mean magnitude, and with them the cost of preparing a sampler. Every
/// chance has rounded to zero or one long before.
const MAX_MAGNITUDE: f64 = 100.0;

/// What is fixed about a machine.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct RbmShape {
    pub(crate) visible: usize,
    pub(crate) hidden: usize,
    /// Gibbs sweeps for each sample, from a uniform start of its own.
    pub(crate) sweeps: usize,
    /// The family is that of x alone (equation 25), not of x and h together (equation 21).
    pub(crate) marginal: bool,
}

/// The model. Its theta is the visible biases, the hidden biases, and the weights row by row.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Rbm {
    shape: RbmShape,
    sampler: Sampler,
    totals: Totals,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Units {
    visible: Vec<bool>,
    hidden: Vec<bool>,
}

impl RbmShape {
    pub(crate) fn parameters(self) -> usize {
        self.visible + self.hidden + self.visible * self.hidden
    }

    /// The nearly uniform machine of Appendix B.3, leaning towards any start values.
    pub(crate) fn first_theta(self, axes: &[BitAxis], rng: &mut impl Rng) -> Vec<f64> {
        let couplings = self.visible * self.hidden;
        let mut normal = |deviation: f64| deviation * rng.sample::<f64, _>(StandardNormal);
        let weights: Vec<f64> =
            (0..couplings).map(|_| normal((couplings as f64).powf(-0.5))).collect();
        let visible_bias = |(row, axis): (&[f64], &BitAxis)| {
            let chances = first_chances(2, axis.start.map(usize::from));
            let leaning = (chances[1] / chances[0]).ln();
            leaning - row.iter().sum::<f64>() / 2.0 + normal(0.1 / self.visible as f64)
        };
        let hidden_bias = |j| -weights.iter().skip(j).step_by(self.hidden).sum::<f64>() / 2.0;
        let visible_biases = weights.chunks(self.hidden).zip(axes).map(visible_bias);
        visible_biases.chain((0..self.hidden).map(hidden_bias)).chain(weights.clone()).collect()
    }
}

impl Rbm {
    pub(crate) fn new(shape: RbmShape) -> Self {
        Self { shape, sampler: Sampler::Sweeps(shape.sweeps), totals: Totals::default() }
    }

    fn machine<'a>(&self, theta: &'a [f64]) -> Machine<'a> {
        let (visible_biases, rest) = theta.split_at(self.shape.visible);
        let (hidden_biases, weights) = rest.split_at(self.shape.hidden);
        Machine { visible_biases, hidden_biases, weights }
    }
}

impl Model for Rbm {
    type Point = Units;

    const UNNORMALIZED: bool = true;

    fn sample(&self, theta: &[f64], rng: &mut impl Rng) -> Units {
        self.sampler.sample(self.machine(theta), rng)
    }

    /// The statistics x, h and xhᵀ (equation 19), or their means given x (equation 23).
    fn score(&self, theta: &[f64], units: &Units) -> Vec<f64> {
        let hidden: Vec<f64> = if self.shape.marginal {
            self.machine(theta).hidden_fields(&units.visible).into_iter().map(sigmoid).collect()
        } else {
            units.hidden.iter().copied().map(f64::from).collect()
        };
        let visible = || units.visible.iter().copied().map(f64::from);
        let mut score = Vec::with_capacity(theta.len());
        score.extend(visible().chain(hidden.iter().copied()));
        visible().for_each(|x| score.extend(hidden.iter().map(|h| x * h)));
        score
    }

    fn contains(&self, theta: &[f64]) -> bool {
        theta.iter().map(|entry| entry.abs()).sum::<f64>() <= MAX_MAGNITUDE * theta.len() as f64
    }

    fn prepare(&mut self, theta: &[f64]) {
        self.sampler = Sampler::new(self.machine(theta), self.shape.sweeps);
        self.totals = self.machine(theta).totals();
    }

    fn log_density(&self, theta: &[f64], units: &Units) -> Option<f64> {
        let hidden = (!self.shape.marginal).then_some(units.hidden.as_slice());
        Some(self.machine(theta).log_mass(&units.visible, hidden) - self.totals.log_partition)
    }

    fn entropy(&self, _theta: &[f64]) -> Option<f64> {
        Some(self.totals.entropy)
    }
}

impl OnDomain for MonteCarlo<Rbm> {
    fn write(&self, units: &Units, genotype: &mut Point) {
        genotype.bits.clone_from(&units.visible);
    }

    fn read(&self, genotype: &Point) -> Units {
        let fields = self.model().machine(self.theta()).hidden_fields(&genotype.bits);
        Units { visible: genotype.bits.clone(), hidden: likeliest(&fields) }
    }

    fn describe(&self, _with_covariance: bool, distribution: &mut Distribution) {
        let machine = self.model().machine(self.theta());
        distribution.rbm = Some(RbmWeights {
            visible_biases: machine.visible_biases.to_vec(),
            hidden_biases: machine.hidden_biases.to_vec(),
            weights: machine.weights.to_vec(),
        });
    }
}

/// The likeliest visible bits under the likeliest hidden ones.
pub(crate) fn likeliest_bits(rbm: &RbmWeights) -> Vec<bool> {
    let RbmWeights { visible_biases, hidden_biases, weights } = rbm;
    let modes = Machine { visible_biases, hidden_biases, weights }.modes();
    let heaviest = modes.max_by(|left, right| left.log_mass.total_cmp(&right.log_mass));
    heaviest.map_or_else(Vec::new, |mode| likeliest(&mode.visible_fields))
}

fn likeliest(fields: &[f64]) -> Vec<bool> {
    fields.iter().map(|&field| field > 0.0).collect()
}
