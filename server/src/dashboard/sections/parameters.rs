//! The objective's value against each parameter.

use igo_session::Evaluation;
use maud::{Markup, html};

use super::progress::value_axis;
use super::theta::{BITS_PER_CHART, bit_rows};
use crate::dashboard::entries::Entry;
use crate::dashboard::format;
use crate::dashboard::plot::{
    AMBER, Axis, BLUE, Chart, Color, GREY, RED, RGBAColor, SMALL, figure, legend,
};
use crate::dashboard::stats::{extent, median};
use crate::dashboard::view::View;

/// The most results in all of a page's charts, and in one of them.
const DOTS: usize = 8000;
const DOTS_PER_CHART: usize = 600;

const EARLIER: RGBAColor = RGBAColor(GREY.0, GREY.1, GREY.2, 0.5);
const LATER: RGBAColor = RGBAColor(BLUE.0, BLUE.1, BLUE.2, 0.55);

pub(super) fn content(view: &View, entries: &[Entry]) -> Markup {
    let (bits, others): (Vec<_>, Vec<_>) = entries.iter().partition(|entry| entry.is_bit());
    let most = (DOTS / others.len().max(1)).min(DOTS_PER_CHART);
    let results: Vec<_> = view.sample.iter().step_by(view.sample.len().div_ceil(most)).collect();
    let y = value_axis(view);
    let mut keys =
        vec![("first half of the run", EARLIER), ("second half", LATER), ("best", AMBER)];
    keys.extend((view.summary.progress.failures > 0).then_some(("failure", RED)));
    html! {
        @if !others.is_empty() {
            (legend(&keys))
            .grid.small { @for entry in others { (scatter(view, &results, entry, y.clone())) } }
        }
        @if !bits.is_empty() {
            .grid { @for bits in bits.chunks(BITS_PER_CHART) { (bit_medians(view, bits)) } }
        }
    }
}

fn scatter(view: &View, results: &[&Evaluation], entry: &Entry, y: Axis) -> Markup {
    let place = |result: &Evaluation| match entry.choices() {
        // Multiples of the golden ratio spread a choice's results evenly over its column.
        Some(_) => {
            let spread = (result.position as f64 * 0.618_033_988_749_895).fract() - 0.5;
            f64::from(result.point.choices[entry.axis]) + 0.6 * spread
        }
        None => result.point.numbers[entry.axis],
    };
    let best = view.summary.best.as_ref();
    let x = match entry.choices() {
        Some(choices) => {
            let letters = (36 / choices.len()).clamp(5, 16);
            Axis::names(choices.iter().map(|choice| format::visible(choice, letters)).collect())
        }
        None => {
            let axis = view.space.domain().numbers[entry.axis];
            let [low, high] =
                extent(results.iter().copied().chain(best).map(place)).unwrap_or_default();
            match (axis.log, axis.integer) {
                (true, _) => Axis::log(low, high).padded(),
                (false, true) => Axis::whole(low, high).padded(),
                (false, false) => Axis::linear(low, high).padded(),
            }
        }
    };
    let dot = |result: &Evaluation| Some((place(result), result.outcome.value()?));
    let mut chart = Chart::new(SMALL, x, y);
    let (earlier, later) = results.split_at(results.len() / 2);
    chart.dots(earlier.iter().copied().filter_map(dot), 1.7, EARLIER);
    chart.dots(later.iter().copied().filter_map(dot), 1.7, LATER);
    let failures = results.iter().filter(|result| result.outcome.value().is_none());
    chart.dots(failures.map(|result| (place(result), view.worst())), 1.8, RED.mix(0.8));
    chart.dots(best.and_then(dot), 3.5, AMBER);
    figure(&entry.label(60), "", &chart, &[])
}

fn bit_medians(view: &View, bits: &[&Entry]) -> Markup {
    let median_where = |bit: &Entry, is_set: bool| {
        let results = view.sample.iter().filter(|result| result.point.bits[bit.axis] == is_set);
        median(results.filter_map(|result| result.outcome.value()))
    };
    let medians: Vec<_> =
        bits.iter().map(|bit| [false, true].map(|it| median_where(bit, it))).collect();
    let all: Vec<_> = medians.iter().flatten().flatten().copied().collect();
    let (size, rows) = bit_rows(bits);
    let mut chart = Chart::new(size, Axis::for_values(&all, view.maximizes()), rows);
    let radius = if bits.len() > 24 { 2.2 } else { 3.2 };
    for (row, [clear, set]) in medians.into_iter().enumerate() {
        let [clear, set] = [clear, set].map(|median| median.map(|median| (median, row as f64)));
        chart.line(clear.into_iter().chain(set), 1.0, GREY.mix(0.5));
        chart.dots(clear, radius, AMBER);
        chart.dots(set, radius, BLUE);
    }
    let keys = [("where it is 1", BLUE), ("where it is 0", AMBER)];
    figure("Bits", "The median value of the results", &chart, &keys)
}
