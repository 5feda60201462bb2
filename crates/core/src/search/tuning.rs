//! The searchers' constants that the benchmarks can switch off, to see what each is worth.

use serde::{Deserialize, Serialize};

use crate::acquire::Effort;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SearchTuning {
    /// The first points lie within this share of the box, around the start. Users' starts and the
    /// middles of their ranges are seldom arbitrary, and walls often fail.
    pub(crate) first_reach: f64,
    /// The share of the turns that go to unexplored places, once refining gains little.
    pub(crate) unexplored_share: f64,
    /// Theta's generations for each step by a model.
    generations: usize,
    /// A step follows the gradient of its worth from theta's best draw.
    climbs: bool,
    /// The chance that a walk on rugged ground is followed by another from the best point.
    pub(crate) again: f64,
    /// The share of the walks that try another value of a choice or a bit.
    pub(crate) sibling_share: f64,
    /// The most improvement that a global step demands after a run of misses, in deviations of the
    /// warped values. A model that keeps missing is too sure of itself.
    pub(crate) boldest_margin: f64,
    /// The ellipsoid's model learns a full metric, so that the region turns to fit a valley.
    pub(crate) learns_metric: bool,
    /// The ellipsoid's model tries far heavier quadratic terms than its fit would climb to, and so
    /// solves a plain bowl from a few results for each variable.
    pub(crate) leaps: bool,
    /// A step shorter than this share of the ellipsoid's radius shows that the model's bottom is
    /// near, and pulls the radius in. That is what gains the last digits.
    pub(crate) short_step: f64,
    /// One constrained step in so many changes integers or choices.
    pub(crate) hop_period: u64,
    /// A constrained step keeps inside each learned constraint, so that results are feasible while
    /// they converge. This multiplies the distance.
    pub(crate) caution: f64,
    /// Below this coverage of some direction by its data, a constrained step's miss is blamed on the
    /// data and not on the radius, and the next step goes in that direction.
    pub(crate) least_coverage: f64,
    /// CMA-ES lets a model rank its generations, and evaluates only the favourites.
    pub(crate) ranks_by_model: bool,
    /// The chance that a step on a front believes in a floor that an objective seems to have.
    pub(crate) floor_belief: f64,
    /// A step on a front corrects its promise by the model's error at the nearest design.
    pub(crate) corrects_promises: bool,
}

impl Default for SearchTuning {
    fn default() -> Self {
        Self {
            first_reach: 0.4,
            unexplored_share: 0.5,
            generations: 3,
            climbs: true,
            again: 0.6,
            sibling_share: 0.5,
            boldest_margin: 0.7,
            learns_metric: true,
            leaps: true,
            short_step: 0.15,
            hop_period: 3,
            caution: 1.0,
            least_coverage: 0.05,
            ranks_by_model: true,
            floor_belief: 0.9,
            corrects_promises: true,
        }
    }
}

impl SearchTuning {
    pub(crate) fn effort(&self, climbs: usize) -> Effort {
        Effort { generations: self.generations, climbs: if self.climbs { climbs } else { 0 } }
    }

    /// Gives the field of this name the value at which it has no effect, if there is such a field.
    pub(crate) fn switch_off(&mut self, field: &str) -> Option<()> {
        match field {
            "first_reach" => self.first_reach = 1.0,
            "unexplored_share" => self.unexplored_share = 0.0,
            "generations" => self.generations = 0,
            "climbs" => self.climbs = false,
            "again" => self.again = 0.0,
            "sibling_share" => self.sibling_share = 0.0,
            "boldest_margin" => self.boldest_margin = 0.0,
            "learns_metric" => self.learns_metric = false,
            "leaps" => self.leaps = false,
            "short_step" => self.short_step = 0.0,
            "hop_period" => self.hop_period = u64::MAX,
            "caution" => self.caution = 0.0,
            "least_coverage" => self.least_coverage = 0.0,
            "ranks_by_model" => self.ranks_by_model = false,
            "floor_belief" => self.floor_belief = 0.0,
            "corrects_promises" => self.corrects_promises = false,
            _ => return None,
        }
        Some(())
    }
}
