//! The opening: one wide step each way along every axis, then two points that test what they say.
//!
//! It finds the scale of each variable, and whether their effects simply add up.

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::{Descent, Frame, Probe, Stage, Sweep};
use crate::auto::farm::Farm;

/// Mean evaluation times after which missing results are given up.
const PATIENCE: f64 = 6.0;
/// The farthest that a parabola's minimum is believed to be, in spreads.
const REACH: f64 = 5.0;
/// Effects add up if their sum is off by less than this share of their sizes.
const ADDITIVE: f64 = 0.01;
/// The parabolas are trusted if the gain that they promise is off by less than this share.
const TRUSTED: f64 = 0.2;
/// Divides curvatures that are not trusted. BFGS soon corrects one that is too low, but takes
/// many steps over one that is too high.
const DISTRUST: f64 = 1e5;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Stencil {
    centre: Vec<f64>,
    /// The step on each axis, in spreads. Random, so that it is in tune with no periodic objective.
    widths: Vec<f64>,
    /// Positions and values: the centre, two for each axis, the parabolas' minimum, and the point
    /// that takes one step on every axis at once.
    results: Vec<Option<(Vec<f64>, f64)>>,
    issued: usize,
    last_issued_at: u64,
    walls: Vec<(f64, f64)>,
}

/// What the three values on one axis say.
struct Parabola {
    /// Offsets from the centre with their change in value, the better first.
    arms: [(f64, f64); 2],
    slope: f64,
    /// Made positive, and large enough to keep the minimum within reach.
    curvature: f64,
}

impl Stencil {
    pub(super) fn new(centre: Vec<f64>, frame: &Frame, rng: &mut impl Rng) -> Self {
        let widths = centre.iter().map(|_| rng.random_range(0.5..1.5)).collect();
        let walls = frame.low.iter().copied().zip(frame.high.iter().copied()).collect();
        let results = vec![None; 2 * centre.len() + 3];
        Self { centre, widths, results, issued: 0, last_issued_at: 0, walls }
    }

    pub(super) fn propose(&mut self, farm: &Farm) -> Option<(Vec<f64>, Probe)> {
        let (index, arms) = (self.issued, 2 * self.centre.len());
        let mut x = self.centre.clone();
        if (1..=arms).contains(&index) {
            let axis = (index - 1) / 2;
            x[axis] += self.offsets(axis)[(index - 1) % 2];
        } else if index >= self.results.len() {
            return None;
        } else if index > arms {
            for (j, parabola) in self.parabolas()?.iter().enumerate() {
                x[j] +=
                    if index == arms + 1 { self.newton(j, parabola) } else { parabola.arms[0].0 };
            }
        }
        (self.issued, self.last_issued_at) = (index + 1, farm.now);
        Some((x, Probe { index, ..Probe::default() }))
    }

    /// One step each way, or both to one side where a bound is close.
    fn offsets(&self, axis: usize) -> [f64; 2] {
        let (low, high) = self.walls[axis];
        let (centre, width) = (self.centre[axis], self.widths[axis]);
        let (down, up) = ((centre - low).min(width), (high - centre).min(width));
        match (down, up) {
            _ if down < up / 4.0 => [up, up / 2.0],
            _ if up < down / 4.0 => [-down, -down / 2.0],
            _ => [up, -down],
        }
    }

    pub(super) fn learn(&mut self, probe: Probe, x: Vec<f64>, value: f64) {
        self.results[probe.index] = Some((x, value));
    }

    fn value(&self, index: usize) -> Option<f64> {
        self.results[index].as_ref().map(|(_, value)| *value).filter(|value| value.is_finite())
    }

    fn parabolas(&self) -> Option<Vec<Parabola>> {
        let centre = self.value(0)?;
        let parabola = |axis: usize| {
            let [a, b] = self.offsets(axis);
            let (at_a, at_b) =
                (self.value(2 * axis + 1)? - centre, self.value(2 * axis + 2)? - centre);
            let curvature = 2.0 * (at_a / a - at_b / b) / (a - b);
            let slope = at_a / a - curvature * a / 2.0;
            let arms = if at_a <= at_b { [(a, at_a), (b, at_b)] } else { [(b, at_b), (a, at_a)] };
            Some(Parabola { arms, slope, curvature: curvature.abs().max(slope.abs() / REACH) })
        };
        let mut parabolas: Vec<_> = (0..self.centre.len()).map(parabola).collect::<Option<_>>()?;
        let steepest = parabolas.iter().map(|parabola| parabola.curvature).fold(0.0, f64::max);
        parabolas.iter_mut().for_each(|p| p.curvature = p.curvature.max(1e-12 * steepest));
        steepest.is_normal().then_some(parabolas)
    }

    fn newton(&self, axis: usize, parabola: &Parabola) -> f64 {
        let ((low, high), centre) = (self.walls[axis], self.centre[axis]);
        (-parabola.slope / parabola.curvature).max(low - centre).min(high - centre)
    }

    /// The stage that follows, once no more results are expected.
    pub(super) fn sequel(&self, farm: &Farm) -> Option<Stage> {
        let awaited = self.results[..self.issued].iter().any(Option::is_none);
        if awaited && farm.rounds_since(self.last_issued_at) < PATIENCE {
            return None;
        }
        let best = self.results.iter().flatten().min_by(|a, b| a.1.total_cmp(&b.1));
        let Some((x, value)) = best.cloned().filter(|(_, value)| value.is_finite()) else {
            return Some(Stage::Over { smooth: false });
        };
        let (Some(parabolas), Some(centre)) = (self.parabolas(), self.value(0)) else {
            return Some(Stage::Descent(Descent::new(x, None)));
        };
        let change = |index: usize| self.value(index).unwrap_or(f64::INFINITY) - centre;
        let last = self.results.len() - 1;
        let promise = |(j, parabola): (usize, &Parabola)| {
            let step = self.newton(j, parabola);
            step * (parabola.slope + parabola.curvature * step / 2.0)
        };
        let promised: f64 = parabolas.iter().enumerate().map(promise).sum();
        let summed: f64 = parabolas.iter().map(|parabola| parabola.arms[0].1).sum();
        let sizes: f64 = parabolas.iter().map(|parabola| parabola.arms[0].1.abs()).sum();
        let additive = (change(last) - summed).abs() < ADDITIVE * sizes;
        let trusted = (change(last - 1) / promised - 1.0).abs() < TRUSTED;
        let divisor = if trusted || additive { 1.0 } else { DISTRUST };
        let curvatures = parabolas.iter().map(|parabola| parabola.curvature / divisor).collect();
        if additive {
            return Some(Stage::Sweep(Sweep::new((x, value), curvatures, &self.walls)));
        }
        let mut descent = Descent::new(x, Some(curvatures));
        descent.broad_curvature = Some(parabolas.iter().map(|parabola| parabola.curvature).sum());
        Some(Stage::Descent(descent))
    }
}
