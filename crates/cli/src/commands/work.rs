//! `igo work`.

use std::time::Duration;

use anyhow::anyhow;
use igo::objective::reports::Report;
use igo::objective::{CommandLine, Objective, parse_duration};
use igo_client::{Error, Outcome, Reporter, Session, Worker};

use super::check::for_shell;
use super::evaluator::{introduce, relay_findings, with_doubts};
use crate::connection::Connection;
use crate::print;
use crate::signals::Interruption;

const HOW_TO_GIVE_OUTPUTS: &str = "Check the names in the objective and the constraints: one that is \
    not a parameter is an output.\nA command gives outputs as `name = number` lines, as a JSON object on \
    its last line, by a --pattern's named groups, or in a --result file.\nIf only some points lack one, --max-initial-failures 0 goes on.";

#[derive(clap::Args)]
pub struct Work {
    /// The session's name or id
    session: String,
    /// How long to wait for the server at the start; once it has answered, the wait has no end
    #[arg(long, value_name = "TIME", default_value = "3s", value_parser = parse_duration)]
    connect_timeout: Duration,
    /// This worker's name in reports [default: HOST:PID]
    #[arg(long = "worker", value_name = "LABEL")]
    label: Option<String>,
    /// Print the session as JSON at the end
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    crew: Crew,
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    command: CommandLine,
}

/// How many commands run, and when to give up on them.
#[derive(clap::Args)]
pub struct Crew {
    /// Run this many copies of the command at a time
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    workers: u16,
    /// Stop if this many evaluations fail before any gives a value; 0 means never
    #[arg(long, value_name = "N", default_value_t = 20)]
    max_initial_failures: u32,
    /// How long after this worker falls silent its candidates go to another
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = parse_duration)]
    lease: Duration,
}

impl Work {
    pub async fn execute(self) -> anyhow::Result<()> {
        let client = self.connection.client()?.with_patience(self.connect_timeout);
        let session = client.session(&self.session).await?;
        let state = session.get().await?;
        print::warnings(&state);
        let objective = Objective::new(
            self.command,
            &state.spec.unwrap_or_default(),
            self.crew.do_runs_overlap(),
        )?;
        let label = self.label.unwrap_or_else(Worker::default_label);
        let interruption = Interruption::listen()?;
        introduce(&session, &objective, false).await?;
        let doubts =
            self.crew.work(&session, label, objective, &interruption, print::warning).await?;
        // The work is done, and the server need not have outlived the session.
        if (self.json || interruption.exit_code().is_none())
            && let Ok(state) = session.with_patience(Duration::ZERO).get().await
        {
            print::session(&with_doubts(state, doubts), self.json)?;
        }
        Ok(())
    }
}

impl Crew {
    pub fn do_runs_overlap(&self) -> bool {
        self.workers > 1
    }

    /// Works until the session has finished or a signal comes. No command is left running.
    /// Returns the doubts about the results, of which it was to `warn` as they arose.
    pub async fn work(
        &self,
        session: &Session,
        label: String,
        objective: Objective,
        interruption: &Interruption,
        warn: impl Fn(&str),
    ) -> anyhow::Result<Vec<String>> {
        objective.warnings().iter().for_each(|warning| warn(warning));
        let worker = Worker::new(session)
            .concurrency(self.workers.into())
            .label(label)
            .lease(self.lease)
            .max_initial_failures(self.max_initial_failures);
        let evaluate = |candidate, reporter: Reporter| {
            let report = move |own: &Report| reporter.report_outputs(own.step, own.outputs.clone());
            objective.evaluate(candidate, session.needed_outputs(), report)
        };
        let work = worker.run_with_progress(evaluate, interruption.asked());
        let (worked, doubts) = relay_findings(session, &objective, warn, work).await;
        objective.wait_for_ended().await;
        worked.map(|()| doubts).map_err(|error| match &error {
            Error::OnlyFailures { .. } => {
                anyhow!("{error}\n(--max-initial-failures changes that limit)\nOnce that is put right, `igo retry` offers the failed points again, at no cost to the budget.")
            }
            Error::Undelivered { candidate_id, outcome: Outcome::Readings { outputs, series, .. }, .. } if series.is_empty() => {
                let words = outputs.iter().map(|(name, number)| match &**name {
                    "value" if outputs.len() == 1 => format!(" {number:?}"),
                    _ => format!(" {}", for_shell(&format!("{name}={number:?}").into())),
                });
                anyhow!("{error}\nTo record it later: igo tell {} {candidate_id}{}", session.id(), words.collect::<String>())
            }
            Error::MissingOutputs { failure, .. } => {
                anyhow!("{error}\nIt is stored as a failure: {failure}\n{HOW_TO_GIVE_OUTPUTS}")
            }
            Error::UnfitOutputs { .. } => {
                anyhow!("{error}\nIf only some points are like that, --max-initial-failures 0 goes on.")
            }
            _ => error.into(),
        })
    }
}
