//! The list of sessions.

use futures_util::{StreamExt, TryStreamExt};
use igo_session::{Origin, State, Summary, Timestamp};
use maud::{Markup, html};

use super::format;
use super::page::{Page, pager};
use super::sections::{budget_bar, state};
use crate::error::Error;
use crate::history;
use crate::registry::Registry;

const PER_PAGE: usize = 100;

/// The sessions, newest first.
pub(super) async fn page(registry: &Registry, page: usize) -> Result<Page, Error> {
    let total = registry.resources.store.count_sessions().await? as usize;
    let pages = total.div_ceil(PER_PAGE);
    let page = page.min(pages.saturating_sub(1));
    let (end, now) = (total - page * PER_PAGE, registry.resources.clock.now().wall);
    let older = end.saturating_sub(PER_PAGE);
    let after = registry.resources.store.key_of_nth(older as u64).await?;
    let sessions = history::sessions(registry.store(), after).take(end - older);
    let rows: Vec<_> = sessions.map_ok(|stored| row(&stored.summary, now)).try_collect().await?;
    let content = html! {
        header #head { nav { a href="/" { "igo" } } h1 { "Sessions" } }
        section #sessions {
            @if rows.is_empty() {
                p.empty { "There is no session yet. Start one with " code { "igo create SPEC.toml" } "." }
            } @else {
                .card.scroll { table {
                    thead { tr {
                        th { "Name" } th { "State" } th { "Budget" }
                        th.number.wide { "Evaluations" } th.number.wide { "Failed" }
                        th.number { "Best value" } th.number.wide { "Created" }
                    } }
                    tbody { @for row in rows.iter().rev() { (row) } }
                } }
            }
            (pager(page, pages, "", &format!("Page {} of {pages}", page + 1)))
        }
    };
    Ok(Page { title: "Sessions".into(), content, is_busy: true })
}

fn row(summary: &Summary, now: Timestamp) -> Markup {
    let Summary { definition, progress, best, .. } = summary;
    let is_imported = best.as_ref().is_some_and(|best| best.origin == Origin::Imported);
    let remark = format::name_of_best(&definition.spec).or(is_imported.then_some("imported"));
    let remark = remark.map(str::to_lowercase);
    let sign = if definition.spec.maximizes() { -1.0 } else { 1.0 };
    let estimate = progress.assessment.as_ref().and_then(|own| own.costs.first());
    let best =
        best.as_ref().and_then(|best| best.outcome.value()).map(|best| match progress.front {
            0 => match (estimate, remark) {
                (Some(cost), _) => format!("{} on average", format::number(sign * cost.value, 4)),
                (_, Some(remark)) => format!("{} ({remark})", format::value(best, summary)),
                _ => format::value(best, summary),
            },
            size => format!("a front of {}", format::count(size)),
        });
    let reason = match summary.state() {
        State::Finished(reason) => Some(format::sentence(&reason.to_string())),
        State::Running | State::Paused => None,
    };
    html! {
        tr {
            td { a href={ "/sessions/" (definition.id) } { (format::name(definition)) } }
            td title=[reason] { (state(summary)) }
            td { (budget_bar(progress)) }
            td.number.wide { (format::count(progress.results())) }
            td.number.wide.bad[progress.failures > 0] { (format::count(progress.failures)) }
            td.number { (best.as_deref().unwrap_or("–")) }
            td.number.wide.muted { (format::ago(definition.created_at, now)) }
        }
    }
}
