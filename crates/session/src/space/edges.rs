//! Where a point lies in a space: inside, on a bound, or outside.

use std::collections::HashSet;

use igo_core::{Axis, Point};

use crate::{Kind, Space};

/// A real this near a bound is on it, as a share of its range.
const NEAR: f64 = 1e-4;
/// The most entries that a warning names.
const NAMED: usize = 5;

impl Space {
    /// Whether a point that has the space's shape is one of its members. A number that is off
    /// may have any value.
    pub(crate) fn contains(&self, point: &Point) -> bool {
        let (off, mut numbers) = (self.numbers_off_at(point), point.numbers.iter().enumerate());
        self.can_model(point)
            && numbers
                .all(|(index, &x)| self.domain.member(index, x).is_some() || off.contains(&index))
    }

    fn numbers_off_at(&self, point: &Point) -> HashSet<usize> {
        self.domain
            .off_at(point)
            .filter_map(|axis| if let Axis::Number(at) = axis { Some(at) } else { None })
            .collect()
    }

    /// Whether such a point may be handed out.
    pub(crate) fn allows(&self, point: &Point) -> bool {
        self.contains(point) && self.check_allowed(point).is_ok()
    }

    /// Whether models have a place for a point, even one that lies outside: none of its choices is
    /// retired, and its distinct lists are as they must be.
    pub(crate) fn can_model(&self, point: &Point) -> bool {
        point.choices.iter().zip(&self.domain.choices).all(|(&choice, axis)| choice < axis.count)
            && self.has_lists_of(point)
    }

    /// What to tell a user whose best point this is, if it lies on a bound.
    pub(crate) fn bound_warning(&self, best: &Point) -> Option<String> {
        let off = self.numbers_off_at(best);
        // An ordering of integers always has an entry on each bound.
        let numbers = self.layout.iter().filter(|(own, _)| {
            matches!(own.kind, Kind::Real { .. } | Kind::Integer { .. }) && !own.details.distinct
        });
        let entries = numbers.flat_map(|(own, offset)| {
            (0..own.entries()).map(move |entry| (own, entry, offset + entry))
        });
        let mut found =
            entries.filter(|(.., index)| !off.contains(index)).filter_map(|(own, entry, index)| {
                let (side, bound) = self.bound_at(index, best.numbers[index])?;
                let entry = if own.size > 0 { format!("[{entry}]") } else { String::new() };
                Some(
                    format!("{}{entry} is at its {side} of {bound:?}", own.name)
                        .trim_end_matches(".0")
                        .to_owned(),
                )
            });
        let mut named: Vec<String> = found.by_ref().take(NAMED).collect();
        named.extend(
            Some(found.count()).filter(|&more| more > 0).map(|more| format!("and {more} more")),
        );
        (!named.is_empty()).then(|| {
            format!("the best point lies on a bound: {}. If better ones may lie beyond, widen the space and amend the session", named.join(", "))
        })
    }

    fn bound_at(&self, index: usize, value: f64) -> Option<(&'static str, f64)> {
        let (axis, [min, max]) = (self.domain.numbers[index], self.domain.ends(index));
        let scaled = |x: f64| if axis.log { x.ln() } else { x };
        let is_discrete = axis.integer || axis.step.is_some() || axis.list.is_some();
        let range = min.zip(max).map(|(min, max)| scaled(max) - scaled(min));
        // With one or two values, every point is on a bound.
        let has_few = match (axis.list, min.zip(max)) {
            (Some(list), _) => self.domain.lists[list].len() <= 2,
            (None, Some((min, max))) if is_discrete => max - min < 1.5 * axis.step.unwrap_or(1.0),
            (None, _) => range == Some(0.0),
        };
        if has_few {
            return None;
        }
        // Bounds far wider than the first steps stand for none.
        let scale =
            [range, axis.spread.map(|spread| 5.0 * spread)].into_iter().flatten().reduce(f64::min);
        let slack = if is_discrete { 0.0 } else { NEAR * scale.unwrap_or(0.0) };
        let mut sides = [("min", min), ("max", max)]
            .into_iter()
            .filter_map(|(side, bound)| Some((side, bound?)));
        sides.find(|&(_, bound)| (scaled(value) - scaled(bound)).abs() <= slack)
    }
}
