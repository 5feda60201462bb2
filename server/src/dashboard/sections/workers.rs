//! The farm: its workers on a timeline, and how each is doing.

use maud::{Markup, html};

use super::troubles;
use crate::dashboard::format::{self, count};
use crate::dashboard::plot::{
    AMBER, Axis, BLUE, Chart, Color, GREEN, GREY, PURPLE, RED, RGBAColor, legend,
};
use crate::dashboard::shifts::{Ending, STRAGGLING, Shifts, Span};
use crate::dashboard::stats::median;
use crate::dashboard::view::View;

/// The most workers that are shown. Those in trouble go first.
const WORKERS: usize = 32;
/// A worker whose median is this many times the farm's is slow.
const SLOW: f64 = 2.0;

type Worker<'a> = (&'a str, &'a [Span]);

pub(super) fn content(view: &View, shifts: &Shifts) -> Markup {
    let mut workers: Vec<Worker> =
        shifts.workers.iter().map(|(label, spans)| (&**label, &**spans)).collect();
    let is_trouble = |span: &&Span| {
        matches!(span.ending, Ending::Failure | Ending::Retry | Ending::Expired)
            || shifts.is_straggler(span)
    };
    workers.sort_by_cached_key(|(_, spans)| {
        std::cmp::Reverse(spans.iter().filter(is_trouble).count())
    });
    workers.truncate(WORKERS);
    // By length first, so that node10 follows node9.
    workers.sort_by_key(|&(label, _)| (label.len(), label));

    let straggler = format!("straggler: over {STRAGGLING} times the median");
    let keys = [
        ("value", BLUE.mix(0.7)),
        ("at work", GREEN),
        (&straggler, AMBER),
        ("failure", RED),
        ("lease expired", PURPLE),
        ("handed back", GREY),
    ];
    let is_drawn = |key: &(&str, RGBAColor)| {
        workers.iter().flat_map(|(_, spans)| *spans).any(|span| color(shifts, span) == key.1)
    };
    let keys: Vec<_> = keys.into_iter().filter(is_drawn).collect();
    html! {
        @if !workers.is_empty() {
            figure.card {
                figcaption {
                    h3 { "Timeline" }
                    p.muted {
                        "The latest " (format::duration(shifts.to - shifts.from)) " of work"
                        @if shifts.workers.len() > WORKERS {
                            ", for the " (WORKERS) " of " (count(shifts.workers.len() as u64))
                            " workers that had most trouble"
                        }
                    }
                }
                .wide { (timeline(shifts, &workers, 1180, 28)) }
                .narrow { (timeline(shifts, &workers, 340, 12)) }
                (legend(&keys))
            }
        }
        .grid.halves {
            @if !workers.is_empty() { (table(shifts, &workers)) }
            (troubles::content(view))
        }
    }
}

fn timeline(shifts: &Shifts, workers: &[Worker], width: u32, letters: usize) -> Markup {
    let names = workers.iter().map(|(label, _)| format::worker(label, letters)).collect();
    let row_height = if workers.len() > 12 { 14 } else { 20 };
    let size = (width, 26 + row_height * workers.len() as u32);
    let mut chart = Chart::new(size, Axis::seconds(shifts.from, shifts.to), Axis::rows(names));
    // A gap of a pixel tells one evaluation from the next.
    let pixel = (shifts.to - shifts.from) / f64::from(width);
    for (row, (_, spans)) in workers.iter().enumerate() {
        let mut spans: Vec<_> = spans.iter().collect();
        // Those of one Ask lie on top of each other.
        spans.dedup();
        spans.sort_by_key(|span| span.ending != Ending::Value);
        for span in spans {
            let (row, end) = (row as f64, span.to - pixel.min(span.length() / 4.0));
            chart.block((span.from, row - 0.36), (end, row + 0.36), color(shifts, span));
        }
    }
    chart.render()
}

fn color(shifts: &Shifts, span: &Span) -> RGBAColor {
    match span.ending {
        _ if shifts.is_straggler(span) => AMBER,
        Ending::Value => BLUE.mix(0.7),
        Ending::Held => GREEN,
        Ending::Failure | Ending::Retry => RED,
        Ending::Expired => PURPLE,
        Ending::Released => GREY,
    }
}

fn table(shifts: &Shifts, workers: &[Worker]) -> Markup {
    let row = |&(label, spans): &Worker| {
        let ended = |ending| spans.iter().filter(move |span| span.ending == ending);
        let typical = median(ended(Ending::Value).map(Span::length));
        let is_slow = typical.zip(shifts.typical).is_some_and(|(own, all)| own > SLOW * all);
        let stragglers = spans.iter().filter(|span| shifts.is_straggler(span)).count();
        let failed = ended(Ending::Failure).chain(ended(Ending::Retry)).count();
        let expired = ended(Ending::Expired).count();
        html! {
            tr {
                td { (format::worker(label, 60)) @if is_slow { " " span.state.paused { "slow" } } }
                td.number { (format::percent(shifts.busy(spans))) }
                td.number.wide { (ended(Ending::Value).count()) }
                td.number { (typical.map_or("–".to_owned(), format::duration)) }
                td.number.wide.warn[stragglers > 0] { (stragglers) }
                td.number.bad[failed > 0] { (failed) }
                td.number.bad[expired > 0] { (expired) }
            }
        }
    };
    html! {
        .card.scroll { table {
            thead { tr {
                th { "Worker" } th.number { "Busy" } th.number.wide { "Values" }
                th.number { "Median" } th.number.wide { "Stragglers" }
                th.number { "Failed" } th.number { "Expired" }
            } }
            tbody { @for worker in workers { (row(worker)) } }
        } }
    }
}
