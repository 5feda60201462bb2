//! `igo pause`, `resume`, `stop`, `update` and `delete`.

use igo_client::v1::update_session_request::TargetChange;
use igo_client::{Error, Session, v1};
use serde_json::json;

use crate::connection::Connection;
use crate::print;

/// The session that a command is about.
#[derive(clap::Args)]
pub struct Target {
    /// The session's name or id
    pub session: String,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub connection: Connection,
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("change").required(true).multiple(true))]
pub struct Update {
    #[command(flatten)]
    session: Target,
    /// The new budget; 0 means no limit
    #[arg(long, value_name = "N", group = "change")]
    max_evaluations: Option<u64>,
    /// The new budget in full runs, of which a cheap or stopped run costs its share; 0 means no limit
    #[arg(long, value_name = "COST", group = "change", allow_hyphen_values = true)]
    max_cost: Option<f64>,
    /// Finish once a value is at least this good
    #[arg(long, value_name = "VALUE", group = "change", allow_hyphen_values = true)]
    target: Option<f64>,
    /// Remove the target
    #[arg(long, group = "change", conflicts_with = "target")]
    no_target: bool,
    /// The least gain that is worth a run; 0 removes it
    #[arg(long, value_name = "GAIN", group = "change", allow_hyphen_values = true)]
    tolerance: Option<f64>,
    /// How many distinct good designs to find and refine
    #[arg(long, value_name = "N", group = "change")]
    alternatives: Option<u32>,
}

impl Target {
    pub async fn with_session<T>(
        &self,
        work: impl AsyncFnOnce(Session) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        self.connection.with_session(&self.session, work).await
    }

    /// Prints `words`, or `data` under `--json`.
    pub fn answer(&self, words: &str, data: &serde_json::Value) -> anyhow::Result<()> {
        Ok(if self.json { print::json(data) } else { print::line(words) }?)
    }

    /// Makes a change, and says where it leaves the session.
    pub async fn change(
        &self,
        change: impl AsyncFnOnce(Session) -> Result<v1::Session, Error>,
    ) -> anyhow::Result<()> {
        let session = self.with_session(async |session| Ok(change(session).await?)).await?;
        let words =
            format!("{} is {}: {}", self.session, print::state(&session), session.finish_reason);
        self.answer(words.trim_end_matches(": "), &print::session_json(&session))
    }

    pub async fn delete(&self) -> anyhow::Result<()> {
        let id = self
            .with_session(async |session| {
                Ok(session.delete().await.map(|()| session.id().to_owned())?)
            })
            .await?;
        self.answer(&format!("{} is deleted", self.session), &json!({ "deleted": id }))
    }
}

impl Update {
    pub async fn execute(self) -> anyhow::Result<()> {
        let target_change = self
            .target
            .map(TargetChange::Target)
            .or(self.no_target.then_some(TargetChange::ClearTarget(true)));
        let request = v1::UpdateSessionRequest {
            max_evaluations: self.max_evaluations,
            max_cost: self.max_cost,
            target_change,
            tolerance: self.tolerance,
            alternatives: self.alternatives,
            ..Default::default()
        };
        self.session.change(async |session| session.update_with(request).await).await
    }
}
