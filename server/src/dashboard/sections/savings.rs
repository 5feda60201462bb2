//! What runs have cost, how far levels and earlier studies have helped, and the curves of runs that report.

use igo_proto::v1::SourceReport;
use igo_session::{Evaluation, Report};
use maud::{Markup, html};

use super::overview::tile;
use crate::dashboard::format::{self, counted, visible};
use crate::dashboard::plot::{
    AMBER, Axis, BLUE, Chart, Color, GREEN, GREY, LARGE, RGBAColor, figure,
};
use crate::dashboard::view::{CURVES, View};

/// The most outputs whose curves are drawn.
const MOST_PLOTS: usize = 6;
const FINISHED: RGBAColor = RGBAColor(GREY.0, GREY.1, GREY.2, 0.5);

/// One run's reports, and how it is drawn.
struct Run<'a> {
    id: u64,
    reports: &'a [Report],
    color: RGBAColor,
    /// In a word, if its end is marked.
    state: Option<&'static str>,
}

/// The tile, where runs differ in cost or a limit counts it.
pub(super) fn cost(view: &View) -> Markup {
    let (spec, progress) = (&view.summary.definition.spec, &view.summary.progress);
    if progress.goal.cost.is_none() && spec.levels.is_empty() && spec.stop_early.is_none() {
        return html! {};
    }
    let figure = html! {
        (shares(progress.cost()))
        @if let Some(limit) = progress.full_cost() { small { " of " (shares(limit)) } }
    };
    let detail = html! {
        @if progress.goal.cost.is_some() { (super::budget_bar(progress)) }
        "full runs"
        @if progress.expenses.stopped > 0 { "; stopping saved " (shares(progress.expenses.saved)) }
    };
    tile("cost", "Cost", figure, detail)
}

fn shares(cost: f64) -> f64 {
    (cost * 100.0).round() / 100.0
}

pub(super) fn content(view: &View) -> Option<Markup> {
    let (session, runs) = (&view.session, runs(view));
    let mut names: Vec<&String> =
        runs.iter().flat_map(|own| own.reports).flat_map(|own| own.outputs.keys()).collect();
    names.sort_by_key(|name| (!view.space.criteria().objectives().contains(name), *name));
    names.dedup();
    let is_empty = session.levels.is_empty() && session.studies.is_empty() && names.is_empty();
    (!is_empty).then(|| html! {
        (sources("levels", "Level", &session.levels))
        (sources("studies", "Earlier study", &session.studies))
        @if !names.is_empty() {
            #curves .grid { @for name in names.iter().take(MOST_PLOTS) { (curves(view, name, &runs)) } }
        }
    })
}

fn sources(id: &str, kind: &str, all: &[SourceReport]) -> Markup {
    html! {
        @if !all.is_empty() {
            div.card.scroll id=(id) { table {
                tr { th { (kind) } th { "So far" } }
                @for own in all { tr { td { (visible(&own.name, 80)) } td { (format::sentence(&own.summary)) } } }
            } }
        }
    }
}

/// The latest full runs that have ended, then the best, then those that are out.
fn runs(view: &View) -> Vec<Run<'_>> {
    let has_curve = |own: &&Evaluation| {
        own.setup.below == 0 && own.aside.is_none() && !own.effort.reports.is_empty()
    };
    let ended = view.recent.iter().rev().filter(has_curve).take(CURVES).map(|own| {
        let (color, state) = if own.effort.is_stopped {
            (AMBER.mix(0.7), Some("stopped"))
        } else {
            (FINISHED, None)
        };
        Run { id: own.id, reports: &own.effort.reports, color, state }
    });
    let best = view.summary.best.iter().filter(has_curve);
    let best = best.map(|own| Run {
        id: own.id,
        reports: &own.effort.reports,
        color: BLUE,
        state: Some("the best"),
    });
    let running = view.running.iter().map(|(id, reports)| Run {
        id: *id,
        reports,
        color: GREEN,
        state: Some("running"),
    });
    ended.chain(best).chain(running).collect()
}

fn curves(view: &View, name: &str, runs: &[Run]) -> Markup {
    let places = |run: &Run| -> Vec<(f64, f64)> {
        run.reports
            .iter()
            .filter_map(|own| Some((f64::from(own.step), *own.outputs.get(name)?)))
            .collect()
    };
    let all: Vec<(f64, f64)> = runs.iter().flat_map(places).collect();
    let steps = view.summary.definition.spec.stop_early.as_ref().map_or(1, |own| own.last_step);
    let x = Axis::whole(0.0, all.iter().map(|own| own.0).fold(steps.into(), f64::max));
    let maximizes = view.aims().iter().any(|aim| aim.maximizes && aim.name == visible(name, 60));
    let mut chart = Chart::new(
        LARGE,
        x,
        Axis::for_values(&all.iter().map(|own| own.1).collect::<Vec<_>>(), maximizes),
    );
    for run in runs {
        let places = places(run);
        if let Some((end, state)) = places.last().copied().zip(run.state) {
            chart.dots([end], 2.2, run.color);
            chart.hint([end], format!("{}: {state}, at step {}", run.id, end.0));
        }
        chart.line(places, if run.color.3 < 1.0 { 1.0 } else { 2.0 }, run.color);
    }
    let keys = [("the best", BLUE), ("finished", FINISHED), ("stopped", AMBER), ("running", GREEN)];
    figure(
        &format!("{} against the step", visible(name, 60)),
        &format!("The latest {}", counted(runs.len() as u64, "run")),
        &chart,
        &keys,
    )
}
