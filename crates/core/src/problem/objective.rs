//! How some outputs make one cost.

use serde::{Deserialize, Serialize};

use crate::expr::Operator;
use crate::math::Estimate;

/// One thing to minimize.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Objective {
    /// How its outputs make its cost.
    pub shape: Shape,
    /// Costs above this are of no interest. It matters only beside other objectives.
    pub worst: Option<f64>,
}

/// A cost as a function of outputs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Shape {
    /// One output, as it is.
    #[default]
    Identity,
    /// The sum of the squares of so many outputs.
    SumOfSquares(usize),
    /// The greatest of so many outputs.
    Maximum(usize),
}

impl Shape {
    /// How many outputs it takes.
    pub(crate) fn outputs(self) -> usize {
        match self {
            Self::Identity => 1,
            Self::SumOfSquares(count) | Self::Maximum(count) => count,
        }
    }

    /// NaN if any output is.
    pub(super) fn cost(self, outputs: &[f64]) -> f64 {
        match self {
            Self::Identity => outputs[0],
            Self::SumOfSquares(_) => outputs.iter().map(|y| y * y).sum(),
            Self::Maximum(_) => {
                outputs.iter().fold(f64::NEG_INFINITY, |most, &y| Operator::Max.apply(most, y))
            }
        }
    }

    /// The cost's derivative by each output.
    fn slopes(self, outputs: &[f64]) -> Vec<f64> {
        let cost = self.cost(outputs);
        let binding = outputs.iter().position(|&y| y == cost);
        let slope = |(k, y): (usize, &f64)| match self {
            Self::SumOfSquares(_) => 2.0 * y,
            Self::Identity | Self::Maximum(_) => f64::from(Some(k) == binding),
        };
        outputs.iter().enumerate().map(slope).collect()
    }

    /// The cost of predicted outputs whose errors are independent, to first order in those errors.
    pub(super) fn expected(self, outputs: &[Estimate]) -> Estimate {
        if self == Self::Identity {
            return outputs[0].clone();
        }
        let means: Vec<f64> = outputs.iter().map(|output| output.mean).collect();
        let terms = || outputs.iter().zip(self.slopes(&means));
        let variance: f64 = terms().map(|(output, slope)| (slope * output.deviation).powi(2)).sum();
        let mut cost = Estimate {
            mean: self.cost(&means),
            deviation: variance.sqrt().max(f64::MIN_POSITIVE),
            mean_gradient: vec![0.0; outputs[0].mean_gradient.len()],
            deviation_gradient: vec![0.0; outputs[0].deviation_gradient.len()],
        };
        for (output, slope) in terms() {
            let by_deviation = slope * slope * output.deviation / cost.deviation;
            output.chain(&mut cost.mean_gradient, slope, 0.0);
            output.chain(&mut cost.deviation_gradient, 0.0, by_deviation);
        }
        cost
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn predicted_outputs_give_a_cost_with_its_error_and_its_gradient() {
        let output = |mean, deviation, gradient: [f64; 2]| Estimate {
            mean,
            deviation,
            mean_gradient: gradient.into(),
            deviation_gradient: Vec::new(),
        };
        let outputs = [output(3.0, 0.5, [1.0, 0.0]), output(-2.0, 1.0, [1.0, 5.0])];
        // The slopes are 6 and -4, so the errors are 3 and 4.
        let squares = Shape::SumOfSquares(2).expected(&outputs);
        assert_eq!((squares.mean, squares.deviation), (13.0, 5.0));
        assert_eq!(squares.mean_gradient, [2.0, -20.0]);
        let greatest = Shape::Maximum(2).expected(&outputs);
        assert_eq!((greatest.mean, greatest.deviation), (3.0, 0.5));
        assert_eq!(greatest.mean_gradient, [1.0, 0.0]);
    }
}
