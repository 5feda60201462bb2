//! `igo import` and `igo enqueue`, which read the same kinds of table.

use std::io::{self, Read};
use std::path::PathBuf;

use anyhow::Context;
use clap::builder::NonEmptyStringValueParser;
use encoding_rs::Encoding;
use igo::text;
use igo_client::{Code, Session, v1};
use igo_table::{Content, DecimalMark, Meaning, Options, Part, Table, inputs};
use serde_json::json;

use crate::connection::Connection;
use crate::print;

const GUESSED: &str =
    "the file is not UTF-8, so it was read as windows-1252; --encoding names another";

#[derive(clap::Args)]
pub struct Import {
    #[command(flatten)]
    source: Source,
    /// The column with the objective's value [default: value]
    #[arg(long, value_name = "COLUMN")]
    value: Option<String>,
    /// What a word in the column of states means: complete, failed or skip. It may be repeated
    #[arg(long = "state", value_name = "WORD=MEANING", value_parser = state, allow_hyphen_values = true)]
    states: Vec<(String, Meaning)>,
    /// The rows are from an earlier study of a related problem: they guide the search, and are never
    /// its answers [default NAME: the file's]
    #[arg(long, value_name = "NAME", value_parser = NonEmptyStringValueParser::new())]
    earlier: Option<Option<String>>,
}

#[derive(clap::Args)]
pub struct Source {
    /// The session's name or id
    session: String,
    /// A table in CSV, in columns parted by blanks or in JSON Lines, or - for standard input
    file: PathBuf,
    /// The file's code page, such as windows-1251, where it has no byte-order mark
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
    /// The file's decimal mark, where its numbers leave that open
    #[arg(long, value_enum, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// Give a parameter or a setting this value where the table has none. It may be repeated
    #[arg(long = "fill", value_name = "NAME=VALUE", value_parser = fill)]
    fills: Vec<(String, String)>,
    /// Leave out the rows that lie outside the space, or fit no scenario or level
    #[arg(long)]
    skip_outside: bool,
    /// Print the counts as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    connection: Connection,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Decimal {
    Point,
    Comma,
}

impl Import {
    pub async fn execute(self) -> anyhow::Result<()> {
        let (value_column, states) = (self.value, self.states);
        let of_file = || match self.source.file.file_stem().filter(|stem| *stem != "-") {
            Some(stem) => stem.to_string_lossy().into_owned(),
            None => "earlier".to_owned(),
        };
        let earlier = self.earlier.map(|name| name.unwrap_or_else(of_file));
        self.source.add(Options { value_column, states, earlier, ..Options::default() }).await
    }
}

impl Source {
    pub async fn enqueue(self) -> anyhow::Result<()> {
        self.add(Options { content: Content::Points, ..Options::default() }).await
    }

    async fn add(self, options: Options) -> anyhow::Result<()> {
        let (content, study) = (options.content, options.earlier.clone());
        let decimal = self.decimal.map(|decimal| match decimal {
            Decimal::Point => DecimalMark::Point,
            Decimal::Comma => DecimalMark::Comma,
        });
        let failed = || format!("nothing was taken from {}", self.file.display());
        // Before the store is opened, since `igo export` at the other end of a pipe may have it.
        let text = self.text().with_context(failed)?;
        let add = async |session: Session| {
            let v1::Session { spec, needed_outputs, outputs: known_outputs, .. } =
                session.get().await?;
            let spec = spec.unwrap_or_default();
            let levels = inputs::levels(&spec);
            let v1::SessionSpec {
                parameters,
                objectives,
                derived,
                measurements,
                seeded,
                scenarios,
                ..
            } = spec;
            let first = objectives.first().map_or("value", |own| &own.name);
            let is_value_derived =
                derived.contains_key(first) || first == "value" && !measurements.is_empty();
            let objectives = objectives.len();
            let options = Options {
                decimal,
                needed_outputs,
                objectives,
                is_value_derived,
                known_outputs,
                seeded,
                scenarios,
                levels,
                measurements,
                fills: self.fills.clone(),
                skips_outside: self.skip_outside,
                ..options
            };
            let table = igo_table::read(&text, &parameters, &options).with_context(failed)?;
            print_notes(&table);
            Ok((send(&session, table.rows, content).await?, table.skipped.values().sum::<u64>()))
        };
        let (Counts { added, duplicates, discarded, useless }, skipped) =
            self.connection.with_session(&self.session, add).await?;
        if useless > 0 {
            print::note(&format!(
                "skipped {useless}: no number that the session can use, or a point that it cannot model"
            ));
        }
        if discarded > 0 {
            print::note(&format!("{discarded} row(s) had been discarded or retried, and stay so"));
        }
        let (key, verb, noun) = match content {
            Content::Results => ("added", "imported", "result"),
            Content::Points => ("queued", "queued", "point"),
        };
        if self.json {
            return Ok(print::json(
                &json!({ key: added, "duplicates": duplicates, "skipped": skipped + useless }),
            )?);
        }
        let mut summary = format!("{verb} {added} {noun}{}", if added == 1 { "" } else { "s" });
        summary.extend(study.map(|name| format!(" as the earlier study {name:?}")));
        summary.extend((duplicates > 0).then(|| format!("; the session had {duplicates} already")));
        Ok(print::line(&summary)?)
    }

    fn text(&self) -> anyhow::Result<String> {
        let mut bytes = Vec::new();
        if self.file.as_os_str() == "-" {
            io::stdin().read_to_end(&mut bytes)?;
        } else {
            bytes = std::fs::read(&self.file)?;
        }
        let (text, was_guessed) = text::decode_strictly(&bytes, self.encoding)?;
        if was_guessed {
            // Names and choices must then match the spec, so a wrong guess cannot change a point.
            print::note(GUESSED);
        }
        Ok(text.into_owned())
    }
}

fn print_notes(
    Table { skipped, ignored, absent, unread_times, numbered, short_trials, .. }: &Table,
) {
    for (column, objective) in numbered {
        print::note(&format!("{column} is taken for the objective {objective:?}"));
    }
    if !ignored.is_empty() {
        print::note(&format!("ignored columns: {}", ignored.join(", ")));
    }
    if !absent.is_empty() {
        print::note(&format!(
            "no column for {}: taken to have been at the start, unless --fill says otherwise",
            absent.join(", ")
        ));
    }
    if *unread_times > 0 {
        print::note(&format!("left out {unread_times} time(s) not written as 2026-01-31 14:05:00"));
    }
    for (reason, count) in skipped {
        print::note(&format!("skipped {count}: {reason}"));
    }
    if *short_trials > 0 {
        print::note(&format!(
            "{short_trials} trial(s) reported fewer iterations than the longest. If they crashed or \
             were stopped early, their values are from part of the way"
        ));
    }
}

/// What became of the rows that were sent.
#[derive(Default)]
struct Counts {
    added: u64,
    duplicates: u64,
    /// The duplicates that the session has taken back.
    discarded: u64,
    /// Those of an earlier study that the session has passed over.
    useless: u64,
}

/// Sends the rows in order.
async fn send(
    session: &Session,
    rows: igo_table::Rows,
    content: Content,
) -> anyhow::Result<Counts> {
    let mut total = Counts::default();
    let mut parts = rows.into_parts();
    while let Some(part) = parts.peek() {
        let counts = send_part(session, part, content).await;
        // A proxy may take less in one request than the server does.
        if counts.as_ref().is_err_and(|error| error.code() == Some(Code::OutOfRange))
            && parts.shrink()
        {
            continue;
        }
        parts.advance();
        let counts = match (counts, total.added) {
            (Err(error), added @ 1..) => {
                return Err(error).context(format!("{added} rows are in; a repeat adds the rest"));
            }
            (counts, _) => counts?,
        };
        total.added += counts.added;
        total.duplicates += counts.duplicates;
        total.discarded += counts.discarded;
        total.useless += counts.useless;
    }
    Ok(total)
}

async fn send_part(
    session: &Session,
    Part { evaluations, earlier_copies }: Part,
    content: Content,
) -> Result<Counts, igo_client::Error> {
    let sent = evaluations.len() as u64;
    let counts = match content {
        Content::Results => {
            let reply = session.add_more_evaluations(evaluations, earlier_copies).await?;
            [reply.added, reply.duplicates, reply.discarded]
        }
        Content::Points => {
            let candidates = evaluations.into_iter().filter_map(|row| row.candidate);
            let points = candidates.map(|candidate| v1::Point { values: candidate.values });
            let reply = session.enqueue_more(points.collect(), earlier_copies).await?;
            [reply.queued, reply.duplicates, 0]
        }
    };
    let [added, duplicates, discarded] = counts.map(u64::from);
    let useless =
        if content == Content::Results { sent.saturating_sub(added + duplicates) } else { 0 };
    Ok(Counts { added, duplicates, discarded, useless })
}

fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes())
        .ok_or("give a name such as utf-8, utf-16, windows-1250, windows-1251, shift_jis or gbk")
}

fn state(text: &str) -> Result<(String, Meaning), &'static str> {
    let (word, meaning) = text.rsplit_once('=').unwrap_or_default();
    let meaning = match meaning.trim() {
        "complete" => Meaning::Complete,
        "failed" => Meaning::Failed,
        "skip" => Meaning::Skip,
        _ => return Err("write it as WORD=complete, WORD=failed or WORD=skip"),
    };
    Ok((word.trim().to_owned(), meaning))
}

fn fill(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}
