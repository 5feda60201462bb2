//! The front's hypervolume, against evaluations and against time.

use igo_core::hypervolumes;
use igo_session::Evaluation;
use maud::{Markup, html};

use super::progress::{count_axis, stairs, time};
use crate::dashboard::format;
use crate::dashboard::plot::{Axis, BLUE, Chart, Color, LARGE, figure};
use crate::dashboard::stats::extent;
use crate::dashboard::view::{Aim, View};

/// The most moments at which the volume is worked out.
const MOMENTS: usize = 100;
/// How far beyond the front's worst values the volume reaches, in its ranges.
const MARGIN: f64 = 0.1;

/// `None` while the front has no result with finite values.
pub(super) fn content(view: &View) -> Option<Markup> {
    let (aims, results) = (view.aims(), &view.sample);
    let sides: Vec<_> = aims.iter().map(|aim| side(view, aim)).collect::<Option<_>>()?;
    let place = |result: &Evaluation| -> Vec<f64> {
        let share = |(aim, (low, length)): (&Aim, &(f64, f64))| {
            aim.feasible_value(result)
                .map_or(f64::NAN, |value| (aim.sign() * value / 4.0 - low) / length)
        };
        aims.iter().zip(&sides).map(share).collect()
    };
    let moments = MOMENTS.min(results.len());
    let counts: Vec<usize> = (1..=moments).map(|k| k * results.len() / moments).collect();
    let places: Vec<_> = results.iter().map(place).collect();
    let volumes = hypervolumes(&places, &vec![1.0; aims.len()], &counts);
    let steps = || counts.iter().map(|count| &results[count - 1]).zip(volumes.iter().copied());

    let now = volumes.last()?;
    let mut note =
        format!("The share of the front's box that the results dominate: {:.1}%", 100.0 * now);
    note.extend((aims.len() > 3).then_some(", estimated"));
    note.extend((view.step > 1).then_some(", from some of the results"));
    let chart = |x: Axis, places: Vec<(f64, f64)>| {
        let mut chart = Chart::new(LARGE, x, Axis::linear(0.0, 100.0 * now.max(1e-4)).padded());
        let corners = stairs(places.into_iter().map(|(x, volume)| (x, 100.0 * volume)));
        chart.band(corners.iter().map(|&(x, volume)| (x, 0.0, volume)), BLUE.mix(0.1));
        chart.dots(corners.last().copied(), 3.0, BLUE);
        chart.line(corners, 2.0, BLUE);
        chart
    };
    let by_count = steps().map(|(result, volume)| (result.position as f64 + 1.0, volume)).collect();
    let mut latest = 0.0_f64;
    let timed = steps().filter_map(|(result, volume)| {
        latest = latest.max(time(view, result)?);
        Some((latest, volume))
    });
    let by_time: Vec<_> = timed.collect();
    let reach = aims.iter().zip(&sides).map(|(aim, (low, length))| {
        format!("{} {}", aim.name, format::number(aim.sign() * 4.0 * (low + length), 4))
    });
    Some(html! {
        .grid {
            (figure("Hypervolume against evaluations", &note, &chart(count_axis(view), by_count), &[]))
            @if !by_time.is_empty() {
                (figure("Hypervolume against time", &note, &chart(Axis::seconds(0.0, latest), by_time), &[]))
            }
        }
        p.muted { "The box reaches from the front's best values to " (reach.collect::<Vec<_>>().join(", ")) "." }
    })
}

/// Where the box starts in one objective, and its length, in quarters of costs, which cannot overflow.
fn side(view: &View, aim: &Aim) -> Option<(f64, f64)> {
    let quarter = |value: f64| aim.sign() * value / 4.0;
    let [low, high] = extent(aim.real_values(&view.front).map(quarter))?;
    // A front with no extent still gets a box.
    let own =
        if high > low { (1.0 + MARGIN) * (high - low) } else { (MARGIN * low.abs()).max(1e-300) };
    let wanted = aim.worst.map(|worst| quarter(worst) - low).filter(|&length| length > 0.0);
    Some((low, wanted.unwrap_or(own)))
}
