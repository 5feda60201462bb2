//! A session's page, from top to bottom.

mod answer;
mod bits;
mod constraints;
mod curves;
mod fit;
mod front;
mod importance;
mod optima;
mod overview;
mod parameters;
mod point;
mod progress;
mod results;
mod savings;
mod steps;
mod theta;
mod troubles;
mod volume;
mod workers;

use igo_session::{Progress, State, Summary};
use maud::{Markup, html};

use super::entries::{self, Selection};
use super::format;
use super::page::{Page, pager};
use super::shifts::Shifts;
use super::view::{Audience, View};

/// A report has the parameters of this many live pages.
const REPORT_PAGES: usize = 4;

pub(super) fn page(view: &View) -> Page {
    let definition = &view.summary.definition;
    let parameters = &definition.spec.parameters;
    let pages = match view.audience {
        Audience::Live { page } => {
            let page = page.min(entries::select(parameters, 0..0).pages - 1);
            page..page + 1
        }
        Audience::Report => 0..REPORT_PAGES,
    };
    let selection = entries::select(parameters, pages.clone());
    let paging = |anchor| paging(view, &selection, pages.start, anchor);
    let shifts = Shifts::new(view);
    let values = if view.has_front() { "Objectives" } else { "Value" };
    let content = html! {
        (overview::header(view))
        section #overview { (overview::content(view, &shifts)) }
        @if let Some(content) = savings::content(view) {
            section #savings { h2 { "Paying less" } (content) }
        }
        @if let [best, _, ..] = &view.optima[..] {
            section #optima { h2 { "Distinct optima" } (optima::content(view, best)) }
        }
        @if !view.comparisons.is_empty() {
            section #fit { h2 { "Fit to the data" } (fit::content(view)) }
        }
        @if let Some(charts) = curves::content(view) {
            section #series { h2 { "Series at the best point" } (charts) }
        }
        @if view.summary.leader().is_some() {
            @if view.has_front() {
                section #front { h2 { "Trade-offs" } (front::content(view)) }
                @if let Some(charts) = volume::content(view) {
                    section #progress { h2 { "Progress" } (charts) }
                }
            } @else {
                section #progress { h2 { "Progress" } (progress::content(view)) }
            }
            section #importance { h2 { "Which parameters matter" } (importance::content(view)) }
        }
        @if !view.recent.is_empty() {
            section #results { h2 { "Results" } (results::content(view)) }
        }
        @if !shifts.workers.is_empty() || !view.failures.is_empty() {
            section #workers { h2 { "Workers" } (workers::content(view, &shifts)) }
        }
        @if view.summary.leader().is_some() {
            section #theta {
                .bar { h2 { "Where the search is looking" } (paging("#theta")) }
                (theta::content(view, &selection.entries))
            }
            section #parameters {
                .bar { h2 { (values) " against each parameter" } (paging("#parameters")) }
                (parameters::content(view, &selection.entries))
            }
        }
    };
    let is_busy = view.summary.state() == State::Running;
    Page { title: format::name(definition), content, is_busy }
}

fn paging(view: &View, selection: &Selection, page: usize, anchor: &str) -> Markup {
    let (before, all) = (selection.before, view.space.domain().dimensions());
    let [first, last, all] = [before + 1, before + selection.entries.len(), all]
        .map(|count| format::count(count as u64));
    let description = format!("Parameters {first} to {last} of {all}");
    match view.audience {
        Audience::Live { .. } => pager(page, selection.pages, anchor, &description),
        Audience::Report => html! { @if last != all { p.muted { (description) } } },
    }
}

pub(super) fn state(summary: &Summary) -> Markup {
    let name = match summary.state() {
        State::Running => "running",
        State::Paused => "paused",
        State::Finished(_) => "finished",
    };
    html! { span class={ "state " (name) } { (name) } }
}

/// Of whichever budget is nearer its end.
pub(super) fn budget_bar(progress: &Progress) -> Markup {
    let runs = progress.full_budget().map(|budget| (progress.spent() as f64, budget as f64));
    let budgets =
        runs.into_iter().chain(progress.full_cost().map(|limit| (progress.cost(), limit)));
    html! {
        @if let Some((used, budget)) = budgets.max_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1))) {
            progress aria-label="Budget used" max=(budget) value=(used) {}
        }
    }
}
