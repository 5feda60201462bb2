//! The options of families whose Fisher matrix is estimated, and the Boltzmann machines among them.

use rand::Rng;

use super::Named;
use super::{Defaults, GRADIENT, paced, plan};
use crate::archive::Start;
use crate::base::limits::MAX_FULL_DIMENSIONS;
use crate::base::options::OptionInfo;
use crate::base::{Settings, SettingsError};
use crate::igo::family::{Estimator, MonteCarlo, Rbm, RbmShape};

const FISHER_SAMPLES: OptionInfo = OptionInfo {
    name: "fisher_samples",
    summary: "The number of samples behind each Fisher matrix. They are not evaluated.",
};
const RIDGE: OptionInfo = OptionInfo {
    name: "ridge",
    summary: "Added to the Fisher matrix's diagonal before inversion.",
};
const HIDDEN_UNITS: OptionInfo =
    OptionInfo { name: "hidden_units", summary: "The number of hidden units, from 1 to 16." };
const GIBBS_SWEEPS: OptionInfo = OptionInfo {
    name: "gibbs_sweeps",
    summary: "The number of Gibbs sweeps for each sample, from a uniform start.",
};

pub(crate) const MONTE_CARLO_OPTIONS: &[OptionInfo] = &[GRADIENT, FISHER_SAMPLES, RIDGE];
pub(crate) const RBM_OPTIONS: &[OptionInfo] = &[HIDDEN_UNITS, GIBBS_SWEEPS];

/// The partition function is a sum over every state of the hidden units.
const MAX_HIDDEN_UNITS: usize = 16;
/// Fisher samples times parameters squared: seconds of work for one update.
const MAX_FISHER_WORK: usize = 100_000_000_000;
/// Samples times sweeps times parameters: the same for Gibbs sampling.
const MAX_GIBBS_WORK: usize = 10_000_000_000;

/// How `settings` would have a Fisher matrix of so many parameters estimated.
pub(crate) fn estimator(
    settings: &Settings,
    parameters: usize,
    default_ridge: f64,
) -> Result<Estimator, SettingsError> {
    SettingsError::unless(parameters <= MAX_FULL_DIMENSIONS, "name", || {
        format!(
            "{parameters} parameters exceed the limit of {MAX_FULL_DIMENSIONS} for a Fisher matrix"
        )
    })?;
    let most_samples = (MAX_FISHER_WORK / parameters.max(1).pow(2)).min(10_000_000);
    Ok(Estimator {
        samples: FISHER_SAMPLES.count(settings, 2..=most_samples)?.unwrap_or(10_000),
        ridge: RIDGE.number(settings, 0.0..=1.0)?.unwrap_or(default_ridge),
    })
}

pub(crate) fn rbm(start: Start) -> Result<Named, SettingsError> {
    machine(start, false)
}

pub(crate) fn rbm_marginal(start: Start) -> Result<Named, SettingsError> {
    machine(start, true)
}

fn machine(start: Start, marginal: bool) -> Result<Named, SettingsError> {
    let Start { encoding, settings, rng, .. } = start;
    let shape = RbmShape {
        visible: encoding.domain.bits.len(),
        hidden: HIDDEN_UNITS.count(settings, 1..=MAX_HIDDEN_UNITS)?.unwrap_or(1),
        sweeps: GIBBS_SWEEPS.count(settings, 1..=10_000)?.unwrap_or(50),
        marginal,
    };
    let parameters = shape.parameters();
    let estimator = estimator(settings, parameters, 1e-4)?;
    let plan = plan(settings, Defaults::monte_carlo(parameters), encoding.domain.dimensions())?;
    let work = (estimator.samples + plan.population) * shape.sweeps * parameters;
    // With one hidden unit, the number of sweeps costs nothing.
    SettingsError::unless(shape.hidden == 1 || work <= MAX_GIBBS_WORK, GIBBS_SWEEPS.name, || {
        format!(
            "(population + fisher_samples) × gibbs_sweeps × parameters is {work}, and exceeds the \
             limit of {MAX_GIBBS_WORK}"
        )
    })?;
    let theta = shape.first_theta(&encoding.domain.bits, rng);
    let family = MonteCarlo::new(Rbm::new(shape), theta, estimator, rng.random());
    Ok(Named::Rbm(paced(family, plan, settings)))
}
