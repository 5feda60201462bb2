//! Bits, a row each: their probabilities over time, and the values that they go with.

use igo_session::Marginals;
use maud::{Markup, html};

use super::progress::count_axis;
use crate::dashboard::entries::Entry;
use crate::dashboard::plot::{AMBER, Axis, BLUE, Chart, Color, GREY, LARGE, diverging, figure};
use crate::dashboard::stats::median;
use crate::dashboard::view::{Aim, History, View};

/// The most columns of a heat map, and the most rows of any chart.
const COLUMNS: usize = 48;
const ROWS: usize = 32;

pub(super) fn probabilities(view: &View, history: &History, bits: &[&Entry]) -> Markup {
    let every = history.len().div_ceil(COLUMNS);
    let columns: Vec<_> = history.iter().step_by(every).chain(history.last()).collect();
    let draw = |chart: &mut Chart, row: f64, bit: &Entry| {
        let color =
            |theta: &Marginals| diverging(2.0 * theta.bits.get(bit.axis).unwrap_or(&0.5) - 1.0);
        let cells: Vec<_> =
            columns.windows(2).map(|pair| (pair[0].0, pair[1].0, color(pair[0].1))).collect();
        for run in cells.chunk_by(|left, right| left.2 == right.2) {
            let ((from, _, color), (_, to, _)) = (run[0], run[run.len() - 1]);
            chart.block((from, row - 0.44), (to, row + 0.44), color);
        }
    };
    let keys = [("surely 1", BLUE), ("surely 0", AMBER)];
    html! {
        @for chart in charts(bits, &count_axis(view), draw) {
            (figure("Bit probabilities", "Against evaluations; a pale bit is undecided", &chart, &keys))
        }
    }
}

pub(super) fn medians(view: &View, aim: &Aim, bits: &[&Entry]) -> Markup {
    let medians = |bit: &Entry| {
        [false, true].map(|is_set| {
            let results = view.sample.iter().filter(|result| result.point.bits[bit.axis] == is_set);
            median(results.filter_map(|result| aim.feasible_value(result)))
        })
    };
    let all: Vec<_> = bits.iter().flat_map(|bit| medians(bit)).flatten().collect();
    let draw = |chart: &mut Chart, row: f64, bit: &Entry| {
        let [clear, set] = medians(bit).map(|median| median.map(|median| (median, row)));
        chart.line(clear.into_iter().chain(set), 1.0, GREY.mix(0.5));
        chart.dots(clear, 3.2, AMBER);
        chart.dots(set, 3.2, BLUE);
    };
    let keys = [("where it is 1", BLUE), ("where it is 0", AMBER)];
    html! {
        @for chart in charts(bits, &Axis::for_values(&all, aim.maximizes), draw) {
            (figure("Bits", "The median value of the results", &chart, &keys))
        }
    }
}

/// Whether these bits take more than one chart, and so a row of the page to themselves.
pub(super) fn are_many(bits: &[&Entry]) -> bool {
    bits.len() > ROWS / 2
}

/// One chart for a few bits, and else three or more, of equal height.
fn charts(bits: &[&Entry], x: &Axis, draw: impl Fn(&mut Chart, f64, &Entry)) -> Vec<Chart> {
    let rows = if are_many(bits) { bits.len().div_ceil(3).min(ROWS) } else { ROWS };
    let chart = |bits: &[&Entry]| {
        let count = bits.len() as u32;
        let height = 26 + (26 * count).clamp(40, LARGE.1 - 26).max(13 * count);
        let names = Axis::rows(bits.iter().map(|bit| bit.label(16)).collect());
        let mut chart = Chart::new((LARGE.0, height), x.clone(), names);
        bits.iter().enumerate().for_each(|(row, bit)| draw(&mut chart, row as f64, bit));
        chart
    };
    bits.chunks(rows).map(chart).collect()
}
