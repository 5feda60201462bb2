//! Finding the value in a command's output, in constant memory.

use regex::bytes::{Regex, RegexBuilder};

/// Output is searched whenever this much has gathered...
const WINDOW: usize = 1 << 20;
/// ...and then this much is kept, so that a match may span lines.
const OVERLAP: usize = 64 << 10;
const SHOWN_BYTES: usize = 200;

/// Compiles a `--pattern`, in which `^` and `$` match at each line.
pub fn pattern(source: &str) -> Result<Regex, regex::Error> {
    RegexBuilder::new(source).multi_line(true).crlf(true).build()
}

/// Follows standard output for its last non-empty line, or the last match of a pattern.
pub struct ValueFinder<'a> {
    pattern: Option<&'a Regex>,
    window: Vec<u8>,
    found: Option<Vec<u8>>,
}

impl<'a> ValueFinder<'a> {
    pub fn new(pattern: Option<&'a Regex>) -> Self {
        Self { pattern, window: Vec::new(), found: None }
    }

    pub fn feed(&mut self, bytes: &[u8]) {
        self.window.extend_from_slice(bytes);
        if self.window.len() < WINDOW {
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

    /// The value, or why there is none.
    pub fn finish(mut self) -> Result<f64, String> {
        self.search(self.window.len());
        let found = self.found.ok_or_else(|| match self.pattern {
            Some(pattern) => {
                format!("nothing in the output matches the pattern {}", pattern.as_str())
            }
            None => "the command printed nothing".to_owned(),
        })?;
        if found.contains(&0) {
            return Err(
                "the output has zero bytes in it, as UTF-16 does; it must be ASCII or UTF-8"
                    .to_owned(),
            );
        }
        let text = String::from_utf8_lossy(&found);
        let shown = &text[..text.floor_char_boundary(SHOWN_BYTES)];
        let source = if self.pattern.is_some() {
            "what the pattern captured"
        } else {
            "the last line of output"
        };
        parse_number(&text).ok_or_else(|| format!("{source} is not a number: {:?}", shown.trim()))
    }

    fn search(&mut self, end: usize) {
        let output = &self.window[..end];
        let found = match self.pattern {
            Some(pattern) => pattern.find_iter(output).last().and_then(|last| {
                let groups = pattern.captures_at(output, last.start())?;
                Some(groups.iter().skip(1).flatten().next().unwrap_or(last).as_bytes())
            }),
            None => {
                output.trim_ascii_end().rsplit(is_line_end).next().filter(|line| !line.is_empty())
            }
        };
        if let Some(found) = found {
            self.found = Some(found.to_vec());
        }
    }
}

/// A lone carriage return ends a line too: progress bars print them.
fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// Reads a number as C, Python or Fortran prints it.
pub fn parse_number(text: &str) -> Option<f64> {
    let text =
        text.trim_matches(|character: char| character.is_whitespace() || character == '\u{feff}');
    text.parse().ok().or_else(|| text.replace(['D', 'd', 'Q', 'q'], "e").parse().ok()).or_else(
        || {
            // Fortran leaves out the letter where an exponent has three digits: 0.15+101.
            let (mantissa, exponent) = text.split_at_checked(text.len().checked_sub(4)?)?;
            let is_fortran = mantissa.contains('.') && exponent.starts_with(['+', '-']);
            is_fortran.then(|| format!("{mantissa}e{exponent}").parse().ok())?
        },
    )
}

/// The end of standard error.
#[derive(Default)]
pub(super) struct Tail(Vec<u8>);

impl Tail {
    const BYTES: usize = 4096;

    pub(super) fn feed(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(&bytes[bytes.len().saturating_sub(Self::BYTES)..]);
        self.0.drain(..self.0.len().saturating_sub(Self::BYTES));
    }

    /// `problem`, followed by what the command said.
    pub(super) fn explain(&self, problem: &str) -> String {
        match String::from_utf8_lossy(&self.0).replace("\r\n", "\n").trim() {
            "" => problem.to_owned(),
            said => format!("{problem}; its standard error ends with:\n{said}"),
        }
    }
}
