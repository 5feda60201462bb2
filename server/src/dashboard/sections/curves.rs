//! The best result's series, each as a small plot.

use maud::{Markup, html};

use crate::dashboard::format;
use crate::dashboard::plot::{Axis, BLUE, Chart, SMALL, figure};
use crate::dashboard::stats::{extent, outline};
use crate::dashboard::view::View;

const MOST_PLOTS: usize = 24;

/// Those that are not shown beside their data.
pub(super) fn content(view: &View) -> Option<Markup> {
    let measurements = &view.summary.definition.spec.measurements;
    let is_compared =
        |name: &String| measurements.iter().any(|own| [&own.output, &own.along].contains(&name));
    let others: Vec<_> = view.series.iter().filter(|(name, _)| !is_compared(name)).collect();
    (!others.is_empty()).then(|| html! {
        .grid.small { @for (name, values) in others.iter().take(MOST_PLOTS) { (plot(name, values)) } }
        @if others.len() > MOST_PLOTS {
            p.muted { "The first " (MOST_PLOTS) " of " (format::count(others.len() as u64)) ". An export has all." }
        }
    })
}

fn plot(name: &str, values: &[f64]) -> Markup {
    let places: Vec<_> = (0..).map(f64::from).zip(values.iter().copied()).collect();
    let [low, high] = extent(values.iter().copied()).unwrap_or_default();
    let x = Axis::whole(0.0, values.len() as f64 - 1.0);
    let mut chart = Chart::new(SMALL, x, Axis::linear(low, high).padded());
    chart.line(outline(&places, SMALL.0 as usize), 1.6, BLUE);
    figure(&format::visible(name, 60), &format::counted(values.len() as u64, "number"), &chart, &[])
}
