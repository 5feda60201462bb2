//! Surrogates: models of a simulation's outputs, fitted to the archive.
//!
//! There are two kinds, since neither does the other's job. A Gaussian process with a learned
//! metric (`process`) copes with rough and noisy values. One whose prior is a Taylor series
//! (`taylor`) is exact on the planes and products of powers that constraints often are.

mod basins;
mod discrepancy;
mod emulator;
mod explanatory;
mod fit;
mod flanks;
mod global;
mod kernel;
mod local;
mod neighbours;
mod noisy;
mod posterior;
mod process;
mod processes;
mod reduction;
mod rough;
mod taylor;
mod warp;
mod wide;

pub(crate) use self::basins::Basins;
pub(crate) use self::discrepancy::{Discrepancy, Guess, Pair, agreement};
pub(crate) use self::emulator::Emulator;
pub(crate) use self::explanatory::ExplanatoryModel;
pub(crate) use self::fit::{Fit, Prior, Priors};
pub(crate) use self::flanks::{flanks, with_flanks};
pub(crate) use self::global::GlobalModel;
pub(crate) use self::kernel::Metric;
pub(crate) use self::local::{LocalModel, Widths};
pub(crate) use self::neighbours::nearest;
pub(crate) use self::noisy::{NoisyModel, SEED_STRIDE, Smoother};
pub(crate) use self::posterior::{Posterior, residual_variance, weighted_square};
pub(crate) use self::process::{GaussianProcess, PosteriorMean};
pub(crate) use self::processes::{MOST_PENDING, Processes};
pub(crate) use self::reduction::{Whole, principal_components};
pub(crate) use self::warp::{Power, by_powers, by_powers_within, far_above, with_penalties_capped};
pub(crate) use self::wide::{Hessian, WideFit, WideModel};
use crate::math::Estimate;
use crate::problem::Problem;
use crate::space::Site;

/// Variables beyond which a model costs too much, and learns too slowly.
pub(crate) const MOST_MODELLED: usize = 64;

/// Which parts of an [`Estimate`] a caller needs besides the mean. The others may be left empty.
#[derive(Clone, Copy)]
pub(crate) struct Wanted {
    pub(crate) deviations: bool,
    pub(crate) gradients: bool,
}

/// A fitted model.
pub(crate) trait Surrogate {
    /// Each cost, under an increasing warp. Then the hazards: one for each learned
    /// constraint or source of failures, below zero where a run will be feasible.
    fn estimates(&self, site: &Site, wanted: Wanted) -> Vec<Estimate>;

    /// The value of cost `k` that a warped one stands for, and the slope there.
    fn unwarped(&self, k: usize, warped: f64) -> (f64, f64);
}

/// What a surrogate expects of a site, as a problem judges it.
pub(crate) struct Forecast {
    pub(crate) costs: Vec<Estimate>,
    pub(crate) hazards: Vec<Estimate>,
}

/// A surrogate's estimates, as a problem needs them.
#[derive(Clone, Copy)]
pub(crate) struct Forecaster<'a> {
    model: &'a dyn Surrogate,
    costs: usize,
}

impl<'a> Forecaster<'a> {
    pub(crate) fn new(model: &'a dyn Surrogate, problem: &Problem) -> Self {
        Self { model, costs: problem.objectives.len() }
    }

    /// For a model of one cost.
    pub(crate) fn of_cost(model: &'a dyn Surrogate) -> Self {
        Self { model, costs: 1 }
    }

    /// A lone cost keeps its warp. That changes no order, and its error is then normal.
    pub(crate) fn at(&self, site: &Site, wanted: Wanted) -> Forecast {
        let mut costs = self.model.estimates(site, wanted);
        let hazards = costs.split_off(self.costs);
        if self.costs > 1 {
            let unwarped = |(k, own): (usize, Estimate)| own.mapped(|y| self.model.unwarped(k, y));
            costs = costs.into_iter().enumerate().map(unwarped).collect();
        }
        Forecast { costs, hazards }
    }

    /// The cost that a forecast of the only one stands for, in its own units.
    pub(crate) fn in_own_units(&self, cost: f64) -> f64 {
        self.model.unwarped(0, cost).0
    }
}

#[cfg(test)]
pub(crate) use self::process::tests as examples;
