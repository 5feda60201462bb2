//! What a point is worth evaluating, by a surrogate, and the one maximizer of that.

mod expected_gain;
mod front;
mod least_cost;
mod maximizer;
mod prospects;
mod robust;
mod tails;
mod theta;

pub(crate) use self::expected_gain::{ExpectedGain, Gain, Promise};
pub(crate) use self::front::ScaledFront;
pub(crate) use self::least_cost::LeastCost;
pub(crate) use self::maximizer::{Effort, Geometry, Maximizer, Optimum};
pub(crate) use self::prospects::{log_chance, log_gain};
pub(crate) use self::robust::RobustCost;
pub(crate) use self::theta::recentre;
use crate::math::Loss;
use crate::math::sequential::Linear;
use crate::space::Site;

/// A function of sites, whose maximum is the next one to evaluate.
pub(crate) trait Acquisition {
    /// What a climb goes by: a loss, then any constraints on it.
    fn terms(&self, site: &Site) -> Vec<Linear>;

    /// How the first of those terms make the loss.
    fn loss(&self) -> Loss {
        Loss::Smooth
    }

    /// What sites are compared by. Higher is better.
    fn worth(&self, site: &Site) -> f64 {
        -self.terms(site)[0].value
    }
}
