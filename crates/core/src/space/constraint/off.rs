//! Constraints that name an axis which may be off. Its value is then unused, and must not rule out
//! a design unless the user means it to.

use std::collections::BTreeMap;

use super::condition::Condition;
use super::names::{Input, Kind, Names};
use crate::expr::Term;
use crate::space::Axis;

/// The most terms that are worked out in the search for warnings.
const PROBED_TERMS: usize = 20_000_000;
/// The most warnings.
const MOST: usize = 3;

/// Makes a known limit on a lone number apply only while that number is on. A number that has a
/// `start` is left alone: the user may have chosen that for the constraints.
pub(super) fn gate(condition: &mut Condition, names: &mut Names) {
    if condition.is_learned || names.conditional.is_empty() {
        return;
    }
    let (_, left, right) = condition.excess.parts();
    for side in [left, right] {
        if let [Term::Input(lone), rest @ ..] = &side.0[..]
            && rest.iter().all(|term| matches!(term, Term::Unary(_)))
            && let Some(&(_, switch)) = names.conditional.get(lone)
            && let Input { kind: Kind::Number, index, .. } = names.inputs[*lone]
            && names.domain.numbers[index].start.is_none()
        {
            condition.gates.push(names.gate(switch));
        }
    }
}

/// One for each constraint that still depends on an unused value.
pub(super) fn warnings(
    conditions: &[Condition],
    names: &Names,
    texts: &[impl AsRef<str>],
) -> Vec<String> {
    let (mut found, mut room) = (BTreeMap::new(), PROBED_TERMS);
    for condition in conditions {
        for (switch, named) in by_switch(condition, names) {
            let ways = &names.domain.switches[switch].when.0;
            room =
                room.saturating_sub(ways.len() * (condition.excess.0.len() + names.inputs.len()));
            let counts = |way| counts_while_off(condition, names, switch, &named, way);
            if room > 0 && !found.contains_key(&condition.constraint) && ways.iter().any(counts) {
                found.insert(condition.constraint, named[0]);
            }
        }
    }
    let warning = |(constraint, input): (usize, usize)| {
        let (text, name) = (texts[constraint].as_ref(), &names.conditional[&input].0);
        format!(
            "the constraint `{text}` takes {name} to be {} while it is off, which may cut off good \
             designs. on({name}) is 1 while it is on, and else 0. So write `on({name}) * {name}` to \
             count it as 0 then, or `on({name}) * (LEFT - RIGHT) <= 0` to lift the constraint",
            unused_value(&names.inputs[input], names)
        )
    };
    found.into_iter().take(MOST).map(warning).collect()
}

/// The conditional inputs of a condition, but for those that a user has set to count as zero. A zero
/// is not neutral for a number that has to reach something, as in `second >= 5`.
fn by_switch(condition: &Condition, names: &Names) -> BTreeMap<usize, Vec<usize>> {
    let (_, left, right) = condition.excess.parts();
    let has_floor = |term: &Term| right.0 == [*term] || condition.is_equality && left.0 == [*term];
    let mut all = BTreeMap::<_, Vec<_>>::new();
    for term in &condition.excess.0 {
        if let Term::Input(place) = *term
            && let Some(&(_, switch)) = names.conditional.get(&place)
        {
            let input = &names.inputs[place];
            let is_chosen = input.kind != Kind::Number
                || names.domain.numbers[input.index].start.is_some() && !has_floor(term);
            if !is_chosen || unused_value(input, names) != 0.0 {
                all.entry(switch).or_default().push(place);
            }
        }
    }
    all
}

fn unused_value(input: &Input, names: &Names) -> f64 {
    let start = input.axis().map_or(0.0, |axis| names.domain.start_of(axis));
    if input.kind == Kind::Choice { input.values[start as usize] } else { start }
}

/// Whether the `named` inputs change a condition while their switch is off in this `way`. They do
/// not in `two * second <= first`, if the bit `two` is what turns `second` on.
fn counts_while_off(
    condition: &Condition,
    names: &Names,
    switch: usize,
    named: &[usize],
    way: &(Axis, Vec<f64>),
) -> bool {
    let probe = |(place, input): (usize, &Input)| match input.kind {
        Kind::Gate => f64::from(input.index != switch && !input.when.0.contains(way)),
        _ if input.axis() == Some(way.0) => value_outside(input, &way.1),
        _ => arbitrary(input, place),
    };
    let mut inputs: Vec<f64> = names.inputs.iter().enumerate().map(probe).collect();
    let outputs: Vec<f64> = (0..names.outputs.len()).map(|k| 1.0 + share(k)).collect();
    let before = condition.excess.value(&inputs, &outputs).value;
    // Both ends, since a maximum or a minimum may hide one of them.
    condition.applies(&inputs)
        && [0.0, 1.0].into_iter().any(|end| {
            named.iter().for_each(|&place| inputs[place] = within(&names.inputs[place], end));
            condition.excess.value(&inputs, &outputs).value != before
        })
}

/// A value of the input's axis that is not among these.
fn value_outside(input: &Input, values: &[f64]) -> f64 {
    let found = match input.kind {
        Kind::Choice => {
            let mut choices = (0_u32..).zip(&input.values);
            choices.find(|(k, _)| !values.contains(&f64::from(*k))).map(|(_, &value)| value)
        }
        _ => [input.range.0, input.range.1].into_iter().find(|end| !values.contains(end)),
    };
    found.unwrap_or_else(|| arbitrary(input, 0))
}

fn arbitrary(input: &Input, place: usize) -> f64 {
    within(input, share(place))
}

/// Multiples of the golden ratio, so that no two inputs cancel by chance.
fn share(place: usize) -> f64 {
    ((place + 1) as f64 * 0.618_033_988_749_895).fract()
}

fn within(input: &Input, share: f64) -> f64 {
    let (low, high) = input.range;
    let low = if low.is_finite() { low } else { high.min(1.0) - 2.0 };
    low + share * (if high.is_finite() { high - low } else { 2.0 })
}
