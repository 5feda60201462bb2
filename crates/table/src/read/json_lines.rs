//! JSON Lines, flattened into the headings and cells that CSV would have.

use std::sync::Arc;

use serde_json::{Map, Value as Json};

use super::layout::{Layout, Wanted};
use super::{Cell, Error, Record, Records};
use crate::columns::{
    CONFIRMS, LEARNED_FROM, MARK_PREFIX, MARKS, OUTPUT_PREFIX, PARAMETER_PREFIX, PARTIAL, SCENARIO,
    SEARCHER, SERIES_SUFFIX, indexed,
};

/// The members that may hold a point.
const POINTS: [&str; 3] = ["values", "params", "parameters"];

pub(super) fn records<'a>(text: &'a str, wanted: &'a Wanted) -> Records<'a> {
    let lines = (1..).zip(text.lines().flat_map(|line| line.split('\r')));
    let mut previous: Option<Arc<Layout>> = None;
    Box::new(lines.filter(|(_, text)| !text.trim().is_empty()).map(move |(line, text)| {
        let mut object =
            serde_json::from_str(text).map_err(|error| not_an_object(line, text, &error))?;
        let gradients = crate::gradients::take(&mut object, &wanted.options.needed_outputs);
        let (headings, cells): (Vec<_>, _) = flatten(object, wanted).into_iter().unzip();
        let layout = match previous.take().filter(|layout| layout.headings == headings) {
            Some(layout) => layout,
            None => {
                Arc::new(Layout::new(headings, wanted).map_err(|why| Error::on_line(line, why))?)
            }
        };
        previous = Some(Arc::clone(&layout));
        Ok(Record { line, layout, cells, gradients })
    }))
}

fn not_an_object(line: usize, text: &str, error: &serde_json::Error) -> Error {
    let problem = error.to_string();
    let problem = problem.rsplit_once(" at line ").map_or(&*problem, |(problem, _)| problem);
    let column = error.column();
    // As Python's json module writes them.
    let is_special = |rest: &str| rest.starts_with("NaN") || rest.starts_with("Infinity");
    let advice = match text.get(column.saturating_sub(1)..).is_some_and(is_special) {
        true => "JSON has no NaN or Infinity, so put it in quotation marks",
        false => "each line must be one JSON object",
    };
    Error(format!("line {line}, column {column}: {problem}; {advice}"))
}

fn flatten(mut object: Map<String, Json>, wanted: &Wanted) -> Vec<(String, Cell)> {
    // In an export these members are igo's, and an input may have the same heading.
    if object.contains_key("origin") && object.get("values").is_some_and(Json::is_object) {
        let end = object.keys().position(|name| name == PARTIAL).unwrap_or(0);
        let has_studies = object.keys().take(end).any(|name| name == LEARNED_FROM);
        let kept = |(place, (name, member)): (usize, (String, Json))| match &*name {
            LEARNED_FROM | PARTIAL if has_studies => Some((format!("{MARK_PREFIX}{name}"), member)),
            SEARCHER | SCENARIO | PARTIAL | CONFIRMS => None,
            _ if place < end && MARKS.contains(&&*name) => None,
            _ => Some((name, member)),
        };
        object = object.into_iter().enumerate().filter_map(kept).collect();
    }
    let is_needed_whole = |name: &String, value: &Json| {
        value.is_array() && wanted.options.needed_outputs.contains(name)
    };
    let series = |(name, list): (String, Json)| {
        (format!("{OUTPUT_PREFIX}{name}{SERIES_SUFFIX}"), Cell::Text(list.to_string()))
    };
    let mut cells = Vec::new();
    for (name, member) in object {
        match member {
            Json::Object(point) if POINTS.contains(&&*name.to_lowercase()) => {
                for (name, value) in point {
                    let heading = |entry| {
                        let unknown = || format!("{PARAMETER_PREFIX}{}", indexed(&name, entry));
                        wanted.heading_of(&name, entry).map_or_else(unknown, str::to_owned)
                    };
                    cells.extend(entries(value).map(|(entry, cell)| (heading(entry), cell)));
                }
            }
            Json::Object(outputs) if name.eq_ignore_ascii_case("outputs") => {
                for (name, value) in outputs {
                    if is_needed_whole(&name, &value) {
                        cells.push(series((name, value)));
                        continue;
                    }
                    let heading = |entry| format!("{OUTPUT_PREFIX}{}", indexed(&name, entry));
                    cells.extend(entries(value).map(|(entry, cell)| (heading(entry), cell)));
                }
            }
            Json::Object(all) if name == "series" => cells.extend(all.into_iter().map(series)),
            value if is_needed_whole(&name, &value) => cells.push(series((name, value))),
            Json::Object(config) if name == "config" => flatten_config(name, config, &mut cells),
            value => {
                cells.extend(entries(value).map(|(entry, cell)| (indexed(&name, entry), cell)))
            }
        }
    }
    cells
}

/// Under the headings of Ray Tune's own table, such as `config/model/depth`.
fn flatten_config(path: String, config: Map<String, Json>, cells: &mut Vec<(String, Cell)>) {
    for (name, member) in config {
        let path = format!("{path}/{name}");
        match member {
            Json::Object(inner) => flatten_config(path, inner, cells),
            value => {
                cells.extend(entries(value).map(|(entry, cell)| (indexed(&path, entry), cell)))
            }
        }
    }
}

fn entries(value: Json) -> impl Iterator<Item = (Option<usize>, Cell)> {
    let entries: Vec<_> = match value {
        Json::Array(list) => (0..).map(Some).zip(list).collect(),
        single => vec![(None, single)],
    };
    entries.into_iter().map(|(entry, value)| match value {
        Json::Number(number) => (entry, Cell::Number(number)),
        Json::String(text) => (entry, Cell::Text(text)),
        Json::Null => (entry, Cell::Text(String::new())),
        other => (entry, Cell::Text(other.to_string())),
    })
}
