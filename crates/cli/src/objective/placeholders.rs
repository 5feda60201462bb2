//! `{name}` in a command's arguments and input files.

use std::collections::{HashMap, HashSet};

use igo_table::values::{self, Values};

use super::notation::Notation;

/// The most names in one list of a message.
const NAMES_SHOWN: usize = 100;

/// The names that placeholders may have.
#[derive(Clone)]
pub struct Names<'a> {
    in_order: Vec<&'a str>,
    known: HashSet<&'a str>,
    /// The size of each that is a list.
    sizes: HashMap<&'a str, usize>,
    /// Names whose braces belong to the solver.
    literal: HashSet<String>,
    /// `-` and `.` make a name only where parameters use them, so that `{a-b}` stays awk or TeX.
    joiners: Vec<char>,
}

/// Bytes with placeholders. Everything around them passes through unchanged, in any encoding that extends ASCII.
#[derive(Debug, Default)]
pub struct Fillable {
    slots: Vec<Slot>,
    tail: Vec<u8>,
    /// What looks like a placeholder and is none, once each, with its line if there are several.
    pub unknown: Vec<String>,
}

#[derive(Debug)]
struct Slot {
    /// The literal bytes that come before it.
    before: Vec<u8>,
    name: String,
    entry: Option<usize>,
    notation: Option<Notation>,
}

impl<'a> Names<'a> {
    pub fn new(names: impl IntoIterator<Item = &'a str>) -> Self {
        let in_order: Vec<_> = names.into_iter().collect();
        let joiners = ['-', '.']
            .into_iter()
            .filter(|&joiner| in_order.iter().any(|name| name.contains(joiner)))
            .collect();
        Self {
            known: in_order.iter().copied().collect(),
            in_order,
            sizes: HashMap::new(),
            literal: HashSet::new(),
            joiners,
        }
    }

    /// Lets `{name[0]}` and so on stand for the entries of a list.
    pub fn add_list(&mut self, name: &'a str, size: usize) {
        self.sizes.insert(name, size);
    }

    /// Leaves these names in their braces, in any letter case, unless they are parameters.
    pub fn leave(&mut self, names: impl IntoIterator<Item = String>) {
        self.literal.extend(names.into_iter().map(|name| name.to_lowercase()));
    }

    /// The valid placeholders, for a message.
    pub fn valid(&self) -> String {
        listed(self.in_order.iter().map(|name| format!("{{{name}}}")))
    }

    /// What stands in the braces that `bytes` start with, if it looks like a placeholder.
    fn braced<'b>(&self, bytes: &'b [u8]) -> Option<&'b str> {
        let inside = bytes.strip_prefix(b"{")?;
        let end = inside
            .iter()
            .position(|byte| matches!(byte, b'{' | b'}'))
            .filter(|&end| inside[end] == b'}')?;
        let text = std::str::from_utf8(&inside[..end]).ok()?;
        let is_ours = |target: &str| self.known.contains(target) || self.entry_of(target).is_some();
        let is_formatted = text.rsplit_once(':').is_some_and(|(target, notation)| {
            let looks_meant = notation.starts_with('.') && Notation::parse(notation).is_some();
            let is_attempt = Notation::is_attempt(notation) && !is_member(target, notation);
            self.is_bare(target) && looks_meant || is_ours(target) && is_attempt
        });
        (self.is_bare(text) || is_ours(text) || is_formatted).then_some(text)
    }

    /// The list and the index in a text such as `x[3]`. The list may be shorter.
    fn entry_of<'b>(&self, text: &'b str) -> Option<(&'b str, usize)> {
        let (name, index) = text.strip_suffix(']')?.rsplit_once('[')?;
        Some((name, index.parse().ok()?)).filter(|_| self.sizes.contains_key(name))
    }

    fn is_bare(&self, name: &str) -> bool {
        name.starts_with(|first: char| first.is_alphabetic() || first == '_')
            && name
                .chars()
                .all(|next| next.is_alphanumeric() || next == '_' || self.joiners.contains(&next))
    }

    /// What the text of a placeholder stands for.
    fn meaning(&self, text: &str) -> Option<Slot> {
        let slot = |target: &str, notation| {
            let entry = self.entry_of(target).filter(|(name, index)| *index < self.sizes[name]);
            let (name, entry) = if self.known.contains(target) {
                (target, None)
            } else {
                (entry?.0, Some(entry?.1))
            };
            Some(Slot { before: Vec::new(), name: name.to_owned(), entry, notation })
        };
        slot(text, None).or_else(|| {
            let (target, notation) = text.rsplit_once(':')?;
            // This is jq's `{x:.x}`, and no format.
            let notation =
                Some(notation).filter(|own| !is_member(target, own.trim_start_matches('.')))?;
            slot(target, Some(Notation::parse(notation)?))
        })
    }

    fn is_left(&self, text: &str) -> bool {
        let name = text.rsplit_once(':').map_or(text, |(name, _)| name);
        self.literal.contains(&name.to_lowercase())
    }
}

impl Fillable {
    /// Finds the placeholders. `{{name}}` is a literal `{name}`; `${name}` and other braces are literal too.
    pub fn parse(bytes: &[u8], names: &Names) -> Self {
        let (mut parsed, mut met) = (Self::default(), HashSet::new());
        let (mut position, mut line, has_lines) = (0, 1, bytes.contains(&b'\n'));
        while let Some(rest @ [byte, after @ ..]) = bytes.get(position..) {
            let braced = names.braced(rest).filter(|_| !bytes[..position].ends_with(b"$"));
            if *byte == b'{'
                && let Some(text) = names.braced(after)
                && after.get(text.len() + 2) == Some(&b'}')
            {
                parsed.tail.extend(&after[..text.len() + 2]);
                position += text.len() + 4;
            } else if let Some(text) = braced
                && let Some(slot) = names.meaning(text)
            {
                let before = std::mem::take(&mut parsed.tail);
                parsed.slots.push(Slot { before, ..slot });
                position += text.len() + 2;
            } else {
                if let Some(text) = braced.filter(|text| !names.is_left(text) && met.insert(*text))
                {
                    let place = if has_lines { format!(" on line {line}") } else { String::new() };
                    parsed.unknown.push(format!("{{{text}}}{place}"));
                }
                parsed.tail.push(*byte);
                (position, line) = (position + 1, line + usize::from(*byte == b'\n'));
            }
        }
        parsed
    }

    /// Bytes in which nothing is to be replaced.
    pub fn verbatim(bytes: Vec<u8>) -> Self {
        Self { tail: bytes, ..Self::default() }
    }

    /// The parameters that it has placeholders for.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.slots.iter().map(|slot| slot.name.as_str())
    }

    /// The parameters that it writes as whole numbers.
    pub fn rounded_names(&self) -> impl Iterator<Item = &str> {
        let rounded =
            self.slots.iter().filter(|slot| slot.notation.is_some_and(Notation::is_whole));
        rounded.map(|slot| slot.name.as_str())
    }

    /// The bytes with each placeholder replaced by its value, which is not searched for more.
    pub fn fill(&self, values: &Values) -> Vec<u8> {
        let mut filled = Vec::new();
        for Slot { before, name, entry, notation } in &self.slots {
            let all =
                values.get(name).map(values::entries).unwrap_or_default().into_iter().enumerate();
            let meant = all.filter(|(index, _)| entry.is_none_or(|entry| entry == *index));
            let texts = meant.map(|(_, text)| {
                notation.and_then(|notation| notation.apply(&text)).unwrap_or(text)
            });
            filled.extend(before);
            filled.extend(texts.collect::<Vec<_>>().join(",").bytes());
        }
        filled.extend(&self.tail);
        filled
    }
}

/// Whether `{name:rest}` is an object's member, as in JavaScript's `{x:x}`, though `x` is a format too.
fn is_member(name: &str, rest: &str) -> bool {
    rest.trim_start() == name && !["d", "e", "E", "f", "g", "G"].contains(&rest)
}

pub(super) fn listed(names: impl Iterator<Item = String>) -> String {
    names.take(NAMES_SHOWN).collect::<Vec<_>>().join(", ")
}
