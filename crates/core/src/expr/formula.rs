//! Arithmetic over parameters and outputs: its value, and its gradient over the parameters.

use serde::{Deserialize, Serialize};

use super::series::Fold;

/// Terms in postfix order, so that joining two formulas changes neither.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Formula(pub(crate) Vec<Term>);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Term {
    Constant(f64),
    Input(usize),
    Output(usize),
    /// Of the term before.
    Unary(Function),
    /// Of the term so many places back, and the term before.
    Binary(Operator, usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Function {
    Negate,
    Abs,
    Sqrt,
    Exp,
    Log,
    Fold(Fold),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
}

/// A formula's value, and the largest of its terms, which says how far rounding can have moved it.
#[derive(Clone, Copy)]
pub(crate) struct Valued {
    pub(crate) value: f64,
    pub(crate) magnitude: f64,
}

impl Function {
    pub(crate) fn apply(self, x: f64) -> f64 {
        match self {
            Self::Negate => -x,
            Self::Abs => x.abs(),
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Fold(fold) => fold.apply(&[x]).unwrap_or(f64::NAN),
        }
    }

    fn slope(self, x: f64, result: f64) -> f64 {
        match self {
            Self::Negate => -1.0,
            Self::Abs | Self::Fold(Fold::Rms) => x.signum(),
            Self::Fold(fold) => f64::from(fold != Fold::Count),
            Self::Sqrt => 0.5 / result,
            Self::Exp => result,
            Self::Log => x.recip(),
        }
    }
}

impl Operator {
    pub(crate) fn apply(self, x: f64, y: f64) -> f64 {
        match self {
            Self::Add => x + y,
            Self::Subtract => x - y,
            Self::Multiply => x * y,
            Self::Divide => x / y,
            Self::Power => x.powf(y),
            // The library's would hide a NaN.
            Self::Min | Self::Max if x.is_nan() || y.is_nan() => f64::NAN,
            Self::Min => x.min(y),
            Self::Max => x.max(y),
        }
    }

    fn slopes(self, x: f64, y: f64, result: f64) -> [f64; 2] {
        match self {
            Self::Add => [1.0, 1.0],
            Self::Subtract => [1.0, -1.0],
            Self::Multiply => [y, x],
            Self::Divide => [y.recip(), -result / y],
            Self::Power => [y * x.powf(y - 1.0), if x > 0.0 { result * x.ln() } else { 0.0 }],
            Self::Min | Self::Max => [f64::from(result == x), f64::from(result != x)],
        }
    }
}

impl Formula {
    pub(crate) fn of(term: Term) -> Self {
        Self(vec![term])
    }

    pub(crate) fn under(mut self, function: Function) -> Self {
        self.0.push(Term::Unary(function));
        self
    }

    pub(crate) fn joined(mut self, operator: Operator, right: &Self) -> Self {
        self.0.extend(&right.0);
        self.0.push(Term::Binary(operator, right.0.len() + 1));
        self
    }

    /// Its last term, and the formulas that the term acts on. A missing one is empty.
    pub(crate) fn parts(&self) -> (Term, Self, Self) {
        let (last, rest) = (self.0[self.0.len() - 1], &self.0[..self.0.len() - 1]);
        let cut = if let Term::Binary(_, back) = last { rest.len() + 1 - back } else { rest.len() };
        (last, Self(rest[..cut].to_vec()), Self(rest[cut..].to_vec()))
    }

    pub(crate) fn has_outputs(&self) -> bool {
        self.0.iter().any(|term| matches!(term, Term::Output(_)))
    }

    /// Its value, if it names nothing.
    pub(crate) fn constant(&self) -> Option<f64> {
        let names = self.0.iter().any(|term| matches!(term, Term::Input(_) | Term::Output(_)));
        (!names).then(|| self.value(&[], &[]).value)
    }

    /// A missing output counts as NaN.
    pub(crate) fn value(&self, inputs: &[f64], outputs: &[f64]) -> Valued {
        let values = self.values(inputs, outputs);
        let finite = values.iter().map(|value| value.abs()).filter(|size| size.is_finite());
        Valued { value: values[values.len() - 1], magnitude: finite.fold(0.0, f64::max) }
    }

    /// The slope by each mention of an input, by reverse accumulation.
    pub(crate) fn slopes(&self, inputs: &[f64]) -> Vec<(usize, f64)> {
        let values = self.values(inputs, &[]);
        let (mut by_term, mut slopes) = (vec![1.0; values.len()], Vec::new());
        for (k, &term) in self.0.iter().enumerate().rev() {
            let own = by_term[k];
            let chained = |slope: f64| if own == 0.0 { 0.0 } else { own * slope };
            match term {
                Term::Constant(_) | Term::Output(_) => {}
                Term::Input(input) => slopes.push((input, own)),
                Term::Unary(function) => {
                    by_term[k - 1] = chained(function.slope(values[k - 1], values[k]));
                }
                Term::Binary(operator, back) => {
                    [by_term[k - back], by_term[k - 1]] =
                        operator.slopes(values[k - back], values[k - 1], values[k]).map(chained);
                }
            }
        }
        slopes
    }

    fn values(&self, inputs: &[f64], outputs: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::with_capacity(self.0.len());
        for (k, &term) in self.0.iter().enumerate() {
            values.push(match term {
                Term::Constant(value) => value,
                Term::Input(input) => inputs[input],
                Term::Output(output) => outputs.get(output).copied().unwrap_or(f64::NAN),
                Term::Unary(function) => function.apply(values[k - 1]),
                Term::Binary(operator, back) => operator.apply(values[k - back], values[k - 1]),
            });
        }
        values
    }
}
