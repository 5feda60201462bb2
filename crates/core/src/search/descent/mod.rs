//! Quasi-Newton descent over the reals of the best point, which is the quickest way to many digits
//! on a smooth objective with exact values.

mod frame;
mod gradient;
mod line;
mod path;

use serde::{Deserialize, Serialize};

use self::frame::Frame;
use self::path::{Path, Probe};
use super::{News, Proposal, SearchContext, Searcher, Source};
use crate::archive::{Archive, Design};
use crate::math::linalg::squared_distance;

/// Reals beyond which a dense Hessian costs too much.
const MOST_REALS: usize = 200;
/// Values with no more digits than this are too coarse for differences.
const FEW_DIGITS: usize = 7;
/// The steps, for each dimension, that BFGS needs before its Hessian pays.
const STEPS_TO_LEARN: f64 = 2.5;
/// A descent moves to the best result once that is so many of its last gains ahead.
const GAINS_BEHIND: f64 = 3.0;
/// A step is in a ripple if it meets so many times the broad curvature. So many such steps end a
/// descent, which would only find the bottom of one.
const RIPPLE: f64 = 4.0;
const MOST_RIPPLES: u32 = 3;
/// After a descent, none begins until the results have grown by this factor.
const REST: f64 = 3.0;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Descent {
    /// A trust region searches too, which gains more from a few steps' worth of evaluations.
    rivalled: bool,
    current: Option<(Frame, Path)>,
    /// How many paths there have been. A probe counts only for its own.
    paths: u64,
    /// The best value when the last descent ended. Only a better one is worth another.
    ended_at: Option<f64>,
    /// The curvature above which a step is in a ripple, and how many steps have been.
    ripple_curvature: f64,
    ripples: u32,
    /// The number of results before which no descent begins.
    rests_until: u64,
    /// The guesses have changed, so only its Hessian still holds.
    is_outdated: bool,
}

impl Descent {
    pub(crate) fn new(rivalled: bool) -> Self {
        Self { rivalled, ..Self::default() }
    }

    pub(crate) fn suits(reals: usize) -> bool {
        (1..=MOST_REALS).contains(&reals)
    }

    /// Whether it is in the middle of a step, so that what it has spent has had no chance to pay.
    pub(crate) fn is_under_way(&self) -> bool {
        self.current.as_ref().is_some_and(|(frame, path)| {
            !path.is_between_steps()
                || (path.steps() as f64) < STEPS_TO_LEARN * (frame.low.len() as f64 + 2.0)
        })
    }

    /// Whether it has begun a gradient or a line search, and not finished it.
    pub(crate) fn is_mid_step(&self) -> bool {
        !self.is_outdated && self.current.as_ref().is_some_and(|(_, path)| !path.is_between_steps())
    }

    fn end(&mut self, archive: &Archive) {
        (self.current, self.ended_at) = (None, Some(archive.record()));
    }
}

/// The stall after which it waits until digits are wanted. In a narrow valley its gains come late,
/// but a user who has named a tolerance would rather look elsewhere.
fn patience(context: &SearchContext) -> f64 {
    if context.problem.tolerance > 0.0 { 3.0 } else { 12.0 }
}

/// Whether the best values look printed with few digits, or counted.
fn is_coarse(archive: &Archive) -> bool {
    let digits = |value: f64| {
        format!("{:e}", value.abs())
            .bytes()
            .take_while(|&c| c != b'e')
            .filter(u8::is_ascii_digit)
            .count()
    };
    archive
        .ranked()
        .iter()
        .filter_map(|design| design.fitness().finite())
        .take(8)
        .all(|value| digits(value) <= FEW_DIGITS)
}

/// The sum of the curvatures along all axes, as the results far from `x` show it.
fn broad_curvature(x: &[f64], frame: &Frame, archive: &Archive) -> f64 {
    let rise = |design: &Design| {
        Some((
            squared_distance(&frame.position(&design.point), x),
            design.fitness().finite()? - archive.record(),
        ))
    };
    let rises: Vec<(f64, f64)> = archive.ranked().iter().filter_map(rise).collect();
    let farthest = rises.iter().fold(0.0, |most, (square, _)| square.max(most));
    let far = rises.iter().filter(|(square, _)| *square > farthest / 4.0);
    far.map(|(square, rise)| 2.0 * x.len() as f64 * rise / square)
        .reduce(f64::max)
        .unwrap_or(f64::INFINITY)
}

impl Searcher for Descent {
    type Note = (u64, Probe);

    fn propose(&mut self, _: usize, context: &mut SearchContext) -> Option<Proposal<Self::Note>> {
        let (archive, record) = (context.archive, context.archive.record());
        let is_between_steps = self.is_outdated
            || self.current.as_ref().is_none_or(|(_, path)| path.is_between_steps());
        if self.rivalled && archive.has_hinted() {
            return None;
        }
        if self.rivalled
            && is_between_steps
            && !context.wants_digits()
            && context.stall() > patience(context)
        {
            return None;
        }
        let is_behind = match &self.current {
            Some((_, path)) => {
                std::mem::take(&mut self.is_outdated)
                    || path.is_between_steps()
                        && record < path.value() - GAINS_BEHIND * path.last_gain()
            }
            None => {
                self.ended_at.is_none_or(|value| record < value - 1e-13 * value.abs())
                    && !is_coarse(archive)
                    && archive.results() >= self.rests_until
            }
        };
        if is_behind {
            let best = &archive.best()?.point;
            let frame = Frame::new(best.clone(), context.encoding);
            let size = frame.low.len() as f64;
            if self.current.is_none() {
                let steps =
                    if self.rivalled { STEPS_TO_LEARN * (size + 2.0).min(12.0) } else { 2.0 };
                // Without a budget, a session is taken to be half over.
                if (context.remaining.unwrap_or(archive.results()) as f64) < steps * (size + 3.0) {
                    return None;
                }
                let curvature = broad_curvature(&frame.position(best), &frame, archive);
                (self.ripple_curvature, self.ripples) = (RIPPLE * curvature, 0);
            }
            let before = self.current.take().map(|(old, path)| (path, old.holds(best)));
            self.paths += 1;
            match Path::new(frame.position(best), record, before, &frame) {
                Some(path) => self.current = Some((frame, path)),
                None => self.end(archive),
            }
        }
        let (frame, path) = self.current.as_mut()?;
        let (x, probe) = path.propose(frame, &archive.farm, context.rng)?;
        Some(Proposal::new(frame.point(&x), (self.paths, probe)))
    }

    /// Its differences would mix old guesses with new.
    fn reconsider(&mut self, _: &mut SearchContext) {
        (self.is_outdated, self.ended_at) = (true, None);
        self.paths += 1;
    }

    fn learn(
        &mut self,
        news: News,
        source: Source<Self::Note>,
        _: usize,
        context: &mut SearchContext,
    ) {
        let Source::Own((of_path, probe)) = source else { return };
        let Some((frame, path)) = self.current.as_mut().filter(|_| of_path == self.paths) else {
            return;
        };
        let value = news.design.fitness().finite().unwrap_or(f64::INFINITY);
        let is_over = path.learn(probe, value, frame).is_none();
        self.ripples +=
            u32::from(path.take_curvature().is_some_and(|met| met > self.ripple_curvature));
        if is_over || self.ripples >= MOST_RIPPLES {
            self.rests_until = (REST * context.archive.results() as f64) as u64;
            self.end(context.archive);
        }
    }
}
