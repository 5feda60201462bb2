//! The front: each pair of objectives, and from three up, all of them in parallel coordinates.

use std::collections::HashSet;

use igo_session::Evaluation;
use maud::{Markup, html};

use crate::dashboard::plot::{
    AMBER, Axis, BLUE, Chart, Color, GREY, INFEASIBLE, LARGE, SMALL, Size, WIDE, figure, legend,
};
use crate::dashboard::stats::{extent, median, thinned};
use crate::dashboard::view::{Aim, View};
use crate::dashboard::{entries, format};

/// The most results in all of the charts of pairs, and in parallel coordinates.
const DOTS: usize = 6000;
const LINES: usize = 200;
/// The most entries of a point in a hint.
const ENTRIES: usize = 16;
/// How far a chart of a pair reaches beyond the front's worst values, in its ranges.
const BEHIND: f64 = 0.5;
/// An axis is logarithmic if it reaches so many times the front's median.
const SKEWED: f64 = 20.0;
/// The rows from the best value to the worst, in parallel coordinates.
const ROWS: usize = 14;

pub(super) fn content(view: &View) -> Markup {
    let aims = view.aims();
    let pairs =
        aims.iter().enumerate().flat_map(|(k, x)| aims[k + 1..].iter().map(move |y| (x, y)));
    let pairs: Vec<_> = pairs.collect();
    let front: Vec<_> = thinned(&view.front, DOTS / pairs.len() / 2).collect();
    let on_front: HashSet<u64> = view.front.iter().map(|result| result.position).collect();
    let others = view.sample.iter().filter(|result| result.outcome.value().is_some());
    let others = others.filter(|result| !on_front.contains(&result.position));
    let others: Vec<_> = others.collect();
    let others: Vec<_> = thinned(&others, DOTS / pairs.len() / 2).copied().collect();

    let size = [WIDE, LARGE, LARGE].get(aims.len() - 2).copied().unwrap_or(SMALL);
    let mut keys =
        vec![("on the front", BLUE), ("best: the most balanced", AMBER), ("other result", GREY)];
    keys.extend((view.summary.progress.infeasible > 0).then_some(("infeasible", INFEASIBLE)));
    let all = view.summary.progress.front;
    html! {
        p.muted {
            "Point at a result to see its parameters."
            @if (front.len() as u64) < all {
                " Of the " (format::count(all)) " on the front, " (format::count(front.len() as u64)) " are drawn."
            }
        }
        (legend(&keys))
        .grid.pair[size == WIDE].small[size == SMALL] {
            @for (x, y) in pairs {
                @let title = format!("{} against {}", y.name, x.name);
                @let note = format!("Better is {} and {}", if y.maximizes { "up" } else { "down" }, if x.maximizes { "right" } else { "left" });
                (figure(&title, &note, &pair(view, [x, y], [&others, &front], size), &[]))
            }
        }
        @if aims.len() > 2 && !view.front.is_empty() {
            .grid.pair {
                (figure("All objectives", "Each line is a result on the front; better is up", &parallel(view, &aims), &[]))
            }
        }
    }
}

fn pair(view: &View, aims: [&Aim; 2], [others, front]: [&[&Evaluation]; 2], size: Size) -> Chart {
    let [(x, x_range), (y, y_range)] = aims.map(|aim| axis(view, aim));
    let place = |result: &Evaluation| Some((aims[0].value(result)?, aims[1].value(result)?));
    let is_inside = |result: &&Evaluation| {
        place(result).is_some_and(|(x, y)| {
            (x_range[0]..=x_range[1]).contains(&x) && (y_range[0]..=y_range[1]).contains(&y)
        })
    };
    let others: Vec<_> = others.iter().copied().filter(is_inside).collect();
    let mut chart = Chart::new(size, x, y);
    for (is_infeasible, color) in [(true, INFEASIBLE), (false, GREY.mix(0.55))] {
        let alike = others.iter().filter(|result| result.infeasible == is_infeasible);
        chart.dots(alike.filter_map(|result| place(result)), 1.9, color);
    }
    chart.dots(front.iter().filter_map(|result| place(result)), 2.6, BLUE);
    chart.dots(view.summary.best.as_ref().and_then(place), 4.2, AMBER);
    let all_aims = view.aims();
    for result in others.iter().chain(front).copied().chain(&view.summary.best) {
        chart.hint(place(result), describe(view, &all_aims, result));
    }
    chart
}

/// An axis for the front and what lies just behind it, with the values at its ends.
fn axis(view: &View, aim: &Aim) -> (Axis, [f64; 2]) {
    let [low, high] = match extent(aim.real_values(&view.front)) {
        Some([low, high]) if low < high => {
            let behind = BEHIND * (high - low);
            let reach = if aim.maximizes { low - behind..=high } else { low..=high + behind };
            let values = view.sample.iter().filter_map(|result| aim.value(result));
            extent(values.filter(|value| reach.contains(value))).unwrap_or([low, high])
        }
        _ => extent(aim.real_values(&view.sample)).unwrap_or_default(),
    };
    let middle = median(aim.real_values(&view.front));
    let is_skewed = middle.is_some_and(|middle| high > SKEWED * middle);
    let axis = if is_skewed { Axis::log(low, high) } else { Axis::linear(low, high) };
    (axis.padded(), [low, high])
}

fn parallel(view: &View, aims: &[Aim]) -> Chart {
    let names = aims.iter().map(|aim| format::visible(&aim.name, 88 / aims.len() - 2));
    let mut chart =
        Chart::new(WIDE, Axis::names(names.collect()), Axis::rows(vec![String::new(); ROWS + 3]));
    let ends = aims.iter().map(|aim| {
        let [low, high] = extent(aim.real_values(&view.front)).unwrap_or_default();
        if aim.maximizes { [high, low] } else { [low, high] }
    });
    let ends: Vec<[f64; 2]> = ends.collect();
    let row = |share: f64| 1.0 + ROWS as f64 * share;
    for (x, [best, worst]) in (0..).map(f64::from).zip(&ends) {
        chart.line([(x, row(0.0)), (x, row(1.0))], 1.0, GREY);
        chart.label((x, 0.3), format::number(*best, 4));
        chart.label((x, row(1.0) + 0.7), format::number(*worst, 4));
    }
    let path = |result: &Evaluation| -> Vec<(f64, f64)> {
        let height = |(aim, [best, worst]): (&Aim, &[f64; 2])| {
            let share = (aim.value(result).unwrap_or(*worst) / 2.0 - best / 2.0)
                / (worst / 2.0 - best / 2.0);
            row(if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) })
        };
        (0..).map(f64::from).zip(aims.iter().zip(&ends).map(height)).collect()
    };
    let front: Vec<_> = thinned(&view.front, LINES).collect();
    let faint = BLUE.mix(if front.len() > 40 { 0.25 } else { 0.6 });
    let best = view.summary.best.iter().map(|best| (best, 2.5, AMBER));
    for (result, width, color) in front.into_iter().map(|result| (result, 1.0, faint)).chain(best) {
        chart.line(path(result), width, color);
        chart.hint(path(result), describe(view, aims, result));
    }
    chart
}

/// A result's id, its objectives and its parameters, a line each.
fn describe(view: &View, aims: &[Aim], result: &Evaluation) -> String {
    let remark = if result.infeasible { ", infeasible" } else { "" };
    let mut lines = vec![format!("Result {}{remark}", result.id)];
    lines.extend(aims.iter().filter_map(|aim| {
        Some(format!("{} = {}", aim.name, format::number(aim.value(result)?, 6)))
    }));
    lines.push(String::new());
    let entries = entries::all(&view.summary.definition.spec.parameters).take(ENTRIES);
    lines.extend(
        entries.map(|entry| format!("{} = {}", entry.label(40), entry.text(&result.point))),
    );
    lines.extend((view.space.domain().dimensions() > ENTRIES).then(|| "…".to_owned()));
    lines.join("\n")
}
