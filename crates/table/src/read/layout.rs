//! Which column of a table holds what.

mod outputs;

use std::collections::{HashMap, HashSet};

use igo_proto::v1::{Parameter, parameter::Kind};

use super::{Content, Options, listed, quoted};
use crate::columns::{LEADING, PARAMETER_PREFIX, TRAILING, fold, headings, label, labels};

/// Columns, mostly Optuna's, that say nothing new.
const REDUNDANT: [&str; 4] = ["", "number", "duration", "infeasible"];

/// The columns that a session needs.
pub(super) struct Wanted<'a> {
    pub(super) parameters: &'a [Parameter],
    pub(super) options: &'a Options,
    /// For each entry, its heading in an export.
    headings: Vec<String>,
    /// For each entry, the headings that it answers to, best first.
    spellings: Vec<Vec<String>>,
    /// The folded form of all those, and of the value's heading.
    known: HashSet<String>,
    /// Each parameter's size, and the position of its first entry.
    places: HashMap<&'a str, (usize, usize)>,
}

/// The place of each wanted column in one table.
pub(super) struct Layout {
    pub(super) headings: Vec<String>,
    /// For each entry of each parameter. One that is filled in, or conditional, may have none.
    pub(super) entries: Vec<Option<usize>>,
    pub(super) id: Option<usize>,
    pub(super) value: Option<usize>,
    pub(super) state: Option<usize>,
    pub(super) failure: Option<usize>,
    pub(super) worker: Option<usize>,
    pub(super) started_at: Option<usize>,
    pub(super) finished_at: Option<usize>,
    pub(super) offers: Option<usize>,
    /// Each output that has a column, and whether the session needs it.
    pub(super) outputs: Vec<(String, usize, bool)>,
    /// The columns that hold reals or integers.
    pub(super) numbers: Vec<usize>,
    pub(super) ignored: Vec<String>,
}

impl<'a> Wanted<'a> {
    pub(super) fn new(parameters: &'a [Parameter], options: &'a Options) -> Self {
        let headings = headings(parameters);
        let exported: HashSet<_> = headings.iter().collect();
        // The prefix wins, since Optuna has columns of its own, such as `number` and `duration`.
        let spell = |(label, heading): (String, &String)| {
            let prefixed = Some(format!("{PARAMETER_PREFIX}{label}"));
            let prefixed = prefixed.filter(|prefixed| !exported.contains(prefixed));
            // A reserved name is the parameter's in a table that has no better column for it.
            let bare = Some(label).filter(|label| {
                !exported.contains(label)
                    && (fold(label) != "value" || options.value_column.is_some())
            });
            prefixed.into_iter().chain([heading.clone()]).chain(bare).collect()
        };
        let spellings: Vec<Vec<_>> = labels(parameters).zip(&headings).map(spell).collect();
        let mut known: HashSet<_> = spellings.iter().flatten().map(|name| fold(name)).collect();
        known.insert(fold(options.value_column.as_deref().unwrap_or("value")));
        let places = parameters.iter().scan(0, |next, parameter| {
            let (size, first) = (parameter.size as usize, *next);
            *next += size.max(1);
            Some((parameter.name.as_str(), (size, first)))
        });
        Self { parameters, options, headings, spellings, known, places: places.collect() }
    }

    /// The text to take where an entry has no value.
    pub(super) fn fill_for(&self, parameter: &Parameter, entry: usize) -> Option<&String> {
        let fills = self.options.fills.iter().rev();
        let found = fills.clone().find(|(name, _)| *name == label(parameter, entry));
        found
            .or_else(|| fills.clone().find(|(name, _)| *name == parameter.name))
            .map(|(_, text)| text)
    }

    pub(super) fn count_known(&self, headings: &[String]) -> usize {
        headings.iter().filter(|heading| self.known.contains(&fold(heading))).count()
    }

    /// The heading of an entry of a list, or with `None`, of a single value.
    pub(super) fn heading_of(&self, name: &str, entry: Option<usize>) -> Option<&str> {
        let &(size, first) = self.places.get(name)?;
        entry
            .map_or(size == 0, |entry| entry < size)
            .then(|| &*self.headings[first + entry.unwrap_or(0)])
    }
}

impl Layout {
    pub(super) fn new(headings: Vec<String>, wanted: &Wanted) -> Result<Self, String> {
        let mut columns = Unclaimed::new(&headings);
        let named_value = wanted
            .options
            .value_column
            .as_ref()
            .map(|name| columns.claim(&[name])?.ok_or_else(|| columns.missing(&quoted(name))));
        let named_value = named_value.transpose()?;
        let entries = columns.claim_entries(wanted)?;
        let wants_results = wanted.options.content == Content::Results;
        let outputs =
            if wants_results { columns.claim_outputs(wanted, &entries)? } else { Vec::new() };
        let objective = wanted.options.needed_outputs.first();
        let objective = objective.filter(|name| *name != "value" || wanted.options.objectives > 1);
        let objective =
            outputs.iter().find(|output| Some(&output.0) == objective).map(|output| output.1);
        let value = match (named_value, objective) {
            (None, None) if wants_results => columns.claim_value()?,
            (named, objective) => named.or(objective),
        };
        let state = columns.claim(&["state", "status"])?;
        let failure = columns.claim(&["failure"])?;
        let worker = columns.claim(&["worker"])?;
        let started_at = columns.claim(&["started_at", "datetime_start"])?;
        let finished_at = columns.claim(&["finished_at", "datetime_complete"])?;
        // It only helps to recognize a row, so two such columns are no reason to refuse a table.
        let id = columns.claim(&["id"]).unwrap_or(None);
        let offers = columns.claim(&["offers"])?;

        let is_number = wanted.parameters.iter().flat_map(|parameter| {
            let is_number = matches!(parameter.kind, Some(Kind::Real(_) | Kind::Integer(_)));
            std::iter::repeat_n(is_number, parameter.size.max(1) as usize)
        });
        let numbers = entries.iter().zip(is_number).filter(|(_, is_number)| *is_number);
        let numbers = numbers.filter_map(|(&column, _)| column).chain(value);
        let needed = outputs.iter().filter(|output| output.2);
        let numbers = numbers.chain(needed.map(|output| output.1)).collect();
        let is_expected = |heading: &str| {
            LEADING.iter().chain(&TRAILING).chain(&REDUNDANT).any(|name| *name == fold(heading))
        };
        let ignored = columns.rest().filter(|heading| !is_expected(heading)).cloned().collect();
        Ok(Self {
            headings,
            entries,
            id,
            value,
            state,
            failure,
            worker,
            started_at,
            finished_at,
            offers,
            outputs,
            numbers,
            ignored,
        })
    }
}

/// A table's columns, each of which may be taken for one purpose.
struct Unclaimed<'a> {
    headings: &'a [String],
    by_folded: HashMap<String, Vec<usize>>,
    is_claimed: Vec<bool>,
}

impl<'a> Unclaimed<'a> {
    fn new(headings: &'a [String]) -> Self {
        let mut by_folded: HashMap<_, Vec<_>> = HashMap::new();
        for (column, heading) in headings.iter().enumerate() {
            by_folded.entry(fold(heading)).or_default().push(column);
        }
        Self { headings, by_folded, is_claimed: vec![false; headings.len()] }
    }

    fn claim_entries(&mut self, wanted: &Wanted) -> Result<Vec<Option<usize>>, String> {
        // All exact matches come first: `x` must not take the column of a parameter `X`.
        let exact = wanted.spellings.iter().map(|names| self.claim_if(names, |a, b| a == b));
        let exact: Vec<_> = exact.collect::<Result<_, _>>()?;
        let (mut entries, mut missing) = (Vec::new(), Vec::new());
        let may_lack = wanted.parameters.iter().flat_map(|own| {
            (0..own.size.max(1) as usize)
                .map(move |entry| !own.when.is_empty() || wanted.fill_for(own, entry).is_some())
        });
        for (((exact, names), heading), may_lack) in
            exact.into_iter().zip(&wanted.spellings).zip(&wanted.headings).zip(may_lack)
        {
            let column =
                exact.map_or_else(|| self.claim_if(names, |_, _| true), |found| Ok(Some(found)))?;
            missing.extend((column.is_none() && !may_lack).then(|| heading.clone()));
            entries.push(column);
        }
        for list in wanted.parameters.iter().filter(|parameter| parameter.size > 0) {
            let (beyond, size) = (label(list, list.size as usize), list.size);
            if self.claim(&[&format!("{PARAMETER_PREFIX}{beyond}"), &beyond])?.is_some() {
                let beyond = quoted(&beyond);
                return Err(format!(
                    "{beyond} is beyond the list's {size} entries, counted from 0"
                ));
            }
        }
        if missing.is_empty() {
            Ok(entries)
        } else {
            Err(self.missing(&listed(&missing))
                + ". If all rows had one value, give it as --fill NAME=VALUE")
        }
    }

    fn claim_value(&mut self) -> Result<Option<usize>, String> {
        let has = |name: &str| self.by_folded.contains_key(name);
        // Optuna calls it `value_NAME` in a study that names its metric.
        let is_optuna = has("number") && has("state");
        let named = self.rest().find(|heading| is_optuna && heading.starts_with("value_"));
        let named = named.map_or("value", String::as_str);
        match self.claim(&["value", named])? {
            // A line of JSON may have a failure alone.
            None if !self.by_folded.contains_key("failure") => {
                Err(self.missing("\"value\"") + ". Name the objective's column with --value")
            }
            value => Ok(value),
        }
    }

    fn claim(&mut self, names: &[impl AsRef<str>]) -> Result<Option<usize>, String> {
        match self.claim_if(names, |a, b| a == b)? {
            None => self.claim_if(names, |_, _| true),
            exact => Ok(exact),
        }
    }

    /// Takes the column for the first of `names` that has one, among those that fold alike.
    fn claim_if(
        &mut self,
        names: &[impl AsRef<str>],
        fits: impl Fn(&str, &str) -> bool,
    ) -> Result<Option<usize>, String> {
        for name in names.iter().map(AsRef::as_ref) {
            let alike = self.by_folded.get(&fold(name)).into_iter().flatten().copied();
            let is_open = |&at: &usize| !self.is_claimed[at] && fits(&self.headings[at], name);
            match alike.filter(is_open).collect::<Vec<_>>()[..] {
                [] => {}
                [column] => {
                    self.is_claimed[column] = true;
                    return Ok(Some(column));
                }
                [first, second, ..] => {
                    let (first, second, name) = (first + 1, second + 1, quoted(name));
                    return Err(format!("columns {first} and {second} are both named {name}"));
                }
            }
        }
        Ok(None)
    }

    fn rest(&self) -> impl Iterator<Item = &'a String> {
        let headings = self.headings.iter().zip(&self.is_claimed);
        headings.filter(|(_, is_claimed)| !**is_claimed).map(|(heading, _)| heading)
    }

    fn missing(&self, names: &str) -> String {
        format!("there is no column for {names}; the columns are {}", listed(self.headings))
    }
}
