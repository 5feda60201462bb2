//! A record's cells as a run's seed, scenario and level.

use std::collections::HashMap;

use igo_proto::v1::{self, Parameter, value::Kind};

use super::layout::Wanted;
use super::number::Numbers;
use super::point::{Entries, Miss, SKIP_OUTSIDE};
use super::{Cell, Error, Record, entry, listed, quoted};
use crate::columns::labels;
use crate::inputs::{self, SEED};
use crate::values::{self, Values};

const MOST_SEED: f64 = i32::MAX as f64;
/// What single precision loses of a setting.
const ROUND_OFF: f64 = 1e-6;

/// The scenarios or the levels, as the texts that a table has for them.
pub(super) struct Settings<'a> {
    /// "scenario" or "level".
    noun: &'static str,
    all: &'a [v1::Point],
    inputs: Vec<Parameter>,
    /// For each entry of each setting, its texts in all. Where a list is shorter, that is empty.
    choices: Vec<Vec<String>>,
    by_texts: HashMap<Vec<String>, usize>,
}

impl<'a> Settings<'a> {
    pub(super) fn new(noun: &'static str, all: &'a [v1::Point]) -> Self {
        let inputs = inputs::settings(all);
        let (mut choices, mut by_texts) =
            (vec![Vec::new(); labels(&inputs).count()], HashMap::new());
        for (k, settings) in all.iter().enumerate() {
            let texts: Vec<_> =
                inputs.iter().flat_map(|own| texts(own, &settings.values)).collect();
            for (choices, text) in choices.iter_mut().zip(&texts) {
                choices.extend((!choices.contains(text)).then(|| text.clone()));
            }
            by_texts.insert(texts, k);
        }
        Self { noun, all, inputs, choices, by_texts }
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.inputs.iter().any(|own| own.name == name)
    }

    /// Adds a record's settings to its `values`, and says whose they are.
    fn read(
        &self,
        record: &Record,
        wanted: &Wanted,
        numbers: &Numbers,
        values: &mut Values,
    ) -> Result<u32, Miss> {
        let (noun, mut choices, mut texts) = (self.noun, self.choices.iter(), Vec::new());
        for given in Entries::of(record, wanted).filter(|own| self.has(&own.input.name)) {
            for (entry, choices) in (0..given.input.size.max(1) as usize).zip(&mut choices) {
                let text = setting(given.cell(entry), choices, numbers);
                texts.push(text.ok_or_else(|| mismatch(noun, &given, entry, choices, numbers))?);
            }
        }
        let Some(&k) = self.by_texts.get(&texts) else {
            let pairs =
                labels(&self.inputs).zip(&texts).map(|(label, text)| format!("{label}={text}"));
            let pairs = listed(&pairs.collect::<Vec<_>>());
            let problem = format!("no {noun} has these settings together: {pairs}{SKIP_OUTSIDE}");
            return Err(Miss::Outside(Error::on_line(record.line, problem)));
        };
        values.extend(self.all[k].values.clone());
        Ok(k as u32)
    }
}

/// Adds a run's seed and settings to its `values`, and gives its scenario if the session has any.
pub(super) fn read(
    record: &Record,
    wanted: &Wanted,
    numbers: &Numbers,
    values: &mut Values,
) -> Result<Option<u32>, Miss> {
    if let Some(given) = Entries::of(record, wanted).nth(wanted.parameters.len())
        && wanted.has_seed
        && !given.is_empty()
    {
        let seed =
            seed(given.cell(0), numbers).map_err(|why| Miss::Unreadable(given.error(0, &why)))?;
        values.insert(SEED.to_owned(), v1::Value { kind: Some(Kind::Integer(seed)) });
    }
    // In a table that says which runs were cheap, an empty cell must not pass for a full run.
    if level_entries(record, wanted).any(|own| !own.is_empty() || !own.lacks_a_column()) {
        wanted.levels.read(record, wanted, numbers, values)?;
    }
    let has_scenarios = !wanted.scenarios.all.is_empty();
    has_scenarios.then(|| wanted.scenarios.read(record, wanted, numbers, values)).transpose()
}

/// Whether a record has a setting of the session's levels.
pub(super) fn has_level(record: &Record, wanted: &Wanted) -> bool {
    level_entries(record, wanted).any(|own| !own.is_empty() && !own.is_filled(0))
}

fn level_entries<'a>(record: &'a Record, wanted: &'a Wanted) -> impl Iterator<Item = Entries<'a>> {
    Entries::of(record, wanted).filter(|own| wanted.levels.has(&own.input.name))
}

/// A whole real has no point, so that it is one choice with the same integer.
fn texts(setting: &Parameter, scenario: &Values) -> Vec<String> {
    let value = scenario.get(&setting.name);
    let mut texts = value.map(values::entries).unwrap_or_default();
    if let Some(Kind::Real(_) | Kind::Reals(_)) = value.and_then(|own| own.kind.as_ref()) {
        texts.iter_mut().for_each(|text| text.truncate(text.trim_end_matches(".0").len()));
    }
    texts.resize(setting.size.max(1) as usize, String::new());
    texts
}

fn seed(cell: &Cell, numbers: &Numbers) -> Result<i64, String> {
    let seed = cell.number(numbers)?;
    if seed.fract() == 0.0 && (0.0..=MOST_SEED).contains(&seed) {
        return Ok(seed as i64);
    }
    Err(format!(
        "{seed} is not a whole number from 0 to {MOST_SEED}. Without that column, the seeds count as unknown"
    ))
}

/// The one of the `choices` that a cell means.
fn setting(cell: &Cell, choices: &[String], numbers: &Numbers) -> Option<String> {
    entry::choice(cell, choices, numbers).ok().or_else(|| {
        let given =
            cell.number(numbers).or_else(|_| entry::bit(cell, numbers).map(f64::from)).ok()?;
        let near = choices.iter().filter_map(|choice| {
            let own: f64 = choice.parse().ok()?;
            let gap = (own - given).abs();
            // Two whole numbers are not meant as one, however large they are.
            let are_whole = own.fract() == 0.0 && given.fract() == 0.0;
            (gap <= if are_whole { 0.0 } else { ROUND_OFF * own.abs() }).then_some((gap, choice))
        });
        near.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, choice)| choice.clone())
    })
}

/// Why an entry of a setting is none of its `choices`.
fn mismatch(
    noun: &str,
    given: &Entries,
    entry: usize,
    choices: &[String],
    numbers: &Numbers,
) -> Miss {
    let (cell, error) = (given.cell(entry), |problem: &str| given.error(entry, problem));
    let problem = format!("no {noun} has {}; they have {}", quoted(&cell.text()), listed(choices));
    match cell.number(numbers) {
        _ if cell.is_empty() => {
            Miss::Unfinished(error(&format!("it is empty, so the run's {noun} is unknown")))
        }
        Err(problem) if given.input.kind.is_some() => Miss::Unreadable(error(&problem)),
        _ if given.is_filled(entry) => Miss::Unreadable(error(&problem)),
        _ => Miss::Outside(error(&(problem + SKIP_OUTSIDE))),
    }
}
