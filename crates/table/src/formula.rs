//! Keeping text from being a spreadsheet's formula, by an apostrophe that reading removes again.

use std::borrow::Cow;

pub(crate) fn guard(text: &str) -> Cow<'_, str> {
    if needs_guard(text) { format!("'{text}").into() } else { text.into() }
}

pub(crate) fn unguard(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|text| needs_guard(text)).unwrap_or(cell)
}

fn needs_guard(text: &str) -> bool {
    let is_negative_number = text.starts_with('-') && text.parse().is_ok_and(f64::is_finite);
    // Spreadsheets may skip blanks before a formula. An apostrophe of the text's own needs a guard
    // so that it is not taken for one.
    let is_risky = |first: char| "=+-@'＝＋－＠".contains(first) || first <= ' ';
    text.starts_with(is_risky) && !is_negative_number
}
