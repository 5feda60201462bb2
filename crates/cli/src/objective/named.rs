//! The named numbers that a command prints, within the limits of one result.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use igo_proto::{MAX_OUTPUT_NAME_BYTES, MAX_OUTPUTS};
use regex::{Captures, Regex};
use serde_json::Value as Json;

use super::number::parse_number;

/// The name of a result's value among its outputs.
pub(super) const VALUE: &str = "value";

/// A string, or one of the words that Python's json module writes for what JSON lacks.
static STRING_OR_SPECIAL: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r#""(?:[^"\\]|\\.)*"|(NaN|-?Infinity)"#).expect("it is valid"));

pub(super) struct Named<'a> {
    needed: &'a [String],
    numbers: BTreeMap<String, f64>,
}

impl<'a> Named<'a> {
    pub(super) fn new(needed: &'a [String]) -> Self {
        Self { needed, numbers: BTreeMap::new() }
    }

    pub(super) fn needs_only_the_value(&self) -> bool {
        self.needed.iter().all(|name| name == VALUE)
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.numbers.contains_key(name)
    }

    pub(super) fn into_map(self) -> BTreeMap<String, f64> {
        self.numbers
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

    /// Takes a JSON object's numbers in place of all so far, and says whether the line is one.
    pub(super) fn read_object(&mut self, line: &[u8]) -> Result<bool, String> {
        let line = String::from_utf8_lossy(line);
        let line = line.trim_start_matches('\u{feff}').trim();
        if !line.starts_with('{') {
            return Ok(false);
        }
        let quote = |found: &Captures| {
            found.get(1).map_or(found[0].to_owned(), |word| format!("{:?}", word.as_str()))
        };
        let object: serde_json::Map<String, Json> =
            serde_json::from_str(&STRING_OR_SPECIAL.replace_all(line, quote)).map_err(|error| {
                format!("the last line of output is not a number, nor a JSON object: {error}")
            })?;
        self.numbers.clear();
        object.into_iter().for_each(|(name, member)| self.flatten(name, member));
        Ok(true)
    }

    fn flatten(&mut self, name: String, member: Json) {
        match member {
            Json::Number(number) => self.insert(&name, number.as_f64().unwrap_or(f64::NAN)),
            Json::Bool(flag) => self.insert(&name, f64::from(flag)),
            Json::String(text) => self.read_capture(&name, text.as_bytes()),
            Json::Null => self.insert(&name, f64::NAN),
            Json::Array(list) => {
                (0..).zip(list).for_each(|(k, entry)| self.flatten(format!("{name}[{k}]"), entry))
            }
            Json::Object(inner) => inner
                .into_iter()
                .for_each(|(key, entry)| self.flatten(format!("{name}.{key}"), entry)),
        }
    }
}
