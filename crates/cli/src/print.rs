//! Sessions as the terminal shows them, and as JSON. Users' text is never obeyed by the terminal.

use std::io::{self, Write};

use igo::text::{for_cell, for_terminal};
use igo_client::v1::{self, evaluation::Outcome};
use igo_table::values::{self, Values};
use serde_json::{Value as Json, json};

use crate::digits::Digits;

/// Writes a line of data to standard output.
pub fn line(text: &str) -> io::Result<()> {
    writeln!(io::stdout().lock(), "{}", for_terminal(text))
}

pub fn json(value: &Json) -> io::Result<()> {
    writeln!(io::stdout().lock(), "{value}")
}

/// Writes a remark to standard error.
pub fn note(text: &str) {
    let _ = writeln!(io::stderr().lock(), "{}", for_terminal(text));
}

/// Writes rows in aligned columns.
pub fn table(rows: &[impl AsRef<[String]>]) -> io::Result<()> {
    let rows: Vec<Vec<_>> =
        rows.iter().map(|row| row.as_ref().iter().map(|cell| for_cell(cell)).collect()).collect();
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for (column, cell) in rows.iter().flat_map(|row| row.iter().enumerate()) {
        widths[column] = widths[column].max(cell.chars().count().min(60));
    }
    rows.iter().try_for_each(|row| {
        let cells: Vec<_> =
            row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
        line(cells.join("  ").trim_end())
    })
}

pub fn warning(text: &str) {
    note(&format!("warning: {text}"));
}

pub fn warnings(session: &v1::Session) {
    session.warnings.iter().for_each(|text| warning(text));
}

/// Writes a session's progress, its best point and why it stopped.
pub fn session(session: &v1::Session, as_json: bool) -> io::Result<()> {
    if as_json { json(&session_json(session)) } else { summary(session, &Digits::of(session)) }
}

/// The same for people.
pub fn summary(session: &v1::Session, digits: &Digits) -> io::Result<()> {
    let spec = session.spec.clone().unwrap_or_default();
    let state = [state(session), &session.finish_reason].map(str::to_owned);
    let mut rows = vec![
        ["session".to_owned(), format!("{} ({})", spec.name, session.id).trim_start().to_owned()],
        [
            "state".to_owned(),
            if session.finish_reason.is_empty() { state[0].clone() } else { state.join(": ") },
        ],
        ["algorithm".to_owned(), format!("{}, seed {}", algorithm(session), spec.seed())],
        ["evaluations".to_owned(), evaluations(session)],
    ];
    rows.extend(session.advice.iter().map(|advice| ["advice".to_owned(), advice.summary.clone()]));
    rows.extend(session.warnings.iter().map(|warning| ["warning".to_owned(), warning.clone()]));
    let point = |values: &Values| -> Vec<_> {
        let row = |own: &v1::Parameter| {
            Some([format!("  {}", own.name), digits.entries(own, values.get(&own.name)?).join(",")])
        };
        spec.parameters.iter().filter_map(row).collect()
    };
    if !has_front(session) {
        let best = best_value(session).map_or("none".to_owned(), |value| digits.value(value));
        rows.push(["best value".to_owned(), best]);
    } else if session.best.is_some() {
        let size = session.front_size;
        let results = if size == 1 { "result" } else { "results" };
        rows.push(["front".to_owned(), format!("{size} {results}; `igo front` lists all")]);
        rows.push(["best".to_owned(), "the front's most balanced result".to_owned()]);
    } else {
        rows.push(["front".to_owned(), "empty".to_owned()]);
    }
    if let Some(closest) = &session.closest {
        let value = digits.value(value(closest).unwrap_or(f64::NAN));
        rows.push(["closest".to_owned(), format!("{value}; no result meets the constraints yet")]);
    }
    if let Some(leader) = session.best.as_ref().or(session.closest.as_ref()) {
        rows.extend(leader.candidate.iter().flat_map(|candidate| point(&candidate.values)));
        // Without a tolerance, nothing says how much the last digits matter.
        if let Some(candidate) = leader.candidate.as_ref().filter(|_| spec.tolerance == 0.0) {
            rows.extend(in_full(&spec.parameters, &candidate.values, digits));
        }
        rows.extend(is_imported(leader).then(|| {
            ["imported", "this point is only comparable if the same model gave it"]
                .map(str::to_owned)
        }));
        rows.extend(searcher(leader).map(|name| ["searcher", name].map(str::to_owned)));
        let heading = |title: &str| [title.to_owned(), String::new()];
        rows.extend((!leader.outputs.is_empty()).then(|| heading("outputs")));
        rows.extend(
            values::in_list_order(&leader.outputs, |(name, _)| name)
                .into_iter()
                .map(|(name, &value)| [format!("  {name}"), digits.output(value)]),
        );
        rows.extend((!spec.constraints.is_empty()).then(|| heading("constraints")));
        rows.extend(spec.constraints.iter().zip(&session.margins).map(|(text, &margin)| {
            let verdict = match margin {
                f64::NEG_INFINITY => "undefined there".to_owned(),
                f64::INFINITY => "no limit there".to_owned(),
                ..0.0 => format!("broken by {}", rounded(-margin)),
                _ => format!("margin {}", rounded(margin)),
            };
            [format!("  {text}"), verdict]
        }));
    }
    if !session.series.is_empty() {
        rows.push([
            "series".to_owned(),
            format!("{}; `igo export` has their numbers", session.series.join(", ")),
        ]);
    }
    if let Some(centre) = &session.recommendation {
        rows.push([
            "recommended".to_owned(),
            "the centre of the search; under noise, the best value is partly luck".to_owned(),
        ]);
        rows.extend(point(&centre.values));
    }
    if digits.has_rounded() {
        let risk = if spec.constraints.is_empty() { "" } else { ", which may break a constraint" };
        let remark = format!("rounded{risk}; `igo show --exact` and --json have them all");
        rows.push(["digits".to_owned(), remark]);
    }
    table(&rows)
}

/// A row with all the digits of the parameters that are shown rounded, if there are any.
fn in_full(parameters: &[v1::Parameter], point: &Values, digits: &Digits) -> Option<[String; 2]> {
    let pair = |own: &v1::Parameter| {
        let value = point.get(&own.name)?;
        let is_rounded = digits.entries(own, value) != values::entries(value);
        is_rounded.then(|| format!("{}={}", own.name, values::to_text(value)))
    };
    let pairs: Vec<_> = parameters.iter().filter_map(pair).collect();
    (!pairs.is_empty()).then(|| ["in full".to_owned(), pairs.join(" ")])
}

pub fn session_json(session: &v1::Session) -> Json {
    let spec = session.spec.clone().unwrap_or_default();
    let point = |values: &Values| values::to_json(&spec.parameters, values);
    let result = |result| result_json(&spec.parameters, result);
    let direction = |objective: &v1::Objective| {
        (objective.name.clone(), if objective.maximize { "maximize" } else { "minimize" })
    };
    let constraint = |(k, text): (usize, &String)| json!({ "constraint": text, "margin": session.margins.get(k).copied().map(values::number_to_json) });
    let is_finished = session.state() == v1::SessionState::Finished;
    json!({
        "id": session.id,
        "name": spec.name,
        "state": state(session),
        "finish_cause": is_finished.then(|| finish_cause(session)),
        "finish_reason": is_finished.then_some(&session.finish_reason),
        "algorithm": algorithm(session),
        "seed": spec.seed,
        "maximize": spec.objectives.first().map_or(spec.maximize, |first| first.maximize),
        "max_evaluations": (spec.max_evaluations > 0).then_some(spec.max_evaluations),
        "target": spec.target,
        "tolerance": (spec.tolerance > 0.0).then_some(spec.tolerance),
        "alternatives": spec.alternatives.max(1),
        "evaluations": session.evaluations,
        "failures": session.failures,
        "imported": session.imported,
        "discarded": session.discarded,
        "outside": session.outside,
        "pending": session.pending,
        "returned": session.returned,
        "queued": session.queued,
        "iterations": session.iterations,
        "warnings": session.warnings,
        "objectives": spec.objectives.iter().map(direction).collect::<Json>(),
        "constraints": spec.constraints.iter().enumerate().map(constraint).collect::<Json>(),
        "series": session.series,
        "infeasible": session.infeasible,
        "front_size": has_front(session).then_some(session.front_size),
        "best": session.best.as_ref().map(result),
        "closest": session.closest.as_ref().map(result),
        "recommendation": session.recommendation.as_ref().map(|centre| json!({ "values": point(&centre.values) })),
        "advice": session.advice.as_ref().map(advice_json),
    })
}

fn finish_cause(session: &v1::Session) -> String {
    if session.converged {
        "tolerance".to_owned()
    } else {
        last_word(session.finish_cause().as_str_name())
    }
}

fn advice_json(advice: &v1::Advice) -> Json {
    json!({
        "outlook": last_word(advice.outlook().as_str_name()),
        "chance": advice.chance,
        "least_gain": advice.least_gain,
        "runs": advice.runs,
        "since_gain": advice.since_gain,
        "summary": advice.summary,
    })
}

/// Of the name of an enum's value.
fn last_word(name: &str) -> String {
    name.rsplit('_').next().unwrap_or(name).to_lowercase()
}

pub fn result_json(parameters: &[v1::Parameter], result: &v1::Evaluation) -> Json {
    let candidate = result.candidate.clone().unwrap_or_default();
    json!({
        "id": candidate.id,
        "value": value(result).map(values::number_to_json),
        "values": values::to_json(parameters, &candidate.values),
        "outputs": values::outputs_to_json(&result.outputs),
        "imported": is_imported(result),
        "searcher": searcher(result),
    })
}

pub fn id(result: &v1::Evaluation) -> u64 {
    result.candidate.as_ref().map_or(0, |candidate| candidate.id)
}

fn searcher(result: &v1::Evaluation) -> Option<&str> {
    Some(&*result.searcher).filter(|name| !name.is_empty())
}

pub fn is_imported(result: &v1::Evaluation) -> bool {
    result.origin() == v1::Origin::Imported
}

/// Whether it has several objectives.
pub fn has_front(session: &v1::Session) -> bool {
    session.spec.as_ref().is_some_and(|spec| spec.objectives.len() > 1)
}

pub fn state(session: &v1::Session) -> &'static str {
    match session.state() {
        v1::SessionState::Running => "running",
        v1::SessionState::Paused => "paused",
        v1::SessionState::Finished => "finished",
        v1::SessionState::Unspecified => "unknown",
    }
}

/// Such as "120 of 400, 3 failed, 4 out".
pub fn evaluations(session: &v1::Session) -> String {
    let mut text = (session.evaluations - session.imported).to_string();
    text.extend(budget(session).map(|budget| format!(" of {budget}")));
    let counts = [
        (session.imported, "more imported"),
        (session.failures, "failed"),
        (session.infeasible, "infeasible"),
        (session.outside, "outside the space"),
        (session.discarded, "more taken back"),
        (session.pending - session.returned, "out"),
        (session.returned, "to be offered again"),
        (session.queued, "queued"),
    ];
    text.extend(
        counts
            .iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, what)| format!(", {count} {what}")),
    );
    text
}

pub fn budget(session: &v1::Session) -> Option<u64> {
    session.spec.as_ref().map(|spec| spec.max_evaluations).filter(|&budget| budget > 0)
}

fn best_value(session: &v1::Session) -> Option<f64> {
    value(session.best.as_ref()?)
}

pub fn value(result: &v1::Evaluation) -> Option<f64> {
    match result.outcome {
        Some(Outcome::Value(value)) => Some(value),
        _ => None,
    }
}

pub fn rounded_best(session: &v1::Session) -> String {
    let mark = if session.best.as_ref().is_some_and(is_imported) { " (imported)" } else { "" };
    best_value(session).map_or("none".to_owned(), |value| Digits::of(session).value(value)) + mark
}

/// To six digits, for a glance.
pub fn rounded(value: f64) -> String {
    format!("{:?}", significant(value, 6))
}

/// To so many digits, and with no point after a whole number.
pub fn to_digits(value: f64, digits: usize) -> String {
    format!("{:?}", significant(value, digits)).trim_end_matches(".0").to_owned()
}

fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

fn algorithm(session: &v1::Session) -> &str {
    session
        .spec
        .as_ref()
        .and_then(|spec| spec.algorithm.as_ref())
        .map_or("auto", |algorithm| &algorithm.name)
}
