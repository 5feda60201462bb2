//! Limits, settings, errors and records.

mod distribution;
pub(crate) mod limits;
pub(crate) mod options;
mod record;
mod settings;

pub use self::distribution::{Distribution, GaussianMoments, RbmWeights};
pub use self::options::OptionInfo;
pub use self::record::IterationRecord;
pub use self::settings::{OptionValue, Pacing, Settings, SettingsError};

/// Adds `warning` unless it is there already.
pub fn warn_once(warnings: &mut Vec<String>, warning: &str) {
    if !warnings.iter().any(|known| known == warning) {
        warnings.push(warning.to_owned());
    }
}
