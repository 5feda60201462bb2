//! `igo backup`.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use igo_store::Sqlite;

use crate::host::DEFAULT_STORE;
use crate::print;

#[derive(clap::Args)]
pub struct Backup {
    /// The file to make, which must not exist
    copy: PathBuf,
    /// The SQLite store to copy
    #[arg(long, env = "IGO_STORE", hide_env_values = true, default_value = DEFAULT_STORE)]
    store: String,
}

impl Backup {
    pub fn execute(self) -> anyhow::Result<()> {
        let store = igo_store::file_of(&self.store)
            .context("only an SQLite file can be backed up this way")?;
        ensure!(!self.copy.exists(), "{} exists already", self.copy.display());
        let copy = || {
            // Under its final name, a copy that was cut short could pass for a backup.
            let folder = self
                .copy
                .parent()
                .filter(|folder| !folder.as_os_str().is_empty())
                .unwrap_or(Path::new("."));
            let partial = tempfile::Builder::new().prefix(".igo-backup").tempfile_in(folder)?;
            Sqlite::back_up(store, partial.path())?;
            partial.persist_noclobber(&self.copy)?;
            anyhow::Ok(())
        };
        copy().with_context(|| {
            format!("cannot copy {} to {}", store.display(), self.copy.display())
        })?;
        Ok(print::line(&format!("copied {} to {}", store.display(), self.copy.display()))?)
    }
}
