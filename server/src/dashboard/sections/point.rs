//! A point and its outputs: rounded to be read, and in full to be copied.

use igo_core::Point;
use igo_session::{Outputs, Parameter, Values};
use igo_table::digits;
use igo_table::values::in_list_order;
use maud::{Markup, html};

use crate::dashboard::format;
use crate::dashboard::view::View;
use crate::wire;

/// The most entries of a point that are written out.
const ENTRIES: usize = 1000;

struct Shown {
    name: String,
    text: String,
    /// With all the digits, where `text` has fewer.
    exact: Option<String>,
}

pub(super) fn card(view: &View, title: &str, point: &Point, outputs: &Outputs) -> Markup {
    let mut room = ENTRIES;
    let all = view.space.values(point).map_while(|(parameter, values)| {
        let entries = parameter.entries().min(room);
        room -= entries;
        (entries > 0).then(|| shown(parameter, &values, entries))
    });
    let all: Vec<_> = all.collect();
    let in_full =
        |own: &Shown| format!("{} = {}", own.name, own.exact.as_ref().unwrap_or(&own.text));
    html! {
        .card {
            h3 { (title) }
            dl.point.scroll { @for own in &all { div { dt { (own.name) } dd { code { (own.text) } } } } }
            @if all.iter().any(|own| own.exact.is_some()) {
                p.exact.muted.scroll {
                    "Rounded. To copy, with all the digits: "
                    code { (all.iter().map(in_full).collect::<Vec<_>>().join("; ")) }
                }
            }
            @if view.space.domain().dimensions() > ENTRIES {
                p.muted { "The first " (format::count(ENTRIES as u64)) " entries. " code { "igo show" } " has all." }
            }
            @if !outputs.is_empty() {
                h3.later { "Its outputs" }
                dl #outputs .point.scroll {
                    @for (name, &value) in in_list_order(outputs, |(name, _)| name) {
                        div {
                            dt { (format::visible(name, 80)) }
                            dd { code title=(format!("{value:?}")) { (format!("{:?}", digits::output(value))) } }
                        }
                    }
                }
            }
        }
    }
}

/// The first so many `entries` of a parameter.
fn shown(parameter: &Parameter, values: &Values, entries: usize) -> Shown {
    fn joined<T>(all: &[T], comma: &str, text: impl Fn((usize, &T)) -> String) -> String {
        all.iter().enumerate().map(text).collect::<Vec<_>>().join(comma)
    }
    let mut exact = None;
    let text = match values {
        Values::Reals(all) => {
            let (all, own) = (&all[..entries], wire::parameter::to_wire(parameter.clone()));
            exact = Some(joined(all, ", ", |(_, x)| format!("{x:?}")));
            joined(all, ", ", |(entry, &x)| format!("{:?}", digits::real(&own, entry, x)))
        }
        Values::Integers(all) => joined(&all[..entries], ", ", |(_, x)| x.to_string()),
        Values::Choices(all) => joined(&all[..entries], ", ", |(_, x)| format::visible(x, 200)),
        Values::Bits(all) => joined(&all[..entries], "", |(_, &x)| u8::from(x).to_string()),
    };
    let exact = exact.filter(|exact| *exact != text);
    Shown { name: format::visible(&parameter.name, 80), text, exact }
}
