//! How the curve behind a cost or an excess comes from a run's outputs.

use std::borrow::Cow;

use super::Shape;
use super::curve::{Curve, peaks};
use super::measured::Misfit;
use crate::expr::{Formula, Squares};

/// The share of a quantity by which rounding may part it from what its curve comes to.
const ROUNDING: f64 = 1e-9;

#[derive(Debug)]
pub(super) enum Recipe {
    Squares(Squares),
    Peaks(Vec<Formula>),
}

/// What formulas take at one run.
pub(super) struct Values<'a> {
    pub(super) inputs: Vec<f64>,
    pub(super) outputs: Vec<Cow<'a, [f64]>>,
}

impl Values<'_> {
    pub(super) fn of(&self, formula: &Formula) -> Result<Cow<'_, [f64]>, String> {
        formula.entries(&self.inputs, &self.outputs)
    }
}

impl Recipe {
    /// The output `misfit` is chi-squared. A maximum has about `most_parts` at most.
    pub(super) fn new(formula: &Formula, misfit: Option<usize>, most_parts: usize) -> Self {
        match formula.as_squares(misfit) {
            Some(squares) => Self::Squares(squares),
            None => Self::Peaks(formula.peak_parts(most_parts)),
        }
    }

    /// That of a cost, which is one number.
    pub(super) fn shape(&self, cost: &Formula) -> Shape {
        match self {
            Self::Squares(_) => Shape::SumOfSquares,
            Self::Peaks(parts)
                if parts.len() > 1 || parts[0].may_be_series() && cost.has_peak() =>
            {
                Shape::Maximum
            }
            Self::Peaks(_) => Shape::Identity,
        }
    }

    pub(super) fn terms(&self) -> usize {
        match self {
            Self::Squares(squares) => squares.parts.iter().map(|part| part.formula.0.len()).sum(),
            Self::Peaks(parts) => parts.iter().map(|part| part.0.len()).sum(),
        }
    }

    /// There is none unless it is finite, and does come to the `quantity`.
    pub(super) fn curve(&self, quantity: f64, values: &Values, misfit: &Misfit) -> Option<Curve> {
        let (curve, whole, size) = match self {
            Self::Squares(squares) => residuals(squares, values, misfit)?,
            Self::Peaks(parts) => {
                let mut all = Vec::new();
                for part in parts {
                    all.extend(peaks(&values.of(part).ok()?));
                }
                let greatest = all.iter().copied().fold(f64::MIN, f64::max);
                let size = all.iter().map(|peak| peak.abs()).fold(0.0, f64::max);
                (Curve::Peaks(Some(all).filter(|all| all.len() > 1)?.into()), greatest, size)
            }
        };
        let is_finite = curve.entries().iter().all(|entry| entry.abs() < 1e150);
        (is_finite && (whole - quantity).abs() <= ROUNDING * size).then_some(curve)
    }
}

/// The curve, what it comes to, and the size of the largest term in that.
fn residuals(squares: &Squares, values: &Values, misfit: &Misfit) -> Option<(Curve, f64, f64)> {
    let (mut residuals, mut weights, mut sum) = (Vec::new(), Vec::new(), 0.0);
    for part in &squares.parts {
        match (part.is_factor, &*values.of(&part.formula).ok()?) {
            (true, [factor]) => {
                residuals.extend(misfit.residuals.iter().map(|residual| factor * residual));
                weights.extend(&misfit.weights);
                sum += factor * factor * misfit.value;
            }
            (true, _) => return None,
            (false, entries) => {
                residuals.extend(entries);
                weights.resize(residuals.len(), 1.0);
                sum += entries.iter().map(|entry| entry * entry).sum::<f64>();
            }
        }
    }
    if weights.iter().all(|&weight| weight == weights[0]) {
        weights.truncate(1);
    }
    let slope = squares.outer.slopes(&[sum]).first().map(|&(_, slope)| slope)?;
    let slope = Some(slope).filter(|slope| slope.is_normal() && *slope > 0.0)?;
    let weights = weights.iter().map(|weight| weight * slope).collect();
    let whole = squares.outer.value(&[sum], &[]);
    Some((Curve::Residuals { residuals: residuals.into(), weights }, whole.value, whole.magnitude))
}
