//! What a user may say about the algorithm.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// An algorithm's name and options. Whatever is unset takes that algorithm's default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settings {
    /// A name from [`algorithms`](crate::algorithms). Empty means `auto`.
    pub name: String,
    /// When samples are available, and when theta moves.
    pub pacing: Pacing,
    /// The sample size N.
    pub population: Option<u32>,
    /// The time step dt.
    pub learning_rate: Option<f64>,
    /// A time step for a Gaussian's mean alone.
    pub mean_learning_rate: Option<f64>,
    /// One weight per rank, best first. Ranks beyond the list weigh zero.
    pub weights: Vec<f64>,
    /// The least probability of any bit value or choice.
    pub margin: Option<f64>,
    /// The objective may give another value for the same point.
    pub noisy: bool,
    /// Options that only some algorithms have, by name.
    pub options: BTreeMap<String, OptionValue>,
}

/// When samples are available, and when theta moves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Pacing {
    /// A sample is always available, and late results still move theta.
    #[default]
    Continuous,
    /// N samples, then none until all have a result.
    Generational,
}

/// The value of one of [`Settings::options`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum OptionValue {
    /// On or off.
    Flag(bool),
    /// A number, whole or not.
    Number(f64),
    /// One of several words.
    Text(String),
}

/// Why an optimizer cannot be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{field}: {problem}")]
#[non_exhaustive]
pub struct SettingsError {
    /// The setting at fault: a field of [`Settings`], or an option's name.
    pub field: String,
    /// What is wrong with it, and what would be valid.
    pub problem: String,
}

impl Settings {
    /// The named algorithm with its defaults.
    pub fn named(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }

    /// These settings with one more of their [`options`](Self::options).
    pub fn with_option(mut self, name: &str, value: impl Into<OptionValue>) -> Self {
        self.options.insert(name.to_owned(), value.into());
        self
    }
}

impl From<bool> for OptionValue {
    fn from(flag: bool) -> Self {
        Self::Flag(flag)
    }
}

impl From<f64> for OptionValue {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for OptionValue {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl SettingsError {
    pub(crate) fn new(field: &str, problem: impl Into<String>) -> Self {
        Self { field: field.to_owned(), problem: problem.into() }
    }

    /// An error about `field`, unless it is `valid`.
    pub(crate) fn unless(
        valid: bool,
        field: &str,
        problem: impl FnOnce() -> String,
    ) -> Result<(), Self> {
        if valid { Ok(()) } else { Err(Self::new(field, problem())) }
    }
}
