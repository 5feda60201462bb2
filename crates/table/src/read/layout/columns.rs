//! Finding a table's columns by their headings.

use std::collections::HashMap;

use crate::columns::{COST, LEARNED_FROM, LEVEL, PARTIAL, STOPPED_AT, fold, mark_of};
use crate::read::{listed, quoted};

/// Columns of pandas, Optuna, Dakota and igo itself that say nothing new.
const REDUNDANT: [&str; 5] = ["", "number", "duration", "eval_id", "infeasible"];
/// What Ray Tune adds to each report.
const RAYS_OWN: [&str; 17] = [
    "checkpoint_dir_name",
    "date",
    "done",
    "experiment_id",
    "experiment_tag",
    "hostname",
    "iterations_since_restore",
    "logdir",
    "node_ip",
    "pid",
    "should_checkpoint",
    "time_since_restore",
    "time_this_iter_s",
    "time_total_s",
    "timestamp",
    "training_iteration",
    "trial_id",
];

/// A table's columns, each of which may be taken for one purpose.
pub(super) struct Unclaimed<'a> {
    pub(super) headings: &'a [String],
    by_folded: HashMap<String, Vec<usize>>,
    pub(super) is_claimed: Vec<bool>,
}

impl<'a> Unclaimed<'a> {
    pub(super) fn new(headings: &'a [String]) -> Self {
        let mut by_folded: HashMap<_, Vec<_>> = HashMap::new();
        for (column, heading) in headings.iter().enumerate() {
            by_folded.entry(fold(heading)).or_default().push(column);
        }
        Self { headings, by_folded, is_claimed: vec![false; headings.len()] }
    }

    pub(super) fn claim(&mut self, names: &[impl AsRef<str>]) -> Result<Option<usize>, String> {
        match self.claim_if(names, |a, b| a == b)? {
            None => self.claim_if(names, |_, _| true),
            exact => Ok(exact),
        }
    }

    /// Takes the column for the first of `names` that has one, among those that fold alike.
    pub(super) fn claim_if(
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

    /// Takes the last column with exactly this heading, unless it is taken.
    pub(super) fn claim_last(&mut self, name: &str) -> Option<usize> {
        let column = self.headings.iter().rposition(|heading| heading == name)?;
        (!std::mem::replace(&mut self.is_claimed[column], true)).then_some(column)
    }

    /// Takes what an export says of its runs' levels, costs and studies. Many a session has a `level`
    /// or a `cost` of its own, so only their place before `partial` shows that these are igo's.
    pub(super) fn claim_marks(&mut self) -> HashMap<&'static str, usize> {
        let origin = self.position("origin").filter(|_| self.is_own() && !self.is_frame());
        let after = self.headings.iter().enumerate().skip(origin.map_or(usize::MAX, |at| at + 1));
        let mut marks: Vec<_> = after.map_while(|(at, own)| Some((mark_of(own)?, at))).collect();
        marks.truncate(marks.iter().position(|(mark, _)| *mark == PARTIAL).map_or(0, |at| at + 1));
        marks.retain(|(mark, _)| [LEVEL, STOPPED_AT, COST, LEARNED_FROM, PARTIAL].contains(mark));
        marks.iter().for_each(|&(_, column)| self.is_claimed[column] = true);
        marks.into_iter().collect()
    }

    pub(super) fn rest(&self) -> impl Iterator<Item = &'a String> {
        let headings = self.headings.iter().zip(&self.is_claimed);
        headings.filter(|(_, is_claimed)| !**is_claimed).map(|(heading, _)| heading)
    }

    /// Whether there is such a column, claimed or not. The name is a folded one.
    pub(super) fn has(&self, name: &str) -> bool {
        self.by_folded.contains_key(name)
    }

    pub(super) fn position(&self, name: &str) -> Option<usize> {
        self.headings.iter().position(|heading| heading == name)
    }

    /// Whether igo wrote the table: as an export, or as Python's frame of results.
    pub(super) fn is_own(&self) -> bool {
        self.position("origin").is_some() && (self.position("state").is_some() || self.is_frame())
    }

    pub(super) fn is_frame(&self) -> bool {
        self.has("origin") && self.headings.windows(2).any(|pair| pair == ["value", "failure"])
    }

    pub(super) fn is_rays(&self) -> bool {
        self.has("trial_id") && self.has("training_iteration")
    }

    /// Whether a column is another program's bookkeeping, which says nothing of a result.
    pub(super) fn is_redundant(&self, heading: &str) -> bool {
        let heading = fold(heading);
        REDUNDANT.contains(&&*heading) || self.is_rays() && RAYS_OWN.contains(&&*heading)
    }

    pub(super) fn missing(&self, names: &str) -> String {
        let is_shown = |heading: &&String| !(self.is_rays() && self.is_redundant(heading));
        let shown: Vec<_> = self.headings.iter().filter(is_shown).cloned().collect();
        format!("there is no column for {names}; the columns are {}", listed(&shown))
    }
}
