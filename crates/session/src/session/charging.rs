//! What a run is charged, and what the limit of cost leaves for more.

use igo_core::internal::fits_a_run;

use super::telling::elapsed;
use crate::{Candidate, Now, Offer, Session, Standing};

impl Session {
    /// What a run is expected to cost at each level, from the top down.
    pub(super) fn level_costs(&self) -> Vec<f64> {
        (0..self.space.levels().len().max(1) as u32)
            .map(|below| self.expected_cost(below))
            .collect()
    }

    fn expected_cost(&self, below: u32) -> f64 {
        self.summary.progress.expenses.expected_cost(below, &self.space)
    }

    fn is_measured(&self, below: u32) -> bool {
        below > 0 && self.space.criteria().problem().cheap_levels[below as usize - 1] == 0.0
    }

    /// Whether one more candidate may be handed out. A run whose cost is measured may come to a full one.
    pub(super) fn may_hand_out(&self) -> bool {
        let most = |below| if self.is_measured(below) { 1.0 } else { self.expected_cost(below) };
        let (progress, [out, _]) = (&self.summary.progress, self.leases.costs(most));
        progress.remaining() != Some(0)
            && progress.cost_left().is_none_or(|left| fits_a_run(left - out))
    }

    /// What new samples may cost. Queued points and earlier samples go first.
    pub(super) fn cost_for_samples(&self) -> Option<f64> {
        let [out, waiting] = self.leases.costs(|own| self.expected_cost(own));
        Some(self.summary.progress.cost_left()? - out - waiting)
    }

    /// The most samples that this could pay for.
    pub(super) fn affordable_samples(&self) -> Option<usize> {
        let (left, cheapest) =
            (self.cost_for_samples()?, self.level_costs().into_iter().fold(1.0, f64::min));
        Some(if fits_a_run(left) {
            (((left - 1.0) / cheapest + 1e-6) as usize).saturating_add(1)
        } else {
            0
        })
    }

    /// The share of a full run that a candidate is charged, unless it is one. `offer` is the one that
    /// ran to its end, if any did.
    pub(super) fn share(
        &self,
        candidate: &Candidate,
        offer: Option<&Offer>,
        now: Now,
    ) -> Option<f64> {
        let below = Some(candidate.setup.below).filter(|&below| below > 0)?;
        let is_measured = self.is_measured(below);
        let (expected, seconds) =
            (self.expected_cost(below), |own| elapsed(own, now).as_secs_f64());
        let Some(took) = offer.filter(|_| is_measured).map(seconds) else { return Some(expected) };
        Some(match self.summary.progress.expenses.duration(0) {
            Some(full) => (took / full).min(1.0),
            // A full run that is still out takes at least as long as it has so far.
            None => {
                let full = self
                    .leases
                    .iter()
                    .filter(|own| own.setup.below == 0 && own.standing == Standing::Leased);
                let longest =
                    full.filter_map(|own| own.offers.last()).map(seconds).fold(0.0, f64::max);
                expected.min(took / longest)
            }
        })
    }
}
