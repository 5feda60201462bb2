//! Each objective against each parameter.

use igo_session::Evaluation;
use maud::{Markup, html};

use super::bits;
use crate::dashboard::entries::Entry;
use crate::dashboard::plot::{
    AMBER, Axis, BLUE, Chart, Color, GREY, INFEASIBLE, RED, RGBAColor, SMALL, figure, legend,
};
use crate::dashboard::stats::{extent, quantiles};
use crate::dashboard::view::{Aim, View};

/// The most results in all of a page's charts, and in one of them.
const DOTS: usize = 8000;
const DOTS_PER_CHART: usize = 600;

const EARLIER: RGBAColor = RGBAColor(GREY.0, GREY.1, GREY.2, 0.5);
const LATER: RGBAColor = RGBAColor(BLUE.0, BLUE.1, BLUE.2, 0.55);

pub(super) fn content(view: &View, entries: &[Entry]) -> Markup {
    let (bits, others): (Vec<_>, Vec<_>) = entries.iter().partition(|entry| entry.is_bit());
    let aims = view.aims();
    let most = (DOTS / (others.len() * aims.len()).max(1)).min(DOTS_PER_CHART);
    let results: Vec<_> =
        view.sample.iter().step_by(view.sample.len().div_ceil(most).max(1)).collect();
    let (groups, names): ([Vec<_>; 2], _) = if view.has_front() {
        let front = view.front.iter().step_by(view.front.len().div_ceil(most).max(1));
        ([results.clone(), front.collect()], ["result", "on the front"])
    } else {
        let (earlier, later) = results.split_at(results.len() / 2);
        ([earlier.into(), later.into()], ["first half of the run", "second half"])
    };
    let mut keys = vec![(names[0], EARLIER), (names[1], LATER), ("best", AMBER)];
    keys.extend((view.summary.progress.infeasible > 0).then_some(("infeasible", INFEASIBLE)));
    keys.extend((view.summary.progress.failures > 0).then_some(("failure", RED)));
    html! {
        @if !others.is_empty() { (legend(&keys)) }
        @for aim in &aims {
            @if view.has_front() { h3 { (aim.name) } }
            @if !others.is_empty() {
                @let y = value_axis(view, aim);
                .grid.small { @for entry in &others { (scatter(view, aim, &groups, entry, y.clone())) } }
            }
            @if !bits.is_empty() {
                .grid { (bits::medians(view, aim, &bits)) }
            }
        }
    }
}

/// The second of the `groups` stands out.
fn scatter(
    view: &View,
    aim: &Aim,
    groups: &[Vec<&Evaluation>; 2],
    entry: &Entry,
    y: Axis,
) -> Markup {
    let results = groups.concat();
    let place = |result: &Evaluation| match entry.choices() {
        // Multiples of the golden ratio spread a choice's results evenly over its column.
        Some(_) => {
            let spread = (result.position as f64 * 0.618_033_988_749_895).fract() - 0.5;
            entry.place(&result.point) + 0.6 * spread
        }
        None => entry.place(&result.point),
    };
    let best = view.summary.best.as_ref();
    let places = results.iter().copied().chain(best).chain(&view.failures).map(place);
    let x = entry.chart_axis(&view.space, extent(places).unwrap_or_default());
    let dot = |result: &Evaluation| Some((place(result), aim.feasible_value(result)?));
    let mut chart = Chart::new(SMALL, x, y);
    let infeasible = results.iter().filter(|result| result.infeasible);
    chart.dots(infeasible.filter_map(|it| Some((place(it), aim.value(it)?))), 1.7, INFEASIBLE);
    let [earlier, later] = groups;
    chart.dots(earlier.iter().copied().filter_map(dot), 1.7, EARLIER);
    chart.dots(later.iter().copied().filter_map(dot), 1.7, LATER);
    let thinned = results.iter().copied().filter(|result| result.outcome.value().is_none());
    let failures = thinned.chain(&view.failures);
    chart.dots(failures.map(|result| (place(result), aim.failure())), 1.8, RED.mix(0.8));
    chart.dots(best.and_then(dot), 3.5, AMBER);
    figure(&entry.label(60), "", &chart, &[])
}

/// The value's axis, but without the last powers of ten, which would squeeze the landscape flat.
fn value_axis(view: &View, aim: &Aim) -> Axis {
    let values = || view.sample.iter().filter_map(|result| aim.value(result));
    let floor = quantiles(values(), [0.25]).map_or(0.0, |[quartile]| quartile / 100.0);
    let lifted = |value: f64| if value < 0.0 || aim.maximizes { value } else { value.max(floor) };
    Axis::for_values(&values().map(lifted).collect::<Vec<_>>(), aim.maximizes)
}
