//! `igo export`.

use std::fs::{File, Permissions};
use std::io::{self, BufWriter, IsTerminal, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use futures_util::{StreamExt, TryStreamExt, stream};
use igo::text::for_terminal;
use igo_client::Session;
use igo_table::Writer;
use tempfile::NamedTempFile;

use crate::connection::Connection;
use crate::print;

#[derive(clap::Args)]
pub struct Export {
    /// The session's name or id
    session: String,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// How to write the results [default: jsonl for a FILE that ends so, else csv]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// The same as --format jsonl
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// Only the results on the front
    #[arg(long)]
    front: bool,
    /// Only the best result of each distinct optimum, best first
    #[arg(long, conflicts_with = "front")]
    optima: bool,
    /// Also the runs that are no answers: cheap ones, stopped ones, and those of earlier studies
    #[arg(long, conflicts_with_all = ["front", "optima"])]
    partial: bool,
    #[command(flatten)]
    connection: Connection,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Csv,
    Jsonl,
}

impl Export {
    pub async fn execute(self) -> anyhow::Result<()> {
        let file = self.output.as_deref().filter(|path| path.as_os_str() != "-");
        let ends_so =
            file.and_then(Path::extension).is_some_and(|end| end.eq_ignore_ascii_case("jsonl"));
        let format = match self.format.map_or(self.json || ends_so, |given| given == Format::Jsonl)
        {
            true => igo_table::Format::JsonLines,
            false => igo_table::Format::Csv,
        };
        let export = async |session: Session| match file {
            None => self.write(&session, format, io::stdout(), io::stdout().is_terminal()).await,
            Some(path) => {
                let failed = || format!("cannot write {}", path.display());
                let mut draft = draft_for(path).with_context(failed)?;
                self.write(&session, format, draft.as_file_mut(), false).await?;
                draft.persist(path).with_context(failed)?;
                Ok(print::line(&format!("wrote {}", path.display()))?)
            }
        };
        self.connection.with_session(&self.session, export).await
    }

    async fn write(
        &self,
        session: &Session,
        format: igo_table::Format,
        out: impl Write,
        is_terminal: bool,
    ) -> anyhow::Result<()> {
        let session = session.clone().with_series().with_gradients().with_partial();
        // Before the header is settled, so that it has every output of these results.
        let mut results = if self.optima {
            stream::iter(session.optima().await?).map(|(result, _)| Ok(result)).boxed()
        } else if self.front {
            session.front().await?
        } else {
            session.record().await?
        };
        let (writer, mut out) = (Writer::new(format, session.get().await?), BufWriter::new(out));
        let mut write = |text: String| {
            out.write_all(if is_terminal { for_terminal(&text) } else { text }.as_bytes())
        };
        write(writer.header())?;
        let mut left_out = 0;
        while let Some(result) = results.try_next().await? {
            match writer.lesser_state(&result) {
                Some(_) if !self.partial => left_out += 1,
                _ => write(writer.row(result))?,
            }
        }
        out.flush()?;
        if left_out > 0 {
            print::note(&format!(
                "left out {left_out} cheap, stopped or earlier run(s); --partial adds them"
            ));
        }
        Ok(())
    }
}

/// A file beside `path`, so that an export that fails leaves an earlier one whole.
fn draft_for(path: &Path) -> anyhow::Result<NamedTempFile> {
    if let Ok(existing) = path.metadata() {
        ensure!(existing.is_file(), "it is not a plain file");
        let mut start = [0; 15];
        let is_store =
            File::open(path)?.read_exact(&mut start).is_ok() && &start == b"SQLite format 3";
        ensure!(!is_store, "it is a database");
    }
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    ensure!(folder.is_dir(), "there is no folder {}", folder.display());
    Ok(tempfile::Builder::new().permissions(Permissions::from_mode(0o666)).tempfile_in(folder)?)
}
