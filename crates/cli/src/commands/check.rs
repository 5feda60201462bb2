//! `igo run --check`: one evaluation of the start, in the open, with nothing stored.

use std::cell::RefCell;
use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::{Context, bail};
use futures_util::{FutureExt, TryStreamExt};
use igo::objective::{Objective, Trial};
use igo::spec_file::SpecFile;
use igo_client::{Outcome, Session, Worker, v1};
use igo_table::{inputs, values};
use serde_json::{Value as Json, json};
use tokio_util::sync::CancellationToken;

use super::create::create;
use crate::host::{Host, Role};
use crate::print;
use crate::signals::Interruption;

pub async fn check(
    file: &SpecFile,
    objective: &Objective,
    as_json: bool,
) -> anyhow::Result<ExitCode> {
    let interruption = Interruption::listen()?;
    objective.warnings().iter().for_each(|warning| print::warning(warning));
    let host = Host::start("memory", Role::Private).await?;
    let session = plain_session(&host, file).await?;
    let (tried, has_tried) = (RefCell::new(None), CancellationToken::new());
    let try_out = async |start: v1::Candidate| {
        let point = values::to_json(&inputs::of(&file.spec), &start.values);
        let Trial { words, transcript, outcome } =
            objective.try_out(start, session.needed_outputs()).await;
        tried.replace(Some((point, words, transcript)));
        has_tried.cancel();
        if let Outcome::Abort(message) = outcome { Outcome::Failure(message) } else { outcome }
    };
    let end = has_tried.run_until_cancelled(interruption.asked()).map(drop);
    let worked = Worker::new(&session).max_initial_failures(0).run(try_out, end).await;
    objective.close().await;
    worked?;
    let result = session.with_series().with_partial().evaluations(0).await?.try_next().await?;
    host.stop().await?;
    if let Some(code) = interruption.exit_code() {
        return Ok(code.into());
    }
    let ((point, words, transcript), result) =
        tried.take().zip(result).context("the space has no point")?;
    let v1::Evaluation { outcome, mut outputs, series, .. } = result;
    let failure = match outcome {
        Some(v1::evaluation::Outcome::Failure(failure)) => Some(failure.message),
        Some(v1::evaluation::Outcome::Value(value)) => {
            if file.spec.objectives.first().is_none_or(|first| first.name == "value") {
                outputs.insert("value".to_owned(), value);
            }
            None
        }
        None => None,
    };
    let command = words.iter().map(for_shell).collect::<Vec<_>>().join(" ");
    if as_json {
        let outputs = values::outputs_to_json(&outputs);
        let series: Json =
            series.iter().map(|(name, own)| (name.clone(), values::series_to_json(own))).collect();
        let mut report = json!({ "values": point, "command": command, "outputs": outputs, "series": series, "failure": failure });
        transcript.ends().for_each(|(name, end)| report[name.replace(' ', "_")] = end.into());
        print::json(&report)?;
    } else {
        print::line(&format!("The start: {point}\nThe command: {command}"))?;
        for (name, end) in transcript.ends() {
            print::line(&format!("\nIts {name} ends with:\n{end}"))?;
        }
        print::line(if outputs.is_empty() && series.is_empty() {
            "\nNothing was read from it."
        } else {
            "\nRead from it:"
        })?;
        for (name, list) in &series {
            print::line(&format!("  {name} = {}", abridged(&list.values)))?;
        }
        outputs.retain(|name, _| !series.keys().any(|list| values::is_entry_of(name, list)));
        values::in_list_order(&outputs, |(name, _)| name)
            .into_iter()
            .try_for_each(|(name, value)| print::line(&format!("  {name} = {value:?}")))?;
    }
    if let Some(message) = failure {
        bail!(
            "this would be a failure: {}",
            message.split("; its standard").next().unwrap_or_default()
        );
    }
    let reach = match file.spec.scenarios.len() {
        count @ 2.. => format!(" in this one of the {count} scenarios"),
        _ => String::new(),
    };
    print::note(&format!("The command works{reach}. Nothing was stored."));
    Ok(ExitCode::SUCCESS)
}

/// A session of one design under `auto`, whose first point is the start. The spec itself is checked too.
async fn plain_session(host: &Host, file: &SpecFile) -> anyhow::Result<Session> {
    let client = host.client()?;
    create(&client, file, false).await?;
    let plain = v1::SessionSpec {
        name: String::new(),
        algorithm: None,
        max_evaluations: file.spec.scenarios.len().max(1) as u64,
        ..file.spec.clone()
    };
    Ok(client.create_session(plain).await?)
}

fn abridged(series: &[f64]) -> String {
    match series {
        [a, b, c, _, _, _, .., last] => {
            format!("[{a:?}, {b:?}, {c:?}, …, {last:?}], {} numbers", series.len())
        }
        short => format!("{short:?}"),
    }
}

pub fn for_shell(word: &OsString) -> String {
    let word = word.to_string_lossy();
    let is_plain = |letter: char| letter.is_alphanumeric() || "_-+=.,/:@%".contains(letter);
    match !word.is_empty() && word.chars().all(is_plain) {
        true => word.into_owned(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}
