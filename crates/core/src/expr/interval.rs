//! Bounds on a formula's value, from bounds on what it names. They may be too wide, never too narrow
//! beyond rounding.

use super::formula::{Formula, Function, Operator, Term};
use super::series::Fold;

pub(crate) type Interval = (f64, f64);

pub(crate) const ANYTHING: Interval = (f64::NEG_INFINITY, f64::INFINITY);

impl Formula {
    /// `None` if it is undefined throughout.
    pub(crate) fn range(&self, inputs: &[Interval], outputs: &[Interval]) -> Option<Interval> {
        let mut ranges: Vec<Interval> = Vec::with_capacity(self.0.len());
        for (k, &term) in self.0.iter().enumerate() {
            ranges.push(match term {
                Term::Constant(value) => (value, value),
                Term::Input(input) => inputs[input],
                Term::Output(output) => outputs[output],
                Term::Unary(function) => unary(function, ranges[k - 1])?,
                Term::Binary(operator, back) => binary(operator, ranges[k - back], ranges[k - 1]),
            });
        }
        ranges.pop()
    }
}

fn unary(function: Function, (low, high): Interval) -> Option<Interval> {
    let (low, high) = match function {
        Function::Sqrt | Function::Log if high < 0.0 => return None,
        Function::Sqrt | Function::Log => (low.max(0.0), high),
        Function::Abs | Function::Fold(Fold::Rms) if low < 0.0 && high > 0.0 => {
            (0.0, high.max(-low))
        }
        Function::Fold(Fold::Sum) => (
            if low < 0.0 { f64::NEG_INFINITY } else { low },
            if high > 0.0 { f64::INFINITY } else { high },
        ),
        _ => (low, high),
    };
    Some(hull([low, high].map(|end| function.apply(end))))
}

fn binary(operator: Operator, x: Interval, y: Interval) -> Interval {
    let is_whole = y.0 == y.1 && y.0.fract() == 0.0 && y.0 > 0.0;
    let x = match operator {
        Operator::Divide if y.0 <= 0.0 && y.1 >= 0.0 => return ANYTHING,
        Operator::Power if is_whole && y.0 % 2.0 == 0.0 => unary(Function::Abs, x).unwrap_or(x),
        Operator::Power if !is_whole && x.0 <= 0.0 => return ANYTHING,
        _ => x,
    };
    // What is left is monotonic in each argument.
    hull([(x.0, y.0), (x.0, y.1), (x.1, y.0), (x.1, y.1)].map(|(x, y)| operator.apply(x, y)))
}

fn hull<const N: usize>(values: [f64; N]) -> Interval {
    if values.iter().any(|value| value.is_nan()) {
        return ANYTHING;
    }
    let around = |(low, high): Interval, &value: &f64| (low.min(value), high.max(value));
    values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), around)
}
