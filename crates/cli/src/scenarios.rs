//! How a session's answer fares in each scenario, in the terminal and as JSON.

use igo_client::v1;
use igo_table::values::{self, number_to_json};
use serde_json::{Value as Json, json};

use crate::digits::Digits;
use crate::summary::{Row, row};

/// Of more scenarios, only so many of the worst are listed, and any that bind.
const MOST_LISTED: usize = 16;
/// The most characters of a scenario's name, since a setting may be a long list.
const NAME_LENGTH: usize = 100;

/// A scenario or a level by its settings.
pub fn name(scenario: &v1::Point) -> String {
    let mut name = values::to_pairs(&scenario.values);
    if let Some((end, _)) = name.char_indices().nth(NAME_LENGTH) {
        name.replace_range(end.., "…");
    }
    name
}

/// Otherwise they are of the best result's design, or the closest.
pub fn are_of_recommendation(session: &v1::Session) -> bool {
    !session.estimates.is_empty()
}

pub fn rows(session: &v1::Session, spec: &v1::SessionSpec, digits: &Digits) -> Vec<Row> {
    let Some(v1::ScenarioReport { values, worst, binding }) = &session.scenario_report else {
        return Vec::new();
    };
    let first = spec.objectives.first();
    let objective = first.map_or("value", |own| &own.name);
    let rule = if objective == "value" && !spec.measurements.is_empty() {
        "their sum"
    } else if spec.scenario_weights.is_empty() {
        "the worst"
    } else {
        "their weighted mean"
    };
    let sign = if first.map_or(spec.maximize, |own| own.maximize) { -1.0 } else { 1.0 };
    let mut listed: Vec<usize> = (0..values.len().min(spec.scenarios.len())).collect();
    listed.sort_by(|&a, &b| (sign * values[b]).total_cmp(&(sign * values[a])));
    listed.truncate(MOST_LISTED);

    let mut rows = vec![row("scenarios", format!("the {objective} in each; {rule} counts"))];
    for (k, (scenario, &value)) in spec.scenarios.iter().zip(values).enumerate() {
        let bound = spec.constraints.iter().zip(binding).filter(|(_, own)| **own as usize == k);
        let remarks = (*worst as usize == k).then(|| "; the worst".to_owned());
        let remarks: String =
            remarks.into_iter().chain(bound.map(|(text, _)| format!("; binds {text}"))).collect();
        if listed.contains(&k) || !remarks.is_empty() {
            let text = format!("{} at {}{remarks}", digits.value(value), name(scenario));
            rows.push(row(format!("  {k}"), text));
        }
    }
    if let more @ 1.. = values.len() + 1 - rows.len() {
        rows.push(row(format!("  {more} more"), "better than those; --json has them all"));
    }
    rows
}

/// Adds them to a session's JSON.
pub fn add_to(shown: &mut Json, session: &v1::Session, spec: &v1::SessionSpec) {
    let settings = |own: &v1::Point| -> Json {
        own.values
            .iter()
            .map(|(name, value)| (name.clone(), values::value_to_json(value)))
            .collect()
    };
    let report = |own: &v1::ScenarioReport| {
        let values: Json = own.values.iter().copied().map(number_to_json).collect();
        json!({ "values": values, "worst": own.worst, "binding": own.binding })
    };
    shown["scenarios"] = spec.scenarios.iter().map(settings).collect();
    shown["scenario_weights"] = spec.scenario_weights.clone().into();
    shown["scenario_report"] = session.scenario_report.as_ref().map(report).into();
}
