//! Reading a table: from text to records, from their headings to a layout, from cells to a row.

mod curves;
mod delimited;
mod earlier;
mod entry;
mod json_lines;
mod layout;
mod number;
mod point;
mod row;
mod setup;
mod state;
mod survey;

use std::collections::BTreeMap;
use std::sync::Arc;

use igo_proto::v1::{self, Parameter};

pub use self::curves::Columns;
use self::layout::{Layout, Wanted};
pub use self::number::DecimalMark;
use self::number::{Evidence, Numbers};
use self::row::Row;
pub use self::state::Meaning;
use self::survey::Survey;
use crate::Rows;
use crate::columns::{label, labels};

/// What a table is read for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Content {
    /// Points, each with a value or a failure.
    #[default]
    Results,
    /// Points alone.
    Points,
}

/// What a table cannot always say of itself.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// What its rows must hold.
    pub content: Content,
    /// The column with the objective's value, if that is not `value`.
    pub value_column: Option<String>,
    /// Its decimal mark. The other mark then groups thousands.
    pub decimal: Option<DecimalMark>,
    /// The outputs that the session needs, its objectives first.
    pub needed_outputs: Vec<String>,
    /// How many objectives its spec names.
    pub objectives: usize,
    /// The session works out its first objective from outputs, so a row needs no value.
    pub is_value_derived: bool,
    /// Others that it has had.
    pub known_outputs: Vec<String>,
    /// A row may have a seed.
    pub seeded: bool,
    /// A row must have the settings of one of these, if there are any.
    pub scenarios: Vec<v1::Point>,
    /// A row may have the settings of one of these. Without any, it is a full run.
    pub levels: Vec<v1::Point>,
    /// The name of the earlier study that the rows are from, if they are not the session's own.
    pub earlier: Option<String>,
    /// The session's, which say what outputs only some scenarios need.
    pub measurements: Vec<v1::Measurement>,
    /// For inputs whose column or cell is missing: a name, and the text to take for it.
    pub fills: Vec<(String, String)>,
    /// Leave out a row that lies outside the space, instead of refusing the table.
    pub skips_outside: bool,
    /// What some words in a column of states mean.
    pub states: Vec<(String, Meaning)>,
}

impl Options {
    /// The text to take where an entry has no value.
    fn fill_for(&self, input: &Parameter, entry: usize) -> Option<&String> {
        let fills = self.fills.iter().rev();
        let found = fills.clone().find(|(name, _)| *name == label(input, entry));
        found.or_else(|| fills.clone().find(|(name, _)| *name == input.name)).map(|(_, text)| text)
    }
}

/// What a table holds.
#[derive(Debug, Default)]
pub struct Table {
    /// Its rows, each a member of the session's space.
    pub rows: Rows,
    /// How many rows were left out because they are no result, by the reason.
    pub skipped: BTreeMap<&'static str, u64>,
    /// The columns that mean nothing to the session.
    pub ignored: Vec<String>,
    /// The parameters that an earlier study's table does not have.
    pub absent: Vec<String>,
    /// How many times could not be read, and were left out of their rows.
    pub unread_times: u64,
    /// Each column that was taken for an objective by its number alone, with that objective.
    pub numbered: Vec<(String, String)>,
    /// How many of Ray Tune's trials reported fewer iterations than the longest.
    pub short_trials: usize,
}

/// Why a table cannot be read, and where.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    fn on_line(line: usize, problem: impl std::fmt::Display) -> Self {
        Self(format!("line {line}: {problem}"))
    }
}

/// One row's cells, and what each of them is.
struct Record {
    line: usize,
    layout: Arc<Layout>,
    cells: Vec<Cell>,
    /// Only JSON Lines has them.
    gradients: crate::gradients::Gradients,
}

enum Cell {
    Text(String),
    /// JSON's, whose decimal mark is beyond doubt.
    Number(serde_json::Number),
}

type Records<'a> = Box<dyn Iterator<Item = Result<Record, Error>> + 'a>;

/// Reads all of a table, delimited or in JSON Lines, or names the first thing that is wrong with it.
pub fn read(text: &str, parameters: &[Parameter], options: &Options) -> Result<Table, Error> {
    let wanted = Wanted::new(parameters, options);
    let is_known = |name: &String| {
        wanted.inputs.iter().any(|own| own.name == *name)
            || labels(&wanted.inputs).any(|label| label == *name)
    };
    if let Some((name, _)) = options.fills.iter().find(|(name, _)| !is_known(name)) {
        return Err(Error(format!("--fill names {}, which is not a parameter", quoted(name))));
    }
    let start = text.trim_start();
    if start.is_empty() {
        return Err(Error("it is empty".into()));
    }
    if start.strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with('{')) {
        return Err(Error("it is a JSON array, and JSON Lines has one object a line".into()));
    }
    let header = (!start.starts_with('{')).then(|| delimited::header(text, &wanted)).transpose()?;
    if let Some(unspaced) = header.as_ref().and_then(|header| delimited::unspaced(text, header))
        && unspaced.len() < text.len()
    {
        return read(&unspaced, parameters, options);
    }
    let records = || match &header {
        Some(header) => delimited::records(text, header),
        None => json_lines::records(text, &wanted),
    };

    let (mut evidence, mut survey) = (Evidence::default(), Survey::default());
    for record in records() {
        let record = record?;
        survey.note(&record);
        for &column in &record.layout.numbers {
            if let Some(Cell::Text(text)) = record.cells.get(column) {
                evidence.note(record.line, text);
            }
        }
    }
    let delimiter = header.as_ref().map_or(b',', |header| header.delimiter);
    let numbers =
        Numbers::new(options.decimal, evidence, delimiter, "--decimal point or --decimal comma")?;

    let short_trials = if options.content == Content::Results { survey.short_trials() } else { 0 };
    let mut table = Table { short_trials, ..Table::default() };
    for record in records() {
        let record = record?;
        if table.rows.is_empty() {
            table.ignored.clone_from(&record.layout.ignored);
            if options.earlier.is_some() {
                table.absent = earlier::absent(&record, &wanted);
            }
            table.numbered.clone_from(&record.layout.numbered);
        }
        match row::read(&record, &wanted, &numbers, &survey)? {
            Row::Kept(evaluation, unread_times) => {
                table.rows.push(&evaluation, parameters, &options.needed_outputs);
                table.unread_times += unread_times;
            }
            Row::Skipped(reason) => *table.skipped.entry(reason).or_default() += 1,
        }
    }
    Ok(table)
}

/// A user's text for a message, of a length that leaves the rest in sight.
fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// The first few of some names, for a message.
fn listed(names: &[String]) -> String {
    const SHOWN: usize = 20;
    let shown: Vec<_> = names.iter().take(SHOWN).map(|name| quoted(name)).collect();
    match names.len().saturating_sub(SHOWN) {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
