//! `igo report`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Context;

use crate::connection::Connection;
use crate::print;

#[derive(clap::Args)]
pub struct Report {
    /// The session's name or id
    session: String,
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    connection: Connection,
}

impl Report {
    pub async fn execute(self) -> anyhow::Result<()> {
        let fetch = async |session: igo_client::Session| Ok(session.report().await?);
        let html = self.connection.with_session(&self.session, fetch).await?;
        if self.output.as_os_str() == "-" {
            return Ok(io::stdout().write_all(html.as_bytes())?);
        }
        let file = self.output.display();
        std::fs::write(&self.output, html).with_context(|| format!("cannot write {file}"))?;
        Ok(print::line(&format!("wrote {file}"))?)
    }
}
