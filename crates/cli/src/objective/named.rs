//! The named numbers and series that a command gives, within the limits of one result.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use igo_proto::{MAX_OUTPUT_NAME_BYTES, MAX_OUTPUTS, MAX_SERIES_NUMBERS};
use igo_table::gradients::{self, Gradients};
use igo_table::values::is_entry_of;
use regex::{Captures, Regex};
use serde_json::Value as Json;

use super::number::parse_number;

/// The name of a result's value among its outputs.
pub(super) const VALUE: &str = "value";

/// A string, or one of the words that Python and C write for what JSON lacks.
static STRING_OR_SPECIAL: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#""(?:[^"\\]|\\.)*"|((?i)[-+]?(?:nan|inf(?:inity)?))"#).expect("it is valid")
});

pub struct Named<'a> {
    needed: &'a [String],
    numbers: BTreeMap<String, f64>,
    series: BTreeMap<String, Vec<f64>>,
    /// The series that came as JSON, in which form they may have lists within lists.
    lists: BTreeMap<String, Json>,
    gradients: Gradients,
}

/// What is told of one run.
#[derive(Debug, Default)]
pub struct Readings {
    pub outputs: BTreeMap<String, f64>,
    pub series: BTreeMap<String, Vec<f64>>,
    pub gradients: Gradients,
    /// The series that the session does not need, and for which the result has no room.
    pub left_out: Vec<String>,
}

impl<'a> Named<'a> {
    pub fn new(needed: &'a [String]) -> Self {
        let (numbers, series, lists, gradients) = Default::default();
        Self { needed, numbers, series, lists, gradients }
    }

    pub(super) fn needs_only_the_value(&self) -> bool {
        self.needed.iter().all(|name| name == VALUE)
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.numbers.contains_key(name)
    }

    /// An error means that the needed series are too long.
    pub fn into_readings(mut self) -> Result<Readings, String> {
        self.spell_out();
        let mut series: Vec<_> = std::mem::take(&mut self.series).into_iter().collect();
        let is_needed =
            |list: &str| self.needed.iter().any(|name| name == list || is_entry_of(name, list));
        series.sort_by_key(|(name, values)| (!is_needed(name), values.len()));
        let (mut readings, mut room) = (Readings::default(), MAX_SERIES_NUMBERS);
        for (name, values) in series {
            let fits = readings.series.len() < MAX_OUTPUTS
                && (1..=MAX_OUTPUT_NAME_BYTES).contains(&name.len());
            match room.checked_sub(values.len()).filter(|_| fits) {
                Some(left) => (room, _) = (left, readings.series.insert(name, values)),
                None if self.needed.contains(&name) => {
                    return Err(format!(
                        "the series {name:?} has {} numbers, which takes the result past the limit of {MAX_SERIES_NUMBERS}",
                        values.len()
                    ));
                }
                None => readings.left_out.push(name),
            }
        }
        Ok(Readings { outputs: self.numbers, gradients: self.gradients, ..readings })
    }

    /// Programs read a short list's entries as outputs: `stress[0]`, `stress[1]` and so on. One that
    /// needs a list whole came later than that, and is spared them.
    fn spell_out(&mut self) {
        let mut lists: Vec<_> = std::mem::take(&mut self.lists).into_iter().collect();
        let is_spared = self.series.keys().any(|name| self.needed.contains(name));
        lists.sort_by_key(|(name, _)| self.series[name].len());
        for (name, list) in lists {
            let fits =
                self.numbers.len() + self.series[&name].len() + self.needed.len() < MAX_OUTPUTS;
            let keeps_all = fits && !is_spared;
            if keeps_all || self.needed.iter().any(|needed| is_entry_of(needed, &name)) {
                self.entries(name, &list, keeps_all);
            }
        }
    }

    fn entries(&mut self, name: String, member: &Json, keeps_all: bool) {
        match member {
            Json::Array(list) => (0..)
                .zip(list)
                .for_each(|(k, entry)| self.entries(format!("{name}[{k}]"), entry, keeps_all)),
            _ if keeps_all || self.is_needed(&name) => {
                self.insert(&name, number_in(member).unwrap_or(f64::NAN))
            }
            _ => {}
        }
    }

    /// Adds a column of a table. A name that is taken gets a number, as in `time_2`.
    pub(super) fn add_column(&mut self, name: &str, values: Vec<f64>) {
        let numbered = (2..).map(|number| format!("{name}_{number}"));
        let free = [name.to_owned()]
            .into_iter()
            .chain(numbered)
            .find(|own| !self.series.contains_key(own));
        let name = free.unwrap_or_default();
        // A table of one row is how many solvers give single numbers.
        match values[..] {
            [only] => self.insert(&name, only),
            _ => {
                self.numbers.remove(&name);
                self.series.insert(name, values);
            }
        }
    }

    pub(super) fn needed(&self) -> &'a [String] {
        self.needed
    }

    /// A log may have any number of names. Those that are needed always have room.
    pub(super) fn insert(&mut self, name: &str, number: f64) {
        let has_room = self.numbers.len() + self.needed.len() + 1 < MAX_OUTPUTS;
        let fits = has_room && (1..=MAX_OUTPUT_NAME_BYTES).contains(&name.len());
        if fits || self.has(name) || self.is_needed(name) {
            self.numbers.insert(name.to_owned(), number);
        }
    }

    fn is_needed(&self, name: &str) -> bool {
        name == VALUE || self.needed.iter().any(|needed| needed == name)
    }

    /// Reads `name = number`, which a unit or a remark may follow.
    pub(super) fn read_line(&mut self, line: &[u8]) {
        if !line.contains(&b'=') {
            return;
        }
        let line = String::from_utf8_lossy(line);
        let (name, rest) = line.split_once('=').unwrap_or_default();
        let name = name.trim_start_matches('\u{feff}').trim();
        let is_word = name.starts_with(|first: char| first.is_alphabetic() || first == '_')
            && !name.contains(char::is_whitespace);
        let mut words = rest.split_whitespace();
        let number = words.next().and_then(parse_number);
        // More digits or an operator would make it another number.
        let ends = words.next().is_none_or(|word| {
            !word.starts_with(|c: char| c.is_numeric() || "+-*/^=.,".contains(c))
        });
        match number.filter(|_| ends) {
            Some(number) if is_word || self.is_needed(name) => self.insert(name, number),
            // An earlier number must not pass for the last word.
            _ => drop(self.numbers.remove(name)),
        }
    }

    pub(super) fn read_capture(&mut self, name: &str, text: &[u8]) {
        match parse_number(&String::from_utf8_lossy(text)) {
            Some(number) => self.insert(name, number),
            None if self.is_needed(name) => self.insert(name, f64::NAN),
            None => drop(self.numbers.remove(name)),
        }
    }

    /// Takes the JSON of a last line in place of all so far, and says whether the line is that.
    pub(super) fn read_last_line(&mut self, line: &[u8]) -> Result<bool, String> {
        let line = String::from_utf8_lossy(line);
        let line = line.trim_start_matches('\u{feff}').trim();
        let is_wanted_list =
            line.starts_with('[') && !self.needed.iter().any(|name| self.has(name));
        if !line.starts_with('{') && !is_wanted_list {
            return Ok(false);
        }
        let mut fresh = Self::new(self.needed);
        match fresh.read_json(line) {
            Ok(()) => *self = fresh,
            // A log's lines often begin with a bracket.
            Err(_) if line.starts_with('[') => return Ok(false),
            Err(error) => {
                return Err(format!(
                    "the last line of output is not a number, nor a JSON object: {error}"
                ));
            }
        }
        Ok(true)
    }

    /// Adds an object's members. A number alone is the value, and a list is the one series that is needed.
    pub(super) fn read_json(&mut self, text: &str) -> Result<(), String> {
        match (parse_json(text)?, self.needed) {
            (Json::Object(mut object), _) => {
                for (output, own) in gradients::take(&mut object, self.needed) {
                    self.gradients.entry(output).or_default().values.extend(own.values);
                }
                object.into_iter().for_each(|(name, member)| self.flatten(name, member))
            }
            (list @ Json::Array(_), [only]) if only != VALUE => self.flatten(only.clone(), list),
            (Json::Array(_), _) => {
                return Err("a list needs a name, as in {\"stress\": [1, 2]}".to_owned());
            }
            (single, _) => self.flatten(VALUE.to_owned(), single),
        }
        Ok(())
    }

    fn flatten(&mut self, name: String, member: Json) {
        let mut values = Vec::new();
        match member {
            Json::Array(_) if gather(&member, &mut values).is_some() => {
                self.series.insert(name.clone(), values);
                self.lists.insert(name, member);
            }
            Json::Array(list) => {
                (0..).zip(list).for_each(|(k, entry)| self.flatten(format!("{name}[{k}]"), entry))
            }
            Json::Object(inner) => inner
                .into_iter()
                .for_each(|(key, entry)| self.flatten(format!("{name}.{key}"), entry)),
            Json::String(text) => self.read_capture(&name, text.as_bytes()),
            single => self.insert(&name, number_in(&single).unwrap_or(f64::NAN)),
        }
    }
}

/// Reads JSON, in which NaN and the infinities become strings.
pub fn parse_json(text: &str) -> Result<Json, String> {
    let quote = |found: &Captures| {
        found.get(1).map_or(found[0].to_owned(), |word| format!("{:?}", word.as_str()))
    };
    serde_json::from_str(&STRING_OR_SPECIAL.replace_all(text, quote))
        .map_err(|error| error.to_string())
}

/// Adds the numbers of a list, row by row, unless it holds anything else.
fn gather(member: &Json, values: &mut Vec<f64>) -> Option<()> {
    match member {
        Json::Array(list) => list.iter().try_for_each(|entry| gather(entry, values)),
        single => number_in(single).map(|number| values.push(number)),
    }
}

fn number_in(member: &Json) -> Option<f64> {
    match member {
        Json::Number(number) => number.as_f64(),
        Json::Bool(flag) => Some(f64::from(*flag)),
        Json::String(text) => parse_number(text),
        Json::Null => Some(f64::NAN),
        Json::Array(_) | Json::Object(_) => None,
    }
}
