//! What is known of an answer that one run cannot vouch for. Its serde form is part of the store's format.

use serde::{Deserialize, Serialize};

/// A true mean, with its 95% interval. All three are finite.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Interval {
    /// The mean of the runs.
    pub value: f64,
    /// The interval's lower end.
    pub low: f64,
    /// Its upper end.
    pub high: f64,
    /// The runs behind it, in each scenario.
    pub runs: u32,
}

/// Whether a design truly meets its constraints, at a confidence of 95%.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Assurance {
    /// It does.
    Met,
    /// The runs do not tell.
    Unknown,
    /// It does not.
    Broken,
}

/// What runs that played no part in choosing a design say of it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Assessment {
    /// Each objective's cost, where lower is better. Empty unless two runs have values.
    pub costs: Vec<Interval>,
    /// The outputs that constraints name.
    pub outputs: Vec<(String, Interval)>,
    /// The runs that gave no value, and that the means leave out.
    pub failures: u32,
    /// Unless there is no constraint to judge.
    pub assurance: Option<Assurance>,
    /// Under scatter, the share of the parts that meet the constraints...
    pub passing: Option<Interval>,
    /// ...and the share that the models expect.
    pub expected_passing: Option<f64>,
    /// Under scenarios, the first cost's mean in each.
    pub by_scenario: Vec<f64>,
    /// And for each constraint, the scenario in which its mean margin is least.
    pub binding: Vec<u32>,
}

/// What the runs have shown of a simulation's seed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SeedReport {
    /// The share of the first cost's noise that nearby points have in common under one seed.
    pub shared: Option<f64>,
    /// Other seeds gave the same results, so the search has stopped repeating.
    pub has_no_effect: bool,
    /// One point and seed gave two results.
    pub is_unrepeatable: bool,
}

impl Interval {
    /// That of the negated quantity, if the `sign` is negative.
    pub fn signed(self, sign: f64) -> Self {
        if sign < 0.0 {
            Self { value: -self.value, low: -self.high, high: -self.low, ..self }
        } else {
            self
        }
    }
}
