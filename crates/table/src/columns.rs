//! The columns of a session's table.

use std::collections::HashSet;

use igo_proto::v1::{FailureKind, Parameter};
use unicode_normalization::UnicodeNormalization;

/// The columns of an export before its parameters.
pub(crate) const LEADING: [&str; 2] = ["id", "value"];
/// The columns of an export after its parameters.
pub(crate) const TRAILING: [&str; 7] =
    ["state", "failure", "worker", "started_at", "finished_at", "offers", "origin"];
/// The column after those.
pub(crate) const SEARCHER: &str = "searcher";
/// The next, in a session with scenarios.
pub(crate) const SCENARIO: &str = "scenario";
/// The next, in sessions with levels, stopped runs and earlier studies.
pub(crate) const LEVEL: &str = "level";
pub(crate) const STOPPED_AT: &str = "stopped_at";
pub(crate) const COST: &str = "cost";
pub(crate) const LEARNED_FROM: &str = "learned_from";
/// The next, in a session with any of those five.
pub(crate) const PARTIAL: &str = "partial";
/// The next, in a session that measures its recommendation.
pub(crate) const CONFIRMS: &str = "confirms";
/// Exports gained these late, so a parameter, a setting or an output keeps such a name.
pub(crate) const MARKS: [&str; 8] =
    [SEARCHER, SCENARIO, LEVEL, STOPPED_AT, COST, LEARNED_FROM, PARTIAL, CONFIRMS];
/// Says that a column of such a name is igo's.
pub(crate) const MARK_PREFIX: &str = "origin_";
/// The last column of an export, where outputs may be what made a result a failure.
pub(crate) const FAILURE_KIND: &str = "failure_kind";
/// What it holds.
pub(crate) const FAILURE_KINDS: [(FailureKind, &str); 2] =
    [(FailureKind::MissingOutput, "missing_output"), (FailureKind::NanOutput, "nan_output")];
/// Marks a column as a parameter's, as in Optuna's tables.
pub(crate) const PARAMETER_PREFIX: &str = "params_";
/// Marks a column as an output's.
pub(crate) const OUTPUT_PREFIX: &str = "outputs_";
/// Marks a column as a series', whose cells are lists.
pub(crate) const SERIES_SUFFIX: &str = "[]";
/// Other headings that a reader gives a meaning to.
const ALIASES: [&str; 7] =
    ["", "number", "duration", "status", "infeasible", "datetime_start", "datetime_complete"];

/// The name of one entry of a parameter: `chord`, or `mask[3]` in a list.
pub(crate) fn label(parameter: &Parameter, entry: usize) -> String {
    indexed(&parameter.name, (parameter.size > 0).then_some(entry))
}

/// A name, with the index of an entry if it is a list's.
pub(crate) fn indexed(name: &str, entry: Option<usize>) -> String {
    entry.map_or_else(|| name.to_owned(), |entry| format!("{name}[{entry}]"))
}

/// The label of every entry of every parameter.
pub(crate) fn labels(parameters: &[Parameter]) -> impl Iterator<Item = String> {
    parameters.iter().flat_map(|parameter| {
        (0..parameter.size.max(1) as usize).map(move |entry| label(parameter, entry))
    })
}

/// The heading of every entry: its label, with the prefix where another column has that name.
pub(crate) fn headings(parameters: &[Parameter]) -> Vec<String> {
    let reserved: HashSet<_> =
        LEADING.into_iter().chain(TRAILING).chain([FAILURE_KIND]).map(fold).collect();
    let mut taken = HashSet::new();
    let unique = |mut heading: String| {
        while reserved.contains(&fold(&heading)) || !taken.insert(heading.clone()) {
            heading.insert_str(0, PARAMETER_PREFIX);
        }
        heading
    };
    labels(parameters).map(unique).collect()
}

/// The heading of each output: its name, with the prefix where that could be misread.
pub(crate) fn output_headings(parameters: &[Parameter], outputs: &[String]) -> Vec<String> {
    let reserved =
        LEADING.into_iter().chain(TRAILING).chain([FAILURE_KIND]).chain(ALIASES).map(fold);
    let taken: HashSet<_> = reserved.chain(labels(parameters).map(|label| fold(&label))).collect();
    let heading = |name: &String| {
        let is_marked =
            [PARAMETER_PREFIX, OUTPUT_PREFIX].iter().any(|mark| fold(name).starts_with(mark));
        // An entry just beyond a list would be taken for a miscounted one.
        let is_entry = name
            .rsplit_once('[')
            .is_some_and(|(list, _)| taken.contains(&fold(&indexed(list, Some(0)))));
        let is_plain =
            !is_marked && !is_entry && !taken.contains(&fold(name)) && name.trim() == name;
        if is_plain { name.clone() } else { format!("{OUTPUT_PREFIX}{name}") }
    };
    outputs.iter().map(heading).collect()
}

/// The heading of one of the [`MARKS`], beside these `others`.
pub(crate) fn mark_heading(mark: &str, others: &[String]) -> String {
    let mut heading = mark.to_owned();
    while others.iter().any(|other| fold(other) == heading) {
        heading.insert_str(0, MARK_PREFIX);
    }
    heading
}

/// The one of the [`MARKS`] that may have this heading.
pub(crate) fn mark_of(heading: &str) -> Option<&'static str> {
    let heading = fold(heading);
    MARKS.into_iter().find(|mark| *mark == heading.trim_start_matches(MARK_PREFIX))
}

/// A name without the differences that people do not mean: letter case, how words are parted,
/// and how accents are encoded.
pub(crate) fn fold(name: &str) -> String {
    let parts_words = |letter: char| letter.is_whitespace() || "_\u{feff}\u{200b}".contains(letter);
    let words: Vec<_> = name.split(parts_words).filter(|word| !word.is_empty()).collect();
    words.join("_").to_lowercase().nfc().collect()
}
