//! `igo retry` and `igo discard`.

use std::time::SystemTime;

use igo_client::{Session, v1};
use prost_types::Timestamp;
use serde_json::json;

use super::lifecycle::Target;
use crate::print;

/// The most ids in a message.
const IDS_SHOWN: usize = 10;

/// A result is selected if it fits every one of these that is given.
#[derive(clap::Args)]
pub struct TakeBack {
    #[command(flatten)]
    target: Target,
    /// The results with these ids
    #[arg(value_name = "ID", value_delimiter = ',')]
    ids: Vec<u64>,
    /// Those from the worker with this label, or on this host
    #[arg(long, value_name = "LABEL")]
    worker: Option<String>,
    /// Those that came from this time on: 2026-01-31T14:05:00 in UTC, or 2h for two hours ago
    #[arg(long, value_name = "TIME", value_parser = moment)]
    since: Option<Timestamp>,
    /// Those that came up to this time
    #[arg(long, value_name = "TIME", value_parser = moment)]
    until: Option<Timestamp>,
    /// The failures with this text in their message
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    message: Option<String>,
    /// Those that were imported
    #[arg(long)]
    imported: bool,
    /// Only say which results that is
    #[arg(long)]
    dry_run: bool,
}

impl TakeBack {
    pub async fn retry(self) -> anyhow::Result<()> {
        let next = "Their points are the next to be evaluated, by `igo run` or a worker.";
        self.execute(Session::retry, ["retried", "retry"], next).await
    }

    pub async fn discard(self) -> anyhow::Result<()> {
        let next = "They stay in `igo export`, and no longer count against the budget.";
        self.execute(Session::discard, ["discarded", "discard"], next).await
    }

    async fn execute(
        self,
        call: impl AsyncFn(&Session, v1::Selection, bool) -> Result<Vec<u64>, igo_client::Error>,
        [done, verb]: [&str; 2],
        next: &str,
    ) -> anyhow::Result<()> {
        let Self { target, ids, worker, since, until, message, imported, dry_run } = self;
        let selection =
            v1::Selection { candidate_ids: ids, worker, since, until, message, imported };
        let take_back = async |session: Session| {
            Ok((call(&session, selection, dry_run).await?, session.get().await?))
        };
        let (ids, state) = target.with_session(take_back).await?;
        let mut shown: Vec<_> = ids
            .iter()
            .take(if dry_run { usize::MAX } else { IDS_SHOWN })
            .map(u64::to_string)
            .collect();
        shown.extend((shown.len() < ids.len()).then(|| "…".to_owned()));
        let count = format!(
            "{} result{}: {}",
            ids.len(),
            if ids.len() == 1 { "" } else { "s" },
            shown.join(", ")
        );
        let words = match (ids.is_empty(), dry_run) {
            (true, _) => format!("there is nothing to {verb}"),
            (false, true) => format!("would {verb} {count}"),
            (false, false) if state.state() == v1::SessionState::Running => {
                format!("{done} {count}\n{next}")
            }
            (false, false) => format!(
                "{done} {count}\nThe session is {}, so nothing is evaluated until `igo resume` or `igo update` lets it go on.",
                print::state(&state)
            ),
        };
        target.answer(&words, &json!({ done: ids.len(), "ids": ids }))
    }
}

fn moment(text: &str) -> Result<Timestamp, String> {
    let ago = humantime::parse_duration(text.trim_end_matches(" ago")).ok();
    let ago = ago.and_then(|ago| SystemTime::now().checked_sub(ago)).map(Timestamp::from);
    let written = text.parse().or_else(|_| format!("{text}:00").parse());
    written.ok().or(ago).ok_or_else(|| {
        "give a time such as 2026-01-31T14:05:00, or how long ago, such as 90m".to_owned()
    })
}
