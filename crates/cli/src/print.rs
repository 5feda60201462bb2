//! Sessions as the terminal shows them, and as JSON. Users' text is never obeyed by the terminal.

use std::io::{self, Write};

use igo::text::{for_cell, for_terminal};
use igo_client::v1::{self, evaluation::Outcome};
use igo_table::{inputs, values};
use serde_json::{Value as Json, json};

use crate::digits::Digits;
use crate::{answer, savings, scenarios, summary};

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
    if as_json {
        json(&session_json(session))
    } else {
        summary::print(session, &Digits::of(session))
    }
}

pub fn session_json(session: &v1::Session) -> Json {
    let spec = session.spec.clone().unwrap_or_default();
    let inputs = inputs::of(&spec);
    let result = |result| result_json(&inputs, result);
    let direction = |objective: &v1::Objective| {
        (objective.name.clone(), if objective.maximize { "maximize" } else { "minimize" })
    };
    let constraint = |(k, text): (usize, &String)| json!({ "constraint": text, "margin": session.margins.get(k).copied().map(values::number_to_json) });
    let is_finished = session.state() == v1::SessionState::Finished;
    let mut shown = json!({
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
        "advice": session.advice.as_ref().map(advice_json),
    });
    shown["with_gradients"] = spec.with_gradients.into();
    shown["gradients"] = session.with_gradients.into();
    let workers = |own: &v1::WorkerAdvice| json!({ "useful": own.useful, "at_work": own.at_work, "summary": own.summary });
    shown["workers"] = session.workers.as_ref().map(workers).into();
    answer::add_to(&mut shown, session, &spec);
    scenarios::add_to(&mut shown, session, &spec);
    savings::add_to(&mut shown, session, &spec);
    shown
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
pub fn last_word(name: &str) -> String {
    name.rsplit('_').next().unwrap_or(name).to_lowercase()
}

pub fn result_json(inputs: &[v1::Parameter], result: &v1::Evaluation) -> Json {
    let candidate = result.candidate.clone().unwrap_or_default();
    let mut shown = json!({
        "id": candidate.id,
        "value": value(result).map(values::number_to_json),
        "values": values::to_json(inputs, &candidate.values),
        "outputs": values::outputs_to_json(&result.outputs),
        "imported": is_imported(result),
        "searcher": searcher(result),
    });
    if let Some(scenario) = result.scenario {
        shown["scenario"] = scenario.into();
    }
    shown
}

pub fn id(result: &v1::Evaluation) -> u64 {
    result.candidate.as_ref().map_or(0, |candidate| candidate.id)
}

pub fn searcher(result: &v1::Evaluation) -> Option<&str> {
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
    let spent = session.evaluations - session.imported;
    // The runs of `igo confirm` use no budget.
    let limit = budget(session).filter(|_| session.confirmation.is_some());
    let beyond = limit.map_or(0, |budget| spent.saturating_sub(budget));
    let mut text = (spent - beyond).to_string();
    text.extend(budget(session).map(|budget| format!(" of {budget}")));
    let counts = [
        (beyond, "more beyond the budget"),
        (session.imported, "more imported"),
        (session.failures, "failed"),
        (session.stopped, "stopped early"),
        (session.infeasible, "infeasible"),
        (session.outside, "outside the space"),
        (session.discarded, "more taken back"),
        (session.pending - session.returned, "out"),
        (session.returned, "to be offered again"),
        (session.queued, "queued"),
        (outstanding(session), "to come for `igo confirm`"),
    ];
    text.extend(
        counts
            .iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, what)| format!(", {count} {what}")),
    );
    text
}

/// The runs that `igo confirm` has asked for, and that have no result yet.
pub fn outstanding(session: &v1::Session) -> u64 {
    session.confirmation.as_ref().map_or(0, |own| own.outstanding)
}

/// Such as "1 run" or "3 runs".
pub fn count(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub fn budget(session: &v1::Session) -> Option<u64> {
    session.spec.as_ref().map(|spec| spec.max_evaluations).filter(|&budget| budget > 0)
}

pub fn best_value(session: &v1::Session) -> Option<f64> {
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

pub fn algorithm(session: &v1::Session) -> &str {
    session
        .spec
        .as_ref()
        .and_then(|spec| spec.algorithm.as_ref())
        .map_or("auto", |algorithm| &algorithm.name)
}
