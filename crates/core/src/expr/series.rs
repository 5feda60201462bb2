//! Formulas on whole series. Whether an output is one number or many is known only when it comes.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::formula::{Formula, Function, Operator, Term};

/// How the entries of a series make one number.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Fold {
    Sum,
    Mean,
    Rms,
    Min,
    Max,
    Last,
    Count,
    /// The entry at an index.
    At(u32),
    /// The entry at an index, to go with that of a list of so many. One number goes with any.
    Beside(u32, u32),
}

impl Fold {
    /// There must be an entry.
    pub(crate) fn apply(self, entries: &[f64]) -> Result<f64, String> {
        let (count, all) = (entries.len(), entries.iter().copied());
        let extreme = |by: Operator| all.clone().fold(entries[0], |own, y| by.apply(own, y));
        Ok(match self {
            Self::Sum => all.sum(),
            Self::Mean => all.sum::<f64>() / count as f64,
            Self::Rms => (all.map(|y| y * y).sum::<f64>() / count as f64).sqrt(),
            Self::Min => extreme(Operator::Min),
            Self::Max => extreme(Operator::Max),
            Self::Last => entries[count - 1],
            Self::Count => count as f64,
            Self::At(index) => *entries.get(index as usize).ok_or_else(|| {
                format!("it takes entry {index} of a series that has {count}, counted from 0")
            })?,
            Self::Beside(..) if count == 1 => entries[0],
            Self::Beside(index, size) if count == size as usize => entries[index as usize],
            Self::Beside(_, size) => return Err(unequal(size as usize, count)),
        })
    }
}

fn unequal(left: usize, right: usize) -> String {
    format!("it joins series of {left} and {right} entries")
}

impl Formula {
    /// Its value at each entry. No output may be empty. An error says why they do not fit it.
    pub(crate) fn entries<'a>(
        &self,
        inputs: &[f64],
        outputs: &'a [impl AsRef<[f64]>],
    ) -> Result<Cow<'a, [f64]>, String> {
        let mut stack: Vec<Cow<[f64]>> = Vec::new();
        for &term in &self.0 {
            let mut operand = || stack.pop().unwrap_or_default();
            let result = match term {
                Term::Constant(value) => vec![value].into(),
                Term::Input(input) => vec![inputs[input]].into(),
                Term::Output(output) => {
                    outputs.get(output).map_or(&[f64::NAN][..], AsRef::as_ref).into()
                }
                Term::Unary(Function::Fold(fold)) => vec![fold.apply(&operand())?].into(),
                Term::Unary(function) => operand().iter().map(|&y| function.apply(y)).collect(),
                Term::Binary(operator, _) => {
                    let (right, left) = (operand(), operand());
                    let count = left.len().max(right.len());
                    if left.len() != right.len() && left.len().min(right.len()) > 1 {
                        return Err(unequal(left.len(), right.len()));
                    }
                    let pairs = left.iter().cycle().zip(right.iter().cycle()).take(count);
                    pairs.map(|(&x, &y)| operator.apply(x, y)).collect()
                }
            };
            stack.push(result);
        }
        Ok(stack.pop().unwrap_or_default())
    }

    /// Whether it has an output that no fold has made one number of.
    pub(crate) fn may_be_series(&self) -> bool {
        let mut found: Vec<bool> = Vec::with_capacity(self.0.len());
        for (k, &term) in self.0.iter().enumerate() {
            found.push(match term {
                Term::Output(_) => true,
                Term::Constant(_) | Term::Input(_) | Term::Unary(Function::Fold(_)) => false,
                Term::Unary(_) => found[k - 1],
                Term::Binary(_, back) => found[k - back] || found[k - 1],
            });
        }
        found.pop() == Some(true)
    }

    pub(crate) fn folded(self, fold: Fold) -> Self {
        if self.may_be_series() { self.under(Function::Fold(fold)) } else { self }
    }
}
