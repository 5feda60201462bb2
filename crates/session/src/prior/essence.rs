//! What tells one result, or one point, from another.

use std::borrow::Cow;

use igo_core::Point;
use igo_core::internal::{Setup, point_hash};

use crate::{Evaluation, Judged, Outcome, Outputs, Space};

/// A point, with the outputs that the session needs. A failure has none of them, and its message
/// is left out, since that may not survive a spreadsheet to the letter.
#[derive(Clone, Copy)]
pub(super) struct Essence<'a> {
    pub(super) point: &'a Point,
    /// The first objective comes first.
    pub(super) measured: &'a [f64],
}

impl Essence<'_> {
    /// With at most so many of its outputs.
    pub(super) fn cut_to(self, outputs: usize) -> Self {
        Self { measured: &self.measured[..outputs.min(self.measured.len())], ..self }
    }

    pub(super) fn numbers(&self) -> impl Iterator<Item = f64> {
        self.point.numbers.iter().chain(self.measured).copied()
    }

    /// A hash of the choices, the bits, and what `word` makes of each number.
    pub(super) fn hash(&self, word: impl Fn(f64) -> u64) -> u128 {
        point_hash(self.numbers().map(word), &self.point.choices, &self.point.bits)
    }

    pub(super) fn fingerprint(&self) -> u128 {
        self.hash(f64::to_bits)
    }
}

/// A result's objectives and other needed numbers, then any scenario, seed, level and study. A failure has them
/// only if all are there.
pub(super) fn measured(
    space: &Space,
    outcome: &Outcome,
    outputs: &Outputs,
    judged: &Judged,
    setup: &Setup,
) -> Vec<f64> {
    let (objectives, needed) = (space.criteria().objectives(), space.criteria().needed());
    let names = objectives.iter().chain(needed.iter().filter(|name| !objectives.contains(name)));
    let number = |name| judged.derived.get(name).or(outputs.get(name)).copied();
    let numbers = names.map(|name| number(name).filter(|number| !number.is_nan()));
    let numbers =
        numbers.chain(space.criteria().has_scenarios().then_some(Some(setup.scenario.into())));
    let numbers =
        numbers.chain(space.criteria().problem().seeded.then_some(Some(setup.seed.into())));
    let sources = [setup.below, setup.study].map(|own| Some(own.into()));
    let numbers = numbers.chain(sources.into_iter().filter(|_| setup.is_hint()));
    match outcome.value() {
        // Any that it lacks is a series.
        Some(value) => [value].into_iter().chain(numbers.skip(1).flatten()).collect(),
        None => numbers.collect::<Option<_>>().unwrap_or_default(),
    }
}

/// The point by which imports know a stored result.
pub(super) fn point_of<'a>(space: &Space, result: &'a Evaluation) -> Cow<'a, Point> {
    match result.aside {
        Some(_) => settled(space, space.as_imported(&result.point)),
        None => settled(space, Cow::Borrowed(&result.point)),
    }
}

/// With each parameter that is off at its start, where an amendment may have put it.
pub(super) fn settled<'a>(space: &Space, point: Cow<'a, Point>) -> Cow<'a, Point> {
    let has_off = space.domain().off_at(&point).next().is_some();
    if has_off { Cow::Owned(space.domain().settled(point.into_owned())) } else { point }
}
