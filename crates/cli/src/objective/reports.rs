//! Finding reports of progress in a command's log as it comes, in constant memory.

use std::collections::BTreeMap;

use regex::bytes::{Captures, Regex};

use super::named::VALUE;
use super::number::parse_number;
use super::output::{OVERLAP, is_line_end};

/// The name of the group that has a report's step.
const STEP: &str = "step";

/// A run's numbers so far, among which the value is named `value`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Report {
    pub step: u32,
    pub outputs: BTreeMap<String, f64>,
}

/// Puts one run's reports together. Each pattern adds its numbers to the latest of the others.
pub struct ReportFinder<'a> {
    patterns: &'a [Regex],
    /// As for `--pattern`, a lone one then gives the value, whatever its group is named.
    needs_only_the_value: bool,
    /// How often each pattern has matched, unless one of them gives the step.
    counts: Option<Vec<u32>>,
    latest: Report,
}

/// The end of one stream of text.
#[derive(Default)]
pub struct Log {
    window: Vec<u8>,
    /// For each pattern, where its next match may begin.
    starts: Vec<usize>,
}

impl<'a> ReportFinder<'a> {
    /// `needed` are the session's needed outputs.
    pub fn new(patterns: &'a [Regex], needed: &[String]) -> Self {
        let has_step =
            patterns.iter().any(|own| own.capture_names().any(|name| name == Some(STEP)));
        Self {
            patterns,
            needs_only_the_value: needed.iter().all(|name| name == VALUE),
            counts: (!has_step).then(|| vec![0; patterns.len()]),
            latest: Report::default(),
        }
    }

    /// Adds `bytes` to a `log`, and passes on the reports that they complete.
    pub fn feed(&mut self, log: &mut Log, bytes: &[u8], mut pass_on: impl FnMut(&Report)) {
        log.window.extend_from_slice(bytes);
        log.starts.resize(self.patterns.len(), 0);
        // A line that is still being written may end in half a number.
        if let Some(unfinished) = bytes.iter().rev().position(is_line_end) {
            let (lines, mut matches) = (&log.window[..log.window.len() - unfinished], Vec::new());
            for (k, (pattern, start)) in self.patterns.iter().zip(&mut log.starts).enumerate() {
                while let Some(groups) =
                    (*start < lines.len()).then(|| pattern.captures_at(lines, *start)).flatten()
                {
                    *start = groups.get_match().end().max(*start + 1);
                    matches.push((k, groups));
                }
            }
            matches.sort_by_key(|(_, groups)| groups.get_match().start());
            for (k, groups) in matches {
                if self.read(k, &groups) {
                    pass_on(&self.latest);
                }
            }
        }
        log.forget_the_old();
    }

    /// Takes in a match of pattern `k`, and says whether it had a number to report.
    fn read(&mut self, k: usize, groups: &Captures) -> bool {
        let number = |text: &[u8]| {
            parse_number(&String::from_utf8_lossy(text)).filter(|number| !number.is_nan())
        };
        if let Some(counts) = &mut self.counts {
            counts[k] = counts[k].saturating_add(1);
            self.latest.step = self.latest.step.max(counts[k]);
        } else if let Some(step) = groups.name(STEP) {
            let Some(step @ 0.0..) = number(step.as_bytes()) else { return false };
            self.latest.step = step as u32;
        }
        let pattern = &self.patterns[k];
        let named = || pattern.capture_names().flatten().filter(|name| *name != STEP);
        let is_sole = self.patterns.len() == 1 && self.needs_only_the_value;
        let gives_value = named().all(|name| is_sole && name != VALUE);
        // Without any group, the whole match is the value.
        let all = pattern.capture_names().zip(groups.iter()).skip(usize::from(groups.len() > 1));
        let mut others = all.filter(|(name, _)| *name != Some(STEP)).filter_map(|(_, own)| own);
        let value = others.next().filter(|_| gives_value).map(|group| (VALUE, group));
        let mut has_number = false;
        for (name, group) in
            named().filter_map(|name| Some((name, groups.name(name)?))).chain(value)
        {
            let found = number(group.as_bytes());
            has_number |= found.is_some();
            // An earlier number must not pass for the latest.
            self.latest.outputs.remove(name);
            self.latest.outputs.extend(found.map(|found| (name.to_owned(), found)));
        }
        has_number
    }
}

impl Log {
    /// Keeps enough for a match to span lines.
    fn forget_the_old(&mut self) {
        if self.window.len() >= 2 * OVERLAP {
            let cut = self.window.len() - OVERLAP;
            let cut = cut + self.window[cut..].iter().position(is_line_end).unwrap_or(0);
            self.window.drain(..cut);
            self.starts.iter_mut().for_each(|start| *start = start.saturating_sub(cut));
        }
    }
}
