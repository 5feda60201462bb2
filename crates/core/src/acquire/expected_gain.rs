//! The logarithm of a site's expected gain, times its chance of being feasible.

use super::least_cost::with_margin;
use super::tails::{log_chance_below_zero, log_improvement};
use super::{Acquisition, ScaledFront};
use crate::archive::Design;
use crate::math::Estimate;
use crate::math::sequential::Linear;
use crate::model::{Forecast, Forecaster, Wanted};
use crate::space::{Cube, Site};

/// A climb on a front adds this share of the front's spacing to each deviation. Otherwise an exact
/// model would show it cliffs and no slopes.
const BLUR: f64 = 0.03;
/// The deviations that such a climb keeps inside each hazard.
const CAUTION: f64 = 0.7;
const WITHOUT_GRADIENTS: Wanted = Wanted { deviations: true, gradients: false };

/// What counts as a gain.
pub(crate) enum Gain<'a> {
    /// How far the one cost falls below this. Until a design is feasible, only feasibility counts.
    Improvement(Option<f64>),
    /// The volume that is added to a front.
    Hypervolume(&'a ScaledFront<'a>),
}

pub(crate) struct ExpectedGain<'a> {
    pub(crate) forecaster: Forecaster<'a>,
    pub(crate) gain: Gain<'a>,
    pub(crate) cube: &'a Cube<'a>,
}

/// What a step on a front is expected to give.
pub(crate) struct Promise {
    pub(crate) costs: Vec<f64>,
    /// The logarithm of the expected gain, in the objectives' own units.
    pub(crate) log_gain: f64,
}

impl Gain<'_> {
    /// Improvement on the least cost that is expected at any of the `sites`, by more than `margin`.
    pub(crate) fn over<'s>(
        sites: impl Iterator<Item = &'s Site>,
        margin: f64,
        forecaster: Forecaster,
    ) -> Self {
        let costs = sites.map(|site| forecaster.at(site, WITHOUT_GRADIENTS).costs[0].mean);
        Self::Improvement(costs.reduce(f64::min).map(|least| least - margin))
    }
}

impl ExpectedGain<'_> {
    /// What `site` promises a front. The costs are corrected by their errors at the `nearest`
    /// design, since a model that smooths over its data would otherwise promise a gain beside that
    /// design, again and again.
    pub(crate) fn promise(
        &self,
        site: &Site,
        nearest: Option<&Design>,
        front: &ScaledFront,
    ) -> Promise {
        let mut forecast = self.forecaster.at(site, WITHOUT_GRADIENTS);
        let uncorrected = self.worth_of(&forecast);
        if let Some(nearest) = nearest {
            let there =
                self.forecaster.at(&self.cube.site(&nearest.point), WITHOUT_GRADIENTS).costs;
            for ((own, there), cost) in
                forecast.costs.iter_mut().zip(there).zip(&nearest.result.costs)
            {
                // How alike the two errors are: wholly where the model is no less sure here than there.
                let shared = (there.deviation / own.deviation).powi(2).min(1.0);
                let moved = (own.mean - there.mean).abs();
                own.mean += shared * (cost - there.mean);
                own.deviation =
                    own.deviation.min((own.deviation * (1.0 - shared).sqrt()).max(moved));
            }
        }
        Promise {
            log_gain: uncorrected.min(self.worth_of(&forecast)) + front.log_unit(),
            costs: forecast.costs.iter().map(|cost| cost.mean).collect(),
        }
    }

    fn worth_of(&self, forecast: &Forecast) -> f64 {
        let loss = self.gain_as_loss(&forecast.costs, 1e-12, 0);
        -forecast.hazards.iter().fold(loss, with_risk).value
    }

    /// Minus the logarithm of the expected gain, with a gradient of so many entries. On a front,
    /// `blur` is added to each deviation on its scale.
    fn gain_as_loss(&self, costs: &[Estimate], blur: f64, size: usize) -> Linear {
        let mut loss = Linear { value: 0.0, gradient: vec![0.0; size], is_equality: false };
        match self.gain {
            Gain::Improvement(None) => {}
            Gain::Improvement(Some(incumbent)) => {
                let [log_gain, by_mean, by_deviation] =
                    log_improvement(costs[0].mean - incumbent, costs[0].deviation);
                loss.value = -log_gain;
                costs[0].chain(&mut loss.gradient, -by_mean, -by_deviation);
            }
            Gain::Hypervolume(front) => front.subtract_log_gain(costs, blur, &mut loss),
        }
        loss
    }
}

/// Takes from `loss` the logarithm of the chance that `hazard` is below zero.
fn with_risk(mut loss: Linear, hazard: &Estimate) -> Linear {
    let [log_chance, by_mean, by_deviation] =
        log_chance_below_zero(hazard.mean, hazard.deviation.max(1e-150));
    loss.value -= log_chance;
    hazard.chain(&mut loss.gradient, -by_mean, -by_deviation);
    loss
}

impl Acquisition for ExpectedGain<'_> {
    /// A front often runs along its constraints, so a climb there keeps to them. With one objective
    /// the constrained search does that, and this climb only weighs their chances.
    fn terms(&self, site: &Site) -> Vec<Linear> {
        let wanted = Wanted { deviations: true, gradients: true };
        let Forecast { costs, hazards } = self.forecaster.at(site, wanted);
        let Gain::Hypervolume(front) = self.gain else {
            return vec![
                hazards.iter().fold(self.gain_as_loss(&costs, 0.0, site.x.len()), with_risk),
            ];
        };
        let cautious = |hazard: &Estimate| with_margin(hazard, CAUTION, site);
        let loss = self.gain_as_loss(&costs, BLUR * front.spacing(), site.x.len());
        let constraints = hazards.iter().map(cautious).chain(self.cube.tangents(site));
        [loss].into_iter().chain(constraints).collect()
    }

    fn worth(&self, site: &Site) -> f64 {
        self.worth_of(&self.forecaster.at(site, WITHOUT_GRADIENTS))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Processes;
    use crate::model::examples::{assert_close, local_example, site};
    use crate::space::{Domain, Encoding};

    #[test]
    fn the_gradient_is_that_of_the_worth() {
        let mut model = Processes::new(vec![local_example()]);
        let pending = model.believe([site(0.0, 0.5, 1)].into_iter());
        let sites = [site(0.1, 0.2, 0), site(0.6, 0.0, 1), site(-0.2, 0.4, 2)];
        model.model_failures(&sites, &[false, true, false]);
        let (forecaster, encoding) =
            (Forecaster::of_cost(&model), Encoding::new(Domain::default()));
        let gain = Gain::over(pending.iter(), 0.0, forecaster);
        let acquisition = ExpectedGain { forecaster, gain, cube: &Cube::new(&encoding) };
        let loss = |dx: f64, dy: f64| -acquisition.worth(&site(-0.1 + dx, -0.2 + dy, 1));
        let h = 1e-5;
        let differences = [loss(h, 0.0) - loss(-h, 0.0), loss(0.0, h) - loss(0.0, -h)];
        let gradient = &acquisition.terms(&site(-0.1, -0.2, 1))[0].gradient;
        assert_close(gradient, &differences.map(|difference| difference / (2.0 * h)));
    }
}
