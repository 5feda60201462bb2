//! Searches that vary the reals of one point and use the values themselves, not only their ranks.

mod box_step;
mod descent;
mod frame;
mod gradient;
mod line;
mod stencil;
mod sweep;

use serde::{Deserialize, Serialize};

pub(super) use self::descent::Descent;
pub(super) use self::frame::Frame;
pub(super) use self::stencil::Stencil;
use self::sweep::Sweep;
use super::farm::Farm;
use crate::{Fitness, Point};

/// The stages of a local search, each of which hands its findings to a later one.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Stage {
    Stencil(Stencil),
    Sweep(Sweep),
    Descent(Descent),
    Over,
}

/// A stage's own note on a point that it asked for.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Probe {
    /// Tells the stage's current questions from those that it has given up on.
    round: u64,
    index: usize,
    step: f64,
    /// What the value is to be compared with.
    reference: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Local {
    pub(super) frame: Frame,
    pub(super) stage: Stage,
    /// Differs between any two stages of a session.
    pub(super) serial: u64,
}

impl Local {
    /// The next point, unless the stage waits for results or is over.
    pub(super) fn propose(&mut self, farm: &Farm) -> Option<(Point, Probe)> {
        loop {
            let (proposal, next) = match &mut self.stage {
                Stage::Stencil(stencil) => (stencil.propose(farm), stencil.sequel(farm)),
                Stage::Sweep(sweep) => (sweep.propose(farm), sweep.sequel()),
                Stage::Descent(descent) => (descent.propose(farm), None),
                Stage::Over => (None, None),
            };
            match (proposal, next) {
                (None, Some(next)) => (self.stage, self.serial) = (next, self.serial + 1),
                (proposal, _) => return proposal.map(|(x, probe)| (self.frame.point(&x), probe)),
            }
        }
    }

    /// Takes a result. `record` is the best value that any search has found.
    pub(super) fn learn(&mut self, probe: Probe, point: &Point, fitness: Fitness, record: f64) {
        let value = fitness.value().filter(|value| value.is_finite()).unwrap_or(f64::INFINITY);
        match &mut self.stage {
            Stage::Stencil(stencil) => stencil.learn(probe, self.frame.position(point), value),
            Stage::Sweep(sweep) => sweep.learn(probe, self.frame.position(point), value),
            Stage::Descent(descent) => {
                if descent.learn(probe, value, &self.frame, record).is_none() {
                    self.stage = Stage::Over;
                }
            }
            Stage::Over => {}
        }
    }
}
