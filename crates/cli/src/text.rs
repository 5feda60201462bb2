//! Text as people save it, and text that is safe to show.

use std::borrow::Cow;
use std::char::REPLACEMENT_CHARACTER;
use std::path::Path;

use anyhow::ensure;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Far more than a table needs for the numbers that a result or a spec may have.
const LARGEST_TABLE: u64 = 64 << 20;

/// The text of a file with data or a result in it.
pub fn read_table(path: &Path) -> anyhow::Result<String> {
    let metadata = path.metadata()?;
    ensure!(metadata.is_file(), "it is not a plain file");
    ensure!(
        metadata.len() <= LARGEST_TABLE,
        "it is larger than the limit of {} MiB",
        LARGEST_TABLE >> 20
    );
    Ok(decode_strictly(&std::fs::read(path)?, None)?.0.into_owned())
}

/// The encoding that a file marks: by a byte-order mark, or by the zero bytes of UTF-16. Else UTF-8.
pub fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => encoding,
        (None, [1..=127, 0, ..]) => UTF_16LE,
        (None, [0, 1..=127, ..]) => UTF_16BE,
        (None, _) => UTF_8,
    }
}

/// A file's text, without a byte-order mark. Bytes that fit no character become U+FFFD.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    encoding_of(bytes).decode_with_bom_removal(bytes).0
}

/// Like [`decode`], but refuses bytes that fit no character. A file that is neither marked nor
/// UTF-8 is read in the `given` encoding, or else as windows-1252; the flag says that it was the latter.
pub fn decode_strictly<'a>(
    bytes: &'a [u8],
    given: Option<&'static Encoding>,
) -> anyhow::Result<(Cow<'a, str>, bool)> {
    let is_workbook = bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0");
    ensure!(!is_workbook, "it is a workbook or an archive: save the table as CSV");
    let (text, encoding, is_damaged) = given.unwrap_or_else(|| encoding_of(bytes)).decode(bytes);
    if !is_damaged {
        return Ok((text, false));
    }
    let is_unmarked = given.is_none() && Encoding::for_bom(bytes).is_none();
    let line = text.split(REPLACEMENT_CHARACTER).next().unwrap_or_default().split('\n').count();
    // Text in a code page is almost never valid UTF-8 beyond ASCII.
    let beyond_ascii = text.chars().filter(|letter| !letter.is_ascii()).count();
    let is_code_page = 2 * text.matches(REPLACEMENT_CHARACTER).count() > beyond_ascii;
    ensure!(
        is_unmarked && encoding == UTF_8 && is_code_page,
        "line {line} is not {}",
        encoding.name()
    );
    Ok((WINDOWS_1252.decode(bytes).0, true))
}

/// Spells out whatever a terminal would obey rather than show, except line feeds and tabs.
pub fn for_terminal(text: &str) -> String {
    escape(text, |character| matches!(character, '\n' | '\t'))
}

/// Like [`for_terminal`], for text that must stay in one cell of one line.
pub fn for_cell(text: &str) -> String {
    escape(text, |_| false)
}

fn escape(text: &str, keep: impl Fn(char) -> bool) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        let reorders = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if (character.is_control() || reorders) && !keep(character) {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}
