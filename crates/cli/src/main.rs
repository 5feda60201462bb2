//! The `igo` command.

mod answer;
mod commands;
mod connection;
mod digits;
mod fit;
mod front;
mod host;
mod insights;
mod optima;
mod print;
mod progress;
mod savings;
mod scenarios;
mod security;
mod signals;
mod summary;

use std::io::{ErrorKind, IsTerminal};
use std::process::ExitCode;

use clap::builder::BoolishValueParser;
use clap::{Parser, Subcommand};
use commands::{
    algorithms, backup, by_hand, confirm, create, export, health, import, inspect, lifecycle,
    report, run, serve, take_back, work,
};
use tracing_subscriber::EnvFilter;

/// Optimize costly black-box functions on a farm of workers.
#[derive(Parser)]
#[command(name = "igo", version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Write the log as one JSON object a line
    #[arg(long, global = true, env = "IGO_LOG_JSON", value_parser = BoolishValueParser::new(), display_order = 1000)]
    log_json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Optimize a command to the end: serve a session and work on it
    Run(run::Run),
    /// Serve sessions over gRPC
    Serve(serve::Serve),
    /// Start a session from a spec file, and print its id
    Create(create::Create),
    /// Evaluate a session's candidates with a command
    Work(work::Work),
    /// Lease candidates, one a line
    Ask(by_hand::Ask),
    /// Record a candidate's result, or its progress
    Tell(by_hand::Tell),
    /// Hand candidates back unevaluated
    Release(by_hand::Release),
    /// List the sessions
    List(inspect::List),
    /// Show a session's progress and its best point
    Show(inspect::Show),
    /// List the best trade-offs between a session's objectives
    Front(inspect::Front),
    /// Follow a session until it finishes
    Watch(inspect::Watch),
    /// Write a session's dashboard as one HTML file
    Report(report::Report),
    /// Print a session's results as CSV or JSON Lines
    Export(export::Export),
    /// Add earlier results from a table, to steer the search
    Import(import::Import),
    /// Queue the points of a table, to be tried first
    Enqueue(import::Source),
    /// Offer failed candidates again, at no cost to the budget; all of them unless some are selected
    Retry(take_back::TakeBack),
    /// Take wrong results out of the search, the best and the budget
    Discard(take_back::TakeBack),
    /// Hand out no candidates for now
    Pause(lifecycle::Target),
    /// Undo a pause or a stop
    Resume(lifecycle::Target),
    /// Finish a session, and have its workers give up
    Stop(lifecycle::Target),
    /// Change a session's budget, target, tolerance or alternatives, which may reopen it
    Update(lifecycle::Update),
    /// Buy more runs of a finished session's recommendation, for a tighter interval
    Confirm(confirm::Confirm),
    /// Remove a session and all its results, for good
    Delete(lifecycle::Target),
    /// List the algorithms, the spaces they fit and their options
    Algorithms(algorithms::Algorithms),
    /// Exit with 0 if the server is serving
    Health(health::Health),
    /// Copy an SQLite store consistently, even while it is in use
    Backup(backup::Backup),
    /// Put a backup in the place of an SQLite store, and keep what it replaces
    Restore(backup::Restore),
}

impl Command {
    async fn execute(self) -> anyhow::Result<ExitCode> {
        match self {
            Self::Run(run) => return run.execute().await,
            Self::Serve(serve) => serve.execute().await,
            Self::Create(create) => create.execute().await,
            Self::Work(work) => work.execute().await,
            Self::Ask(ask) => ask.execute().await,
            Self::Tell(tell) => return tell.execute().await,
            Self::Release(release) => release.execute().await,
            Self::List(list) => list.execute().await,
            Self::Show(show) => show.execute().await,
            Self::Front(front) => front.execute().await,
            Self::Watch(watch) => watch.execute().await,
            Self::Report(report) => report.execute().await,
            Self::Export(export) => export.execute().await,
            Self::Import(import) => import.execute().await,
            Self::Enqueue(source) => source.enqueue().await,
            Self::Retry(results) => results.retry().await,
            Self::Discard(results) => results.discard().await,
            Self::Pause(target) => target.change(async |session| session.pause().await).await,
            Self::Resume(target) => target.change(async |session| session.resume().await).await,
            Self::Stop(target) => target.change(async |session| session.stop().await).await,
            Self::Update(update) => update.execute().await,
            Self::Confirm(confirm) => confirm.execute().await,
            Self::Delete(target) => target.delete().await,
            Self::Algorithms(algorithms) => algorithms.execute().await,
            Self::Health(health) => health.execute().await,
            Self::Backup(backup) => backup.execute(),
            Self::Restore(restore) => restore.execute().await,
        }
        .map(|()| ExitCode::SUCCESS)
    }
}

#[tokio::main]
async fn main() -> ExitCode {
    let Cli { command, log_json } = Cli::parse();
    let level = if matches!(command, Command::Serve(_)) { "info" } else { "warn" };
    let log = tracing_subscriber::fmt()
        .with_env_filter(EnvFilter::try_from_env("IGO_LOG").unwrap_or_else(|_| level.into()))
        .with_writer(std::io::stderr)
        .with_target(false)
        // Reporting that the log cannot be written, as on a full disk, would panic.
        .log_internal_errors(false);
    if log_json {
        log.json().flatten_event(true).with_span_list(false).init();
    } else {
        log.with_ansi(std::io::stderr().is_terminal()).init();
    }
    command.execute().await.unwrap_or_else(|error| {
        // A reader such as `head` has all that it wants.
        if error
            .downcast_ref::<std::io::Error>()
            .is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
        {
            return ExitCode::SUCCESS;
        }
        let code = error.downcast_ref().and_then(igo_client::Error::code);
        let mut message = format!("{error:#}");
        if code == Some(igo_client::Code::Unauthenticated) && message.contains("token") {
            message += ". Give it with --token-file FILE, or in IGO_TOKEN";
        }
        if log_json {
            tracing::error!("{message}");
        } else {
            print::note(&format!("error: {message}"));
        }
        ExitCode::FAILURE
    })
}
