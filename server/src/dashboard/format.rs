//! Numbers, times and users' text, for a glance.

use igo_session::{Definition, Spec, Summary, Timestamp};
use igo_table::digits;

/// A real to so many significant digits.
pub(super) fn number(value: f64, digits: usize) -> String {
    as_it_is(format!("{value:.*e}", digits - 1).parse().unwrap_or(value))
}

/// A value of a session's objective, to the digits that matter there.
pub(super) fn value(value: f64, Summary { definition, progress, .. }: &Summary) -> String {
    let least_gain = progress.advice.and_then(|advice| advice.least_gain);
    as_it_is(digits::value(value, definition.spec.tolerance, least_gain))
}

/// What to call the best result, where it is not the answer.
pub(super) fn name_of_best(spec: &Spec) -> Option<&'static str> {
    spec.algorithm
        .noisy
        .then_some("Luckiest run")
        .or(spec.has_scatter().then_some("Best single run"))
}

/// A real that has been rounded.
fn as_it_is(rounded: f64) -> String {
    match rounded.abs() {
        0.0 => "0".to_owned(),
        1e-4..1e7 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

/// Such as 12,345.
pub(super) fn count(count: u64) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", self::count(count / 1000), count % 1000),
    }
}

/// Such as "1 worker" or "3 workers".
pub(super) fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", count(number), if number == 1 { "" } else { "s" })
}

pub(super) fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}

pub(super) fn seconds(from: Timestamp, to: Timestamp) -> f64 {
    to.saturating_sub(from) as f64 / 1e6
}

/// Such as "350 ms" or "2 h 5 min".
pub(super) fn duration(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    match whole {
        _ if seconds < 0.995 => format!("{} ms", number(1e3 * seconds.max(0.0), 2)),
        ..60 => format!("{} s", number(seconds, 2)),
        60..600 => format!("{} min {} s", whole / 60, whole % 60),
        600..3600 => format!("{} min", whole / 60),
        3600..86_400 => format!("{} h {} min", whole / 3600, whole / 60 % 60),
        _ => format!("{} d {} h", count(whole / 86_400), whole / 3600 % 24),
    }
}

pub(super) fn ago(time: Timestamp, now: Timestamp) -> String {
    match seconds(time, now) {
        ..1.0 => "just now".to_owned(),
        seconds @ 60.0..600.0 => format!("{} min ago", seconds as u64 / 60),
        seconds => format!("{} ago", duration(seconds)),
    }
}

/// Such as "2026-01-31 14:05 UTC".
pub(super) fn date(time: Timestamp) -> String {
    let text = prost_types::Timestamp { seconds: time.div_euclid(1_000_000), nanos: 0 }.to_string();
    format!("{} UTC", text.get(..16).unwrap_or(&text).replace('T', " "))
}

/// A session's name, or else the start of its id.
pub(super) fn name(definition: &Definition) -> String {
    match definition.spec.name.trim() {
        "" => definition.id.to_string()[..8].to_owned(),
        name => visible(name, 120),
    }
}

/// The two ends of a user's text in at most `letters`, without anything that would hide or
/// reorder its neighbours. Escaping is left to whatever writes the markup.
pub(super) fn visible(text: &str, letters: usize) -> String {
    let is_hidden = |letter: char| {
        letter.is_control() && !"\t\r\n".contains(letter)
            || matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    let mut shown: Vec<_> =
        text.chars().map(|letter| if is_hidden(letter) { '\u{fffd}' } else { letter }).collect();
    if shown.len() > letters {
        shown.splice(letters / 2..shown.len() - (letters - 1) / 2, ['…']);
    }
    shown.into_iter().collect()
}

/// A clause as a sentence of its own.
pub(super) fn sentence(clause: &str) -> String {
    let mut letters = clause.trim_end_matches('.').chars();
    let first = letters.next().into_iter().flat_map(char::to_uppercase);
    first.chain(letters).chain(['.']).collect()
}

pub(super) fn worker(label: &str, letters: usize) -> String {
    visible(if label.is_empty() { "unnamed" } else { label }, letters)
}
