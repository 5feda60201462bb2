//! Gibbs sampling, each sample from a uniform start of its own.
//!
//! The chains are not meant to mix. One that has fallen into a mode stays there, so a mode keeps
//! its samples even when its true probability has become small. That lets IGO hold on to two optima.

use std::f64::consts::{PI, TAU};

use nalgebra::Complex;
use rand::Rng;
use serde::{Deserialize, Serialize};

use super::Units;
use super::machine::Machine;
use crate::igo::family::chance::sigmoid;

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Sampler {
    /// So many sweeps, each drawing h given x and then x given h.
    Sweeps(usize),
    /// The same distribution at the cost of one sweep. A single hidden unit is a Markov chain with
    /// two states, and where it ends can be worked out.
    Solved {
        /// The chance that the hidden unit ends up set.
        hidden: f64,
        /// The visible units' chances when it is clear, and when it is set.
        visible: [Vec<f64>; 2],
    },
}

impl Sampler {
    pub(super) fn new(machine: Machine, sweeps: usize) -> Self {
        let &[bias] = machine.hidden_biases else { return Self::Sweeps(sweeps) };
        let visible = [false, true].map(|hidden| chances(machine.visible_fields(&[hidden])));
        let chance_after = |visible: &[f64]| mean_sigmoid(bias, machine.weights, visible);
        let (from_clear, from_set) = (chance_after(&visible[0]), chance_after(&visible[1]));
        let first = chance_after(&vec![0.5; machine.weights.len()]);
        let hidden = (1..sweeps).fold(first, |set, _| set * from_set + (1.0 - set) * from_clear);
        Self::Solved { hidden, visible }
    }

    pub(super) fn sample(&self, machine: Machine, rng: &mut impl Rng) -> Units {
        match self {
            Self::Sweeps(sweeps) => sweep(machine, *sweeps, rng),
            Self::Solved { hidden, visible } => {
                let hidden = draw(&[*hidden], rng);
                Units { visible: draw(&visible[usize::from(hidden[0])], rng), hidden }
            }
        }
    }
}

fn sweep(machine: Machine, sweeps: usize, rng: &mut impl Rng) -> Units {
    let mut visible_chances = vec![0.5; machine.visible_biases.len()];
    let mut units = Units { visible: draw(&visible_chances, rng), hidden: Vec::new() };
    for _ in 0..sweeps {
        let hidden = draw(&chances(machine.hidden_fields(&units.visible)), rng);
        if hidden != units.hidden {
            visible_chances = chances(machine.visible_fields(&hidden));
        }
        units = Units { visible: draw(&visible_chances, rng), hidden };
    }
    units
}

fn chances(fields: Vec<f64>) -> Vec<f64> {
    fields.into_iter().map(sigmoid).collect()
}

fn draw(chances: &[f64], rng: &mut impl Rng) -> Vec<bool> {
    chances.iter().map(|&chance| rng.random::<f64>() < chance).collect()
}

/// The mean of sigmoid(s), where s = bias + weights·x and x is independent bits with these chances.
///
/// Since sigmoid(s) = 1/2 + ∫ sin(st) / sinh(πt) dt over t > 0, the mean is that integral of s's
/// characteristic function, which is a product over the bits. The midpoint rule is exact up to
/// sigmoid's tail at 2π / step - |s|.
fn mean_sigmoid(bias: f64, weights: &[f64], chances: &[f64]) -> f64 {
    // Beyond these, sigmoid's tail and 1 / sinh(πt) are below the precision of a double.
    const TAIL: f64 = 40.0;
    const END: f64 = 12.0;
    let reach = bias.abs() + weights.iter().map(|weight| weight.abs()).sum::<f64>();
    let step = TAU / (reach + TAIL);
    let turn = |angle: f64| Complex::new(angle.cos(), angle.sin());
    let integrand = |t: f64| {
        let bits = weights.iter().zip(chances).map(|(w, &p)| turn(w * t) * p + (1.0 - p));
        bits.fold(turn(bias * t), |product, bit| product * bit).im / (PI * t).sinh()
    };
    let nodes = (0..(END / step) as usize).map(|node| (node as f64 + 0.5) * step);
    (0.5 + step * nodes.map(integrand).sum::<f64>()).clamp(0.0, 1.0)
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn the_integral_agrees_with_a_sum_over_every_state() {
        let (weights, chances) = ([30.0, -2.5, 0.7], [0.02, 0.6, 0.9]);
        let term = |state: usize| {
            let set = |i: usize| state >> i & 1 == 1;
            let chance = |i: usize| if set(i) { chances[i] } else { 1.0 - chances[i] };
            let field: f64 = (0..3).filter(|&i| set(i)).map(|i| weights[i]).sum();
            (0..3).map(chance).product::<f64>() * sigmoid(field - 1.2)
        };
        let exact: f64 = (0..8).map(term).sum();
        assert!((mean_sigmoid(-1.2, &weights, &chances) - exact).abs() < 1e-13);
    }

    #[test]
    fn the_solved_chain_ends_where_real_sweeps_do() {
        // The chain mixes slowly, so the number of sweeps matters.
        let machine =
            Machine { visible_biases: &[-2.0; 3], hidden_biases: &[-4.5], weights: &[4.5; 3] };
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for sweeps in [1, 2, 8] {
            let [solved, swept] =
                [Sampler::new(machine, sweeps), Sampler::Sweeps(sweeps)].map(|s| {
                    let mut shares = [0.0_f64; 4];
                    for _ in 0..40_000 {
                        let units = s.sample(machine, &mut rng);
                        shares[usize::from(units.hidden[0]) * 2 + usize::from(units.visible[0])] +=
                            2.5e-5;
                    }
                    shares
                });
            let agree = solved.iter().zip(&swept).all(|(a, b)| (a - b).abs() < 0.012);
            assert!(agree, "{sweeps} sweeps: {solved:?} against {swept:?}");
        }
    }
}
