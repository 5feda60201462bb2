//! The best value and the spread of values, against evaluations and against time.

use igo_session::{Evaluation, Origin};
use maud::{Markup, html};

use crate::dashboard::format;
use crate::dashboard::plot::{
    Axis, BLUE, Chart, Color, GREY, INFEASIBLE, LARGE, PURPLE, RED, RGBAColor, figure,
};
use crate::dashboard::stats::{extent, quantiles};
use crate::dashboard::view::View;

/// The most groups of consecutive results whose quartiles are drawn, and the least size of one.
const GROUPS: usize = 40;
const GROUP_SIZE: usize = 10;

pub(super) const RESTART: RGBAColor = RGBAColor(PURPLE.0, PURPLE.1, PURPLE.2, 0.6);

/// A result at its place on an axis, with the best value up to it.
#[derive(Clone, Copy)]
struct Step {
    x: f64,
    value: Option<f64>,
    is_infeasible: bool,
    best: Option<f64>,
}

pub(super) fn content(view: &View) -> Markup {
    let steps = steps(view);
    let timed = view.sample.iter().zip(&steps);
    let mut timed: Vec<_> =
        timed.filter_map(|(result, step)| Some(Step { x: time(view, result)?, ..*step })).collect();
    // A value that took the place of a failure has that one's position, and its own time.
    let mut latest = 0.0;
    timed.iter_mut().for_each(|step| (step.x, latest) = (step.x.max(latest), step.x.max(latest)));
    let restart_times = view.summary.progress.restarts.iter().filter_map(|&count| {
        view.sample
            .iter()
            .filter(|result| result.position + 1 >= count)
            .find_map(|it| time(view, it))
    });

    let values = steps.iter().flat_map(|step| [step.value, step.best]).flatten();
    let y = Axis::for_values(&values.collect::<Vec<_>>(), view.maximizes());
    let mut note = if y.is_log() { "Logarithmic scale" } else { "Linear scale" }.to_owned();
    note.extend((view.step > 1).then(|| format!(", one result in {}", format::count(view.step))));
    let mut keys = vec![("best so far", BLUE), ("middle half", BLUE.mix(0.2)), ("result", GREY)];
    keys.extend((view.summary.progress.infeasible > 0).then_some(("infeasible", INFEASIBLE)));
    keys.extend((view.summary.progress.failures > 0).then_some(("failure", RED)));
    keys.extend(restarts(view).next().map(|_| ("restart", RESTART)));
    let by_count = chart(view, &steps, count_axis(view), y.clone(), restarts(view));
    let by_time = chart(view, &timed, Axis::seconds(0.0, latest), y, restart_times);
    html! {
        .grid {
            (figure("Value against evaluations", &note, &by_count, &keys))
            @if !timed.is_empty() { (figure("Value against time", &note, &by_time, &keys)) }
            @if let Some(best) = view.best_value() { (gains(view, &steps, best)) }
        }
    }
}

pub(super) fn count_axis(view: &View) -> Axis {
    Axis::whole(0.0, view.summary.progress.evaluations as f64)
}

pub(super) fn restarts(view: &View) -> impl Iterator<Item = f64> {
    view.summary.progress.restarts.iter().map(|&count| count as f64)
}

pub(super) fn time(view: &View, result: &Evaluation) -> Option<f64> {
    result.finished_at.filter(|_| result.origin != Origin::Imported).map(|time| view.elapsed(time))
}

fn steps(view: &View) -> Vec<Step> {
    let better = if view.maximizes() { f64::max } else { f64::min };
    let mut best = None;
    let step = |result: &Evaluation| {
        let value = result.outcome.value();
        best = [best, result.best_before, result.feasible_value()]
            .into_iter()
            .flatten()
            .reduce(better);
        Step { x: result.position as f64 + 1.0, value, is_infeasible: result.infeasible, best }
    };
    view.sample.iter().map(step).collect()
}

fn chart(
    view: &View,
    steps: &[Step],
    x: Axis,
    y: Axis,
    restarts: impl Iterator<Item = f64>,
) -> Chart {
    let mut chart = Chart::new(LARGE, x, y);
    let [values, infeasible] = [false, true].map(|wanted| {
        let steps = steps.iter().filter(|step| step.is_infeasible == wanted);
        steps.filter_map(|step| Some((step.x, step.value?))).collect::<Vec<_>>()
    });
    let groups = (values.len() / GROUP_SIZE).min(GROUPS);
    let quartiles = (0..groups).filter_map(|index| {
        let group = &values[index * values.len() / groups..(index + 1) * values.len() / groups];
        let [low, high] = quantiles(group.iter().map(|(_, value)| *value), [0.25, 0.75])?;
        Some((group[group.len() / 2].0, low, high))
    });
    chart.rules(restarts, RESTART);
    chart.dots(infeasible, 1.6, INFEASIBLE);
    chart.dots(values.iter().copied(), 1.6, GREY.mix(if values.len() > 200 { 0.4 } else { 0.7 }));
    chart.band(quartiles, BLUE.mix(0.2));
    let failures = steps.iter().filter(|step| step.value.is_none());
    let edge = view.aims()[0].failure();
    chart.dots(failures.map(|step| (step.x, edge)), 1.8, RED.mix(0.8));
    let bests = stairs(steps.iter().filter_map(|step| Some((step.x, step.best?))));
    chart.dots(bests.last().copied(), 3.0, BLUE);
    chart.line(bests, 2.0, BLUE);
    chart
}

/// Late gains vanish on the value's own scale, unless its optimum happens to be zero.
fn gains(view: &View, steps: &[Step], best: f64) -> Markup {
    let gaps = stairs(steps.iter().filter_map(|step| Some((step.x, (step.best? - best).abs()))));
    let Some([least, most]) = extent(gaps.iter().map(|(_, gap)| *gap).filter(|&gap| gap > 0.0))
    else {
        return html! {};
    };
    let y = Axis::log(least / 3.0, most * 1.5);
    let y = if y.is_log() { y } else { Axis::linear(0.0, most).padded() };
    let mut chart = Chart::new(LARGE, count_axis(view), y);
    chart.rules(restarts(view), RESTART);
    chart.band(gaps.iter().map(|&(x, gap)| (x, 0.0, gap)), BLUE.mix(0.1));
    chart.line(gaps, 2.0, BLUE);
    figure(
        "Gain since each evaluation",
        "How far the best value then was from the best now",
        &chart,
        &[],
    )
}

/// The corners of a line that keeps each height until the next.
pub(super) fn stairs(places: impl Iterator<Item = (f64, f64)>) -> Vec<(f64, f64)> {
    let (mut corners, mut end): (Vec<(f64, f64)>, _) = (Vec::new(), None);
    for (x, y) in places {
        let height = corners.last().map(|&(_, height)| height);
        if height != Some(y) {
            corners.extend(height.map(|height| (x, height)).into_iter().chain([(x, y)]));
        }
        end = Some((x, y));
    }
    corners.extend(end);
    corners
}
