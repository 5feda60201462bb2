//! The data against the best curve, and how well they fix the parameters.

use igo_core::internal::Comparison;
use igo_proto::v1::{Fit, ParameterEstimate};
use igo_session::Measurement;
use igo_table::scale::rounded_estimate;
use maud::{Markup, html};

use super::answer::scenario_name;
use crate::dashboard::format;
use crate::dashboard::plot::{self, AMBER, Axis, BLUE, Chart, Color, GREY, Size, WIDE, legend};
use crate::dashboard::stats::{extent, median, outline, thinned};
use crate::dashboard::view::{COMPARISONS, View};

/// The most data that are drawn as dots, and the most that have a bar each for their error.
const DOTS: usize = 600;
const BARS: usize = 150;
/// Beside those, the extreme residuals of so many stretches are drawn.
const OUTLIERS: usize = 40;
const RESIDUALS: Size = (WIDE.0, 160);

pub(super) fn content(view: &View) -> Markup {
    let spec = &view.summary.definition.spec;
    let fit = view.findings.fit.as_ref();
    html! {
        @if let Some(doubt) = fit.map(|fit| &fit.doubt).filter(|doubt| !doubt.is_empty()) {
            p.notice.warn { (format::sentence(doubt)) }
        }
        .grid.halves {
            @for (scenario, place, own) in view.comparisons.iter().take(COMPARISONS) {
                @let scenario = (!spec.scenarios.is_empty()).then(|| scenario_name(&view.session, *scenario));
                (comparison(&spec.measurements[*place], scenario, own))
            }
            @if let Some(fit) = fit.filter(|fit| !fit.estimates.is_empty()) { (estimates(fit)) }
        }
        @if view.comparisons.len() > COMPARISONS {
            p.muted { "The first " (COMPARISONS) " measurements." }
        }
    }
}

fn comparison(
    measurement: &Measurement,
    scenario: Option<String>,
    Comparison { at, data, errors, model }: &Comparison,
) -> Markup {
    let mut order: Vec<usize> = (0..at.len()).collect();
    order.sort_by(|&a, &b| at[a].total_cmp(&at[b]));
    let error = |k: usize| errors.get(k).copied().unwrap_or(0.0);
    let residual = |k: usize| (data[k] - model[k]) / errors.get(k).unwrap_or(&1.0);
    let [first, last] = extent(at.iter().copied()).unwrap_or_default();
    // Places that crowd at the low end were spaced by their logarithm, as frequencies are.
    let is_log = median(at.iter().copied()).is_some_and(|middle| middle < last / 10.0);
    let x = if is_log { Axis::log(first, last) } else { Axis::linear(first, last) }.padded();
    let heights = order.iter().flat_map(|&k| [data[k] - error(k), data[k] + error(k), model[k]]);
    let [low, high] = extent(heights).unwrap_or_default();
    let shown = || thinned(&order, DOTS).copied();
    let radius = if at.len() > BARS { 1.4 } else { 2.4 };

    let mut curves = Chart::new(WIDE, x.clone(), Axis::linear(low, high).padded()).aligned();
    let bars = shown()
        .filter(|_| !errors.is_empty())
        .map(|k| (at[k], data[k] - error(k), data[k] + error(k)));
    match at.len() > BARS {
        true => curves.band(bars, BLUE.mix(0.18)),
        false => {
            bars.for_each(|(x, low, high)| curves.line([(x, low), (x, high)], 1.0, BLUE.mix(0.6)))
        }
    }
    curves.dots(shown().map(|k| (at[k], data[k])), radius, BLUE);
    let best: Vec<_> = order.iter().map(|&k| (at[k], model[k])).collect();
    curves.line(outline(&best, DOTS), 1.8, AMBER);

    let all: Vec<_> = order.iter().map(|&k| (at[k], residual(k))).collect();
    let [_, largest] = extent(all.iter().map(|own| own.1.abs())).unwrap_or_default();
    let mut residuals =
        Chart::new(RESIDUALS, x, Axis::linear(-largest, largest).padded()).aligned();
    residuals.line([(first, 0.0), (last, 0.0)], 1.0, GREY);
    residuals.dots(
        outline(&all, OUTLIERS).chain(shown().map(|k| (at[k], residual(k)))),
        radius,
        BLUE,
    );
    let rms = (all.iter().map(|own| own.1 * own.1).sum::<f64>() / all.len() as f64).sqrt();
    let along = if measurement.along.is_empty() { "their index" } else { &measurement.along };
    html! {
        figure.card {
            figcaption {
                h3 { (format::visible(&measurement.output, 60)) }
                p.muted { (format::counted(at.len() as u64, "measurement")) " against " (format::visible(along, 60))
                    @if let Some(name) = scenario { ", in scenario " (name) } }
            }
            (curves.render())
            (legend(&[(if errors.is_empty() { "data" } else { "data, with their errors" }, BLUE), ("best curve", AMBER)]))
            h3.later { "Residuals" }
            p.muted {
                "The data less the curve" @if !errors.is_empty() { ", in units of their errors" }
                ". Their root mean square is " (format::number(rms, 3)) "."
            }
            (residuals.render())
        }
    }
}

fn estimates(Fit { estimates, correlations, .. }: &Fit) -> Markup {
    let name = |own: &ParameterEstimate, letters| {
        format::visible(&own.parameter, letters)
            + &own.index.map(|k| format!("[{k}]")).unwrap_or_default()
    };
    let count = estimates.len();
    let correlation = |i: usize, j: usize| correlations.get(i * count + j).copied();
    html! {
        .stack {
            #estimates .card {
                h3 { "Estimates" }
                .scroll { table {
                    tr { th { "Parameter" } th.number { "Value ± error" } th.number { "95% interval" } }
                    @for own in estimates {
                        @let [value, error, low, high] = rounded_estimate(own);
                        tr {
                            td { (name(own, 40)) @if !own.determined { " " span.warn { "not determined" } } }
                            td.number title=(format!("{:?}", own.value)) { (value) " ± " (error) }
                            td.number { (low) " to " (high) }
                        }
                    }
                } }
            }
            @if count > 1 { (plot::correlations(count, &Vec::from_iter(0..count), |k, letters| name(&estimates[k], letters), correlation).unwrap_or_default()) }
        }
    }
}
