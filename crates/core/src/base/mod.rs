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

pub(crate) fn knob(name: &str, default: f64) -> f64 {
    static ALL: std::sync::LazyLock<Vec<(String, f64)>> = std::sync::LazyLock::new(|| {
        let text = std::env::var("KNOBS").unwrap_or_default();
        text.split(',')
            .filter_map(|own| own.split_once('='))
            .map(|(a, b)| (a.to_owned(), b.parse().unwrap()))
            .collect()
    });
    ALL.iter().find(|own| own.0 == name).map_or(default, |own| own.1)
}
