//! The options that every IGO algorithm has, whatever its family.

use super::Defaults;
use crate::base::limits::{MAX_POPULATION, check_population, max_population};
use crate::base::options::{LEARNING_RATE, OptionInfo, POPULATION, WEIGHTS};
use crate::base::{Settings, SettingsError};
use crate::igo::family::Metric;
use crate::igo::selection::Selection;
use crate::igo::step::{MeanRate, Plan, Reuse, Schedule};

const SELECTION: OptionInfo = OptionInfo {
    name: "selection",
    summary: "How ranks are weighted: truncation, logarithmic, zero-sum or geometric.",
};
const QUANTILE: OptionInfo = OptionInfo {
    name: "quantile",
    summary: "The share of the samples that selection favours. On its own, it means truncation.",
};
const RECYCLE: OptionInfo = OptionInfo {
    name: "recycle",
    summary: "The number of past iterations whose samples are reused, by importance weights.",
};
const ELITE: OptionInfo = OptionInfo {
    name: "elite",
    summary: "The number of best points ever seen that join each update: (mu + lambda) selection.",
};
const ADAPTIVE_RATE: OptionInfo = OptionInfo {
    name: "adaptive_rate",
    summary: "If true, dt follows the Fisher cosine of successive steps.",
};
pub(crate) const GRADIENT: OptionInfo =
    OptionInfo { name: "gradient", summary: "natural, or vanilla for comparison." };

pub(crate) const IGO_OPTIONS: &[OptionInfo] =
    &[POPULATION, LEARNING_RATE, WEIGHTS, SELECTION, QUANTILE, RECYCLE, ELITE, ADAPTIVE_RATE];

/// A scheme by its quantile, and its default quantile.
type Scheme = (fn(f64) -> Selection, f64);

const TRUNCATION: Scheme = (Selection::Truncation, 0.25);
const SCHEMES: &[(&str, Scheme)] = &[
    ("truncation", TRUNCATION),
    ("logarithmic", (Selection::Logarithmic, 0.5)),
    ("zero-sum", (Selection::ZeroSum, 0.5)),
    ("geometric", (Selection::Geometric, 0.25)),
];

/// What `settings` ask for, for samples of so many dimensions.
pub(crate) fn plan(
    settings: &Settings,
    defaults: Defaults,
    dimensions: usize,
) -> Result<Plan, SettingsError> {
    let reuse = reuse(settings)?;
    let (iterations, elite) = match reuse {
        Reuse::Nothing => (1, 0),
        Reuse::Recycle(iterations) => (iterations + 1, 0),
        Reuse::Elite(count) => (1, count),
    };
    let room = max_population(dimensions).saturating_sub(elite) / iterations;
    let weighted = settings.weights.len().saturating_sub(elite);
    let population = match (settings.population, settings.weights.last()) {
        (Some(population), _) => population as usize,
        // Further ranks would weigh zero, which is more than the last.
        (None, Some(&last)) if last < 0.0 => weighted.max(1),
        (None, _) => defaults.population.min(room).max(weighted).max(2),
    };
    let held = population.saturating_mul(iterations) + elite;
    check_population(POPULATION.name, held, dimensions)?;
    let selection = selection(settings, reuse, population + elite)?;
    let given_weights = !settings.weights.is_empty();
    SettingsError::unless(held > 1 || given_weights, POPULATION.name, || {
        "one sample has nothing to be ranked against; raise it, or set recycle or elite".into()
    })?;

    let is_fixed = settings.population.is_some() || given_weights || !defaults.follows_farm;
    let metrics = [("natural", Metric::Fisher), ("vanilla", Metric::Euclidean)];
    Ok(Plan {
        population,
        max_population: if is_fixed { population } else { room },
        schedule: schedule(settings, &defaults)?,
        selection: selection.unwrap_or(defaults.selection),
        metric: GRADIENT.word(settings, &metrics)?.unwrap_or(Metric::Fisher),
        reuse,
    })
}

fn reuse(settings: &Settings) -> Result<Reuse, SettingsError> {
    let count = |option: OptionInfo, most| Ok(option.count(settings, 0..=most)?.unwrap_or(0));
    match (count(RECYCLE, 1000)?, count(ELITE, MAX_POPULATION)?) {
        (0, 0) => Ok(Reuse::Nothing),
        (iterations, 0) => Ok(Reuse::Recycle(iterations)),
        (0, count) => Ok(Reuse::Elite(count)),
        _ => {
            Err(SettingsError::new(ELITE.name, "cannot be combined with recycle; set one of them"))
        }
    }
}

/// The scheme that `settings` imply for so many ranks, if any.
fn selection(
    settings: &Settings,
    reuse: Reuse,
    ranks: usize,
) -> Result<Option<Selection>, SettingsError> {
    let quantile = QUANTILE.number(settings, 0.0..=1.0)?;
    SettingsError::unless(quantile != Some(0.0), QUANTILE.name, || "must be above 0".into())?;
    let scheme = SELECTION.word(settings, SCHEMES)?.or(quantile.map(|_| TRUNCATION));
    let weights = &settings.weights;
    let refuse = |problem: String| Err(SettingsError::new(WEIGHTS.name, problem));
    match (weights.last(), scheme, reuse) {
        (None, Some((scheme, default)), _) => Ok(Some(scheme(quantile.unwrap_or(default)))),
        (None, None, Reuse::Elite(count)) => Ok(Some(Selection::Best(count))),
        (None, None, _) => Ok(None),
        (Some(_), Some(_), _) => refuse("cannot be combined with selection or quantile".into()),
        (Some(_), ..) if weights.len() > ranks => {
            refuse(format!("{} are given for a population with {ranks} ranks", weights.len()))
        }
        (Some(&last), ..) if last < 0.0 && weights.len() < ranks => refuse(format!(
            "must never increase, but end below zero before the last of {ranks} ranks"
        )),
        (Some(_), ..) => Ok(Some(Selection::Explicit(weights.clone()))),
    }
}

fn schedule(settings: &Settings, defaults: &Defaults) -> Result<Schedule, SettingsError> {
    let adaptive = ADAPTIVE_RATE.flag(settings)?.unwrap_or(false);
    // Adaptation looks at the whole step, so by default it has one rate to adapt.
    let one_rate = adaptive || settings.learning_rate.is_some();
    let default_mean = if one_rate { MeanRate::Shared } else { defaults.mean };
    Ok(Schedule {
        given: settings.learning_rate,
        for_one_sample: defaults.dt / (defaults.population as f64).sqrt(),
        ceiling: defaults.max_dt,
        mean: settings.mean_learning_rate.map_or(default_mean, MeanRate::Given),
        factor: adaptive.then_some(1.0),
    })
}
