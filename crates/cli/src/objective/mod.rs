//! A user's command as an objective.

mod audit;
mod dialogue;
mod following;
mod mentions;
mod named;
mod notation;
mod number;
pub mod output;
mod paths;
pub mod placeholders;
mod process;
pub mod reports;
pub mod results;
mod scripts;
mod sharing;
mod template;
mod transcript;

use std::ffi::OsString;
use std::io::ErrorKind;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::time::Duration;

use igo_client::{Outcome, v1};
use igo_proto::MAX_SERIES_NUMBERS;
use regex::bytes::Regex;
use tempfile::TempDir;
use tokio::process::Command;
use tokio::sync::mpsc::{self, UnboundedReceiver, UnboundedSender};
use tokio_util::task::TaskTracker;

use self::dialogue::{converse, judge};
use self::following::Following;
use self::named::VALUE;
use self::output::{Readings, ValueFinder};
use self::placeholders::{Fillable, Names};
use self::process::Process;
use self::reports::Report;
use self::results::RunFiles;
use self::scripts::Scripts;
use self::sharing::{Manner, SharedFolder};
use self::template::Templates;
pub use self::transcript::Transcript;
use igo_table::{inputs, values};

const AMENDED: &str = "the session has changed `seeded`, or been given levels or a new parameter: start this worker again";
const ELSEWHERE: &str = "in a fresh folder (your other files are in $IGO_START_FOLDER)";

/// How to run the command and read its value.
#[derive(clap::Args)]
#[command(next_help_heading = "The command")]
pub struct CommandLine {
    /// Fill in the placeholders of this file or folder, and run the command beside it in a fresh folder
    #[arg(long = "template", value_name = "PATH")]
    templates: Vec<PathBuf>,
    /// Leave these names in their braces, as the solver's own
    #[arg(long = "literal", value_name = "NAME,...", value_delimiter = ',')]
    literals: Vec<String>,
    /// Run each candidate in a fresh folder, so that runs cannot overwrite each other's files
    #[arg(long)]
    fresh_folder: bool,
    /// Run each candidate in a fresh folder under this one, and keep it with what the command printed
    #[arg(long, value_name = "FOLDER")]
    keep: Option<PathBuf>,
    /// Take the value from this expression's last match in the output, not from the last line.
    /// A named group, as in (?<mass>\S+), gives that output. It may be repeated
    #[arg(long = "pattern", value_name = "REGEX", value_parser = output::pattern, allow_hyphen_values = true)]
    patterns: Vec<Regex>,
    /// Read outputs from this file, which the command writes: JSON, or a table whose columns become
    /// series. It is removed before each run. It may be repeated
    #[arg(long = "result", value_name = "FILE")]
    results: Vec<PathBuf>,
    /// Report each match of this expression while the command runs, so that `stop_early` can end it:
    /// step (?<step>\d+): (?<value>\S+). Other named groups give outputs. It may be repeated
    #[arg(long, value_name = "REGEX", value_parser = output::pattern, allow_hyphen_values = true)]
    progress: Vec<Regex>,
    /// Look for --progress in this file, and not in what the command prints. It is removed before each run
    #[arg(long, value_name = "FILE", requires = "progress")]
    progress_file: Option<PathBuf>,
    /// End the command and its children after this long, as a failure: seconds, or 90m, 2h
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    timeout: Option<Duration>,
    /// The program and its arguments, in which {name} becomes that parameter's or setting's value, and {seed} the seed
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
    spec: v1::SessionSpec,
    /// Its parameters, then any seed and settings.
    inputs: Vec<v1::Parameter>,
    words: Vec<Fillable>,
    /// The words as they were typed.
    typed: Vec<OsString>,
    templates: Templates,
    scripts: Mutex<Scripts>,
    /// The folder where igo was started. Even a run with a folder of its own may write there.
    shared_folder: SharedFolder,
    has_fresh_folders: bool,
    findings: (UnboundedSender<Finding>, tokio::sync::Mutex<UnboundedReceiver<Finding>>),
    keep: Option<PathBuf>,
    patterns: Vec<Regex>,
    results: RunFiles,
    following: Following,
    do_runs_overlap: bool,
    timeout: Option<Duration>,
    start_folder: PathBuf,
    reapers: TaskTracker,
    has_left_out: Once,
}

/// What comes to light about a command only as it runs.
#[derive(Debug, PartialEq)]
pub enum Finding {
    /// Runs that overlap rewrite this file in the folder that they share.
    Rewritten(PathBuf),
    /// This part of the description is a file that the command writes, and no script.
    Output(String),
    /// Someone has changed a script, and with it the description.
    Edit,
}

/// One run of the command.
pub struct Trial {
    pub words: Vec<OsString>,
    pub transcript: Transcript,
    pub outcome: Outcome,
}

impl Objective {
    /// Checks the command's placeholders and templates against what the spec gives a run.
    pub fn new(
        command: CommandLine,
        spec: &v1::SessionSpec,
        do_runs_overlap: bool,
    ) -> anyhow::Result<Self> {
        let CommandLine {
            templates,
            literals,
            fresh_folder,
            keep,
            patterns,
            results,
            progress,
            progress_file,
            timeout,
            words,
        } = command;
        let inputs = inputs::of(spec);
        let mut names = Names::new(inputs.iter().map(|input| input.name.as_str()));
        let settings = [spec.scenarios.clone(), inputs::levels(spec)].concat();
        for list in inputs.iter().filter(|input| input.size > 0) {
            let fewest = inputs::fewest_entries(&settings, &list.name);
            names.add_list(&list.name, fewest.unwrap_or(list.size as usize));
        }
        names.leave(literals.iter().map(|name| name.trim_matches(['{', '}', ' ']).to_owned()));
        let start_folder = std::env::current_dir()?;
        let templates = Templates::read(&templates, keep.as_deref(), &names)?;
        let scripts = Scripts::find(&words, &start_folder, &templates);
        let (sender, receiver) = mpsc::unbounded_channel();
        let has_fresh_folders = fresh_folder
            || keep.is_some()
            || !templates.is_empty()
            || do_runs_overlap && (!results.is_empty() || progress_file.is_some());
        let manner =
            Manner { may_end_runs: timeout.is_some() || !progress.is_empty(), has_fresh_folders };
        let shared_folder =
            SharedFolder::new(&start_folder, &words, &scripts, &templates, manner, sender.clone());
        let objective = Self {
            spec: spec.clone(),
            inputs: inputs.clone(),
            words: words.iter().map(|word| Fillable::parse(word.as_bytes(), &names)).collect(),
            typed: words,
            templates,
            scripts: Mutex::new(scripts),
            shared_folder,
            has_fresh_folders,
            findings: (sender, receiver.into()),
            keep: keep.map(|keep| start_folder.join(keep)),
            patterns,
            results: RunFiles::new("--result", results, do_runs_overlap)?,
            following: Following::new(progress, progress_file, do_runs_overlap)?,
            do_runs_overlap,
            timeout,
            start_folder,
            reapers: TaskTracker::new(),
            has_left_out: Once::new(),
        };
        objective.refuse_unknown(&names).map(|()| objective)
    }

    /// Runs the command once, for a session with these `needed` outputs, and passes on each `report`
    /// of its progress. Dropping the future ends the command.
    pub async fn evaluate(
        &self,
        candidate: v1::Candidate,
        needed: &[String],
        report: impl Fn(&Report) + Sync,
    ) -> Outcome {
        // A run that was stopped may still hold a licence, or write its files.
        if self.following.is_on() && !self.do_runs_overlap {
            self.wait_for_ended().await;
        }
        let trial = self.shared_folder.watch(self.try_out(candidate, needed, report)).await;
        for finding in self.scripts().review() {
            let _ = self.findings.0.send(finding);
        }
        trial.outcome
    }

    /// Waits for the next finding. Once there is an `end`, only those that are waiting come.
    pub async fn next_finding(&self, end: impl Future<Output = ()>) -> Option<Finding> {
        let mut findings = self.findings.1.lock().await;
        tokio::select! { biased; finding = findings.recv() => finding, () = end => None }
    }

    /// Whether each run has a folder of its own.
    pub fn has_fresh_folders(&self) -> bool {
        self.has_fresh_folders
    }

    /// Whether it has one with no input in it.
    fn has_only_fresh_folders(&self) -> bool {
        self.has_fresh_folders && self.keep.is_none() && self.templates.is_empty()
    }

    fn scripts(&self) -> MutexGuard<'_, Scripts> {
        self.scripts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Like [`evaluate`](Self::evaluate), with what was run and what it printed.
    pub async fn try_out(
        &self,
        candidate: v1::Candidate,
        needed: &[String],
        report: impl Fn(&Report) + Sync,
    ) -> Trial {
        let (mut words, mut transcript) = Default::default();
        let is_expected = candidate.values.len() == self.inputs.len()
            && self.inputs.iter().all(|own| candidate.values.contains_key(&own.name));
        let outcome = match self.prepare_folder(&candidate, &mut transcript).await {
            _ if !is_expected => Outcome::Abort(AMENDED.to_owned()),
            Ok(folder) => {
                let folder = folder.as_ref().map(TempDir::path);
                words = self.filled_words(&candidate, folder);
                self.run(&words, folder, &candidate, needed, &report, &mut transcript).await
            }
            Err(error) => {
                Outcome::Abort(format!("cannot prepare a folder for the command: {error}"))
            }
        };
        Trial { words, transcript, outcome }
    }

    async fn run(
        &self,
        words: &[OsString],
        folder: Option<&Path>,
        candidate: &v1::Candidate,
        needed: &[String],
        report: &(dyn Fn(&Report) + Sync),
        transcript: &mut Transcript,
    ) -> Outcome {
        let (command, place) =
            (self.command(words, candidate.id, folder), folder.unwrap_or(&self.start_folder));
        let files = [&self.results, &self.following.file];
        if let Err(error) = files.iter().try_for_each(|own| own.clear(place, folder.is_some())) {
            return Outcome::Abort(format!("cannot remove {error}"));
        }
        let program = command.as_std().get_program().display().to_string();
        let mut process = match Process::spawn(command, self.reapers.clone()) {
            Ok(process) => process,
            // A NUL in a choice is the point's fault. A missing program would fail every point.
            Err(error) if error.kind() == ErrorKind::InvalidInput => {
                return Outcome::Failure(format!("cannot run {program}: {error}"));
            }
            Err(error) => return Outcome::Abort(format!("cannot run {program}: {error}")),
        };
        let input = format!("{}\n", values::to_json(&self.inputs, &candidate.values));
        let mut finder = ValueFinder::new(&self.patterns, needed);
        let follower = self.following.begin(place, needed, report);
        let limit = self.timeout.unwrap_or(Duration::MAX);
        let ended = match converse(&mut process, input, limit, &mut finder, &follower, transcript)
            .await
        {
            Ok(None) => {
                Err(format!("the command timed out after {}", humantime::format_duration(limit)))
            }
            Ok(Some(status)) => match judge(status).await {
                Err(problem) if self.has_only_fresh_folders() => {
                    Err(format!("{problem} {ELSEWHERE}"))
                }
                judged => judged,
            },
            Err(error) => Err(format!("the command could not be waited for: {error}")),
        };
        drop(process);
        if ended.is_ok() {
            follower.finish().await;
        }
        let readings = ended.and_then(|()| match self.results.paths.is_empty() {
            true => finder.finish(),
            false => self.results.read(place, finder.into_outputs().0),
        });
        readings.map_or_else(
            |problem| Outcome::Failure(transcript.explain(&problem)),
            |own| self.outcome(own, transcript),
        )
    }

    fn outcome(
        &self,
        Readings { outputs, series, gradients, left_out }: Readings,
        transcript: &Transcript,
    ) -> Outcome {
        if !left_out.is_empty() {
            let names = placeholders::listed(left_out.iter().map(|name| format!("{name:?}")));
            self.has_left_out.call_once(|| {
                tracing::warn!("a result holds {MAX_SERIES_NUMBERS} numbers, so these unneeded series are left out: {names}");
            });
        }
        let outcome = match outputs.get(VALUE).filter(|_| outputs.len() == 1 && series.is_empty()) {
            Some(value) if value.is_nan() => {
                Outcome::Failure(transcript.explain("the value was NaN"))
            }
            _ => Outcome::Readings { outputs, series, log: transcript.log() },
        };
        if gradients.is_empty() {
            outcome
        } else {
            Outcome::WithGradients(outcome.into(), gradients)
        }
    }

    /// Waits until every command that was ended early is gone.
    pub async fn wait_for_ended(&self) {
        self.reapers.close();
        self.reapers.wait().await;
    }

    async fn prepare_folder(
        &self,
        candidate: &v1::Candidate,
        transcript: &mut Transcript,
    ) -> std::io::Result<Option<TempDir>> {
        let parent = match &self.keep {
            Some(keep) => tokio::fs::create_dir_all(keep).await.map(|()| keep.clone())?,
            None if !self.has_fresh_folders => return Ok(None),
            None => std::env::temp_dir(),
        };
        let prefix = format!("igo-{}-", candidate.id);
        let folder = tempfile::Builder::new()
            .prefix(&prefix)
            .disable_cleanup(self.keep.is_some())
            .tempdir_in(parent)?;
        self.templates.write(folder.path(), &candidate.values).await?;
        if self.has_only_fresh_folders() {
            self.scripts().provide(folder.path())?;
        }
        if self.keep.is_some() {
            *transcript = Transcript::kept_in(folder.path())?;
        }
        Ok(Some(folder))
    }

    fn filled_words(&self, candidate: &v1::Candidate, folder: Option<&Path>) -> Vec<OsString> {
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
        words
    }

    fn command(&self, words: &[OsString], candidate_id: u64, folder: Option<&Path>) -> Command {
        let mut command = Command::new(&words[0]);
        command
            .args(&words[1..])
            .env("IGO_CANDIDATE_ID", candidate_id.to_string())
            .env("IGO_START_FOLDER", &self.start_folder);
        self.following.unbuffer(&mut command);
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

/// One of this module's own regular expressions.
fn compiled<Expression: FromStr<Err = regex::Error>>(pattern: &str) -> Expression {
    pattern.parse().expect("the pattern is valid")
}
