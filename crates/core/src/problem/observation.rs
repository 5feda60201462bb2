//! One run's result, as a problem has judged it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Curve, Fitness};
use crate::space::Check;

/// A result with what it says of the objectives and the constraints.
/// [`Constraints::measure`](crate::Constraints::measure) makes one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Observation {
    /// Under several objectives, a feasible result's is that of the first.
    pub(crate) fitness: Fitness,
    /// Each objective's value, such that lower is better. Empty for a failure.
    #[serde(default, alias = "objectives")]
    pub(crate) costs: Vec<f64>,
    /// How far each learned condition is broken; below zero where it holds.
    #[serde(default)]
    pub(crate) excesses: Vec<f64>,
    /// The curves behind any of those quantities, by their place among the costs and then the excesses.
    #[serde(default)]
    pub(crate) curves: Vec<(usize, Curve)>,
    /// It breaks a constraint, and its costs only fill the place of those that were never worked out.
    #[serde(default)]
    pub(crate) lacks_costs: bool,
    /// Each of the problem's reported outputs, or NaN where that is not one number.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) reported: Vec<f64>,
    /// It is only what a cheap, stopped or earlier run lets one expect.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_guess: bool,
    /// For a run that was stopped, the standard deviation of the guess at each cost.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) doubts: Vec<f64>,
    /// For each of its first entries, its slope by each of the domain's numbers, or none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) gradients: Vec<Arc<[f64]>>,
    /// What the run cost, in full runs, unless that is what was expected.
    #[serde(skip)]
    pub(crate) charge: Option<f64>,
}

impl Observation {
    pub(super) fn new(costs: Vec<f64>, checks: &[Check]) -> Self {
        if costs.is_empty() || costs.iter().any(|cost| cost.is_nan()) {
            return Fitness::FAILURE.into();
        }
        let (mut violation, mut excesses) = (None, Vec::new());
        for check in checks {
            if check.margin < 0.0 {
                *violation.get_or_insert(0.0) -= check.margin / check.unit;
            }
            // Models need a finite margin, also where a condition does not apply.
            let margin = if check.margin == f64::INFINITY { check.unit } else { check.margin };
            excesses.extend(check.is_learned.then_some(-margin));
        }
        let fitness = violation.map_or(Fitness::new(costs[0]), Fitness::infeasible);
        Self { costs, excesses, ..fitness.into() }
    }

    /// Its place in the ranking.
    pub fn fitness(&self) -> Fitness {
        self.fitness
    }

    /// The costs, then the excesses.
    pub(crate) fn quantities(&self) -> impl Iterator<Item = f64> {
        self.costs.iter().chain(&self.excesses).copied()
    }

    /// Whether any cost or excess is finite.
    #[doc(hidden)]
    pub fn has_numbers(&self) -> bool {
        self.quantities().any(f64::is_finite)
    }

    /// Quantity `k`, if that is finite.
    pub(crate) fn quantity(&self, k: usize) -> Option<f64> {
        let is_known = k >= self.costs.len() || !self.lacks_costs;
        self.quantities().nth(k).filter(|own| own.is_finite() && is_known)
    }

    /// Whether models can use it: it is no failure, and its quantities are finite.
    pub(crate) fn is_sound(&self) -> bool {
        !self.costs.is_empty() && self.quantities().all(f64::is_finite)
    }

    /// The cost of objective `k`, feasible or not, if the result is sound and has one.
    pub(crate) fn cost(&self, k: usize) -> Option<f64> {
        (self.is_sound() && !self.lacks_costs).then(|| self.costs[k])
    }

    /// How far the cost of objective `k` may be off.
    pub(crate) fn doubt(&self, k: usize) -> f64 {
        self.doubts.get(k).copied().unwrap_or(0.0)
    }

    /// The curve behind quantity `k`, if it has one.
    pub(crate) fn curve(&self, k: usize) -> Option<&Curve> {
        self.curves.iter().find(|(own, _)| *own == k).map(|(_, curve)| curve)
    }

    /// Without its gradients too.
    pub(crate) fn without_curves(self) -> Self {
        Self { curves: Vec::new(), gradients: Vec::new(), ..self }
    }

    /// With other costs and excesses, and the same curves.
    pub(crate) fn with_curves_of(self, other: &Self) -> Self {
        Self { curves: other.curves.clone(), ..self }
    }

    /// The count of the numbers that it holds.
    pub(crate) fn size(&self) -> usize {
        let curves: usize = self.curves.iter().map(|(_, curve)| curve.size()).sum();
        self.costs.len()
            + self.excesses.len()
            + curves
            + self.gradients.iter().map(|own| own.len()).sum::<usize>()
    }
}

impl From<Fitness> for Observation {
    fn from(fitness: Fitness) -> Self {
        Self {
            fitness,
            costs: Vec::new(),
            excesses: Vec::new(),
            curves: Vec::new(),
            lacks_costs: false,
            reported: Vec::new(),
            is_guess: false,
            doubts: Vec::new(),
            gradients: Vec::new(),
            charge: None,
        }
    }
}
