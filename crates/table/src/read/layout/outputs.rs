//! Which columns of a table hold outputs.

use igo_proto::{MAX_OUTPUT_NAME_BYTES, MAX_OUTPUTS};

use super::{Layout, Unclaimed, Wanted};
use crate::columns::{LEADING, OUTPUT_PREFIX, TRAILING, fold};
use crate::read::{Options, quoted};

impl Layout {
    /// The heading and the name of each objective whose column has only a number.
    pub(in crate::read) fn numbered(&self) -> Vec<(String, String)> {
        let named = self
            .outputs
            .iter()
            .map(|(name, column, _)| (self.headings[*column].clone(), name.clone()));
        named
            .filter(|(heading, name)| {
                (0..self.outputs.len()).any(|k| fold(heading) == numbered(k)) && heading != name
            })
            .collect()
    }
}

fn numbered(objective: usize) -> String {
    format!("values_{objective}")
}

impl Unclaimed<'_> {
    /// An output's column has the prefix, or a name that the session knows, or lies where an export
    /// has it: between the parameters and `state`.
    pub(super) fn claim_outputs(
        &mut self,
        wanted: &Wanted,
        entries: &[Option<usize>],
    ) -> Result<Vec<(String, usize, bool)>, String> {
        let Options { needed_outputs: needed, known_outputs: known, .. } = wanted.options;
        let position = |name: &str| self.headings.iter().position(|heading| heading == name);
        let from = entries.iter().flatten().max().map_or(0, |last| last + 1);
        let exported = from..position("origin").and(position("state")).unwrap_or(0);
        let mut found: Vec<(String, usize)> = Vec::new();
        for (column, heading) in self.headings.iter().enumerate() {
            let is_known = || needed.iter().chain(known).any(|name| name == heading);
            let is_bare = !is_reserved(heading) && (exported.contains(&column) || is_known());
            let name = heading.strip_prefix(OUTPUT_PREFIX).or(is_bare.then_some(heading));
            let Some(name) = name.filter(|name| !self.is_claimed[column] && !name.is_empty())
            else {
                continue;
            };
            if let Some((_, other)) = found.iter().find(|(known, _)| known == name) {
                let (first, second, name) = (other + 1, column + 1, quoted(name));
                return Err(format!("columns {first} and {second} are both named {name}"));
            }
            if found.len() == MAX_OUTPUTS || name.len() > MAX_OUTPUT_NAME_BYTES {
                return Err(format!(
                    "the limits are {MAX_OUTPUTS} outputs, with names of {MAX_OUTPUT_NAME_BYTES} bytes"
                ));
            }
            self.is_claimed[column] = true;
            found.push((name.to_owned(), column));
        }
        self.claim_respelled(needed, &mut found)?;
        self.claim_numbered(&needed[..needed.len().min(wanted.options.objectives)], &mut found)?;
        let mark = |(name, column): (String, usize)| (name.clone(), column, needed.contains(&name));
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

    /// Optuna numbers the objectives that a study has not named. They are taken in the spec's order.
    fn claim_numbered(
        &mut self,
        objectives: &[String],
        found: &mut Vec<(String, usize)>,
    ) -> Result<(), String> {
        let has = |k: &usize| self.by_folded.contains_key(&numbered(*k));
        let (columns, wanted) = ((0..).take_while(has).count(), objectives.len());
        let is_missing = |name: &String| found.iter().all(|(known, _)| known != name);
        let missing: Vec<_> = (0..wanted).filter(|&k| is_missing(&objectives[k])).collect();
        if wanted < 2 || columns == 0 || missing.is_empty() {
            return Ok(());
        }
        if columns != wanted {
            return Err(format!(
                "there are {columns} numbered objectives, from \"values_0\" on, and the session has \
                 {wanted}: head each column that it needs with the objective's name"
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
