//! Every algorithm by name.

mod table;

use serde::{Deserialize, Serialize};

use table::{ALGORITHMS, Algorithm, BINARY, CATEGORICAL, INTEGER, REAL};

use crate::archive::{Start, Strategy};
use crate::auto::{Auto, Tuning};
use crate::base::options::OptionInfo;
use crate::base::{SettingsError, options};
use crate::igo::cma::Cma;
use crate::igo::family::{Diagonal, Gaussian, MonteCarlo, Rbm};
use crate::igo::named::{Mixed, Named};
use crate::igo::pacing::Paced;
use crate::igo::step::Igo;
use crate::space::Encoding;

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

/// Lists every algorithm.
pub fn algorithms() -> Vec<AlgorithmInfo> {
    let describe = |algorithm: &Algorithm| AlgorithmInfo {
        name: algorithm.name,
        summary: algorithm.summary,
        kinds: algorithm.kinds.to_vec(),
        options: algorithm.options.concat(),
    };
    ALGORITHMS.iter().map(describe).collect()
}

/// The state of any algorithm: an enum, since a trait object cannot be deserialized. Snapshots
/// hold the variants' names.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Engine {
    Auto(Box<Auto>),
    Cma(Box<Paced<Cma>>),
    Full(Box<Paced<Igo<Mixed<Gaussian>>>>),
    Diagonal(Box<Paced<Igo<Mixed<Diagonal>>>>),
    Rbm(Box<Paced<Igo<MonteCarlo<Rbm>>>>),
}

impl From<Paced<Cma>> for Engine {
    fn from(cma: Paced<Cma>) -> Self {
        Self::Cma(Box::new(cma))
    }
}

impl From<Named> for Engine {
    fn from(named: Named) -> Self {
        match named {
            Named::Full(strategy) => Self::Full(strategy),
            Named::Diagonal(strategy) => Self::Diagonal(strategy),
            Named::Rbm(strategy) => Self::Rbm(strategy),
        }
    }
}

impl Engine {
    pub(crate) fn new(start: Start, tuning: Tuning) -> Result<Self, SettingsError> {
        let algorithm = find(&start.settings.name, start.encoding)?;
        let dimensions = start.encoding.domain.dimensions();
        options::check(start.settings, algorithm.name, &algorithm.options.concat(), dimensions)?;
        match (algorithm.start, algorithm.name) {
            (None, _) => Ok(Self::Auto(Box::new(Auto::new(start, tuning)?))),
            (_, name) if start.problem.alternatives > 1 => {
                let problem = format!("{name} seeks one optimum; for alternatives, use auto");
                Err(SettingsError::new("name", problem))
            }
            (_, name)
                if start.problem.seeded
                    || start.problem.scenarios > 1
                    || !start.problem.cheap_levels.is_empty()
                    || start.problem.has_scatter() =>
            {
                let problem = format!(
                    "{name} runs each point once; for seeds, scenarios, scatter or levels, use auto"
                );
                Err(SettingsError::new("name", problem))
            }
            (Some(named), _) if !start.problem.has_front() => named(start),
            (_, name) => {
                let problem = format!("{name} takes one objective; for several, use auto");
                Err(SettingsError::new("name", problem))
            }
        }
    }

    pub(crate) fn strategy(&self) -> &dyn Strategy {
        match self {
            Self::Auto(strategy) => &**strategy,
            Self::Cma(strategy) => &**strategy,
            Self::Full(strategy) => &**strategy,
            Self::Diagonal(strategy) => &**strategy,
            Self::Rbm(strategy) => &**strategy,
        }
    }

    pub(crate) fn strategy_mut(&mut self) -> &mut dyn Strategy {
        match self {
            Self::Auto(strategy) => &mut **strategy,
            Self::Cma(strategy) => &mut **strategy,
            Self::Full(strategy) => &mut **strategy,
            Self::Diagonal(strategy) => &mut **strategy,
            Self::Rbm(strategy) => &mut **strategy,
        }
    }
}

/// The algorithm of that name, if it fits the domain.
fn find(name: &str, encoding: &Encoding) -> Result<&'static Algorithm, SettingsError> {
    let name = if name.is_empty() { "auto" } else { name };
    let names = |wanted: &dyn Fn(&Algorithm) -> bool| {
        ALGORITHMS.iter().filter(|a| wanted(a)).map(|a| a.name).collect::<Vec<_>>().join(", ")
    };
    let Some(algorithm) = ALGORITHMS.iter().find(|algorithm| algorithm.name == name) else {
        let problem =
            format!("unknown algorithm {name:?}; the algorithms are {}", names(&|_| true));
        return Err(SettingsError::new("name", problem));
    };
    let kinds = kinds_searched(encoding);
    let misfit = |algorithm: &Algorithm| kinds.iter().find(|kind| !algorithm.kinds.contains(kind));
    let Some(kind) = misfit(algorithm) else { return Ok(algorithm) };
    let fitting = names(&|algorithm| misfit(algorithm).is_none());
    let problem =
        format!("{name} does not fit {kind} parameters; on this space use one of {fitting}");
    Err(SettingsError::new("name", problem))
}

fn kinds_searched(Encoding { domain, coordinates, .. }: &Encoding) -> Vec<&'static str> {
    let kinds = [
        (REAL, coordinates.iter().any(|coordinate| !coordinate.axis.integer)),
        (INTEGER, coordinates.iter().any(|coordinate| coordinate.axis.integer)),
        (CATEGORICAL, !domain.choices.is_empty()),
        (BINARY, !domain.bits.is_empty()),
    ];
    kinds.into_iter().filter_map(|(kind, present)| present.then_some(kind)).collect()
}
