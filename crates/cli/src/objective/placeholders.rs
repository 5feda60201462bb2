//! `{name}` in a command's arguments and input files.

use std::collections::HashSet;

use anyhow::bail;

use igo_table::values::{self, Values};

/// The names that placeholders may have.
pub struct Names<'a> {
    in_order: Vec<&'a str>,
    known: HashSet<&'a str>,
    /// `-` and `.` make a name only where parameters use them, so that `{a-b}` stays awk or TeX.
    joiners: Vec<char>,
}

/// Bytes with placeholders. Everything around them passes through unchanged, in any encoding that extends ASCII.
#[derive(Debug, Default)]
pub struct Fillable {
    /// Each name, after the literal bytes that come before it.
    slots: Vec<(Vec<u8>, String)>,
    tail: Vec<u8>,
}

impl<'a> Names<'a> {
    pub fn new(names: impl IntoIterator<Item = &'a str>) -> Self {
        let in_order: Vec<_> = names.into_iter().collect();
        let joiners = ['-', '.']
            .into_iter()
            .filter(|&joiner| in_order.iter().any(|name| name.contains(joiner)))
            .collect();
        Self { known: in_order.iter().copied().collect(), in_order, joiners }
    }

    /// The name that `bytes` start with, in braces.
    fn braced<'b>(&self, bytes: &'b [u8]) -> Option<&'b str> {
        let inside = bytes.strip_prefix(b"{")?;
        let end = inside
            .iter()
            .position(|byte| matches!(byte, b'{' | b'}'))
            .filter(|&end| inside[end] == b'}')?;
        let name = std::str::from_utf8(&inside[..end]).ok()?;
        let is_bare = name.starts_with(|first: char| first.is_alphabetic() || first == '_')
            && name
                .chars()
                .all(|next| next.is_alphanumeric() || next == '_' || self.joiners.contains(&next));
        (is_bare || self.known.contains(name)).then_some(name)
    }
}

impl Fillable {
    /// Finds the placeholders. `{{name}}` is a literal `{name}`; `${name}` and other braces are literal too.
    pub fn parse(bytes: &[u8], names: &Names) -> anyhow::Result<Self> {
        let mut parsed = Self::default();
        let mut position = 0;
        while let Some(rest @ [byte, after @ ..]) = bytes.get(position..) {
            if *byte == b'{'
                && let Some(name) = names.braced(after)
                && after.get(name.len() + 2) == Some(&b'}')
            {
                parsed.tail.extend(&after[..name.len() + 2]);
                position += name.len() + 4;
            } else if let Some(name) =
                names.braced(rest).filter(|_| !bytes[..position].ends_with(b"$"))
            {
                if !names.known.contains(name) {
                    let valid: Vec<_> =
                        names.in_order.iter().take(100).map(|name| format!("{{{name}}}")).collect();
                    let line = bytes[..position].iter().filter(|&&byte| byte == b'\n').count() + 1;
                    let place = if bytes.contains(&b'\n') {
                        format!(" on line {line}")
                    } else {
                        String::new()
                    };
                    bail!(
                        "unknown placeholder {{{name}}}{place}; the valid ones are {}. For a literal {{{name}}}, write {{{{{name}}}}}",
                        valid.join(", ")
                    );
                }
                parsed.slots.push((std::mem::take(&mut parsed.tail), name.to_owned()));
                position += name.len() + 2;
            } else {
                parsed.tail.push(*byte);
                position += 1;
            }
        }
        Ok(parsed)
    }

    /// The bytes with each placeholder replaced by its value, which is not searched for more.
    pub fn fill(&self, values: &Values) -> Vec<u8> {
        let mut filled = Vec::new();
        for (before, name) in &self.slots {
            filled.extend(before);
            filled.extend(values.get(name).map(values::to_text).unwrap_or_default().bytes());
        }
        filled.extend(&self.tail);
        filled
    }
}
