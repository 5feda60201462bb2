//! `igo ask`, `igo tell` and `igo release`: the worker's calls, for people and shell scripts.

use std::time::Duration;

use igo::objective::output::parse_number;
use igo::objective::parse_duration;
use igo::text::for_cell;
use igo_client::v1::{self, candidate_result::Outcome};
use igo_table::values;
use serde_json::json;

use super::lifecycle::Target;
use crate::print;

#[derive(clap::Args)]
pub struct Ask {
    #[command(flatten)]
    target: Target,
    /// The most candidates to lease
    #[arg(long, short = 'n', default_value_t = 1)]
    count: u32,
    /// How long before they are offered again [default: by how long evaluations have taken]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    lease: Option<Duration>,
    /// Print nothing if no candidate is available, rather than wait
    #[arg(long)]
    no_wait: bool,
    /// The worker's name in reports
    #[arg(long, value_name = "LABEL", default_value = "igo ask")]
    worker: String,
    /// A repeat with the same id gets the same candidates, until they are answered
    #[arg(long, value_name = "ID")]
    request_id: Option<String>,
}

#[derive(clap::Args)]
pub struct Tell {
    #[command(flatten)]
    target: Target,
    /// The candidate's id
    candidate: u64,
    /// Its value
    #[arg(
        allow_hyphen_values = true,
        required_unless_present = "failure",
        conflicts_with = "failure"
    )]
    #[arg(value_parser = |text: &str| parse_number(text).ok_or("it is not a number"))]
    value: Option<f64>,
    /// It gave no value, for this reason
    #[arg(long, value_name = "MESSAGE", allow_hyphen_values = true)]
    failure: Option<String>,
    /// The failure was not the point's fault: offer it again
    #[arg(long, requires = "failure", conflicts_with = "value")]
    retry: bool,
}

#[derive(clap::Args)]
pub struct Release {
    #[command(flatten)]
    target: Target,
    /// The candidates' ids
    #[arg(required_unless_present = "all", conflicts_with = "all")]
    candidates: Vec<u64>,
    /// Every candidate that any worker holds
    #[arg(long)]
    all: bool,
}

impl Ask {
    pub async fn execute(self) -> anyhow::Result<()> {
        let mut request = v1::AskRequest {
            count: self.count,
            lease: self.lease.map(TryInto::try_into).transpose()?,
            no_wait: self.no_wait,
            worker: self.worker,
            request_id: self.request_id.unwrap_or_default(),
            ..Default::default()
        };
        let ask = async |session: igo_client::Session| {
            // While this process has the store, nobody could tell the result that it would wait for.
            request.no_wait |= self.target.connection.is_hosting();
            Ok((session.ask(request).await?, session.get().await?))
        };
        let (offers, session) = self.target.with_session(ask).await?;
        if offers.is_empty() {
            print::note(&format!(
                "No candidate: the session is {}, at {}.",
                print::state(&session),
                print::evaluations(&session)
            ));
        }
        let parameters = session.spec.unwrap_or_default().parameters;
        for v1::AskResponse { candidate, offer, lease } in offers {
            let v1::Candidate { id, values } = candidate.unwrap_or_default();
            if self.target.json {
                let lease = lease
                    .and_then(|lease| Duration::try_from(lease).ok())
                    .map(|lease| lease.as_secs_f64());
                print::json(
                    &json!({ "id": id, "values": values::to_json(&parameters, &values), "offer": offer, "lease_seconds": lease }),
                )?;
            } else {
                let pair = |(name, value)| format!(" {name}={}", values::to_text(value));
                let pairs: String = values::in_order(&parameters, &values).map(pair).collect();
                print::line(&for_cell(&format!("{id}{pairs}")))?;
            }
        }
        Ok(())
    }
}

impl Tell {
    pub async fn execute(self) -> anyhow::Result<()> {
        let failure = v1::Failure { message: self.failure.unwrap_or_default(), retry: self.retry };
        let outcome = self.value.map_or(Outcome::Failure(failure), Outcome::Value);
        let result =
            v1::CandidateResult { candidate_id: self.candidate, outcome: Some(outcome), offer: 0 };
        let told =
            self.target.with_session(async |session| Ok(session.tell(vec![result]).await?)).await?;
        let words = match (told.accepted, told.duplicates) {
            (1.., _) => "recorded",
            (0, 1..) => "ignored: the candidate already has a result",
            (0, 0) => "it will be offered again",
        };
        self.target
            .answer(words, &json!({ "accepted": told.accepted, "duplicates": told.duplicates }))
    }
}

impl Release {
    pub async fn execute(self) -> anyhow::Result<()> {
        let releases = self
            .candidates
            .iter()
            .map(|&candidate_id| v1::Release { candidate_id, offer: 0 })
            .collect();
        let release = async |session: igo_client::Session| {
            Ok(if self.all {
                session.release_held_by(|_| true).await
            } else {
                session.release(releases).await
            }?)
        };
        let released = self.target.with_session(release).await?;
        self.target.answer(&format!("released {released}"), &json!({ "released": released }))
    }
}
