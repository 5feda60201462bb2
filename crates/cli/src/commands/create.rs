//! `igo create`.

use std::path::PathBuf;

use anyhow::anyhow;
use igo::spec_file::SpecFile;
use igo_client::{Client, Code, Session};

use crate::connection::Connection;
use crate::print;

#[derive(clap::Args)]
pub struct Create {
    /// The spec file
    #[arg(value_name = "SPEC.toml")]
    spec: PathBuf,
    /// Print the session as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    connection: Connection,
}

impl Create {
    pub async fn execute(self) -> anyhow::Result<()> {
        let file = SpecFile::read(&self.spec)?;
        let session = self
            .connection
            .with_client(async |client| Ok(create(&client, &file).await?.get().await?))
            .await?;
        print::warnings(&session);
        Ok(if self.json { print::session(&session, true) } else { print::line(&session.id) }?)
    }
}

/// Starts or joins a file's session. A refusal says what to do about the file.
pub async fn create(client: &Client, file: &SpecFile) -> anyhow::Result<Session> {
    client.create_session(file.spec.clone()).await.map_err(|error| match error.code() {
        Some(Code::InvalidArgument) => anyhow!(file.locate(&error.to_string())),
        Some(Code::AlreadyExists) => anyhow!("{error}\n{}", how_to_start_afresh(file)),
        _ => error.into(),
    })
}

pub fn how_to_start_afresh(file: &SpecFile) -> String {
    format!(
        "To start afresh, give the spec a new `name`, which keeps the old results, \
         or remove them with `igo delete {:?}`.",
        file.spec.name
    )
}
