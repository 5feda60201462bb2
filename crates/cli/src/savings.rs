//! What a session has cost, and what levels, stops and earlier studies have done for it, in the
//! terminal and as JSON.

use igo_client::v1;
use serde_json::{Value as Json, json};

use crate::print;
use crate::summary::{Row, row};

pub fn max_cost(session: &v1::Session) -> Option<f64> {
    session.spec.as_ref().map(|spec| spec.max_cost).filter(|&most| most > 0.0)
}

/// Such as "12.5 of 40", unless that would only repeat the number of evaluations.
pub fn cost(session: &v1::Session) -> Option<String> {
    let spent = in_runs(session.cost);
    match max_cost(session) {
        Some(most) => Some(format!("{spent} of {}", in_runs(most))),
        None => (session.stopped > 0 || !session.levels.is_empty()).then_some(spent),
    }
}

/// The evaluations, followed by any cost.
pub fn at_a_glance(session: &v1::Session) -> String {
    let cost = cost(session).map(|cost| format!("; cost {cost}"));
    print::evaluations(session) + &cost.unwrap_or_default()
}

pub fn rows(session: &v1::Session) -> Vec<Row> {
    let mut rows =
        Vec::from_iter(cost(session).map(|cost| row("cost", format!("{cost} full runs"))));
    rows.extend((session.stopped > 0).then(|| {
        let (runs, saved) = (print::count(session.stopped, "run"), in_runs(session.saved));
        row("stopped early", format!("{runs}, which saved the cost of {saved} full runs"))
    }));
    for (heading, sources) in [("levels", &session.levels), ("learns from", &session.studies)] {
        rows.extend((!sources.is_empty()).then(|| row(heading, "")));
        rows.extend(sources.iter().map(|own| row(format!("  {}", own.name), &own.summary)));
    }
    rows
}

/// Adds them to a session's JSON.
pub fn add_to(shown: &mut Json, session: &v1::Session, spec: &v1::SessionSpec) {
    let source = |own: &v1::SourceReport| {
        json!({
            "name": own.name,
            "runs": own.runs,
            "cost": own.cost,
            "agreement": own.agreement,
            "compared": own.compared,
            "dropped": own.dropped,
            "summary": own.summary,
        })
    };
    let stop_early = |own: &v1::StopEarly| json!({ "last_step": own.last_step, "only_worsens": own.only_worsens });
    shown["max_cost"] = max_cost(session).into();
    shown["cost"] = session.cost.into();
    shown["stop_early"] = spec.stop_early.as_ref().map(stop_early).into();
    shown["stopped"] = session.stopped.into();
    shown["saved"] = session.saved.into();
    shown["levels"] = session.levels.iter().map(source).collect();
    shown["studies"] = session.studies.iter().map(source).collect();
}

fn in_runs(cost: f64) -> String {
    ((cost * 100.0).round() / 100.0).to_string()
}
