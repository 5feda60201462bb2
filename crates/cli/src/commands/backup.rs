//! `igo backup` and `igo restore`.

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

#[derive(clap::Args)]
pub struct Restore {
    /// The backup, which is left as it is
    backup: PathBuf,
    /// The SQLite store to replace or to make
    #[arg(long, env = "IGO_STORE", hide_env_values = true, default_value = DEFAULT_STORE)]
    store: String,
}

impl Restore {
    pub async fn execute(self) -> anyhow::Result<()> {
        let store = igo_store::file_of(&self.store)
            .context("only an SQLite file can be restored this way")?;
        let what = format!("{} from {}", store.display(), self.backup.display());
        let kept = Sqlite::restore(&self.backup, store).await;
        let kept = kept.with_context(|| format!("cannot restore {what}"))?;
        let note = kept.map(|kept| format!("; what it replaced is now {}", kept.display()));
        Ok(print::line(&format!("restored {what}{}", note.unwrap_or_default()))?)
    }
}
