//! `auto`'s searchers: which problems each suits, and its usual share of the turns.

use serde::{Deserialize, Serialize};

use crate::allocate::Purpose;
use crate::base::limits::MAX_WIDE;
use crate::model::MOST_MODELLED;
use crate::problem::Shape;
use crate::search::{Descent, Variation};

// An age is in own results for each variable, counting two more variables than there are.
/// The ages from which a descent, the looks along the axes and the evolution have turns.
const DESCENT_AGE: f64 = 6.0;
const AXES_AGE: f64 = 8.0;
const EVOLUTION_AGE: f64 = 12.0;
/// With fewer reals than these beside choices, a descent's runs do more for walks with other values.
const FEW_REALS: usize = 8;
/// Beyond so many reals the models gain slowly, so a descent has turns from an earlier age.
const MANY_REALS: usize = 32;
const EARLY_DESCENT_AGE: f64 = 1.5;
/// In many variables, the age from which a descent's whole Hessian does more than the wide model.
const WIDE_DESCENT_AGE: f64 = 20.0;
/// The age at which the evolution has as many usual turns as the local search.
const EQUAL_AGE: f64 = 25.0;
/// The local search's extra turns for each of the evolution's. It polishes what that finds.
const POLISH: f64 = 0.15;
/// Beside a constrained search, each other model grows to this share of its turns, by this age.
const MODELS_BESIDE_CONSTRAINED: f64 = 0.3;
const GROWN_AGE: f64 = 20.0;
/// Where that search models a curve, a local model of the bare cost has little to add.
const ELLIPSOID_BESIDE_CURVE: f64 = 0.05;
/// Beside a constrained search, the evolution has this share of the turns that it would have otherwise.
const EVOLUTION_BESIDE_CONSTRAINED: f64 = 0.05;
/// On a front: the ages at which probes and the other variations have their full share...
const PROBING_AGE: f64 = 5.0;
const BREEDING_AGE: f64 = 30.0;
/// ...and at which the models have half of theirs, since they cost ever more for ever less.
const MODELS_HALF_LIFE: f64 = 300.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Role {
    Sampling,
    Axes,
    Breeding(Variation),
    Far,
    Global,
    Ellipsoid,
    Front,
    Descent,
    Elitist,
    Evolution,
    Constrained,
    Wide,
    Gradient,
    Audit,
    Posterior,
    Refining,
    Robust,
}

/// Each role with the name that results store, from the most global to the most local.
pub(super) const ROLES: [(Role, &str); 22] = [
    (Role::Sampling, "sampling"),
    (Role::Axes, "axes"),
    (Role::Breeding(Variation::Probe), "probe"),
    (Role::Breeding(Variation::Leap), "leap"),
    (Role::Breeding(Variation::Crossover), "crossover"),
    (Role::Breeding(Variation::Difference), "difference"),
    (Role::Breeding(Variation::Mutation), "mutation"),
    (Role::Breeding(Variation::Blend), "blend"),
    (Role::Far, "far"),
    (Role::Global, "global"),
    (Role::Ellipsoid, "local"),
    (Role::Front, "front"),
    (Role::Descent, "descent"),
    (Role::Elitist, "elitist"),
    (Role::Evolution, "evolution"),
    (Role::Constrained, "constrained"),
    (Role::Wide, "wide"),
    (Role::Gradient, "gradient"),
    (Role::Audit, "audit"),
    (Role::Posterior, "posterior"),
    (Role::Refining, "refining"),
    (Role::Robust, "robust"),
];

/// In the place of a searcher's name: for a run of a point that has had one, and for one that measures the answer.
pub(super) const REPEAT: &str = "repeat";
pub(super) const CONFIRM: &str = "confirm";

/// What a run is made for, by the name of its `searcher`.
pub fn purpose(searcher: &str) -> Purpose {
    match Role::named(searcher) {
        Some(Role::Constrained | Role::Front) => Purpose::Curves,
        Some(Role::Descent | Role::Wide | Role::Gradient | Role::Audit) => Purpose::Difference,
        Some(Role::Posterior | Role::Robust) => Purpose::Result,
        None if searcher == REPEAT => Purpose::Result,
        _ => Purpose::Gain,
    }
}

/// What the choice of searchers and their shares go by.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Traits {
    pub(super) variables: usize,
    pub(super) numbers: usize,
    pub(super) reals: usize,
    pub(super) has_ordering: bool,
    pub(super) has_front: bool,
    pub(super) has_constraints: bool,
    /// The latest results give a walk all the gradients that it needs.
    pub(super) has_gradients: bool,
    /// That of the first cost.
    pub(super) shape: Shape,
    /// The one cost is the chi-squared of measurements.
    pub(super) is_fit: bool,
    pub(super) seeks_alternatives: bool,
    pub(super) noisy: bool,
    pub(super) has_scatter: bool,
    /// The user has fixed CMA-ES's update, and so wants that alone.
    pub(super) is_plain_cma: bool,
}

impl Traits {
    pub(super) fn are_modelled(self) -> bool {
        !self.is_plain_cma && (1..=MOST_MODELLED).contains(&self.variables)
    }

    /// Whether there are too many variables for those models, and not for the wide one.
    pub(super) fn is_wide(self) -> bool {
        !self.is_plain_cma && (MOST_MODELLED + 1..=MAX_WIDE).contains(&self.variables)
    }

    /// Whether a model takes the noise out of the results.
    pub(super) fn are_smoothed(self) -> bool {
        self.noisy && self.are_modelled()
    }
}

impl Role {
    pub(super) fn name(self) -> &'static str {
        ROLES.into_iter().find(|(role, _)| *role == self).map_or("", |(_, name)| name)
    }

    pub(super) fn named(name: &str) -> Option<Self> {
        ROLES.into_iter().find(|(_, own)| *own == name).map(|(role, _)| role)
    }

    pub(super) fn suits(self, traits: Traits) -> bool {
        let Traits { numbers, has_front, has_constraints, shape, noisy, is_plain_cma, .. } = traits;
        let (modelled, is_exact) = (traits.are_modelled(), !has_front && !noisy && !is_plain_cma);
        let has_curve = shape != Shape::Identity && !has_front && !is_plain_cma;
        match self {
            Self::Sampling => has_front || modelled || !is_plain_cma && numbers > 0,
            Self::Axes => modelled && is_exact && numbers > 1 && !traits.seeks_alternatives,
            Self::Breeding(_) => has_front,
            // A Taylor series has no terms for an ordering.
            Self::Front | Self::Constrained if traits.has_ordering => false,
            Self::Far | Self::Front => modelled && has_front,
            Self::Global => modelled || traits.is_wide() && numbers > 0 && !traits.has_ordering,
            Self::Ellipsoid => modelled && is_exact,
            Self::Refining => modelled && noisy && !has_front,
            Self::Robust => traits.has_scatter,
            Self::Descent => {
                let is_led = has_constraints || Self::Constrained.suits(traits);
                let has_labels = traits.variables > numbers;
                let is_crowded_out = modelled && has_labels && traits.reals < FEW_REALS;
                is_exact && !is_led && !is_crowded_out && Descent::suits(traits.reals)
            }
            Self::Elitist => is_exact && numbers == 0,
            Self::Evolution => !has_front && !Self::Elitist.suits(traits),
            Self::Constrained => modelled && is_exact && (has_curve || has_constraints),
            Self::Wide => traits.is_wide() && !has_front && traits.reals > 0,
            Self::Gradient => (modelled || traits.is_wide()) && is_exact && traits.reals > 0,
            Self::Audit => (modelled || traits.is_wide()) && traits.reals > 0,
            Self::Posterior => modelled && traits.is_fit && traits.reals > 0,
        }
    }

    /// Whether it fits a model for each point.
    pub(super) fn is_costly(self) -> bool {
        matches!(
            self,
            Self::Far
                | Self::Global
                | Self::Ellipsoid
                | Self::Front
                | Self::Refining
                | Self::Constrained
        )
    }

    /// Whether it always has a point, and so takes any turn that no other searcher wants.
    pub(super) fn is_last_resort(self) -> bool {
        matches!(self, Self::Elitist | Self::Evolution)
    }

    /// What all of its claims are multiplied by at this age, earned or not.
    pub(super) fn vigour(self, traits: Traits, age: f64) -> f64 {
        let fades = traits.has_front && self.is_costly();
        if fades { (1.0 + (age / MODELS_HALF_LIFE).powi(4)).recip() } else { 1.0 }
    }

    /// Its weight in the turns that nobody has earned.
    pub(super) fn usual_share(self, traits: Traits, age: f64, is_stalled: bool) -> f64 {
        let from = |start: f64, share: f64| if age >= start { share } else { 0.0 };
        let growing = |until: f64| (age / until).powi(2).clamp(1e-3, 1.0);
        let evolution = from(EVOLUTION_AGE, (age / EQUAL_AGE).powi(2));
        let after_stall: f64 = if is_stalled { 10.0 } else { 1.0 };
        let grown = (age / GROWN_AGE).min(1.0);
        match self {
            Self::Breeding(Variation::Probe) => 0.3 * growing(PROBING_AGE),
            Self::Breeding(_) => 0.2 * growing(BREEDING_AGE),
            Self::Posterior | Self::Robust | Self::Audit => 0.0,
            Self::Gradient => f64::from(traits.has_gradients) * 0.2,
            Self::Descent if traits.has_gradients => 0.0,
            Self::Refining => 1.0,
            Self::Axes if Self::Constrained.suits(traits) => 0.0,
            Self::Axes => {
                from(AXES_AGE, if is_stalled { 0.25 } else { 0.08 } * (1.0 + 0.5 * evolution))
            }
            Self::Wide if traits.has_gradients => 0.1,
            Self::Wide => 10.0,
            Self::Far => 0.5,
            Self::Front | Self::Constrained => f64::from(self.suits(traits)),
            Self::Sampling if traits.has_front => 0.02 * growing(BREEDING_AGE),
            Self::Global if traits.has_front => 1.0,

            Self::Sampling if !traits.are_modelled() => 0.0,
            Self::Global if !traits.are_modelled() => 0.2 * after_stall,
            Self::Descent if Self::Wide.suits(traits) => from(WIDE_DESCENT_AGE, 10.0),
            Self::Evolution if Self::Wide.suits(traits) => {
                (0.1 * after_stall.powi(2)).max(evolution)
            }
            Self::Descent if !traits.are_modelled() => 10.0,
            _ if !traits.are_modelled() => 1.0,

            Self::Evolution if traits.noisy && traits.numbers > 0 => 0.0,
            Self::Global if traits.noisy => 0.4 / (1.0 + age / 10.0),

            Self::Descent | Self::Evolution if traits.seeks_alternatives => 0.0,
            Self::Ellipsoid if traits.seeks_alternatives && !Self::Constrained.suits(traits) => 6.0,
            Self::Sampling if Self::Constrained.suits(traits) => 0.03 * grown,
            Self::Ellipsoid if traits.shape != Shape::Identity => ELLIPSOID_BESIDE_CURVE * grown,
            Self::Global | Self::Ellipsoid if Self::Constrained.suits(traits) => {
                MODELS_BESIDE_CONSTRAINED * grown
            }
            _ if Self::Constrained.suits(traits) => EVOLUTION_BESIDE_CONSTRAINED * evolution,

            Self::Sampling => 0.03,
            Self::Global if traits.has_ordering => 0.1,
            Self::Global => 0.6,
            Self::Ellipsoid => 1.0 + POLISH * evolution,
            Self::Descent => {
                let start = if traits.reals > MANY_REALS { EARLY_DESCENT_AGE } else { DESCENT_AGE };
                from(start, 3.0 * (1.0 + evolution))
            }
            Self::Elitist | Self::Evolution => evolution,
        }
    }
}
