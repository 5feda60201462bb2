//! `igo run --check`: one evaluation of the start, in the open, with nothing stored.

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::{Context, bail};
use igo::objective::{Objective, Trial};
use igo::spec_file::SpecFile;
use igo_client::{Outcome, v1};
use igo_table::values;
use serde_json::json;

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
    let (start, needed) = start_of(file).await?;
    let point = values::to_json(&file.spec.parameters, &start.values);
    let trial = tokio::select! {
        trial = objective.try_out(start, &needed) => Some(trial),
        () = interruption.asked() => None,
    };
    objective.close().await;
    let Some(Trial { words, transcript, outcome }) = trial else {
        return Ok(interruption.exit_code().unwrap_or(1).into());
    };
    let (outputs, failure) = match outcome {
        Outcome::Value(value) => ([("value".to_owned(), value)].into(), None),
        Outcome::Outputs(outputs) => (outputs, None),
        Outcome::Incomplete(outputs, message) => (outputs, Some(message)),
        Outcome::Failure(message) | Outcome::Abort(message) => (Default::default(), Some(message)),
        other => bail!("the command gave {other:?}"),
    };
    let command = words.iter().map(for_shell).collect::<Vec<_>>().join(" ");
    if as_json {
        let outputs = values::outputs_to_json(&outputs);
        let mut report =
            json!({ "values": point, "command": command, "outputs": outputs, "failure": failure });
        transcript.ends().for_each(|(name, end)| report[name.replace(' ', "_")] = end.into());
        print::json(&report)?;
    } else {
        print::line(&format!("The start: {point}\nThe command: {command}"))?;
        for (name, end) in transcript.ends() {
            print::line(&format!("\nIts {name} ends with:\n{end}"))?;
        }
        print::line(if outputs.is_empty() {
            "\nNothing was read from it."
        } else {
            "\nRead from it:"
        })?;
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
    print::note("The command works. Nothing was stored.");
    Ok(ExitCode::SUCCESS)
}

/// The first point of `auto`, and the outputs that a result needs. A server in memory checks the spec.
async fn start_of(file: &SpecFile) -> anyhow::Result<(v1::Candidate, Vec<String>)> {
    let host = Host::start("memory", Role::Private).await?;
    let client = host.client()?;
    create(&client, file, false).await?;
    let plain = v1::SessionSpec { name: String::new(), algorithm: None, ..file.spec.clone() };
    let session = client.create_session(plain).await?;
    let start =
        session.ask(v1::AskRequest::default()).await?.pop().and_then(|offer| offer.candidate);
    host.stop().await?;
    Ok((start.context("the space has no point")?, session.needed_outputs().to_vec()))
}

fn for_shell(word: &OsString) -> String {
    let word = word.to_string_lossy();
    let is_plain = |letter: char| letter.is_alphanumeric() || "_-+=.,/:@%".contains(letter);
    match !word.is_empty() && word.chars().all(is_plain) {
        true => word.into_owned(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}
