//! Under noise or scatter, what is known of a session's recommendation, in the terminal and as JSON.

use igo_client::v1;
use igo_table::scale::rounded_interval;
use igo_table::values::{self, number_to_json};
use serde_json::{Value as Json, json};

use crate::digits::Digits;
use crate::print;
use crate::summary::{Row, row};

const VALUE: &str = "value";

/// What to call the best result, where there is one and it is not the answer.
pub fn name_of_best(session: &v1::Session) -> Option<&'static str> {
    let spec = session.best.as_ref().and(session.spec.as_ref())?;
    let has_scatter = spec.parameters.iter().any(|own| own.scatter != 0.0);
    (spec.noisy || spec.seeded)
        .then_some("luckiest run")
        .or(has_scatter.then_some("best single run"))
}

/// The first objective's estimate, in a few words.
pub fn at_a_glance(session: &v1::Session) -> Option<String> {
    let own = session.estimates.get(first_objective(session))?;
    let [value, low, high] = rounded_interval(own);
    Some(format!("{value} (95%: {low} to {high}; {})", print::count(own.runs.into(), "run")))
}

/// The row above the recommended point.
pub fn headline(session: &v1::Session, digits: &Digits) -> Row {
    let (name, scenarios) =
        (first_objective(session), session.spec.as_ref().map_or(0, |own| own.scenarios.len()));
    let text = match session.estimates.get(name) {
        Some(own) => {
            let name = if name == VALUE { String::new() } else { format!("{name} = ") };
            let runs = print::count(own.runs.into(), "fresh run");
            let each = if scenarios > 1 { " in each scenario" } else { "" };
            format!("{name}{}, on average over {runs}{each}", digits.estimate(own))
        }
        None if print::algorithm(session) == "auto" => "no estimate of its value".to_owned(),
        None => "the centre of the search, with no estimate of its value".to_owned(),
    };
    row("recommended", text)
}

/// The rows below it.
pub fn evidence(session: &v1::Session, digits: &Digits) -> Vec<Row> {
    let first = first_objective(session);
    let is_repeat = |name: &str, own| {
        name == first || name == VALUE && session.estimates.get(first) == Some(own)
    };
    let others = session.estimates.iter().filter(|(name, own)| !is_repeat(name, *own));
    let others = values::in_list_order(others, |(name, _)| name);
    let mut rows = Vec::from_iter((!others.is_empty()).then(|| row("estimates", "")));
    rows.extend(others.iter().map(|(name, own)| row(format!("  {name}"), digits.estimate(own))));
    if let Some(own) = &session.confirmation {
        rows.extend(yields(own).map(|text| row("yield", text)));
        rows.extend((!own.summary.is_empty()).then(|| row("confirmation", &own.summary)));
        if session.state() == v1::SessionState::Finished {
            let name = session.spec.as_ref().map(|own| &own.name).filter(|name| !name.is_empty());
            let name = name.unwrap_or(&session.id);
            rows.push(row(
                "more runs",
                format!("`igo confirm {name:?} --runs N` measures it more closely"),
            ));
        }
    }
    rows.extend(session.shared_noise.map(|share| {
        let share = 100.0 * share;
        row(
            "shared noise",
            format!("{share:.0}%, which comparing points on the same seeds takes out"),
        )
    }));
    rows
}

/// Adds it to a session's JSON.
pub fn add_to(shown: &mut Json, session: &v1::Session, spec: &v1::SessionSpec) {
    let estimate = |own: &v1::Estimate| {
        let [value, low, high] = [own.value, own.low, own.high].map(number_to_json);
        json!({ "value": value, "low": low, "high": high, "runs": own.runs })
    };
    let confirmation = |own: &v1::Confirmation| {
        let assurance = Some(own.assurance()).filter(|own| *own != v1::Assurance::Unspecified);
        json!({
            "assurance": assurance.map(|own| print::last_word(own.as_str_name())),
            "failures": own.failures,
            "passing": own.passing.as_ref().map(estimate),
            "expected_passing": own.expected_passing,
            "outstanding": own.outstanding,
            "summary": own.summary,
        })
    };
    let point =
        |own: &v1::Point| json!({ "values": values::to_json(&spec.parameters, &own.values) });
    shown["seeded"] = spec.seeded.into();
    shown["min_yield"] = (spec.min_yield > 0.0).then_some(spec.min_yield).into();
    shown["recommendation"] = session.recommendation.as_ref().map(point).into();
    shown["estimates"] =
        session.estimates.iter().map(|(name, own)| (name.clone(), estimate(own))).collect();
    shown["confirmation"] = session.confirmation.as_ref().map(confirmation).into();
    shown["shared_noise"] = session.shared_noise.into();
}

fn first_objective(session: &v1::Session) -> &str {
    session.spec.as_ref().and_then(|spec| spec.objectives.first()).map_or(VALUE, |own| &own.name)
}

/// The share of the parts that pass, as measured and as expected.
fn yields(own: &v1::Confirmation) -> Option<String> {
    let percent = |share: f64| {
        format!("{}%", print::to_digits(100.0 * share, if share > 0.99 { 4 } else { 3 }))
    };
    let measured = own.passing.map(|v1::Estimate { value, low, high, runs }| {
        let [value, low, high] = [value, low, high].map(percent);
        format!("{value} of {} passed (95%: {low} to {high})", print::count(runs.into(), "part"))
    });
    let expected =
        own.expected_passing.map(|share| format!("the models expect {}", percent(share)));
    measured
        .into_iter()
        .chain(expected)
        .reduce(|measured, expected| format!("{measured}; {expected}"))
}
