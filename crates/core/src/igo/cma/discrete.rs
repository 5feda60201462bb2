//! Independent choices, bits and orderings beside the Gaussian, moved along their natural gradient by the
//! same ranking (as in Hamano et al. 2024, "CatCMA").

use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::bounds::mutation_chance;
use super::rates::{Overrides, Weights};
use crate::base::Distribution;
use crate::igo::family::{
    Categorical, ChoiceRule, Family, Metric, OnDomain, PlackettLuce, Rates, margin_for,
};
use crate::space::{ChoiceAxis, Encoding, Ordering, Point};

/// Scales the default learning rate.
const PACE: f64 = 0.7;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Discrete {
    /// Over each choice axis, then each bit as a choice of two. It knows one value of each entry of an ordering.
    family: Categorical,
    choices: usize,
    #[serde(default)]
    orderings: Vec<(Ordering, PlackettLuce)>,
}

impl Discrete {
    /// The values of `favoured` take the place of the domain's start values.
    pub(super) fn new(
        encoding: &Encoding,
        favoured: Option<&Point>,
        overrides: &Overrides,
    ) -> Self {
        let domain = &encoding.domain;
        let bits =
            domain.bits.iter().map(|bit| ChoiceAxis { count: 2, start: bit.start.map(u32::from) });
        let mut axes: Vec<_> = domain.choices.iter().copied().chain(bits).collect();
        for (axis, start) in axes.iter_mut().zip(favoured.into_iter().flat_map(Point::labels)) {
            axis.start = Some(start);
        }
        let mutation = mutation_chance(encoding);
        let margin = |count: u32| overrides.margin.unwrap_or(margin_for(mutation, count));
        let ordered = |own: Ordering| {
            let starts: Vec<u32> =
                axes[own.labels()].iter().filter_map(|axis| axis.start).collect();
            axes[own.labels()].fill(ChoiceAxis::new(1));
            (own, PlackettLuce::new(own.count, own.size, margin(2), &starts))
        };
        Self {
            orderings: domain.orderings().map(ordered).collect(),
            family: Categorical::new(ChoiceRule::Linear, margin, &axes),
            choices: domain.choices.len(),
        }
    }

    pub(super) fn sample(&self, rng: &mut ChaCha8Rng) -> (Vec<u32>, Vec<bool>) {
        let mut choices = self.family.sample(rng);
        for (own, family) in &self.orderings {
            choices[own.labels()].copy_from_slice(&family.sample(rng));
        }
        let bits = choices.drain(self.choices..).map(|k| k == 1).collect();
        (choices, bits)
    }

    /// One step, for points ranked best first. Returns its learning rate.
    pub(super) fn update<'a>(
        &mut self,
        ranked: impl Iterator<Item = &'a Point>,
        weights: &Weights,
        overrides: &Overrides,
    ) -> f64 {
        let freedom = self.freedom() as f64;
        // Slow enough that chance alone rarely fixes a variable before selection has spoken.
        let usual = (PACE * weights.mass / (2.0 + freedom.sqrt() * freedom.ln_1p())).min(0.5);
        let total: f64 = weights.positive.iter().sum();
        let dt = overrides.learning_rate.unwrap_or(usual / total.max(1.0));
        self.step(weights.positive.iter().copied().zip(ranked), dt);
        dt
    }

    fn freedom(&self) -> usize {
        let items = self.orderings.iter().map(|(own, _)| own.count as usize - 1);
        self.family.dimension() + items.sum::<usize>()
    }

    pub(super) fn step<'a>(&mut self, weighted: impl Iterator<Item = (f64, &'a Point)>, dt: f64) {
        if self.freedom() > 0 {
            let mut samples: Vec<(f64, Vec<u32>)> =
                weighted.map(|(weight, point)| (weight, point.labels().collect())).collect();
            for (own, family) in &mut self.orderings {
                let entries =
                    samples.iter().map(|(weight, labels)| (*weight, &labels[own.labels()]));
                family.step(&entries.collect::<Vec<_>>(), dt);
                samples.iter_mut().for_each(|(_, labels)| labels[own.labels()].fill(0));
            }
            let weighted: Vec<_> =
                samples.iter().map(|(weight, labels)| (*weight, labels)).collect();
            let gradient = self.family.gradient(&weighted, Metric::Fisher);
            if let Some(step) = self.family.step(&gradient, Rates { dt, mean: dt }) {
                self.family = step.theta;
            }
        }
    }

    /// That of the choices and the bits. An ordering's has no closed form.
    pub(super) fn entropy(&self) -> f64 {
        self.family.entropy().unwrap_or(0.0)
    }

    pub(super) fn distribution(&self) -> Distribution {
        let mut theta = Distribution::default();
        self.family.describe(false, &mut theta);
        for (own, family) in &self.orderings {
            theta.categoricals.splice(own.labels(), family.marginals());
        }
        let bits: Vec<f64> = theta.categoricals.drain(self.choices..).map(|bit| bit[1]).collect();
        Distribution { bernoulli: (!bits.is_empty()).then_some(bits), ..theta }
    }
}
