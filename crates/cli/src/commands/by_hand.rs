//! `igo ask`, `igo tell` and `igo release`: the worker's calls, for people and shell scripts.

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::ensure;
use igo::objective::output::{parse_json, parse_number};
use igo::objective::parse_duration;
use igo::text::for_cell;
use igo_client::v1::{self, candidate_result::Outcome};
use igo_table::gradients::{self, Gradients};
use igo_table::{inputs, values};
use serde_json::json;

use super::lifecycle::Target;
use crate::print;

/// The exit code of `igo tell --step` for a run that should end.
const STOP: u8 = 3;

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
    /// Its value, or an output
    #[arg(allow_hyphen_values = true, required_unless_present = "failure", value_parser = value_or_output)]
    value: Option<(String, Output)>,
    /// Its outputs. A series is written as NAME=[1,2,3]
    #[arg(value_name = "NAME=NUMBER", value_parser = output)]
    outputs: Vec<(String, Output)>,
    /// Its gradients, as in {"x": 2, "w": [1, 0]}, or by output as in {"mass": {"x": 2}}
    #[arg(long, value_name = "JSON", value_parser = gradients, conflicts_with_all = ["failure", "step"])]
    gradients: Option<Gradients>,
    /// It gave no value, for this reason
    #[arg(long, value_name = "MESSAGE", allow_hyphen_values = true)]
    failure: Option<String>,
    /// The failure was not the point's fault: offer it again
    #[arg(long, requires = "failure", conflicts_with = "value")]
    retry: bool,
    /// These are its numbers so far, at this step. Prints "go on", or "stop" with the exit code 3
    #[arg(long, value_name = "N", conflicts_with = "failure")]
    step: Option<u32>,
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

#[derive(Clone)]
enum Output {
    Number(f64),
    Series(Vec<f64>),
}

fn output(text: &str) -> Result<(String, Output), &'static str> {
    let (name, given) = text.rsplit_once('=').ok_or("write an output as NAME=NUMBER")?;
    let output = match given.trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        Some(list) => list.split(',').map(parse_number).collect::<Option<_>>().map(Output::Series),
        None => parse_number(given).map(Output::Number),
    };
    Ok((name.trim().to_owned(), output.ok_or("it is not a number")?))
}

fn gradients(text: &str) -> Result<Gradients, String> {
    match parse_json(text)? {
        serde_json::Value::Object(all) => Ok(gradients::from_json(all)),
        _ => Err("it is not a JSON object".to_owned()),
    }
}

fn value_or_output(text: &str) -> Result<(String, Output), &'static str> {
    if text.contains('=') { output(text) } else { output(&format!("value={text}")) }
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
        let inputs = inputs::of(&session.spec.unwrap_or_default());
        for v1::AskResponse { candidate, offer, lease } in offers {
            let v1::Candidate { id, values, searcher } = candidate.unwrap_or_default();
            if self.target.json {
                let lease = lease
                    .and_then(|lease| Duration::try_from(lease).ok())
                    .map(|lease| lease.as_secs_f64());
                let searcher = Some(searcher).filter(|name| !name.is_empty());
                print::json(
                    &json!({ "id": id, "values": values::to_json(&inputs, &values), "offer": offer, "lease_seconds": lease, "searcher": searcher }),
                )?;
            } else {
                let pairs = values::to_pairs(values::in_order(&inputs, &values));
                print::line(&for_cell(&format!("{id} {pairs}")))?;
            }
        }
        Ok(())
    }
}

impl Tell {
    pub async fn execute(self) -> anyhow::Result<ExitCode> {
        let (mut outputs, mut series) = (BTreeMap::new(), BTreeMap::new());
        for (name, output) in self.value.into_iter().chain(self.outputs) {
            ensure!(
                !outputs.contains_key(&name) && !series.contains_key(&name),
                "{name} is given twice"
            );
            match output {
                Output::Number(number) => drop(outputs.insert(name, number)),
                Output::Series(values) => drop(series.insert(name, v1::Reals { values })),
            }
        }
        let (value, has_failed) = (outputs.remove("value"), self.failure.is_some());
        if let Some(step) = self.step {
            ensure!(series.is_empty(), "--step takes single numbers, and no series");
            let candidate_id = self.candidate;
            let request = v1::ReportProgressRequest {
                candidate_id,
                step,
                value,
                outputs,
                ..Default::default()
            };
            return report(&self.target, request).await;
        }
        ensure!(value.is_none() || !has_failed, "a value cannot be used with --failure");
        let failure = |message| {
            Outcome::Failure(v1::Failure { message, retry: self.retry, ..Default::default() })
        };
        let outcome = self.failure.map(failure).or(value.map(Outcome::Value));
        let result = v1::CandidateResult {
            candidate_id: self.candidate,
            outcome,
            outputs,
            series,
            gradients: self.gradients.unwrap_or_default(),
            ..Default::default()
        };
        let tell = async |session: igo_client::Session| {
            let told = session.tell(vec![result.clone()]).await?;
            if let Some(failure) = session.flaw(&told).await? {
                print::warning(&format!("it is a failure: {}", failure.message));
            }
            if told.contradictions > 0 {
                print::warning(&contradiction(&session.get().await?, &result));
            }
            Ok(told)
        };
        let told = self.target.with_session(tell).await?;
        let words = match (told.accepted, told.duplicates) {
            (1.., _) => "recorded",
            (0, 1..) => "ignored: the candidate already has a result",
            (0, 0) => "it will be offered again",
        };
        self.target
            .answer(words, &json!({ "accepted": told.accepted, "duplicates": told.duplicates }))?;
        Ok(ExitCode::SUCCESS)
    }
}

async fn report(target: &Target, request: v1::ReportProgressRequest) -> anyhow::Result<ExitCode> {
    let stop = target.with_session(async |own| Ok(own.report_progress(request).await?)).await?;
    target.answer(if stop { "stop" } else { "go on" }, &json!({ "stop": stop }))?;
    Ok(if stop { STOP.into() } else { ExitCode::SUCCESS })
}

fn contradiction(session: &v1::Session, result: &v1::CandidateResult) -> String {
    let parameters = session.spec.iter().flat_map(|spec| &spec.parameters).map(|own| &*own.name);
    let is_told = |name: &&str| {
        result.outputs.keys().any(|output| output == name || output.split('[').next() == Some(name))
    };
    format!(
        "an output has the name of a parameter ({}), but not the value that was asked for. The \
         result stays at the point that was asked for. If you used another value, take the result \
         back with `igo discard {} {}`, and add it with `igo import`",
        parameters.filter(is_told).collect::<Vec<_>>().join(", "),
        session.id,
        result.candidate_id
    )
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
