//! A session for people: its progress, its answer, and why it stopped.

use std::io;

use igo_client::v1;
use igo_table::inputs::SEED;
use igo_table::values::{self, Values};

use crate::digits::Digits;
use crate::{answer, print, savings, scenarios};

/// A label, and what is said of it.
pub type Row = [String; 2];

pub fn row(label: impl Into<String>, text: impl Into<String>) -> Row {
    [label.into(), text.into()]
}

pub fn print(session: &v1::Session, digits: &Digits) -> io::Result<()> {
    let spec = session.spec.clone().unwrap_or_default();
    let state = format!("{}: {}", print::state(session), session.finish_reason);
    let mut rows = vec![
        row("session", format!("{} ({})", spec.name, session.id).trim_start()),
        row("state", state.trim_end_matches(": ")),
        row("algorithm", format!("{}, seed {}", print::algorithm(session), spec.seed())),
        row("evaluations", print::evaluations(session)),
    ];
    rows.extend(savings::rows(session));
    rows.extend((spec.with_gradients || session.with_gradients > 0).then(|| {
        row("gradients", format!("with {}", print::count(session.with_gradients, "result")))
    }));
    rows.extend(session.workers.iter().map(|own| row("workers", &own.summary)));
    rows.extend(session.advice.iter().map(|advice| row("advice", &advice.summary)));
    rows.extend(session.warnings.iter().map(|warning| row("warning", warning)));
    let scenarios = scenarios::rows(session, &spec, digits);
    let (of_recommendation, of_leader) = match scenarios::are_of_recommendation(session) {
        true => (scenarios, Vec::new()),
        false => (Vec::new(), scenarios),
    };
    if let Some(recommendation) = &session.recommendation {
        rows.push(answer::headline(session, digits));
        rows.extend(point(&spec, &recommendation.values, digits));
        rows.extend(answer::evidence(session, digits));
        rows.extend(of_recommendation);
    }
    rows.extend(standing(session, digits));
    if let Some(leader) = session.best.as_ref().or(session.closest.as_ref()) {
        rows.extend(result(leader, &spec, digits));
        rows.extend(margins(&spec.constraints, &session.margins));
        rows.extend(of_leader);
    }
    if !session.series.is_empty() {
        let names = session.series.join(", ");
        rows.push(row("series", format!("{names}; `igo export` has their numbers")));
    }
    if digits.has_rounded() {
        let risk = if spec.constraints.is_empty() { "" } else { ", which may break a constraint" };
        let remark = format!("rounded{risk}; `igo show --exact` and --json have them all");
        rows.push(row("digits", remark));
    }
    print::table(&rows)
}

/// What heads the best result, or the closest.
fn standing(session: &v1::Session, digits: &Digits) -> Vec<Row> {
    let name = answer::name_of_best(session);
    let mut rows = if !print::has_front(session) {
        let best = print::best_value(session).map_or("none".to_owned(), |own| digits.value(own));
        vec![row(name.unwrap_or("best value"), best)]
    } else if session.best.is_some() {
        let results = print::count(session.front_size, "result");
        let luck = if name.is_some() { "; under noise, single runs are partly luck" } else { "" };
        vec![
            row("front", format!("{results}; `igo front` lists all")),
            row("best", format!("the front's most balanced result{luck}")),
        ]
    } else {
        vec![row("front", "empty")]
    };
    if let Some(closest) = &session.closest {
        let value = digits.value(print::value(closest).unwrap_or(f64::NAN));
        rows.push(row("closest", format!("{value}; no result meets the constraints yet")));
    }
    rows
}

fn result(result: &v1::Evaluation, spec: &v1::SessionSpec, digits: &Digits) -> Vec<Row> {
    let given = result.candidate.clone().unwrap_or_default().values;
    let mut rows = point(spec, &given, digits);
    let seed = given.get(SEED).filter(|_| spec.seeded);
    rows.extend(seed.map(|seed| row("its seed", values::to_text(seed))));
    let caveat = "this point is only comparable if the same model gave it";
    rows.extend(print::is_imported(result).then(|| row("imported", caveat)));
    rows.extend(print::searcher(result).map(|name| row("searcher", name)));
    let scenario = result.scenario.and_then(|k| spec.scenarios.get(k as usize));
    let place = scenario.map(|own| format!("at {}", scenarios::name(own)));
    rows.extend((!result.outputs.is_empty()).then(|| row("outputs", place.unwrap_or_default())));
    let outputs = values::in_list_order(&result.outputs, |(name, _)| name).into_iter();
    rows.extend(outputs.map(|(name, &value)| row(format!("  {name}"), digits.output(value))));
    rows
}

/// A row for each parameter, and one with all the digits of those that are shown rounded.
fn point(spec: &v1::SessionSpec, point: &Values, digits: &Digits) -> Vec<Row> {
    let (mut rows, mut rounded) = (Vec::new(), Vec::new());
    for own in &spec.parameters {
        let Some(value) = point.get(&own.name) else { continue };
        let entries = digits.entries(own, value);
        rounded.extend((entries != values::entries(value)).then_some((&own.name, value)));
        rows.push(row(format!("  {}", own.name), entries.join(",")));
    }
    // Without a tolerance, nothing says how much the last digits matter.
    if spec.tolerance == 0.0 && !rounded.is_empty() {
        rows.push(row("in full", values::to_pairs(rounded)));
    }
    rows
}

fn margins(constraints: &[String], margins: &[f64]) -> impl Iterator<Item = Row> {
    let heading = (!constraints.is_empty()).then(|| row("constraints", ""));
    heading.into_iter().chain(constraints.iter().zip(margins).map(|(text, &margin)| {
        let verdict = match margin {
            f64::NEG_INFINITY => "undefined there".to_owned(),
            f64::INFINITY => "no limit there".to_owned(),
            ..0.0 => format!("broken by {}", print::rounded(-margin)),
            _ => format!("margin {}", print::rounded(margin)),
        };
        row(format!("  {text}"), verdict)
    }))
}
