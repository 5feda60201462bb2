//! Sobol's total effects of a model, by Jansen's estimator (Saltelli et al. 2010, table 2, line f).

use super::region::Region;
use crate::model::ExplanatoryModel;
use crate::space::{Axis, Site};

/// The predictions that one estimate may take.
const PREDICTIONS: usize = 32_768;

/// How many pairs of sites to draw: a power of two, at which a Sobol sequence is evenest.
pub(super) fn sample_size(variables: usize) -> u32 {
    (PREDICTIONS / variables.next_power_of_two()).clamp(256, 2048) as u32
}

/// Each axis' total effect, as a share of all of theirs. An axis' total effect is half the mean
/// square of the change in the objective, when that axis alone is drawn again.
pub(super) fn shares(
    model: &ExplanatoryModel,
    region: &Region,
    sample: &[[Site; 2]],
    axes: &[(usize, Axis)],
) -> Option<Vec<f64>> {
    let mut totals = vec![0.0; axes.len()];
    for [site, other] in sample {
        let level = model.level(site);
        for (total, &(variable, _)) in totals.iter_mut().zip(axes) {
            *total += (model.level(&region.crossed(site, other, variable)) - level).powi(2);
        }
    }
    let sum: f64 = totals.iter().sum();
    sum.is_normal().then(|| totals.iter().map(|total| total / sum).collect())
}
