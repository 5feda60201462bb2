//! The answer where one run cannot vouch for it: the recommendation and its estimates, and how it
//! fares in each scenario.

use igo_core::internal::VALUE;
use igo_proto::v1::{self, Assurance, Estimate};
use igo_session::Outputs;
use igo_table::scale::rounded_interval;
use igo_table::values::{in_list_order, to_pairs};
use maud::{Markup, html};

use super::overview::tile;
use super::point;
use crate::dashboard::format::{self, counted, visible};
use crate::dashboard::view::View;

/// The most rows of a table.
const ROWS: usize = 100;

/// The first objective's estimate, as the first tile.
pub(super) fn headline(view: &View) -> Markup {
    let session = &view.session;
    let name = "Recommended point's value";
    let Some(own) = session.estimates.get(&view.space.criteria().objectives()[0]) else {
        return tile("estimate", name, "–", "not measured yet");
    };
    let [value, low, high] = rounded_interval(own);
    let runs = counted(own.runs.into(), "fresh run");
    tile("estimate", name, value, format!("{low} to {high}, at 95%, from {runs}"))
}

pub(super) fn recommendation(view: &View) -> Markup {
    let session = &view.session;
    let Some(design) = &view.summary.progress.recommendation else { return html! {} };
    let confirmation = session.confirmation.clone().unwrap_or_default();
    let is_in_doubt = matches!(confirmation.assurance(), Assurance::Unknown | Assurance::Broken);
    let first = session.estimates.get(&view.space.criteria().objectives()[0]);
    let is_named = view.space.criteria().objectives()[0] != VALUE;
    // The first objective is there twice, under its name and as the value.
    let estimates = session
        .estimates
        .iter()
        .filter(|own| !(is_named && own.0 == VALUE && Some(own.1) == first));
    let in_percent = |&Estimate { value, low, high, runs }: &Estimate| {
        let [value, low, high] = [value, low, high].map(|share| 100.0 * share);
        Estimate { value, low, high, runs }
    };
    html! {
        #recommendation { (point::card(view, "Recommended point", design, &Outputs::new())) }
        @if !confirmation.summary.is_empty() {
            p #confirmation .notice.warn[is_in_doubt] { (format::sentence(&confirmation.summary)) }
        }
        @if !session.estimates.is_empty() {
            #measured .card.scroll {
                h3 { "Its means, from runs that had no part in choosing it" }
                table {
                    tr { th { "Output" } th.number { "Mean" } th.number { "95% interval" } th.number { "Runs" } }
                    @for (name, own) in in_list_order(estimates, |(name, _)| name).into_iter().take(ROWS) {
                        (estimate(&visible(name, 60), own))
                    }
                    @if let Some(own) = &confirmation.passing { (estimate("Parts that pass, in %", &in_percent(own))) }
                }
            }
        }
    }
}

fn estimate(name: &str, own: &Estimate) -> Markup {
    let [value, low, high] = rounded_interval(own);
    html! {
        tr {
            td { (name) }
            td.number title=(format!("{:?}", own.value)) { (value) }
            td.number { (low) " to " (high) }
            td.number { (format::count(own.runs.into())) }
        }
    }
}

/// A scenario by its number and its settings.
pub(super) fn scenario_name(session: &v1::Session, scenario: usize) -> String {
    let own = session.spec.as_ref().and_then(|spec| spec.scenarios.get(scenario));
    format!(
        "{scenario}: {}",
        own.map(|own| visible(&to_pairs(&own.values), 80)).unwrap_or_default()
    )
}

/// Those that bind come first.
pub(super) fn scenarios(view: &View) -> Markup {
    let session = &view.session;
    let Some(v1::ScenarioReport { values, worst, binding }) = &session.scenario_report else {
        return html! {};
    };
    let (spec, aim) = (&view.summary.definition.spec, &view.aims()[0]);
    let bound = |scenario: usize| {
        spec.constraints.iter().zip(binding).filter(move |own| *own.1 as usize == scenario)
    };
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| (aim.sign() * values[b]).total_cmp(&(aim.sign() * values[a])));
    order.sort_by_key(|&own| own != *worst as usize && bound(own).next().is_none());
    let design = if session.estimates.is_empty() { "best" } else { "recommended" };
    html! {
        #scenarios .card.scroll {
            h3 { "The " (design) " point in each scenario" }
            table {
                tr { th { "Scenario" } th.number { (aim.name) } th { "Binds" } }
                @for &own in order.iter().take(ROWS) {
                    tr {
                        td { (scenario_name(session, own)) }
                        td.number title=(format!("{:?}", values[own])) { (format::number(values[own], 6)) }
                        td {
                            @if own == *worst as usize { span.warn { "the worst" } " " }
                            @for (text, _) in bound(own) { code { (visible(text, 80)) } " " }
                        }
                    }
                }
            }
            @if values.len() > ROWS { p.muted { (ROWS) " of " (values.len()) " scenarios. " code { "igo show --json" } " has all." } }
        }
    }
}
