//! How far a local model is trusted, and how each result changes that.

use serde::{Deserialize, Serialize};

/// The radius's growth after an equal value.
const AFTER_TIE: f64 = 1.3;
/// The least share of the radius that a very short step leaves.
const AFTER_SHORT_STEP: f64 = 0.3;

/// What a result says of the radius.
#[derive(Clone, Copy)]
pub(crate) enum Verdict {
    /// The step gained about as much as the model promised.
    Success,
    /// It gained, but much less.
    Shortfall,
    /// The centre has moved to a better point for which the model had promised nothing.
    Windfall,
    /// The value was the centre's, so the step was too short to show anything.
    Tie,
    /// The step lost. It takes so many such misses to shrink the radius by a rule's share.
    Miss { patience: f64 },
}

/// The constants for one kind of step.
pub(crate) struct Rule {
    /// After a success the radius is this multiple of the step...
    growth: f64,
    /// ...and keeps at least this share of itself.
    kept: f64,
    /// Misses shrink it to the step's length, but to no less and no more than these shares of itself.
    least_share: f64,
    most_share: f64,
    largest: f64,
}

/// For steps to a model's optimum, which should keep their promise.
pub(crate) const EXPLOITING: Rule =
    Rule { growth: 2.0, kept: 0.8, least_share: 0.2, most_share: 0.75, largest: 1.0 };
/// For steps by expected improvement. They often miss on purpose, so a miss's length says nothing.
pub(crate) const EXPLORING: Rule =
    Rule { growth: 1.4, kept: 1.0, least_share: 0.5, most_share: 0.5, largest: f64::INFINITY };

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct TrustRegion {
    pub(crate) radius: f64,
}

impl TrustRegion {
    /// Takes the verdict on a step of this length.
    pub(crate) fn update(&mut self, rule: &Rule, verdict: Verdict, length: f64) {
        let radius = self.radius;
        let wanted = match verdict {
            Verdict::Success => (rule.growth * length).max(rule.kept * radius),
            Verdict::Shortfall => length.max(0.5 * radius),
            Verdict::Windfall => radius.max(0.5 * length),
            Verdict::Tie => AFTER_TIE * radius,
            Verdict::Miss { patience } => {
                let share = (length / radius).max(rule.least_share).min(rule.most_share);
                radius * share.powf(patience.recip())
            }
        };
        self.radius = wanted.min(rule.largest);
    }

    /// After a step that took less than this `share` of the radius, pulls the radius in.
    pub(crate) fn close_in(&mut self, length: f64, share: f64) {
        if length < share * self.radius {
            self.radius = (length / share).max(AFTER_SHORT_STEP * self.radius);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_radius_follows_a_script_of_verdicts() {
        let mut region = TrustRegion { radius: 0.25 };
        let script = [
            (Verdict::Success, 0.25, 0.5),
            (Verdict::Success, 0.01, 0.4),
            (Verdict::Shortfall, 0.1, 0.2),
            (Verdict::Miss { patience: 1.0 }, 0.1, 0.1),
            (Verdict::Miss { patience: 2.0 }, 0.025, 0.05),
            (Verdict::Windfall, 5.0, 1.0),
        ];
        for (verdict, length, radius) in script {
            region.update(&EXPLOITING, verdict, length);
            assert!((region.radius - radius).abs() < 1e-12, "{} is not {radius}", region.radius);
        }
    }
}
