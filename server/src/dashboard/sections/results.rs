//! A table of the best results and the latest, with their outputs and their parameters' bounds.

use igo_session::{Aside, Evaluation, Origin};
use maud::{Markup, html};

use crate::dashboard::entries::{self, Entry};
use crate::dashboard::format;
use crate::dashboard::view::View;

/// The rows of each kind, and the most columns of parameters.
const ROWS: usize = 5;
const COLUMNS: usize = 12;

pub(super) fn content(view: &View) -> Markup {
    let (aims, outputs) = (view.aims(), &view.listed_outputs);
    let entries: Vec<_> =
        entries::all(&view.summary.definition.spec.parameters).take(COLUMNS).collect();
    let spec = &view.summary.definition.spec;
    let (has_seed, has_scenario) = (spec.seeded, !spec.scenarios.is_empty());
    let leading = 2 + usize::from(has_seed) + usize::from(has_scenario);
    let number = |value: Option<f64>| {
        value
            .filter(|value| !value.is_nan())
            .map(|value| format::number(value, 6))
            .unwrap_or_default()
    };
    let rows = |title: &str, results: Vec<&Evaluation>| {
        html! {
            @if !results.is_empty() {
                tbody {
                    tr { th colspan=(leading + aims.len() + outputs.len() + entries.len()) { (title) } }
                    @for result in results {
                        tr {
                            td title=[proposer(result)] { (result.id) }
                            td.muted { (remark(result)) }
                            @if has_scenario { td.number { (result.setup.scenario) } }
                            @if has_seed { td.number { (result.setup.seed) } }
                            @for aim in &aims { td.number { (number(aim.value(result))) } }
                            @for name in outputs { td.number { (number(result.output(name))) } }
                            @for entry in &entries {
                                td.number.warn[is_on_bound(view, entry, result)] { (entry.text(&result.point)) }
                            }
                        }
                    }
                }
            }
        }
    };
    let best_title = match (view.has_front(), view.step) {
        (true, _) => "The most balanced, then the best in each objective",
        _ if spec.algorithm.noisy => "The luckiest",
        (false, 1) => "The best",
        (false, _) => "The best, then the next best of those that are drawn",
    };
    html! {
        .card.scroll { table {
            thead { tr {
                th { "Id" } th {}
                @if has_scenario { th.number { "Scenario" } }
                @if has_seed { th.number { "Seed" } }
                @for aim in &aims { th.number { (aim.name) } }
                @for name in outputs { th.number { (format::visible(name, 30)) } }
                @for entry in &entries { th.number { (entry.label(30)) br; small { (bounds(view, entry)) } } }
            } }
            (rows(best_title, best(view)))
            (rows("The latest", view.recent.iter().rev().take(ROWS).collect()))
        } }
    }
}

fn best(view: &View) -> Vec<&Evaluation> {
    let (aims, mut found): (_, Vec<_>) = (view.aims(), view.summary.best.iter().collect());
    for aim in &aims {
        let ranked =
            view.sample.iter().filter_map(|own| Some((aim.sign() * aim.feasible_value(own)?, own)));
        let mut ranked: Vec<_> = ranked.collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, result) in ranked.into_iter().take(if aims.len() > 1 { 1 } else { ROWS }) {
            found.extend(found.iter().all(|own| own.id != result.id).then_some(result));
        }
    }
    found
}

fn proposer(result: &Evaluation) -> Option<String> {
    (!result.searcher.is_empty()).then(|| format!("searcher: {}", result.searcher))
}

fn remark(result: &Evaluation) -> &'static str {
    match result.aside {
        Some(Aside::Outside) => "outside",
        Some(Aside::Discarded) => "discarded",
        Some(Aside::Retried) => "retried",
        None if result.outcome.value().is_none() => "failed",
        None if result.effort.is_stopped => "stopped",
        None if result.setup.below > 0 => "cheap",
        None if result.infeasible => "infeasible",
        None if result.origin == Origin::Imported => "imported",
        None if result.setup.confirms.is_some() => "confirms",
        None => "",
    }
}

fn ends(view: &View, entry: &Entry) -> [Option<f64>; 2] {
    if entry.is_number() { view.space.domain().ends(entry.axis) } else { [None; 2] }
}

fn is_on_bound(view: &View, entry: &Entry, result: &Evaluation) -> bool {
    ends(view, entry)
        .into_iter()
        .flatten()
        .any(|bound| format::number(bound, 6) == entry.text(&result.point))
}

fn bounds(view: &View, entry: &Entry) -> String {
    match ends(view, entry).map(|end| end.map(|end| format::number(end, 6))) {
        [Some(min), Some(max)] => format!("{min} to {max}"),
        [Some(min), None] => format!("from {min}"),
        [None, Some(max)] => format!("up to {max}"),
        [None, None] => String::new(),
    }
}
