//! Walks by sequential quadratic programming, in any number of variables. They share their steps,
//! and differ in where their slopes come from: the runs' own `gradients`, or `probes` and a model.

mod estimates;
mod gradients;
mod plan;
mod probes;
mod probing;
mod secants;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub(crate) use self::gradients::GradientWalk;
use self::plan::{Plan, Quadratic};
pub(crate) use self::probes::first_length;
pub(crate) use self::probing::ProbingWalk;
use super::merit::Merit;
use super::trust_region::{EXPLOITING, TrustRegion, Verdict};
use crate::archive::Design;
use crate::problem::Observation;
use crate::space::Cube;

/// A step that gains this share of its promise is a success.
const SUCCESS: f64 = 0.5;
/// A miss shrinks the radius faster than in few variables, since it says less of the next step.
const PATIENCE: f64 = 0.6;
/// The radius is at most about a step over this share, which keeps the next one's digits.
const SHORT_STEP: f64 = 0.02;
/// The least radius after the guesses have changed.
const REBASED_RADIUS: f64 = 0.02;
/// The share of a constraint's bend that is left after a step on which it did not bend.
const BEND_KEPT: f64 = 0.5;

/// Lengths are root mean squares over the numbers that move, in sides of the first box.
#[derive(Clone, Serialize, Deserialize)]
struct Stepper {
    centre: Design,
    region: TrustRegion,
    merit: Merit,
    /// That of the last plan, as a start for the next.
    ridge: f64,
    /// Those of the last plan, by a result's entry, and then by known condition.
    multipliers: BTreeMap<usize, f64>,
    known_multipliers: Vec<f64>,
    /// How far each entry has lately risen above its tangent, over the square of the step.
    bends: BTreeMap<usize, f64>,
    /// Its steps since the last feasible result.
    infeasible_steps: u32,
}

/// A step that is being evaluated.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct NewtonStep {
    from: Observation,
    length: f64,
    promise: f64,
    merit: Merit,
    /// What the tangent of each constrained entry expects.
    tangents: Vec<(usize, f64)>,
}

impl Stepper {
    fn new(centre: &Design, radius: f64) -> Self {
        let (merit, multipliers, known_multipliers, bends, infeasible_steps) = Default::default();
        let (centre, region) = (centre.clone(), TrustRegion { radius });
        Self {
            centre,
            region,
            merit,
            ridge: 0.1,
            multipliers,
            known_multipliers,
            bends,
            infeasible_steps,
        }
    }

    /// Takes the result of a step.
    fn judge(&mut self, step: NewtonStep, design: &Design) {
        let verdict = match step.merit.gain_of(&step.from, &design.result) / step.promise {
            SUCCESS.. => Verdict::Success,
            ratio if ratio > 0.0 => Verdict::Shortfall,
            _ => Verdict::Miss { patience: PATIENCE },
        };
        self.region.update(&EXPLOITING, verdict, step.length);
        self.region.close_in(step.length, SHORT_STEP);
        let entries: Vec<f64> =
            design.result.entries().filter(|_| design.result.is_sound()).collect();
        for (entry, expected) in step.tangents.into_iter().filter(|own| own.0 < entries.len()) {
            let (bend, met) = (
                self.bends.entry(entry).or_default(),
                (entries[entry] - expected) / step.length.powi(2),
            );
            *bend = (BEND_KEPT * *bend).max(if met.is_finite() { met } else { 0.0 });
        }
        self.infeasible_steps =
            if design.fitness().is_infeasible() { self.infeasible_steps + 1 } else { 0 };
        self.move_if_better(design);
    }

    fn move_if_better(&mut self, design: &Design) {
        if self.merit.gain_of(&self.centre.result, &design.result) > 0.0 && !design.was_stopped() {
            self.centre = design.clone();
        }
    }

    fn follow(&mut self, leader: &Design, cube: &Cube) -> bool {
        let is_better =
            self.merit.gain_of(&self.centre.result, &leader.result) >= 0.0 && !leader.was_stopped();
        if is_better {
            let square = cube.site(&leader.point).squared_distance(&cube.site(&self.centre.point));
            self.region.update(
                &EXPLOITING,
                Verdict::Windfall,
                (square / cube.variables() as f64).sqrt(),
            );
            self.centre = leader.clone();
        }
        is_better
    }

    fn rebase(&mut self, centre: &Design, widens: bool) {
        self.centre = centre.clone();
        self.region.radius = self.region.radius.max(f64::from(widens) * REBASED_RADIUS);
    }
}
