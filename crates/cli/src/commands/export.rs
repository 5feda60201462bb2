//! `igo export`.

use std::io::{self, BufWriter, IsTerminal, Write};

use futures_util::{StreamExt, TryStreamExt};
use igo::text::for_terminal;
use igo_table::Writer;

use crate::connection::Connection;

#[derive(clap::Args)]
pub struct Export {
    /// The session's name or id
    session: String,
    /// How to write the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// The same as --format jsonl
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// Only the results on the front
    #[arg(long)]
    front: bool,
    #[command(flatten)]
    connection: Connection,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Format {
    #[default]
    Csv,
    Jsonl,
}

impl Export {
    pub async fn execute(self) -> anyhow::Result<()> {
        let format = match self.json || self.format == Format::Jsonl {
            true => igo_table::Format::JsonLines,
            false => igo_table::Format::Csv,
        };
        let export = async |session: igo_client::Session| {
            // Before the header is settled, so that it has all of the front's outputs.
            let front = if self.front { Some(session.front().await?) } else { None };
            let state = session.get().await?;
            // A later result may have an output that the header lacks.
            let (count, writer) = (state.evaluations as usize, Writer::new(format, state));
            let (mut out, is_terminal) = (BufWriter::new(io::stdout()), io::stdout().is_terminal());
            let mut write = |text: String| {
                out.write_all(if is_terminal { for_terminal(&text) } else { text }.as_bytes())
            };
            write(writer.header())?;
            let mut results = match front {
                Some(front) => front,
                None => session.evaluations(0).await?.take(count).boxed(),
            };
            while let Some(result) = results.try_next().await? {
                write(writer.row(result))?;
            }
            Ok(out.flush()?)
        };
        self.connection.with_session(&self.session, export).await
    }
}
