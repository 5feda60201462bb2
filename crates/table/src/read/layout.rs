//! Which column of a table holds what.

mod columns;
mod outputs;

use std::collections::{HashMap, HashSet};

use igo_proto::v1::{Parameter, parameter::Kind};

use self::columns::Unclaimed;
use super::setup::Settings;
use super::{Content, Options, listed, quoted};
use crate::columns::{
    FAILURE_KIND, LEADING, LEARNED_FROM, LEVEL, PARAMETER_PREFIX, PARTIAL, TRAILING, fold,
    headings, label, labels, mark_of,
};
use crate::inputs;

/// What marks a parameter's column in Ray Tune's table, and in Python's frame of results.
const OTHER_PREFIXES: [&str; 2] = ["config/", "values."];
const STATES: [&str; 3] = ["state", "status", "trial_status"];

/// The columns that a session needs.
pub(super) struct Wanted<'a> {
    pub(super) parameters: &'a [Parameter],
    /// Those, and for results any seed and settings.
    pub(super) inputs: Vec<Parameter>,
    pub(super) has_seed: bool,
    pub(super) scenarios: Settings<'a>,
    pub(super) levels: Settings<'a>,
    pub(super) options: &'a Options,
    /// For each entry, whether a table must have its column.
    is_required: Vec<bool>,
    /// For each entry, its heading in an export.
    headings: Vec<String>,
    /// For each entry, the headings that it answers to, best first.
    spellings: Vec<Vec<String>>,
    /// For each entry, those that come before them in any table but an export.
    other_spellings: Vec<Vec<String>>,
    /// The folded form of all those, and of the headings of the value and the needed outputs.
    known: HashSet<String>,
    /// Each input's size, and the position of its first entry.
    places: HashMap<String, (usize, usize)>,
}

/// The place of each wanted column in one table.
pub(super) struct Layout {
    pub(super) headings: Vec<String>,
    /// For each entry of each input. One that is not required may have none.
    pub(super) entries: Vec<Option<usize>>,
    pub(super) id: Option<usize>,
    /// That of the first objective.
    pub(super) value: Option<usize>,
    /// The column `value`, where the first objective has another.
    pub(super) spare_value: Option<usize>,
    pub(super) states: Vec<usize>,
    /// The flags in Python's frame of results.
    pub(super) discarded: Option<usize>,
    pub(super) outside: Option<usize>,
    pub(super) stopped: Option<usize>,
    /// Its level, and its flag for a run that is no answer.
    pub(super) level: Option<(usize, usize)>,
    /// Of an export or such a frame.
    pub(super) learned_from: Option<usize>,
    /// Dakota's, which says what evaluated the row.
    pub(super) interface: Option<usize>,
    /// Ray Tune's trial, and the iteration of its report.
    pub(super) trial: Option<(usize, usize)>,
    pub(super) failure: Option<usize>,
    pub(super) failure_kind: Option<usize>,
    pub(super) worker: Option<usize>,
    pub(super) started_at: Option<usize>,
    pub(super) finished_at: Option<usize>,
    pub(super) offers: Option<usize>,
    /// Each output that has a column, and whether the session needs it.
    pub(super) outputs: Vec<(String, usize, bool)>,
    /// The columns that hold reals or integers.
    pub(super) numbers: Vec<usize>,
    pub(super) ignored: Vec<String>,
    /// The heading and the name of each objective whose column has only a number.
    pub(super) numbered: Vec<(String, String)>,
    /// Whether igo wrote the table.
    pub(super) is_own: bool,
}

impl<'a> Wanted<'a> {
    pub(super) fn new(parameters: &'a [Parameter], options: &'a Options) -> Self {
        // The session itself chooses the settings of points that are queued, and a study had its own.
        let (has_seed, scenarios, levels) = match (options.content, &options.earlier) {
            (Content::Results, None) => {
                (options.seeded, &options.scenarios[..], &options.levels[..])
            }
            _ => Default::default(),
        };
        let inputs = [parameters, &inputs::beside_parameters(has_seed, scenarios, levels)].concat();
        let headings = headings(&inputs);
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
        let spellings: Vec<Vec<_>> = labels(&inputs).zip(&headings).map(spell).collect();
        let respell = |label: String| {
            let prefixed = OTHER_PREFIXES.iter().map(|prefix| format!("{prefix}{label}"));
            prefixed.filter(|prefixed| !exported.contains(prefixed)).collect()
        };
        let other_spellings: Vec<Vec<_>> = labels(&inputs).map(respell).collect();
        let names = spellings.iter().chain(&other_spellings).flatten();
        let mut known: HashSet<_> =
            names.chain(&options.needed_outputs).map(|name| fold(name)).collect();
        known.insert(fold(options.value_column.as_deref().unwrap_or("value")));
        let places = inputs.iter().scan(0, |next, input| {
            let (size, first) = (input.size as usize, *next);
            *next += size.max(1);
            Some((input.name.clone(), (size, first)))
        });
        let places = places.collect();
        let is_required = inputs.iter().enumerate().flat_map(|(k, own)| {
            let required = match k < parameters.len() {
                true if own.when.is_empty() && options.earlier.is_none() => usize::MAX,
                true => 0,
                false => inputs::fewest_entries(scenarios, &own.name).unwrap_or(0),
            };
            (0..own.size.max(1) as usize)
                .map(move |entry| entry < required && options.fill_for(own, entry).is_none())
        });
        let is_required = is_required.collect();
        Self {
            parameters,
            inputs,
            has_seed,
            scenarios: Settings::new("scenario", scenarios),
            levels: Settings::new("level", levels),
            options,
            is_required,
            headings,
            spellings,
            other_spellings,
            known,
            places,
        }
    }

    pub(super) fn knows(&self, heading: &str) -> bool {
        self.known.contains(&fold(heading))
    }

    /// The heading of an entry of a list, or with `None`, of a single value.
    pub(super) fn heading_of(&self, name: &str, entry: Option<usize>) -> Option<&str> {
        let &(size, first) = self.places.get(name)?;
        // A setting may be a list in one scenario, and a single value in another.
        let is_setting = self.scenarios.has(name) || self.levels.has(name);
        entry
            .map_or(size == 0 || is_setting, |entry| entry < size)
            .then(|| &*self.headings[first + entry.unwrap_or(0)])
    }
}

impl Layout {
    pub(super) fn new(headings: Vec<String>, wanted: &Wanted) -> Result<Self, String> {
        let mut columns = Unclaimed::new(&headings);
        let marks = columns.claim_marks();
        let named_value = wanted
            .options
            .value_column
            .as_ref()
            .map(|name| columns.claim(&[name])?.ok_or_else(|| columns.missing(&quoted(name))));
        let named_value = named_value.transpose()?;
        let entries = columns.claim_entries(wanted)?;
        let wants_results = wanted.options.content == Content::Results;
        let mut numbered = Vec::new();
        let outputs = match wants_results {
            true => columns.claim_outputs(wanted, &entries, &mut numbered)?,
            false => Vec::new(),
        };
        let objective = wanted.options.needed_outputs.first();
        let objective =
            outputs.iter().find(|output| Some(&output.0) == objective).map(|output| output.1);
        let (value, spare_value) = match (named_value, objective) {
            _ if wanted.options.is_value_derived => {
                (None, named_value.or(columns.claim(&["value"])?))
            }
            (None, None) if wants_results => (columns.claim_value()?, None),
            (None, Some(own)) => (Some(own), columns.claim(&["value"])?),
            (named, _) => (named, None),
        };
        let states = STATES.iter().filter_map(|name| columns.claim(&[name]).transpose());
        let states = states.collect::<Result<_, _>>()?;
        let discarded = columns.claim(&["discarded"])?;
        let outside = columns.claim(&["outside"])?;
        let [stopped, level, partial, learned_from] = ["stopped", LEVEL, PARTIAL, LEARNED_FROM]
            .map(|name| columns.is_frame().then(|| columns.claim_last(name)).flatten());
        let learned_from = learned_from.or(marks.get(LEARNED_FROM).copied());
        let interface = if columns.has("eval_id") { columns.claim(&["interface"])? } else { None };
        let trial = match columns.is_rays() {
            true => columns.claim(&["trial_id"])?.zip(columns.claim(&["training_iteration"])?),
            false => None,
        };
        let failure = columns.claim(&["failure"])?;
        let failure_kind = columns.claim(&[FAILURE_KIND])?;
        let worker = columns.claim(&["worker"])?;
        let started_at = columns.claim(&["started_at", "datetime_start"])?;
        let finished_at = columns.claim(&["finished_at", "datetime_complete"])?;
        // It only helps to recognize a row, so two such columns are no reason to refuse a table.
        let id = columns.claim(&["id"]).unwrap_or(None);
        let offers = columns.claim(&["offers"])?;

        let is_number = wanted.inputs.iter().flat_map(|parameter| {
            let is_number = matches!(parameter.kind, Some(Kind::Real(_) | Kind::Integer(_)));
            std::iter::repeat_n(is_number, parameter.size.max(1) as usize)
        });
        let numbers = entries.iter().zip(is_number).filter(|(_, is_number)| *is_number);
        let numbers = numbers.filter_map(|(&column, _)| column).chain(value).chain(spare_value);
        let needed = outputs.iter().filter(|output| output.2);
        let numbers = numbers.chain(needed.map(|output| output.1)).collect();
        let is_expected = |heading: &str| {
            LEADING.iter().chain(&TRAILING).any(|name| *name == fold(heading))
                || columns.is_redundant(heading)
                || columns.is_own() && mark_of(heading).is_some()
        };
        let ignored = columns.rest().filter(|heading| !is_expected(heading)).cloned().collect();
        let is_own = columns.is_own();
        Ok(Self {
            headings,
            entries,
            id,
            value,
            spare_value,
            states,
            discarded,
            outside,
            stopped,
            level: level.zip(partial),
            learned_from,
            interface,
            trial,
            failure,
            failure_kind,
            worker,
            started_at,
            finished_at,
            offers,
            outputs,
            numbers,
            ignored,
            numbered,
            is_own,
        })
    }
}

impl Unclaimed<'_> {
    fn claim_entries(&mut self, wanted: &Wanted) -> Result<Vec<Option<usize>>, String> {
        let is_export = self.is_own() && !self.is_frame();
        let spellings = wanted.other_spellings.iter().zip(&wanted.spellings);
        let spellings: Vec<Vec<_>> = spellings
            .map(|(others, own)| others.iter().filter(|_| !is_export).chain(own).collect())
            .collect();
        // All exact matches come first: `x` must not take the column of a parameter `X`.
        let exact = spellings.iter().map(|names| self.claim_if(names, |a, b| a == b));
        let exact: Vec<_> = exact.collect::<Result<_, _>>()?;
        let (mut entries, mut missing) = (Vec::new(), Vec::new());
        for (((exact, names), heading), &is_required) in
            exact.into_iter().zip(&spellings).zip(&wanted.headings).zip(&wanted.is_required)
        {
            let column =
                exact.map_or_else(|| self.claim_if(names, |_, _| true), |found| Ok(Some(found)))?;
            missing.extend((column.is_none() && is_required).then(|| heading.clone()));
            entries.push(column);
        }
        if wanted.options.earlier.is_some() {
            return match entries.iter().any(Option::is_some) {
                true => Ok(entries),
                false => Err(self.missing(&format!("any of {}", listed(&wanted.headings)))),
            };
        }
        for list in wanted.inputs.iter().filter(|parameter| parameter.size > 0) {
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
            let of_parameters = &wanted.headings[..labels(wanted.parameters).count()];
            let is_setting = !of_parameters.contains(&missing[0]);
            let cause = if is_setting { ", so the runs' scenarios are unknown" } else { "" };
            Err(self.missing(&(listed(&missing) + cause))
                + ". If all rows had one value, give it as --fill NAME=VALUE")
        }
    }

    fn claim_value(&mut self) -> Result<Option<usize>, String> {
        // Optuna calls it `value_NAME` in a study that names its metric.
        let is_optuna = self.has("number") && self.has("state");
        let named = self.rest().find(|heading| is_optuna && heading.starts_with("value_"));
        let named = named.map_or("value", String::as_str);
        let mut names = vec!["value", named];
        // Dakota's names for a single response that the user has not named.
        if self.has("eval_id") && !self.has("response_fn_2") {
            names.extend(["obj_fn", "response_fn_1"]);
        }
        match self.claim(&names)? {
            // A line of JSON may have a failure alone.
            None if !self.has("failure") => {
                Err(self.missing("\"value\"") + ". Name the objective's column with --value")
            }
            value => Ok(value),
        }
    }
}
