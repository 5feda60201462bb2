//! A line search by parabolas. It is nearly exact, since a step costs one evaluation where a
//! gradient costs one for each dimension.

use serde::{Deserialize, Serialize};

const MOST_TRIALS: usize = 9;
/// The most that one trial lengthens or shortens the best step by.
const STRETCH: f64 = 10.0;
const SHRINK: f64 = 0.02;
/// A trial must promise to change the step by this share, and the gain by the next.
const STEP_TOLERANCE: f64 = 0.25;
const GAIN_TOLERANCE: f64 = 0.02;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Line {
    pub(super) direction: Vec<f64>,
    slope: f64,
    longest: f64,
    /// Steps with their change in value, from zero upwards.
    known: Vec<(f64, f64)>,
    /// The step to try next.
    pub(super) trial: f64,
}

/// Where the parabola through three points is lowest, and half its second derivative.
fn vertex([a, b, c]: [(f64, f64); 3]) -> Option<(f64, f64)> {
    let (left, right) = ((b.1 - a.1) / (b.0 - a.0), (c.1 - b.1) / (c.0 - b.0));
    let curvature = (right - left) / (c.0 - a.0);
    (curvature > 0.0 && curvature.is_finite())
        .then(|| (a.0.midpoint(b.0) - left / (2.0 * curvature), curvature))
}

impl Line {
    pub(super) fn new(direction: Vec<f64>, slope: f64, trial: f64, longest: f64) -> Self {
        Self { direction, slope, longest, known: vec![(0.0, 0.0)], trial }
    }

    /// The best step so far and its change in value; zero if none has gained.
    pub(super) fn best(&self) -> (f64, f64) {
        self.known[self.best_index()]
    }

    fn best_index(&self) -> usize {
        let change = |index: &usize| self.known[*index].1;
        (0..self.known.len()).min_by(|a, b| change(a).total_cmp(&change(b))).unwrap_or(0)
    }

    /// Takes a trial's change in value, and says whether another trial is worth its cost.
    pub(super) fn learn(&mut self, step: f64, change: f64) -> bool {
        let place = self.known.partition_point(|known| known.0 < step);
        self.known.insert(place, (step, change));
        let next = self.next_trial().filter(|_| self.known.len() <= MOST_TRIALS);
        self.trial = next.unwrap_or(self.trial);
        next.is_some()
    }

    fn next_trial(&self) -> Option<f64> {
        let (index, known) = (self.best_index(), &self.known);
        let (step, change) = known[index.max(1)];
        let through_slope = || {
            let curvature = (change - self.slope * step) / (step * step);
            (curvature > 0.0).then(|| (-self.slope / (2.0 * curvature), curvature))
        };
        if index == 0 {
            let shorter = if change.is_finite() { through_slope()?.0 } else { step / 4.0 };
            return Some(shorter.max(SHRINK * step).min(step / 2.0));
        }
        let beyond = known.get(index + 1).map(|known| known.0);
        // A far overshoot says less about the minimum than the slope at the start does.
        let fit = if index == 1 && beyond.is_none_or(|beyond| beyond > 4.0 * step) {
            through_slope()
        } else {
            let first = (index - 1).min(known.len() - 3);
            vertex([known[first], known[first + 1], known[first + 2]])
        };
        let limit = beyond.map_or(STRETCH * step, |beyond| step.midpoint(beyond)).min(self.longest);
        let trial = fit.map_or(limit, |(vertex, _)| vertex.min(limit));
        let gain = fit.map_or(f64::INFINITY, |(_, curvature)| curvature * (trial - step).powi(2));
        let worthwhile =
            (trial - step).abs() > STEP_TOLERANCE * step && gain > -GAIN_TOLERANCE * change;
        (worthwhile && trial > 0.0).then_some(trial)
    }
}
