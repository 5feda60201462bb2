//! `igo create`.

use std::path::PathBuf;

use anyhow::anyhow;
use igo::spec_file::SpecFile;
use igo_client::{Client, Code, Error, Session};

use crate::connection::Connection;
use crate::print;

const NO_EARLIER_SESSION: &str = "learn_from: this server has no session";

#[derive(clap::Args)]
pub struct Create {
    /// The spec file
    #[arg(value_name = "SPEC.toml")]
    spec: PathBuf,
    /// Carry the session of this name over to a changed spec, with all its results
    #[arg(long)]
    amend: bool,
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
            .with_client_or_new_store(async |client| {
                Ok(create(&client, &file, self.amend).await?.get().await?)
            })
            .await?;
        print::warnings(&session);
        Ok(if self.json { print::session(&session, true) } else { print::line(&session.id) }?)
    }
}

/// Starts, joins or amends a file's session. A refusal says what to do about the file.
pub async fn create(client: &Client, file: &SpecFile, amend: bool) -> anyhow::Result<Session> {
    let created = match client.create_session(file.spec.clone()).await {
        Err(conflict) if amend && conflict.code() == Some(Code::AlreadyExists) => {
            amend_to(client, file).await
        }
        created => created,
    };
    created.map_err(|error| match error.code() {
        Some(Code::InvalidArgument) if error.to_string().contains(NO_EARLIER_SESSION) => anyhow!(
            "{}\n`igo list` shows the sessions that are here. If that one is elsewhere, put this one beside it \
             with --store or --server. Or take it out of `learn_from`, and bring its results over:\n    \
             igo export EARLIER --store ITS_STORE -o earlier.csv\n    igo create {}\n    \
             igo import {:?} earlier.csv --earlier",
            file.locate(&error.to_string()),
            file.path(),
            file.spec.name
        ),
        Some(Code::InvalidArgument) => anyhow!(file.locate(&error.to_string())),
        Some(Code::AlreadyExists) => anyhow!(
            "{error}\nTo go on under this spec with all the results so far, add --amend.\n{}",
            how_to_start_afresh(file)
        ),
        _ => error.into(),
    })
}

async fn amend_to(client: &Client, file: &SpecFile) -> Result<Session, Error> {
    let old = client.session(&file.spec.name).await?;
    let (before, session) = (old.get().await?, old.amend(file.spec.clone()).await?);
    let after = session.get().await?;
    print::note(&format!("Amended, with its results: {}.", print::evaluations(&after)));
    if let more @ 1.. = after.failures.saturating_sub(before.failures) {
        print::warning(&format!(
            "{more} of them lack an output that is now needed, or have one that does not fit, and count as failures; `igo retry` evaluates them again"
        ));
    }
    Ok(session)
}

pub fn how_to_start_afresh(file: &SpecFile) -> String {
    format!(
        "To start afresh, give the spec a new `name`, which keeps the old results, \
         or remove them with `igo delete {:?}`.",
        file.spec.name
    )
}
