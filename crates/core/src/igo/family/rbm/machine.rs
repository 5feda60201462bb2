//! The exact distribution of a machine with energy -a·x - b·h - xᵀWh (equations 51 and 52).

use serde::{Deserialize, Serialize};

use crate::igo::family::chance::{entropy_term, sigmoid};

/// A view of theta.
#[derive(Clone, Copy)]
pub(super) struct Machine<'a> {
    pub(super) visible_biases: &'a [f64],
    pub(super) hidden_biases: &'a [f64],
    /// One row for each visible unit.
    pub(super) weights: &'a [f64],
}

/// One state of the hidden units, under which the visible ones are independent.
pub(super) struct Mode {
    /// The logarithm of its unnormalized probability.
    pub(super) log_mass: f64,
    pub(super) visible_fields: Vec<f64>,
}

/// Sums over all states.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Totals {
    pub(super) log_partition: f64,
    /// Of x and h together.
    pub(super) entropy: f64,
}

impl Machine<'_> {
    /// The log-odds of each visible unit, given the hidden ones.
    pub(super) fn visible_fields(self, hidden: &[bool]) -> Vec<f64> {
        let rows = self.weights.chunks(hidden.len());
        rows.zip(self.visible_biases).map(|(row, bias)| bias + sum_where(row, hidden)).collect()
    }

    /// The log-odds of each hidden unit, given the visible ones.
    pub(super) fn hidden_fields(self, visible: &[bool]) -> Vec<f64> {
        let mut fields = self.hidden_biases.to_vec();
        for (row, &bit) in self.weights.chunks(fields.len()).zip(visible) {
            fields.iter_mut().zip(row).for_each(|(field, w)| *field += w * f64::from(bit));
        }
        fields
    }

    /// The logarithm of the unnormalized probability, summed over h where that is not given.
    pub(super) fn log_mass(self, visible: &[bool], hidden: Option<&[bool]>) -> f64 {
        let fields = self.hidden_fields(visible);
        let summed = || fields.iter().copied().map(softplus).sum();
        let from_hidden = hidden.map_or_else(summed, |hidden| sum_where(&fields, hidden));
        sum_where(self.visible_biases, visible) + from_hidden
    }

    pub(super) fn modes(self) -> impl Iterator<Item = Mode> {
        let count = self.hidden_biases.len();
        (0..1_u32 << count).map(move |state| {
            let hidden: Vec<bool> = (0..count).map(|unit| state >> unit & 1 == 1).collect();
            let visible_fields = self.visible_fields(&hidden);
            let from_visible: f64 = visible_fields.iter().copied().map(softplus).sum();
            Mode { log_mass: sum_where(self.hidden_biases, &hidden) + from_visible, visible_fields }
        })
    }

    pub(super) fn totals(self) -> Totals {
        let bit_entropy =
            |&field: &f64| entropy_term(sigmoid(field)) + entropy_term(sigmoid(-field));
        let summary =
            |mode: Mode| (mode.log_mass, mode.visible_fields.iter().map(bit_entropy).sum());
        let modes: Vec<(f64, f64)> = self.modes().map(summary).collect();
        let top = modes.iter().map(|mode| mode.0).fold(f64::MIN, f64::max);
        let log_partition = top + modes.iter().map(|mode| (mode.0 - top).exp()).sum::<f64>().ln();
        let entropy = modes.iter().map(|(log_mass, entropy_within)| {
            let chance = (log_mass - log_partition).exp();
            entropy_term(chance) + chance * entropy_within
        });
        Totals { log_partition, entropy: entropy.sum() }
    }
}

fn sum_where(values: &[f64], bits: &[bool]) -> f64 {
    values.iter().zip(bits).map(|(value, &bit)| value * f64::from(bit)).sum()
}

/// ln(1 + eˣ), without overflow.
fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn totals_and_masses_agree_with_a_sum_over_every_state() {
        let (a, b, w) = ([0.3, -1.0], [0.5, -0.2], [1.5, -0.7, 0.4, 2.0]);
        let machine = Machine { visible_biases: &a, hidden_biases: &b, weights: &w };
        let mass = |state: u32| {
            let [x0, x1, h0, h1] = [0, 1, 2, 3].map(|unit| f64::from(state >> unit & 1));
            let couplings = x0 * (w[0] * h0 + w[1] * h1) + x1 * (w[2] * h0 + w[3] * h1);
            (a[0] * x0 + a[1] * x1 + b[0] * h0 + b[1] * h1 + couplings).exp()
        };
        let partition: f64 = (0..16).map(mass).sum();
        let entropy: f64 = (0..16).map(|state| mass(state) / partition).map(|p| -p * p.ln()).sum();
        assert!((machine.totals().log_partition - partition.ln()).abs() < 1e-12);
        assert!((machine.totals().entropy - entropy).abs() < 1e-12);

        let joint = machine.log_mass(&[true, false], Some(&[false, true]));
        assert!((joint - mass(0b1001).ln()).abs() < 1e-12);
        let marginal: f64 = (0..4).map(|hidden| mass(hidden << 2 | 1)).sum();
        assert!((machine.log_mass(&[true, false], None) - marginal.ln()).abs() < 1e-12);
    }
}
