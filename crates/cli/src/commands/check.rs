//! `igo run --check`: one evaluation of the start, in the open, with nothing stored.

use std::cell::RefCell;
use std::ffi::OsString;
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, bail};
use futures_util::{FutureExt, TryStreamExt};
use igo::objective::reports::Report;
use igo::objective::{Objective, Trial};
use igo::spec_file::SpecFile;
use igo_client::{Outcome, Session, Worker, v1};
use igo_table::{inputs, values};
use serde_json::{Value as Json, json};
use tokio_util::sync::CancellationToken;

use super::create::create;
use crate::host::{Host, Role};
use crate::signals::Interruption;
use crate::{print, scenarios};

/// The first few reports of a run and its last, and how many it made.
#[derive(Default)]
struct Reports {
    shown: Vec<Report>,
    count: u64,
}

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
    let reports = Mutex::new(Reports::default());
    let note = |report: &Report| reports.lock().unwrap_or_else(PoisonError::into_inner).add(report);
    let try_out = async |start: v1::Candidate| {
        let point = values::to_json(&inputs::of(&file.spec), &start.values);
        let Trial { words, transcript, outcome } =
            objective.try_out(start, session.needed_outputs(), &note).await;
        tried.replace(Some((point, words, transcript)));
        has_tried.cancel();
        if let Outcome::Abort(message) = outcome { Outcome::Failure(message) } else { outcome }
    };
    let end = has_tried.run_until_cancelled(interruption.asked()).map(drop);
    let worked = Worker::new(&session).max_initial_failures(0).run(try_out, end).await;
    objective.wait_for_ended().await;
    worked?;
    // Those about gradients, and no others, say something of a single run.
    let mut doubts = session.get().await?.warnings;
    doubts.retain(|own| own.contains("gradient"));
    let result = session
        .with_series()
        .with_gradients()
        .with_partial()
        .evaluations(0)
        .await?
        .try_next()
        .await?;
    host.stop().await?;
    if let Some(code) = interruption.exit_code() {
        return Ok(code.into());
    }
    let ((point, words, transcript), result) =
        tried.take().zip(result).context("the space has no point")?;
    let v1::Evaluation { outcome, mut outputs, series, gradients, .. } = result;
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
    let reports = reports.into_inner().unwrap_or_else(PoisonError::into_inner);
    if as_json {
        let outputs = values::outputs_to_json(&outputs);
        let series: Json =
            series.iter().map(|(name, own)| (name.clone(), values::series_to_json(own))).collect();
        let mut report = json!({ "values": point, "command": command, "outputs": outputs, "series": series, "failure": failure });
        report["gradients"] = igo_table::gradients::to_json(&gradients);
        report["progress"] = reports.to_json();
        transcript.ends().for_each(|(name, end)| report[name.replace(' ', "_")] = end.into());
        print::json(&report)?;
    } else {
        print::line(&format!("The start: {point}\nThe command: {command}"))?;
        for (name, end) in transcript.ends() {
            print::line(&format!("\nIts {name} ends with:\n{end}"))?;
        }
        reports.print()?;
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
        for (output, own) in &gradients {
            let names = own.values.keys().map(String::as_str).collect::<Vec<_>>().join(", ");
            print::line(&format!("  the gradient of {output} by {names}"))?;
        }
    }
    doubts.iter().for_each(|own| print::warning(own));
    if let Some(message) = failure {
        bail!(
            "this would be a failure: {}",
            message.split("; its standard").next().unwrap_or_default()
        );
    }
    if let (Some(last), Some(stop_early)) = (reports.shown.last(), &file.spec.stop_early)
        && file.spec.levels.is_empty()
        && last.step.abs_diff(stop_early.last_step) > stop_early.last_step.div_ceil(10)
    {
        print::warning(&format!(
            "its last report is of step {}, and `last_step` is {}. A stopped run is charged its share of that",
            last.step, stop_early.last_step
        ));
    }
    let mut reach = match file.spec.scenarios.len() {
        count @ 2.. => format!(" in this one of the {count} scenarios"),
        _ => String::new(),
    };
    let cheapest = inputs::levels(&file.spec).first().map(scenarios::name);
    reach.extend(cheapest.map(|settings| format!(" at the cheapest level, {settings}")));
    print::note(&format!("The command works{reach}. Nothing was stored."));
    Ok(ExitCode::SUCCESS)
}

/// A session of one design under `auto`, whose first point is the start. The spec itself is checked too.
async fn plain_session(host: &Host, file: &SpecFile) -> anyhow::Result<Session> {
    let client = host.client()?;
    // This store has no earlier session.
    let mut file = file.clone();
    file.spec.learn_from.clear();
    create(&client, &file, false).await?;
    // As a part of each scenario, the cheapest level's settings reach the command and any constraint.
    let mut scenarios = file.spec.scenarios.clone();
    if let Some(cheapest) = inputs::levels(&file.spec).first() {
        scenarios.resize(scenarios.len().max(1), v1::Point::default());
        scenarios.iter_mut().for_each(|own| own.values.extend(cheapest.values.clone()));
    }
    let plain = v1::SessionSpec {
        name: String::new(),
        algorithm: None,
        max_evaluations: scenarios.len().max(1) as u64,
        max_cost: 0.0,
        scenarios,
        levels: Vec::new(),
        stop_early: None,
        ..file.spec
    };
    Ok(client.create_session(plain).await?)
}

impl Reports {
    fn add(&mut self, report: &Report) {
        self.count += 1;
        self.shown.truncate(3);
        self.shown.push(report.clone());
    }

    fn to_json(&self) -> Json {
        let report = |own: &Report| json!({ "step": own.step, "outputs": values::outputs_to_json(&own.outputs) });
        json!({ "reports": self.count, "first": self.shown.first().map(report), "last": self.shown.last().map(report) })
    }

    fn print(&self) -> std::io::Result<()> {
        if self.count > 0 {
            print::line(&format!("\n--progress found {}:", print::count(self.count, "report")))?;
        }
        for (place, Report { step, outputs }) in (1..).zip(&self.shown) {
            if place == self.shown.len() as u64 && place < self.count {
                print::line("  …")?;
            }
            let numbers: Vec<_> =
                outputs.iter().map(|(name, own)| format!("{name} = {own:?}")).collect();
            print::line(&format!("  step {step}: {}", numbers.join(", ")))?;
        }
        Ok(())
    }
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
