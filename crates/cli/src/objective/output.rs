//! Finding the value and the named numbers in a command's output, in constant memory.

use regex::bytes::{Regex, RegexBuilder};

use super::named::VALUE;
pub use super::named::{Named, Readings, parse_json};
pub use super::number::parse_number;

/// Output is searched whenever this much has gathered...
const WINDOW: usize = 1 << 20;
/// ...and then this much is kept, so that a match may span lines.
pub(super) const OVERLAP: usize = 64 << 10;
/// A line of JSON is kept whole up to this length, which leaves room for the longest series.
const LONGEST_LINE: usize = 8 << 20;
const SHOWN_BYTES: usize = 200;

/// Compiles a `--pattern`, in which `^` and `$` match at each line.
pub fn pattern(source: &str) -> Result<Regex, regex::Error> {
    RegexBuilder::new(source).multi_line(true).crlf(true).build()
}

/// Follows standard output for the patterns' last matches. With no pattern, it follows the lines
/// that say `name = number`, and the last line.
pub struct ValueFinder<'a> {
    patterns: &'a [Regex],
    window: Vec<u8>,
    /// The length of the line that is still being written.
    unfinished: usize,
    /// The text of the value.
    found: Option<Vec<u8>>,
    outputs: Named<'a>,
}

impl<'a> ValueFinder<'a> {
    /// `needed` are the session's needed outputs.
    pub fn new(patterns: &'a [Regex], needed: &'a [String]) -> Self {
        Self {
            patterns,
            window: Vec::new(),
            unfinished: 0,
            found: None,
            outputs: Named::new(needed),
        }
    }

    pub fn feed(&mut self, bytes: &[u8]) {
        self.window.extend_from_slice(bytes);
        let since_line_end = bytes.iter().rev().position(is_line_end);
        self.unfinished = since_line_end.unwrap_or(self.unfinished + bytes.len());
        if self.window.len() < WINDOW || self.is_within_long_json() {
            return;
        }
        // A line that is still being written may end in half a number.
        let unfinished = self.window.iter().rev().take(OVERLAP).position(is_line_end).unwrap_or(0);
        let end = self.window.len() - unfinished;
        self.search(end);
        let cut = end - OVERLAP;
        let to_line_start = self.window[cut..end].iter().position(is_line_end).unwrap_or(0);
        self.window.drain(..cut + to_line_start);
    }

    fn is_within_long_json(&self) -> bool {
        let line =
            self.window.len().checked_sub(self.unfinished).map(|start| &self.window[start..]);
        self.patterns.is_empty()
            && self.unfinished >= OVERLAP
            && self.window.len() < WINDOW + LONGEST_LINE
            && line.is_some_and(|line| matches!(line.trim_ascii_start(), [b'{' | b'[', ..]))
    }

    /// The outputs, among which the value is named `value`. Where the session needs nothing else, a
    /// missing value is an error that says why.
    pub fn finish(self) -> Result<Readings, String> {
        let (outputs, problem) = self.into_outputs();
        problem.map_or_else(|| outputs.into_readings(), Err)
    }

    /// What there is, and the problem if that is to be all.
    pub(super) fn into_outputs(mut self) -> (Named<'a>, Option<String>) {
        self.search(self.window.len());
        let last_line = self.found.as_deref().filter(|_| self.patterns.is_empty());
        let is_json = last_line.map_or(Ok(false), |line| self.outputs.read_last_line(line));
        let problem = match (is_json, self.value()) {
            (Err(problem), _) => Some(problem),
            (_, Ok(value)) => {
                self.outputs.insert(VALUE, value);
                None
            }
            (Ok(is_json), Err(_)) if is_json || self.outputs.has(VALUE) => None,
            (_, Err(problem)) => self.outputs.needs_only_the_value().then_some(problem),
        };
        (self.outputs, problem)
    }

    fn value(&self) -> Result<f64, String> {
        let found = self.found.as_ref().ok_or_else(|| match self.patterns {
            [] => "the command printed nothing".to_owned(),
            [pattern] => format!("nothing in the output matches the pattern {}", pattern.as_str()),
            _ => "no pattern has matched the value: name its group (?<value>...)".to_owned(),
        })?;
        if found.contains(&0) {
            return Err(
                "the output has zero bytes in it, as UTF-16 does; it must be ASCII or UTF-8"
                    .to_owned(),
            );
        }
        let text = String::from_utf8_lossy(found);
        let shown = &text[..text.floor_char_boundary(SHOWN_BYTES)];
        let source = if !self.patterns.is_empty() {
            "what the pattern captured"
        } else {
            "the last line of output"
        };
        parse_number(&text).ok_or_else(|| format!("{source} is not a number: {:?}", shown.trim()))
    }

    fn search(&mut self, end: usize) {
        let output = &self.window[..end];
        let mut found = None;
        if self.patterns.is_empty() {
            output.split(is_line_end).for_each(|line| self.outputs.read_line(line));
            found =
                output.trim_ascii_end().rsplit(is_line_end).next().filter(|line| !line.is_empty());
        }
        let is_sole = self.patterns.len() == 1 && self.outputs.needs_only_the_value();
        for pattern in self.patterns {
            let names: Vec<&str> = pattern.capture_names().flatten().collect();
            // One pattern in a session without outputs gives the value, whatever its groups are named.
            let gives_value = !names.contains(&VALUE) && (names.is_empty() || is_sole);
            for groups in pattern.captures_iter(output) {
                let first = groups.iter().skip(1).flatten().next().or(groups.get(0));
                let value = if gives_value { first } else { groups.name(VALUE) };
                found = value.map(|value| value.as_bytes()).or(found);
                for name in names.iter().filter(|name| **name != VALUE) {
                    groups
                        .name(name)
                        .inspect(|group| self.outputs.read_capture(name, group.as_bytes()));
                }
            }
        }
        if let Some(found) = found {
            self.found = Some(found.to_vec());
        }
    }
}

/// A lone carriage return ends a line too: progress bars print them.
pub(super) fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}
