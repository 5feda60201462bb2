//! Every algorithm by name.

use serde::{Deserialize, Serialize};

use crate::encoding::Encoding;
use crate::pacing::Paced;
use crate::strategy::Strategy;
use crate::uniform::Uniform;
use crate::{Settings, SettingsError};

/// An algorithm that [`Settings::name`] can select.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AlgorithmInfo {
    /// Its name.
    pub name: &'static str,
    /// What it is, in a line.
    pub summary: &'static str,
    /// The kinds of parameter that it fits: `real`, `integer`, `categorical`, `binary`.
    pub kinds: Vec<&'static str>,
    /// Its settings, those that are fields of [`Settings`] included.
    pub options: Vec<OptionInfo>,
}

/// One setting of an algorithm.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OptionInfo {
    /// Its name.
    pub name: &'static str,
    /// What it does, and the values that it takes.
    pub summary: &'static str,
}

/// Lists every algorithm.
pub fn algorithms() -> Vec<AlgorithmInfo> {
    let kinds = vec!["real", "integer", "categorical", "binary"];
    vec![AlgorithmInfo {
        name: "random",
        summary: "Samples the first distribution.",
        kinds,
        options: Vec::new(),
    }]
}

/// The state of any algorithm: an enum, since a trait object cannot be deserialized.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Engine {
    Random(Paced<Uniform>),
}

impl Engine {
    pub(crate) fn new(
        _encoding: &Encoding,
        settings: &Settings,
        _warnings: &mut Vec<String>,
    ) -> Result<Self, SettingsError> {
        match settings.name.as_str() {
            "random" => Ok(Self::Random(Paced::new(Uniform, settings.pacing))),
            other => Err(SettingsError::new("name", format!("unknown algorithm {other:?}"))),
        }
    }

    pub(crate) fn strategy(&self) -> &dyn Strategy {
        match self {
            Self::Random(strategy) => strategy,
        }
    }

    pub(crate) fn strategy_mut(&mut self) -> &mut dyn Strategy {
        match self {
            Self::Random(strategy) => strategy,
        }
    }
}
