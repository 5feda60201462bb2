//! What an owner wants at a glance.

use igo_session::{Origin, Spec, State, Summary};
use maud::{Markup, html};

use super::{answer, point, savings};
use crate::dashboard::format::{self, count, counted};
use crate::dashboard::shifts::Shifts;
use crate::dashboard::view::{Aim, Audience, View, is_drawn};
use crate::wire::advice;

pub(super) fn header(view: &View) -> Markup {
    let Summary { definition, progress, .. } = &view.summary;
    let aims = view.aims();
    let verb = |aim: &Aim| if aim.maximizes { "maximizing" } else { "minimizing" };
    let aims = match definition.spec.objectives.len() {
        0 => vec![verb(&aims[0]).to_owned()],
        _ => aims.iter().map(|aim| format!("{} {}", verb(aim), aim.name)).collect(),
    };
    let parameters = counted(view.space.domain().dimensions() as u64, "parameter");
    let mut facts = vec![
        format!("M{} over {parameters}", &aims.join(", ")[1..]),
        format!("{}, seed {}", definition.spec.algorithm.name, definition.seed),
        format!("created {}", format::date(definition.created_at)),
    ];
    facts.extend(progress.goal.target.map(|target| format!("target {target:?}")));
    let Spec { tolerance, alternatives, seeded, ref scenarios, .. } = definition.spec;
    facts.extend(seeded.then(|| "seeded runs".to_owned()));
    facts.extend(definition.spec.with_gradients.then(|| "with gradients".to_owned()));
    facts.extend((!scenarios.is_empty()).then(|| counted(scenarios.len() as u64, "scenario")));
    facts.extend((tolerance > 0.0).then(|| format!("tolerance {tolerance:?}")));
    facts.extend((alternatives > 1).then(|| format!("{alternatives} alternatives")));
    let link = |file: &str, name: &str| {
        html! { a.button href={ "/sessions/" (definition.id) "/" (file) } download { (name) } }
    };
    let is_live = view.audience != Audience::Report;
    html! {
        header #head {
            nav {
                @if is_live { a href="/" { "igo" } " / sessions" }
                @else { "An igo report of " (format::date(view.now)) }
            }
            .bar {
                div {
                    .title { h1 { (format::name(definition)) } (super::state(&view.summary)) }
                    p.muted { (facts.join(" · ")) }
                }
                @if is_live {
                    .links {
                        (link("export.csv", "CSV"))
                        @if view.has_front() { (link("front.csv", "Front as CSV")) }
                        (link("export.jsonl", "JSON Lines"))
                        (link("report.html", "Report"))
                    }
                }
            }
        }
    }
}

pub(super) fn content(view: &View, shifts: &Shifts) -> Markup {
    let Summary { definition, progress, closest, .. } = &view.summary;
    let leader = view.summary.leader();
    html! {
        @if let State::Finished(reason) = view.summary.state() {
            p #reason .notice { "Finished: " (reason) "." }
        }
        @if let Some(advice) = progress.advice {
            p #advice .notice { (format::sentence(&advice::to_wire(advice).summary)) }
        }
        @if let Some(own) = advice::on_workers(&view.space, &view.summary) {
            p #useful-workers .notice.warn[own.at_work > own.useful] { "Workers: " (own.summary) "." }
        }
        @if closest.is_some() {
            p.notice.warn { "No result meets the constraints yet. The closest is below." }
        } @else if leader.is_none() && progress.failures > 0 && (progress.failures == progress.results() || view.space.levels().is_empty()) {
            p.notice.bad { "Every evaluation has failed. The messages are under Workers." }
        }
        @for warning in view.summary.warnings(&view.space) { p.notice.warn { "Warning: " (warning) } }
        dl.tiles {
            @if progress.recommendation.is_some() { (answer::headline(view)) }
            @if view.has_front() { (front(view)) } @else { (best_value(view)) }
            (evaluations(view)) (savings::cost(view)) (time(view, shifts)) (farm(view, shifts))
            (failures(view))
        }
        (answer::recommendation(view))
        (answer::scenarios(view))
        @if let Some(leader) = leader {
            @let title = match (leader.infeasible, view.has_front()) {
                (true, _) => "Closest point",
                (false, true) => "Best point: the most balanced on the front",
                (false, false) => format::name_of_best(&definition.spec).unwrap_or("Best point"),
            };
            @if leader.origin == Origin::Imported {
                p.notice { "The point below was imported. It is only comparable if the same model gave it." }
            }
            @let outputs = leader.all_outputs().into_iter().filter(|(name, _)| !is_drawn(progress, name));
            (point::card(view, title, &leader.point, &outputs.collect()))
            @if !definition.spec.constraints.is_empty() { (super::constraints::card(view, leader)) }
        }
        @if progress.results() + progress.taken_back == 0 && shifts.workers.is_empty() {
            p.empty {
                "No results yet. Workers join with " code { "igo work SESSION -- COMMAND" } "."
            }
        }
    }
}

pub(super) fn tile(
    id: &str,
    name: &str,
    figure: impl maud::Render,
    detail: impl maud::Render,
) -> Markup {
    html! { div id=(id) { dt { (name) } dd.figure { (figure) } dd { (detail) } } }
}

fn best_value(view: &View) -> Markup {
    let name = format::name_of_best(&view.summary.definition.spec).unwrap_or("Best value");
    let (Some(best), Some(value)) = (&view.summary.best, view.best_value()) else {
        return tile("best", name, "–", "none yet");
    };
    let mut found = match view.summary.progress.evaluations - best.position - 1 {
        _ if best.origin == Origin::Imported => "imported".to_owned(),
        0 => "the latest result".to_owned(),
        since => format!("found {} back", counted(since, "result")),
    };
    found.extend((!best.searcher.is_empty()).then(|| format!(" (searcher: {})", best.searcher)));
    found.extend(best.finished_at.map(|time| format!(", {}", view.when(time))));
    let figure =
        html! { span title=(format!("{value:?}")) { (format::value(value, &view.summary)) } };
    tile("best", name, figure, found)
}

fn front(view: &View) -> Markup {
    let progress = &view.summary.progress;
    let newest = view.front.iter().map(|result| result.position).max();
    // A part of the front may lack its newest result.
    let detail = match newest.filter(|_| view.front.len() as u64 == progress.front) {
        Some(position) => format!("last joined at evaluation {}", count(position + 1)),
        None if progress.front == 0 => "none yet".to_owned(),
        None => String::new(),
    };
    tile("best", "On the front", count(progress.front), detail)
}

fn evaluations(view: &View) -> Markup {
    let progress = &view.summary.progress;
    let figure = html! {
        (count(progress.spent()))
        @if let Some(budget) = progress.full_budget() { small { " of " (count(budget)) } }
    };
    let others = [
        (progress.expenses.stopped, "stopped early"),
        (progress.infeasible, "infeasible"),
        (progress.slopes.results, "with gradients"),
        (progress.pending() - progress.returned, "out"),
        (progress.returned, "to be offered again"),
        (progress.queued, "queued"),
        (progress.imports(), "more imported"),
        (progress.outside, "outside the space"),
        (progress.taken_back, "more taken back"),
    ];
    let others = others.into_iter().filter(|(number, _)| *number > 0);
    let mut others: Vec<_> =
        others.map(|(number, what)| format!("{} {what}", count(number))).collect();
    others.extend(
        (progress.goal.budget.is_none() && progress.goal.cost.is_none())
            .then(|| "no budget".to_owned()),
    );
    tile(
        "evaluations",
        "Evaluations",
        figure,
        html! { @if progress.goal.cost.is_none() { (super::budget_bar(progress)) } (others.join(", ")) },
    )
}

fn time(view: &View, shifts: &Shifts) -> Markup {
    let progress = &view.summary.progress;
    if shifts.workers.is_empty() {
        return tile("time", "Time remaining", "–", "no work has been timed");
    }
    let taken = format::duration(shifts.to);
    let left = progress.remaining().map(|left| (left + progress.pending()) as f64);
    // At the mean cost of the runs so far.
    let affordable =
        progress.full_cost().map(|limit| (limit / progress.cost() - 1.0) * progress.spent() as f64);
    let left = left.into_iter().chain(affordable.filter(|own| own.is_finite())).reduce(f64::min);
    let last = format!("last at work {}", view.when(view.origin + (shifts.to * 1e6) as i64));
    let is_working = view.summary.state() == State::Running && shifts.is_at_work(view);
    match left.zip(shifts.pace()) {
        Some((left, pace)) if is_working => {
            tile("time", "Time remaining", format::duration(left / pace), format!("after {taken}"))
        }
        _ => tile("time", "Time taken", taken, last),
    }
}

fn farm(view: &View, shifts: &Shifts) -> Markup {
    let workers = shifts.crew;
    if workers == 0 {
        return tile("farm", "Workers", "0", "");
    }
    let busy = shifts.crew_busy();
    let figure = html! { (count(workers as u64)) small { " · " (format::percent(busy)) " busy" } };
    let detail = html! {
        @if view.summary.state() == State::Running && !shifts.is_at_work(view) {
            span.warn { "none is at work now" }
        } @else if let Some(typical) = shifts.typical {
            (format::duration(typical)) " an evaluation"
        }
    };
    tile("farm", "Workers", figure, detail)
}

fn failures(view: &View) -> Markup {
    let progress = &view.summary.progress;
    let share = progress.failures as f64 / progress.results() as f64;
    let figure = html! {
        span.bad[progress.failures > 0] { (count(progress.failures)) }
        @if share >= 0.005 { small { " · " (format::percent(share)) } }
    };
    let latest = view.failures.first().and_then(|latest| latest.finished_at);
    let detail = latest.map(|time| format!("the latest {}", view.when(time)));
    tile("failures", "Failures", figure, detail.unwrap_or_default())
}
