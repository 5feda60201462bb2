//! Each parameter's importance, and the objective along it through the best point.

use igo_core::{Effect, Insight};
use igo_session::Evaluation;
use igo_table::scale::logarithmic_unit;
use maud::{Markup, html};

use crate::dashboard::entries::{self, Entry};
use crate::dashboard::format;
use crate::dashboard::plot::{AMBER, Axis, BLUE, Chart, RGBAColor, SMALL, figure, legend};
use crate::dashboard::stats::extent;
use crate::dashboard::view::{Aim, View};

/// The most curves for one objective, and for each of several.
const CURVES: (usize, usize) = (12, 6);
const BAND: RGBAColor = RGBAColor(BLUE.0, BLUE.1, BLUE.2, 0.18);

pub(super) fn content(view: &View) -> Markup {
    html! {
        @for (aim, finding) in view.aims().iter().zip(&view.findings.objectives) {
            @if view.has_front() { h3 { (aim.name) } }
            @let doubt = finding.doubt.as_deref().map(format::sentence);
            @if let Some(insight) = &finding.insight {
                @if let Some(doubt) = doubt { p.notice.warn { (doubt) } }
                (effects(view, aim, insight))
            } @else {
                p.empty { (doubt.unwrap_or_default()) }
            }
        }
    }
}

fn effects(view: &View, aim: &Aim, insight: &Insight) -> Markup {
    let named =
        insight.effects.iter().map(|effect| Some((entries::of(&view.space, effect.axis)?, effect)));
    let all: Vec<(Entry, &Effect)> = named.flatten().collect();
    let most = if view.has_front() { CURVES.1 } else { CURVES.0 };
    let drawn: Vec<_> =
        all.iter().filter(|(_, effect)| effect.curve.len() > 1).take(most).collect();
    let best = view.summary.leader().and_then(|best| Some((best, aim.value(best)?)));
    // One axis for all, so that a flat curve looks flat. A band may run off it.
    let values = || drawn.iter().flat_map(|(_, effect)| &effect.curve).map(|at| at.value);
    let [low, high] = extent(values().chain(best.map(|(_, value)| value))).unwrap_or_default();
    let room = high / 10.0 - low / 10.0;
    let unit = best.and_then(|(_, best)| logarithmic_unit(values(), best));
    let y = match unit {
        Some(unit) => Axis::signed_log(low, high, unit).padded(),
        None => Axis::linear(low - room, high + room),
    };
    html! {
        .effects {
            .card {
                h3 { "Importance" }
                p.muted { "Each one’s share of the variation in " (aim.name) ", over the whole space." }
                .scroll { table {
                    @for (entry, effect) in &all {
                        tr {
                            td { (entry.effect_label(40)) }
                            td { progress aria-label="Importance" value=(format!("{:.3}", effect.importance)) {} }
                            td.number {
                                @if effect.curve.len() == 1 { span.muted { "not varied" } }
                                @else { (format::percent(effect.importance)) }
                            }
                        }
                    }
                } }
                p.muted {
                    "From a model of " (format::counted(insight.results as u64, "result"))
                    ", which accounts for " (format::percent((100.0 * insight.explained).floor() / 100.0)) " of that variation."
                }
            }
            @if !drawn.is_empty() { div {
                .grid.small {
                    @for (entry, effect) in &drawn { (curve(view, entry, effect, best, y.clone())) }
                }
                (legend(&[
                    ("expected, with all else as at the best point", BLUE),
                    ("95% interval", BAND),
                    ("best", AMBER),
                ]))
                @if unit.is_some() { p.muted { "The values span decades, so they are on a logarithmic scale." } }
            } }
        }
    }
}

fn curve(
    view: &View,
    entry: &Entry,
    effect: &Effect,
    best: Option<(&Evaluation, f64)>,
    y: Axis,
) -> Markup {
    let ends = extent(effect.curve.iter().map(|at| at.at)).unwrap_or_default();
    let mut chart = Chart::new(SMALL, entry.chart_axis(&view.space, ends), y);
    let expected = effect.curve.iter().map(|at| (at.at, at.value));
    if entry.is_number() {
        chart.band(effect.curve.iter().map(|at| (at.at, at.low, at.high)), BAND);
        chart.line(expected, 1.6, BLUE);
    } else {
        for at in &effect.curve {
            chart.block((at.at - 0.25, at.low), (at.at + 0.25, at.high), BAND);
            chart.line([(at.at - 0.25, at.value), (at.at + 0.25, at.value)], 1.6, BLUE);
        }
    }
    chart.dots(best.map(|(best, value)| (entry.place(&best.point), value)), 3.5, AMBER);
    figure(&entry.label(60), "", &chart, &[])
}
