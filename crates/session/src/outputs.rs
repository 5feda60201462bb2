//! What comes with a result, and what a spec makes of that. Their serde form is part of the store's format.

use std::collections::BTreeMap;
use std::sync::Arc;

use igo_core::Fitness;
use serde::{Deserialize, Serialize};

use crate::{Error, WholeDesign, limits};

/// Named numbers that come with a result.
pub type Outputs = BTreeMap<String, f64>;

/// Named lists of numbers that come with a result.
pub type Series = BTreeMap<String, Vec<f64>>;

/// By output and then by parameter, the slopes that come with a result. NaN is not given. Under the
/// name of a series, those of one entry follow those of another. No amendment changes these names.
pub type Gradients = BTreeMap<String, BTreeMap<String, Vec<f64>>>;

/// What readers need of a result, and could only work out from its series. Empty before format 5.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Judged {
    /// The derived numbers, and any objective that is an entry of a series.
    pub derived: Outputs,
    pub(crate) margins: Vec<f64>,
    /// Its place in the ranking, if it breaks a constraint.
    pub(crate) violation: Option<Fitness>,
    /// Under scenarios, the design that it was the last run of.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub design: Option<Arc<WholeDesign>>,
    /// For a run that was stopped, the costs and excesses that it was expected to end at.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) guess: Vec<f64>,
}

/// By their bits, since a derived number may be NaN.
impl PartialEq for Judged {
    fn eq(&self, other: &Self) -> bool {
        fn bits(own: &Judged) -> impl Iterator<Item = u64> {
            own.derived
                .values()
                .chain(&own.margins)
                .chain(&own.guess)
                .map(|number| number.to_bits())
        }
        self.violation == other.violation
            && self.design == other.design
            && self.derived.keys().eq(other.derived.keys())
            && bits(self).eq(bits(other))
    }
}

/// Refuses outputs that are past a limit.
pub fn check_outputs(outputs: &Outputs) -> Result<(), Error> {
    limits::at_most("outputs", outputs.len(), limits::OUTPUTS, "outputs")?;
    outputs.keys().try_for_each(|name| check_name("outputs", name))
}

/// Refuses series that are past a limit.
pub fn check_series(series: &Series) -> Result<(), Error> {
    limits::at_most("series", series.len(), limits::OUTPUTS, "series")?;
    let numbers = series.values().map(Vec::len).sum();
    limits::at_most("series", numbers, limits::SERIES_NUMBERS, "numbers")?;
    series.keys().try_for_each(|name| check_name("series", name))
}

pub(crate) fn check_name(field: &str, name: &str) -> Result<(), Error> {
    if name.is_empty() {
        return Err(Error::invalid(field, "an output needs a name"));
    }
    limits::at_most(field, name.len(), limits::OUTPUT_NAME_BYTES, "bytes in an output's name")
}
