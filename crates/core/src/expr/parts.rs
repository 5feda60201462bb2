//! Finds the smooth parts behind a sum of squares or a maximum. Models predict those, since the
//! whole hides most of what a run has told.

use super::formula::{Formula, Function, Operator, Term};
use super::series::Fold;

/// A longer formula is taken whole, which bounds the depth of the recursion.
const MOST_TERMS: usize = 1_000;

/// The entries of the `parts` are squared and summed, and `outer` then takes that sum as its input.
#[derive(Debug)]
pub(crate) struct Squares {
    pub(crate) parts: Vec<Part>,
    pub(crate) outer: Formula,
}

#[derive(Debug)]
pub(crate) struct Part {
    pub(crate) formula: Formula,
    /// The formula is only a factor, on the residuals behind an output that is a sum of squares.
    pub(crate) is_factor: bool,
}

fn constant(value: f64) -> Formula {
    Formula::of(Term::Constant(value))
}

impl Formula {
    /// As an increasing function of a sum of squares. The output `misfit` is known to be one.
    ///
    /// Arithmetic on series of unlike lengths can belie this, so callers check the values.
    pub(crate) fn as_squares(&self, misfit: Option<usize>) -> Option<Squares> {
        let (term, left, right) = Some(self).filter(|own| own.0.len() <= MOST_TERMS)?.parts();
        if let Some(parts) = self.squared_parts(misfit).filter(|_| self.has_outputs()) {
            return Some(Squares { parts, outer: Self::of(Term::Input(0)) });
        }
        let within = |inner: &Self, wrap: &dyn Fn(Self) -> Self| {
            inner.as_squares(misfit).map(|own| Squares { outer: wrap(own.outer), ..own })
        };
        match term {
            Term::Unary(Function::Fold(Fold::Rms)) => {
                let mean = left.joined(Operator::Power, &constant(2.0)).folded(Fold::Mean);
                within(&mean, &|own| own.under(Function::Sqrt))
            }
            Term::Unary(function) => within(&left, &|own| own.under(function)),
            Term::Binary(by, _) if right.constant().is_some() => {
                within(&left, &|own| own.joined(by, &right))
            }
            Term::Binary(by, _) if left.constant().is_some() => {
                within(&right, &|own| left.clone().joined(by, &own))
            }
            _ => None,
        }
    }

    fn squared_parts(&self, misfit: Option<usize>) -> Option<Vec<Part>> {
        let (term, left, right) = self.parts();
        let weighted = |inner: &Self, by: Operator, weight: &Self| {
            let root = weight.clone().under(Function::Sqrt);
            let weigh = |own: Part| Part { formula: own.formula.joined(by, &root), ..own };
            let is_positive = weight.constant().is_none_or(|weight| weight > 0.0);
            Some(
                inner
                    .squared_parts(misfit)
                    .filter(|_| is_positive)?
                    .into_iter()
                    .map(weigh)
                    .collect(),
            )
        };
        let only = |formula, is_factor| Some(vec![Part { formula, is_factor }]);
        match term {
            Term::Output(output) if Some(output) == misfit => only(constant(1.0), true),
            Term::Binary(Operator::Power, _) if right.constant() == Some(2.0) => match left.parts()
            {
                (Term::Unary(Function::Abs), inner, _) => only(inner, false),
                _ => only(left, false),
            },
            Term::Binary(Operator::Multiply, _) if left == right => only(left, false),
            Term::Binary(Operator::Multiply, _)
                if let (Term::Binary(Operator::Multiply, _), weight, factor) = left.parts()
                    && factor == right =>
            {
                weighted(&factor.joined(Operator::Multiply, &right), Operator::Multiply, &weight)
            }
            Term::Binary(Operator::Multiply, _) => weighted(&right, Operator::Multiply, &left)
                .or_else(|| weighted(&left, Operator::Multiply, &right)),
            Term::Binary(Operator::Divide, _) => weighted(&left, Operator::Divide, &right),
            Term::Binary(Operator::Add, _) => {
                let mut parts = left.squared_parts(misfit)?;
                parts.extend(right.squared_parts(misfit)?);
                Some(parts)
            }
            Term::Unary(Function::Fold(Fold::Sum)) => left.squared_parts(misfit),
            Term::Unary(Function::Fold(Fold::Mean)) => {
                weighted(&left, Operator::Divide, &left.clone().under(Function::Fold(Fold::Count)))
            }
            _ => None,
        }
    }

    /// Formulas whose greatest entry is its value, with the same caution as for squares. Each
    /// `abs` doubles them, up to about the `most`.
    pub(crate) fn peak_parts(&self, most: usize) -> Vec<Self> {
        if self.0.len() > MOST_TERMS { vec![self.clone()] } else { self.sides(false, most) }
    }

    /// The same, for it or its negative.
    fn sides(&self, is_negated: bool, most: usize) -> Vec<Self> {
        use Operator::{Add, Divide, Max, Min, Multiply, Subtract};
        let (term, left, right) = self.parts();
        let signed = |own: &Self, is_negated: bool| match is_negated {
            true => own.clone().under(Function::Negate),
            false => own.clone(),
        };
        let is_positive = |own: &Self| own.constant().is_some_and(|value| value > 0.0);
        let each = |parts: Vec<Self>, by: Operator, other: &Self| {
            parts.into_iter().map(|part| part.joined(by, other)).collect()
        };
        match (term, is_negated) {
            _ if most < 2 || !self.has_outputs() => vec![signed(self, is_negated)],
            (Term::Unary(Function::Fold(Fold::Max)), false)
            | (Term::Unary(Function::Fold(Fold::Min)), true) => left.sides(is_negated, most),
            (Term::Unary(Function::Negate), _) => left.sides(!is_negated, most),
            (Term::Unary(Function::Abs), false) => {
                [left.sides(false, most / 2), left.sides(true, most / 2)].concat()
            }
            (Term::Binary(Max, _), false) | (Term::Binary(Min, _), true) => {
                let right = right.sides(is_negated, most / 2);
                [left.sides(is_negated, most.saturating_sub(right.len())), right].concat()
            }
            (Term::Binary(by @ (Multiply | Divide), _), _) if is_positive(&right) => {
                each(left.sides(is_negated, most), by, &right)
            }
            (Term::Binary(Multiply, _), _) if is_positive(&left) => {
                each(right.sides(is_negated, most), Multiply, &left)
            }
            (Term::Binary(by @ (Add | Subtract), _), _) => {
                let is_taken = is_negated != (by == Subtract);
                let parts = left.sides(is_negated, most);
                match &parts[..] {
                    [only] if !only.may_be_series() || !left.has_peak() && right.has_peak() => {
                        each(right.sides(is_taken, most), Add, only)
                    }
                    _ => each(parts, Add, &signed(&right, is_taken)),
                }
            }
            _ => vec![signed(self, is_negated)],
        }
    }

    /// Whether it has a function with a kink.
    pub(crate) fn has_peak(&self) -> bool {
        self.0.iter().any(|term| {
            matches!(
                term,
                Term::Unary(Function::Abs | Function::Fold(Fold::Min | Fold::Max))
                    | Term::Binary(Operator::Min | Operator::Max, _)
            )
        })
    }
}
