//! A model's mean cost, to be minimized.

use super::Acquisition;
use crate::math::Estimate;
use crate::math::sequential::Linear;
use crate::model::{Forecast, Forecaster, Wanted};
use crate::space::{Cube, Site};

pub(crate) struct LeastCost<'a> {
    pub(crate) forecaster: Forecaster<'a>,
    /// To keep to the constraints: the deviations to stay inside each hazard, and the cube with the known ones.
    pub(crate) limits: Option<(f64, &'a Cube<'a>)>,
}

impl Acquisition for LeastCost<'_> {
    fn terms(&self, site: &Site) -> Vec<Linear> {
        let wanted = Wanted { deviations: self.limits.is_some(), gradients: true };
        let Forecast { costs, hazards } = self.forecaster.at(site, wanted);
        let mut terms = vec![with_margin(&costs[0], 0.0, site)];
        if let Some((margin, cube)) = self.limits {
            terms.extend(
                hazards.iter().map(|own| with_margin(own, margin, site)).chain(cube.tangents(site)),
            );
        }
        terms
    }
}

/// An estimate at `site`, plus so many of its deviations.
pub(super) fn with_margin(estimate: &Estimate, margin: f64, site: &Site) -> Linear {
    let mut gradient = vec![0.0; site.x.len()];
    estimate.chain(&mut gradient, 1.0, margin);
    Linear { value: estimate.mean + margin * estimate.deviation, gradient, is_equality: false }
}
