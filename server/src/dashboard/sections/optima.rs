//! The distinct optima, each with its value and how it differs from the best.

use igo_session::Optimum;
use igo_table::digits;
use igo_table::optima::differences;
use maud::{Markup, html};

use crate::dashboard::format;
use crate::dashboard::view::View;
use crate::wire::{insights, parameter, replies};

pub(super) fn content(view: &View, best: &Optimum) -> Markup {
    let parameters = view.summary.definition.spec.parameters.iter().cloned();
    let parameters: Vec<_> = parameters.map(parameter::to_wire).collect();
    let result = |own: &Optimum| replies::evaluation(&view.space, own.result.clone());
    let leader = result(best);
    let how = |own: &Optimum| {
        let optimum = insights::optimum(&view.space, own);
        let text = differences(&parameters, [&leader, &result(own)], &optimum, digits::entries);
        format::visible(&text, 600)
    };
    html! {
        p.muted { "The best result in each basin that the search has met. An export has their whole points, by id." }
        .card.scroll { table {
            thead { tr { th { "Id" } th.number { "Value" } th { "How it differs from the best" } } }
            tbody {
                @for own in view.optima.iter() {
                    @let value = own.result.outcome.value().unwrap_or(f64::NAN);
                    tr {
                        td { (own.result.id) }
                        td.number title=(format!("{value:?}")) { (format::value(value, &view.summary)) }
                        @if own.result.id == best.result.id { td.muted { "the best" } } @else { td { (how(own)) } }
                    }
                }
            }
        } }
    }
}
