//! How far each level and each earlier study has helped, in numbers and in words.

use std::collections::BTreeMap;

use igo_core::internal::{Dropped, SourceReport};
use igo_proto::v1;
use igo_session::{Progress, Setting, Space, Values};

/// The agreements from which a source is said to agree well, and roughly.
const WELL: f64 = 0.8;
const ROUGHLY: f64 = 0.55;

/// Cheapest first.
pub(crate) fn levels(space: &Space, progress: &Progress) -> Vec<v1::SourceReport> {
    let level = |(place, settings)| {
        let below = (space.levels().len() - 1 - place) as u32;
        let runs = progress.expenses.levels.get(below as usize).map_or(0, |own| own.runs);
        let cost = progress.expenses.known_cost(below, space);
        let found = progress.sources.iter().find(|own| own.below == below && own.study == 0);
        let mut report = report(in_words(settings), runs, found);
        let each = cost.map_or("a cost that is not measured yet".to_owned(), |own| {
            format!("{} each", rounded(own))
        });
        report.summary = match below {
            0 => format!("{} of the full simulation", counted(runs, "run")),
            _ => format!("{} at {each}; {}", counted(runs, "run"), report.summary),
        };
        v1::SourceReport { cost: cost.unwrap_or(0.0), ..report }
    };
    space.levels().iter().enumerate().map(level).collect()
}

pub(crate) fn studies(progress: &Progress) -> Vec<v1::SourceReport> {
    let study = |study: &igo_session::Study| {
        let found = progress.sources.iter().find(|own| own.study == study.key());
        let report = report(study.name.clone(), study.results, found);
        let summary = match study.results {
            0 => "it has no result to learn from".to_owned(),
            count => format!("{}; {}", counted(count, "result"), report.summary),
        };
        v1::SourceReport { summary, ..report }
    };
    progress.studies.iter().map(study).collect()
}

fn report(name: String, runs: u64, found: Option<&SourceReport>) -> v1::SourceReport {
    let SourceReport { agreement, compared, dropped, .. } = found.copied().unwrap_or_default();
    let how = |own: f64| match own {
        WELL.. => "agrees well with",
        ROUGHLY.. => "agrees roughly with",
        _ => "says little of",
    };
    let verdict = agreement.map(|own| {
        format!("{} the full runs ({own:.2} over {})", how(own), counted(compared.into(), "point"))
    });
    let fate = dropped.map(|own| match own {
        Dropped::Misleading => "dropped",
        Dropped::Failing => "dropped, since it gives no values",
        Dropped::Dear => "dropped, since it costs nearly as much as a full run",
        Dropped::Spent => "dropped now that it has no more to teach",
        Dropped::Late => "dropped, since the rest must be full runs",
    });
    let summary = match (verdict, fate) {
        (Some(verdict), Some(fate)) => format!("{verdict}, and is {fate}"),
        (verdict, fate) => {
            verdict.unwrap_or(fate.unwrap_or("too few full runs to compare with").to_owned())
        }
    };
    v1::SourceReport {
        name,
        runs,
        cost: 0.0,
        agreement,
        compared,
        dropped: dropped.is_some(),
        summary,
    }
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// To two digits.
fn rounded(share: f64) -> f64 {
    format!("{share:.1e}").parse().unwrap_or(share)
}

/// Such as `mesh = 20, solver = fast`.
fn in_words(settings: &BTreeMap<String, Setting>) -> String {
    fn texts<T: ToString>(all: &[T]) -> Vec<String> {
        all.iter().map(T::to_string).collect()
    }
    let setting = |(name, own): (&String, &Setting)| {
        let entries = match &own.values {
            Values::Reals(all) => all.iter().map(|own| format!("{own:?}")).collect(),
            Values::Integers(all) => texts(all),
            Values::Choices(all) => texts(all),
            Values::Bits(all) => texts(all),
        };
        let entries = entries.join(", ");
        if own.is_list { format!("{name} = [{entries}]") } else { format!("{name} = {entries}") }
    };
    igo_session::limits::abridge(settings.iter().map(setting).collect::<Vec<_>>().join(", "), 200)
}
