//! Results as lines of text.

use std::borrow::Cow;

use igo_proto::v1::{self, evaluation::Outcome};
use serde_json::{Map, Value as Json, json};

use crate::columns::{
    CONFIRMS, COST, FAILURE_KIND, FAILURE_KINDS, LEADING, LEARNED_FROM, LEVEL, PARTIAL, SCENARIO,
    SEARCHER, SERIES_SUFFIX, STOPPED_AT, TRAILING, headings, mark_heading, output_headings,
};
use crate::formula::guard;
use crate::gradients::{self, GRADIENTS};
use crate::{inputs, values};

/// How a table is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// RFC 4180 with line feeds, and a column for each entry of a list.
    Csv,
    /// One JSON object a line.
    JsonLines,
}

/// Writes a session's results one at a time, so that any number of them can be streamed.
pub struct Writer {
    format: Format,
    inputs: Vec<v1::Parameter>,
    outputs: Vec<String>,
    series: Vec<String>,
    is_constrained: bool,
    has_failure_kinds: bool,
    has_scenarios: bool,
    levels: u32,
    has_stops: bool,
    has_studies: bool,
    has_confirmation: bool,
}

impl Writer {
    /// A writer for the results that `session` has.
    pub fn new(format: Format, session: v1::Session) -> Self {
        let spec = session.spec.unwrap_or_default();
        let mut outputs = session.outputs;
        // A full list may lack an output that an amendment has made necessary since.
        if outputs.len() >= igo_proto::MAX_OUTPUTS {
            let mut unlisted = session.needed_outputs.into_iter().skip(1).collect::<Vec<_>>();
            unlisted.retain(|name| !outputs.contains(name) && !session.series.contains(name));
            outputs.extend(unlisted);
        }
        let has_failure_kinds =
            session.failures > 0 && !(outputs.is_empty() && session.series.is_empty());
        Self {
            format,
            inputs: inputs::of(&spec),
            outputs,
            series: session.series,
            is_constrained: !spec.constraints.is_empty(),
            has_failure_kinds,
            has_scenarios: !spec.scenarios.is_empty(),
            levels: spec.levels.len() as u32,
            has_stops: spec.stop_early.is_some() || session.stopped > 0,
            has_studies: !session.studies.is_empty(),
            has_confirmation: session.confirmation.is_some(),
        }
    }

    /// What comes before the first row.
    pub fn header(&self) -> String {
        if self.format == Format::JsonLines {
            return String::new();
        }
        let headings =
            [headings(&self.inputs), output_headings(&self.inputs, &self.outputs)].concat();
        let marks = self.marks(&v1::Evaluation::default());
        let marks: Vec<_> = marks.iter().map(|(mark, _)| mark_heading(mark, &headings)).collect();
        let cells = LEADING.into_iter().chain(headings.iter().map(String::as_str)).chain(TRAILING);
        let cells = cells
            .chain(marks.iter().map(String::as_str))
            .chain(self.has_failure_kinds.then_some(FAILURE_KIND));
        let series: Vec<_> =
            self.series.iter().map(|name| format!("{name}{SERIES_SUFFIX}")).collect();
        let series = output_headings(&self.inputs, &series);
        csv_line(cells.chain(series.iter().map(String::as_str)).map(guard))
    }

    /// The state of a run that is not a full one of this session's own. Readers that do not know
    /// these words skip such a row, or refuse it.
    pub fn lesser_state(&self, result: &v1::Evaluation) -> Option<&'static str> {
        match result.level {
            _ if result.stopped => Some("stopped"),
            _ if !result.learned_from.is_empty() => Some("earlier"),
            Some(level) if level + 1 < self.levels => Some("cheap"),
            _ => None,
        }
    }

    /// One result, with the end of its line.
    pub fn row(&self, evaluation: v1::Evaluation) -> String {
        let origin = evaluation.origin().as_str_name().trim_start_matches("ORIGIN_").to_lowercase();
        let (marks, lesser_state) = (self.marks(&evaluation), self.lesser_state(&evaluation));
        let v1::Candidate { id, values, .. } = evaluation.candidate.unwrap_or_default();
        let (value, failure) = match evaluation.outcome {
            Some(Outcome::Value(value)) => (Some(value), None),
            // An earlier study may lack what this session needs, and still have had a value.
            Some(Outcome::Failure(_)) if !evaluation.learned_from.is_empty() => {
                (evaluation.outputs.get("value").copied(), None)
            }
            Some(Outcome::Failure(failure)) => (None, Some(failure)),
            None => (None, None),
        };
        let kind = failure.as_ref().map(v1::Failure::kind);
        let kind = FAILURE_KINDS.iter().find(|(own, _)| Some(*own) == kind).map(|(_, word)| *word);
        let state = match value {
            _ if evaluation.retried => "retried",
            _ if evaluation.discarded => "discarded",
            _ if let Some(state) = lesser_state => state,
            Some(_) if evaluation.outside => "outside",
            None => "failed",
            Some(_) if evaluation.infeasible => "infeasible",
            Some(_) => "complete",
        };
        let (outputs, series) = (evaluation.outputs, evaluation.series);
        let trailing: [Json; TRAILING.len()] = [
            json!(state),
            json!(failure.map(|failure| failure.message)),
            json!(evaluation.worker),
            json!(evaluation.started_at.map(|time| time.to_string())),
            json!(evaluation.finished_at.map(|time| time.to_string())),
            json!(evaluation.offers),
            json!(origin),
        ];
        let trailing: Vec<_> = TRAILING.into_iter().zip(trailing).chain(marks).collect();
        if self.format == Format::JsonLines {
            let leading = [json!(id), json!(value.map(values::number_to_json))];
            let point = ("values", values::to_json(&self.inputs, &values));
            let members = LEADING.into_iter().zip(leading).chain([point]);
            let members = members.chain(
                (!outputs.is_empty()).then(|| ("outputs", values::outputs_to_json(&outputs))),
            );
            let members = members
                .chain(self.is_constrained.then(|| ("infeasible", json!(evaluation.infeasible))));
            let members = members.chain(trailing);
            let members = members.chain(kind.map(|kind| (FAILURE_KIND, json!(kind))));
            let lists =
                series.iter().map(|(name, own)| (name.clone(), values::series_to_json(own)));
            let members = members.chain((!series.is_empty()).then(|| ("series", lists.collect())));
            let gradients = Some(&evaluation.gradients).filter(|own| !own.is_empty());
            let members = members.chain(gradients.map(|own| (GRADIENTS, gradients::to_json(own))));
            let object: Map<_, _> = members.map(|(name, value)| (name.to_owned(), value)).collect();
            return format!("{}\n", Json::Object(object));
        }
        let number =
            |value: Option<f64>| value.map(|value| format!("{value:?}")).unwrap_or_default();
        let outputs = self.outputs.iter().map(|name| number(outputs.get(name).copied()).into());
        // A seed may be unknown, and a setting's list shorter than another scenario's.
        let padded = |input: &v1::Parameter| {
            let mut entries = values.get(&input.name).map(values::entries).unwrap_or_default();
            entries.resize(input.size.max(1) as usize, String::new());
            entries
        };
        let entries: Vec<_> = self.inputs.iter().flat_map(padded).collect();
        let trailing = trailing.iter().map(|(_, cell)| match cell {
            Json::String(text) => guard(text),
            Json::Null => "".into(),
            other => other.to_string().into(),
        });
        let list = |name| series.get(name).map(|own| values::series_to_json(own).to_string());
        let lists = self.series.iter().map(|name| list(name).unwrap_or_default().into());
        let leading = [id.to_string(), number(value)].map(Cow::from);
        csv_line(
            leading
                .into_iter()
                .chain(entries.iter().map(|entry| guard(entry)))
                .chain(outputs)
                .chain(trailing)
                .chain(self.has_failure_kinds.then(|| kind.unwrap_or_default().into()))
                .chain(lists),
        )
    }

    /// Those that this session's results have.
    fn marks(&self, result: &v1::Evaluation) -> Vec<(&'static str, Json)> {
        let name = |own: &String| json!(Some(own).filter(|own| !own.is_empty()));
        let has_costs = self.levels > 0 || self.has_stops;
        let marks = [
            (SEARCHER, true, name(&result.searcher)),
            (SCENARIO, self.has_scenarios, json!(result.scenario)),
            (LEVEL, self.levels > 0, json!(result.level)),
            (STOPPED_AT, self.has_stops, json!(result.stopped.then_some(result.stopped_at))),
            (COST, has_costs, json!(result.cost)),
            (LEARNED_FROM, self.has_studies, name(&result.learned_from)),
            (PARTIAL, self.has_scenarios || has_costs || self.has_studies, json!(result.partial)),
            (CONFIRMS, self.has_confirmation, json!(result.confirms)),
        ];
        marks.into_iter().filter_map(|(mark, has, cell)| has.then_some((mark, cell))).collect()
    }
}

fn csv_line<'a>(cells: impl Iterator<Item = Cow<'a, str>>) -> String {
    // Spreadsheets also part cells at a semicolon or a tab, so those are quoted too.
    let quote = |cell: Cow<'a, str>| match cell.contains([',', ';', '\t', '"', '\r', '\n']) {
        true => format!("\"{}\"", cell.replace('"', "\"\"")).into(),
        false => cell,
    };
    cells.map(quote).collect::<Vec<Cow<str>>>().join(",") + "\n"
}
