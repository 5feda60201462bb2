//! The latest failures, retries and expired leases, gathered by their message.

use std::collections::BTreeSet;

use igo_session::{LapseCause, Outcome, Timestamp};
use maud::{Markup, html};

use crate::dashboard::format::{self, counted};
use crate::dashboard::view::View;

const GROUPS: usize = 6;
const NAMED_WORKERS: usize = 3;

struct Trouble<'a> {
    kind: &'static str,
    message: &'a str,
    worker: &'a str,
    time: Option<Timestamp>,
}

pub(super) fn content(view: &View) -> Markup {
    let failures = view.failures.iter().filter_map(|result| match &result.outcome {
        Outcome::Failure(_, message) => Some(Trouble {
            kind: "failure",
            message,
            worker: &result.worker,
            time: result.finished_at,
        }),
        Outcome::Value(_) => None,
    });
    let lapses = view.lapses.iter().filter_map(|lapse| {
        let (kind, message) = match &lapse.cause {
            LapseCause::Expired => ("expired lease", ""),
            LapseCause::Retry(message) => ("retry request", &**message),
            LapseCause::Released => return None,
        };
        Some(Trouble { kind, message, worker: &lapse.worker, time: Some(lapse.ended_at) })
    });
    let mut troubles: Vec<_> = failures.chain(lapses).map(|it| (pattern(&it), it)).collect();
    troubles.sort_by(|(a, first), (b, second)| a.cmp(b).then(second.time.cmp(&first.time)));
    let mut groups: Vec<Vec<_>> = troubles
        .chunk_by(|(a, _), (b, _)| a == b)
        .map(|group| group.iter().map(|(_, trouble)| trouble).collect())
        .collect();
    groups.sort_by_key(|group| std::cmp::Reverse(group[0].time));
    let progress = &view.summary.progress;
    let is_whole =
        progress.failures + progress.lapses <= (view.failures.len() + view.lapses.len()) as u64;
    html! {
        @if !groups.is_empty() {
            #troubles .card {
                h3 { "Failures and expired leases" }
                @if !is_whole { p.muted { "Among the latest " (troubles.len()) ". An export has every failure." } }
                @for troubles in groups.iter().take(GROUPS) { (group(view, troubles)) }
                @if groups.len() > GROUPS {
                    p.trouble.muted { "And " (counted((groups.len() - GROUPS) as u64, "older message")) "." }
                }
            }
        }
    }
}

/// Messages that differ only in their numbers have one cause, as a rule.
fn pattern(trouble: &Trouble) -> (&'static str, String) {
    (trouble.kind, trouble.message.replace(|letter: char| letter.is_ascii_digit(), ""))
}

fn group(view: &View, troubles: &[&Trouble]) -> Markup {
    let latest = troubles[0];
    let workers: BTreeSet<_> = troubles.iter().map(|trouble| trouble.worker).collect();
    let place = match workers.len() {
        ..=NAMED_WORKERS => {
            workers.iter().map(|label| format::worker(label, 40)).collect::<Vec<_>>().join(", ")
        }
        many => counted(many as u64, "worker"),
    };
    html! {
        .trouble {
            p {
                b.bad { (counted(troubles.len() as u64, latest.kind)) }
                span.muted {
                    " on " (place)
                    @if let Some(time) = latest.time { ", the latest " (view.when(time)) }
                }
            }
            @if !latest.message.trim().is_empty() {
                pre.scroll { (format::visible(latest.message.trim(), 2000)) }
            }
        }
    }
}
