//! What is known of a session's answer beyond its best result, as messages and in words.

use std::collections::BTreeMap;

use igo_core::internal::{Assessment, Assurance, Interval, VALUE};
use igo_proto::v1;
use igo_session::{Space, State, Summary};

fn estimate(Interval { value, low, high, runs }: Interval) -> v1::Estimate {
    v1::Estimate { value, low, high, runs }
}

pub(crate) fn estimates(space: &Space, summary: &Summary) -> BTreeMap<String, v1::Estimate> {
    let Some(assessment) = &summary.progress.assessment else { return BTreeMap::new() };
    let objectives = || space.criteria().signed(&assessment.costs);
    let value = objectives().next().map(|(_, first)| (VALUE, first));
    let outputs = assessment.outputs.iter().map(|(name, own)| (name.as_str(), *own));
    // An output that is itself called "value" keeps that name.
    value
        .into_iter()
        .chain(objectives())
        .chain(outputs)
        .map(|(name, own)| (name.to_owned(), estimate(own)))
        .collect()
}

pub(crate) fn confirmation(space: &Space, summary: &Summary) -> Option<v1::Confirmation> {
    let progress = Some(&summary.progress).filter(|_| summary.definition.spec.measures_answer())?;
    let assessment = progress.assessment.as_deref().cloned().unwrap_or_default();
    let assurance = match assessment.assurance {
        None => v1::Assurance::Unspecified,
        Some(Assurance::Met) => v1::Assurance::Met,
        Some(Assurance::Unknown) => v1::Assurance::Unknown,
        Some(Assurance::Broken) => v1::Assurance::Broken,
    };
    Some(v1::Confirmation {
        assurance: assurance.into(),
        failures: assessment.failures,
        passing: assessment.passing.map(estimate),
        expected_passing: assessment.expected_passing,
        outstanding: progress.purchase.map_or(0, |own| own.until.saturating_sub(progress.spent())),
        summary: in_words(&assessment, space, summary),
    })
}

fn in_words(assessment: &Assessment, space: &Space, summary: &Summary) -> String {
    let (spec, progress) = (&summary.definition.spec, &summary.progress);
    let goal = match spec.has_scatter() {
        true => format!("the yield of {}%", (1e4 * space.criteria().least_yield()).round() / 100.0),
        false => "its constraints on average".to_owned(),
    };
    let verdict = match (assessment.assurance, summary.state()) {
        (Some(Assurance::Met), _) => Some(format!("it meets {goal}, with 95% confidence")),
        (Some(Assurance::Broken), _) => {
            Some(format!("it does not meet {goal}, with 95% confidence"))
        }
        (Some(Assurance::Unknown), _) => Some(format!(
            "these runs cannot tell whether it meets {goal}; more runs to confirm it may"
        )),
        _ if !assessment.costs.is_empty() => None,
        (_, State::Finished(_)) => {
            Some("it has not been measured; runs to confirm it would give an estimate".to_owned())
        }
        _ if progress.remaining().is_some() => {
            Some("it will be measured by fresh runs at the end of the budget".to_owned())
        }
        _ => Some(
            "it has not been measured; stop the session and confirm it, or set a budget".to_owned(),
        ),
    };
    let fate = if assessment.passing.is_some() {
        "count as parts that fail"
    } else {
        "are left out of the estimates"
    };
    let failures = (assessment.failures > 0).then(|| {
        format!("{} of the runs that measured it failed, and failures {fate}", assessment.failures)
    });
    verdict.into_iter().chain(failures).collect::<Vec<_>>().join("; ")
}

pub(crate) fn scenario_report(summary: &Summary) -> Option<v1::ScenarioReport> {
    let sign = if summary.definition.spec.maximizes() { -1.0 } else { 1.0 };
    let measured = summary.progress.assessment.as_ref().filter(|own| !own.by_scenario.is_empty());
    let (values, binding): (Vec<f64>, _) = match measured {
        Some(own) => {
            (own.by_scenario.iter().map(|cost| sign * cost).collect(), own.binding.clone())
        }
        None => summary
            .leader()?
            .judged
            .design
            .as_ref()
            .map(|own| (own.values.clone(), own.binding.clone()))?,
    };
    let worst = (0..values.len())
        .rev()
        .max_by(|&a, &b| (sign * values[a]).total_cmp(&(sign * values[b])))?;
    Some(v1::ScenarioReport { values, worst: worst as u32, binding })
}
