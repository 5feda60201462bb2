//! A user's command as an objective.

mod dialogue;
mod named;
pub mod output;
mod paths;
pub mod placeholders;
mod process;
mod template;

use std::ffi::OsString;
use std::io::ErrorKind;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, ensure};
use igo_client::{Outcome, v1};
use regex::bytes::Regex;
use tempfile::TempDir;
use tokio::process::Command;
use tokio_util::task::TaskTracker;

use self::dialogue::{converse, judge};
use self::named::VALUE;
use self::output::{Tail, ValueFinder};
use self::placeholders::{Fillable, Names};
use self::process::Process;
use self::template::Template;
use igo_table::values;

/// How to run the command and read its value.
#[derive(clap::Args)]
#[command(next_help_heading = "The command")]
pub struct CommandLine {
    /// Fill in this file's placeholders, and run the command beside it in a fresh folder
    #[arg(long = "template", value_name = "FILE")]
    templates: Vec<PathBuf>,
    /// Run each candidate in a fresh folder under this one, and keep it
    #[arg(long, value_name = "FOLDER")]
    keep: Option<PathBuf>,
    /// Take the value from this expression's last match in the output, not from the last line.
    /// A named group, as in (?<mass>\S+), gives that output. It may be repeated
    #[arg(long = "pattern", value_name = "REGEX", value_parser = output::pattern, allow_hyphen_values = true)]
    patterns: Vec<Regex>,
    /// End the command and its children after this long, as a failure: seconds, or 90m, 2h
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    timeout: Option<Duration>,
    /// The program and its arguments, in which {name} becomes that parameter's value
    #[arg(last = true, required = true, value_name = "COMMAND")]
    words: Vec<OsString>,
}

/// Reads a positive length of time: a number of seconds, or a number with a unit.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let duration = seconds
        .or_else(|| humantime::parse_duration(text).ok())
        .filter(|duration| !duration.is_zero());
    duration.ok_or_else(|| "give a positive time, such as 30, 1.5s, 90m or 2h".to_owned())
}

pub struct Objective {
    parameters: Vec<v1::Parameter>,
    words: Vec<Fillable>,
    templates: Vec<Template>,
    keep: Option<PathBuf>,
    patterns: Vec<Regex>,
    timeout: Option<Duration>,
    start_folder: PathBuf,
    reapers: TaskTracker,
}

impl Objective {
    /// Checks the command's placeholders and templates against the parameters.
    pub fn new(command: CommandLine, parameters: &[v1::Parameter]) -> anyhow::Result<Self> {
        let CommandLine { templates, keep, patterns, timeout, words } = command;
        let names = Names::new(parameters.iter().map(|parameter| parameter.name.as_str()));
        let templates: Vec<_> =
            templates.iter().map(|path| Template::read(path, &names)).collect::<Result<_, _>>()?;
        for (index, Template { file_name, .. }) in templates.iter().enumerate() {
            let is_repeated =
                templates[..index].iter().any(|earlier| earlier.file_name == *file_name);
            ensure!(
                !is_repeated,
                "two templates are named {}, and they go in one folder",
                file_name.display()
            );
        }
        let words = words.iter().map(|word| Fillable::parse(word.as_bytes(), &names));
        let words = words.collect::<Result<_, _>>().context("in the command")?;
        let start_folder = std::env::current_dir()?;
        let keep = keep.map(|keep| start_folder.join(keep));
        Ok(Self {
            parameters: parameters.to_vec(),
            words,
            templates,
            keep,
            patterns,
            timeout,
            start_folder,
            reapers: TaskTracker::new(),
        })
    }

    /// Runs the command once, for a session with these `needed` outputs. Dropping the future ends the command.
    pub async fn evaluate(&self, candidate: v1::Candidate, needed: &[String]) -> Outcome {
        let folder = match self.prepare_folder(&candidate).await {
            Ok(folder) => folder,
            Err(error) => {
                return Outcome::Abort(format!("cannot prepare a folder for the command: {error}"));
            }
        };
        let command = self.command(&candidate, folder.as_ref().map(TempDir::path));
        let program = command.as_std().get_program().display().to_string();
        let mut process = match Process::spawn(command, self.reapers.clone()) {
            Ok(process) => process,
            // A NUL in a choice is the point's fault. A missing program would fail every point.
            Err(error) if error.kind() == ErrorKind::InvalidInput => {
                return Outcome::Failure(format!("cannot run {program}: {error}"));
            }
            Err(error) => return Outcome::Abort(format!("cannot run {program}: {error}")),
        };
        let input = format!("{}\n", values::to_json(&self.parameters, &candidate.values));
        let (mut finder, mut tail) = (ValueFinder::new(&self.patterns, needed), Tail::default());
        let limit = self.timeout.unwrap_or(Duration::MAX);
        let outputs = match converse(&mut process, input, limit, &mut finder, &mut tail).await {
            Ok(None) => {
                Err(format!("the command timed out after {}", humantime::format_duration(limit)))
            }
            Ok(Some(status)) => judge(status).await.and_then(|()| finder.finish()),
            Err(error) => Err(format!("the command could not be waited for: {error}")),
        };
        drop(process);
        let outputs = match outputs {
            Ok(outputs) => outputs,
            Err(problem) => return Outcome::Failure(tail.explain(&problem)),
        };
        match outputs.get(VALUE).filter(|_| outputs.len() == 1) {
            Some(value) if value.is_nan() => Outcome::Failure(tail.explain("the value was NaN")),
            Some(&value) => Outcome::Value(value),
            None => Outcome::Outputs(outputs),
        }
    }

    /// Waits until every command that was ended early is gone.
    pub async fn close(self) {
        self.reapers.close();
        self.reapers.wait().await;
    }

    async fn prepare_folder(&self, candidate: &v1::Candidate) -> std::io::Result<Option<TempDir>> {
        let parent = match &self.keep {
            Some(keep) => tokio::fs::create_dir_all(keep).await.map(|()| keep.clone())?,
            None if self.templates.is_empty() => return Ok(None),
            None => std::env::temp_dir(),
        };
        let prefix = format!("igo-{}-", candidate.id);
        let folder = tempfile::Builder::new()
            .prefix(&prefix)
            .disable_cleanup(self.keep.is_some())
            .tempdir_in(parent)?;
        for template in &self.templates {
            template.write(folder.path(), &candidate.values).await?;
        }
        Ok(Some(folder))
    }

    fn command(&self, candidate: &v1::Candidate, folder: Option<&Path>) -> Command {
        let mut words: Vec<_> = self
            .words
            .iter()
            .map(|word| OsString::from_vec(word.fill(&candidate.values)))
            .collect();
        if let Some(folder) = folder {
            for word in &mut words {
                paths::redirect(word, &self.templates, &self.start_folder, folder);
            }
        }
        let mut command = Command::new(&words[0]);
        command
            .args(&words[1..])
            .env("IGO_CANDIDATE_ID", candidate.id.to_string())
            .env("IGO_START_FOLDER", &self.start_folder);
        // What a command prints may be stored, so it gets no secret. A store's URL may hold one.
        for secret in ["IGO_TOKEN", "IGO_READ_TOKEN", "IGO_STORE"] {
            command.env_remove(secret);
        }
        if let Some(folder) = folder {
            command.current_dir(folder).env("PWD", folder);
        }
        command
    }
}
