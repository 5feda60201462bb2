//! Checking [`Settings`] against what an algorithm offers, and reading their options.

use std::ops::RangeInclusive;

use crate::base::limits::{MAX_RATE, check_population};
use crate::base::{OptionValue, Settings, SettingsError};

/// One setting of an algorithm.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OptionInfo {
    /// Its name.
    pub name: &'static str,
    /// What it does, and the values that it takes.
    pub summary: &'static str,
}

pub(crate) const POPULATION: OptionInfo =
    OptionInfo { name: "population", summary: "The sample size N. Unset, it grows with the farm." };
pub(crate) const LEARNING_RATE: OptionInfo =
    OptionInfo { name: "learning_rate", summary: "The time step dt." };
pub(crate) const MEAN_LEARNING_RATE: OptionInfo = OptionInfo {
    name: "mean_learning_rate",
    summary: "A time step for the Gaussian's mean alone.",
};
pub(crate) const WEIGHTS: OptionInfo = OptionInfo {
    name: "weights",
    summary: "One weight per rank, best first, never increasing, used exactly as given.",
};
pub(crate) const MARGIN: OptionInfo = OptionInfo {
    name: "margin",
    summary: "The least probability of any bit value or choice. Zero switches it off.",
};

/// Checks what is the same for every algorithm: that `settings` use only what it `offers`, and
/// that their fields make sense for samples of so many dimensions.
pub(crate) fn check(
    settings: &Settings,
    algorithm: &str,
    offers: &[OptionInfo],
    dimensions: usize,
) -> Result<(), SettingsError> {
    let fields = [
        (POPULATION.name, settings.population.is_some()),
        (LEARNING_RATE.name, settings.learning_rate.is_some()),
        (MEAN_LEARNING_RATE.name, settings.mean_learning_rate.is_some()),
        (WEIGHTS.name, !settings.weights.is_empty()),
        // To switch off a margin that is not there asks for nothing.
        (MARGIN.name, settings.margin.is_some_and(|margin| margin != 0.0)),
    ];
    let options = || settings.options.keys().map(String::as_str);
    for used in fields.iter().filter(|field| field.1).map(|field| field.0).chain(options()) {
        SettingsError::unless(offers.iter().any(|offer| offer.name == used), used, || {
            let valid: Vec<_> = offers.iter().map(|offer| offer.name).collect();
            format!("{algorithm} has no such option; its options are {}", valid.join(", "))
        })?;
    }
    match options().find(|option| fields.iter().any(|field| field.0 == *option)) {
        Some(field) => {
            Err(SettingsError::new(field, "has a field of its own, outside the options"))
        }
        None => check_fields(settings, dimensions),
    }
}

fn check_fields(settings: &Settings, dimensions: usize) -> Result<(), SettingsError> {
    let population = settings.population.map(|population| population as usize);
    if let Some(population) = population {
        SettingsError::unless(population > 0, POPULATION.name, || "must be at least 1".into())?;
        check_population(POPULATION.name, population, dimensions)?;
    }
    if let Some(rate) = settings.learning_rate {
        SettingsError::unless(rate > 0.0 && rate <= MAX_RATE, LEARNING_RATE.name, || {
            format!("is {rate:?}, and must be positive and at most {MAX_RATE}")
        })?;
    }
    if let Some(rate) = settings.mean_learning_rate {
        within(MEAN_LEARNING_RATE.name, rate, 0.0..=MAX_RATE)?;
    }
    if let Some(margin) = settings.margin {
        within(MARGIN.name, margin, 0.0..=0.5)?;
    }
    let weights = &settings.weights;
    check_population(WEIGHTS.name, weights.len(), dimensions)?;
    for &weight in weights {
        within(WEIGHTS.name, weight, -MAX_RATE..=MAX_RATE)?;
    }
    match weights.windows(2).position(|pair| pair[1] > pair[0]) {
        Some(rank) => Err(SettingsError::new(
            WEIGHTS.name,
            format!("must never increase, but rank {} outweighs rank {}", rank + 2, rank + 1),
        )),
        None => Ok(()),
    }
}

fn within(field: &str, value: f64, range: RangeInclusive<f64>) -> Result<f64, SettingsError> {
    SettingsError::unless(range.contains(&value), field, || {
        format!("is {value:?}, and must be from {} to {}", range.start(), range.end())
    })?;
    Ok(value)
}

/// Each of these reads the option from `settings`, and gives `None` where it is unset.
impl OptionInfo {
    pub(crate) fn flag(&self, settings: &Settings) -> Result<Option<bool>, SettingsError> {
        self.read(settings, "true or false", |value| match value {
            OptionValue::Flag(flag) => Some(*flag),
            _ => None,
        })
    }

    pub(crate) fn number(
        &self,
        settings: &Settings,
        range: RangeInclusive<f64>,
    ) -> Result<Option<f64>, SettingsError> {
        let valid = format!("a number from {} to {}", range.start(), range.end());
        self.read(settings, &valid, |value| match value {
            OptionValue::Number(number) => range.contains(number).then_some(*number),
            _ => None,
        })
    }

    pub(crate) fn count(
        &self,
        settings: &Settings,
        range: RangeInclusive<usize>,
    ) -> Result<Option<usize>, SettingsError> {
        let valid =
            format!("a whole number from {} to the limit of {}", range.start(), range.end());
        self.read(settings, &valid, |value| match *value {
            OptionValue::Number(number) if number >= 0.0 && number.fract() == 0.0 => {
                Some(number as usize).filter(|count| range.contains(count))
            }
            _ => None,
        })
    }

    /// The meaning of one of `words`.
    pub(crate) fn word<T: Copy>(
        &self,
        settings: &Settings,
        words: &[(&str, T)],
    ) -> Result<Option<T>, SettingsError> {
        let valid: Vec<_> = words.iter().map(|word| word.0).collect();
        self.read(settings, &format!("one of {}", valid.join(", ")), |value| match value {
            OptionValue::Text(text) => words.iter().find(|word| word.0 == text).map(|word| word.1),
            _ => None,
        })
    }

    fn read<T>(
        &self,
        settings: &Settings,
        valid: &str,
        parse: impl FnOnce(&OptionValue) -> Option<T>,
    ) -> Result<Option<T>, SettingsError> {
        let Some(value) = settings.options.get(self.name) else { return Ok(None) };
        let given = match value {
            OptionValue::Flag(flag) => flag.to_string(),
            OptionValue::Number(number) => format!("{number:?}"),
            OptionValue::Text(text) => format!("{text:?}"),
        };
        let refusal = || SettingsError::new(self.name, format!("is {given}, and must be {valid}"));
        parse(value).map(Some).ok_or_else(refusal)
    }
}
