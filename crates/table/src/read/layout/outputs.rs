//! Which columns of a table hold outputs.

use std::collections::HashMap;

use igo_proto::MAX_OUTPUT_NAME_BYTES;

use super::{Unclaimed, Wanted};
use crate::columns::{LEADING, OUTPUT_PREFIX, SERIES_SUFFIX, TRAILING, fold};
use crate::read::{Options, quoted};
use crate::values::is_entry_of;

/// Marks an output's column in Python's frame of results.
const FRAME_PREFIX: &str = "outputs.";

impl Unclaimed<'_> {
    /// An output's column has the prefix, or a name that the session knows, or lies where igo
    /// writes it: after the parameters. `numbered` gets the columns that only a number identifies.
    pub(super) fn claim_outputs(
        &mut self,
        wanted: &Wanted,
        entries: &[Option<usize>],
        numbered: &mut Vec<(String, String)>,
    ) -> Result<Vec<(String, usize, bool)>, String> {
        let Options { needed_outputs: needed, known_outputs: known, .. } = wanted.options;
        let from = entries.iter().flatten().max().map_or(0, |last| last + 1);
        let is_frame = self.is_frame();
        let end = self.position(if is_frame { "value" } else { "state" });
        let exported = from..end.filter(|_| self.is_own()).unwrap_or(0);
        let prefix = if is_frame { FRAME_PREFIX } else { OUTPUT_PREFIX };
        let (mut found, mut columns) = (Vec::new(), HashMap::new());
        for (column, heading) in self.headings.iter().enumerate() {
            let is_known = || {
                needed.iter().chain(known).any(|name| name == heading)
                    || heading.ends_with(SERIES_SUFFIX)
                    || needed.iter().any(|list| is_entry_of(heading, list))
            };
            let is_placed = exported.contains(&column);
            let is_bare =
                is_placed && is_frame || !is_reserved(heading) && (is_placed || is_known());
            let name = heading.strip_prefix(prefix).or(is_bare.then_some(heading));
            let Some(name) = name.filter(|name| !self.is_claimed[column] && !name.is_empty())
            else {
                continue;
            };
            if let Some(other) = columns.insert(name, column) {
                let (first, second, name) = (other + 1, column + 1, quoted(name));
                return Err(format!("columns {first} and {second} are both named {name}"));
            }
            if name.trim_end_matches(SERIES_SUFFIX).len() > MAX_OUTPUT_NAME_BYTES {
                let (name, limit) = (quoted(name), MAX_OUTPUT_NAME_BYTES);
                return Err(format!(
                    "the output {name} has a name beyond the limit of {limit} bytes"
                ));
            }
            self.is_claimed[column] = true;
            found.push((name.to_owned(), column));
        }
        self.claim_respelled(needed, &mut found)?;
        let (objectives, named) =
            (&needed[..needed.len().min(wanted.options.objectives)], found.len());
        self.claim_numbered(objectives, &mut found)?;
        let guesses = found[named..].iter();
        numbered
            .extend(guesses.map(|(name, column)| (self.headings[*column].clone(), name.clone())));
        let mark = |(name, column): (String, usize)| {
            let is_needed = needed.iter().any(|own| *own == name || is_entry_of(&name, own));
            (name, column, is_needed)
        };
        Ok(found.into_iter().map(mark).collect())
    }

    /// People change a name's case, and Optuna has prefixes of its own.
    fn claim_respelled(
        &mut self,
        needed: &[String],
        found: &mut Vec<(String, usize)>,
    ) -> Result<(), String> {
        for name in needed.iter().filter(|name| !is_reserved(name)) {
            if found.iter().any(|(known, _)| known == name) {
                continue;
            }
            let is_alike = |known: &String| fold(known) == fold(name) && !needed.contains(known);
            if let Some(alike) = found.iter_mut().find(|(known, _)| is_alike(known)) {
                alike.0.clone_from(name);
            } else {
                let spellings =
                    ["", "user_attrs_", "values_"].map(|prefix| format!("{prefix}{name}"));
                found.extend(self.claim(&spellings)?.map(|column| (name.clone(), column)));
            }
        }
        Ok(())
    }

    /// Optuna and Dakota number the objectives that have no name. They are taken in the spec's order.
    fn claim_numbered(
        &mut self,
        objectives: &[String],
        found: &mut Vec<(String, usize)>,
    ) -> Result<(), String> {
        let (prefix, first) = if self.has("eval_id") { ("obj_fn_", 1) } else { ("values_", 0) };
        let numbered = |objective: usize| format!("{prefix}{}", first + objective);
        let has = |k: &usize| self.has(&numbered(*k));
        let (columns, wanted) = ((0..).take_while(has).count(), objectives.len());
        let is_missing = |name: &String| found.iter().all(|(known, _)| known != name);
        let missing: Vec<_> = (0..wanted).filter(|&k| is_missing(&objectives[k])).collect();
        if wanted < 2 || columns == 0 || missing.is_empty() {
            return Ok(());
        }
        if columns != wanted {
            return Err(format!(
                "there are {columns} numbered objectives, from \"{prefix}{first}\" on, and the session \
                 has {wanted}: head each column that it needs with the objective's name"
            ));
        }
        for k in missing {
            found.extend(self.claim(&[numbered(k)])?.map(|column| (objectives[k].clone(), column)));
        }
        Ok(())
    }
}

/// A line of JSON has `infeasible` as a member of its own.
fn is_reserved(heading: &str) -> bool {
    let folded = fold(heading);
    LEADING.iter().chain(&TRAILING).chain(&["infeasible"]).any(|name| *name == folded)
}
