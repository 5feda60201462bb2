//! Gathering the results from which the core works out how well data fix the parameters.

use std::sync::Arc;

use igo_core::internal::{Fit, of_scenarios};
use igo_core::{Measurement, Point};

use crate::{Evaluation, Space};

/// At so many values, those that cannot be wanted any more are dropped.
const MOST_VALUES: usize = 10_000;
const NO_FIT: &str =
    "errors are worked out only for reals, and only where chi-squared is the one objective";

/// It is shown every result without its series, and then those that it wants with them.
pub struct Fitting {
    space: Arc<Space>,
    /// The position and the value of each result that may be wanted, the best first.
    positions: Vec<u64>,
    values: Vec<f64>,
    results: Vec<(Arc<Point>, Measurement)>,
}

impl Fitting {
    /// Starts from the session's best result.
    pub fn new(space: Arc<Space>, best: &Evaluation) -> Self {
        let values = vec![best.outcome.value().unwrap_or(f64::NAN)];
        Self { space, positions: vec![best.position], values, results: Vec::new() }
    }

    /// Takes note of a result, or under scenarios of a [design](crate::Criteria::design).
    pub fn note(&mut self, result: &Evaluation) {
        let counts = result.aside.is_none() && result.position != self.positions[0];
        if let Some(value) = result.outcome.value().filter(|_| counts) {
            self.positions.push(result.position);
            self.values.push(value);
        }
        if self.values.len() == MOST_VALUES {
            let mut kept = Fit::wanted(&self.space.criteria().judge, &self.values);
            kept.resize(kept.len().max(1), 0);
            (self.positions, self.values) =
                kept.iter().map(|&k| (self.positions[k], self.values[k])).unzip();
        }
    }

    /// The positions of the results to [add](Self::add), in that order.
    pub fn wanted(&self) -> Vec<u64> {
        let wanted = Fit::wanted(&self.space.criteria().judge, &self.values);
        wanted.into_iter().map(|k| self.positions[k]).collect()
    }

    /// Takes a design's run in each scenario, with their series.
    pub fn add(&mut self, runs: &[Evaluation]) {
        let criteria = self.space.criteria();
        let mut results: Vec<_> = runs.iter().map(|run| criteria.measure(run)).collect();
        let result = if results.len() == 1 {
            results.remove(0)
        } else {
            of_scenarios(criteria.problem(), results)
        };
        self.results.push((Arc::clone(&runs[0].point), result));
    }

    /// Works the fit out, which may take a moment.
    pub fn finish(self) -> Fit {
        let (points, measured): (Vec<_>, Vec<_>) = self.results.into_iter().unzip();
        let results: Vec<_> = points.iter().map(|point| &**point).zip(measured).collect();
        let name_of = |axis| match self.space.entry(axis) {
            Some((parameter, index)) if parameter.size > 0 => {
                format!("{}[{index}]", parameter.name)
            }
            entry => entry.map(|(parameter, _)| parameter.name.clone()).unwrap_or_default(),
        };
        Fit::new(self.space.domain(), &self.space.criteria().judge, &results, &name_of)
            .unwrap_or_else(|| Fit { doubts: vec![NO_FIT.to_owned()], ..Fit::default() })
    }
}
