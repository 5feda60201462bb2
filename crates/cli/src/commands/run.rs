//! `igo run`.

use std::cell::RefCell;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::bail;
use futures_util::{TryStreamExt, future};
use igo::objective::{CommandLine, Objective};
use igo::spec_file::SpecFile;
use igo_client::v1::update_session_request::TargetChange;
use igo_client::{Client, Session, Worker, v1};
use nix::errno::Errno;
use nix::sys::signal::kill;
use nix::unistd::Pid;

use super::create::{create, how_to_start_afresh};
use super::evaluator::{introduce, with_doubts};
use super::work::Crew;
use crate::connection::Connection;
use crate::digits::Digits;
use crate::front::FrontTable;
use crate::host::{Host, Role, dashboard_at};
use crate::insights::Insights;
use crate::print;
use crate::progress::{self, Progress};
use crate::security::ServerSecurity;
use crate::signals::Interruption;
use crate::summary;

/// Starts the label of the workers that `igo run` itself runs.
const OWN_WORKERS: &str = "run@";
/// Time for a worker from elsewhere that is between two calls to learn that the session has finished.
const FAREWELL: Duration = Duration::from_millis(250);

#[derive(clap::Args)]
pub struct Run {
    /// The spec file
    #[arg(value_name = "SPEC.toml")]
    spec: PathBuf,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// Evaluate the start once, show what the command printed and what was read, and store nothing
    #[arg(long)]
    check: bool,
    /// Carry the session of this name over to a changed spec, with all its results
    #[arg(long)]
    amend: bool,
    #[command(flatten)]
    crew: Crew,
    /// The HOST:PORT where more workers may join [default: 127.0.0.1:50051, or a free port]
    #[arg(long, env = "IGO_LISTEN", value_name = "ADDR")]
    listen: Option<String>,
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    security: ServerSecurity,
    #[command(flatten)]
    command: CommandLine,
}

/// One run's session, on whichever server.
struct Job {
    file: SpecFile,
    objective: Objective,
    crew: Crew,
    json: bool,
    amend: bool,
    /// `None` if this process has the store, so that no earlier run on it is alive.
    server: Option<String>,
    interruption: Interruption,
}

impl Run {
    pub async fn execute(self) -> anyhow::Result<ExitCode> {
        let Self { spec, json, check, amend, crew, listen, connection, security, command } = self;
        let file = SpecFile::read(&spec)?;
        let objective = Objective::new(command, &file.spec, crew.do_runs_overlap())?;
        if check {
            return super::check::check(&file, &objective, json).await;
        }
        let (server, interruption) =
            (connection.server().map(str::to_owned), Interruption::listen()?);
        let job = Job { file, objective, crew, json, amend, server, interruption };
        if job.server.is_some() {
            let client = connection.client()?;
            return job.complete(&client, None).await;
        }
        let access = security.access(&connection.security.token)?;
        let host = Host::start(connection.store(), Role::Run(listen.as_deref(), access)).await?;
        let completed = job.complete(&host.client()?, Some(&host)).await;
        host.serve_until(tokio::time::sleep(FAREWELL)).await?;
        completed
    }
}

impl Job {
    async fn complete(self, client: &Client, host: Option<&Host>) -> anyhow::Result<ExitCode> {
        let session = create(client, &self.file, self.amend).await?;
        let state = self.pick_up(&session).await?;
        let was_finished = state.state() == v1::SessionState::Finished;
        introduce(&session, &self.objective, self.amend).await?;
        if was_finished {
            print::note(
                "This session had already finished, so nothing is run. These are its earlier results.",
            );
            if state.converged {
                print::note(
                    "To go on, set max_evaluations, or lower the tolerance and add --amend.",
                );
            }
            if state.failures > 0 {
                print::note(
                    "`igo retry` offers its failed points again, at no cost to the budget.",
                );
            }
        } else if let Some(address) = host.map(Host::address).or_else(|| self.server.clone()) {
            let name = &self.file.spec.name;
            let public = host.map_or(address.clone(), Host::public_address);
            print::note(&format!(
                "More workers can join with: igo work {name:?} --server {public} -- COMMAND"
            ));
            print::note(&format!("Dashboard: {}", dashboard(&address, &session)));
        }
        let progress = RefCell::new(Progress::new(&state));
        let show = async {
            let _ = progress::follow(&session, |state| {
                progress.borrow_mut().update(state);
                Ok(())
            })
            .await;
            std::future::pending().await
        };
        let label = format!("{OWN_WORKERS}{}", Worker::default_label());
        let warn = |warning: &str| progress.borrow_mut().warn(warning);
        let worked = tokio::select! {
            worked = self.crew.work(&session, label, self.objective, &self.interruption, warn) => worked,
            never = show => never,
        };
        drop(progress);
        let doubts = worked?;
        if host.is_some() && !was_finished {
            let others = wait_for_other_workers(&session);
            tokio::select! { biased; () = self.interruption.asked() => {}, waited = others => waited? }
        }

        let state = with_doubts(session.get().await?, doubts);
        print_outcome(&session, &state, self.json).await?;
        if let Some(code) =
            self.interruption.exit_code().filter(|_| state.state() != v1::SessionState::Finished)
        {
            print::note("Interrupted. Every result is stored: the same command goes on from here.");
            return Ok(code.into());
        }
        if state.closest.is_some() {
            bail!("no result meets the constraints; the closest is shown above");
        }
        if state.best.is_none() && state.failures < state.evaluations {
            let budget = if self.file.spec.max_cost > 0.0 { "max_cost" } else { "max_evaluations" };
            let cause = match state.failures {
                0 => format!("raise {budget}"),
                _ => format!("the last error: {}", last_failure(&session, 0).await?),
            };
            if self.file.spec.scenarios.len() > 1
                && state.failures + state.outside < state.evaluations
            {
                bail!("no design has a value in every scenario; {cause}");
            }
            if state.outside == 0 {
                bail!(
                    "only cheap or stopped runs have given a value, and those are no answer; {cause}"
                );
            }
            bail!("every value so far lies outside the space; raise {budget} to search it");
        }
        if state.best.is_none() && state.evaluations > 0 {
            bail!(
                "every evaluation failed; the last error: {}\nOnce that is put right, `igo retry {:?}` offers the points again, at no cost to the budget.\n{}",
                last_failure(&session, state.evaluations - 1).await?,
                self.file.spec.name,
                how_to_start_afresh(&self.file)
            );
        }
        Ok(ExitCode::SUCCESS)
    }

    /// Goes on from an earlier run: takes the file's budget and target, and frees what dead workers hold.
    async fn pick_up(&self, session: &Session) -> anyhow::Result<v1::Session> {
        session
            .release_held_by(|label| {
                self.server.is_none() && label.starts_with(OWN_WORKERS) || is_dead_here(label)
            })
            .await?;
        let (spec, mut state) = (&self.file.spec, session.get().await?);
        // Another goal would give those runs up.
        if let outstanding @ 1.. = print::outstanding(&state) {
            let runs = print::count(outstanding, "run");
            print::note(&format!("Making the {runs} that `igo confirm` asked for."));
            let goal = |own: &v1::SessionSpec| (own.max_evaluations, own.max_cost, own.target);
            if state.spec.as_ref().map(goal) != Some(goal(spec)) {
                print::note(
                    "The file's budget and target differ from the session's, and apply from the next `igo run`.",
                );
            }
        } else {
            let target = spec.target.map_or(TargetChange::ClearTarget(true), TargetChange::Target);
            let request = v1::UpdateSessionRequest {
                max_evaluations: Some(spec.max_evaluations),
                max_cost: Some(spec.max_cost),
                target_change: Some(target),
                ..Default::default()
            };
            state = session.update_with(request).await?;
        }
        if state.state() == v1::SessionState::Paused
            || state.finish_cause() == v1::FinishCause::Stopped
        {
            print::note(&format!(
                "A user has paused or stopped this session. `igo resume {:?}` lets it go on.",
                spec.name
            ));
        }
        Ok(state)
    }
}

async fn print_outcome(
    session: &Session,
    state: &v1::Session,
    as_json: bool,
) -> anyhow::Result<()> {
    let front = if print::has_front(state) { Some(FrontTable::read(session).await?) } else { None };
    // Someone who has interrupted the run is waiting for it to end.
    let has_answer = state.state() == v1::SessionState::Finished && state.best.is_some();
    let insights =
        if has_answer { Insights::read(session, state).await } else { Insights::default() };
    if as_json {
        let mut outcome = print::session_json(state);
        if let Some(front) = front {
            outcome["front"] = front.to_json();
        }
        insights.add_to(&mut outcome);
        return Ok(print::json(&outcome)?);
    }
    let digits = Digits::of(state);
    summary::print(state, &digits)?;
    front.map_or(Ok(()), |front| front.print_short())?;
    Ok(insights.print(&digits)?)
}

/// A session that has reached its target still records results, but only while its server lives.
async fn wait_for_other_workers(session: &Session) -> anyhow::Result<()> {
    let held = session.leases().await?.len();
    if held > 0 {
        print::note(&format!(
            "Waiting for other workers, which still hold {held}. Ctrl-C leaves without them."
        ));
    }
    while !session.leases().await?.is_empty() {
        tokio::time::sleep(FAREWELL).await;
    }
    Ok(())
}

/// The session's page on the first of `servers`.
fn dashboard(servers: &str, session: &Session) -> String {
    let server = servers.split(',').next().unwrap_or_default();
    format!("{}/sessions/{}", dashboard_at(server), session.id())
}

/// Whether a label, as [`Worker::default_label`] makes them, names a process on this host that is gone.
fn is_dead_here(label: &str) -> bool {
    let process = |label: &str| {
        let (host, rest) = label.trim_start_matches(OWN_WORKERS).rsplit_once(':')?;
        let id = rest.split('/').next()?.parse().ok().filter(|&id| id > 0)?;
        Some((host.to_owned(), Pid::from_raw(id)))
    };
    // This process has no candidates yet. A lease under its id is a predecessor's, as in a container.
    process(label).zip(process(&Worker::default_label())).is_some_and(
        |((host, id), (this_host, this_id))| {
            host == this_host && (id == this_id || kill(id, None) == Err(Errno::ESRCH))
        },
    )
}

/// The message of the last failure after the first `offset` results.
async fn last_failure(session: &Session, offset: u64) -> Result<String, igo_client::Error> {
    let later = |last, result: v1::Evaluation| {
        future::ok(match result.outcome {
            Some(v1::evaluation::Outcome::Failure(failure)) => failure.message,
            _ => last,
        })
    };
    session.clone().with_partial().evaluations(offset).await?.try_fold(String::new(), later).await
}
