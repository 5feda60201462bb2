//! How the distribution has moved: its marginals and its correlations.

use igo_core::NumberAxis;
use igo_session::Marginals;
use maud::{Markup, html};

use super::progress::{RESTART, count_axis, restarts};
use super::{bits, steps};
use crate::dashboard::entries::{self, Entry};
use crate::dashboard::format;
use crate::dashboard::plot::{
    self, AMBER, Axis, BLUE, Chart, Color, GREEN, GREY, PURPLE, RED, SMALL, figure,
};
use crate::dashboard::stats::extent;
use crate::dashboard::view::{History, View};

pub(super) fn content(view: &View, entries: &[Entry]) -> Markup {
    let kept = view.iterations.iter();
    let mut history: Vec<_> =
        kept.filter_map(|it| Some((it.evaluations as f64, it.marginals.as_ref()?))).collect();
    let Some(&(_, latest)) = history.last() else {
        return html! { p.empty { "The distribution has not been updated yet." } };
    };
    history.push((view.summary.progress.evaluations as f64, latest));
    let bits: Vec<_> = entries.iter().filter(|entry| entry.is_bit()).collect();
    let bits: Vec<_> = bits.into_iter().filter(|bit| bit.axis < latest.bits.len()).collect();
    let marginal = |entry: &Entry| match entry.choices() {
        Some(choices) => choice(view, &history, entry, choices),
        None => number(view, &history, entry),
    };
    let marginals: Vec<_> = entries.iter().filter(|it| !it.is_bit()).filter_map(marginal).collect();
    html! {
        @if !marginals.is_empty() {
            p.muted {
                "Against evaluations: each number's mean, with one standard deviation on either \
                 side, and each choice's probability."
            }
            .grid.small { @for marginal in marginals { (marginal) } }
        }
        @if entries.iter().any(|entry| entry.axis >= Marginals::AXES) {
            @let axes = crate::dashboard::format::count(Marginals::AXES as u64);
            p.muted { "This history is kept for the first " (axes) " numbers, choices and bits." }
        }
        @let bit_maps = bits::probabilities(view, &history, &bits);
        @if bits::are_many(&bits) { .grid { (bit_maps) } }
        .grid {
            @if !bits::are_many(&bits) { (bit_maps) }
            (correlations(view, entries).unwrap_or_default())
            (steps::content(view))
        }
    }
}

fn number(view: &View, history: &History, entry: &Entry) -> Option<Markup> {
    let axis = view.space.domain().numbers[entry.axis];
    let moments = history.iter().filter_map(|&(x, theta)| {
        let mean = *theta.centres.get(entry.axis)?;
        Some((
            x,
            mean,
            theta.deviations.get(entry.axis)? * view.space.domain().stride(entry.axis, mean),
        ))
    });
    let moments: Vec<_> = moments.collect();
    let &(_, mean, deviation) = moments.last()?;
    let edges = moments.iter().map(|&(x, mean, deviation)| {
        (x, shifted(&axis, mean, -deviation), shifted(&axis, mean, deviation))
    });
    let [low, high] = extent(edges.clone().flat_map(|(_, low, high)| [low, high]))?;
    let y = if axis.log { Axis::log(low, high) } else { Axis::linear(low, high) };
    let mut chart = Chart::new(SMALL, count_axis(view), y.padded());
    chart.rules(restarts(view), RESTART);
    chart.band(edges, BLUE.mix(0.2));
    chart.line(moments.iter().map(|&(x, mean, _)| (x, mean)), 1.5, BLUE);
    let note = match axis.log {
        true => format!(
            "{}, within a factor of {}",
            format::number(mean, 5),
            format::number(deviation.exp(), 3)
        ),
        false => format!("{} ± {}", format::number(mean, 5), format::number(deviation, 2)),
    };
    Some(figure(&entry.label(60), &note, &chart, &[]))
}

/// A value moved by so much in search coordinates, within its bounds.
fn shifted(axis: &NumberAxis, value: f64, by: f64) -> f64 {
    let moved = if axis.log { value * by.exp() } else { value + by };
    moved.max(axis.min.unwrap_or(f64::MIN)).min(axis.max.unwrap_or(f64::MAX))
}

fn choice(view: &View, history: &History, entry: &Entry, choices: &[String]) -> Option<Markup> {
    let colors = [BLUE, AMBER, GREEN, PURPLE, RED].map(|color| color.mix(0.75));
    let chances: Vec<_> = history
        .iter()
        .filter_map(|&(x, theta)| Some((x, theta.choices.get(entry.axis)?)))
        .collect();
    let latest = chances.last()?.1;
    let mut shown: Vec<_> = (0..latest.len().min(choices.len())).collect();
    shown.sort_by(|&a, &b| latest[b].total_cmp(&latest[a]));
    shown.truncate(colors.len());
    let likeliest = *shown.first()?;
    // In the spec's order, so that a choice keeps its colour as its rank changes.
    shown.sort_unstable();

    let mut chart = Chart::new(SMALL, count_axis(view), Axis::percent());
    let mut edges: Vec<_> = chances.iter().map(|&(x, _)| (x, 0.0, 0.0)).collect();
    for (&index, color) in shown.iter().zip(colors) {
        for ((_, low, high), (_, chances)) in edges.iter_mut().zip(&chances) {
            (*low, *high) = (*high, *high + chances.get(index).unwrap_or(&0.0));
        }
        chart.band(edges.iter().copied(), color);
    }
    let names: Vec<_> = shown.iter().map(|&index| format::visible(&choices[index], 24)).collect();
    let mut keys: Vec<_> = names.iter().map(String::as_str).zip(colors).collect();
    if choices.len() > shown.len() {
        chart.band(edges.iter().map(|&(x, _, high)| (x, high, 1.0)), GREY.mix(0.4));
        keys.push(("the others", GREY.mix(0.4)));
    }
    let name = format::visible(&choices[likeliest], 30);
    let note = format!("{name} at {}", format::percent(latest[likeliest]));
    Some(figure(&entry.label(60), &note, &chart, &keys))
}

fn correlations(view: &View, entries: &[Entry]) -> Option<Markup> {
    let gaussian = view.gaussian.as_ref().filter(|gaussian| !gaussian.covariance.is_empty())?;
    let all = entries::all(&view.summary.definition.spec.parameters).filter(Entry::is_number);
    let all: Vec<_> = all.collect();
    let correlation = |i: usize, j: usize| {
        let scale = gaussian.variances.get(i)?.sqrt() * gaussian.variances.get(j)?.sqrt();
        Some(gaussian.covariance.get(i * all.len() + j)? / scale)
    };
    let shown = entries.iter().filter(|entry| entry.is_number()).map(|entry| entry.axis);
    plot::correlations(
        all.len(),
        &shown.collect::<Vec<_>>(),
        |k, letters| all[k].label(letters),
        correlation,
    )
}
