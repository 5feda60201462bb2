//! What a simulation gave, by name, and what can be wrong with it.

use std::borrow::Cow;
use std::collections::BTreeMap;

/// The name under which objectives and constraints know a result's value.
pub const VALUE: &str = "value";

/// The outputs of one run.
#[derive(Clone, Copy)]
pub struct Outputs<'a> {
    /// Any value is among them, as [`VALUE`].
    pub numbers: &'a BTreeMap<String, f64>,
    /// Whole curves.
    pub series: &'a BTreeMap<String, Vec<f64>>,
    /// The one that it ran under, or zero.
    pub scenario: usize,
}

/// Why outputs cannot be judged.
#[derive(Clone, Debug, PartialEq)]
pub enum Flaw {
    /// These are needed, and not there.
    Missing(Vec<String>),
    /// Something that is needed is NaN, as these words say.
    Nan(String),
    /// A series has the wrong length, or does not cover its data, as these words say.
    Misshapen(String),
}

impl Flaw {
    /// If any of the `entries` of this name is NaN.
    pub(super) fn unless_numbers(name: &str, entries: &[f64]) -> Result<(), Self> {
        let Some(index) = entries.iter().position(|entry| entry.is_nan()) else { return Ok(()) };
        Err(Self::Nan(match entries.len() {
            1 if name == VALUE => "the value was NaN".to_owned(),
            1 => format!("the output {name:?} was NaN"),
            count => format!("the output {name:?} was NaN at entry {index} of {count}"),
        }))
    }
}

impl<'a> Outputs<'a> {
    /// `stress[3]` may be an entry of the series `stress`, and `stress` the numbers `stress[0]`,
    /// `stress[1]` and so on. An empty series is none.
    pub fn get(self, name: &str) -> Option<Cow<'a, [f64]>> {
        let number = || self.numbers.get(name).map(|number| std::slice::from_ref(number).into());
        let entry = || {
            let (series, index) = name.strip_suffix(']')?.rsplit_once('[')?;
            Some(
                std::slice::from_ref(self.series.get(series)?.get(index.parse::<usize>().ok()?)?)
                    .into(),
            )
        };
        let gathered =
            || (0..).map_while(|k| self.numbers.get(&format!("{name}[{k}]")).copied()).collect();
        let series = self.series.get(name).map(Cow::from);
        Some(series.or_else(number).or_else(entry).unwrap_or_else(gathered))
            .filter(|own| !own.is_empty())
    }
}
