//! What only the whole table can tell of a row, gathered in a first pass.

use std::collections::{HashMap, HashSet};

use super::Record;

#[derive(Default)]
pub(super) struct Survey {
    /// For each of Ray Tune's trials, the iteration and the line of its last report.
    last_reports: HashMap<String, (u64, usize)>,
    /// The outputs that equal `value` in every row of an export so far.
    equal_to_value: Option<HashSet<String>>,
}

impl Survey {
    pub(super) fn note(&mut self, record: &Record) {
        let layout = &record.layout;
        if let Some((trial, iteration)) = report(record) {
            let last = self.last_reports.entry(trial).or_default();
            *last = (*last).max((iteration, record.line));
        }
        if layout.is_own && !record.cell(layout.spare_value).is_empty() {
            let value = record.text(layout.spare_value);
            let equal = layout.outputs.iter().filter(|output| record.text(Some(output.1)) == value);
            let mut equal: HashSet<_> = equal.map(|output| output.0.clone()).collect();
            equal.retain(|name| self.equal_to_value.as_ref().is_none_or(|all| all.contains(name)));
            self.equal_to_value = Some(equal);
        }
    }

    /// Whether the row is from part of the way, and a later one has its trial's result.
    pub(super) fn is_superseded(&self, record: &Record) -> bool {
        let last = report(record).and_then(|(trial, _)| self.last_reports.get(&trial));
        last.is_some_and(|&(_, line)| line != record.line)
    }

    /// How many trials reported fewer iterations than the longest. Ray's table does not say why.
    pub(super) fn short_trials(&self) -> usize {
        let iterations = self.last_reports.values().map(|&(iteration, _)| iteration);
        let longest = iterations.clone().max().unwrap_or(0);
        iterations.filter(|iteration| (1..longest).contains(iteration)).count()
    }

    /// Whether `value` only repeats a named objective, and so is no output of its own.
    pub(super) fn is_value_a_copy(&self) -> bool {
        self.equal_to_value.as_ref().is_some_and(|names| !names.is_empty())
    }
}

/// A row's trial, and its iteration or zero.
fn report(record: &Record) -> Option<(String, u64)> {
    let (trial, iteration) = record.layout.trial?;
    // pandas writes a column that has gaps as reals.
    let iteration = record.text(Some(iteration)).trim().replace(',', ".").parse().unwrap_or(0.0);
    let trial = record.text(Some(trial)).trim().to_owned();
    (!trial.is_empty()).then_some((trial, iteration as u64))
}
