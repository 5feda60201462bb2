//! Each constraint's margin at the best point, and which of them bind.

use igo_session::Evaluation;
use maud::{Markup, html};

use crate::dashboard::format;
use crate::dashboard::stats::quantiles;
use crate::dashboard::view::View;

/// A constraint binds if its margin is within this share of the margins that the search has seen...
const BINDING: f64 = 0.01;
/// ...which this quantile of their sizes stands for. Most results lie near the best.
const USUAL: f64 = 0.9;

/// `leader` is the best result, or the closest.
pub(super) fn card(view: &View, leader: &Evaluation) -> Markup {
    let criteria = view.space.criteria();
    let measured = view.sample.iter().filter(|result| result.outcome.value().is_some());
    let all: Vec<Vec<f64>> = measured.map(|result| criteria.margins(result)).collect();
    let row = |(k, (text, margin)): (usize, (&String, f64))| {
        let sizes = all.iter().map(|margins| margins[k].abs()).filter(|size| size.is_finite());
        let usual = quantiles(sizes, [USUAL]).map_or(0.0, |[size]| size);
        let broken = all.iter().filter(|margins| margins[k] < 0.0).count();
        html! {
            tr {
                td { code { (format::visible(text, 200)) } }
                td.number title=(format!("{margin:?}")) {
                    @if margin == f64::NEG_INFINITY { "undefined" } @else if margin == f64::INFINITY { "unlimited" } @else { (format::number(margin, 4)) }
                }
                td {
                    @if margin < 0.0 { span.bad { "broken" } }
                    @else if margin <= BINDING * usual { span.warn { "binds" } }
                    @else { span.muted { "has room" } }
                }
                td.number { (format::percent(broken as f64 / all.len().max(1) as f64)) }
            }
        }
    };
    let rows = view.summary.definition.spec.constraints.iter().zip(criteria.margins(leader));
    html! {
        #constraints .card {
            h3 { "Constraints at the " (if leader.infeasible { "closest" } else { "best" }) " point" }
            table {
                tr { th { "Constraint" } th.number { "Margin" } th { "State" } th.number { "Results that break it" } }
                @for row in rows.enumerate().map(row) { (row) }
            }
        }
    }
}
