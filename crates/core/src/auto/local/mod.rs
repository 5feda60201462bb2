//! Searches that vary the reals of one point and use the values themselves, not only their ranks.

mod descent;
mod frame;
mod gradient;
mod hessian;
mod line;
mod stencil;
mod sweep;

use rand::Rng;
use serde::{Deserialize, Serialize};

use self::descent::Descent;
use self::frame::Frame;
use self::stencil::Stencil;
use self::sweep::Sweep;
use super::farm::Farm;
use crate::encoding::Encoding;
use crate::strategy::Context;
use crate::{Fitness, Point};

/// Reals beyond which a dense Hessian costs too much.
const MOST_REALS: usize = 200;

/// The stages of a local search, each of which hands its findings to a later one.
#[derive(Clone, Serialize, Deserialize)]
enum Stage {
    Stencil(Stencil),
    Sweep(Sweep),
    Descent(Box<Descent>),
    Over { smooth: bool },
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
    frame: Frame,
    stage: Stage,
    /// Differs between any two stages of a session.
    pub(super) serial: u64,
}

impl Local {
    /// A search from `point`, if the space suits one and the budget allows for its opening.
    pub(super) fn open(point: &Point, context: &mut Context) -> Option<Self> {
        let frame = Frame::new(point.clone(), context.encoding);
        let centre = frame.position(point);
        let affordable = context.remaining.is_none_or(|left| left >= 2 * centre.len() as u64 + 2);
        (affordable && (1..=MOST_REALS).contains(&centre.len())).then(|| {
            let stage = Stage::Stencil(Stencil::new(centre, &frame, context.rng));
            Self { frame, stage, serial: 0 }
        })
    }

    /// Drops the current stage for a descent from `point`.
    pub(super) fn descend_from(&mut self, point: &Point, encoding: &Encoding) {
        self.frame = Frame::new(point.clone(), encoding);
        self.stage = Stage::Descent(Descent::new(self.frame.position(point), None));
        self.serial += 1;
    }

    /// Once the search is over, whether the objective seemed smooth.
    pub(super) fn verdict(&self) -> Option<bool> {
        if let Stage::Over { smooth } = self.stage { Some(smooth) } else { None }
    }

    /// The length of its steps, in first spreads.
    pub(super) fn width(&self) -> f64 {
        if let Stage::Descent(descent) = &self.stage {
            descent.stride.clamp(1e-14, 1.0)
        } else {
            1.0
        }
    }

    /// The next point, unless the search waits for results or is over.
    pub(super) fn propose(&mut self, farm: &Farm, rng: &mut impl Rng) -> Option<(Point, Probe)> {
        loop {
            let proposal = match &mut self.stage {
                Stage::Stencil(stencil) => stencil.propose(farm),
                Stage::Sweep(sweep) => sweep.propose(farm),
                Stage::Descent(descent) => descent.propose(&self.frame, farm, rng),
                Stage::Over { .. } => None,
            };
            self.stage = match (proposal, &self.stage) {
                (Some((x, probe)), _) => return Some((self.frame.point(&x), probe)),
                (None, Stage::Stencil(stencil)) => stencil.sequel(farm)?,
                (None, Stage::Sweep(sweep)) => sweep.sequel()?,
                (None, _) => return None,
            };
            self.serial += 1;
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
                    self.stage = Stage::Over { smooth: descent.was_smooth() };
                }
            }
            Stage::Over { .. } => {}
        }
    }
}
