//! `igo work`.

use std::time::Duration;

use anyhow::anyhow;
use igo::objective::{CommandLine, Objective, parse_duration};
use igo_client::{Code, Error, Outcome, Session, Worker};

use crate::connection::Connection;
use crate::print;
use crate::signals::Interruption;

const HOW_TO_GIVE_OUTPUTS: &str = "Check the names in the objective and the constraints: one that is \
    not a parameter is an output.\nA command gives outputs as `name = number` lines, as a JSON object on \
    its last line, or by a --pattern's named groups.\nIf only some points lack one, --max-initial-failures 0 goes on.";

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
        let objective = Objective::new(self.command, &state.spec.unwrap_or_default().parameters)?;
        let label = self.label.unwrap_or_else(Worker::default_label);
        let interruption = Interruption::listen()?;
        introduce(&session, &objective, false).await?;
        self.crew.work(&session, label, objective, &interruption).await?;
        // The work is done, and the server need not have outlived the session.
        if (self.json || interruption.exit_code().is_none())
            && let Ok(state) = session.with_patience(Duration::ZERO).get().await
        {
            print::session(&state, self.json)?;
        }
        Ok(())
    }
}

/// Tells the session what will evaluate it, and warns if that is not what did so before.
pub async fn introduce(
    session: &Session,
    objective: &Objective,
    replace: bool,
) -> Result<(), Error> {
    let differences = match session.note_evaluator(objective.description(), replace).await {
        // An older server notes nothing.
        Err(error) if error.code() == Some(Code::Unimplemented) => Vec::new(),
        noted => noted?,
    };
    if !differences.is_empty() {
        let otherwise = if replace {
            "The new one is noted from now on."
        } else {
            "If they are comparable, `igo run --amend` notes the change."
        };
        print::warning(&format!(
            "this worker differs from the one that the session began with.\n  {}\nIf the earlier \
             results are wrong, `igo discard` takes them out. {otherwise}",
            differences.join("\n  ")
        ));
    }
    Ok(())
}

impl Crew {
    /// Works until the session has finished or a signal comes. No command is left running.
    pub async fn work(
        &self,
        session: &Session,
        label: String,
        objective: Objective,
        interruption: &Interruption,
    ) -> anyhow::Result<()> {
        objective.warnings().iter().for_each(|warning| print::warning(warning));
        let worker = Worker::new(session)
            .concurrency(self.workers.into())
            .label(label)
            .lease(self.lease)
            .max_initial_failures(self.max_initial_failures);
        let worked = worker
            .run(
                |candidate| objective.evaluate(candidate, session.needed_outputs()),
                interruption.asked(),
            )
            .await;
        objective.close().await;
        worked.map_err(|error| match &error {
            Error::OnlyFailures { .. } => {
                anyhow!("{error}\n(--max-initial-failures changes that limit)\nOnce that is put right, `igo retry` offers the failed points again, at no cost to the budget.")
            }
            Error::Undelivered { candidate_id, outcome: Outcome::Value(value), .. } => {
                anyhow!(
                    "{error}\nTo record it later: igo tell {} {candidate_id} {value:?}",
                    session.id()
                )
            }
            Error::MissingOutputs { .. } => {
 let stored = objective.first_incomplete().cloned().unwrap_or_default();
 anyhow!("{error}\nIt is stored as a failure: {stored}\n{HOW_TO_GIVE_OUTPUTS}")
 }
            _ => error.into(),
        })
    }
}
