//! Refusing constraints that can never hold, and finding a point well inside the known ones.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::condition::Condition;
use super::{ConstraintError, Constraints};
use crate::expr::{ANYTHING, Interval, Operator, Term};
use crate::math::low_rank::MOST_DENSE;
use crate::space::{Encoding, Point, anywhere, start_point};

/// The most starts of the search for a first point, and the most times the size of the problem.
const MOST_STARTS: usize = 3000;
const MOST_START_ENTRIES: usize = 300_000;
/// The points whose mean is taken for the middle of the region.
const SPREAD: usize = 24;
/// More than rounding can have narrowed an interval, as a share of its ends.
const SLACK: f64 = 1e-9;

const NEEDS_TOLERANCE: &str = "a measured output is never exactly equal to anything: give a \
    tolerance, as in `abs(gain - 20) <= 0.1` or `19.9 <= gain <= 20.1`";

impl Condition {
    fn fault(&self, problem: &str) -> ConstraintError {
        ConstraintError { index: self.constraint, place: self.place, problem: problem.to_owned() }
    }
}

impl Constraints {
    /// By interval arithmetic. A plain limit on one name narrows that name for the conditions after it.
    pub(super) fn refuse_the_impossible(&self) -> Result<(), ConstraintError> {
        let mut inputs: Vec<Interval> = self.inputs.iter().map(|input| input.range).collect();
        let mut outputs = vec![ANYTHING; self.outputs.len()];
        for condition in &self.conditions {
            if condition.is_learned && condition.is_equality {
                return Err(condition.fault(NEEDS_TOLERANCE));
            }
            let (_, left, right) = condition.excess.parts();
            let [left_range, right_range] =
                [&left, &right].map(|side| side.range(&inputs, &outputs));
            let (Some(smaller), Some(greater)) = (left_range, right_range) else {
                return Err(condition.fault("it is undefined for all values within the bounds"));
            };
            let is_above = |a: Interval, b: Interval| a.0 - b.1 > SLACK * a.0.abs().min(b.1.abs());
            if is_above(smaller, greater) || condition.is_equality && is_above(greater, smaller) {
                let [a, b] = [smaller, greater].map(describe);
                return Err(condition
                    .fault(&format!("it can never hold: one side is {a}, and the other {b}")));
            }
            let (narrowed, allowed) = match condition.excess.0[..] {
                _ if !condition.gates.is_empty() => continue,
                [.., name, Term::Binary(Operator::Subtract, 2)] if left.constant().is_some() => {
                    (name, (smaller.0, f64::INFINITY))
                }
                [name, ..] if left.0.len() == 1 => (name, (f64::NEG_INFINITY, greater.1)),
                _ => continue,
            };
            let range = match narrowed {
                Term::Input(input) => &mut inputs[input],
                Term::Output(output) => &mut outputs[output],
                _ => continue,
            };
            *range = (range.0.max(allowed.0).min(range.1), range.1.min(allowed.1).max(range.0));
        }
        Ok(())
    }

    pub(super) fn find_anchor(&self, encoding: &Encoding) -> Result<Point, ConstraintError> {
        let rng = &mut ChaCha8Rng::seed_from_u64(0);
        let terms: usize = self.known().map(|condition| condition.excess.0.len()).sum();
        let size = terms
            + self.inputs.len() * self.inputs.len().min(MOST_DENSE) / 10
            + encoding.domain.dimensions() / 10;
        let (mut found, mut blamed) = (Vec::new(), vec![0; self.conditions.len()]);
        for attempt in 0..(MOST_START_ENTRIES / size).clamp(3, MOST_STARTS) {
            let start = if attempt == 0 { start_point } else { anywhere };
            let mut point = start(encoding, rng);
            if self.project(&mut point, encoding, rng) {
                found.push(point);
            } else {
                let inputs = self.inputs_at(&point);
                let is_broken = |own: &Condition| !own.is_learned && !own.holds(&inputs);
                (blamed.iter_mut().zip(&self.conditions))
                    .for_each(|(count, own)| *count += usize::from(is_broken(own)));
            }
            if found.len() == SPREAD {
                break;
            }
        }
        let Some(mut middle) = found.first().cloned() else {
            let worst = (0..blamed.len()).max_by_key(|&k| blamed[k]).unwrap_or(0);
            return Err(self.conditions[worst].fault(
                "no point was found that meets it, the bounds and the other constraints; \
                 if you know one, give it as the parameters' `start`",
            ));
        };
        for c in &encoding.coordinates {
            let mean =
                found.iter().map(|point| point.numbers[c.index] / found.len() as f64).sum::<f64>();
            middle.numbers[c.index] = c.nearest(mean);
        }
        Ok(if self.project(&mut middle, encoding, rng) { middle } else { found.swap_remove(0) })
    }
}

fn describe((low, high): Interval) -> String {
    match (low.is_finite(), high.is_finite()) {
        _ if low == high => format!("{low}"),
        (true, false) => format!("at least {low}"),
        (false, true) => format!("at most {high}"),
        _ => format!("from {low} to {high}"),
    }
}
