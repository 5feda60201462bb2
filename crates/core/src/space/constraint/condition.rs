//! A constraint as the search sees it: smooth pieces, each of which must be at most zero, or zero.

use serde::{Deserialize, Serialize};

use crate::expr::{Comparison, Fold, Formula, Function, Operator, Term, Valued};

/// What rounding may leave of an inequality on parameters, as a share of its largest term.
const INEQUALITY_ROUNDING: f64 = 2.0 * f64::EPSILON;
/// The same for an equality, which must also hold for a point that is written with 15 digits.
const EQUALITY_ROUNDING: f64 = 1e-12;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Condition {
    /// The smaller side less the greater.
    pub(super) excess: Formula,
    pub(super) is_equality: bool,
    pub(super) is_learned: bool,
    /// The side that is a constant, with the sign that it has in the excess, or else zero.
    pub(super) limit: f64,
    /// The constraint that it is a part of, and the place of its sign there.
    pub(super) constraint: usize,
    pub(super) place: usize,
    /// It applies only while all of these inputs are one.
    #[serde(default)]
    pub(super) gates: Vec<usize>,
}

impl Condition {
    /// The pieces of a comparison, but not many more than `most`. A limit on `abs` or `max` is one on
    /// each part, and so has no kink.
    pub(super) fn pieces(whole: Comparison, constraint: usize, most: usize) -> Vec<Self> {
        let Comparison { left, right, is_equality, place } = whole;
        let (mut open, mut pieces) = (vec![(left, right)], Vec::new());
        while let Some((left, right)) = open.pop() {
            let may_split = !is_equality && open.len() + pieces.len() < most;
            match (left.parts(), right.parts()) {
                ((Term::Unary(Function::Abs), inner, _), _) if may_split => {
                    open.extend([
                        (inner.clone().under(Function::Negate), right.clone()),
                        (inner, right),
                    ]);
                }
                // A limit on a series is one on each of its entries.
                ((Term::Unary(Function::Fold(Fold::Max)), all, _), _)
                    if may_split && !right.may_be_series() =>
                {
                    open.push((all, right));
                }
                (_, (Term::Unary(Function::Fold(Fold::Min)), all, _))
                    if may_split && !left.may_be_series() =>
                {
                    open.push((left, all));
                }
                ((Term::Binary(Operator::Max, _), a, b), _) if may_split => {
                    open.extend([(a, right.clone()), (b, right)]);
                }
                (_, (Term::Binary(Operator::Min, _), a, b)) if may_split => {
                    open.extend([(left.clone(), a), (left, b)]);
                }
                _ => {
                    let limit = right.constant().map(|limit| -limit).or(left.constant());
                    let limit = limit.filter(|limit| limit.is_finite()).unwrap_or(0.0);
                    let excess = left.joined(Operator::Subtract, &right);
                    let is_learned = excess.has_outputs();
                    let gates = Vec::new();
                    pieces.push(Self {
                        excess,
                        is_equality,
                        is_learned,
                        limit,
                        constraint,
                        place,
                        gates,
                    });
                }
            }
        }
        pieces
    }

    /// How far it is from being broken: below zero if it is, and minus infinity where it is undefined.
    pub(super) fn margin(&self, Valued { value, magnitude }: Valued) -> f64 {
        let rounding = if self.is_equality { EQUALITY_ROUNDING } else { INEQUALITY_ROUNDING };
        match if self.is_equality { -value.abs() } else { -value } {
            margin if margin.is_nan() => f64::NEG_INFINITY,
            margin if margin < -rounding * magnitude => margin,
            margin => margin.max(0.0) + 0.0,
        }
    }

    pub(super) fn applies(&self, inputs: &[f64]) -> bool {
        self.gates.iter().all(|&gate| inputs[gate] == 1.0)
    }

    /// For a known condition.
    pub(super) fn holds(&self, inputs: &[f64]) -> bool {
        !self.applies(inputs) || self.margin(self.excess.value(inputs, &[])) >= 0.0
    }

    /// What its margin is a share of, when it is compared with another's.
    pub(super) fn unit(&self) -> f64 {
        if self.limit == 0.0 { 1.0 } else { self.limit.abs() }
    }
}
